"""The "Can I trust it?" page: which test is checked, the check as a background job, and what it found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from grip_core.analysis import ExplainSettings, Settings
from grip_core.analysis.running import plan_check, sets_to_explain
from grip_core.data import Dataset
from grip_core.errors import InputError
from grip_core.experiment.features import check_sample_count
from grip_core.experiment.outcomes import OUTCOME_KINDS
from grip_core.inference.models import MODELS
from grip_core.plots.calibration import calibration_figure, density_figure, power_figure, steps_figure
from grip_core.simulation.calibration import SIGNALS, Calibration, Check, ExplainCalibration, suggested_runs
from grip_core.simulation.calibration.plans import Plan
from grip_core.simulation.calibration.simulator import NEIGHBOURS
from grip_core.simulation.calibration.wording import SIGNAL_LABELS, rough_percent
from grip_core.ui.controls.binding import bind
from grip_core.ui.explain_page.state import (
    SET_TO_CHECK,
    chosen_set,
    current_explanation,
    explain_settings,
    is_key_group,
    key_groups,
)
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.jobs import Jobs
from grip_core.ui.frame.navigation import last_visit, visit_number
from grip_core.ui.frame.shell import folded
from grip_core.ui.frame.state import current_result, kept, page_key, workspace
from grip_core.ui.frame.text import literal, show_warnings
from grip_core.wording import counted

CHECKS = Jobs[Check]("calibration", "Can I trust it?", "can_i_trust_it", keep=8)

_LABELS = {True: "Explain's three steps", False: "Test a group"}

_RUNS = (100, 200, 500, 1_000, 2_500, 5_000)
_WARNING = (
    "A finding can come with a warning of *shared drivers*: that it may belong to genes outside the group. False "
    "alarms with and without that warning are counted apart.\n\nYou learn whether to trust a small p-value as it "
    "stands, only if it has no warning, or not at all."
)
_NO_WARNING = (
    "Not with this model. Only the linear and robust ones warn of *shared drivers*: that a finding may belong to genes "
    "outside the group.\n\nSo this check is your only guard against them."
)

_PICKED = (
    "**These genes were picked from all the others for their result.** This checks their test as a fixed group, not "
    "the search that found them, so it can't vouch for a p-value of this group alone. Go by *Explain*, which allows "
    "for the search."
)

_BOXES = {
    "holds": (st.success, "check_circle"),
    "unclear": (st.info, "help"),
    "slightly_high": (st.warning, "warning"),
    "too_high": (st.error, "dangerous"),
}


@dataclass(frozen=True)
class Subject:
    """All that a check depends on, but for its number of runs."""

    data: str
    settings: Settings
    explain: bool


@dataclass
class _Checked:
    explain: bool
    set_name: str | None = None


def group_subject() -> Subject:
    """The test that *Test a group* shows."""
    space = workspace()
    return Subject(space.loaded.dataset.fingerprint, replace(space.settings, set_name=None), explain=False)


def explain_subject(name: str | None, members: tuple[str, ...]) -> Subject:
    space, explain = workspace(), explain_settings()
    settings = replace(explain.applied_to(space.settings), group=members, set_name=name, alpha=explain.fdr)
    return Subject(space.loaded.dataset.fingerprint, settings, explain=True)


def _plan(dataset: Dataset, subject: Subject) -> Plan[Check]:
    settings = subject.settings
    explain = ExplainSettings(fdr=settings.alpha, draws=settings.draws) if subject.explain else None
    return plan_check(dataset, settings, explain)


def expected_seconds(subject: Subject, choices: list[int]) -> dict[int, float]:
    """How long each number of runs would take, at the pace of a few that are timed now."""

    def time_it() -> dict[int, float]:
        trial = _plan(workspace().loaded.dataset, subject).trial
        pace = trial.seconds_per_run()
        return {runs: pace * trial.expected_runs(runs) for runs in choices}

    return workspace().memo("calibration_time", subject, time_it, keep=CHECKS.keep)


def start_calibration(subject: Subject, runs: int) -> None:
    dataset = workspace().loaded.dataset
    CHECKS.start(subject, lambda job: _plan(dataset, subject).run(runs, progress=job.progress))


def current_calibration() -> Calibration | None:
    """The finished check of *Test a group*, for exactly the current data and settings."""
    return found if isinstance(found := CHECKS.result(group_subject()), Calibration) else None


def current_explain_calibration() -> ExplainCalibration | None:
    """The latest finished check of Explain, of any set, for exactly the current data and settings."""
    for subject, found in reversed(CHECKS.results()):
        same = explain_subject(subject.settings.set_name, subject.settings.group)
        if isinstance(found, ExplainCalibration) and subject == same:
            return found
    return None


def choose_subject() -> Subject | None:
    """None, once the page has said what to choose first, or that the study is too small."""
    try:
        check_sample_count(workspace().loaded.dataset.n_samples)
    except InputError as error:
        st.info(f"**This study is too small to check.** {error}", icon=":material/info:")
        return None
    sets = _explainable_sets() | key_groups()
    selection = _follow_the_last_page(sets)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.segmented_control(
            "What to check",
            list(_LABELS),
            default=selection.explain,
            format_func=_LABELS.__getitem__,
            required=True,
            help="The two pages test a set in different ways, so a check of one says nothing of the other.",
            **bind("trust_checks_explain", selection.explain, partial(setattr, selection, "explain")),
        )
        if selection.explain and (name := selection.set_name) in sets:
            choice = bind("trust_set", name, partial(setattr, selection, "set_name"))
            st.selectbox("Set", list(sets), list(sets).index(name), **choice)
            return explain_subject(None if explain_settings().group or name in key_groups() else name, sets[name])
    if selection.explain:
        st.info("This checks Explain's answer for one set. Choose some gene sets first.", icon=":material/info:")
        st.page_link("pages/explain.py", label="Explain", icon=":material/lightbulb:")
    elif workspace().settings.has_group:
        return group_subject()
    else:
        st.info("This checks the test of one group on your own data. Choose the group first.", icon=":material/info:")
        st.page_link("pages/test_a_group.py", label="Test a group", icon=":material/science:")
    return None


def _explainable_sets() -> dict[str, tuple[str, ...]]:
    """In the order of Explain's table, where there is one."""
    loaded, explain = workspace().loaded, explain_settings()
    if (found := current_explanation()) is not None:
        return {name: found.members[name] for name in found.table.index[found.table["p_alone"].notna()]}
    if not loaded.sets and not explain.group:
        return {}
    features = set(loaded.dataset.features.columns)
    present = {
        name: tuple(member for member in members if member in features)
        for name, members in sets_to_explain(loaded, explain).items()
    }
    return {name: members for name, members in present.items() if members}


