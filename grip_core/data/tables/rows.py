"""The rows of a text file, a worksheet or a data frame, in one form.

A row's cells stay joined in one string, by a character that no table uses, so that a large matrix never becomes
a Python object for each cell.
"""

import csv
import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from statistics import median_low
from typing import NamedTuple

import numpy as np
import pandas as pd

from grip_core.data import limits
from grip_core.data.vocabulary import clean
from grip_core.errors import InputError
from grip_core.options.data import SEPARATORS
from grip_core.wording import quoted

JOINT = "\x1f"
_QUOTED = re.compile(r'"[^"]*"')
_QUOTED_CELL = re.compile(f'(?<![^{JOINT}])"((?:[^"{JOINT}]|"")*)"(?![^{JOINT}])')
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*')
_DECIMAL_AFTER_SEMICOLON = re.compile(r"^[^,]*;-?\d+,\d+(;|$)")
_LONGEST_CELL_LINES = 50
_MOST_CELLS = limits.MAX_FEATURES + 1_000
_HEAD_LINES = 300
_HEAD_CHARACTERS = 2_000_000

_BLOCK_CELLS = 100_000


class Row(NamedTuple):
    line: int
    text: str

    @property
    def cells(self) -> list[str]:
        return [clean(cell) for cell in self.text.split(JOINT)]

    @property
    def label(self) -> str:
        return clean(self.text.partition(JOINT)[0])

    @property
    def size(self) -> int:
        return self.text.count(JOINT) + 1

    @property
    def extent(self) -> int:
        """The number of cells, without the empty ones at the end."""
        filled = self.text.rstrip()  # Python counts the joint as white space
        return filled.count(JOINT) + 1 if filled else 0


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows that can be gone through more than once. `separator` is None for a worksheet or a data frame."""

    name: str
    separator: str | None
    count: int  # about; blank rows included
    read: Callable[[], Iterator[Row]]
    read_lines: Callable[[], Iterator[Row]] | None = None
    numbers: tuple[int, int] = (0, 0)  # rows and columns of numbers that it is known to have
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the levels of columns that declare them
    frame: pd.DataFrame | None = None  # the same table with its types, where the file has them
    other_frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # beside it in an R file

    def __iter__(self) -> Iterator[Row]:
        """The rows that aren't blank."""
        return (row for row in self.read() if row.text and not row.text.isspace())

    def line_by_line(self) -> "Rows":
        """The rows of a format whose records never span lines."""
        return replace(self, read=self.read_lines or self.read)

    def place(self, line: int) -> str:
        return f"{'row' if self.separator is None else 'line'} {line:,} of {quoted(self.name)}"


def head(rows: Iterable[Row]) -> list[Row]:
    """Enough of the first rows to see a table's layout."""
    taken: list[Row] = []
    characters = 0
    for row in islice(rows, _HEAD_LINES):
        taken.append(row)
        characters += len(row.text)
        if characters > _HEAD_CHARACTERS and len(taken) > 10:
            break
    return taken


def in_blocks(rows: Iterator[Row], size: int) -> Iterator[list[Row]]:
    while block := list(islice(rows, max(size, 1))):
        yield block


def find_separator(lines: Iterable[str]) -> str:
    """The separator that gives the most lines the same number of cells."""
    sample = [row.text for row in head(Row(0, line) for line in lines if line.strip())]
    if sample and (declared := _DECLARED_SEPARATOR.fullmatch(sample[0])):
        return declared[1]
    sample = [_QUOTED.sub("q", line) for line in sample]
    sample = [line for line in sample if not line.startswith("#")] or sample
    if sum("\t" in line.strip() for line in sample) > len(sample) / 2:
        return "\t"
    if sum(bool(_DECIMAL_AFTER_SEMICOLON.search(line)) for line in sample) > len(sample) / 2:
        return ";"
    # In order of preference: semicolons come with decimal commas, and spaces come with anything.
    agreement = {separator: _agreeing_lines(sample, separator) for separator in "\t;,| "}
    best = max(agreement, key=agreement.__getitem__)
    if best == " " and (ragged := next((mark for mark in ";,|" if _is_nearly_regular(sample, mark)), None)):
        return ragged
    if agreement[best] > len(sample) / 2:
        return best
    return max("\t;,| ", key=lambda separator: sum(separator in line for line in sample) / (1 + (separator == " ")))


def _is_nearly_regular(lines: list[str], separator: str) -> bool:
    """Rows of numbers that leave off a few empty annotations. The spaces in a description may agree better."""
    usual, number = median_low(line.count(separator) for line in lines), re.compile(rf"[{separator}]-?\d")
    close = [line for line in lines if abs(line.count(separator) - usual) <= 3 and separator in line.split()[0]]
    return len(close) > 0.9 * len(lines) and len(number.findall(close[-1])) > usual / 2


def _agreeing_lines(lines: list[str], separator: str) -> int:
    counts = [len(line.split()) - 1 if separator == " " else line.count(separator) for line in lines]
    usual, agreeing = (Counter(filter(None, counts)).most_common(1) or [(0, 0)])[0]
    has_short_header = usual > 1 and counts[max(counts.index(usual) - 1, 0)] == usual - 1
    return agreeing + has_short_header


