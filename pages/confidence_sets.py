"""How large is each feature's effect, or the group's?"""

import streamlit as st

from grip_core.ui.confidence_page import (
    as_request,
    find_or_wait,
    range_controls,
    request_controls,
    show_inversion,
    show_refusal,
)
from grip_core.ui.controls.comparisons import tested_comparison_control
from grip_core.ui.controls.hypothesis import find_sets_to_suggest, group_controls, level_control, show_suggestions
from grip_core.ui.controls.method import method_controls
from grip_core.ui.frame.shell import showing_errors, start_page
from grip_core.ui.frame.state import workspace

start_page("Confidence sets")
tested_comparison_control()
find_sets_to_suggest()
answer, side = st.columns([5, 2.2], gap="medium")

with side.container(key="control_panel", gap="xsmall"):
    group_controls()
    choices = request_controls()
    level_control()
    ends = range_controls()
    method_controls()

with answer, showing_errors():
    if show_refusal():
        st.stop()
    if not workspace().settings.has_group and workspace().settings.set_name is None:
        show_suggestions("**Choose a group** to see how large each feature's effect is, with its interval.")
    elif (request := as_request(*choices, ends)) and (inversion := find_or_wait(request)):
        show_inversion(inversion)