def _follow_the_last_page(sets: dict[str, tuple[str, ...]]) -> _Checked:
    """On arrival, take up whichever of the two pages was used last, if either was since the last time here."""
    state, space, arrival = st.session_state, workspace(), page_key("arrival")
    usual = _Checked(explain=bool(sets) and not space.settings.has_group)
    selection: _Checked = space.results.setdefault("trust_selection", usual)
    before, state[arrival] = state.get(arrival, 0), visit_number()
    explained, tested = last_visit("Explain"), last_visit("Test a group")
    if (asked := space.results.pop(SET_TO_CHECK, None)) or explained > max(tested, before):
        selection.explain, selection.set_name = True, asked or chosen_set()
    elif tested > before:
        selection.explain = usual.explain
    if sets and selection.set_name not in sets:
        selection.set_name = space.settings.set_name if space.settings.set_name in sets else next(iter(sets))
    return selection


def run_controls(subject: Subject, *, again: bool) -> Callable[[], None]:
    """What is checked, the button and its progress. Returns what fills in the time, which is slow the first time."""
    job, usual = CHECKS.job(subject), suggested_runs(subject.settings.alpha)
    running, choices = job is not None and job.running, sorted({*_RUNS, usual})
    with st.container(border=True):
        st.markdown(_describe(subject))
        if not subject.settings.global_null and is_key_group(subject.settings.group):
            st.warning(_PICKED, icon=":material/compare_arrows:")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            runs = st.selectbox(
                "Outcomes of each kind",
                choices,
                choices.index(usual),
                format_func="{:,}".format,
                **kept(f"calibration_runs_{usual}"),
                help=f"More give a surer answer. At this α, {usual:,} are usually enough for a clear one; fewer show "
                "only a gross excess. The same number gives the same answer every time.",
                width=190,
            )
            st.button(
                "Check again" if again else "Check this test",
                "start_calibration",
                type="secondary" if again else "primary",
                on_click=start_calibration,
                args=(subject, runs),
                disabled=running,
            )
            place = st.container(width="stretch", height=40, border=False, vertical_alignment="center").empty()
            page = "pages/explain.py" if subject.explain else "pages/test_a_group.py"
            st.page_link(page, label="Change the settings", icon=":material/tune:")
        if job is not None and job is CHECKS.latest:
            CHECKS.show()
        elif (other := CHECKS.latest) is not None and other.running:
            st.caption("A check of your earlier settings is still running. Starting a new one stops it.")
            CHECKS.show()

    def show_time() -> None:
        if not running:
            place.markdown(f"Takes about **{_duration(expected_seconds(subject, choices)[runs])}**.")

    return show_time


