"""The widgets that choose the outcome and the gene sets, prepare the matrix, and correct how the files were read."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from grip_core.data import EXAMPLES, LIBRARIES, Preparation, Reading, ReadOptions, SurvivalPair, sample_groups
from grip_core.data.genes.set_files import LAYOUTS
from grip_core.data.tables.opening import ENCODINGS
from grip_core.errors import InputError
from grip_core.options import Names, options_of
from grip_core.options.data import FILTER, GAPS, LAYOUT, MATRIX, SAMPLES, SETS, SHEET, TRANSFORM
from grip_core.ui.controls.binding import bind, bind_table, entered, option_buttons, option_widget
from grip_core.ui.controls.sets import OWN
from grip_core.ui.data_page.draft import Draft
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal

_ONLY_IF_OFFERED = ("member", "worksheet", "samples_worksheet", "sets_worksheet", "samples_id_column")
_GROUP_ROWS_IN_VIEW, _ROW_HEIGHT = 8, 26
_GROUPS_FROM: dict[str | None, str] = {
    "names": "The groups come from the samples' names.",
    "row": "The groups come from a row of the matrix.",
    "edited": "These are your groups.",
}
_MOST_CLASSES = 30
_MOST_NUMBERED_CLASSES = 8
_SETS_HELP = "Hallmark has 50 broad processes; the other libraries have hundreds to thousands of narrower ones."


def pick(draft: Draft, name: str, offered: Iterable[str] | None = None, found: Any = None, **own: Any) -> None:
    """The widget of a reading option. `found` is what the files were understood to say, shown until one is chosen."""
    option, chosen = options_of(ReadOptions)[name], getattr(draft.source.options, name)
    apply = own.pop("apply", lambda value: draft.change_options(**{name: value}))
    if name == "sets_layout":
        own["format_func"] = lambda layout: f"{layout}: {LAYOUTS[layout]}" if layout in LAYOUTS else layout
    if offered is not None and option.kind in (str, Names) and not option.choices:
        own.setdefault("accept_new_options", name != "sets_layout")
    option_widget(option, (chosen or found) if found else chosen, apply, own.pop("key", f"data_{name}"), offered, **own)


def pick_pair(draft: Draft, classes: Iterable[str], key: str) -> None:
    """The first of the two clicks is not yet an option, so it waits in the widget."""
    classes, compare = list(classes), list(draft.source.options.compare)
    waiting = entered(key, [])
    value = waiting if len(waiting) == 1 and waiting[0] in classes else [name for name in compare if name in classes]

    def apply(names: list[str]) -> None:
        if len(names) != 1:
            draft.change_options(compare=names)

    option_widget(
        options_of(ReadOptions)["compare"], value, apply, key, classes, max_selections=2, accept_new_options=False
    )


def _pair_label(pair: SurvivalPair) -> str:
    return f"Survival: {pair.time} with {pair.event}"


def offer_survival(draft: Draft, pair: SurvivalPair, *, is_first: bool) -> None:
    st.button(
        literal(_pair_label(pair)),
        f"data_survival_{pair.time}_{pair.event}",
        on_click=draft.choose_survival,
        args=(pair,),
        type="primary" if is_first else "secondary",
    )


def pick_outcome(draft: Draft, key: str = "data_outcome") -> None:
    """A time that has a status beside it comes first, as a pair."""
    pairs = {_pair_label(pair): pair for pair in draft.survival_pairs}

    def apply(choice: str | None) -> None:
        if choice in pairs:
            draft.choose_survival(pairs[choice])
        else:
            draft.change_options(outcome=choice)

    unset = "Or one outcome, in place of the design" if draft.source.options.design else "Choose"
    offered = [*pairs, *(name for name in draft.variables if name not in draft.name_parts)]
    pick(draft, "outcome", offered, draft.outcome, key=key, apply=apply, placeholder=unset)


def pick_design(draft: Draft, key: str = "data_design") -> None:
    pick(draft, "design", draft.variables, key=key, accept_new_options=False, placeholder="Or compare groups by")


def pick_event(draft: Draft, key: str = "data_event") -> None:
    others = [name for name in draft.variables if name != draft.outcome]
    paired = [event for time, event in draft.survival_pairs if time == draft.outcome]
    pick(draft, "event", [*paired, *others], draft.event, key=key, placeholder="None")


def groups_table(draft: Draft) -> None:
    """With no sample sheet, each sample's group in a table that can be edited."""
    if not (groups := _groups_to_edit(draft)):
        return
    samples = list(groups)

    def apply(rows: dict[int, dict[str, Any]]) -> None:
        edits = {samples[int(row)]: cells["Group"] or "" for row, cells in rows.items()}
        draft.change_options(groups=[f"{sample}={label}" for sample, label in (groups | edits).items()])

    table, words = st.columns([3, 2])
    height = min(len(groups), _GROUP_ROWS_IN_VIEW) * _ROW_HEIGHT + 38
    table.data_editor(
        pd.DataFrame({"Sample": samples, "Group": list(groups.values())}),
        disabled=["Sample"],
        hide_index=True,
        height=height,
        row_height=_ROW_HEIGHT,
        **bind_table("data_groups", (draft.restarts, *samples), apply),
    )
    origin = _GROUPS_FROM.get(
        draft.reading.groups_from if draft.reading else None, "If no file has the outcome, type the groups here."
    )
    words.markdown(f"**{origin}**")
    words.caption(
        "Double-click a group to change it, or paste a column. An empty group leaves its sample out, and groups such "
        "as wt_IR and ko_mock make a design of two variables. For batches or pairs, drop a sample sheet."
    )


