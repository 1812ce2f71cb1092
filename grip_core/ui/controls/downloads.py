"""The buttons that save an analysis as a whole. A file is made only when it is asked for."""

from functools import partial

import streamlit as st

from grip_core.report.bundle import FOLDER, zip_bytes
from grip_core.report.findings import Findings


def everything_button(findings: Findings) -> None:
    st.download_button(
        "Download everything",
        partial(zip_bytes, findings),
        f"{FOLDER}.zip",
        "application/zip",
        key="download_everything",
        help="The report, every table, the prepared matrix, the methods, the settings and the script.",
        icon=":material/folder_zip:",
        on_click="ignore",
        type="primary",
    )
