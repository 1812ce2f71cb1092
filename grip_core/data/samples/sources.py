"""The variables from outside the matrix's values: from a sheet, the format, the samples' names or the user."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from grip_core.data.layout.groups import GROUP, groups_in_names, rows_above
from grip_core.data.layout.result import Layout, Why
from grip_core.data.log import Log
from grip_core.data.samples.variables import Variable, VariableOptions
from grip_core.data.sheets.matching import Match, read_barcode
from grip_core.data.sheets.sheet import with_plain_numbers
from grip_core.data.tables.numbers import could_be_numbers
from grip_core.data.tables.table import run_on
from grip_core.data.vocabulary import control_likeness, names_outcome, names_patients
from grip_core.errors import InputError
from grip_core.wording import counted, listing, quoted


def sheet_variables(layout: Layout, options: VariableOptions, log: Log) -> dict[str, Variable]:
    """The sheet's variables, in the matrix's order."""
    if layout.sheet is None:
        return {}
    if (match := layout.match) is None:
        sheet, rows = layout.sheet, [[row] for row in range(len(layout.sheet))]
    else:
        sheet, rows = match.sheet, [match.rows.get(sample, []) for sample in layout.sample_ids]
    used = {name.casefold() for name in (options.outcome or "", *options.design, *options.covariates)}
    for name, cells in sheet.columns.items():
        is_used = name.casefold() in used or (options.outcome is None and len(sheet.columns) == 2)
        if is_used and _were_merged(cells):
            log.warnings.append(
                f"Each label of {quoted(name)} is written once, and was taken for the blanks below it too."
            )
            filled = run_on(cells)
            sheet = replace(sheet, columns={**sheet.columns, name: filled})
    owners = np.repeat(np.arange(len(rows)), [len(own) for own in rows])
    columns, questions = with_plain_numbers(sheet.take([r for own in rows for r in own]), options.samples_decimal, log)
    problems: dict[str, InputError] = {
        name: InputError(f"{quoted(sheet.name)} has more than one column called {quoted(name)}: rename one.")
        for name in sheet.repeated
    } | questions
    variables = {}
    for name, cells in columns.items():
        if match is None or name != match.column:
            by_row = Variable.read(name, cells, options, sheet.classes or sheet.categories.get(name))
            by_sample = _by_sample(by_row, owners, layout.sample_ids, sheet.name)
            variables[name] = replace(by_sample, problem=problems.get(name))
    if repeated := [sample for sample, own in zip(layout.sample_ids, rows, strict=True) if len(own) > 1]:
        disputed = [name for name, variable in variables.items() if variable.disputes]
        log.notes.append(
            f"{quoted(sheet.name)} has several rows for {counted(len(repeated), 'sample')} ({listing(repeated, 3)}), "
            "which were merged" + (f"; they differ in {listing(disputed)}, which can't be used." if disputed else ".")
        )
    return variables


def _were_merged(cells: Sequence[str]) -> bool:
    """As merged cells are saved in a text file: each word once, at the top of a run of blanks."""
    labels = list(filter(None, cells))
    has_blanks_below = all(not below for cell, below in pairwise([*cells, "end"]) if cell)
    is_each_once = 1 < len(labels) == len(set(labels))
    return is_each_once and bool(cells[0]) and has_blanks_below and not could_be_numbers(labels).all()


def _by_sample(variable: Variable, owners: np.ndarray, ids: Sequence[str], sheet_name: str) -> Variable:
    """Each sample's value, from whichever of its rows give one. Where they differ it has none."""
    given: dict[int, dict[str, float]] = defaultdict(dict)
    for owner, text, value in zip(owners.tolist(), variable.texts, variable.values, strict=True):
        if text:
            given[owner][text] = value
    texts, values = np.full(len(ids), "", dtype=object), np.full(len(ids), np.nan)
    disputes = {}
    for owner, versions in given.items():
        if len(versions) == 1:
            texts[owner], values[owner] = versions.popitem()
        else:
            disputes[ids[owner]] = (
                f"{quoted(sheet_name)} lists {quoted(ids[owner])} more than once, with different values of "
                f"{quoted(variable.name)} ({listing(versions)}): keep the right row, or leave the sample out."
            )
    return replace(variable, texts=texts, values=values, disputes=disputes)