def _groups_to_edit(draft: Draft) -> dict[str, str]:
    """Empty where the outcome comes from somewhere else, or the matrix can't be read."""
    options, matrix = draft.source.options, draft.files.get("matrix")
    if (
        matrix is None
        or "samples" in draft.files
        or (draft.reading and not draft.reading.groups_from and not draft.error)
    ):
        return {}

    def read() -> dict[str, str]:
        try:
            return sample_groups(matrix, options=options, cache=workspace().read_cache)
        except InputError:
            return {}

    groups = workspace().memo("groups", (draft.source.matrix, options), read, keep=1)
    return groups if options.groups or any(groups.values()) or not (options.outcome or options.design) else {}


def outcome_controls(draft: Draft, reading: Reading) -> None:
    """`reading` is of the last choices that loaded, so its details apply only while the outcome is still the same."""
    pick_outcome(draft)
    if design := draft.source.options.design:
        pick(draft, "covariates", [name for name in draft.variables if name not in design])
    else:
        _outcome_details(draft, reading)
        pick_design(draft)
    if numbered := list(dict.fromkeys([*reading.numbered_labels, *draft.source.options.numeric])):
        pick(draft, "numeric", numbered, key="data_numeric_covariates", placeholder="None: they are labels")
    if reading.value_choices:
        pick(draft, "value_column", reading.value_choices, reading.value_column, key="data_quantity")


def _outcome_details(draft: Draft, reading: Reading) -> None:
    is_current = (draft.outcome, draft.event) == (reading.outcome, reading.event)
    if draft.event or not (reading.classes if is_current else draft.outcome in reading.levels):
        pick_event(draft)
    if is_current and draft.event:
        pick(draft, "event_value", (*reading.event_values, *reading.censored_values), reading.event_values)
    elif draft.event and draft.event in reading.levels:
        pick(draft, "event_value", reading.levels[draft.event], placeholder="Automatic")
    elif is_current:
        _class_controls(draft, reading)
    others = [name for name in reading.variables if name not in (draft.outcome, draft.event)]
    pick(draft, "covariates", others)


