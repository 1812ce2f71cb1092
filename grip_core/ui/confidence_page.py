"""The "Confidence sets" page: what to find, finding it as a background job, and the results."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from grip_core.analysis import group_of
from grip_core.analysis.running import Inversion, run_inversion
from grip_core.errors import InputError
from grip_core.experiment.outcomes import OUTCOME_KINDS
from grip_core.inference import Bootstrap, ConfidenceSet, FeatureIntervals
from grip_core.inference.inversion import check_invertible
from grip_core.plots.confidence import CURVE_MEANING, confidence_figure, intervals_figure
from grip_core.ui.controls.binding import change_settings, change_tuning, typed_numbers
from grip_core.ui.controls.method import offer_linear_model
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.jobs import Job, Jobs
from grip_core.ui.frame.shell import show_error
from grip_core.ui.frame.state import kept, workspace
from grip_core.ui.frame.text import as_on_the_sliders, literal, show_notes, show_warnings
from grip_core.wording import percent

INVERSIONS = Jobs[Inversion]("confidence", "Confidence sets", "confidence_sets", keep=8)

EACH, COMMON, DIRECTION = "Each feature's own", "One shared coefficient", "Along a direction"
_QUICK_SECONDS = 1.5  # an answer that comes within this needs no progress bar
_UNASKED_WORK = 1e8  # samples × features × tested features; more than this, about a minute, waits for the button

_MOST_NAMED = 5


@dataclass(frozen=True)
class Request:
    """What the page asks for, beyond the shared settings."""

    each: bool = False
    simultaneous: bool = False
    along: float | tuple[float, ...] = 1.0
    search: tuple[float, float] | None = None


def _settings_key() -> Hashable:
    space = workspace()
    return space.loaded.dataset.fingerprint, replace(space.settings, set_name=None, beta0=0.0)


def start_inversion(request: Request) -> Job:
    find = partial(run_inversion, workspace().loaded.dataset, workspace().settings, **vars(request))
    return INVERSIONS.start((_settings_key(), request), lambda job: find(progress=job.progress))


def current_inversions() -> tuple[Inversion, ...]:
    """For the report: the group's set and the features' sets last shown for the current data and settings."""
    current = _settings_key()
    latest = {request.each: found for (key, request), found in INVERSIONS.results() if key == current}
    return tuple(latest[each] for each in sorted(latest))


def request_controls() -> tuple[str, bool, str]:
    kind = st.radio(
        "Which effect",
        [EACH, COMMON, DIRECTION],
        help="A shared coefficient supposes that every feature of the group has the same effect b. Along a "
        "direction v, the coefficients are b·v.",
        **kept("confidence_kind"),
    )
    simultaneous = kind == EACH and st.toggle(
        "Allow for looking at many features",
        help="Wider, simultaneous intervals, which all hold their true values together (Bonferroni).",
        **kept("confidence_simultaneous"),
    )
    direction = ""
    if kind == DIRECTION:
        direction = st.text_input(
            "Direction v",
            placeholder="1, 1, -1, …",
            help="A number for each feature of the group, in its order.",
            **kept("confidence_direction"),
        )
    return kind, simultaneous, direction


def range_controls() -> tuple[float | None, float | None]:
    with st.expander("Range of effects to search"):
        low, high = (
            st.number_input(end, value=None, format="%g", placeholder="automatic", **kept(f"confidence_{end}"))
            for end in ("Lowest", "Highest")
        )
    return low, high


def as_request(
    kind: str, simultaneous: bool, direction: str, ends: tuple[float | None, float | None]
) -> Request | None:
    """None, after a message, while something is still to be typed."""
    low, high = ends
    if (low is None) != (high is None):
        st.info("Give both ends of the range to search, or neither.")
        return None
    search = None if low is None or high is None else (low, high)
    if kind != DIRECTION:
        return Request(kind == EACH, simultaneous, search=search)
    if not direction.strip():
        names = ", ".join(map(workspace().loaded.label, tested_features()[:30]))
        st.info(f"Type the direction: a number for each of {literal(names)}, in that order.")
        return None
    return Request(along=typed_numbers(direction, "The direction", "1, 1, -1"), search=search)


def show_refusal() -> bool:
    """Say why the outcome or the options allow no confidence set, with a way on. Returns whether that is so."""
    space = workspace()
    if not space.has_effect_scale:
        kind = space.loaded.dataset.outcome_kind
        st.info(
            f"**With {OUTCOME_KINDS[kind].label} there are no confidence sets.** The test "
            "says whether a feature matters, and in which direction, but its effect has no units.",
            icon=":material/info:",
        )
        st.page_link("pages/test_a_group.py", label="See each feature's direction", icon=":material/science:")
        if kind == "several classes":
            st.page_link("pages/data.py", label="Choose two classes to compare", icon=":material/table_view:")
        return True
    try:
        check_invertible(Bootstrap(statistic=space.settings.statistic, scheme=space.settings.scheme))
    except InputError as error:
        show_error(error)
        st.button(
            "Use the maximum and multipliers",
            "use_invertible",
            on_click=lambda: change_settings(statistic="max", scheme="multiplier"),
            type="primary",
        )
        return True
    return False


def tested_features() -> list[str]:
    dataset = workspace().loaded.dataset
    return group_of(dataset, workspace().settings) or list(dataset.features.columns)


def find_or_wait(request: Request) -> Inversion | None:
    """The answer; or None, with the progress of the work, or the button that starts it."""
    key = _settings_key(), request
    if (found := INVERSIONS.result(key)) is not None:
        return found
    job, size = INVERSIONS.job(key), len(tested_features())
    if job is None:
        INVERSIONS.stop()
        if workspace().loaded.dataset.features.size * size <= _UNASKED_WORK:
            start_inversion(request).wait(_QUICK_SECONDS)
            return find_or_wait(request)
        st.info(f"This takes about {50 * (size if request.each else 1):,} tests, and runs in the background.")
    else:
        if job.running:
            st.caption("Trying effects of many sizes, to find those that the data allow.")
        INVERSIONS.show()
        offer_linear_model()
    if (job is None or job.status == "cancelled") and st.button("Find the confidence set", type="primary"):
        start_inversion(request)
        st.rerun()
    return INVERSIONS.result(key)


def show_inversion(inversion: Inversion) -> None:
    result, loaded = inversion.result, workspace().loaded
    dataset, scenario = loaded.dataset, loaded.source.scenario
    curved = scenario is not None and scenario.effect_shape != "linear"  # then no coefficient is the true one
    truth = None if dataset.truth is None or curved else dataset.truth[tested_features()]
    headline = result.verdict if isinstance(result, ConfidenceSet) else _headline(result)
    sets = [result] if isinstance(result, ConfidenceSet) else result.sets.values()
    is_clear = any(found.excludes_zero for found in sets)
    with st.container(gap="xsmall", key="answer"):
        with st.container(border=True, key="verdict_found" if is_clear else "verdict_unclear", gap="xsmall"):
            st.markdown(f"#### {literal(headline)}", anchors=False)
            if isinstance(result, FeatureIntervals) and (sentence := _clearest_effect(result)):
                st.markdown(sentence)
            st.caption(literal(" ".join(_small_print(inversion))))
        show_warnings((*workspace().data_warnings, *map(as_on_the_sliders, result.warnings)))
    if isinstance(result, ConfidenceSet):
        _show_set(result, _true_value(truth, inversion.along), "confidence_set")
    else:
        _show_intervals(result, truth)


def _headline(found: FeatureIntervals) -> str:
    clear = [workspace().loaded.label(name) for name in found.clearest_first if found.sets[name].excludes_zero]
    kind = f"{'simultaneous ' if found.simultaneous else ''}{percent(1 - found.alpha)} interval"
    if len(found.sets) == 1:
        return f"The {kind} {'excludes' if clear else 'includes'} 0."
    if not clear:
        return f"None of the {len(found.sets):,} features has a {kind} that excludes 0."
    names = ", ".join(clear[:_MOST_NAMED])
    if len(clear) > _MOST_NAMED:
        names += f" and {len(clear) - _MOST_NAMED:,} more"
    return f"The {kind} excludes 0 for {len(clear):,} of the {len(found.sets):,} features: {names}."


def _clearest_effect(found: FeatureIntervals) -> str:
    name = found.clearest_first[0]
    one = found.sets[name]
    if not one.intervals:
        return ""
    label, interval = f"**{literal(workspace().loaded.label(name))}**", literal(one.span_text)
    if not one.excludes_zero:
        return f"Even for {label}, the data allow any effect in {interval}. That doesn't show that it has none."
    change = f"{'a rise' if one.estimate > 0 else 'a fall'} of {abs(one.estimate):.3g} in {literal(found.measure)}"
    return f"One unit more of {label} goes with {change}; the interval is {interval}."


def _small_print(inversion: Inversion) -> list[str]:
    result, is_additive, size = inversion.result, workspace().settings.model.name == "additive", len(tested_features())
    sentences = [result.meaning]
    if is_additive:
        sentences.append("In the additive model, the set supposes that the group's curves are f₀ plus a straight line.")
    if size == 1:
        return sentences
    if isinstance(result, FeatureIntervals):
        by_chance = f"If no feature mattered, about {result.alpha * size:.2g} intervals would exclude 0 by chance."
        return [*sentences, "The level is for all the intervals together." if result.simultaneous else by_chance]
    supposed = f"the {size:,} features share one coefficient b" if inversion.along == 1 else "the coefficients are b·v"
    if not result.intervals and is_additive:
        return [f"The data don't fit straight lines where {supposed}; the effect may be curved."]
    if not result.intervals:
        return [f"The data don't fit the supposition that {supposed}; try “{EACH}”.", *sentences]
    return [f"This supposes that {supposed}.", *sentences]


def _true_value(truth: pd.Series | None, along: float | tuple[float, ...]) -> float | None:
    """The b at which a simulation's coefficients lie, if they lie on the path."""
    if truth is None:
        return None
    direction = np.broadcast_to(along, len(truth))
    value = float(truth @ direction / (direction @ direction))
    return value if np.allclose(truth, value * direction) else None


