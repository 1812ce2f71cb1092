"""The design on the Data page: its variables, the grid of its cells, and each variable's control."""

from functools import partial
from html import escape

import streamlit as st

from grip_core.data import Dataset
from grip_core.errors import InputError
from grip_core.experiment.design import Design
from grip_core.ui.controls.binding import bind
from grip_core.ui.data_page.controls import pick_design
from grip_core.ui.data_page.draft import Draft
from grip_core.ui.frame.shell import show_error
from grip_core.ui.frame.text import literal

_MOST_CELLS = 60


def describe_design(draft: Draft) -> str:
    design = draft.source.options.design
    names = " × ".join(f"**{literal(name)}**" for name in design)
    if design != draft.proposal.get("design"):
        return f"The design is {names}."
    return f"{'The sheet suggests' if 'samples' in draft.files else 'The files suggest'} the design {names}."


def show_design(draft: Draft, dataset: Dataset) -> bool:
    """Returns whether the design can be fitted."""
    try:
        design = dataset.model_design(dict(draft.source.controls))
    except InputError as error:
        show_error(error)
        pick_design(draft)
        return False
    with st.container(horizontal=True, gap="medium", key="design"):
        if len(design.cells) <= _MOST_CELLS:
            st.html(cell_grid(design), width="content")
        with st.container(width=300):
            pick_design(draft)
        for name, control in design.controls.items():
            st.selectbox(
                literal(f"Control of {name}") + (" (a guess)" if name in design.guessed else ""),
                design.levels[name],
                design.levels[name].index(control),
                help="The other levels are compared with it.",
                width=170,
                **bind(f"data_control_{name}", control, partial(draft.choose_control, name)),
            )
    return True


def cell_grid(design: Design) -> str:
    """An HTML table of the number of samples in each cell. The variable with most levels goes across."""
    across = max(reversed(design.variables), key=lambda name: len(design.levels[name]))
    others = [name for name in design.variables if name != across]
    cells = [dict(zip(design.variables, cell, strict=True)) for cell in design.cells]
    sizes = {
        (tuple(cell[name] for name in others), cell[across]): size
        for cell, size in zip(cells, design.membership.sum(), strict=True)
    }

    def heading(name: str, level: str) -> str:
        return f"<th>{escape(level)}{' <small>control</small>' if level == design.controls[name] else ''}</th>"

    corner = f"<td colspan={max(len(others), 1)}><small>Samples</small></td>"
    rows = [corner + "".join(heading(across, level) for level in design.levels[across])]
    for place in dict.fromkeys(place for place, _ in sizes):
        counts = "".join(f"<td>{sizes.get((place, level), '–')}</td>" for level in design.levels[across])
        rows.append(("".join(map(heading, others, place)) or "<th></th>") + counts)
    return f"<table class='cell-grid'>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
