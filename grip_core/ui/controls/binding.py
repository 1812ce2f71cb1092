"""Widgets that show the app's state, and the one rule for what counts as an edit of it.

With each action, a browser sends the value of every widget that it knows. A slow browser or a closed popover may not
have heard of a value that the app has set, and its old value would pass for an edit. So the app never changes a
widget's value: it replaces the widget with another, under a new key. An edit is then a value that differs from the
last one of that very widget. Streamlit's `on_change` can't be trusted to say so: it also fires for a widget that has
left the page.
"""

import math
import secrets
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from grip_core.analysis import Settings
from grip_core.errors import InputError
from grip_core.options import Names, Option, options_of
from grip_core.ui.frame.state import page_key, workspace
from grip_core.ui.frame.text import literal

_LARGEST_EXACT_IN_A_BROWSER = 2**53 - 1


@dataclass
class _Widget:
    key: str
    value: Any  # what it was made with, or the last edit that was passed on
    about: Hashable = None


def bind(name: str, value: Any, apply: Callable[[Any], None], *, clearable: bool = False) -> dict[str, Any]:
    """Keywords for a widget that shows `value`, and passes the user's edits to `apply`. `name` is the page's own.

    Give the widget `value` as its default too. Only one whose default is None can be emptied: that is `clearable`.
    """
    state, widget = st.session_state, _on_show(name)
    if widget is not None and state[widget.key] != widget.value:  # The user's next action cut the callback short.
        _pass_on(widget, apply)
        st.rerun()
    if widget is None or widget.value != value:
        widget = _replace_widget(name, value)
    if clearable and value is not None:
        state[widget.key] = value
    return {"key": widget.key, "on_change": _pass_on, "args": (widget, apply)}


def bind_table(name: str, about: Hashable, apply: Callable[[dict[int, dict[str, Any]]], None]) -> dict[str, Any]:
    """Keywords for a `data_editor` that passes its edited rows to `apply`. It starts afresh when `about` changes."""
    widget = _on_show(name)
    if widget is None or widget.about != about:
        widget = _replace_widget(name, {"edited_rows": {}, "added_rows": [], "deleted_rows": []}, about)
    return {"key": widget.key, "on_change": _pass_on, "args": (widget, lambda edits: apply(edits["edited_rows"]))}


def entered(name: str, default: Any) -> Any:
    """What a bound widget holds, where that says more than the state: text as it was typed, or half of a pair."""
    return default if (widget := _on_show(name)) is None else widget.value


def _on_show(name: str) -> _Widget | None:
    widget = st.session_state.get(page_key(f"bound_{name}"))
    return widget if widget is not None and widget.key in st.session_state else None


def _replace_widget(name: str, value: Any, about: Hashable = None) -> _Widget:
    # The key is random, since a browser that reconnects also sends the widgets of its earlier session.
    widget = st.session_state[page_key(f"bound_{name}")] = _Widget(f"{name}--{secrets.token_hex(4)}", value, about)
    return widget


def _pass_on(widget: _Widget, apply: Callable[[Any], None]) -> None:
    if (edit := st.session_state.get(widget.key, widget.value)) == widget.value:
        return
    try:
        apply(edit)
    except InputError as error:
        st.toast(literal(error), icon=":material/error:")
    widget.value = edit


def option_widget(
    option: Option,
    value: Any,
    apply: Callable[[Any], None],
    key: str | None = None,
    offered: Iterable[Any] | None = None,
    **own: Any,
) -> None:
    """The widget that suits a declared option. It shows `value`, and passes edits to `apply`.

    `offered` are the values to choose from, where they depend on the data. `own` are the widget's own keywords.
    """
    key, can_be_empty = key or option.name, option.default is None
    value = list(value) if option.kind == Names else value
    own = {"help": option.full_help, **own, **bind(key, value, apply, clearable=can_be_empty)}
    start = None if can_be_empty else value
    if option.kind == Names:
        own = {"placeholder": option.unset, "accept_new_options": True, "select_all": False, **own}
        st.multiselect(option.label, list(dict.fromkeys([*(offered or ()), *value])), value, **own)
    elif option.choices or offered is not None:
        listed = list(dict.fromkeys([*(offered or option.choices), *([] if value is None else [value])]))
        own = {"placeholder": option.unset, "format_func": option.shown, **own}
        st.selectbox(option.label, listed, None if start is None else listed.index(start), **own)
    elif option.kind is bool:
        st.toggle(option.label, bool(value), **own)
    elif option.kind is str:
        st.text_input(option.label, start, placeholder=option.unset, **own)
    elif (option.least, option.most, can_be_empty) == (0, 1, False):
        st.slider(option.label, 0.0, 1.0, value, 0.05, format="percent", **own)
    else:
        own = {"placeholder": option.unset, "format": "%g" if option.kind is float else None, **own}
        st.number_input(option.label, *_range(option, value), start, option.step or option.kind(1), **own)


def _range(option: Option, value: float | None) -> tuple[float | None, float | None]:
    """The usual range, widened to take in a value that came from elsewhere. The option checks its own range."""
    low, high = option.usual or (option.least, None)
    shown = [] if value is None else [value]
    return (
        None if low is None else option.kind(min([low, *shown])),
        None if high is None else option.kind(max([high, *shown])),
    )


def option_buttons(
    option: Option, value: str, apply: Callable[[Any], None], key: str | None = None, **own: Any
) -> None:
    """`option_widget`, for a few choices that should all be in sight."""
    own = {"help": option.full_help, "width": "stretch", **own, **bind(key or option.name, value, apply)}
    st.segmented_control(option.label, option.choices, default=value, required=True, format_func=option.shown, **own)


def setting_control(name: str, widget: Callable[..., None] = option_widget) -> None:
    """The widget for a field of the settings, with a way back to its default unless that is in sight."""
    option, value = options_of(Settings)[name], getattr(workspace().settings, name)
    if isinstance(value, int) and abs(value) > _LARGEST_EXACT_IN_A_BROWSER:
        st.caption(f"{option.label}: {value}")
    else:
        widget(option, value, lambda new: change_settings(**{name: new}))
    if value != option.default and widget is option_widget:
        reset_button(name, option.shown(option.default), lambda: change_settings(**{name: option.default}))


def typed_numbers(text: str, subject: str, example: str) -> tuple[float, ...]:
    try:
        numbers = tuple(float(part) for part in text.replace("−", "-").split(",") if part.strip())
    except ValueError:
        numbers = (math.nan,)
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{subject} takes numbers separated by commas, such as {example}.")
    return numbers


def change_settings(**fields: Any) -> None:
    space = workspace()
    space.settings = replace(space.settings, **fields)


def change_tuning(**fields: Any) -> None:
    change_settings(tuning=replace(workspace().settings.tuning, **fields))


def reset_button(name: str, shown_default: str, on_click: Callable[[], None]) -> None:
    st.button(f"Reset to {shown_default}", f"reset_{name}", on_click=on_click, type="tertiary", icon=":material/undo:")
