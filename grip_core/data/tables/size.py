"""Measure a file while keeping almost none of it, and refuse a matrix that is too large to read."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from grip_core.data import limits
from grip_core.data.tables.numbers import is_among, split_cells, to_numbers
from grip_core.data.tables.rows import JOINT, find_separator, split_lines
from grip_core.data.vocabulary import MISSING_NUMBER, describes_features, names_ids
from grip_core.errors import InputError
from grip_core.wording import quoted

CHUNK_BYTES = 1 << 22
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
PARQUET_SIGNATURE = b"PAR1"
_NUMBER = re.compile(r'"?[-+]?\.?\d[\d.eE+-]*"?')
_START_BYTES = 4 * CHUNK_BYTES
_START_LINES = 300
_ID_COLUMNS = 6  # as many as PLINK has
_STRETCHES = 8  # of what has been read, whose lines are compared
_STANDARD_ERRORS = 5
_MOST_SPREAD = 0.15
_LEAST_SHARE = 0.03  # of a compressed file, before its end is forecast


@dataclass(frozen=True)
class TextSize:
    n_lines: int  # about; blank ones included
    not_utf8: bytes  # the first piece that isn't UTF-8, if any
    numbers: tuple[int, int]  # rows and columns of numbers that it has at least; counted only near a limit


def measure(name: str, chunks: Iterable[tuple[bytes, float]]) -> TextSize:
    """With each chunk comes the share of the compressed file that has been read, or 1 if it isn't compressed."""
    n_lines, size, unbroken, not_utf8 = 1, 0, 0, b""
    start = previous = chunk = b""
    progress = [(0, 0.0)]  # lines, and the share of the file that held them
    decoder = codecs.getincrementaldecoder("utf-8")()
    for following, share in chunks:
        previous, chunk = chunk, following
        breaks = _count(chunk, "\n") or _count(chunk, "\r")
        start += chunk if n_lines < _START_LINES and size < _START_BYTES else b""
        n_lines, size = n_lines + breaks, size + len(chunk)
        unbroken = 0 if breaks else unbroken + len(chunk)
        limits.check_limit(quoted(name), n_lines, limits.MAX_LINES, "lines")
        limits.check_limit(quoted(name), unbroken, limits.MAX_LINE_BYTES, "bytes in a line")
        if progress[-1][1] < share < 1:
            progress.append((n_lines, share))
            if len(progress) % _STRETCHES == 1 and share > _LEAST_SHARE:
                _check_forecast(name, start, progress)
        if not not_utf8 and (decoder.getstate()[0] or not chunk.isascii()):
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError as error:
                not_utf8 = chunk[max(error.start - 100_000, 0) : error.start + 100_000]
    rows, columns = _numbers(name, start, n_lines, previous + chunk)
    if columns > limits.MAX_LONG_TABLE_COLUMNS:
        limits.check_either_way(quoted(name), rows, columns)
    return TextSize(n_lines, not_utf8, (rows, columns))


def _count(chunk: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(character)))