def separator_name(separator: str) -> str:
    return next((name for name, character in SEPARATORS.items() if character == separator), quoted(separator))


def split_lines(name: str, lines: Iterator[str], separator: str, one_line_records: bool = False) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    ahead: list[tuple[int, str]] = []
    above = ""
    text: str | None
    while entry := (ahead.pop() if ahead else next(numbered, None)):
        number, line = entry
        if number == 1 and _DECLARED_SEPARATOR.fullmatch(line):
            continue
        if len(line) > _MOST_CELLS and separator != " ":
            limits.check_limit(quoted(name), line.count(separator), _MOST_CELLS, "cells in a line")
        line = line.strip() if separator == " " else line
        if '"' not in line:
            text = _rejoin(line, separator)
        elif one_line_records and separator == "\t":
            text = _rejoin_literally(line, separator)
        elif (closed := _rejoin_quoted(line, separator)) is not None:
            text = closed
        elif one_line_records:
            text = _rejoin_literally(line, separator)
        else:
            ahead += islice(numbered, 1)
            if _is_whole_row(line, separator, above, ahead[0][1] if ahead else ""):
                text = _rejoin_literally(line, separator)
                text = None if text.startswith('"') else text  # a description may keep a stray mark, but no ID
            else:
                following = chain([ahead.pop()] if ahead else [], islice(numbered, _LONGEST_CELL_LINES))
                text = _rejoin_spanning(line, separator, following)
        if text is None:
            raise InputError(f"A quotation mark on line {number:,} of {quoted(name)} is never closed.")
        above = text or above
        yield Row(number, text)


def _rejoin(text: str, separator: str) -> str:
    if separator == " " and ("  " in text or "\t" in text or "\u00a0" in text):
        return re.sub("[ \t\u00a0]+", JOINT, text)
    return text.replace(separator, JOINT)


def _rejoin_literally(line: str, separator: str) -> str:
    """Every separator counts. Only a cell that is quoted from end to end loses its marks."""
    return _QUOTED_CELL.sub(lambda cell: cell[1].replace('""', '"'), _rejoin(line, separator))


def _rejoin_quoted(line: str, separator: str) -> str | None:
    """None if a cell is left open. Usually only a row's name is quoted, so the slow parser stops at the last mark."""
    end = line.find(separator, line.rfind('"'))
    quoted_part, rest = (line, "") if end < 0 else (line[:end], line[end:])
    try:
        # An unclosed cell swallows the extra line.
        parsed = list(csv.reader([quoted_part, ""], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    is_closed = len(parsed) == 2 or line.lstrip().startswith("#")
    return JOINT.join(parsed[0]) + _rejoin(rest, separator) if is_closed else None


def _is_whole_row(line: str, separator: str, above: str, below: str) -> bool:
    """Whether an open quotation mark is a stray one: this line, and the next, are rows as they stand.

    The parsers of csv, pandas and Arrow would all read on to the next mark, and lose the rows between in silence.
    """
    size = _rejoin(line, separator).count(JOINT)
    if not size or size - above.count(JOINT) not in (0, 1):  # R's header is one cell short
        return False
    if below.strip():
        return (_rejoin_quoted(below, separator) or _rejoin(below, separator)).count(JOINT) == size
    return separator in line[line.rfind('"') :]


def _rejoin_spanning(line: str, separator: str, following: Iterator[tuple[int, str]]) -> str | None:
    for _, continuation in following:
        line += " " + continuation
        if (text := _rejoin_quoted(line, separator)) is not None:
            return text
    return None


def cell_text(cell: object) -> str:
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell).replace("\n", " ").replace(JOINT, " ")


def texts_of(cells: Iterable[object]) -> list[str]:
    return [cell_text(cell).strip() for cell in cells]


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame as it would be saved, with text for names. An index that only counts the rows says nothing."""
    index = frame.index
    frame = frame.set_axis(texts_of(frame.columns), axis=1).reset_index(drop=True)
    if index.name is None and isinstance(index, pd.RangeIndex):
        return frame
    labels = index.to_frame(index=False, name=list(range(index.nlevels)) if index.nlevels > 1 else 0)
    labels.columns = texts_of(index.names)
    return pd.concat([labels, frame], axis=1)


def frame_rows(name: str, frame: pd.DataFrame, others: Mapping[str, pd.DataFrame] | None = None) -> Rows:
    """`others` are the tables of the same file that could describe the samples."""
    if frame.empty:
        raise InputError(f"{quoted(name)} is empty.")
    frame = with_index_as_columns(frame)

    def read() -> Iterator[Row]:
        yield Row(1, JOINT.join(frame.columns))
        step = max(_BLOCK_CELLS // frame.shape[1], 12)
        for start in range(0, len(frame), step):
            for line, cells in enumerate(frame.iloc[start : start + step].to_numpy(object), start + 2):
                yield Row(line, JOINT.join(map(cell_text, cells)))

    categories = {
        column: tuple(texts_of(kind.categories))
        for column, kind in zip(frame.columns, frame.dtypes, strict=True)
        if isinstance(kind, pd.CategoricalDtype)
    }
    return Rows(name, None, len(frame) + 1, read, categories=categories, frame=frame, other_frames=others or {})
