"""What counts as an edit, and whose a key is."""

import pytest
from streamlit.proto.WidgetStates_pb2 import WidgetStates

from tests.support.app import AppTest


def page():
    import streamlit as st

    from grip_core.errors import InputError
    from grip_core.ui.controls.binding import bind
    from grip_core.ui.frame.state import PAGE, kept

    state = st.session_state
    state[PAGE] = state.get("title", "First")
    edits, value = state.setdefault("edits", []), state.setdefault("value", 1)

    def apply(new):
        if state.pop("interrupt", False):
            st.rerun()  # as the user's next action does
        if new == 9:
            raise InputError("Not nine.")
        edits.append(new)
        state["value"] = new

    st.slider("Value", 0, 9, value, **bind("value", value, apply))
    st.button("Add one", "add", on_click=lambda: state.update(value=state["value"] + 1))
    st.text_input("Note", **kept("note"))


@pytest.fixture
def app():
    return AppTest.from_function(page, default_timeout=30).run()


def test_a_browser_that_lags_behind_the_app_makes_no_edit(app):
    app.button("add").click()
    lagging = WidgetStates()
    lagging.CopyFrom(app._tree.get_widget_states())
    for _ in range(3):
        app._run(lagging)
    assert (app.slider("value").value, app.session_state["edits"]) == (4, [])


def test_the_user_can_go_back_to_a_value_that_the_app_has_replaced(app):
    app.slider("value").set_value(5).run()
    app.button("add").click().run()
    app.slider("value").set_value(5).run()
    assert app.session_state["edits"] == [5, 5]


def test_an_edit_leaves_its_widget_in_place_and_a_refused_one_is_taken_back(app):
    key = app.slider("value").key
    assert app.slider("value").set_value(5).run().slider("value").key == key
    app.slider("value").set_value(9).run()
    assert (app.slider("value").value, app.toast[0].value) == (5, "Not nine.")


def test_an_edit_whose_callback_was_cut_short_is_not_lost(app):
    app.session_state["interrupt"] = True
    app.slider("value").set_value(5).run()
    assert (app.slider("value").value, app.session_state["edits"]) == (5, [5])


def test_two_pages_can_use_one_name(app):
    app.text_input("note").set_value("of the first").run()
    app.session_state["title"] = "Second"
    assert app.run().text_input("note").value == ""
    app.session_state["title"] = "First"
    assert app.run().text_input("note").value == "of the first"
