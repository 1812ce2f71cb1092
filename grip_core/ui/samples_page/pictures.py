"""The samples in pictures. Only the open tab's are made."""

import streamlit as st

from grip_core.experiment.checks import SampleCheck
from grip_core.plots import samples as plots
from grip_core.ui.controls.binding import bind
from grip_core.ui.frame.charts import download_table, show_figure
from grip_core.ui.frame.state import workspace

_MOST_SHAPES = 9


def show_pictures(check: SampleCheck) -> None:
    views = {"Components": _components, "Correlations": _correlations, "Depth and distribution": _distributions}
    for tab, show in zip(st.tabs(list(views), key="samples_view", on_change="rerun"), views.values(), strict=True):
        if tab.open:
            with tab:
                show(check)


def _choose(label: str, name: str, offered: list[str | None], default: str | None, unset: str = "") -> str | None:
    """A choice that outlasts a remedy, and gives way to the default when other data don't offer it."""
    chosen = workspace().results.setdefault("samples_page", {})
    value = chosen[name] if chosen.get(name, "") in offered else default
    place = offered.index(value)
    edit = bind(name, value or "", lambda new: chosen.update({name: new or None}))
    st.selectbox(label, [one or "" for one in offered], place, format_func=lambda one: one or unset, **edit)
    return value


def _components(check: SampleCheck) -> None:
    counts, components = check.samples.nunique(), list(check.components.columns)
    variables = list(counts.index[counts > 1])
    few = [name for name in variables if counts[name] <= _MOST_SHAPES]
    design: list[str | None] = [*check.design, None, None]
    first, second = design[:2]
    if first not in variables:
        first = None if check.design or check.associations.empty else (check.associations @ check.explained).idxmax()
    places = st.columns([3, 3, 2, 2, 3], vertical_alignment="bottom")
    with places[0]:
        colour = _choose(
            "Colour", "colour", [None, *variables], first, "The design's groups" if check.design else "None"
        )
    with places[1]:
        shape = _choose("Shape", "shape", [None, *few], second if second in few else None, "None")
    with places[2]:
        across = _choose("Across", "across", components, "PC1")
    with places[3]:
        up = _choose("Up", "up", components, "PC2")
    chosen = workspace().results["samples_page"]
    named = chosen.get("named", len(check.samples) <= plots.MOST_NAMED)
    with places[4]:
        st.toggle("Name the samples", named, **bind("named", named, lambda new: chosen.update(named=new)))
    left, right = st.columns([3, 2], gap="medium")
    with left:
        figure = plots.sample_components_figure(check, colour, shape, (str(across), str(up)), named)
        show_figure(figure, "sample-components")
        st.caption(
            "The principal components are the directions in which the most variable features vary most. Samples that "
            "lie close together are alike."
        )
    with right:
        if len(check.associations):
            st.markdown("**Which variables each component follows**")
            show_figure(plots.associations_figure(check), "components-and-variables")
            st.caption("Each cell is the share of the component that the variable explains, beyond chance.")
        download_table(check.components.rename_axis("sample"), "sample-components", label="Download the components")


def _correlations(check: SampleCheck) -> None:
    show_figure(plots.sample_correlations_figure(check), "sample-correlations")
    words = "Each feature's mean is taken off first, so samples of different groups correlate negatively."
    if len(check.samples) > plots.MOST_CORRELATED:
        words += f" Shown are {plots.MOST_CORRELATED} of the samples, with the suspects among them."
    st.caption(f"Alike samples stand side by side, and replicates should form a block. {words}")


def _distributions(check: SampleCheck) -> None:
    if check.depths is not None:
        show_figure(plots.depth_figure(check), "sample-depths")
        st.caption("The depth is a sample's total before the logarithm, which for counts is its reads, scaled by TMM.")
    show_figure(plots.distribution_figure(check), "sample-distributions")
    st.caption(
        "Each box holds the middle half of a sample's prepared values, and its whiskers nine tenths. A box that "
        "stands apart may be a failed sample."
    )
