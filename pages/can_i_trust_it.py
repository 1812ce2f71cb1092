import streamlit as st

from grip_core.ui.controls.comparisons import tested_comparison_control
from grip_core.ui.frame.shell import showing_errors, start_page
from grip_core.ui.trust_page import CHECKS, choose_subject, run_controls, show_details, show_preview, show_verdict

start_page("Can I trust it?")
tested_comparison_control()

with showing_errors():
    if (subject := choose_subject()) is not None:
        check = CHECKS.result(subject)
        with st.container():
            if check is not None:
                show_verdict(check)
        show_time = run_controls(subject, again=check is not None)
        if check is None:
            show_preview(subject)
        else:
            show_details(check)
        show_time()
