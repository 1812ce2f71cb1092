"""The row that goes between a design's comparisons, and adds the user's own."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from grip_core.errors import InputError
from grip_core.experiment.compare import ComparisonResults
from grip_core.experiment.comparison import Comparison, cell_name
from grip_core.experiment.design import Design
from grip_core.experiment.levels import level_amounts
from grip_core.ui.controls.comparisons import comparison_picker, open_comparison
from grip_core.ui.frame.state import page_key, workspace
from grip_core.ui.frame.text import literal

_KINDS = ("Two levels", "A trend", "Groups of cells")

Key = Callable[[str], str]


def comparison_row(results: ComparisonResults) -> None:
    """Two groups have only one comparison, and so no such row."""
    if len(results.design.cells) == 2:
        return
    current, listed = workspace().loaded.dataset.comparison, tuple(results)
    with st.container(horizontal=True, vertical_alignment="center"):
        if current is not None and len(listed) > 1:
            st.button("Overview", "to_overview", on_click=open_comparison, args=(None,), icon=":material/arrow_back:")
        comparison_picker([*listed, *results.offered], f"Overview of {len(listed)} comparisons" if listed[1:] else None)
        # A new key closes it once a comparison has been added.
        with st.popover("Add a comparison", icon=":material/add:", key=f"add_comparison_popover_{len(listed)}"):
            _add_controls(results)
        if current is None:
            st.caption("Click a column below to open that comparison.")
        elif current not in listed:
            st.button(
                "Add it to the overview",
                "keep_comparison",
                on_click=open_comparison,
                args=(current, (*listed, current)),
                type="tertiary",
            )
        elif len(listed) > 1:
            others = [one for one in listed if one != current]
            help_text = "Take this comparison out of the overview and the download."
            st.button("Remove it", "remove_comparison", help_text, open_comparison, (None, others), type="tertiary")


def _add_controls(results: ComparisonResults) -> None:
    design = results.design

    def key(name: str) -> str:
        return page_key(f"add_{name}") + f"{hash((design.variables, design.cells, *design.controls.values())):x}"

    amounts = [name for name in design.variables if len(level_amounts(design.levels[name])) > 2]
    kinds = [kind for kind in _KINDS if amounts or kind != "A trend"]
    with st.container(width=460):
        kind = st.segmented_control("What to compare", kinds, default=kinds[0], required=True, key=key("kind"))
        try:
            if kind == "Groups of cells":
                comparison = _weighted(design, key)
            else:
                usual = next(iter(results)).variable
                variables = sorted(amounts if kind == "A trend" else design.variables, key=lambda name: name != usual)
                comparison = _of_one_variable(design, variables, key, is_trend=kind == "A trend")
            design.sample_weights(comparison)
        except InputError as error:
            st.caption(literal(error))
            return
        st.markdown(f"**{literal(results.question(comparison))}**")
        listed = dict.fromkeys([*results, comparison])
        label = "Open it" if comparison in results else "Add it"
        st.button(label, "add_comparison", on_click=open_comparison, args=(comparison, listed), type="primary")


def _of_one_variable(design: Design, choices: list[str], key: Key, *, is_trend: bool) -> Comparison:
    variable, case, control = choices[0], None, None
    if len(choices) > 1:
        variable = st.selectbox("Variable", choices, key=key("trend" if is_trend else "variable"))
    if not is_trend:
        levels, (left, right) = design.levels[variable], st.columns(2, wrap=False)
        usual = levels.index(design.controls[variable])
        case = left.selectbox("This level", levels, int(usual == 0), key=key(f"case_{variable}"))
        control = right.selectbox("Against", levels, usual, key=key(f"control_{variable}"))
    within, versus = {}, {}
    for name in (other for other in design.variables if other != variable):
        levels, (left, right) = design.levels[name], st.columns(2, wrap=False)
        level = _level_or_none(left, f"Where {name} is", levels, "Any: average them", key(f"within_{name}"))
        if level is not None:
            within[name], others = level, [other for other in levels if other != level]
            label, unset = "Does that differ from", "Don't ask"
            if (other := _level_or_none(right, label, others, unset, key(f"versus_{name}_{level}"))) is not None:
                versus[name] = other
    return Comparison(variable, case, control, within, versus)


def _level_or_none(place: Any, label: str, levels: Any, unset: str, key: str) -> str | None:
    return place.selectbox(literal(label), levels, None, placeholder=unset, key=key)


def _weighted(design: Design, key: Key) -> Comparison:
    cells = {cell_name(cell): cell for cell in design.cells}
    first, second = (
        st.multiselect(label, list(cells), select_all=False, key=key(name))
        for label, name in (("The mean of", "first"), ("Against the mean of", "second"))
    )
    if not (first and second) or set(first) & set(second):
        raise InputError("Choose some cells for each side, and none for both.")
    weights = {cells[name]: 1 / len(first) for name in first} | {cells[name]: -1 / len(second) for name in second}
    return Comparison.weighted(weights)
