"""Driving the app without a browser."""

from streamlit.testing.v1 import AppTest

from grip_core.resources import APP_ROOT


def open_app(page=None, workspace=None):
    """An AppTest that has run `page` (a file name in pages/, without .py), on the example or on `workspace`."""
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120)
    if workspace is not None:
        app.session_state["workspace"] = workspace
    app.run()
    if page is not None:
        app.switch_page(f"pages/{page}.py").run()
    assert not app.exception, [exception.value for exception in app.exception]
    return app
