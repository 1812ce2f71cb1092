"""The Data page's samples and choices, for other pages.

Each change loads the data again at once. One that can't be used raises `InputError`, and changes nothing.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace

from grip_core.analysis import Source, load_samples
from grip_core.data import ChoiceNeeded, PreparedData
from grip_core.ui.data_page.draft import OUTCOME_DETAILS, Draft, defaults, drafts, try_to_load, with_clusters
from grip_core.ui.frame.state import workspace


def current_samples() -> PreparedData:
    """The loaded data, or else the user's files while they wait for an outcome."""
    draft = _current_draft()
    return _without_outcome(draft) if _waits(draft) else workspace().loaded.dataset


def current_source() -> Source:
    """What `current_samples` was made from, with every choice that is applied."""
    return _current_draft().source


def leave_out(samples: Iterable[str]) -> None:
    _change("drop_samples", samples)


def relabel(labels: Iterable[tuple[str, str, str]]) -> None:
    """Each entry is a sample, a variable and its new label. They are one change, since half a swap may be refused."""
    _change("relabel", [f"{sample}:{variable}={label}" for sample, variable, label in labels])


def add_up(replicates: Iterable[str]) -> None:
    """Each entry is a variable that technical replicates share, or their IDs joined by "+"."""
    _change("add_up", replicates)


def add_covariate(variable: str, *, undo: bool = False) -> None:
    _change("covariates", [variable], undo)


def take_as_clusters(variable: str, *, undo: bool = False) -> None:
    """Samples that share a value of `variable` are a cluster. Files that wait for an outcome take it with them."""
    _change("not_features", [variable], undo)
    state, space = drafts(), workspace()
    if _waits(state.current):
        state.current.cluster_column = None if undo else variable
    else:
        space.settings = with_clusters(space.settings, None if undo else variable)


def undo(name: str, entries: Iterable[str]) -> None:
    """Take these entries out of `current_source().preparation`'s field `name`."""
    _change(name, entries, undo=True)


def _change(name: str, entries: Iterable[str], undo: bool = False) -> None:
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
    source = draft.source.with_options(options)
    return space.memo("samples", source, lambda: load_samples(source, draft.files, space.read_cache), keep=1)
