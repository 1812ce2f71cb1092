"""The way to the Samples page, from beside a warning about the samples."""

import streamlit as st

from grip_core.data import PreparedData
from grip_core.resources import APP_ROOT


def link_to_evidence(data: PreparedData) -> None:
    if data.check is not None and data.check.warnings:
        label = "See the evidence about the samples, and the remedies"
        st.page_link(APP_ROOT / "pages" / "samples.py", label=label, icon=":material/troubleshoot:")
