"""Driving the app without a browser."""

from streamlit.testing.v1 import AppTest
from streamlit.testing.v1.element_tree import WidgetList

from grip_core.resources import APP_ROOT


def _find_by_name(widgets, key):
    """The key of a bound or a kept widget is its name, two hyphens and a suffix. Tests give the name alone."""
    for widget in widgets:
        if key in (widget.key, (widget.key or "").rpartition("--")[0]):
            return widget
    raise KeyError(key)


WidgetList.__call__ = _find_by_name


def open_app(page=None, workspace=None, unfold=("bounds", "factors", "model", "bootstrap", "dependence"), query=None):
    """An AppTest that has run `page` (a file name in pages/, without .py), on the example or on `workspace`.

    The folded sections named in `unfold` are open, since AppTest can't click one.
    """
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120)
    app.query_params.update(query or {})
    if workspace is not None:
        app.session_state["workspace"] = workspace
    _run_unfolded(app, unfold)
    if page is not None:
        _run_unfolded(app.switch_page(f"pages/{page}.py"), unfold)
    assert not app.exception, [exception.value for exception in app.exception]
    return app


def latest_job(app, name):
    """The job of this kind that was started last, or None."""
    return next(
        (jobs[-1] for kind, jobs in app.session_state["workspace"].jobs.items() if kind.name == name and jobs), None
    )


def _run_unfolded(app, sections):
    for name in sections:
        app.session_state[f"{name}_section"] = True
    app.run()
