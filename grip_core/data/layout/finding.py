"""Find a grid's layout: which way its samples run, which they are, and how the sample sheet's IDs fit them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from grip_core.data import limits
from grip_core.data.genes.ids import are_genes
from grip_core.data.layout.groups import groups_in_names, numbered_within_groups
from grip_core.data.layout.id_columns import (
    IdColumn,
    feature_id_column,
    given_id_column,
    refuse_results,
    sample_columns,
    sample_id_column,
    usual_feature_column,
)
from grip_core.data.layout.quantities import Quantity, find_quantity, find_zeros
from grip_core.data.layout.result import Layout, Reasons, Why, looks_swapped
from grip_core.data.log import ChoiceNeeded
from grip_core.data.sheets.matching import (
    KnownIds,
    Match,
    ambiguity,
    best_match,
    disagree,
    match_columns,
    with_joined_ids,
)
from grip_core.data.sheets.sheet import Sheet
from grip_core.data.tables.grid import Grid
from grip_core.data.vocabulary import names_feature_ids, names_ids, names_patients, names_summary
from grip_core.errors import InputError
from grip_core.options.data import ORIENTATIONS
from grip_core.wording import counted, listing, quoted

_MOST_TURNED_ROWS = 1000

Sides = dict[tuple[str, int | None], list[str]]  # (where the samples would be, the ID column) -> their names


@dataclass(frozen=True)
class LayoutOptions:
    """The fields of `ReadOptions` on which the layout depends."""

    samples_in: str | None
    id_column: str | None
    samples_id_column: str | None
    value_column: str | None
    zeros: str | None
    not_features: tuple[str, ...]
    outcome: str | None  # a variable's name shows which way the table lies, and that its column holds no IDs
    event: str | None
    covariates: tuple[str, ...]
    extra_features: tuple[str, ...]
    design: tuple[str, ...]


class _Side(NamedTuple):
    samples_in: str
    why: Why
    id_column: int | None = None  # of samples in rows, where the sheet shows it
    match: Match | None = None


def find_layout(grid: Grid, sheet: Sheet | None, options: LayoutOptions) -> Layout:
    fixed = grid.declared.samples_in
    if fixed and options.samples_in not in (None, fixed):
        raise InputError(f"{quoted(grid.name)} is a {grid.declared.format} file, which has its samples in {fixed}.")
    possible = [side for side in ORIENTATIONS if (fixed or options.samples_in) in (None, side)]
    if not fixed and options.value_column is None:
        refuse_results(grid)
    given = given_id_column(grid, options.id_column)
    first = usual_feature_column(grid) if given is None else given.position or 0
    quantity = _quantity(grid, sheet, first, options.value_column) if possible[-1] == "columns" and not fixed else None
    if sheet is not None and not sheet.by_position:
        side = _by_ids(grid, sheet, _sides(grid, possible, given, first, quantity), options)
    elif len(possible) == 1:
        side = _Side(possible[0], Why.FORMAT if fixed else Why.CHOSEN)
    elif sheet is None:
        side = _by_names(grid, first, options.outcome or options.event)
    else:
        side = _by_count(grid, sheet, _sample_titles(grid, first, quantity, None, options.not_features))
    if side.samples_in == "rows":
        layout = _in_rows(grid, sheet, side, given, options)
    else:
        layout = _in_columns(grid, sheet, side, given, quantity, options.not_features)
    _check(layout)
    zero_is_missing, why = find_zeros(layout, options.zeros)
    return replace(layout, zero_is_missing=zero_is_missing, why=replace(layout.why, zeros=why))


def _quantity(grid: Grid, sheet: Sheet | None, id_column: int, chosen: str | None) -> Quantity | None:
    """Columns that the sheet lists by their whole titles are samples, whatever the titles say."""
    columns = np.flatnonzero(~grid.wordy_columns).tolist()
    if len(columns) > limits.MAX_SAMPLES:
        return None
    quantity = find_quantity(grid, {j: grid.header[j] for j in columns if j != id_column}, chosen)
    if quantity is None or sheet is None or quantity.why is Why.CHOSEN:
        return quantity
    marked = {grid.header[j] for own in quantity.offered.values() for j, name in own.items() if grid.header[j] != name}
    is_listed = any(len(marked.intersection(cells)) > 1 for cells in (sheet.header, *sheet.columns.values()))
    return None if is_listed else quantity


def _which_way(grid: Grid, why: str) -> ChoiceNeeded:
    message = f"It is unclear whether {quoted(grid.name)} has its samples in rows or in columns: {why}."
    return ChoiceNeeded(message, "samples_in", ORIENTATIONS)


def _by_names(grid: Grid, id_column: int, outcome: str | None) -> _Side:
    """With no sheet: the side that holds the outcome, or else the one that the genes don't."""
    corner, labels = grid.header[0], grid.column(id_column)
    for spell in (str, str.casefold) if outcome else ():
        sides = zip(ORIENTATIONS, (grid.header, labels), strict=True)
        found = [side for side, names in sides if spell(outcome or "") in map(spell, names)]
        if len(found) == 2:
            raise _which_way(grid, "its rows and its columns both fit the outcome")
        if found:
            return _Side(found[0], Why.NAME)
    if names_feature_ids(corner) or len(grid.header) == 2:
        return _Side("columns", Why.NAME)
    if are_genes(labels):
        return _Side("columns", Why.GENES)
    if corner.lower().startswith("sample") or names_patients(corner):
        return _Side("rows", Why.NAME)
    are_grouped = grid.declared.above or groups_in_names(grid.header[1:][: limits.MAX_SAMPLES])
    is_tall = len(labels) > len(grid.header) and (grid.wordy_columns[0] or names_ids(corner))
    is_long = len(labels) > max(10 * len(grid.header), 1000)
    return _Side("columns" if is_tall and (are_grouped or is_long or not names_ids(corner)) else "rows", Why.USUAL)


