"""A table's cells as one array of numbers, with the few cells that are words kept beside it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grip_core.data import limits
from grip_core.data.log import Log
from grip_core.data.tables.input_file import SavedAs
from grip_core.data.tables.numbers import DecimalEvidence, as_cells, is_among, number_text, split_cells, to_numbers
from grip_core.data.tables.rows import JOINT, Row, in_blocks
from grip_core.data.tables.table import Table
from grip_core.data.vocabulary import MISSING, MISSING_NUMBER, NULLS, clean, names_ids
from grip_core.errors import InputError
from grip_core.wording import counted, listing, quoted

_CODE = re.compile(r"(?![-+]?inf)\D+", re.IGNORECASE)
_BLOCK_CELLS = 500_000
EVIDENCE_CELLS = 20_000
_ID_COLUMNS = 3  # the first columns often hold IDs, whose spelling ("01005") must survive
_MOST_LABEL_COLUMNS = 20
_ANNOTATION_ALLOWANCE = 200  # rows or columns of a table that are neither samples nor features


@dataclass(frozen=True)
class CellOptions(SavedAs):
    """The fields of `ReadOptions` on which a matrix's cells depend."""

    member: str | None = None
    value_column: str | None = None
    id_column: str | None = None  # its cells keep their spelling
    samples_in: str | None = None  # a table of samples in rows is no long table
    missing_codes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Declared:
    """What a format fixes. A plain table fixes nothing."""

    format: str
    samples_in: str | None = None
    id_column: int | None = None
    annotation_columns: int | None = None  # how many come first
    annotation_rows: int = 0
    variables: pd.DataFrame = field(default_factory=pd.DataFrame)  # text, indexed by sample ID
    filler: tuple[str, ...] = ()
    header_choices: tuple[str, ...] = ()  # other ways to name the features, where they are columns
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the levels of columns that declare them
    header_details: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of each feature, where they are columns
    above: tuple[list[str], ...] = ()  # rows above the header that sort its columns into groups
    quantity: str | None = None  # the one that was read
    quantities: tuple[str, ...] = ()
    zero_is_missing: bool = False


