"""The result of one test: the verdict, what a simulation knows of the truth, and the main plot."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from grip_core.errors import InfeasibleError
from grip_core.inference import GripResult
from grip_core.options.settings import STATISTICS
from grip_core.plots.result import departures, null_distribution_figure
from grip_core.plots.tuning import PARAMETERS
from grip_core.ui.controls.binding import change_tuning
from grip_core.ui.controls.hypothesis import choose_everything, show_suggestions
from grip_core.ui.controls.method import offer_linear_model
from grip_core.ui.frame.charts import show_figure
from grip_core.ui.frame.shell import show_error, showing_errors
from grip_core.ui.frame.state import current_result, workspace
from grip_core.ui.frame.text import as_on_the_sliders, literal, show_warnings
from grip_core.ui.group_page.link import link_button
from grip_core.ui.group_page.pin import current_pin, describe_pin, pin_buttons
from grip_core.wording import renamed

_LAST_DRAWN = "last_drawn_statistic"
_HEAD_START_SECONDS = 0.25
_JUDGEMENTS = {  # by (the null is false, the test rejects)
    (False, False): "The test is right not to reject.",
    (False, True): "This is a **false alarm**.",
    (True, False): "The test **missed** it.",
    (True, True): "The test found it.",
}


def result_or_reason() -> GripResult | None:
    """The current test; or None, after a message that says why not and what to do."""
    settings = workspace().settings
    if not settings.has_group and settings.set_name is None:
        _invite()
        return None
    with showing_errors():
        try:
            with st.spinner("Testing…", show_time=True):
                return current_result()
        except InfeasibleError as error:
            _show_infeasible(error)
    offer_linear_model()
    return None


def _invite() -> None:
    show_suggestions(
        "**Choose a group to test.** GRIP asks whether those features tell you anything about the outcome that all "
        "the other features don't."
    )
    st.subheader("Or ask a wider question", anchor=False)
    st.button("Does any feature at all matter?", "suggested_everything", on_click=choose_everything)


def _show_infeasible(error: InfeasibleError) -> None:
    show_error(as_on_the_sliders(error.args[0]))
    name, value = error.parameter, error.workable_value
    with st.container(horizontal=True):
        if name in PARAMETERS and value is not None:
            label = f"Set “{PARAMETERS[name].label}” to {value:g}"
            st.button(label, "use_workable", on_click=lambda: change_tuning(**{name: value}), type="primary")
        st.button(
            "Use the automatic values", "use_automatic", on_click=lambda: change_tuning(**dict.fromkeys(PARAMETERS))
        )


def show_verdict(result: GripResult) -> None:
    doubted = result.reject and result.shared_drivers
    with st.container(border=True, key="verdict_found" if result.reject else "verdict_unclear", gap="xsmall"):
        badge = ":orange-badge[Unconfirmed] " if doubted else ""
        st.markdown(f"#### {badge}{literal(result.verdict)}", anchors=False)
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            _show_numbers(result)
            st.space("stretch")
            with st.container(gap=None, width="content", horizontal_alignment="right"):
                _show_ways_on(result)
        if truth := describe_truth(result):
            st.markdown(truth)
        st.caption(_describe_test(result))
    show_warnings((*workspace().data_warnings, *_worded_warnings(result)))


def _show_ways_on(result: GripResult) -> None:
    arrow: dict[str, Any] = {"icon": ":material/arrow_forward:", "icon_position": "right"}
    if workspace().loaded.dataset.truth is None and result.scores.hypothesis == "group":
        question = "Which genes carry it?" if result.reject else "Is it associated at all?"
        st.page_link("pages/explain.py", label=f"{question} Explain", **arrow)
    st.page_link("pages/can_i_trust_it.py", label="Can I trust it?", **arrow)


def _worded_warnings(result: GripResult) -> list[str]:
    """With features and bounds named as they are on this page."""
    return [as_on_the_sliders(renamed(warning, feature=workspace().loaded.label)) for warning in result.warnings]


def _show_numbers(result: GripResult) -> None:
    critical = f"{result.critical_value:.3f}" if math.isfinite(result.critical_value) else "∞"
    numbers = {
        "Statistic": (f"{result.statistic:.3f}", STATISTICS[result.bootstrap.statistic].meaning),
        "Critical value": (critical, "The statistic must pass this to be significant at level α."),
        "p-value": (f"{result.pvalue:.4g}", "How often chance alone would give so large a statistic."),
    }
    for label, (value, help) in numbers.items():
        st.metric(label, value, help=help, width="content")


def directions_of(result: GripResult) -> pd.Series:
    dataset = workspace().loaded.dataset
    return result.directions(dataset.outcome_classes if dataset.outcome_kind == "two classes" else None)


def _describe_test(result: GripResult) -> str:
    dataset, settings = workspace().loaded.dataset, workspace().settings
    parts = [f"The outcome is {literal(dataset.outcome_coding.rstrip('.'))}."] if dataset.truth is None else []
    statistics, leader = result.coordinates["statistic"], ""
    strongest = statistics.abs().idxmax()
    # Without evidence, a direction is only noise.
    direction = f" ({literal(words)})" if result.reject and (words := directions_of(result)[strongest]) else ""
    if len(statistics) > 1 or direction:
        name = literal(workspace().loaded.label(strongest))
        leader = f"{', led by' if len(statistics) > 1 else ':'} **{name}**{direction}"
    named = "" if settings.global_null or settings.set_name is None else f"{literal(settings.set_name)}, "
    parts.append(f"Tested: {named}{len(statistics):,} of {result.n_features:,} features{leader}.")
    # A comparison's columns of covariates are a mixture of these and the rest of the design.
    adjusted = dataset.covariate_names if dataset.design or dataset.covariates is None else dataset.covariates.columns
    if len(adjusted):
        parts.append(f"Adjusted for {literal(', '.join(map(str, adjusted)))}.")
    if departures := _unusual_methods():
        parts.append(f"Method: {', '.join(departures)}.")
    return " ".join(parts)


def _unusual_methods() -> list[str]:
    """Most of these are set in folded sections, where they could be forgotten."""
    settings = workspace().settings
    units = "clusters" if settings.cluster_column is not None else "blocks" if settings.big_block is not None else ""
    permutes = settings.scheme == "permutation"
    in_use = {
        f"{literal(settings.model.name)} model": settings.model.name != "linear",
        f"{settings.statistic} statistic": settings.statistic != "max",
        "permutation": permutes and not units,
        f"{'sign flips' if permutes else 'bootstrap'} by {units}": bool(units),
        "averaged refit": settings.tuning.averaged_refit,
    }
    return [name for name, is_used in in_use.items() if is_used]


def show_distribution(result: GripResult) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="plot_bar"):
        st.subheader(
            "The statistic against chance",
            anchor=False,
            help=f"The bars are {result.bootstrap.draws:,} draws: the statistics that chance gives if the null "
            "hypothesis holds. The p-value is the share of them beyond the observed one.",
        )
        pin_buttons(result)
        link_button()
    pin = current_pin()
    alt = f"Histogram of the draws, with the observed statistic at {result.statistic:.2f}."
    show_figure(null_distribution_figure(result, pin.result if pin else None), "bootstrap_distribution", alt=alt)
    with st.container():
        if pin is not None:
            st.caption(literal(describe_pin(pin)))
    # Sent at once, the rest of the page would be drawn in the same frame, and hold up the plot beside the slider.
    drawn = (result.statistic, result.critical_value_at(0.05))
    if st.session_state.get(_LAST_DRAWN, drawn) != drawn:
        time.sleep(_HEAD_START_SECONDS)
    st.session_state[_LAST_DRAWN] = drawn


def true_departures(result: GripResult) -> pd.Series | None:
    """β − β₀ for each tested feature; None for real data."""
    space, tested = workspace(), result.coordinates.index
    truth = space.loaded.dataset.truth
    # A model may test columns of its own making, which have no true coefficient.
    if truth is None or not tested.isin(truth.index).all():
        return None
    return departures(truth, tested, space.settings.beta0)


def describe_truth(result: GripResult) -> str | None:
    """Markdown: whether the null hypothesis holds, whether the test got it right, and how it has fared so far."""
    if (truth := true_departures(result)) is None:
        return None
    departing = int(np.count_nonzero(truth))
    fact = (
        f"β ≠ β₀ for {departing:,} of the {len(truth):,} tested features"
        if departing
        else "β = β₀ for every tested feature"
    )
    pvalues = _pvalues_so_far(result)
    rejections = sum(pvalue <= result.alpha for pvalue in pvalues)
    text = f":green[**The truth:**] {fact}. {_JUDGEMENTS[departing > 0, result.reject]}"
    if len(pvalues) > 1:
        text += f" It rejected in {rejections} of the {len(pvalues)} data sets drawn with these settings."
    return text


def _pvalues_so_far(result: GripResult) -> list[float]:
    """One for each seed that has been tested with this scenario and these settings."""
    space = workspace()
    source, settings = space.loaded.source, space.settings
    # A scenario may draw its β₀ anew with each data set.
    beta0 = None if settings.beta0 == space.loaded.suggested.beta0 else settings.beta0
    key = (source.scenario, beta0, replace(settings, beta0=0.0, alpha=0.05))
    by_seed: dict[int, float] = space.memo("tallies", key, dict, keep=32)
    by_seed[source.seed] = result.pvalue
    return list(by_seed.values())
