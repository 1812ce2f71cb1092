"""Does one group of features matter, given all the others?"""

import streamlit as st

from grip_core.ui.controls.comparisons import tested_comparison_control
from grip_core.ui.controls.hypothesis import find_sets_to_suggest, group_controls, null_value_and_level_controls
from grip_core.ui.controls.method import folded_controls, slider_controls
from grip_core.ui.frame.shell import show_error, show_loaded_data, showing_errors, start_page
from grip_core.ui.frame.state import workspace
from grip_core.ui.group_page.details import show_diagnostics, show_features, show_model_panels
from grip_core.ui.group_page.from_explain import show_difference_from_explain
from grip_core.ui.group_page.link import follow_address, update_address
from grip_core.ui.group_page.result import result_or_reason, show_distribution, show_verdict
from grip_core.ui.group_page.toolbar import show_toolbar
from grip_core.ui.scan_page import show_place_in_scan

heading = start_page("Test a group", uses_data=False)
refusal = follow_address()
find_sets_to_suggest()
show_loaded_data(heading)
show_toolbar()
tested_comparison_control()
answer, side = st.columns([5, 2.8], gap="medium")

panel = side.container(key="control_panel", gap="xsmall")
with panel:
    group_controls()

with answer.container(key="answer", gap="xsmall"):
    # One container, however many messages come and go, lets the figure below be redrawn in place.
    with st.container(gap="xsmall"):
        if refusal:
            show_error(refusal)
        result = result_or_reason()
        if result is not None:
            show_verdict(result)
            show_place_in_scan()
            show_difference_from_explain()
    if result is not None:
        show_distribution(result)

# The sliders rest at values that the test finds, so they are drawn after it.
with panel:
    slider_controls()
    null_value_and_level_controls()
    folded_controls()
update_address()

if result is not None:
    with answer.container(key="details"), showing_errors():
        show_features(result)
        show_model_panels(result, workspace().settings)
        show_diagnostics(result)
