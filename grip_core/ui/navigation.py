"""The frame round every page: the menu, the logo and the style sheet."""

import streamlit as st

from grip_core.resources import APP_ROOT, ASSETS
from grip_core.ui.warm_up import wait_for_warm_up

LANDING_PAGE = "test_a_group"

# A page's URL is its file's name, and is a promise to those who have shared it.
PAGES = {
    "Analyse": [
        (LANDING_PAGE, "Test a group", "science"),
        ("scan_gene_sets", "Scan gene sets", "format_list_numbered"),
        ("confidence_sets", "Confidence sets", "straighten"),
        ("can_i_trust_it", "Can I trust it?", "verified_user"),
        ("report", "Report", "description"),
    ],
    "Your data": [("data", "Data", "table_view")],
    "Explore the method": [
        ("size_and_power", "Size and power", "monitoring"),
        ("learn", "Learn", "school"),
    ],
}

_FRAMED = "page_is_framed"


def run_app() -> None:
    """Draw the frame, and run the page that the URL names."""
    page = _navigation()
    st.set_page_config(
        page_title=f"{page.title} · GRIP Explorer",
        page_icon=str(ASSETS / "icon.svg"),
        layout="wide",
        initial_sidebar_state=220,
    )
    st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"), size="large")
    st.html(ASSETS / "style.css")
    wait_for_warm_up()
    st.session_state[_FRAMED] = True
    page.run()


def ensure_framed() -> None:
    """Start again through app.py if Streamlit ran this page alone, as it does for a deep link on a cold server."""
    if not st.session_state.pop(_FRAMED, False):
        _navigation()
        st.rerun()


def _navigation() -> st.Page:
    sections = {
        section: [_page(*entry) for entry in entries if (APP_ROOT / "pages" / f"{entry[0]}.py").exists()]
        for section, entries in PAGES.items()
    }
    return st.navigation(sections, expanded=True)


def _page(name: str, title: str, icon: str) -> st.Page:
    path = APP_ROOT / "pages" / f"{name}.py"
    return st.Page(path, title=title, icon=f":material/{icon}:", default=name == LANDING_PAGE)
