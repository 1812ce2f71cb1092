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
        comparison_picker(listed, f"All {len(listed)} comparisons")
        # A new key closes it once a comparison has been added.
        with st.popover("Add a comparison", icon=":material/add:", key=f"add_comparison_popover_{len(listed)}"):
            _add_controls(results)
        if current in listed and len(listed) > 1:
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
                comparison = _of_one_variable(design, amounts if kind == "A trend" else None, key)
            design.sample_weights(comparison)
        except InputError as error:
            st.caption(literal(error))
            return
        st.markdown(f"**{literal(results.question(comparison))}**")
        listed = dict.fromkeys([*results, comparison])
        label = "Open it" if comparison in results else "Add it"
        st.button(label, "add_comparison", on_click=open_comparison, args=(comparison, listed), type="primary")


def _of_one_variable(design: Design, amounts: list[str] | None, key: Key) -> Comparison:
    """A trend if `amounts` are the variables to choose from, and otherwise a difference."""
    choices, case, control = amounts or list(design.variables), None, None
    variable = choices[0]
    if len(choices) > 1:
        variable = st.selectbox("Variable", choices, key=key("trend" if amounts else "variable"))
    if amounts is None:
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
