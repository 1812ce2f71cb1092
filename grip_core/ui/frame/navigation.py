"""The frame round every page: the menu, the style sheet, the visitor's earlier work and running jobs.

This module imports nothing heavy until the warm-up is over, so that a page can say that it is waiting.
"""

import streamlit as st

from grip_core.resources import APP_ROOT, ASSETS
from grip_core.ui.frame.server import begin_warm_up, warmed_up

LANDING_PAGE = "test_a_group"

# In the order of the work. A page's URL is its file's name, and is a promise to those who have shared it.
PAGES = {
    "From data to report": {"data": "Data", "samples": "Samples", "explain": "Explain", "report": "Report"},
    "Look closer": {
        LANDING_PAGE: "Test a group",
        "scan_gene_sets": "Scan gene sets",
        "confidence_sets": "Confidence sets",
        "can_i_trust_it": "Can I trust it?",
    },
    "Explore the method": {"learn": "Learn", "size_and_power": "Size and power"},
}

_FRAMED = "page_is_framed"
_VISITS = "page_visits"


def run_app() -> None:
    """Draw the frame, and run the page that the URL names."""
    page = _navigation()
    st.set_page_config(page_title=f"{page.title} · GRIP Explorer")
    st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"), size="large")
    st.html(ASSETS / "style.css")
    script = "".join((ASSETS / name).read_text(encoding="utf-8") for name in ("page.js", "save_figure.js"))
    st.container(key="script_page").html(f"<script>{script}</script>", unsafe_allow_javascript=True)
    _wait_for_warm_up()
    _show_own_work(LANDING_PAGE if page.url_path == "" else page.url_path)
    visits = st.session_state.setdefault(_VISITS, {})
    if visits.get(page.title) != visit_number():
        visits[page.title] = visit_number() + 1
    st.session_state[_FRAMED] = True
    page.run()


def _wait_for_warm_up() -> None:
    """Hold the page, with a message, until the core is loaded and compiled."""
    begin_warm_up()
    # Made on every run, so that the page below keeps its place and the browser needn't rebuild it.
    place = st.empty()
    if warmed_up.is_set():
        return
    with place.container():
        message = "Getting ready. The very first start also compiles the solver, which can take half a minute."
        st.info(message, icon=":material/hourglass_top:")
        _preload_plotly()
        warmed_up.wait()
    place.empty()


def _preload_plotly() -> None:
    """A hidden figure has the browser load Plotly, which takes it a second, while the server loads the core."""
    import pandas  # noqa: F401  # Plotly would use a pandas that the warm-up has only half imported; this waits.

    figure = {"data": [{"type": "bar", "y": [1]}], "layout": {"height": 10, "template": {"layout": {}}}}
    st.container(key="preload").plotly_chart(figure, config={"staticPlot": True})


def _show_own_work(page: str) -> None:
    from grip_core.ui.frame.jobs import show_jobs_elsewhere
    from grip_core.ui.frame.state import workspace
    from grip_core.ui.frame.visitors import forget_control, recognise_visitor

    with st.container(key="own_work"):
        recognise_visitor()
        show_jobs_elsewhere(page)
    with st.sidebar:
        forget_control()
    if notice := workspace().notice:
        st.toast(notice, icon=":material/history:", duration="long")
        workspace().notice = None


def ensure_framed() -> None:
    """Start again through app.py if Streamlit ran this page alone, as it does for a deep link on a cold server."""
    if not st.session_state.pop(_FRAMED, False):
        _navigation()
        st.rerun()


def visit_number() -> int:
    """Counts the session's changes of page, so that a page can do something once on each arrival."""
    return max(st.session_state.get(_VISITS, {}).values(), default=0)


def last_visit(title: str) -> int:
    """The `visit_number` of the last visit to this page; 0 if there was none."""
    return st.session_state.get(_VISITS, {}).get(title, 0)


def _navigation() -> st.Page:
    # First, because the sidebar takes its width when the menu arrives.
    st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=220)
    sections = {section: [_page(*entry) for entry in titles.items()] for section, titles in PAGES.items()}
    # Streamlit serves the landing page at / alone.
    sections["Look closer"].append(st.Page(_go_to_landing_page, url_path=LANDING_PAGE, visibility="hidden"))
    return st.navigation(sections, expanded=True)


def _page(name: str, title: str) -> st.Page:
    # No icon: Streamlit would make it the tab's icon too, and fetch that from Google.
    is_landing = name == LANDING_PAGE
    path = APP_ROOT / "pages" / f"{name}.py"
    return st.Page(path, title=title, url_path="landing" if is_landing else name, default=is_landing)


def _go_to_landing_page() -> None:
    st.switch_page(f"pages/{LANDING_PAGE}.py", query_params=st.query_params.to_dict())
