"""The hypothesis: which features, their null value, and the level."""

import re
from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from grip_core.analysis import Loaded, Settings
from grip_core.errors import InputError
from grip_core.ui.controls.binding import bind, bind_table, change_settings, entered, reset_button, setting_control
from grip_core.ui.controls.sets import default_to_library, sets_picker
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal, show_notes
from grip_core.wording import counted

NAMED_SET, PICK, PASTE, ALL = "Set", "Pick", "Paste", "All"

_MOST_TO_PICK = 100
# Coarsest first, so that a name which holds a space or a comma is found whole before it could be split.
_SEPARATORS = (r"[\r\n]", r"[\t;]", ",", r"\s")
_MOST_TO_LIST = 300  # a browser takes most of a second to open a list of thousands, and doesn't rank what is typed
_MOST_FOUND = 30
_QUERY = "set_search"
_SUGGESTED = 6
_HANDY_SIZES = range(5, 201)  # large enough to be a pathway, and small enough to test at once
_MOST_OVERLAP = 0.5


def split_names(text: str, known: Container[str], separators: tuple[str, ...] = _SEPARATORS) -> tuple[str, ...]:
    """The names in pasted text, however they are separated or quoted."""
    text = text.strip()
    if text in known:
        return (text,)
    if not separators or text.strip("\"'") in known:
        return (text.strip("\"'"),) if text.strip("\"'") else ()
    return tuple(name for part in re.split(separators[0], text) for name in split_names(part, known, separators[1:]))


def group_controls() -> None:
    ways = [NAMED_SET, PICK, PASTE, ALL] if workspace().loaded.sets else [PICK, PASTE, ALL]
    way = _current_way(ways)
    st.segmented_control(
        "Group to test",
        ways,
        default=way,
        required=True,
        width="stretch",
        help="Choose a named gene set, pick features from a list, paste their names, or test all of them at once.",
        **bind("group_way", way, _change_way),
    )
    {NAMED_SET: _set_control, PICK: _pick_control, PASTE: _paste_control, ALL: _describe_global_null}[way]()


def _current_way(ways: list[str]) -> str:
    """The way that the user chose, unless the group has since been changed from elsewhere."""
    settings = workspace().settings
    way, chosen_for = st.session_state.get("chosen_way", (None, None))
    if way in ways and chosen_for == _group_fields(settings):
        return way
    if settings.global_null:
        return ALL
    if NAMED_SET in ways and (settings.set_name in workspace().loaded.sets or not settings.group):
        return NAMED_SET
    columns = workspace().loaded.dataset.features.columns
    return PICK if len(settings.group) <= _MOST_TO_PICK and all(name in columns for name in settings.group) else PASTE


def _group_fields(settings: Settings) -> tuple[Any, ...]:
    return settings.group, settings.set_name, settings.global_null


def _change_group(way: str, settings: Settings) -> None:
    space = workspace()
    moved = (settings.group, settings.global_null) != (space.settings.group, space.settings.global_null)
    if moved and isinstance(settings.beta0, tuple):
        settings = replace(settings, beta0=_usual_null_value(settings))
        st.toast("β₀ had a value for each feature of the last group, so it has been reset.")
    space.settings = settings
    st.session_state["chosen_way"] = (way, _group_fields(settings))


def _change_way(way: str) -> None:
    _change_group(way, replace(workspace().settings, global_null=way == ALL))


def _change_features(way: str, names: tuple[str, ...]) -> None:
    _change_group(way, replace(workspace().settings, group=names, set_name=None))


def _set_control() -> None:
    space = workspace()
    names = list(space.loaded.sets)
    current = space.settings.set_name if space.settings.set_name in space.loaded.sets else None
    if len(names) > _MOST_TO_LIST:
        _search(current)
        return
    st.selectbox(
        "Gene set",
        names,
        index=None if current is None else names.index(current),
        placeholder="Choose a gene set",
        label_visibility="collapsed",
        **bind("group_set", current, lambda name: None if name is None else choose_set(name)),
    )


