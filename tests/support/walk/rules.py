"""What a screen may and may not do after an action. No rule names a control, so new controls are held to them too."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qsl

from grip_core import InputError
from grip_core.analysis import run_test
from grip_core.ui.frame.state import example
from grip_core.ui.group_page.link import from_query

# Choosing a scenario, an example or a preset brings its own settings, and so may a button or a click on a result.
_BRING_SETTINGS = ("choice", "menu", "list", "button", "link", "plot", "table", "files")
_SCAN_OPENS_A_SET = ("Scan gene sets", "Test a group")
_UNSET = ("", "Auto")


@dataclass(frozen=True)
class Control:
    name: str
    kind: str
    value: str | None = None
    options: tuple[str, ...] = ()
    usable: bool = True
    primary: bool = False


@dataclass(frozen=True)
class Screen:
    """As screen.js reads it."""

    page: str
    controls: tuple[Control, ...] = ()
    results: tuple[str, ...] = ()
    data: str = ""
    address: str = ""
    answers: str = ""
    messages: tuple[str, ...] = ()
    has_popover: bool = False
    is_working: bool = False
    is_drawn: bool = True

    @property
    def values(self):
        return {control.name: control.value for control in self.controls if control.value is not None}


def changes(before, after):
    then, now = before.values, after.values
    return {name: (then[name], now[name]) for name in then if name in now and then[name] != now[name]}


def after_looking(before, after):
    """Opening a section, a download, or a visit to another page changes nothing."""
    if after.page != before.page:
        yield f"the app went from {before.page} to {after.page} by itself"
    elif not before.is_working:
        for name, (old, new) in changes(before, after).items():
            yield f"{name} went from {old!r} to {new!r} untouched"
        yield from _same_results(before, after)


def after_editing(before, after, control, wanted, opening):
    """`wanted` is the value that `control` was given, if known, and `opening` has each control's first value."""
    if after.page != before.page:
        opens_a_set = control.kind in ("plot", "table") and (before.page, after.page) == _SCAN_OPENS_A_SET
        if control.kind not in ("button", "link") and not opens_a_set:
            yield f"the app went from {before.page} to {after.page} by itself"
        return
    if wanted is not None and after.values.get(control.name, wanted) != wanted and not after.messages:
        yield f"{control.name} was set to {wanted!r}, but shows {after.values[control.name]!r}"
    for name, (old, new) in changes(before, after).items():
        is_reset = new in (*_UNSET, opening.get(name))
        is_now_by_hand = old == "Auto" and control.kind != "button"
        if name != control.name and not is_reset and (is_now_by_hand or control.kind not in _BRING_SETTINGS):
            yield f"{name} went from {old!r} to {new!r} untouched"


def after_hurrying(before, once, after, control, opening):
    """Pressing again quickly, or going quickly to another value and back, moves nothing that doing it `once` didn't."""
    if after.page != once.page:
        if control.kind != "button":
            yield f"the app went from {once.page} to {after.page} by itself"
        return
    moved = changes(once, after)
    for name, (old, new) in moved.items():
        if name == control.name and not after.messages:
            yield f"{name} was left at {old!r}, but shows {new!r}"
        elif name not in changes(before, once) and new not in (*_UNSET, opening.get(name)):
            yield f"{name} went from {old!r} to {new!r} untouched"
    if not moved and control.kind != "button" and (once.data, once.address) == (after.data, after.address):
        yield from _same_results(once, after)


def _same_results(before, after):
    if before.results and after.results and not (before.is_working or after.is_working):
        shared = min(len(before.results), len(after.results))  # a section that opens adds its own
        if len(set(before.results) & set(after.results)) < min(shared, len(set(before.results))):
            yield f"the same settings gave {before.results}, and then {after.results}"


def on_any_screen(screen, studies):
    """`studies` gives, by its number of features, how the names of each uploaded study's genes begin."""
    yield from (message for message in screen.messages if "unexpected error" in message)
    for features, prefix in studies.items():
        if prefix in screen.answers and f"× {features} features" not in screen.data:
            yield f"a result about the genes {prefix}… stands under “{screen.data}”"
    if screen.page == "Test a group" and not any(f"× {features} features" in screen.data for features in studies):
        yield from _agrees_with_python(screen)


def _agrees_with_python(screen):
    """The address names the data and settings, so Python can work out the statistic afresh."""
    shown = re.search(r"Statistic(-?\d+\.\d{3})", " ".join(screen.results))
    if shown is None or (not screen.address and "Leukaemia" not in screen.data):
        return
    try:
        loaded, settings = from_query(dict(parse_qsl(screen.address[1:]))) or (example(), example().suggested)
    except InputError as error:
        yield f"the page's own address, {screen.address}, can't be opened: {error}"
        return
    if (expected := f"{run_test(loaded.dataset, settings).statistic:.3f}") != shown[1]:
        yield f"the statistic is {shown[1]}, but the settings in the address, {screen.address!r}, give {expected}"