def _duration(seconds: float) -> str:
    if seconds < 55:
        return f"{max(5 * round(seconds / 5), 5)} seconds"
    return counted(round(seconds / 60), "minute") if seconds < 5400 else counted(round(seconds / 3600), "hour")


def _describe(subject: Subject) -> str:
    settings = subject.settings if subject.explain else workspace().settings
    size = len(settings.group)
    first = ", ".join(map(workspace().loaded.label, settings.group[:4]))
    name = settings.set_name or (f"{first}, …" if size > 4 else first)
    group = "all the features at once" if settings.global_null else f"**{literal(name)}** ({counted(size, 'feature')})"
    method = [f"Preset: {settings.tuning.preset}", f"α = {settings.alpha:g}"]
    if subject.explain:
        return f"Explain's three steps for {group}. &nbsp; :gray[{' · '.join(method)}]"
    chosen = {
        f"Statistic: {settings.statistic}": settings.statistic != "max",
        "Permutation": settings.scheme == "permutation",
        "Averaged refit": settings.tuning.averaged_refit,
    }
    method = [f"Model: {MODELS[settings.model.name]}", *(label for label in chosen if chosen[label]), *method]
    return f"The test of {group} gave p = {current_result().pvalue:.2g}. &nbsp; :gray[{' · '.join(method)}]"


def show_preview(subject: Subject) -> None:
    kind, settings = OUTCOME_KINDS[workspace().loaded.dataset.outcome_kind], subject.settings
    effect = f", as {kind.effect}" if settings.model.name == "linear" else ""
    signals = (
        "Every feature is tested, so they are pure noise."
        if settings.global_null
        else "Some are pure noise. Others follow a few other features, or all of them, or the 5, 20 or 100 "
        "*neighbours* that most resemble the group: the usual trap in biology."
    )
    cards = {
        "How often is there a false alarm?": f"It invents outcomes on which the group has **no** effect, and counts "
        f"how often {'each step' if subject.explain else 'the test'} finds one anyway. That should be "
        f"{rough_percent(settings.alpha)} at most.\n\n{signals} {kind.kept}",
        "Would I have been warned?": _WARNING if settings.model.name in ("linear", "huber") else _NO_WARNING,
        "What could I have missed?": f"It then plants real effects, and tells you the smallest that is found four "
        f"times in five{effect}.\n\nIf that is larger than the effect you hoped for, a large p-value is no evidence "
        "against it.",
    }
    st.subheader("What the check will tell you", anchor=False)
    for column, (question, answer) in zip(st.columns(len(cards), border=True), cards.items(), strict=True):
        column.markdown(f"**{question}**\n\n{answer}")
    st.caption("The check keeps your own matrix, group and settings. You can use the other pages while it runs.")