def _set_label(name: str, size: int) -> str:
    """Markdown, for a button that chooses a set."""
    return f"{literal(name)} · {counted(size, 'gene')}"


@st.fragment
def _search(current: str | None) -> None:
    """Typing reruns this alone."""
    loaded = workspace().loaded
    query = st.text_input(
        "Search the gene sets",
        key=_QUERY,
        type="search",
        live="150ms",
        placeholder=current or f"Search {counted(len(loaded.sets), 'gene set')} by name",
        label_visibility="collapsed",
    )
    if st.session_state.pop("set_was_found", False):
        st.rerun()
    if not query.strip():
        return

    def take(name: str) -> None:
        choose_set(name)
        st.session_state.update({_QUERY: "", "set_was_found": True})

    found = loaded.search.find(query, None)
    with st.container(border=True, gap=None, height=260 if len(found) > 6 else "content", key="found_sets"):
        more = f"; the best {_MOST_FOUND} are shown" if len(found) > _MOST_FOUND else ""
        st.caption(f"{counted(len(found), 'set')} found{more}.")
        for name in found[:_MOST_FOUND]:
            size = len(loaded.members(name))
            label = _set_label(name, size)
            st.button(label, f"found_{name}", on_click=take, args=(name,), type="tertiary", disabled=not size)


def choose_set(name: str) -> None:
    _change_group(NAMED_SET, workspace().loaded.with_set(workspace().settings, name))


def choose_everything() -> None:
    _change_way(ALL)


def _pick_control() -> None:
    columns = workspace().loaded.dataset.features.columns
    group = list(dict.fromkeys(workspace().settings.group))
    st.multiselect(
        "Features",
        [*columns, *(name for name in group if name not in columns)],
        default=group,
        format_func=workspace().loaded.label,
        filter_mode="contains",
        select_all=False,
        placeholder="Type to search",
        label_visibility="collapsed",
        **bind("group_picked", group, lambda names: _change_features(PICK, tuple(names))),
    )


def _paste_control() -> None:
    dataset, group = workspace().loaded.dataset, workspace().settings.group
    columns = dataset.features.columns
    typed = entered("group_pasted", "")
    text = typed if split_names(typed, columns) == group else "\n".join(group)
    st.text_area(
        "Feature names",
        text,
        placeholder="Names, separated by commas, spaces or lines",
        label_visibility="collapsed",
        **bind("group_pasted", text, lambda pasted: _change_features(PASTE, split_names(pasted, columns))),
    )
    try:
        show_notes(dataset.resolve_group(group)[1])
    except InputError:
        _offer_usable_names(group)


def _offer_usable_names(group: tuple[str, ...]) -> None:
    dataset = workspace().loaded.dataset
    try:
        matched = dataset.match_sets({"pasted": group})[0]["pasted"]
    except InputError:
        return  # Nothing matches, and the page says so.
    usable = tuple(name for name in matched if name in dataset.features.columns)
    st.button(
        f"Test the {len(usable):,} found in the data", "use_found", on_click=_change_features, args=(PASTE, usable)
    )


def _describe_global_null() -> None:
    st.caption("The global null: does any feature at all matter? No feature is left to adjust for.")


def null_value_and_level_controls() -> None:
    left, right = st.columns(2, wrap=False)
    with left:
        null_value_control()
    with right:
        level_control()


def null_value_control() -> None:
    beta0 = workspace().settings.beta0
    shared = None if isinstance(beta0, tuple) else float(beta0)
    st.number_input(
        "Null value β₀",
        value=shared,
        step=0.1,
        format="%g",
        placeholder="by feature",
        help="The coefficient assumed for each feature, in your data's units. 0 means no effect, and is the only "
        "value for survival times or several classes.",
        disabled=not workspace().has_effect_scale,
        **bind("beta0", shared, lambda value: change_settings(beta0=value or 0.0)),
    )
    usual = _usual_null_value(workspace().settings)
    if beta0 != usual:
        reset_button("beta0", "default" if usual else "0", lambda: change_settings(beta0=usual))


