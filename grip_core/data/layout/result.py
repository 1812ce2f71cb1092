"""How a matrix is laid out and why, as facts; and the notes that tell them to the user."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from grip_core.data.log import Log
from grip_core.data.sheets.matching import DOUBTFUL_WAYS, Match, ambiguity
from grip_core.data.sheets.sheet import Sheet
from grip_core.data.tables.grid import Grid
from grip_core.data.tables.numbers import could_be_numbers, number_text
from grip_core.data.vocabulary import NO_NAME, names_ids
from grip_core.errors import InputError
from grip_core.wording import caution, counted, listing, quoted

EVERY_COLUMN = "every column"  # the choice of quantity that makes each column a sample
_BLOCK_SERIES = 512


class Why(Enum):
    """What decided a part of the layout."""

    CHOSEN = auto()  # an option
    FORMAT = auto()  # the file's format fixes it
    SHEET = auto()  # the sample sheet's IDs, or its length
    NAME = auto()  # a title in the header
    GENES = auto()  # the cells are known genes
    DISTINCT = auto()  # the cells mostly differ
    GAP = auto()  # no value is near zero
    USUAL = auto()  # nothing speaks against the usual reading


@dataclass(frozen=True)
class Reasons:
    samples_in: Why
    id_column: Why
    quantity: Why = Why.USUAL  # among the header's marks; a format reads only one quantity
    zeros: Why = Why.USUAL


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """A grid seen the right way round: samples, and series of values over them, each a feature or a variable.

    `samples` and `series` are positions in the grid; the lists beside them follow their order.
    """

    grid: Grid
    why: Reasons
    samples_in: str
    id_column: int | None  # it names the rows
    samples: np.ndarray
    sample_ids: list[str]
    series: np.ndarray
    names: list[str]
    is_annotation: np.ndarray  # holds words, or the format says so
    not_samples: list[str]  # columns or rows that lie among the samples
    sheet: Sheet | None
    match: Match | None  # None for a sheet that goes by position
    passed_over: int | None = None  # the column that would usually name the features
    quantity: str | None = None
    quantities: tuple[str, ...] = ()  # what else could be read, with that one
    zero_is_missing: bool = False
    are_numbered: bool = False  # the samples had only their groups' names

    @property
    def id_title(self) -> str | None:
        return None if self.id_column is None else self.grid.title(self.id_column)

    def text(self, series: int) -> list[str]:
        """A series for every sample, its numbers spelt as Python spells them."""
        position = self.series[series]
        in_rows = self.samples_in == "rows"
        cells = self.grid.column(position) if in_rows else self.grid.row(position)
        values = self.grid.values[:, position] if in_rows else self.grid.values[position]
        if names_ids(self.names[series]):
            return [cells[sample] for sample in self.samples]
        return [
            cells[s] if np.isnan(values[s]) or cells[s].isdecimal() else number_text(values[s]) for s in self.samples
        ]

    def numbers(self, series: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """A new array, series × samples. A stray word among them is an error, never a missing value."""
        series, samples = self.series[series], self.samples[samples]
        self._refuse_words(*((samples, series) if self.samples_in == "rows" else (series, samples)))
        source = self.grid.values.T if self.samples_in == "rows" else self.grid.values
        values = np.empty((len(series), len(samples)))
        for start in range(0, len(series), _BLOCK_SERIES):
            block = source[series[start : start + _BLOCK_SERIES]][:, samples]
            values[start : start + _BLOCK_SERIES] = (
                np.where(block == 0, np.nan, block) if self.zero_is_missing else block
            )
        return values

    def _refuse_words(self, rows: np.ndarray, columns: np.ndarray) -> None:
        grid = self.grid
        stray = np.flatnonzero(grid.is_word & np.isin(grid.text_rows, rows) & np.isin(grid.text_columns, columns))
        if len(stray):
            first = int(stray[0])
            others = ""
            if len(stray) > 1:
                others = f" (nor {'is' if len(stray) == 2 else 'are'} {counted(len(stray) - 1, 'other cell')})"
            raise InputError(
                f"{quoted(grid.texts[first].as_py())} on line {grid.lines[grid.text_rows[first]]:,} of "
                f"{quoted(grid.name)}, in the column {quoted(grid.title(grid.text_columns[first]))}, is not "
                f"a finite number{others}: correct it, or list it among the missing codes."
            )

    def annotations(self, features: np.ndarray, names: list[str]) -> Mapping[str, Mapping[str, str]]:
        """For each other column of IDs or text, such as symbols, its cell for each of these features."""
        grid, positions = self.grid, self.series[features].tolist()
        if self.samples_in == "rows":
            columns = {title: ["", *cells] for title, cells in grid.declared.header_details.items()}  # as the header is
        else:
            others = [j for j in grid.label_columns if j != self.id_column and j not in self.samples]
            columns = {grid.title(j): grid.column(j) for j in others}
        found = {title: _by_name(names, [cells[p] for p in positions]) for title, cells in columns.items()}
        return {title: cells for title, cells in found.items() if cells}


def _by_name(names: list[str], cells: list[str]) -> dict[str, str]:
    """Features that share a name are merged later, so their cells are joined."""
    distinct: dict[str, dict[str, None]] = {}
    for name, cell in zip(names, cells, strict=True):
        if cell not in NO_NAME:
            distinct.setdefault(name, {})[cell] = None
    return {name: " /// ".join(found) for name, found in distinct.items()}


def describe(layout: Layout, log: Log) -> None:
    """Say whatever in the layout a user might not expect."""
    _describe_ids(layout, log)
    _describe_values(layout, log)
    if others := layout.not_samples:
        kind = layout.samples_in if others[1:] else layout.samples_in.removesuffix("s")
        log.notes.append(f"Not used as samples: the {kind} {listing(others, 8)}.")
    if layout.match is not None:
        _describe_match(layout, layout.match, log)
    elif layout.sheet is not None:
        log.notes.append(f"{quoted(layout.sheet.name)} has no sample IDs, so it was matched to the matrix by position.")


def _describe_ids(layout: Layout, log: Log) -> None:
    if layout.id_column is None:
        log.notes.append("No column gives each sample its own ID, so the samples are numbered from 1.")
    if layout.are_numbered:
        log.notes.append(f"The samples share their names, so they were numbered: {listing(layout.sample_ids, 3)}.")
    if layout.passed_over is not None:
        holds = "known genes" if layout.why.id_column is Why.GENES else "mostly distinct names"
        log.notes.append(
            f"The features are named by {quoted(layout.id_title)}, which holds {holds}, and not by "
            f"{quoted(layout.grid.title(layout.passed_over))}."
        )
    names = [name for name in layout.names if name not in NO_NAME] if layout.samples_in == "columns" else []
    if len(distinct := dict.fromkeys(names)) < len(names) / 2:
        log.warnings.append(
            f"The column {quoted(layout.id_title)} has only {counted(len(distinct), 'name')} ({listing(distinct, 3)}) "
            f"for {len(names):,} rows, so most rows are merged: if another column names the features, choose it."
        )


def _describe_values(layout: Layout, log: Log) -> None:
    if layout.why.quantity in (Why.CHOSEN, Why.NAME):
        others = [other for other in layout.quantities if other not in (layout.quantity, EVERY_COLUMN)]
        log.notes.append(
            f"Each sample has several quantities: the values are {quoted(layout.quantity)}, not {listing(others)}."
        )
    if layout.why.zeros is Why.GAP:
        log.warnings.append(
            "0 was taken for a missing value, since no other value is near it, as with a mass spectrometer's "
            "intensities; if the zeros were measured, say so."
        )
    elif layout.zero_is_missing:
        reason = "As asked" if layout.why.zeros is Why.CHOSEN else "Among intensities"
        log.notes.append(f"{reason}, 0 means that a feature wasn't measured, and is a missing value.")


@caution
def few_ids_match(sheet: str, matched: int, unmatched: tuple[str, ...], others: tuple[str, ...]) -> str:
    return (
        f"Only {matched:,} of the matrix's {matched + len(unmatched):,} samples are in {quoted(sheet)}, which lists "
        f"{listing(others, 3)} where the matrix has {listing(unmatched, 3)}: check that both files spell the IDs alike."
    )


def _describe_match(layout: Layout, match: Match, log: Log) -> None:
    name = quoted(match.sheet.name)
    if match.sheet.is_turned:
        log.notes.append(f"{name} has its samples in columns.")
    if not any(match.sheet.header):
        log.notes.append(f"{name} has no header; its columns are named by their position.")
    matched = [sample for sample in layout.sample_ids if sample in match.pairs]
    log.notes.append(
        f"Matched {counted(len(matched), 'sample')} by ID, to the column {quoted(match.column)} of {name}."
    )
    for how, samples in match.relaxed.items():
        in_order = filter(set(samples).__contains__, match.pairs if len(samples) > len(matched) else matched)
        sentence = f"Matched {counted(len(samples), 'ID')} {how}, such as {match.paired(in_order)}"
        if how in DOUBTFUL_WAYS:
            log.warnings.append(f"{sentence}: check these pairs, or spell the IDs alike in both files.")
        else:
            log.notes.append(f"{sentence}.")
    if match.ambiguous:
        log.warnings.append(ambiguity(match.sheet, match.ambiguous))
    used = {spelling for sample in matched for spelling in match.spellings[sample]}
    extra = [sample for sample in dict.fromkeys(match.sheet.columns[match.column]) if sample and sample not in used]
    if extra:
        log.notes.append(f"In {name} but not in the matrix: {listing(extra)}.")
    if len(matched) < 0.8 * min(len(layout.samples), len(matched) + len(extra)):
        unmatched = tuple(sample for sample in layout.sample_ids if sample not in match.pairs)
        log.warnings.append(few_ids_match(match.sheet.name, len(matched), unmatched, tuple(extra)))
    if match.by_row_number and match.column.startswith("column "):
        log.warnings.append(f"The samples were matched by what look like row numbers in {name}, for want of other IDs.")
    if layout.sheet is not None and looks_swapped(layout.grid, layout.sheet):
        log.warnings.append(
            f"The sample sheet {name} looks more like a matrix than {quoted(layout.grid.name)} does: "
            "check that the two files aren't swapped."
        )


def looks_swapped(grid: Grid, sheet: Sheet) -> bool:
    if len(sheet) * len(sheet.columns) < 2 * grid.values.size or not grid.wordy_columns[1:].any():
        return False
    cells = [cell for column in list(sheet.columns.values())[1:50] for cell in column[:50]]
    return bool(cells) and could_be_numbers(cells).mean() > 0.9
