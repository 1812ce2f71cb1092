"""Open any text file, workbook, Parquet file or R data file as rows, finding a text's encoding on the way."""

import codecs
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from grip_core.data import limits
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables import workbook
from grip_core.data.tables.input_file import InputFile, SavedAs, first_bytes, measure_text, unpacked, unpacked_content
from grip_core.data.tables.r_file import r_rows
from grip_core.data.tables.r_format import is_r_file
from grip_core.data.tables.rows import Row, Rows, find_separator, frame_rows, split_lines, texts_of
from grip_core.data.tables.size import PARQUET_SIGNATURE, TextSize, check_parquet_shape
from grip_core.errors import InputError
from grip_core.options.data import SEPARATORS
from grip_core.wording import listing, quoted

ENCODINGS = ("utf-8", "cp1252", "mac_roman", "cp1250", "cp1251", "cp850", "cp932", "gb18030", "cp949", "utf-16")
_NOT_TABLES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"BAM\x01": "a file of aligned reads",
    b"\x6c\x1b\x01": "a binary PLINK file",
    b"%%MatrixMarket": "a Matrix Market file",
    b"{\\rtf": "a rich-text document",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
}
_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
_USUAL_SIGNS = "\u00a0°±×÷²³½¼§·–—‘’“”…€£©®™"
_STRAY_BYTES = "grip-stray-bytes"


@dataclass(frozen=True)
class Text:
    file: InputFile
    encoding: str
    size: TextSize
    option: str
    errors: str

    def lines(self) -> Iterator[str]:
        """The lines, without their endings, whichever system wrote them."""
        try:
            with unpacked(self.file) as stream:
                for line in io.TextIOWrapper(stream, encoding=self.encoding, errors=self.errors):
                    yield line.rstrip("\n\x1a").lstrip("\ufeff")
        except UnicodeError:
            message = f"{quoted(self.file.name)} is not valid {self.encoding} text: choose its encoding."
            raise ChoiceNeeded(message, self.option, ENCODINGS) from None


def open_text(file: InputFile, saved: SavedAs, log: Log, limit: int) -> Text:
    """Check a file's size and find its encoding, in one pass that keeps none of it."""
    start = first_bytes(file, 4096)
    encoding = saved.encoding or _wide_encoding(start)
    _refuse_other_content(file, start, is_wide=encoding is not None)
    size = measure_text(file, limit)
    errors = "strict"
    if encoding is None and size.not_utf8:
        encoding = _legacy_encoding(size.not_utf8)
        errors = _STRAY_BYTES
        log.notes.append(
            f"{quoted(file.name)} is not valid UTF-8 throughout and was read as {encoding}; "
            "if accented names look wrong, choose another encoding."
        )
    return Text(file, encoding or "utf-8", size, saved.prefix + "encoding", errors)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32. Without a byte-order mark, only a zero in every other byte tells text from a binary file."""
    found = json.detect_encoding(start)
    is_unmarked = found.startswith("utf-16-") and 0.3 < start.count(0) / len(start) <= 0.5
    return found if is_unmarked or found in ("utf-16", "utf-32") else None


def _refuse_other_content(file: InputFile, start: bytes, is_wide: bool) -> None:
    if not start:
        raise InputError(f"{quoted(file.name)} is empty.")
    if start.startswith(_ZSTD_SIGNATURE):
        raise InputError(
            f"{quoted(file.name)} is compressed with zstd, which can't be read: decompress it, or save it with gzip."
        )
    kind = next((kind for signature, kind in _NOT_TABLES.items() if start.startswith(signature)), None)
    if kind is None and not is_wide and any(byte < 9 or 13 < byte < 26 for byte in start):
        kind = "a binary file"
    if kind is not None:
        raise InputError(f"{quoted(file.name)} is {kind}, not a table that can be read: save it as CSV, TSV or Excel.")


def _legacy_encoding(piece: bytes) -> str:
    """The likeliest code page. Only names depend on it: digits and separators are the same in all of them.

    A table has only a few accented words, and from so few charset-normalizer reads "témoin" or "µM" in another alphabet
    about half the time. So it gets only the words that don't read as Latin script.
    """
    words = [word for word in piece.translate(bytes.maketrans(b"\t,;", b"   ")).split() if not word.isascii()][:500]
    if sum("\ufffd" not in word.decode(errors="replace") for word in words) >= len(words) / 2:
        return "utf-8"
    evidence = b" ".join(words)
    for encoding in ("cp1252", "mac_roman", "cp1250"):
        if _reads_as_latin(evidence.decode(encoding, errors="replace")):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(evidence, cp_isolation=list(ENCODINGS[1:-1]), threshold=1.0).best()
    return best.encoding if best else "latin-1"


def _reads_as_latin(text: str) -> bool:
    """Accents come singly or in pairs, and a capital doesn't follow a small letter."""
    is_legible = all(character.isascii() or character.isalpha() or character in _USUAL_SIGNS for character in text)
    has_stray_capital = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    return is_legible and not has_stray_capital and not re.search(r"[^\x00-\x7f]{4}|[A-Z][ŠŽŸƒˆ][a-z]", text)


