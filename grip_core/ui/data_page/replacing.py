"""Going on with other files: which are refused, and which choices outlast them.

A file's name says little. Nothing changes until a replacement has opened, and its content tells a corrected file from
another study.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from grip_core.analysis import load_samples
from grip_core.data import ChoiceNeeded, InputFile, Reading
from grip_core.errors import InputError
from grip_core.ui.data_page.draft import SHEET_OPTIONS, Draft, Drafts, defaults
from grip_core.ui.data_page.dropped import Dropped
from grip_core.ui.frame.state import example, workspace
from grip_core.wording import quoted

_OF_THE_STUDY = ("matrix", "samples")
_OF_THE_VALUES = ("transform", "log_floor", "normalise", "missing", "min_expression")


def add_files(state: Drafts, files: Sequence[InputFile]) -> None:
    """Take a drop. If it would put a file that can't be opened in the place of one that could, raise `InputError`."""
    before = state.by_kind["files"]
    draft = copy(before)
    draft.take(before.dropped.with_more(files))
    could_be_opened = "matrix" in before.files and (before.reading or before.questions or before.error is None)
    if could_be_opened:
        _check_roles(before.dropped, draft.dropped, files)
    if replaced := _replaced(before, draft):
        draft.reading, draft.questions = None, {}
        try:
            _sift_choices(before, draft, replaced, files)
        except ChoiceNeeded:
            draft.start_again()
        except InputError as error:
            if could_be_opened:
                raise InputError(f"{error} To use the new files all the same, remove the earlier ones first.") from None
    _go_on_with(state, draft)
    state.carried = draft.choices if replaced else {}
    earlier = before.dropped.arrival.items
    state.newest = frozenset(item.name for item in draft.dropped.arrival.items if item not in earlier)


def change_files(state: Drafts, dropped: Dropped) -> None:
    """For a file that was removed, or given another role."""
    draft = copy(state.by_kind["files"])
    draft.take(dropped)
    _go_on_with(state, draft)


def _go_on_with(state: Drafts, draft: Draft) -> None:
    space, before = workspace(), state.by_kind["files"]
    is_gone = not set(before.dropped.uploads) <= set(draft.dropped.uploads)
    if is_gone and _replaced(before, draft) and space.loaded.source.kind == "files":
        # The other pages must not go on with the earlier files, perhaps under the new ones' name.
        draft.last_used = (space.loaded.source, space.settings)
        space.use(example(), {})
        state.known = space.loaded
    state.discarded = {name: _lost(value, draft.choices.get(name)) for name, value in before.choices.items()}
    state.discarded = {name: lost for name, lost in state.discarded.items() if lost != ()}
    state.by_kind["files"], state.kind, state.carried, state.refusal = draft, "files", {}, None
    space.holds_files = True


def _lost(before: Any, now: Any) -> Any:
    """The part of a choice that no longer holds; empty if all of it does."""
    if isinstance(before, tuple):
        return tuple(part for part in before if part not in (now or ()))
    return () if before == now else before


def _replaced(before: Draft, draft: Draft) -> set[str]:
    return {role for role in _OF_THE_STUDY if role in before.files and before.files[role] != draft.files.get(role)}


def _check_roles(before: Dropped, dropped: Dropped, files: Sequence[InputFile]) -> None:
    """A file that takes the place of one in use must be of use itself."""
    in_use = {file.name for item in before.arrival.items if item.role != "unused" for file in item.files}
    if not dropped.names("matrix"):  # An archive's name is not among its items'.
        in_use |= {file.name for file in before.uploads}
    for file in files:
        items = [item for item in dropped.arrival.items if item.name == file.name or file in item.files]
        if file.name in in_use and items and all(item.role == "unused" for item in items):
            raise InputError(f"The new {quoted(file.name)} can't take the place of the earlier one. {items[0].reason}")


def _sift_choices(before: Draft, draft: Draft, replaced: set[str], files: Sequence[InputFile]) -> None:
    """Open the new files. Another study starts afresh, and a corrected file keeps the choices that still apply."""
    if len(replaced) == len(_OF_THE_STUDY):
        draft.start_again()
    try:
        reading = _open(draft)
    except InputError:
        if "matrix" not in replaced:
            raise
        _open_as_another_study(draft, files)
        return
    if "matrix" in replaced:
        if before.reading is not None and _is_another_study(before.reading, reading):
            draft.start_again()
        elif before.reading is None:  # There is no telling whether the values are of the same kind.
            draft.change_preparation(**{name: getattr(draft.first_preparation, name) for name in _OF_THE_VALUES})
        if draft.restarts == before.restarts:
            draft.corrected_matrices += (before.source.matrix,)
    _keep_what_applies(draft, reading)


def _open(draft: Draft) -> Reading:
    """What is in the files, whatever was chosen of the samples, their variables and the values."""
    of_variables = tuple(name for name in SHEET_OPTIONS if not name.startswith("samples_"))
    options = replace(draft.source.options, **defaults(of_variables))
    source = replace(draft.source.with_options(options), preparation=draft.first_preparation)
    reading = load_samples(source, draft.files, workspace().read_cache).reading
    assert reading is not None
    return reading


def _open_as_another_study(draft: Draft, files: Sequence[InputFile]) -> None:
    """Without the earlier matrix's options and sample sheets, which may be all that is wrong."""
    dropped = draft.dropped
    for item in dropped.arrival.items:
        if item.role == "samples" and item.files[0] in dropped.uploads and item.files[0] not in files:
            dropped = dropped.with_role(item.name, "unused")
    draft.take(replace(dropped, corrections=draft.dropped.corrections))
    draft.start_again()
    _open(draft)


def _is_another_study(before: Reading, now: Reading) -> bool:
    shared = len(set(before.sample_ids) & set(now.sample_ids))
    is_other_kind = (before.scale, before.surely_counts) != (now.scale, now.surely_counts)
    return is_other_kind or 2 * shared <= max(len(before.sample_ids), len(now.sample_ids))


def _keep_what_applies(draft: Draft, reading: Reading) -> None:
    options, samples = draft.source.options, set(reading.sample_ids)
    variables = (
        {None, *reading.variables}
        if "samples" in draft.files
        else {None, "group", *reading.variables, *draft.proposal.get("design", ())}
    )
    groups = tuple(entry for entry in options.groups if entry.rpartition("=")[0] in samples)
    lists = ("covariates", "extra_features", "categorical", "numeric", "design")
    kept: dict[str, Any] = {name: tuple(v for v in getattr(options, name) if v in variables) for name in lists}
    draft.source = draft.source.with_options(replace(options, groups=groups, **kept))
    classes = {None, *reading.levels.get(options.outcome or "", ())}
    if not {options.outcome, options.event} <= variables:
        draft.change_options(outcome=None)
    elif options.outcome in reading.levels and not {*options.compare, options.reference} <= classes:
        draft.change_options(compare=())
    draft.change_preparation(drop_samples=tuple(s for s in draft.source.preparation.drop_samples if s in samples))
