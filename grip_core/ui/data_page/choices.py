"""The Data page's samples and choices, for other pages.

Each change loads the data again at once. One that can't be used raises `InputError`, and changes nothing.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace

from grip_core.analysis import Source, load_samples
from grip_core.data import ChoiceNeeded, PreparedData
from grip_core.ui.data_page.draft import OUTCOME_DETAILS, Draft, defaults, drafts, try_to_load
from grip_core.ui.frame.state import workspace


def current_samples() -> PreparedData:
    """The loaded data, or else the user's files while they wait for an outcome."""
    draft = _current_draft()
    return _without_outcome(draft) if _waits(draft) else workspace().loaded.dataset


def current_source() -> Source:
    """What `current_samples` was made from, with every choice that is applied."""
    return _current_draft().source


def leave_out(samples: Iterable[str], *, undo: bool = False) -> None:
    _change("drop_samples", samples, undo)


def relabel(sample: str, variable: str, label: str, *, undo: bool = False) -> None:
    _change("relabel", [f"{sample}:{variable}={label}"], undo)


def add_covariate(variable: str, *, undo: bool = False) -> None:
    _change("covariates", [variable], undo)


def add_up(replicates: str, *, undo: bool = False) -> None:
    """`replicates` is the variable that technical replicates share, or their IDs joined by "+"."""
    _change("add_up", [replicates], undo)


def _change(name: str, entries: Iterable[str], undo: bool) -> None:
    state, draft, entries = drafts(), _current_draft(), list(entries)
    waited, is_option = _waits(draft), hasattr(draft.source.options, name)
    earlier = getattr(draft.source.options if is_option else draft.source.preparation, name)
    others = tuple(entry for entry in earlier if entry not in entries)
    change = draft.change_options if is_option else draft.change_preparation
    change(**{name: others if undo else (*others, *entries)})
    if waited:
        _without_outcome(draft)
    try_to_load(state, draft)
    if draft.error is not None and not (waited and isinstance(draft.error, ChoiceNeeded)):
        raise copy(draft.error)
    state.kind = draft.source.kind
    state.by_kind[state.kind] = draft


def _current_draft() -> Draft:
    """A copy. A choice that the Data page has refused is not in it."""
    state, source = drafts(), workspace().loaded.source
    if _waits(state.current):
        return copy(state.current)
    return replace(copy(state.by_kind[source.kind]), source=source, error=None)


def _waits(draft: Draft) -> bool:
    return workspace().files_wait and draft.source.matrix is not None


def _without_outcome(draft: Draft) -> PreparedData:
    space, options = workspace(), replace(draft.source.options, **defaults(("outcome", *OUTCOME_DETAILS)))
    source = replace(draft.source, options=options)
    return space.memo("samples", source, lambda: load_samples(source, draft.files, space.read_cache), keep=1)