def show_verdict(check: Check) -> None:
    box, icon = _BOXES["slightly_high" if check.flag_protects else check.status]
    box(f"**{check.headline}** {check.evidence}\n\n{check.advice}", icon=f":material/{icon}:")
    show_warnings((*workspace().loaded.dataset.warnings, *check.warnings))


def show_details(check: Check) -> None:
    _false_positives(check)
    if isinstance(check, ExplainCalibration):
        plot, words = _section("And at the earlier steps?")
        with plot:
            show_figure(steps_figure(check), "earlier-steps")
        words.markdown(check.steps_summary)
    _power(check)
    st.subheader("What this doesn't cover", anchor=False)
    st.markdown("\n".join(f"- {sentence}" for sentence in check.limits))
    _numbers(check)
    if isinstance(check, Calibration):
        folded("Diagnostics: does the theory apply?", "density", lambda: _density(check))


def _section(title: str) -> list[DeltaGenerator]:
    st.subheader(title, anchor=False)
    return list(st.columns([3, 2], gap="medium"))


def _false_positives(check: Check) -> None:
    where = " at the last step" if isinstance(check, ExplainCalibration) else ""
    plot, words = _section(f"How often is there a false alarm{where}?")
    with plot:
        show_figure(calibration_figure(check), "false-positives")
    kinds = [f"- **{SIGNAL_LABELS[name]}:** {SIGNALS[name]}." for name in check.table.index if name not in NEIGHBOURS]
    if len(check.table) > 1:
        kinds.append("- **Neighbours:** the features outside the group that most resemble one of its members.")
    words.markdown("\n".join(["The group has no effect in any run. What drives the outcome instead:", *kinds]))
    if check.table["flagged"].any():
        words.markdown(
            "The green squares count only the false alarms that came with no warning of *shared drivers*, the one "
            "which says that a finding may belong to genes outside the group."
        )
        lesson = {"lesson": "double-robustness"}
        words.page_link("pages/learn.py", label="Lesson: shared drivers", icon=":material/school:", query_params=lesson)


def _power(check: Check) -> None:
    plot, words = _section("How large must an effect be?")
    with plot:
        show_figure(power_figure(check), "power")
    words.markdown(check.power_summary)
    text = f"Each point gives the group a real effect, {check.power['runs'].max()} times."
    least, most = check.smallest_effect_range
    if check.smallest_effect is not None and least is not None:
        shown = math.exp if check.family.ratio_title else float
        span = f"between {shown(least):.3g} and {shown(most):.3g}" if most else f"at {shown(least):.3g} or more"
        text += f" Allowing for the luck of the simulation, one member's effect is found 80% of the time {span}."
    words.caption(text)


def _density(check: Calibration) -> None:
    if len(check.theta_nonzeros):
        show_figure(density_figure(check), "theta-density")
    st.markdown(check.density_summary)
    st.caption(
        "The guarantee needs one of two things to be sparse: the fit of each tested feature to the others (θ), "
        "or the fit of the outcome (γ). Only the first can be checked."
    )


def _numbers(check: Check) -> None:
    with st.expander("The numbers"):
        st.dataframe(check.readable_table)
        caption = f"Seed {check.seed}, {check.draws:,} draws in each run. *Failed* runs gave no p-value."
        if isinstance(check, ExplainCalibration):
            st.dataframe(check.readable_steps)
        else:
            caption += " In *relaxed* runs a fit's automatic bounds had to be loosened; they count like any other."
        st.caption(caption)
        with st.container(horizontal=True):
            download_table(check.table, "false-positives", label="False positives (CSV)")
            download_table(check.power, "power", label="Power (CSV)", index=False)
            if check.spread_power is not None:
                download_table(check.spread_power, "spread-power", label="Power, spread effect (CSV)", index=False)
            if isinstance(check, ExplainCalibration):
                download_table(check.steps, "earlier-steps", label="Earlier steps (CSV)")
