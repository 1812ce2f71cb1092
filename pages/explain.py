"""Which pathways go up and down, and which genes can't be replaced?"""

import streamlit as st

from grip_core.ui.controls.sets import default_to_library
from grip_core.ui.explain_page.answer import show_answer
from grip_core.ui.explain_page.controls import control_row, follow_link, show_narrowing
from grip_core.ui.explain_page.one_set import show_open_set
from grip_core.ui.explain_page.state import explain_now
from grip_core.ui.explain_page.tables import show_all_genes, show_all_sets, show_background
from grip_core.ui.frame.shell import show_loaded_data, showing_errors, start_page

heading = start_page("Explain", uses_data=False)
with st.container():
    follow_link()
show_loaded_data(heading)
unmatched = default_to_library()
control_row()

stored = None
with st.container(key="progress"), showing_errors():
    show_narrowing()
    stored = explain_now()

if stored is not None:
    show_answer(stored, unmatched)
    with st.container():
        show_open_set(stored)
    show_all_genes(stored)
    show_all_sets(stored)
    show_background(stored.result)