def _class_controls(draft: Draft, reading: Reading) -> None:
    classes, options = reading.classes or reading.levels.get(reading.outcome, ()), draft.source.options
    is_marked = reading.outcome in options.categorical
    has_few = 2 < len(classes) <= (_MOST_CLASSES if reading.classes else _MOST_NUMBERED_CLASSES)

    def mark(as_classes: bool) -> None:
        others = tuple(name for name in options.categorical if name != reading.outcome)
        draft.change_options(categorical=(*others, reading.outcome) if as_classes else others)

    if is_marked or (has_few and not reading.classes):
        st.toggle("Its numbers are classes", is_marked, **bind("data_numbered_classes", is_marked, mark))
    if has_few:
        pick_pair(draft, classes, "data_compare")
    if pair := reading.compared or (classes if len(classes) == 2 else ()):
        pick(draft, "reference", sorted(pair), next(iter(reading.compared), None), placeholder="Keep the numbers")


def sets_controls(draft: Draft) -> None:
    source, titles = draft.source, {name: library.title for name, library in LIBRARIES.items()}
    if "sets" in draft.files:
        titles = {OWN: "My sets", **titles}
    elif source.kind == "example" and EXAMPLES[source.example].library is None:
        titles = {OWN: "The example's", **titles}
    current = source.library.name if source.library else OWN if source.sets or source.kind == "example" else None
    st.selectbox(
        "Gene sets",
        list(titles),
        list(titles).index(current) if current in titles else None,
        format_func=titles.__getitem__,
        placeholder="Choose a library",
        help=_SETS_HELP,
        **bind("data_sets", current if current in titles else None, draft.choose_sets),
    )
    if source.library and draft.sets_error:
        why = literal(draft.sets_error)
        st.caption(f"{titles[source.library.name]} doesn't fit these data. {why} Drop gene sets of your own.")
    elif source.library:
        st.caption(literal(LIBRARIES[source.library.name].citation))
    pick(draft, "map_ids")


def preparation_controls(draft: Draft) -> None:
    preparation = draft.source.preparation
    levels, ids = (draft.reading.levels, draft.reading.sample_ids) if draft.reading else ({}, ())
    # They are open to typing too, since a sample with a bad outcome must be left out before the data can be read.
    offered = {
        "keep_samples": [f"{name}={level}" for name in levels for level in levels[name]],
        "drop_samples": ids,
        "add_up": draft.variables,
    }
    for panel in (TRANSFORM, SAMPLES, FILTER, GAPS):
        with st.container() if panel == TRANSFORM else st.expander(panel):
            for name, option in options_of(Preparation).items():
                if option.panel == panel and option.applies(preparation):
                    widget = option_buttons if option.switches else partial(option_widget, offered=offered.get(name))
                    widget(option, getattr(preparation, name), partial(_prepare, draft, name), f"data_{name}")


def _prepare(draft: Draft, name: str, value: Any) -> None:
    draft.change_preparation(**{name: value})


def correction_controls(draft: Draft) -> None:
    """Corrections to what the rows and columns were taken to be, and to how each file was taken to be saved."""
    panels = {LAYOUT: True, MATRIX: "matrix" in draft.files, SHEET: "samples" in draft.files, SETS: draft.source.sets}
    offered, reading = _offered(draft), draft.reading
    for panel in filter(panels.get, panels):
        with st.expander(panel):
            for name, option in options_of(ReadOptions).items():
                is_useless = name in _ONLY_IF_OFFERED and not offered.get(name)
                if option.panel == panel and name != "map_ids" and not is_useless:  # That stands beside the sets.
                    pick(draft, name, offered.get(name), getattr(reading, name, None))


def _offered(draft: Draft) -> dict[str, Iterable[str]]:
    """The values to choose from, for each reading option that has some. Others can be typed."""
    offered: dict[str, Iterable[str]] = {
        "missing_codes": ("-9", "-999"),
        "not_missing": ("unknown", "not reported"),
        "sets_layout": LAYOUTS,
        **dict.fromkeys(("encoding", "samples_encoding", "sets_encoding"), ENCODINGS),
        **{name: question.choices for name, question in draft.questions.items()},
    }
    if (reading := draft.reading) is not None:
        variables = [name for name in reading.variables if name != reading.outcome]
        offered |= {"id_column": reading.id_choices, "extra_features": variables, "categorical": reading.levels}
        offered |= {"numeric": variables, "value_column": reading.value_choices}
        if reading.samples_id_column:
            offered["samples_id_column"] = [reading.samples_id_column, *variables]
    return offered
