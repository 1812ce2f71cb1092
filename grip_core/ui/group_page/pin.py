"""A result kept on the plot, so that the next is drawn over it."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import streamlit as st

from grip_core.analysis import Settings, Source
from grip_core.inference import GripResult
from grip_core.options import options_of
from grip_core.options.tuning import Tuning
from grip_core.ui.frame.state import workspace

_PIN = "pin"
_LABELS = {name: option.label for name, option in (options_of(Settings) | options_of(Tuning)).items()}
_LABELS |= {"beta0": "β₀", "alpha": "α", "scheme": "Draws", "draws": "Number of draws"}
_UNSET = {"big_block": 1, "small_block": 0, "time_column": "none", "cluster_column": "none"}


@dataclass(frozen=True)
class Pin:
    result: GripResult
    settings: Settings
    source: Source


def current_pin() -> Pin | None:
    return workspace().results.get(_PIN)


def pin_buttons(result: GripResult) -> None:
    space, pin = workspace(), current_pin()
    here = Pin(result, space.settings, space.loaded.source)
    if pin is None or any(changes_since(pin)):
        st.button(
            "Pin this result",
            "pin",
            help="Keeps it on the plot, so that you see what your next change does.",
            on_click=space.results.__setitem__,
            args=(_PIN, here),
            icon=":material/keep:",
            type="tertiary",
        )
    if pin is not None:
        st.button("Unpin", "unpin", on_click=unpin, icon=":material/keep_off:", type="tertiary")


def unpin() -> None:
    workspace().results.pop(_PIN, None)


def describe_pin(pin: Pin) -> str:
    if changes := list(changes_since(pin)):
        changed = f"Changed since the pin: {'; '.join(changes)}."
        if pin.settings.statistic != workspace().settings.statistic:
            return f"{changed} It had p = {pin.result.pvalue:.2g}, and its statistic doesn't fit on this axis."
        return changed
    return "Pinned. Move a slider, or change the group or the data, and the new result is drawn over this one."


def changes_since(pin: Pin) -> Iterator[str]:
    space = workspace()
    then, now = _values(pin.settings), _values(space.settings)
    if pin.source != space.loaded.source:
        yield "the data"
        del then["beta0"]  # A simulation brings its own.
    if pin.settings.global_null != space.settings.global_null or pin.settings.group != space.settings.group:
        yield "the group"
    for name, value in then.items():
        if value != now[name]:
            label, before, after = _LABELS.get(name, name.replace("_", " ")), _shown(value), _shown(now[name])
            # Two values can differ beyond the digits shown, or in one feature's entry.
            yield label[0].lower() + label[1:] + (f" from {before} to {after}" if before != after else "")


def _values(settings: Settings) -> dict[str, Any]:
    values = {field.name: getattr(part, field.name) for part in (settings, settings.tuning) for field in fields(part)}
    values |= {"model": settings.model.name, "model_options": dict(settings.model.options)}
    values |= {name: meaning for name, meaning in _UNSET.items() if values[name] is None}
    return {name: value for name, value in values.items() if name not in ("group", "set_name", "global_null", "tuning")}


def _shown(value: Any) -> str:
    if value is None:
        return "automatic"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, dict):
        return ", ".join(f"{option} {setting}" for option, setting in value.items()) or "the usual"
    if isinstance(value, tuple):
        return "one for each feature"
    return f"{value:zg}" if isinstance(value, float) else str(value)
