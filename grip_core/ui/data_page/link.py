"""A simulation as the query of a URL: `?scenario=model-1&n=100&seed=7`."""

from collections.abc import Mapping

import streamlit as st

from grip_core.analysis import DEFAULT_SEED
from grip_core.errors import InputError
from grip_core.simulation import SCENARIOS, Scenario
from grip_core.ui.frame.navigation import visit_number
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal
from grip_core.wording import listing, quoted

MAX_SEED = 2**32 - 1
_ADDED_BY_OTHERS = ("utm_", "fbclid", "gclid", "embed")
_OFFERED, _READ, _WRITTEN = "offered_link", "address_read_on_visit", "address_written"


def link_to_follow() -> dict[str, str] | None:
    """The address's query, once on arriving at a page. After that the address follows the page.

    An old address comes back with the browser's Back button, so one that would replace the user's data is only offered.
    """
    state, space = st.session_state, workspace()
    query = {} if state.get(_READ) == visit_number() else st.query_params.to_dict()
    has_settings = any(not key.startswith(_ADDED_BY_OTHERS) for key in query)
    if not space.has_own_data:
        return query if has_settings else None
    if has_settings:
        state[_OFFERED] = (visit_number(), query, False)
    visit, offered, is_wanted = state.get(_OFFERED, (None, None, False))
    if visit != visit_number():
        return None
    if is_wanted:
        del state[_OFFERED]
        return offered
    with st.container(horizontal=True, vertical_alignment="center"):
        name = literal(space.loaded.dataset.name)
        st.info(f"That address leads to an example or a simulation. Your own data, **{name}**, are still in use.")
        st.button("Keep my data", "ignore_link", on_click=state.pop, args=(_OFFERED, None))
        st.button("Open it instead", "open_link", on_click=state.update, args=({_OFFERED: (visit, offered, True)},))
    return None


def write_address(query: dict[str, str]) -> None:
    """Make the address a link to what is on show. A run that is interrupted before this reads the address again."""
    st.session_state[_READ] = visit_number()
    # A hurried click reports the address from before the last one that was sent, which may still be on its way.
    if query != st.query_params.to_dict() or query != st.session_state.get(_WRITTEN, query):
        st.query_params.from_dict(query)
    st.session_state[_WRITTEN] = query


def to_query(scenario: Scenario, seed: int) -> dict[str, str]:
    """The scenario's name, whatever differs from the scenario of that name, and the seed."""
    name = scenario.name if scenario.name in SCENARIOS else "custom"
    usual = SCENARIOS[name].scenario.to_dict()
    changes = {key: value for key, value in scenario.to_dict().items() if value != usual[key] and key != "name"}
    return {"scenario": name, **{key: str(value).lower() for key, value in changes.items()}, "seed": str(seed)}


def from_query(query: Mapping[str, str]) -> tuple[Scenario, int] | None:
    """The scenario and seed of a link, or None if it has no settings."""
    given = {key: text for key, text in query.items() if not key.startswith(_ADDED_BY_OTHERS)}
    if not given:
        return None
    name = given.pop("scenario", "custom")
    if name not in SCENARIOS:
        raise InputError(f"There is no scenario {quoted(name)}; there are {listing(SCENARIOS, 20)}.")
    seed = _parse("seed", given.pop("seed", str(DEFAULT_SEED)), int)
    if not isinstance(seed, int) or not 0 <= seed <= MAX_SEED:
        raise InputError(f"The seed must be between 0 and {MAX_SEED:,}.")
    kinds = {key: type(value) for key, value in Scenario().to_dict().items() if key != "name"}
    if unknown := [key for key in given if key not in kinds]:
        raise InputError(f"A simulation has no setting {listing(unknown)}.")
    changes = {key: _parse(key, text, kinds[key]) for key, text in given.items()}
    return Scenario.from_dict(SCENARIOS[name].scenario.to_dict() | changes), seed


def _parse(key: str, text: str, kind: type) -> object:
    if key == "null_value" and text == "none":
        return None
    try:
        if len(text) > 40:
            raise ValueError
        return kind(text)
    except ValueError:
        raise InputError(f"The setting {key} can't be {quoted(text)}.") from None