def _stray_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_STRAY_BYTES, _stray_as_cp1252)


def open_rows(
    file: InputFile,
    saved: SavedAs,
    log: Log,
    *,
    limit: int | None = None,
    choose_separator: Callable[[Iterable[str]], str] = find_separator,
    one_line_records: bool = False,
) -> Rows:
    """With `one_line_records`, no cell holds a line break or a tab, whatever its quotation marks say."""
    start = first_bytes(file, 4096)
    if start.startswith(workbook.SIGNATURES):
        rows = workbook.worksheet_rows(file, saved, log)
    elif is_parquet(start):
        rows = frame_rows(file.name, _read_parquet(file, log))
    elif is_r_file(start):
        rows = r_rows(file, saved, log)
    else:
        text = open_text(file, saved, log, limit or limits.MAX_BYTES)
        separator = SEPARATORS.get(saved.separator or "") or _keyed_separator(text.lines(), choose_separator)

        def read(by_line: bool = False) -> Iterator[Row]:
            return split_lines(file.name, text.lines(), separator, by_line)

        rows = Rows(file.name, separator, text.size.n_lines, read, partial(read, by_line=True), text.size.numbers)
    if one_line_records:
        rows = rows.line_by_line()
    if next(iter(rows), None) is None:
        raise InputError(f"{quoted(file.name)} is empty.")
    return rows


def _keyed_separator(lines: Iterator[str], otherwise: Callable[[Iterable[str]], str]) -> str:
    """GEO's lines have no common length, but its separator follows the first key."""
    first = next((line for line in lines if line.strip()), "")
    if first.lstrip('"').startswith(("!Series_", "!Sample_")):
        return next((character for character in first if character in "\t,;"), "\t")
    return otherwise(chain([first], lines))


def is_parquet(start: bytes) -> bool:
    return start.startswith(PARQUET_SIGNATURE) and b"\0" in start  # PAR1 is also a gene


def _read_parquet(file: InputFile, log: Log) -> pd.DataFrame:
    import pyarrow.parquet as pq

    content = pa.BufferReader(unpacked_content(file, limits.MAX_BYTES))
    try:
        stored = pq.ParquetFile(content)
        check_parquet_shape(file.name, stored.metadata)
        limits.check_bytes(quoted(file.name), _size_of_texts(content, stored.metadata), limits.MAX_BYTES)
        frame = _bytes_as_text(stored.read()).to_pandas(split_blocks=True, self_destruct=True)  # not held twice
        _restore_categories(file.name, frame, (stored.schema_arrow.pandas_metadata or {}).get("columns", ()), log)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{quoted(file.name)} is a Parquet file, but damaged or incomplete.") from None
    return frame


def _bytes_as_text(table: pa.Table) -> pa.Table:
    """Some databases write text without marking it as such."""
    for place, column in enumerate(table.schema):
        if pa.types.is_binary(column.type):
            with suppress(pa.ArrowInvalid):
                table = table.set_column(place, column.name, table.column(place).cast(pa.string()))
    return table


def _size_of_texts(content: pa.BufferReader, metadata: Any) -> int:
    """Parquet stores a text that repeats only once, and the size that it states leaves the repeats out."""
    import pyarrow.parquet as pq

    first = metadata.row_group(0) if metadata.num_row_groups else None
    texts = [
        column.path
        for place, column in enumerate(metadata.schema)
        if column.physical_type == "BYTE_ARRAY" and not column.max_repetition_level and first
        if first.column(place).has_dictionary_page
    ]
    table = pq.ParquetFile(content, metadata=metadata, read_dictionary=texts).read(texts).flatten()
    pieces = [piece for column in table.columns if pa.types.is_dictionary(column.type) for piece in column.chunks]
    return sum(pc.sum(pc.binary_length(piece.dictionary).take(piece.indices)).as_py() or 0 for piece in pieces)


def _restore_categories(name: str, frame: pd.DataFrame, described: Iterable[Any], log: Log) -> None:
    """Parquet keeps categories that are text, with their order. Of other categories it keeps only the values."""
    for column in described:
        title = column["name"]
        if column["pandas_type"] == "categorical" and title in frame and frame[title].dtype != "category":
            frame[title] = frame[title].astype("category")
            if column["metadata"]["ordered"]:
                log.warnings.append(
                    f"Parquet doesn't keep the order of categories that aren't text, so those of {quoted(title)} in "
                    f"{quoted(name)} are taken as {listing(texts_of(frame[title].cat.categories))}: "
                    "check the reference class, or save them as text."
                )
