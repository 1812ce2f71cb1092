"""Figures and tables on a page, each with its download."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from grip_core.report import csv_bytes


def show_figure(figure: go.Figure, name: str, **options: Any) -> Any:
    """Draw a figure, with a button that saves it under `name` (assets/save_figure.js), which is unique on the page.

    `options` (`on_select`, `selection_mode`, `alt`, `key`) go to `st.plotly_chart`, whose value is returned.
    """
    config = {
        "displaylogo": False,
        "displayModeBar": True,
        # Named one by one, so that a button which sends the figure to a hosted service can never appear.
        "modeBarButtons": [["toImage", "resetScale2d"]],
        "toImageButtonOptions": {"format": "svg", "filename": name},
    }
    options.setdefault("key", f"figure_{name}")
    # Streamlit keeps the old figure below the new one until the page has run; style.css hides it in this container.
    return st.container(key=f"one_plot_{name}").plotly_chart(figure, width="stretch", config=config, **options)


def download_table(frame: pd.DataFrame, name: str, *, label: str = "Download the table", index: bool = True) -> None:
    """A button that saves `frame` as `name`.csv. The file is written only when it is asked for."""
    st.download_button(
        label,
        lambda: csv_bytes(frame, index=index),
        file_name=f"{name}.csv",
        mime="text/csv",
        key=f"download_{name}",
        icon=":material/download:",
        on_click="ignore",
    )