def _by_count(grid: Grid, sheet: Sheet, titles: dict[int, str]) -> _Side:
    """With a CLS file: the side that has its length."""
    numbers, words = grid.census_of_rows(~grid.wordy_columns)
    is_total = np.array([names_summary(label) for label in grid.column(0)])
    counts = {"rows": int(np.sum((numbers >= words) & ~is_total)), "columns": len(titles)}
    found = [side for side in ORIENTATIONS if counts[side] == len(sheet)]
    if not found:
        raise InputError(
            f"{quoted(sheet.name)} has {counted(len(sheet), 'sample')}, but {quoted(grid.name)} has "
            f"{counted(counts['columns'], 'column')} and {counted(counts['rows'], 'row')} of numbers."
        )
    if len(found) == 2:
        raise _which_way(grid, "its rows and its columns both fit the outcome")
    if found == ["rows"] and names_feature_ids(grid.header[0]):
        raise _which_way(grid, f"{quoted(sheet.name)} has a label for each row, yet the rows seem to be genes")
    return _Side(found[0], Why.SHEET)


def _sides(grid: Grid, possible: list[str], given: IdColumn | None, first: int, quantity: Quantity | None) -> Sides:
    sides: Sides = {}
    if "columns" in possible:
        titles = quantity.samples if quantity else dict(enumerate(grid.header))
        sides["columns", first] = [name for position, name in titles.items() if position != first]
    if "rows" in possible:
        columns = [1, 0] if grid.declared.id_column == 1 else grid.label_columns  # PLINK's IID, then its FID
        sides |= {("rows", j): grid.column(j) for j in ([first] if given and given.why is Why.CHOSEN else columns)}
    return sides


def _by_ids(grid: Grid, sheet: Sheet, sides: Sides, options: LayoutOptions) -> _Side:
    """The side that has the sheet's IDs. Whole IDs win over the starts of IDs, however the sheet lies."""
    column, variable = options.samples_id_column, (options.outcome or next(iter(options.design), "")).casefold()
    found: tuple[_Side, Match] | None = None
    for view, is_wrapped in _views(sheet, sides, column, variable):
        if (side := _choose_side(grid, view, sides, column, is_wrapped)) is None or side.match is None:
            continue
        if found is None or side.match.is_better_than(found[1]):
            found = side, side.match
        if not found[1].by_patient and len(found[1].pairs) >= min(len(view), len(sides[side[0], side[2]])) / 2:
            break
    if found is None:
        raise _no_overlap(grid, next(_views(sheet, sides, None, variable))[0], sides, column)
    side, match = found
    if len(match.ambiguous) > len(match.pairs) / 4 or not match.ambiguous.keys().isdisjoint(match.pairs):
        raise InputError(ambiguity(match.sheet, match.ambiguous))
    title = dict(zip(match.sheet.columns, match.sheet.header, strict=True))[match.column]
    is_sample = title in sides[side.samples_in, side.id_column] and title not in match.pairs and not names_ids(title)
    if is_sample and not _heads_a_column(variable, match.sheet):
        ends_with_sample = match.sheet.columns[match.column][-1] in match.pairs.values()
        view = match.sheet.without_header(may_end_with_titles=match.sheet.is_turned and not ends_with_sample)
        return _choose_side(grid, view, sides, None, False) or side
    return side


def _heads_a_column(variable: str, sheet: Sheet) -> bool:
    return bool(variable) and variable in map(str.casefold, sheet.header[1:])