def format_variables(layout: Layout, options: VariableOptions) -> dict[str, Variable]:
    table = layout.grid.declared.variables
    table = table[~table.index.duplicated()].reindex(layout.sample_ids)
    return {
        name: Variable.read(name, ["" if pd.isna(cell) else cell for cell in column], options, _declared_order(column))
        for name, column in table.items()
    }


def _declared_order(column: pd.Series) -> tuple[str, ...] | None:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    return tuple(column.cat.categories) if column.cat.ordered else ()


def variables_from_ids(ids: Sequence[str], match: Match | None) -> dict[str, Variable]:
    """The patient and the type of sample, where the IDs tell them and they are worth telling."""
    barcodes = [read_barcode(sample) for sample in ids]
    patients = [barcode.patient if barcode else "" for barcode in barcodes]
    if match is not None and not any(patients):
        patients = [match.pairs.get(sample, "") for sample in ids]
    columns = {}
    if any(count > 1 for patient, count in Counter(patients).items() if patient):
        columns[match.column if match and names_patients(match.column) else "patient"] = patients
    if len(set(types := [barcode.sample_type if barcode else "" for barcode in barcodes]) - {""}) > 1:
        columns["sample_type"] = types
    return {name: Variable.of(name, cells) for name, cells in columns.items()}


def _group_variable(name: str, labels: Sequence[str]) -> Variable:
    """Its first class, and so the reference, is the one most like a control."""
    variable = Variable.of(name, labels)
    order = sorted(variable.levels, key=lambda label: -control_likeness(label))
    return replace(variable, is_categorical=True, order=tuple(order))


def _edited_groups(ids: Sequence[str], labels: Sequence[str], edits: Sequence[str]) -> Variable:
    """The variable `group`, after edits such as "S1=control". A sample's name may hold an equals sign too."""
    label_of = dict(zip(ids, labels, strict=True))
    for edit in edits:
        ends = [end for end, character in enumerate(edit) if character == "=" and edit[:end].strip() in label_of]
        if not ends:
            raise InputError(
                f"The group {quoted(edit)} names no sample: write SAMPLE=LABEL, with an ID such as {listing(ids[:3])}."
            )
        label_of[edit[: ends[-1]].strip()] = edit[ends[-1] + 1 :].strip()
    return _group_variable(GROUP, list(label_of.values()))


class Groups(NamedTuple):
    """The samples' groups, and where they came from: "names", a "row" of the matrix, or "edited" by the user."""

    variable: Variable
    source: str


def find_groups(layout: Layout, from_sheet: dict[str, Variable], options: VariableOptions) -> Groups | None:
    """With a sheet there are only the user's edits; without one, a row of labels comes before the names."""
    found = None
    if layout.sheet is None:
        rows = rows_above(layout) or _rows_of_labels(layout)
        if name := next((name for name in rows if names_outcome(name) or len(rows) == 1), None):
            variable = Variable.read(name, rows[name], options)
            found = Groups(variable if variable.is_numeric else _group_variable(name, variable.texts.tolist()), "row")
        elif (labels := groups_in_names(layout.sample_ids)) and (all(labels) or layout.why.samples_in is not Why.USUAL):
            found = Groups(_group_variable(GROUP, labels), "names")
    if not options.groups:
        return found
    before = from_sheet.get(GROUP) or (found and found.variable)
    labels = before.texts.tolist() if before else [""] * len(layout.samples)
    return Groups(_edited_groups(layout.sample_ids, labels, options.groups), "edited")


def _rows_of_labels(layout: Layout) -> dict[str, list[str]]:
    """A row of words just below the header, with no name or one like "condition"."""
    if layout.samples_in == "rows" or not layout.is_annotation[0] or layout.grid.declared.samples_in:
        return {}
    name, labels = layout.names[0] or GROUP, layout.text(0)
    return {name: labels} if names_outcome(name) and 1 < len(set(labels)) <= len(labels) / 2 else {}


def describe_groups(groups: Groups, ids: list[str], log: Log) -> None:
    variable = groups.variable
    origin = {"names": "the samples' names", "row": "a row of the matrix", "edited": "your list"}[groups.source]
    sizes = ", ".join(f"{quoted(level)} ({np.sum(variable.texts == level):,})" for level in variable.levels)
    log.notes.append(f"The variable {quoted(variable.name)} comes from {origin}: {sizes}.")
    if groups.source == "names" and (unplaced := [ids[row] for row in np.flatnonzero(variable.is_missing)]):
        log.warnings.append(
            f"By their names, no group has {listing(unplaced)}: if they are samples, give each its group."
        )
