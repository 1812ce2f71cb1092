"""Which data to test: an example, the user's own files, or a simulation."""

import streamlit as st

from grip_core.ui.data_page import controls, panels, sources
from grip_core.ui.data_page.draft import drafts, load_draft
from grip_core.ui.data_page.status import show_problem, show_summary
from grip_core.ui.frame.shell import show_loaded_data, start_page
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal

WIDTHS = [1, 2.1]

heading = start_page("Data")
state = drafts()
with st.container():
    sources.follow_link(state)

origin, about = st.columns(WIDTHS, gap="medium")
with origin:
    picker = st.container()
    if state.kind != "simulation":
        sources.drop_zone(state)
    with picker:  # A drop changes what it shows.
        sources.source_picker(state)
draft = state.current
with about:
    sources.show_refusal(state)
    if state.kind == "example":
        sources.example_panel(state)
    elif state.kind == "files":
        sources.show_files(state)

status = st.container()
choices, results = st.columns([2, 3] if state.kind == "simulation" else WIDTHS, gap="medium")
if state.kind == "simulation":
    with choices:
        sources.simulation_panel(draft)

with status:
    is_loaded = load_draft(state)
    loaded = workspace().loaded
    show_loaded_data(heading)
    sources.update_link(draft)
    show_problem(draft)
    if is_loaded:
        show_summary(loaded, draft)
    else:
        st.caption(f"For now, the other pages go on using **{literal(loaded.dataset.name)}** as it was.")

if state.kind == "files":
    with about:
        controls.groups_table(draft)

with choices:
    if state.kind == "simulation":
        sources.show_link(draft)
    elif state.kind == "example" or "matrix" in draft.files:
        if draft.reading is not None:
            controls.outcome_controls(draft, draft.reading)
            controls.sets_controls(draft)
        controls.preparation_controls(draft)
        controls.correction_controls(draft)

if is_loaded:
    with results:
        panels.show_record(loaded)
        panels.show_plots(loaded.whole_design or loaded.dataset)
        panels.show_previews(loaded)