def _views(sheet: Sheet, sides: Sides, column: str | None, variable: str) -> Iterator[tuple[Sheet, bool]]:
    """The sheet as it is, on its side and with columns joined; then each again, for IDs inside longer names.

    Where the name of a variable in use shows which way it lies, what fits the other way does so by accident.
    """
    is_upright = _heads_a_column(variable, sheet)
    may_turn = len(sheet) <= _MOST_TURNED_ROWS and len(sheet.columns) > 1 and not is_upright
    turned = sheet.transposed() if may_turn else None

    def lying() -> Iterator[Sheet]:
        if turned is not None and _heads_a_column(variable, turned):
            yield turned
            return
        yield sheet
        if turned is not None:
            yield turned
        if (joined := with_joined_ids(sheet, sides.values())) is not None:
            yield joined

    for is_wrapped in (False, True):
        yield from ((view, is_wrapped) for view in lying() if column is None or column in view.columns)


def _choose_side(grid: Grid, sheet: Sheet, sides: Sides, column: str | None, is_wrapped: bool) -> _Side | None:
    matches = {side: match_columns(ids, sheet, column, is_wrapped) for side, ids in sides.items()}
    best = {side: match for side in sides if (match := best_match(matches[side], may_ask=False))}
    most = max((len(match.pairs) for match in best.values()), default=0)
    if not best or most < min(2, len(sheet), *map(len, sides.values())):
        return None
    serious = [side for side, match in best.items() if len(match.pairs) > most / 2]
    serious = [side for side in serious if not best[side].by_row_number] or serious
    if len({samples_in for samples_in, _ in serious}) == 2:
        raise _which_way(grid, f"the IDs in {quoted(sheet.name)} fit both")
    side = max(serious, key=lambda side: len(best[side].pairs))
    pairings = {other: [best[other].rows.get(sample) for sample in sides[other]] for other in serious}
    if any(any(map(disagree, rows, pairings[side])) for rows in pairings.values()):
        choices = [grid.title(position or 0) for _, position in serious]
        message = (
            f"The columns {listing(choices)} of {quoted(grid.name)} each fit {quoted(sheet.name)}: choose the IDs."
        )
        raise ChoiceNeeded(message, "id_column", choices)
    return _Side(side[0], Why.SHEET, side[1], best_match(matches[side]))


def _no_overlap(grid: Grid, sheet: Sheet, sides: Sides, chosen: str | None) -> InputError:
    if chosen is not None and chosen not in sheet.columns:
        message = f"{quoted(sheet.name)} has no column {quoted(chosen)}; it has {listing(sheet.columns)}."
        return ChoiceNeeded(message, "samples_id_column", sheet.columns)
    if looks_swapped(grid, sheet):
        return InputError(
            f"The sample sheet {quoted(sheet.name)} looks more like a matrix than {quoted(grid.name)} does: "
            "swap the two files."
        )
    column = max(sheet.columns, key=lambda name: len(set(sheet.columns[name])) * (1 + names_ids(name)))
    for ids in sides.values():
        if ambiguous := KnownIds(ids).pair(set(sheet.columns[column])).ambiguous:
            return InputError(ambiguity(sheet, ambiguous))
    examples = {samples_in: listing(ids[:3]) for (samples_in, _), ids in reversed(sides.items())}
    named = " and ".join(f"its {samples_in} {ids}" for samples_in, ids in reversed(examples.items()))
    return InputError(
        f"No sample ID is in both files: {quoted(sheet.name)} lists {listing(sheet.columns[column][:3])}, "
        f"but {quoted(grid.name)} calls {named}."
    )


def _sample_titles(
    grid: Grid, id_column: int, quantity: Quantity | None, match: Match | None, unwanted: tuple[str, ...]
) -> dict[int, str]:
    """If the samples are columns, their positions and names."""
    if quantity is not None:
        titles = quantity.samples
    else:
        is_sample, listed = sample_columns(grid, id_column), match.pairs if match else {}  # the sheet knows best
        titles = {j: name for j, name in enumerate(grid.header) if is_sample[j] or name in listed}
    return {j: name for j, name in sorted(titles.items()) if j != id_column and name not in unwanted}