def _usual_null_value(settings: Settings) -> float | tuple[float, ...]:
    """Zero, but for the group of a simulation that has a null value of its own."""
    suggested = workspace().loaded.suggested
    return suggested.beta0 if settings.group == suggested.group and not settings.global_null else 0.0


def level_control() -> None:
    setting_control("alpha")


def null_values_by_feature() -> None:
    """A table in which each tested feature can be given a null value of its own."""
    settings = workspace().settings
    try:
        names = workspace().loaded.dataset.resolve_group(settings.group)[0]
    except InputError:
        names = ()
    values = settings.beta0 if isinstance(settings.beta0, tuple) else (float(settings.beta0),) * len(names)
    if settings.global_null or not names or len(values) != len(names):
        st.caption("Choose a group of features first.")
        return

    def apply(edits: dict[int, dict[str, Any]]) -> None:
        edited = [float(edits.get(row, {"β₀": value}).get("β₀") or 0.0) for row, value in enumerate(values)]
        change_settings(beta0=edited[0] if len(set(edited)) == 1 else tuple(edited))

    table = pd.DataFrame({"Feature": list(map(workspace().loaded.label, names)), "β₀": values})
    editor = bind_table("beta0_table", (names, values), apply)
    st.data_editor(table, disabled=["Feature"], hide_index=True, height=220, **editor)


def find_sets_to_suggest() -> None:
    """Data that come without gene sets get the default library, if it fits them. Call it before drawing controls."""
    if not workspace().settings.has_group:
        default_to_library()


def show_suggestions(invitation: str) -> None:
    space = workspace()
    loaded = space.loaded
    st.info(invitation, icon=":material/science:")
    if not loaded.sets:
        st.caption("Pick or paste features on the right. No gene sets are loaded.")
        st.page_link("pages/data.py", label="Add gene sets on *Data*", icon=":material/playlist_add:")
        return
    st.page_link("pages/explain.py", label="Not sure which? *Explain* tries every set", icon=":material/arrow_forward:")
    st.subheader("Some sets to start with", anchor=False)
    sets_picker(wide=True)
    st.caption(
        "First come those whose genes vary most between your samples. The outcome played no part in that, so "
        "each one's result can be read as it stands."
    )
    suggested = space.memo("suggested_sets", loaded.source, lambda: most_variable_sets(loaded), keep=1)
    with st.container(horizontal=True, gap="xsmall"):
        for place, (name, size) in enumerate(suggested.items()):
            st.button(_set_label(name, size), f"suggested_{place}", on_click=choose_set, args=(name,))


def most_variable_sets(loaded: Loaded) -> dict[str, int]:
    """A few sets that don't repeat each other, with their sizes, by the mean rank of their genes' variances."""
    features = loaded.dataset.features
    ranks = dict(zip(features.columns, np.argsort(np.argsort(features.to_numpy().var(axis=0))).tolist(), strict=True))
    present = {name: {gene for gene in listed if gene in ranks} for name, listed in loaded.sets.items()}

    def standing(name: str) -> tuple[bool, float]:
        """The mean rank is multiplied by √size, or the smallest sets would always lead by chance."""
        genes = present[name]
        return len(genes) in _HANDY_SIZES, sum(ranks[gene] - len(ranks) / 2 for gene in genes) / len(genes) ** 0.5

    chosen: dict[str, int] = {}
    for name in sorted(filter(present.get, present), key=standing, reverse=True):
        genes = present[name]
        if all(len(genes & present[other]) <= _MOST_OVERLAP * min(len(genes), size) for other, size in chosen.items()):
            chosen[name] = len(genes)
            if len(chosen) == _SUGGESTED:
                break
    return chosen
