"""The "Size and power" page: GRIP against its rivals, the paper's studies in full, and one's own."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from grip_core.errors import InputError
from grip_core.inference import MULTIPLIERS
from grip_core.options.settings import DEFAULT_SEED
from grip_core.plots.study import heat_figure, level_figure, rate_figure
from grip_core.simulation import (
    METHODS,
    PARAMETERS,
    SCENARIOS,
    Axis,
    GripMethod,
    Scenario,
    Study,
    StudyResult,
    run_study,
)
from grip_core.simulation.catalogue import scenario_title
from grip_core.simulation.scenario import SPECIAL_OUTCOMES
from grip_core.simulation.studies.checkpoint import study_bytes
from grip_core.simulation.studies.paper import (
    DISAGREES,
    EXHIBITS,
    comparison,
    printed_rates,
    retuned_name,
    size_and_power,
    stored_provenance,
    stored_result,
)
from grip_core.simulation.studies.result import (
    describe_point,
    size_headline,
    study_verdict,
    table_to_save,
    trouble_sentences,
)
from grip_core.simulation.studies.study import (
    BLOCK_PARAMETERS,
    GRIP_FORMS,
    MAX_DRAWS,
    TUNING_PARAMETERS,
    Method,
    label_of,
    named_method,
    unable_to_take,
)
from grip_core.ui.controls.scenario import scenario_controls
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.jobs import Job, Jobs
from grip_core.ui.frame.shell import show_error, showing_errors
from grip_core.ui.frame.state import kept
from grip_core.ui.frame.text import literal, show_notes

_PAPER = Jobs[StudyResult]("paper_study", "A rerun of the paper's study", "size_and_power")
_OWN = Jobs[StudyResult]("own_study", "Your own study", "size_and_power")
_MODELS = {1: "Neighbours correlate", 2: "All correlate", 3: "All correlate, with heavy tails"}
_MOST_AT_ONCE = 10_000
_AS_TYPED = "as many replications as the box says"
_CURVES, _HEAT_MAP = "Curves", "Heat map"
_LEADING = ("sparsity", "effect", "n", "d", "p", "correlation")
_HEAT_MAP_EFFECT = 2.0
# Values to start from. At the paper's size the automatic η is near 0.2 and μ near 4.
_SUGGESTED = {
    "sparsity": "2, 12, 20, 40, 60",
    "effect": "0, 1, 2, 3, 4",
    "n": "100, 150, 200, 300",
    "d": "1, 6, 20, 50",
    "p": "100, 250, 500, 1000",
    "design_factors": "1, 3, 10, 20",
    "cluster_size": "1, 2, 5, 10",
    "strength": "0, 1, 2, 5",
    "design_df": "3, 6, 12, 30",
    "noise_sd": "0.5, 1, 2, 4",
    "noise_df": "1.5, 2, 3, 10",
    "censoring": "0, 0.3, 0.5, 0.7",
    "censoring_dependence": "0, 0.5, 1, 2",
    "classes": "3, 4, 5, 8",
    "smallest_class": "0.1, 0.25, 0.5, 1",
    "factors": "0, 1, 2, 4",
    "big_block": "4, 8, 12, 20",
    "small_block": "0, 1, 2, 4",
    **dict.fromkeys(("eta_gamma", "eta_theta"), "0.15, 0.2, 0.3, 0.5"),
    **dict.fromkeys(("mu_gamma", "mu_theta"), "2.5, 3, 4, 6"),
    **dict.fromkeys(("lambda_gamma", "lambda_theta"), "0.5, 0.8, 0.95, 0.99"),
}
_SUGGESTED_CORRELATIONS = "0, 0.2, 0.4, 0.6, 0.8"
_PRINTED_LEVEL = 0.05
_RATES, _LEVELS, _TABLE = "Rejection rates", "Size against α", "Table"
_OUTCOME_FIELDS = {"survival": ("censoring",), "classes": ("classes", "smallest_class")}
_RATE_FORMAT = st.column_config.NumberColumn(format="%.3f")


def against_rivals() -> None:
    sentence, (left, right) = st.empty(), st.columns(2, gap="medium")
    model = st.segmented_control(
        "Features", list(_MODELS), default=2, required=True, format_func=_MODELS.__getitem__, **kept("study_model")
    )
    size, power = size_and_power(model)
    sentence.subheader(size_headline(size), anchor=False)
    with left:
        st.markdown("**Size.** The group has no effect, and ever more of the other features do.")
        figure = rate_figure(size).update_xaxes(title="Features that drive the outcome, s")
        show_figure(figure, "size", alt="Each method's false alarms against the number of features that matter.")
    with right:
        st.markdown("**Power.** The group's effect grows. A fair test starts at the dashed line.")
        figure = rate_figure(power).update_yaxes(title="Rejections")
        show_figure(figure, "power", alt="Each method's rejections against the size of the effect.")
    st.caption(
        "ZC, JM and NL are earlier tests, which assume that few features matter. They are tuned as in the paper, and "
        "other tunings can do better. Bands are 95% limits. "
        f":violet-badge[Stored results] {literal(_describe_study(size))} · power at s = {power.study.scenario.sparsity}"
    )
    show_notes(
        [f"{name}: {text}" for name, one in (("Size", size), ("Power", power)) for text in trouble_sentences(one)]
    )


def _columns() -> tuple[DeltaGenerator, DeltaGenerator]:
    answer, side = st.columns([5, 2.2], gap="medium")
    return answer, side.container(key="control_panel", gap="xsmall")


@contextmanager
def _redrawn_if_it_ends(kind: Jobs[StudyResult]) -> Iterator[None]:
    """A job that ends while the page is being drawn would leave its button disabled and its result unshown."""
    job = kind.latest
    was_running = job is not None and job.running
    yield
    if job is not None and was_running and not job.running:
        st.rerun()


@_redrawn_if_it_ends(_PAPER)
def paper_studies() -> None:
    answer, panel = _columns()
    with panel:
        name = st.selectbox(
            "Figure or table",
            list(EXHIBITS),
            index=list(EXHIBITS).index("table-3"),
            format_func=lambda name: EXHIBITS[name].title,
            **kept("study_exhibit"),
        )
        st.caption(SCENARIOS[EXHIBITS[name].scenario.name].description)
        alpha = _level_control()
        advice = "The stored seed repeats the stored replications exactly; any other draws new data."
        seed = st.number_input("Seed for a rerun", 0, 2**32, DEFAULT_SEED, help=advice, **kept("study_rerun_seed"))
        _run_controls(_PAPER, EXHIBITS[name].whole_study(seed), "Rerun")
        job = _PAPER.latest
        is_rerun = job is not None and job.key == EXHIBITS[name].whole_study(job.key.seed)
        if job is not None:
            st.button("Discard the rerun", on_click=_PAPER.discard, type="tertiary")

    with answer, showing_errors():
        if is_rerun:
            _show_run(_PAPER, alpha, name)
            return
        result, made = stored_result(name), stored_provenance()
        st.caption(f":violet-badge[Stored results] {literal(_describe_study(result))}")
        retuned = stored_result(retuned_name(name)) if EXHIBITS[name].retuned else None
        _show_study(result, alpha, _PAPER.name, name, retuned)
        st.caption(f"Made by version {literal(made.grip_version)} with `{made.command}`")


@_redrawn_if_it_ends(_OWN)
def own_study() -> None:
    answer, panel = _columns()
    study = None
    with panel:
        run_place, error_place = st.container(gap="xsmall"), st.container()
        try:
            study = _study_controls()
        except InputError as error:
            with error_place:
                show_error(error)
        alpha = _level_control()
        with run_place:
            _run_controls(_OWN, study, "Run")

    with answer, showing_errors():
        job = _OWN.latest
        if job is None:
            st.info(
                "Choose what to vary and which methods to compare, then press **Run**. The curves fill in as the "
                "replications finish, and you can stop, finish and extend the study at any time.",
                icon=":material/play_circle:",
            )
            return
        if job.key != study:
            st.info(
                "These results are for earlier settings; press **Run** for the new ones.", icon=":material/history:"
            )
        _show_run(_OWN, alpha)


def _level_control() -> float:
    return st.segmented_control(
        "Level α",
        (0.01, _PRINTED_LEVEL, 0.1),
        default=_PRINTED_LEVEL,
        required=True,
        format_func="{:.0%}".format,
        help="The share of false alarms that each test promises not to exceed.",
        **kept("study_alpha"),
    )


def _run_controls(kind: Jobs[StudyResult], study: Study | None, label: str) -> None:
    """Running the same study again would only repeat it, so once it has results the button extends it."""
    job, asked = kind.latest, f"{kind.name}_asked"
    is_current = job is not None and job.key == study
    earlier = job.partial if job and is_current and job.partial is not None and job.partial.replications else None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        count = st.number_input(
            "More replications" if earlier else "Replications",
            1,
            _MOST_AT_ONCE,
            100,
            50,
            help="Each replication is one simulated data set for every point.",
            **kept(f"{kind.name}_replications"),
        )
        is_running = job is not None and is_current and job.running
        # The press is noted, since a rerun can swallow it, and acted on below, with the settings as they now are.
        st.button(
            "Extend" if earlier else label,
            key=f"{kind.name}_run",
            on_click=st.session_state.update,
            args=({asked: _AS_TYPED},),
            type="primary",
            icon=":material/add:" if earlier else ":material/play_arrow:",
            disabled=is_running or study is None,
        )
    done = earlier.replications if earlier else 0
    if earlier and not is_running and (left := (earlier.target or done) - done) > 0:
        st.button(
            f"Finish the other {left:,}",
            key=f"{kind.name}_finish",
            on_click=st.session_state.update,
            args=({asked: left},),
            icon=":material/resume:",
        )
    if (more := st.session_state.pop(asked, None)) and study is not None:
        kind.start(study, _work(study, count if more == _AS_TYPED else more, earlier))
        st.rerun()


def _work(study: Study, count: int, earlier: StudyResult | None) -> Callable[[Job], StudyResult]:
    def work(job: Job) -> StudyResult:
        job.partial = earlier
        total = count + (earlier.replications if earlier else 0)
        return run_study(
            study, total, start=earlier, on_update=lambda found: setattr(job, "partial", found), progress=job.progress
        )

    return work


def _show_run(kind: Jobs[StudyResult], alpha: float, exhibit: str | None = None) -> None:
    def draw(result: StudyResult) -> None:
        st.caption(f":blue-badge[Run here] {literal(_describe_study(result))}")
        _show_study(result, alpha, kind.name, exhibit)

    was_running = (job := kind.latest) is not None and job.running
    kind.show(draw)
    if job is not None and not was_running and job.partial is not None:
        draw(job.partial)


def _study_controls() -> Study:
    """Draw the widgets and return their study; an impossible one raises `InputError` once all are drawn."""
    kind = st.segmented_control("Show", (_CURVES, _HEAT_MAP), default=_CURVES, required=True, **kept("study_kind"))
    is_heat_map = kind == _HEAT_MAP
    typed = _heat_map_axes() if is_heat_map else [_axis_controls("Vary", _curve_parameters(), 0, "curve")]
    names = _method_controls(is_heat_map)
    note_place = st.empty()
    # The scenario is drawn first, but can raise, and the widgets below it must be drawn all the same.
    scenario_place = st.container(gap="xsmall")
    with st.expander("Bootstrap and seed"):
        multipliers = st.selectbox(
            "GRIP's multipliers", MULTIPLIERS, format_func=str.title, **kept("study_multipliers")
        )
        draws = st.number_input("Draws in each test", 99, MAX_DRAWS, 999, 100, **kept("study_draws"))
        seed = st.number_input("Seed", 0, 2**32, DEFAULT_SEED, **kept("study_seed"))
    with scenario_place:
        varied = [parameter for parameter, _ in typed] + (["effect"] if is_heat_map else [])
        scenario = scenario_controls(Scenario.paper_model(2), "study_scenario", varied, narrow=True)
    axes = [Axis.parse(parameter, text) for parameter, text in typed]
    methods = [_method(name, scenario, multipliers) for name in names]
    unable = unable_to_take(scenario, methods)
    if able := [method for method in methods if label_of(method) not in unable]:
        methods = able
        if unable:
            note_place.warning(
                f"Left out, as they can't take {SPECIAL_OUTCOMES[scenario.outcome]}: {', '.join(unable)}."
            )
    return Study(scenario, methods, axes, draws, seed)


def _curve_parameters() -> list[str]:
    return list(dict.fromkeys([*_LEADING, *TUNING_PARAMETERS, *PARAMETERS]))


def _heat_map_axes() -> list[tuple[str, str]]:
    parameters = [
        name for name in dict.fromkeys([*TUNING_PARAMETERS, *BLOCK_PARAMETERS, *PARAMETERS]) if name != "effect"
    ]
    across, up = _axis_controls("Across", parameters, 0, "across"), _axis_controls("Up", parameters, 1, "up")
    effect = st.slider("Effect size h for the map of power", 0.5, 10.0, _HEAT_MAP_EFFECT, 0.5, **kept("study_h"))
    return [across, up, ("effect", f"0, {effect}")]


def _axis_controls(label: str, parameters: list[str], index: int, key: str) -> tuple[str, str]:
    parameter = st.selectbox(label, parameters, index, format_func=PARAMETERS.__getitem__, **kept(f"study_{key}"))
    suggested = _SUGGESTED.get(parameter, _SUGGESTED_CORRELATIONS)
    advice = "Numbers separated by commas. η and μ are in units of the noise scale."
    return parameter, st.text_input("Its values", suggested, help=advice, **kept(f"study_{key}_{parameter}"))


def _method_controls(is_heat_map: bool) -> list[str]:
    offered, chosen = (GRIP_FORMS, ["GRIP"]) if is_heat_map else (METHODS, ["GRIP", "ZC", "JM", "NL"])
    described = "\n".join(f"- **{name}**: {description}" for name, description in offered.items())
    return st.multiselect("Methods", list(offered), chosen, help=described, **kept(f"study_methods_{is_heat_map}"))


def _method(name: str, scenario: Scenario, multipliers: str) -> Method:
    method = named_method(name, scenario)
    return replace(method, multipliers=multipliers) if isinstance(method, GripMethod) else method


def _describe_study(result: StudyResult) -> str:
    study = result.study
    sizes = ("n", "p", "d", "effect") if study.scenario.signal == "dense" else ("n", "p", "d", "sparsity", "effect")
    shown = (*sizes, *_OUTCOME_FIELDS.get(study.scenario.outcome, ()))
    fixed = describe_point({name: getattr(study.scenario, name) for name in shown if name not in study.parameters})
    return (
        f"{scenario_title(study.scenario)}: {fixed} · {result.replications:,} replications a cell · seed {study.seed}"
    )


def _show_study(
    result: StudyResult, alpha: float, key: str, exhibit: str | None = None, retuned: StudyResult | None = None
) -> None:
    """`exhibit` names the figure or table of the paper to show beside it, and `retuned` is its second study."""
    st.markdown(literal(study_verdict(result, alpha)))
    if result.replications == 0:
        return
    rates, levels, table = st.tabs([_RATES, _LEVELS, _TABLE], key=f"{key}_view", on_change="rerun")
    if levels.open:
        with levels:
            _show_levels(result, key)
    elif table.open:
        with table:
            _show_table(result, alpha, key, exhibit, retuned)
    else:
        with rates:
            if len(result.study.axes) == 3:
                _show_heat_maps(result, alpha, key)
            else:
                _show_curves(result, alpha, key, exhibit, retuned)
    if retuned is not None:
        verdict = literal(study_verdict(retuned, alpha))
        st.markdown(f"**With other tunings** ({retuned.replications:,} replications). {verdict}")
    show_notes(trouble_sentences(result) + (trouble_sentences(retuned) if retuned else []))


def _show_curves(result: StudyResult, alpha: float, key: str, exhibit: str | None, retuned: StudyResult | None) -> None:
    along = result.study.parameters[-1]
    at = _held_values(result, key, free=[along])
    printed = printed_rates(exhibit) if exhibit and alpha == _PRINTED_LEVEL else None
    figure = rate_figure(result, along, at=at, alpha=alpha, printed=printed, beside=retuned)
    if exhibit:  # Two forms of JM crowd the plot; a click on the legend shows the second.
        figure.update_traces(visible="legendonly", selector={"legendgroup": "JM (4σ)"})
    show_figure(figure, f"{key}_rates")
    caption = "Bands are 95% limits. Every method sees the same simulated data."
    if printed is not None and len(printed):
        caption += " Open marks are the paper's own figures, from 100 replications; its GRIP is our GRIP (paper)."
    if exhibit and EXHIBITS[exhibit].retuned:
        caption += "".join(f" {name} is {METHODS[name]}" for name in EXHIBITS[exhibit].retuned)
    if exhibit == "figure-1":
        caption += " The paper plots ZC (limit) at α = 1%, 5% and 10%, and says that it passes 90% as s grows."
    st.caption(caption)


def _show_heat_maps(result: StudyResult, alpha: float, key: str) -> None:
    (across, up, effects), labels = result.study.axes, result.study.labels
    method = labels[0] if len(labels) == 1 else st.selectbox("Method", labels, **kept(f"{key}_method_{labels}"))
    titles = (f"**False alarms**, which should be at most {100 * alpha:g}%", f"**Power** at h = {effects.values[-1]:g}")
    for column, title, effect in zip(st.columns(2), titles, effects.values, strict=True):
        with column:
            st.markdown(title)
            figure = heat_figure(result, method, across.parameter, up.parameter, at={"effect": effect}, alpha=alpha)
            show_figure(figure, f"{key}_{'power' if effect else 'size'}")
    st.caption("Good settings are not red in the first map, and green in the second. * marks cells where tests failed.")


def _show_levels(result: StudyResult, key: str) -> None:
    if not any(cell.scenario.is_null for cell in result.study.cells):
        st.info("Size is measured where the null hypothesis is true, and this study has no cell with h = 0.")
        return
    at = _held_values(result, key, free=["effect"]) | ({"effect": 0} if "effect" in result.study.parameters else {})
    show_figure(level_figure(result, at=at), f"{key}_levels")
    st.caption("A test that keeps its promise stays on or below the dashed diagonal, at every level.")


def _show_table(result: StudyResult, alpha: float, key: str, exhibit: str | None, retuned: StudyResult | None) -> None:
    parts = [part for part in (result, retuned) if part is not None]
    if exhibit and alpha == _PRINTED_LEVEL:
        st.dataframe(comparison(exhibit, result, retuned), hide_index=True, height="content")
        st.caption(
            f"{DISAGREES} marks a printed figure that differs from ours by more than chance (Fisher's test, 1%)."
        )
    else:
        table = pd.concat([part.table(alpha) for part in parts], ignore_index=True)
        formats = dict.fromkeys(("rate", "low", "high"), _RATE_FORMAT)
        st.dataframe(table.drop(columns=["null_is_true", "rejections"]), hide_index=True, column_config=formats)
    with st.container(horizontal=True):
        download_table(pd.concat([table_to_save(part, alpha) for part in parts]), f"{key}_table", index=False)
        st.download_button(
            "Download every p-value",
            lambda: study_bytes(result),
            file_name="study.npz",
            key=f"{key}_file",
            icon=":material/download:",
            help="A NumPy file. `grip study --resume study.npz --replications N` carries on from it.",
            on_click="ignore",
        )


def _held_values(result: StudyResult, key: str, free: Collection[str]) -> dict[str, float]:
    return {axis.parameter: _held_value(axis, key) for axis in result.study.axes if axis.parameter not in free}


def _held_value(axis: Axis, key: str) -> float:
    if len(axis.values) == 1:
        return axis.values[0]
    name = f"{key}_at_{axis.parameter}_{axis.values}"
    return st.select_slider(axis.label, axis.values, axis.values[-1], format_func="{:g}".format, **kept(name))