def _in_columns(
    grid: Grid,
    sheet: Sheet | None,
    side: _Side,
    given: IdColumn | None,
    quantity: Quantity | None,
    unwanted: tuple[str, ...],
) -> Layout:
    if quantity is not None and quantity.name is None:
        raise quantity.question(grid)
    ids, usual = given or feature_id_column(grid), usual_feature_column(grid)
    id_column = ids.position or 0
    if given is None:
        _check_names(grid, id_column, side.match)
    titles = _sample_titles(grid, id_column, quantity, side.match, unwanted)
    used = {id_column, *titles, *(j for columns in (quantity.offered.values() if quantity else ()) for j in columns)}
    has_content = grid.wordy_columns | (grid.numbers_by_column > 0)
    samples, series = np.array(list(titles), int), np.arange(len(grid.values))
    numbers, words = grid.census_of_rows(np.isin(np.arange(len(grid.header)), samples) & ~grid.wordy_columns)
    numbered = None if sheet else numbered_within_groups(list(titles.values()))
    return Layout(
        grid=grid,
        why=Reasons(side.why, ids.why, quantity.why if quantity else Why.USUAL),
        samples_in="columns",
        id_column=id_column,
        samples=samples,
        sample_ids=numbered or list(titles.values()),
        series=series,
        names=_row_names(grid, id_column),
        is_annotation=(series < grid.declared.annotation_rows) | (words > numbers),
        not_samples=[grid.title(j) for j in np.flatnonzero(has_content).tolist() if j not in used],
        sheet=sheet,
        match=side.match,
        passed_over=usual if given is None and usual != id_column else None,
        quantity=quantity.name if quantity else grid.declared.quantity,
        quantities=quantity.choices if quantity else grid.declared.quantities,
        are_numbered=numbered is not None,
    )


def _row_names(grid: Grid, id_column: int) -> list[str]:
    """A row that describes the samples, or totals them, has its name in the first column."""
    names = grid.column(id_column)
    for row, first in enumerate(grid.column(0) if id_column else ()):
        if row < grid.declared.annotation_rows or (not names[row] and names_summary(first)):
            names[row] = first
    return names


def _check_names(grid: Grid, column: int, match: Match | None) -> None:
    title = grid.header[column]
    is_a_sample = match is not None and title != match.column and title in match.sheet.columns[match.column]
    if title and is_a_sample and not grid.wordy_columns[column]:
        raise InputError(
            f"{quoted(grid.name)} has no column of feature names: its first column is the sample {quoted(title)}."
        )


def _in_rows(grid: Grid, sheet: Sheet | None, side: _Side, given: IdColumn | None, options: LayoutOptions) -> Layout:
    variables = (*filter(None, [options.outcome]), *options.covariates, *options.extra_features)
    id_column, why = IdColumn(side.id_column, Why.SHEET) if side.match else given or sample_id_column(grid, variables)
    positions, is_named = np.arange(len(grid.header)), np.array([bool(name) for name in grid.header])
    is_series = (is_named | grid.wordy_columns | (grid.numbers_by_column > 0)) & (positions != id_column)
    is_annotation = grid.wordy_columns | (positions < (grid.declared.annotation_columns or 0)) | ~is_named
    numbers, words = grid.census_of_rows(is_series & ~is_annotation)
    labels = grid.column(id_column or 0)
    is_sample = (numbers >= words) & np.array([not names_summary(label) for label in labels])
    if side.match is not None:
        is_sample |= np.array([label in side.match.pairs for label in labels])
    names = [label or f"line {line}" for label, line in zip(labels, grid.lines, strict=True)]
    samples, series = np.flatnonzero(is_sample), np.flatnonzero(is_series)
    ids = [str(number) if id_column is None else names[row] for number, row in enumerate(samples, 1)]
    if grid.declared.id_column == 1 and len(set(ids)) < len(ids):  # PLINK's IIDs are unique only within a family
        families = grid.column(0)
        ids = [f"{families[row]}_{labels[row]}" for row in samples]
    return Layout(
        grid=grid,
        why=Reasons(side.why, why),
        samples_in="rows",
        id_column=id_column,
        samples=samples,
        sample_ids=ids,
        series=series,
        names=[grid.title(j) for j in series.tolist()],
        is_annotation=is_annotation[series],
        not_samples=[names[row] for row in np.flatnonzero(~is_sample)],
        sheet=sheet,
        match=side.match,
        quantity=grid.declared.quantity,
        quantities=grid.declared.quantities,
    )


def _check(layout: Layout) -> None:
    name, n_samples = quoted(layout.grid.name), len(layout.samples)
    limits.check_shape(name, n_samples, int(np.sum(~layout.is_annotation)))
    if not n_samples or layout.is_annotation.all():
        raise InputError(f"{name} holds no columns of numbers, so it is not a matrix of features.")
    if n_samples == 1:
        raise InputError(
            f"{name} holds only one sample, {quoted(layout.sample_ids[0])}: a test needs many, joined into one matrix."
        )
    if repeated := [sample for sample, count in Counter(layout.sample_ids).items() if count > 1]:
        raise InputError(f"{name} has more than one sample called {listing(repeated)}: give each its own ID.")
    if layout.sheet is not None and layout.match is None and len(layout.sheet) != n_samples:
        raise InputError(
            f"{quoted(layout.sheet.name)} has {counted(len(layout.sheet), 'sample')}, but {name} has "
            f"{n_samples:,}, and a CLS file can be matched only by position."
        )