@dataclass(frozen=True)
class Grid:
    """`values` is NaN where a cell is missing or a word. `texts` holds the words, and the cells of ID columns."""

    name: str
    declared: Declared
    header: list[str]
    values: np.ndarray
    lines: np.ndarray
    texts: pa.Array
    text_rows: np.ndarray  # ascending
    text_columns: np.ndarray
    is_word: np.ndarray

    def title(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    @cached_property
    def label_columns(self) -> list[int]:
        """The columns that could name the rows."""
        if self.declared.annotation_columns is not None:
            return list(range(self.declared.annotation_columns))
        named = [j for j, name in enumerate(self.header) if name and names_ids(name)]
        return sorted({0, *named, *np.flatnonzero(self.wordy_columns).tolist()})[:_MOST_LABEL_COLUMNS]

    def column(self, column: int) -> list[str]:
        """A column as it is spelt."""
        where = np.flatnonzero(self.text_columns == column)
        return self._spell(self.values[:, column], self.text_rows[where], where)

    def row(self, row: int) -> list[str]:
        where = np.arange(*np.searchsorted(self.text_rows, [row, row + 1]))
        return self._spell(self.values[row], self.text_columns[where], where)

    def _spell(self, values: np.ndarray, positions: np.ndarray, where: np.ndarray) -> list[str]:
        spelt = dict(zip(positions.tolist(), self.texts.take(where).to_pylist(), strict=True))
        return [clean(spelt[i]) if i in spelt else number_text(values[i]) for i in range(len(values))]

    @cached_property
    def numbers_by_column(self) -> np.ndarray:
        return np.sum([(block == block).sum(axis=0) for block in self._blocks()], axis=0)

    @cached_property
    def wordy_columns(self) -> np.ndarray:
        """Which columns hold more words than numbers."""
        in_body = self.is_word & (self.text_rows >= self.declared.annotation_rows)
        return np.bincount(self.text_columns[in_body], minlength=len(self.header)) > self.numbers_by_column

    def census_of_rows(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many numbers and how many words each row has in these columns (a mask)."""
        numbers = np.concatenate([((block == block) & columns).sum(axis=1) for block in self._blocks()])
        return numbers, np.bincount(self.text_rows[self.is_word & columns[self.text_columns]], minlength=len(numbers))

    def _blocks(self) -> list[np.ndarray]:
        return np.array_split(self.values, self.values.size // _BLOCK_CELLS + 1)


def parse_grid(table: Table, declared: Declared, options: CellOptions, log: Log) -> Grid:
    name, width = quoted(table.rows.name), len(table.header)
    _check_size(name, table.rows.count, width)
    height, columns_of_numbers = table.rows.numbers
    limits.check_either_way(
        name, height - declared.annotation_rows, min(columns_of_numbers, width - (declared.annotation_columns or 0))
    )
    decimal = options.decimal or _find_decimal(table, declared, log)
    codes = {*options.missing_codes, *declared.filler}
    is_id = np.array([j < _ID_COLUMNS or h == options.id_column or names_ids(h) for j, h in enumerate(table.header)])
    had_words = is_id.copy()
    values = np.empty((table.rows.count, width))
    lines: list[int] = []
    texts, places = [], []
    for block in in_blocks(table.body(log), _BLOCK_CELLS // width):
        start = len(lines)
        lines += [row.line for row in block]
        if len(lines) > len(values):  # mixed line endings were undercounted
            _check_size(name, len(lines), width)
            values = np.concatenate([values, np.empty((max(len(block), len(values)), width))])
        cells = split_cells([row.text for row in block])
        numbers, is_missing = _parse(cells, np.tile(had_words, len(block)), decimal, codes)
        values[start : len(lines)] = numbers.reshape(-1, width)
        kept = np.flatnonzero((np.isnan(numbers) & ~is_missing) | np.tile(is_id, len(block)))
        had_words = is_id | (np.bincount(kept % width, minlength=width) > len(block) / 2)
        texts.append(pc.utf8_trim_whitespace(cells.take(kept)))
        places.append((kept + start * width).astype(np.int32))
        limits.check_limit(name, sum(map(len, texts)), limits.MAX_WORDS, "cells that are not numbers")
    if not lines:
        raise InputError(f"{name} has a header but no rows of data.")
    all_texts = pa.concat_arrays(texts)
    rows, columns = np.divmod(np.concatenate(places), width)
    is_word = np.isnan(values[rows, columns]) & ~is_among(all_texts, MISSING_NUMBER | codes)
    values = values[: len(lines)]
    grid = Grid(table.rows.name, declared, table.header, values, np.array(lines), all_texts, rows, columns, is_word)
    return _with_codes_as_missing(grid, codes, log)


def _with_codes_as_missing(grid: Grid, chosen: set[str], log: Log) -> Grid:
    """A word that recurs among the numbers of several rows and columns is a code for a missing value, not a slip."""
    is_inside = np.isnan(grid.values[grid.text_rows, grid.text_columns]) & (grid.text_columns > 0)
    is_inside &= ~grid.wordy_columns[grid.text_columns] & (grid.numbers_by_column > 0)[grid.text_columns]
    if not is_inside.any():
        return grid
    numbers, words = grid.census_of_rows(~grid.wordy_columns)
    inside = np.flatnonzero(is_inside & (numbers > words)[grid.text_rows])
    cells = pd.DataFrame({"text": grid.texts.take(inside).to_pandas(), "row": grid.text_rows[inside]})
    spread = cells.assign(column=grid.text_columns[inside]).groupby("text").nunique().min(axis=1)
    usual = [text for text in spread.index if text in MISSING_NUMBER - MISSING - chosen]
    recurring = [text for text in spread.index[spread >= 3] if text not in MISSING_NUMBER and _CODE.fullmatch(text)]
    if usual:
        log.notes.append(f"Among the numbers of {quoted(grid.name)}, took {listing(usual)} for a missing value.")
    if not recurring:
        return grid
    is_code = is_among(grid.texts, recurring)
    log.warnings.append(
        f"Among the numbers of {quoted(grid.name)}, {counted(int(is_code.sum()), 'cell')} hold {listing(recurring)}, "
        "which was taken for a missing value; if it means a very low or high one, filling it in will hide that."
    )
    return replace(grid, is_word=grid.is_word & ~is_code)


def assemble_grid(
    name: str,
    declared: Declared,
    header: list[str],
    values: np.ndarray,
    texts: Mapping[int, Sequence[str]],
    missing_codes: Iterable[str] = (),
) -> Grid:
    """A grid of numbers that are already parsed. `texts` gives the other columns, whose place in `values` is filled."""
    codes, columns, height = set(missing_codes), sorted(texts), len(values)
    cells = as_cells(cell for row in zip(*(texts[column] for column in columns), strict=True) for cell in row)
    is_label = np.tile([header[column] in declared.categories for column in columns], height)
    is_missing = is_among(cells, MISSING_NUMBER | codes)
    numbers = np.where(is_label | is_missing, np.nan, to_numbers(cells))
    values[:, columns] = numbers.reshape(height, -1)
    for code in to_numbers(as_cells(codes)):
        values[values == code] = np.nan
    rows = np.arange(height)
    places = np.repeat(rows, len(columns)), np.tile(columns, height)
    return Grid(name, declared, header, values, rows + 2, cells, *places, np.isnan(numbers) & ~is_missing)


def _check_size(name: str, height: int, width: int) -> None:
    """Refuse, before parsing and whichever way round it is, a table that can't be within the limits."""
    limits.check_either_way(name, *(max(size - _ANNOTATION_ALLOWANCE, 0) for size in (height, width)))
    limits.check_limit(name, height * width, int(1.1 * limits.MAX_CELLS), "cells")


def _parse(cells: pa.Array, is_suspect: np.ndarray, decimal: str, codes: set[str]) -> tuple[np.ndarray, np.ndarray]:
    """Cells that are likely to be words go apart, so that the rest can take the quick path."""
    is_missing = is_among(cells, MISSING - NULLS | codes)
    numbers = np.full(len(cells), np.nan)
    for part in (is_suspect & ~is_missing, ~is_suspect & ~is_missing):
        numbers[part] = to_numbers(cells.filter(part), decimal)
    if codes:  # "-999" also means "-999.0"
        is_missing |= np.isin(numbers, to_numbers(as_cells(codes)))
        numbers[is_missing] = np.nan
    return numbers, is_missing


def _find_decimal(table: Table, declared: Declared, log: Log) -> str:
    """Read on until the cells settle it. Columns of IDs are left out: they can look like anything."""
    skipped = declared.annotation_columns or int(names_ids(table.header[0]))
    width = len(table.header) - skipped
    evidence = DecimalEvidence()
    tails = (Row(row.line, row.text.split(JOINT, skipped)[-1]) for row in table.body(Log()))
    for number, block in enumerate(in_blocks(tails, EVIDENCE_CELLS // max(width, 1))):
        marked = [row.text for row in block if number == 0 or "." in row.text or "," in row.text]
        if marked and width > 0:
            evidence.add(split_cells(marked), width)
        if evidence.is_settled or evidence.unclear_points + evidence.unclear_commas > _BLOCK_CELLS:
            break
        if number == 0 and not _has_marks(table, skipped):
            break
    return evidence.decide(table.rows, log)


def _has_marks(table: Table, skipped: int) -> bool:
    """Counts have no decimal mark to find, and this is the quick way to see it."""
    marked = (row for row in table.rows.read() if ("." in row.text or "," in row.text) and row.line >= table.first_line)
    return any("." in (tail := row.text.split(JOINT, skipped)[-1]) or "," in tail for row in marked)
