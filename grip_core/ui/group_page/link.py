"""The page's address: an example or a simulation, with its settings, as the query of a URL.

A simulation is spelt as on the Data page. Whatever else differs from the usual goes under its path in the settings
file: `?scenario=model-1&seed=7&test.tuning.eta_gamma=0.3`. `test.` stands for its "settings", and `data.` for "source".
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from grip_core.analysis import Analysis, Loaded, Settings, Source, load, test_options
from grip_core.errors import InputError
from grip_core.inference import Tuning
from grip_core.options.settings import MOST_USUAL_DRAWS
from grip_core.ui.data_page import link as simulation_link
from grip_core.ui.frame.navigation import visit_number
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal
from grip_core.ui.group_page.pin import unpin
from grip_core.ui.group_page.toolbar import set_aside_and_use
from grip_core.wording import quoted

LONGEST_QUERY = 8_000  # characters; servers and mail programs cut longer addresses
_DATA, _TEST = "data.", "test."


def follow_address(on_opening: Callable[[], None] = lambda: None) -> str | None:
    """Take up a link, once on arriving at the page. Returns why not, if it can't be opened."""
    space = workspace()
    with st.container():
        query = simulation_link.link_to_follow()
    try:
        if query and (linked := from_query(query)):
            if linked[0].source != space.loaded.source and visit_number() > 1:
                st.toast(f"This address opened other data: {literal(linked[0].dataset.name)}.", icon=":material/link:")
            if (linked[0].source, linked[1]) != (space.loaded.source, space.settings):  # or it is only a reload
                unpin()
            set_aside_and_use(*linked)
            on_opening()
    except InputError as error:
        return f"This link can't be opened, so the data and settings stay as they were. {error}"
    return None


def update_address() -> None:
    simulation_link.write_address(_current_query() or {})


def link_button() -> None:
    with st.popover("Link", icon=":material/link:", type="tertiary"):
        if (query := _current_query()) is None:
            st.markdown("A link can't hold your files or a long list of features. Save the settings instead.")
            st.page_link("pages/report.py", label="Save the settings on *Report*")
        else:
            st.markdown("This link opens these data with these settings, for anyone who can reach this app.")
            st.code(f"{st.context.url or ''}?{urlencode(query)}".rstrip("?"), language=None, wrap_lines=True)


def _current_query() -> dict[str, str] | None:
    space = workspace()
    query = space.memo(
        "link", (space.loaded.source, space.settings), lambda: to_query(space.loaded, space.settings), keep=1
    )
    return query if query is not None and len(urlencode(query)) <= LONGEST_QUERY else None


def to_query(loaded: Loaded, settings: Settings) -> dict[str, str] | None:
    """None for the user's own files, of which no name or setting belongs in an address."""
    source = loaded.source
    if source.file_refs:
        return None
    query = {} if source.scenario is None else simulation_link.to_query(source.scenario, source.seed)
    bare = Source() if source.scenario is None else Source("simulation", scenario=source.scenario, seed=source.seed)
    if settings.set_name not in loaded.sets:
        settings = replace(settings, set_name=None)
    usual, now = _as_json(bare, _starting_point(loaded, settings)), _as_json(source, settings)
    usual["settings"]["set_name"] = loaded.suggested.set_name
    usual["settings"]["tuning"]["preset"] = loaded.suggested.tuning.preset
    for prefix, part in ((_DATA, "source"), (_TEST, "settings")):
        query |= dict(_differences(prefix, usual[part], now[part]))
    return query


def from_query(query: Mapping[str, str]) -> tuple[Loaded, Settings] | None:
    """The data and settings of a link, checked as a settings file's are; None if it names neither."""
    if sum(len(key) + len(text) for key, text in query.items()) > LONGEST_QUERY:
        raise InputError("It is too long.")
    data, test = ({key: text for key, text in query.items() if key.startswith(prefix)} for prefix in (_DATA, _TEST))
    simulation = simulation_link.from_query({key: text for key, text in query.items() if key not in data | test})
    if simulation is None and not data and not test:
        return None
    bare = Source() if simulation is None else Source("simulation", scenario=simulation[0], seed=simulation[1])
    source = _changed(bare, Settings(), "source", data).source
    if source.file_refs or source.kind != bare.kind:
        raise InputError("A link can open an example or a simulation, but no file.")
    loaded = load(source)
    asked = _changed(source, loaded.suggested, "settings", test).settings
    settings = _changed(source, _starting_point(loaded, asked), "settings", test).settings
    if settings.draws > MOST_USUAL_DRAWS:
        raise InputError(f"A link can ask for at most {MOST_USUAL_DRAWS:,} draws.")
    if settings.set_name is not None:  # Other features must not pass under a set's name.
        is_whole = settings.group == loaded.members(settings.set_name)
        settings = replace(settings, set_name=loaded.set_called(settings.set_name) if is_whole else None)
    test_options(loaded.dataset, settings)
    return loaded, settings


def _starting_point(loaded: Loaded, settings: Settings) -> Settings:
    """What follows from the set's name and the preset, and so needs no listing."""
    start = replace(loaded.suggested, tuning=Tuning(preset=settings.tuning.preset))
    return start if settings.set_name is None or not loaded.sets else loaded.with_set(start, settings.set_name)


def _as_json(source: Source, settings: Settings) -> dict[str, Any]:
    return json.loads(Analysis(source, settings).to_json())


def _differences(prefix: str, usual: dict[str, Any], now: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in now.items():
        if isinstance(value, dict) and isinstance(usual[name], dict):
            yield from _differences(f"{prefix}{name}.", usual[name], value)
        elif value != usual[name]:
            is_plain = isinstance(value, str) and _parse(value) == value
            yield prefix + name, value if is_plain else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _changed(source: Source, settings: Settings, part: str, changes: Mapping[str, str]) -> Analysis:
    entries = _as_json(source, settings)
    for key, text in changes.items():
        _, *parents, name = key.split(".")
        place = entries[part]
        for parent in parents:
            place = place.get(parent) if isinstance(place, dict) else None
        if not isinstance(place, dict) or name not in place:
            raise InputError(f"There is no setting {quoted(key)}.")
        place[name] = _parse(text)
    try:
        return Analysis.from_json(json.dumps(entries))
    except InputError as error:
        raise InputError(f"Its {error.__cause__}" if isinstance(error.__cause__, InputError) else str(error)) from None


def _parse(text: str) -> Any:
    """JSON, where plain text needs no quotation marks."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
