"""Whole columns of a narrow table, which may have millions of rows."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grip_core.data import limits
from grip_core.data.log import Log
from grip_core.data.tables.grid import EVIDENCE_CELLS, CellOptions
from grip_core.data.tables.input_file import InputFile, first_bytes, unpacked_content
from grip_core.data.tables.numbers import DecimalEvidence, as_cells, is_among, split_cells, to_numbers
from grip_core.data.tables.rows import in_blocks, texts_of
from grip_core.data.tables.table import Table
from grip_core.data.vocabulary import MISSING_NUMBER, clean
from grip_core.errors import InputError
from grip_core.wording import quoted

_BLOCK_ROWS = 100_000


def read_columns(file: InputFile, table: Table, log: Log) -> list[pa.Array]:
    """The cells of each column, as text."""
    if table.rows.frame is not None:
        return [_frame_column(column) for _, column in table.rows.frame.items()]
    if (columns := _regular_columns(file, table)) is not None:
        return columns
    width, blocks = len(table.header), []
    for block in in_blocks(table.body(log), _BLOCK_ROWS):
        cells = pc.utf8_trim_whitespace(split_cells([row.text for row in block]))
        blocks.append([cells.take(np.arange(column, len(cells), width)) for column in range(width)])
    if not blocks:
        raise InputError(f"{quoted(file.name)} has a header but no rows of data.")
    return [_joined(pa.chunked_array(parts)) for parts in zip(*blocks, strict=True)]


def _joined(parts: pa.ChunkedArray) -> pa.Array:
    return parts.cast(pa.large_string()).combine_chunks()


def _frame_column(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        return pa.array(column.to_numpy(float), from_pandas=True).cast(pa.string()).fill_null("")
    codes, distinct = pd.factorize(column.astype(str).where(column.notna()) if column.dtype == object else column)
    return as_cells(["", *texts_of(distinct)]).take(codes + 1)


def _regular_columns(file: InputFile, table: Table) -> list[pa.Array] | None:
    """Arrow's parser is many times quicker, but is trusted only with a table that has nothing odd about it."""
    import pyarrow.csv

    separator, names = table.rows.separator, [str(column) for column in range(len(table.header))]
    if separator in (None, " ") or table.margin or b"\0" in first_bytes(file, 100):
        return None
    try:
        parsed = pyarrow.csv.read_csv(
            io.BytesIO(unpacked_content(file, limits.MAX_BYTES)),
            pyarrow.csv.ReadOptions(skip_rows=table.first_line - 1, column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, quote_char=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [pc.utf8_trim_whitespace(_joined(column)) for column in parsed.columns]
    for position, (title, cells) in enumerate(zip(table.header, columns, strict=True)):
        if _any(pc.match_substring(cells, '"')):
            cells = columns[position] = pc.replace_substring_regex(cells, '^"([^"]*)"$', r"\1")
        is_header_again = bool(title) and table.header_row is not None and _any(pc.equal(cells, title))
        if is_header_again or not _any(pc.is_valid(cells)) or not pc.all(pc.string_is_ascii(cells)).as_py():
            return None
        if _any(pc.match_substring(cells, '"')):
            return None
    is_remark = np.all([pc.equal(cells, "").to_numpy(zero_copy_only=False) for cells in columns[1:]], axis=0)
    return None if is_remark.any() else columns


def _any(flags: pa.Array) -> bool:
    return bool(pc.any(flags).as_py())


def encoded(cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    """Each cell's position among the distinct names, and those names in order of appearance."""
    stored = cells.dictionary_encode()
    codes, names = pd.factorize(np.array([clean(name) for name in stored.dictionary.to_pylist()], dtype=object))
    return codes[stored.indices.to_numpy()], names.tolist()


def is_numeric(cells: pa.Array) -> bool:
    """Whether most of the first cells that are filled hold numbers."""
    first = cells[:EVIDENCE_CELLS].cast(pa.string())
    first = first.filter(~is_among(first, MISSING_NUMBER))
    is_number = np.isfinite(to_numbers(first)) | np.isfinite(to_numbers(first, "comma"))
    return bool(is_number.sum() > len(first) / 2)


def column_values(table: Table, columns: Sequence[pa.Array], column: int, options: CellOptions, log: Log) -> np.ndarray:
    """A column's numbers, with NaN for missing ones. A word among them is an error."""
    cells, name = columns[column], table.rows.name
    decimal = "point" if table.rows.frame is not None else options.decimal or _decimal(table, cells, log)
    is_present = ~is_among(cells, MISSING_NUMBER | {*options.missing_codes})
    values = np.full(len(cells), np.nan)
    values[is_present] = to_numbers(cells.filter(is_present), decimal)
    if len(words := np.flatnonzero(is_present & np.isnan(values))):
        row = int(words[0])
        raise InputError(
            f"{quoted(cells[row].as_py())} in the row of {quoted(columns[0][row].as_py())} of {quoted(name)}, in the "
            f"column {quoted(table.header[column])}, is not a finite number: correct it, or list it among the "
            "missing codes."
        )
    values[np.isin(values, to_numbers(as_cells(options.missing_codes)))] = np.nan
    return values


def _decimal(table: Table, cells: pa.Array, log: Log) -> str:
    is_marked = pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ","))
    if not _any(is_marked):
        return "point"
    evidence = DecimalEvidence()
    evidence.add(
        pa.concat_arrays([cells.filter(mask)[:EVIDENCE_CELLS] for mask in (is_marked, pc.invert(is_marked))]), 1
    )
    return evidence.decide(table.rows, log)
