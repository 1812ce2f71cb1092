"""The panels under a result: each feature's part, the plots of its model or blocks, and what the tuning did."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from grip_core.analysis import Settings, group_of, test_options
from grip_core.data import Dataset
from grip_core.inference import GripResult, suggest_blocks, tuning_path
from grip_core.plots.models import clipping_figure, multiplier_figure, partial_residual_figure
from grip_core.plots.result import FEATURE_MEANING, feature_figure
from grip_core.plots.tuning import PARAMETERS, binding, tuning_path_figure
from grip_core.ui.controls.binding import change_settings
from grip_core.ui.controls.method import slider_range
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.jobs import Job, Jobs
from grip_core.ui.frame.shell import folded
from grip_core.ui.frame.state import kept, workspace
from grip_core.ui.frame.text import show_notes
from grip_core.ui.group_page.result import directions_of, true_departures
from grip_core.wording import counted

_COLUMNS = ("symbol", "direction", "statistic", "adjusted_pvalue", "pvalue", "true_departure")
_POOLED = " The sum pools weak evidence, so the group can be significant while no one feature is outside."
_LISTED_FEATURES = 200
_PATHS = Jobs[pd.DataFrame]("tuning_path", "The p-value along a parameter", "test_a_group")
_PATH_POINTS = 24
_WAIT_SECONDS = 1.0  # a path that takes longer gets a progress bar


def show_features(result: GripResult) -> None:
    loaded, truth, directions = workspace().loaded, true_departures(result), directions_of(result)
    table = loaded.labelled(result.coordinates)
    if directions.ne("").any():
        table = table.assign(direction=directions)
    st.subheader("Feature by feature", anchor=False)
    st.caption(FEATURE_MEANING if result.bootstrap.statistic == "max" else FEATURE_MEANING + _POOLED)
    if truth is not None:
        table = table.assign(true_departure=truth)
    figure = feature_figure(result, truth, loaded.label, directions)
    show_figure(figure, "feature_statistics", alt="Each feature's statistic against the band.")
    number = st.column_config.NumberColumn
    st.dataframe(
        table.sort_values("statistic", key=np.abs, ascending=False, kind="stable"),
        height=240 if len(table) > 6 else "auto",
        column_order=[name for name in _COLUMNS if name in table],
        column_config={
            "_index": st.column_config.TextColumn("Feature"),
            "symbol": "Symbol",
            "direction": st.column_config.TextColumn("Direction", help="Given the features outside the group."),
            "statistic": number("Statistic T", format="%.3f"),
            "pvalue": number("p-value alone", format="%.4g", help="As if this were the only feature looked at."),
            "adjusted_pvalue": number("Adjusted p-value", format="%.4g", help="Allows for the whole group's size."),
            "true_departure": number("True β − β₀", format="%.3g"),
        },
    )
    download_table(table, "features")
    show_notes(result.notes)


def show_model_panels(result: GripResult, settings: Settings) -> None:
    if "clipping" in result.scores.details:
        _show_clipping(result)
    if "curves" in result.scores.details:
        _show_curves(result)
    if settings.cluster_column is None:
        _show_blocks(result, settings)
    else:
        st.subheader("The clusters", anchor=False)
        st.caption(f"One of the draws. The samples of a cluster share {_shared(settings)}, so they count as one.")
        show_figure(multiplier_figure(result), "multipliers", alt="One draw of the multipliers, by cluster.")


def _shared(settings: Settings) -> str:
    return "a multiplier" if settings.scheme == "multiplier" else "a random sign"


def _show_clipping(result: GripResult) -> None:
    st.subheader("Which samples were clipped", anchor=False)
    st.caption("A residual beyond the dashed lines counts as if it lay on them, so no one sample can decide the test.")
    show_figure(
        clipping_figure(result), "clipped_residuals", alt="Residuals against fitted values, with those clipped."
    )


def _show_curves(result: GripResult) -> None:
    st.subheader("The shape of the effect", anchor=False)
    st.caption(
        "What the other features leave unexplained, added to the null curve. If the null hypothesis holds, the solid "
        "curve strays from the dashed one only by chance."
    )
    label = workspace().loaded.label
    strongest = result.coordinates["statistic"].abs().nlargest(_LISTED_FEATURES).index
    feature = (
        st.selectbox("Feature, strongest first", strongest, format_func=label) if len(strongest) > 1 else strongest[0]
    )
    figure = partial_residual_figure(result, feature, label)
    show_figure(figure, "partial_residuals", alt="Partial residuals and null curve.")
    terms = result.scores.details["curves"].term_statistics.rename("statistic").rename_axis("term").to_frame()
    download_table(terms, "basis_terms", label="Download each basis term's statistic")


def _show_blocks(result: GripResult, settings: Settings) -> None:
    suggested, in_blocks = suggest_blocks(result.scores, result.bootstrap.time), settings.big_block is not None
    if not in_blocks and not suggested.dependent:
        return
    st.subheader("The blocks" if in_blocks else "The samples look dependent", anchor=False)
    found = f"Neighbouring samples' scores have a correlation of {suggested.autocorrelation:z.2f}."
    if in_blocks:
        st.caption(f"One of the draws. The samples of a big block share {_shared(settings)}. {found}")
        show_figure(multiplier_figure(result), "multipliers", alt="One draw of the multipliers over the rows.")
    else:
        st.caption(f"{found} If the rows are in time order, blocks of them should share {_shared(settings)}.")
    big, small = suggested.big_block, suggested.small_block
    if (settings.big_block, settings.small_block or 0) != (big, small):
        st.button(
            f"Use the suggested blocks (q = {big}, r = {small})",
            "use_suggested_blocks",
            on_click=lambda: change_settings(big_block=big, small_block=small),
            type="secondary" if in_blocks else "primary",
        )


def show_diagnostics(result: GripResult) -> None:
    if result.diagnostics.empty:
        return
    st.subheader("Diagnostics", anchor=False)
    if result.reject and result.scores.drivers is not None and not result.shared_drivers:
        st.caption(
            "**Shared drivers: no sign of them.** Many outside features could each push both the outcome and the "
            "leading feature a little, and so cause a false finding. The check for that found nothing."
        )
    if not folded("How much the p-value depends on the tuning", "path", lambda: _show_path(result)):
        _PATHS.discard()
    folded("Which bounds shape the fits", "constraints", lambda: _show_constraints(result))
    folded("Every fit", "fits", lambda: _show_fits(result))


def _show_fits(result: GripResult) -> None:
    st.dataframe(result.diagnostics)
    download_table(result.diagnostics, "diagnostics")


def _value_used(result: GripResult, name: str) -> float:
    chosen = getattr(result.scores.tuning, name)
    return result.scores.automatic[name] if chosen is None else chosen


def _show_constraints(result: GripResult) -> None:
    st.caption(
        "The outcome (γ) and each feature of the group (θ) are fitted to the other features, under three bounds. "
        "A bound *binds* when it holds a fit back. Until then it has *slack*, and its slider does nothing. "
        "With refit on, the outcome's bounds change the result in steps, when they change which features are chosen."
    )
    rows = {
        parameter.label: {
            "Value": f"{_value_used(result, name):z.3f}",
            "Binds in": f"{found.binds_in:,} of {counted(found.fits, 'fit')}",
            "Least slack": f"{found.least_slack:z.3f}",
            "Starts to bind at": f"{found.binds_below:z.3f}"
            if name.startswith("eta") or not found.binds_in
            else "binds already",
        }
        for name, parameter in PARAMETERS.items()
        if name != "factors" and (found := binding(result.diagnostics, name))
    }
    st.table(pd.DataFrame.from_dict(rows, orient="index").rename_axis("Constraint"), border="horizontal")


def _show_path(result: GripResult) -> None:
    dataset, settings = workspace().loaded.dataset, workspace().settings
    name = st.selectbox(
        "Parameter",
        PARAMETERS,
        format_func=lambda name: PARAMETERS[name].label,
        **kept("path_parameter"),
    )
    automatic = result.scores.automatic[name]
    # The path is the same wherever its own slider is, and whatever α is.
    unset: dict[str, Any] = {name: None}
    others = replace(settings, tuning=replace(settings.tuning, **unset), alpha=Settings.alpha)
    key, values = (dataset.fingerprint, others, name), _path_values(name, automatic)
    job = _PATHS.ensure(key, lambda job: _trace_path(job, dataset, others, name, values), _WAIT_SECONDS)
    if job.status != "done":
        _PATHS.show()
        return
    current = (_value_used(result, name), result.pvalue)
    show_figure(tuning_path_figure(job.result, name, result.alpha, automatic, current), "tuning_path")
    st.caption("This shows how fragile the answer is. A value chosen for its small p-value gives no valid test.")
    download_table(job.result, "tuning_path", index=False)


def _path_values(name: str, automatic: float) -> list[float]:
    low, high = slider_range(name, automatic)
    values = np.linspace(low, high, _PATH_POINTS).round(0 if name == "factors" else 3)
    return sorted({*values.tolist(), automatic})


def _trace_path(job: Job, dataset: Dataset, settings: Settings, name: str, values: list[float]) -> pd.DataFrame:
    def reporting() -> Iterator[float]:
        for done, value in enumerate(values):
            job.progress(done, len(values))
            yield value

    group = group_of(dataset, settings)
    return tuning_path(dataset.outcome, dataset.features, group, name, reporting(), **test_options(dataset, settings))
