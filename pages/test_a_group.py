import streamlit as st

from grip_core.ui.shell import showing_errors, start_page
from grip_core.ui.state import current_result

start_page("Test a group")
with showing_errors():
    st.markdown(current_result().verdict)
