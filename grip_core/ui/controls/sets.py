"""The gene sets and the covariates; and for a test of many sets, its limits and where the work runs."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from grip_core.analysis import ExplainSettings, FileRef, Loaded, ScanSettings
from grip_core.data import EXAMPLES, LIBRARIES, ReadOptions
from grip_core.errors import InputError
from grip_core.options import options_of
from grip_core.options.settings import MANY_SETS, MOST_DRAWS
from grip_core.parallel import worker_count
from grip_core.ui.controls.binding import bind, option_widget
from grip_core.ui.controls.comparisons import load_asking
from grip_core.ui.frame.state import workspace
from grip_core.ui.frame.text import literal

OWN = "own"
DEFAULT_LIBRARY = "hallmark"
_UNMATCHED = "default_library_unmatched"
_HELP = (
    "The libraries are of human genes, and are matched to your IDs, mouse ones too. Hallmark has 50 broad processes; "
    "the others have hundreds to thousands of narrower ones. Add sets of your own on the Data page."
)

# Not a box to type in: whoever opens the page could then make the server send data to, and take code from, any host.
SCHEDULER_VARIABLE = "GRIP_SCHEDULER"
_COMPUTING = "computing"

Limits = ScanSettings | ExplainSettings


def sets_picker(*, wide: bool = False, then: Callable[[], None] = lambda: None) -> None:
    """The user's own sets or a bundled library: as a row of buttons if `wide`, and otherwise as a list.

    `then` is called once other sets have been taken up.
    """

    def choose(choice: str) -> None:
        choose_sets(choice)
        then()

    loaded, titles = workspace().loaded, {name: library.title for name, library in LIBRARIES.items()}
    if own := _own_title():
        titles = {OWN: own, **titles}
    current = loaded.source.library.name if loaded.source.library else OWN if loaded.sets else None
    names, shared = list(titles), {"format_func": titles.__getitem__, **bind("gene_sets", current, choose)}
    if wide:
        st.segmented_control("Gene sets", names, default=current, required=True, help=_HELP, **shared)
    else:
        index = None if current is None else names.index(current)
        st.selectbox("Gene sets", names, index, placeholder="Choose a library", help=_HELP, **shared)


def _own_title() -> str | None:
    space = workspace()
    source = space.loaded.source
    if "sets" in space.files:
        return "My sets"
    return "The example's" if source.kind == "example" and EXAMPLES[source.example].library is None else None


def choose_sets(choice: str) -> None:
    """The user's own file stays in the workspace while a library is in use, to go back to."""
    space = workspace()
    source = space.loaded.source.with_library(None if choice == OWN else choice)
    if choice == OWN and "sets" in space.files:
        source = replace(source, sets=FileRef.of(space.files["sets"]))
    _take(space.loaded.with_sets_of(source, space.files))


def default_to_library() -> str | None:
    """Give data that have no gene sets the default library. Returns why it doesn't fit them, if it doesn't."""
    space = workspace()
    if space.loaded.sets or space.loaded.source.kind == "simulation":
        return None
    source, reason = space.results.get(_UNMATCHED, (None, None))
    if source == space.loaded.source:
        return reason
    try:
        choose_sets(DEFAULT_LIBRARY)
    except InputError as error:
        space.results[_UNMATCHED] = space.loaded.source, str(error)
        return str(error)
    return None


def covariates_control() -> None:
    loaded = workspace().loaded
    if (reading := loaded.dataset.reading) is None:
        return
    options = loaded.source.options
    taken = {reading.outcome, reading.event, *options.design, *options.extra_features}
    offered = [name for name in reading.variables if name not in taken]
    option = options_of(ReadOptions)["covariates"]
    option_widget(option, options.covariates, _change_covariates, offered=offered, accept_new_options=False)


def _change_covariates(names: list[str]) -> None:
    space = workspace()
    source = space.loaded.source
    _take(load_asking(replace(source, options=replace(source.options, covariates=tuple(names))), space.files))


def _take(loaded: Loaded) -> None:
    """The group to test stays, and keeps its name only if that still means the same features."""
    space = workspace()
    settings, name = space.settings, space.settings.set_name
    if name not in loaded.sets or (name is not None and loaded.members(name) != settings.group):
        settings = replace(settings, set_name=None)
    space.use(loaded, space.files, settings)


def limit_control(page: str, limits: Limits, name: str, change: Callable[..., None]) -> None:
    """The widget for an option of a page's own settings, which `change` takes by keyword."""
    option = options_of(type(limits))[name]
    option_widget(option, getattr(limits, name), lambda value: change(**{name: value}), f"{page}_{name}")


def limit_controls(page: str, limits: Limits, change: Callable[..., None]) -> None:
    """All the options for many sets but `max_draws`, which belongs with the draws."""
    sizes = ("min_size", "max_size")
    for column, name in zip(st.columns(2, wrap=False), sizes, strict=True):
        with column:
            limit_control(page, limits, name, change)
    for name, option in options_of(type(limits)).items():
        if option.panel == MANY_SETS and name not in (*sizes, "max_draws"):
            limit_control(page, limits, name, change)


def offer_more_draws(limits: Limits, draws: int, rerun: Callable[[int], None]) -> None:
    """For a result in which the draws ran out. `rerun` takes the new limit."""
    used = max(limits.max_draws, draws)
    if (more := min(10 * used + 9, MOST_DRAWS)) > used:
        st.button(
            f"Allow {more:,} draws and run again", "more_draws", on_click=rerun, args=(more,), icon=":material/add:"
        )


def computing() -> dict[str, Any]:
    """The `workers` and `scheduler` that the user chose. Neither changes a result, so neither is a setting."""
    return workspace().results.setdefault(_COMPUTING, {"workers": None, "scheduler": None})


def computing_controls() -> None:
    chosen, cores, address = computing(), worker_count(None), os.environ.get(SCHEDULER_VARIABLE)
    st.number_input(
        "Workers",
        1,
        cores,
        chosen["workers"],
        placeholder=f"all {cores}",
        help="How many of this computer's cores to use. The results are the same with any number.",
        **bind("workers", chosen["workers"], lambda count: chosen.update(workers=count)),
    )
    if not address:
        st.caption(f"To use a Dask cluster, start the app with its scheduler's address in `{SCHEDULER_VARIABLE}`.")
        return
    st.toggle(
        f"Use the Dask cluster at {literal(address)}",
        bool(chosen["scheduler"]),
        help="Your data are sent to the cluster's workers.",
        **bind("use_dask", bool(chosen["scheduler"]), lambda on: chosen.update(scheduler=address if on else None)),
    )
