"""GRIP Explorer. `grip` starts it; so does `streamlit run app.py`."""

from grip_core.ui.navigation import run_app

run_app()
