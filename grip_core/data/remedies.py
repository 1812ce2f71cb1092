"""The user's corrections to the samples: new labels, and technical replicates that become one sample."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from grip_core.data.log import Log
from grip_core.data.samples.selection import Selection
from grip_core.data.samples.variables import Variable, find_name
from grip_core.data.vocabulary import positions_of
from grip_core.errors import InputError
from grip_core.wording import counted, joined, listing, quoted, split_known

Variables = Mapping[str, Variable]


def relabelled(variables: Variables, edits: Sequence[str], ids: Sequence[str], log: Log) -> dict[str, Variable]:
    """The variables after edits such as "S3:treatment=control". An empty value is a missing one."""
    edited, done = dict(variables), []
    for edit in edits:
        sample, name, value = _parts_of(edit, ids, variables)
        variable, row = edited[name], ids.index(sample)
        new = Variable.of(name, [variables[name].find_level(value) or value])
        if new.texts[0] and new.texts[0] not in variables[name].levels and not variables[name].is_numeric:
            log.notes.append(f"No sample had {quoted(value)} in {quoted(name)} before the relabelling.")
        done.append(f"{quoted(name)} of {quoted(sample)} from {quoted(variable.texts[row])} to {quoted(new.texts[0])}")
        texts, values = variable.texts.copy(), variable.values.copy()
        texts[row], values[row] = new.texts[0], new.values[0]
        disputes = {other: why for other, why in variable.disputes.items() if other != sample}
        edited[name] = replace(variable, texts=texts, values=values, disputes=disputes)
    if done:
        log.steps.append(f"changed {joined(done)}")
    return edited


def _parts_of(edit: str, ids: Sequence[str], variables: Variables) -> tuple[str, str, str]:
    """The sample, the variable and the value. Any of them may hold a colon or an equals sign."""
    ends = [end for end, character in enumerate(edit) if character == ":" and edit[:end].strip() in ids]
    if not ends:
        raise InputError(f"The new label {quoted(edit)} names no sample; the IDs are such as {listing(ids[:3])}.")
    for end in reversed(ends):
        for sign in (place for place in range(end, len(edit)) if edit[place] == "="):
            if name := find_name(edit[end + 1 : sign].strip(), variables):
                return edit[:end].strip(), name, edit[sign + 1 :].strip()
    raise InputError(f"The new label {quoted(edit)} names no column; there are {listing(variables, 8)}.")


def find_replicates(
    entries: Sequence[str], variables: Variables, selection: Selection, ids: Sequence[str]
) -> list[list[int]]:
    """For each sample that has technical replicates in use, their positions in the matrix, in its order."""
    in_use, found = set(selection.positions.tolist()), []
    for entry in entries:
        if name := find_name(entry, variables):
            variables[name].check_readable(selection.ids)
            lists = [rows for label, rows in positions_of(variables[name].texts.tolist()).items() if label]
            if all(len(rows) < 2 for rows in lists):
                raise InputError(f"No two samples have the same {quoted(name)}, so there is nothing to add up.")
        elif len(listed := _listed_ids(entry, set(ids))) > 1:
            lists = [sorted(map(ids.index, dict.fromkeys(listed)))]
        else:
            raise InputError(
                f"{quoted(entry)} is neither a column nor a list of samples to add up, such as "
                f"{quoted('+'.join(ids[:2]))}."
            )
        found += [used for rows in lists if len(used := [row for row in rows if row in in_use]) > 1]
    rows, times = np.unique([row for rows in found for row in rows], return_counts=True)
    if np.any(times > 1):
        raise InputError(f"{quoted(ids[rows[times.argmax()]])} is among the replicates of two samples.")
    return found


def _listed_ids(text: str, ids: Collection[str]) -> list[str]:
    """Empty unless the whole text is IDs with + between them."""
    listed = split_known(text, "+", ids)
    return listed if all(name in ids for name in listed) else []


def merged_variables(
    variables: Variables, replicates: Sequence[Sequence[int]], in_use: Iterable[str | None], ids: Sequence[str]
) -> dict[str, Variable]:
    """The first replicate gets the value that they agree on. It has none where they differ, as in their lane."""
    merged, needed = {}, set(in_use)
    for name, variable in variables.items():
        texts, values = variable.texts.copy(), variable.values.copy()
        for rows in replicates:
            given = {variable.texts[row]: variable.values[row] for row in rows if variable.texts[row]}
            if len(given) > 1 and name in needed:
                raise InputError(
                    f"{listing([ids[row] for row in rows], 3)} differ in {quoted(name)} ({listing(given, 3)}), so they "
                    "can't be added up as replicates of one sample."
                )
            texts[rows[0]], values[rows[0]] = given.popitem() if len(given) == 1 else ("", np.nan)
        merged[name] = replace(variable, texts=texts, values=values)
    return merged


def merged_values(
    values: np.ndarray,
    positions: np.ndarray,
    replicates: Sequence[Sequence[int]],
    are_counts: bool,
    ids: Sequence[str],
    log: Log,
) -> np.ndarray:
    """Of features × the samples at `positions`, the same with one column for each list of replicates."""
    is_kept = np.ones(len(positions), bool)
    for rows in replicates:
        first, *others = columns = np.searchsorted(positions, rows)
        part = values[:, columns]
        with np.errstate(invalid="ignore"):  # missing in every replicate stays missing
            values[:, first] = (
                part.sum(axis=1) if are_counts else np.nansum(part, axis=1) / np.isfinite(part).sum(axis=1)
            )
        is_kept[others] = False
    shown = joined((" + ".join(quoted(ids[row]) for row in rows) for rows in replicates), 3)
    log.step(
        f"{'added up the counts' if are_counts else 'averaged the values'} of {sum(map(len, replicates)):,} technical "
        f"replicates, to make {counted(len(replicates), 'sample')}",
        shown,
    )
    return np.ascontiguousarray(values[:, is_kept])
