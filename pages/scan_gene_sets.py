"""Which of many gene sets matter, each given all the other genes?"""

import streamlit as st

from grip_core.ui.controls.comparisons import tested_comparison_control
from grip_core.ui.controls.sets import sets_picker
from grip_core.ui.frame.shell import start_page
from grip_core.ui.frame.state import workspace
from grip_core.ui.scan_page import (
    SCANS,
    explain_scan,
    last_scan,
    scan_button,
    scan_controls,
    scan_example_unasked,
    show_invitation,
    show_scan,
)

start_page(
    "Scan gene sets",
    "This runs *Test a group* on every set. Use it for what *Explain* doesn't offer: another model, a null value β₀ "
    "other than 0, or the paper's own statistic. To learn which sets matter, start with *Explain*.",
)
tested_comparison_control()

if not workspace().loaded.sets:
    st.info("**A scan needs gene sets.** Choose a library, or add a file of your own.", icon=":material/playlist_add:")
    sets_picker(wide=True)
    st.page_link("pages/data.py", label="Go to the Data page", icon=":material/table_view:")
    explain_scan()
    st.stop()

answer, side = st.columns([5, 2], gap="medium")

with side.container(key="control_panel", gap="xsmall"):
    scan_controls()

with answer:
    scan_example_unasked()
    stored = last_scan()
    if stored is None or not stored.is_of_current_data:
        show_invitation()
    scan_button()
    SCANS.show()
    if stored is not None:
        show_scan(stored)
    explain_scan()