def _show_set(found: ConfidenceSet, truth: float | None, name: str) -> None:
    st.subheader("The p-value along b", anchor=False)
    st.caption(CURVE_MEANING)
    show_figure(confidence_figure(found, truth), name, alt=f"The p-value against b. The set spans {found.span_text}.")
    if found.intervals:
        pieces = f" **Its pieces:** {literal(found.text)}." if len(found.intervals) > 1 else ""
        st.markdown(f"**The best value:** {found.estimate:.3g}. **The span:** {literal(found.span_text)}.{pieces}")
    show_notes(found.notes)
    if len(found.intervals) > 1 and name == "confidence_set":
        _offer_averaged_refit()
    download_table(found.curve, name, label="Download the p-values", index=False)


def _offer_averaged_refit() -> None:
    settings = workspace().settings
    if settings.model.name == "linear" and settings.tuning.refit and not settings.tuning.averaged_refit:
        st.button(
            "Average the refit: fewer gaps, but a wider span",
            "average_refit",
            help="This changes the tests on the other pages too. *Refit and factors* changes it back.",
            on_click=lambda: change_tuning(averaged_refit=True),
        )


def _show_intervals(found: FeatureIntervals, truth: pd.Series | None) -> None:
    loaded, summary = workspace().loaded, found.summary
    figure = intervals_figure(found, truth, loaded.label)
    show_figure(figure, "feature_intervals", alt="A forest plot of each feature's effect, with its interval.")
    if (summary["pieces"] > 1).any():
        st.caption(
            "A thin line bridges a gap in a set, where the fit picks other features and the p-value jumps. "
            "Go by the whole span."
        )
        _offer_averaged_refit()
    st.dataframe(
        loaded.labelled(summary),
        height=min(38 + 35 * len(summary), 248),
        column_config={
            "_index": st.column_config.TextColumn("Feature"),
            "symbol": "Symbol",
            "estimate": st.column_config.NumberColumn("Effect", format="%.3g"),
            "span": f"{percent(1 - found.alpha)} interval",
            "pieces": st.column_config.NumberColumn("Pieces", help="More than 1 where the set has gaps."),
        },
    )
    described = found.table.assign(change_in=found.measure, adjusted_for=found.adjusted_for)
    download_table(loaded.labelled(described), "feature_intervals")
    show_notes(found.notes)
    feature = st.selectbox(
        "Show the p-value along b for",
        found.clearest_first,
        index=None,
        format_func=loaded.label,
        placeholder="Choose a feature",
    )
    if feature is not None:
        _show_set(found.sets[feature], None if truth is None else float(truth[feature]), "feature_set")
