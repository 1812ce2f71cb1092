"""Which pathways go up and down, and which genes can't be replaced? For a design, in each of its comparisons."""

import streamlit as st

from grip_core.ui.controls.sets import default_to_library
from grip_core.ui.explain_page.answer import show_answer
from grip_core.ui.explain_page.comparisons import comparison_row
from grip_core.ui.explain_page.controls import control_row, follow_link, offer_download, show_narrowing
from grip_core.ui.explain_page.one_set import show_open_set
from grip_core.ui.explain_page.overview import show_overview
from grip_core.ui.explain_page.state import answer_now, current_comparisons
from grip_core.ui.explain_page.tables import show_all_genes, show_all_sets, show_background
from grip_core.ui.frame.shell import show_loaded_data, showing_errors, start_page
from grip_core.ui.frame.state import workspace

heading = start_page("Explain", uses_data=False)
with st.container(key="link_message"):
    follow_link()
show_loaded_data(heading)
unmatched = default_to_library()
controls = control_row()

bar, results, answer = st.container(key="comparison_bar"), None, None
with st.container(key="progress"), showing_errors():
    show_narrowing()
    results = current_comparisons()
    answer = answer_now(results)

if results is not None:
    with bar:
        comparison_row(results)
if answer is not None:
    show_answer(answer, unmatched)
    with st.container():
        show_open_set(answer)
    show_all_genes(answer)
    show_all_sets(answer)
    show_background(answer.steps.result if answer.steps else answer.found, answer.steps is not None)
elif results is not None and workspace().loaded.dataset.comparison is None:
    show_overview(results, unmatched)
    show_background(next(iter(results.values())), has_steps=False)
if answer is not None or results is not None:
    with controls:
        offer_download(results)