def _check_forecast(name: str, start: bytes, progress: list[tuple[int, float]]) -> None:
    """Refuse a text whose lines have come so evenly that the rest must pass a limit. To unpack it can take minutes."""
    n_lines, share = progress[-1]
    lines, shares = np.diff(progress[:: len(progress) // _STRETCHES], axis=0).T
    density, spread = n_lines / share, np.std(lines / shares, ddof=1)
    if spread > _MOST_SPREAD * density:  # as where genes that are never expressed come in runs
        return
    forecast = n_lines + int((density - _STANDARD_ERRORS * spread / len(lines) ** 0.5) * (1 - share))
    rows, columns = _numbers(name, start, forecast, None)
    try:
        limits.check_limit(quoted(name), forecast, limits.MAX_LINES, "lines")
        if columns > limits.MAX_LONG_TABLE_COLUMNS:
            limits.check_either_way(quoted(name), rows, columns)
    except InputError as refusal:
        raise InputError(
            f"{refusal} That is judged from its size and its first {n_lines:,} lines; "
            "to have every line counted, decompress it first."
        ) from None


def _holds_numbers(line: str) -> bool:
    cells = [cell for cell in re.split(r"[\t,;| ]", line[-400:]) if cell and cell not in MISSING_NUMBER]
    return not line.startswith(("#", "!")) and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2


def _lines(piece: bytes) -> list[str]:
    return [line.decode("latin-1") for line in piece.splitlines()]


def _numbers(name: str, start: bytes, n_lines: int, end: bytes | None) -> tuple[int, int]:
    """The body is taken to be like the last of its first lines, down to the last line that holds numbers."""
    first = _lines(start[: CHUNK_BYTES if _count(start[:CHUNK_BYTES], "\n") > _START_LINES else None])
    first = first[:-1][:_START_LINES]
    if not first or limits.fits_either_way(n_lines, max(map(len, first))):
        return 0, 0
    if end is not None:
        closing = (count for count, line in enumerate(reversed(_lines(end))) if _holds_numbers(line))
        n_lines = max(n_lines - next(closing, n_lines) - end.endswith((b"\n", b"\r")), 0)
    first = first[:n_lines]
    is_body = [_holds_numbers(line) for line in first]
    if not first or not all(is_body[len(first) // 2 :]):
        return 0, 0
    top = is_body.index(True)
    has_header = top > 0 and len(first[top - 1]) > len(first[top]) / 10 and not first[top - 1].startswith(("#", "!"))
    idle = is_body.count(False) + (not has_header)
    return max(n_lines - idle, 0), _number_columns(name, first[top - has_header], first[-1])


def _number_columns(name: str, header: str, line: str) -> int:
    separator = find_separator([line[:2000], line[:2000]])
    titles, row = (
        next(split_lines(name, iter([text]), separator, one_line_records=True)).text for text in (header[:2000], line)
    )
    cells = split_cells([row.rstrip().replace(",", "")])
    is_missing = is_among(cells, MISSING_NUMBER) & (np.arange(len(cells)) >= _ID_COLUMNS)
    is_value = np.isfinite(to_numbers(cells)) | is_missing
    for column, title in enumerate(titles.split(JOINT)[: min(len(cells), 20)]):
        is_value[column] &= column > 0 and not describes_features(title)
    return int(is_value[_ID_COLUMNS if titles.startswith("FID") else 0 :].sum())


def check_on_disk(path: Path) -> None:
    """Refuse an oversized matrix before its file is brought into memory, where no decompression is needed to tell."""
    with path.open("rb") as stream:
        start = stream.read(4096)
        stream.seek(0)
        if start.startswith(HDF5_SIGNATURE):
            with suppress(ImportError, OSError):  # the reader will say which
                import h5py

                with h5py.File(stream, "r") as store:
                    check_h5ad_shape(path.name, store)
        elif start.startswith(PARQUET_SIGNATURE) and b"\0" in start:
            import pyarrow.parquet as pq

            with suppress(OSError, pa.ArrowException):
                check_parquet_shape(path.name, pq.read_metadata(stream))
        elif not re.search(rb"[\x00-\x08]", start):
            measure(path.name, ((chunk, 1) for chunk in iter(partial(stream.read, CHUNK_BYTES), b"")))


def check_h5ad_shape(name: str, store: Any) -> None:
    import h5py

    if isinstance(store.get("X", getlink=True), h5py.HardLink):
        shape = store["X"].attrs.get("shape", getattr(store["X"], "shape", None))
        if shape is not None and len(shape) == 2:
            limits.check_shape(quoted(name), int(shape[0]), int(shape[1]))


def check_parquet_shape(name: str, metadata: Any) -> None:
    check_frame_size(name, metadata.num_rows, metadata.num_columns)
    if metadata.num_rows > limits.MAX_FEATURES:  # only a long table can be, and it names a sample and a feature
        labels = sum(column.physical_type == "BYTE_ARRAY" or names_ids(column.name) for column in metadata.schema)
        if labels < 2:
            limits.check_either_way(quoted(name), metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    limits.check_bytes(quoted(name), sum(group.total_byte_size for group in groups), limits.MAX_BYTES)
    lists = [place for place, column in enumerate(metadata.schema) if column.max_repetition_level]
    in_lists = sum(group.column(place).num_values for group in groups for place in lists)
    limits.check_limit(quoted(name), in_lists, limits.MAX_WORDS, "values in lists")


def check_frame_size(name: str, height: int, width: int) -> None:
    """For a table that states its size, but not how many of its columns are values, nor whether it is a long table."""
    limits.check_limit(quoted(name), height, limits.MAX_LINES, "rows")
    if height > limits.MAX_FEATURES:
        unit = f"cells in a table of over {limits.MAX_FEATURES:,} rows"
        limits.check_limit(quoted(name), height * width, limits.MAX_LONG_TABLE_CELLS, unit)
    elif width > limits.MAX_LONG_TABLE_COLUMNS:
        limits.check_either_way(quoted(name), height, width - _ID_COLUMNS)
