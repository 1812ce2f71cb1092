"""What the Data page shows of the loaded data."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from grip_core.analysis import Loaded
from grip_core.data import Dataset, SetMatch, group_correlations, principal_components
from grip_core.errors import InputError
from grip_core.plots.data import components_figure, correlation_figure, outcome_figure, truth_figure
from grip_core.ui.frame.charts import show_figure
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal
from grip_core.wording import counted

_MOST_CORRELATED = 50
_PREVIEW_FEATURES = 30
_PREVIEW_ROWS = 500
_CURVE_MEANING = "The Kaplan-Meier curve falls at each event, and has a tick at each censored time. "


def show_record(loaded: Loaded) -> None:
    dataset = loaded.dataset
    credit = loaded.library.citation if loaded.library else None  # it stands under the library's picker
    if notes := [note for note in (*dataset.notes, *loaded.notes) if note != credit]:
        st.subheader("What was understood", anchor=False)
        st.markdown("\n".join(f"- {literal(note)}" for note in notes))
    if dataset.reading is not None:
        st.subheader("What was done", anchor=False)
        st.markdown("\n".join(f"1. {literal(step)}" for step in dataset.steps) or "The values are used as they are.")
    if dataset.truth is not None:
        st.subheader("The true coefficients", anchor=False)
        show_figure(truth_figure(dataset.truth, loaded.suggested.group, loaded.suggested.beta0), "true-coefficients")


def show_plots(dataset: Dataset) -> None:
    components = workspace().memo("components", dataset.fingerprint, lambda: principal_components(dataset))
    left, right = st.columns([3, 3] if dataset.outcome_kind == "survival" else [2, 3])
    with left:
        st.subheader("The cells" if dataset.design else "The outcome", anchor=False)
        show_figure(outcome_figure(dataset), "outcome")
    with right:
        st.subheader("The samples", anchor=False)
        show_figure(components_figure(components, dataset), "principal-components")
    which = "" if components.n_features == dataset.n_features else "most variable "
    curve = _CURVE_MEANING if dataset.outcome_kind == "survival" else ""
    st.caption(
        f"{curve}The principal components are the two directions in which the {components.n_features:,} {which}"
        "features vary most. A lone point may be a failed sample; clusters that the outcome doesn't explain may be "
        "batches."
    )
    if workspace().settings.has_group:
        st.subheader("Correlations inside the tested group", anchor=False)
        _show_correlations(dataset)


def _show_correlations(dataset: Dataset) -> None:
    settings = workspace().settings
    try:
        group = tuple(dataset.features.columns) if settings.global_null else dataset.resolve_group(settings.group)[0]
    except InputError as error:
        st.caption(literal(error))
        return
    if len(group) == 1:
        st.caption(f"The group has one feature, {literal(group[0])}, so there are no correlations inside it.")
        return
    show_figure(correlation_figure(group_correlations(dataset, group[:_MOST_CORRELATED])), "group-correlations")
    name = f"{literal(settings.set_name)}: " if settings.set_name and not settings.global_null else ""
    shown = f"the first {_MOST_CORRELATED} of " if len(group) > _MOST_CORRELATED else ""
    st.caption(
        f"{name}{shown}{len(group):,} features. Members that are strongly correlated tend to stand out together."
    )


def show_previews(loaded: Loaded) -> None:
    """Only the open tab's table is made, since a library's has thousands of rows."""
    dataset = loaded.whole_design or loaded.dataset
    st.subheader("Preview", anchor=False)
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "Matrix": lambda: dataset.features.iloc[:_PREVIEW_ROWS, :_PREVIEW_FEATURES],
        "Samples": lambda: _samples(dataset),
    }
    if match := loaded.match:
        tables["Gene sets"] = lambda: _sets(match)
        if match.mapped or match.ambiguous or match.lost:
            tables["Gene IDs"] = lambda: _ids(match)
    if left_out := _left_out(dataset):
        tables["Left out"] = lambda: pd.DataFrame(left_out, columns=["kind", "name", "why"]).set_index("kind")
    for tab, name in zip(st.tabs(list(tables), key="data_preview", on_change="rerun"), tables, strict=True):
        if tab.open:
            table = tables[name]()
            tab.dataframe(table, height=min(280, 38 + 35 * len(table)))
            if name == "Matrix":
                tab.caption(f"As it is tested, a row for each sample: the first {counted(table.shape[1], 'feature')}.")


def _samples(dataset: Dataset) -> pd.DataFrame:
    coded = dataset.outcome_table.add_suffix(" (as tested)")
    return pd.concat([coded, dataset.sample_table.iloc[:, :_PREVIEW_FEATURES]], axis=1)


def _sets(match: SetMatch) -> pd.DataFrame:
    rows = [(name, listed, found) for name, (found, listed) in match.coverage.items()]
    return pd.DataFrame(rows, columns=["set", "members listed", "members in the matrix"]).set_index("set")


def _ids(match: SetMatch) -> pd.DataFrame:
    """The sets' members that the matrix doesn't spell just so."""
    rows = [
        *((member, "ambiguous", ", ".join(candidates)) for member, candidates in match.ambiguous.items()),
        *((member, "mapped", ", ".join(match.links[member].features)) for member in match.mapped),
        *((member, "lost in preparation" if member in match.filtered else "lost", "") for member in match.lost),
    ]
    return pd.DataFrame(rows, columns=["ID in the sets", "result", "matches"]).set_index("ID in the sets")


def _left_out(dataset: Dataset) -> list[tuple[str, str, str]]:
    samples = dataset.reading.left_out if dataset.reading else {}
    features = {name: why for name, why in dataset.dropped.items() if name not in dataset.sample_table.columns}
    return [
        *(("sample", name, f"it was left out with the samples {why}") for name, why in samples.items()),
        *(("feature", name, why) for name, why in features.items()),
    ]
