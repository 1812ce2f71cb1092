"""Find a table among rows: its header, and its body without titles, remarks and footers."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from statistics import median_high

from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.input_file import SavedAs
from grip_core.data.tables.numbers import could_be_numbers
from grip_core.data.tables.rows import JOINT, Row, Rows, head
from grip_core.data.vocabulary import MISSING, MISSING_NUMBER, describes_features, names_ids, names_summary
from grip_core.errors import InputError
from grip_core.options.data import SEPARATORS
from grip_core.wording import counted, listing, quoted

_COLUMN_NOTE = re.compile(r"\d+|STRING|NUMBER|BOOLEAN")


@dataclass(frozen=True)
class Table:
    rows: Rows
    header: list[str]
    header_row: Row | None
    first_line: int
    margin: int = 0  # empty columns on the left
    above: tuple[list[str], ...] = ()  # rows above the header that sort its columns into groups

    def body(self, log: Log, *, pad: bool = False) -> Iterator[Row]:
        """Rows of exactly the header's length. A short row is refused, unless it lacks only annotations, or `pad`."""
        width, needed = len(self.header), self._named_width
        remarks: list[Row] = []
        padded: list[int] = []
        footer: Row | None = None
        for row in self.rows:
            if row.line < self.first_line:
                continue
            if footer is None and self._is_ordinary(row.text):
                yield row
                continue
            size = row.size - self.margin  # counted once: a row can be very long
            extent = size - row.text.count(JOINT, len(row.text.rstrip()))
            if extent == 1 and _hides_values(row, width):
                raise self._wrong_length(row)
            is_bare_id = pad and extent == 1 and size >= needed and not re.search(r"^#|\s|:$", row.label)
            if self._is_remark(row, extent, needed) and not is_bare_id:
                remarks.append(row)
                continue
            row = Row(row.line, row.text.split(JOINT, self.margin)[-1])
            if self._is_another_header(row):
                raise InputError(f"A second table seems to start on {self.rows.place(row.line)}: keep one to a file.")
            if size < needed and not pad:
                if _could_be_footer(row, width):
                    footer = footer or row
                    remarks.append(row)
                    continue
                if extent < self._width_of_values:
                    raise self._wrong_length(row)
            if footer is not None or extent > width:
                raise self._wrong_length(footer or row)
            if size < needed:
                padded.append(row.line)
            yield _resized(row, width - size)
        self._report(remarks, padded, pad, log)

    @property
    def _named_width(self) -> int:
        return max((column + 1 for column, name in enumerate(self.header) if name), default=len(self.header))

    @cached_property
    def _width_of_values(self) -> int:
        """Without the columns at the end that the whole rows show to be annotations. Some programs leave off blanks."""
        width = self._named_width
        rows = head(row for row in self.rows if row.line >= self.first_line and row.size - self.margin >= width)
        columns = list(zip(*(row.cells[self.margin :] for row in rows), strict=False))
        while columns and width > 2:
            cells = [cell for cell in columns[width - 1] if cell not in MISSING_NUMBER]
            are_words = bool(cells) and could_be_numbers(cells).mean() < 0.5
            if any(columns[width - 1]) and not (are_words or describes_features(self.header[width - 1])):
                break
            width -= 1
        return width

    def without_header(self) -> "Table":
        """The same table, where its first row turns out to be data."""
        header = [f"column {position + 1}" for position in range(len(self.header))]
        first_line = self.header_row.line if self.header_row else self.first_line
        return replace(self, header=header, header_row=None, first_line=first_line)

    def rewritten(self, header: list[str], rewrite: Callable[[int, list[str]], list[str] | None], log: Log) -> "Table":
        """A table of the cells that `rewrite` makes of each line's; a line for which it gives None is left out."""

        def read() -> Iterator[Row]:
            for row in self.body(log):
                if (cells := rewrite(row.line, row.text.split(JOINT))) is not None:
                    yield Row(row.line, JOINT.join(cells))

        return Table(Rows(self.rows.name, self.rows.separator, self.rows.count, read), header, None, self.first_line)

    def _is_ordinary(self, text: str) -> bool:
        """A quick test that most rows pass: of full length, and starting with a name unlike the header's first."""
        return (
            not self.margin
            and 0 < text.count(JOINT) == len(self.header) - 1
            and text[0].isalnum()
            and not text[-1].isspace()
            and (label := text[: text.index(JOINT)].rstrip()).isascii()
            and label not in self._header_labels
        )

    @cached_property
    def _header_labels(self) -> set[str]:
        return {self.header[0], self.header_row.label if self.header_row else ""}

    def _is_remark(self, row: Row, extent: int, needed: int) -> bool:
        is_repeated_header = self.header_row is not None and row.text == self.header_row.text
        return extent <= 1 or is_repeated_header or (row.text.startswith("#") and extent < needed)

    def _is_another_header(self, row: Row) -> bool:
        corner = self.header[0]
        if self.header_row is None or row.label != corner:
            return False
        return (
            bool(corner and names_ids(corner)) or len(set(row.cells) & set(self.header) - {""}) > len(self.header) / 2
        )

    def _wrong_length(self, row: Row) -> InputError:
        return InputError(
            f"The header has {counted(len(self.header), 'cell')}, but {self.rows.place(row.line)} "
            f"(starting {quoted(row.label)}) has {row.size:,}: a separator is missing or extra, "
            "or the file is cut short."
        )

    def _report(self, remarks: list[Row], padded: list[int], may_lose_values: bool, log: Log) -> None:
        name = quoted(self.rows.name)
        if remarks:
            texts = listing((row.text.replace(JOINT, " ").strip() for row in remarks), 3)
            log.notes.append(f"Skipped {counted(len(remarks), 'line')} of {name} with no data: {texts}.")
        if padded:
            (log.warnings if may_lose_values else log.notes).append(
                f"In {name}, {counted(len(padded), 'line')} had fewer cells than the header, first line {padded[0]:,}; "
                "the last cells were taken as missing."
            )


def _resized(row: Row, change: int) -> Row:
    """The row with empty cells added at its end, or taken from it."""
    return Row(row.line, row.text + JOINT * change if change >= 0 else row.text.rsplit(JOINT, -change)[0])


def _hides_values(row: Row, width: int) -> bool:
    """Whether a lone cell is really a row of data with another separator."""
    parts = [part for part in re.split(r"[\s,;|]+", row.label) if part]
    return len(parts) >= width > 3 and not row.label.startswith("#") and could_be_numbers(parts).mean() > 0.7


def _could_be_footer(row: Row, width: int) -> bool:
    is_prose = " " in row.label or row.label.endswith(":") or names_summary(row.label)
    return not has_values(row) or (is_prose and row.extent <= width / 2)


def has_values(row: Row) -> bool:
    cells = [cell for cell in row.cells[1:200] if cell]
    return bool(could_be_numbers(cells).any()) or not MISSING.isdisjoint(cells)


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.text.split(JOINT) if cell.strip()]


def find_table(rows: Rows, saved: SavedAs, log: Log, *, start: int = 1, known_column: str | None = None) -> Table:
    """The table that begins at or after the line `start`. `known_column` is a name that its header may hold."""
    if rows.frame is not None:  # it has no titles, and its header is known
        return Table(rows, list(rows.frame.columns), next(rows.read()), 2)
    first_rows = head(row for row in rows if row.line >= (saved.header_line or start))
    if not first_rows:
        raise InputError(f"{quoted(rows.name)} has no table at or after line {saved.header_line or start:,}.")
    if all(row.extent < 2 for row in first_rows):
        message = f"{quoted(rows.name)} has only one column, ending {quoted(first_rows[-1].label)}, so it is no table"
        if rows.separator is not None and any(mark in first_rows[-1].text for mark in ",;\t|"):
            raise ChoiceNeeded(f"{message}: choose its separator.", saved.prefix + "separator", SEPARATORS)
        raise InputError(f"{message} of IDs and values.")
    position = 0 if saved.header_line else _header_position(first_rows, known_column)
    header, body = first_rows[position], [row for row in first_rows[position + 1 :] if row.extent > 1]
    if not body:
        raise InputError(f"{quoted(rows.name)} has a header but no rows of data.")
    margin = min(_leading_blanks(header), median_high(map(_leading_blanks, body)))
    margin = 0 if any(_leading_blanks(row) < margin and has_values(row) for row in body) else margin
    names = header.cells[margin:]
    if names[0].startswith("#") and len(names[0]) > 1:
        names[0] = names[0].lstrip("# ")
    names = _with_corner(rows, header, body, names)
    above = tuple(takewhile(bool, (_as_groups(row, margin, len(names)) for row in reversed(first_rows[:position]))))
    if titles := first_rows[: position - len(above)]:
        title = titles[0].text.replace(JOINT, " ").strip()
        log.notes.append(
            f"Skipped {counted(len(titles), 'line')} above the header of {quoted(rows.name)}: {quoted(title)}."
        )
    return Table(rows, names, header, header.line + 1, margin, above[::-1])


def _as_groups(row: Row, margin: int, width: int) -> list[str]:
    """A label for each column, or nothing for a title. A label written once, as in a merged cell, runs on."""
    corner, *labels = [*row.cells[margin:], *[""] * width][:width]
    filled = list(filter(None, labels))
    if len(set(filled)) == len(filled) or len(filled) <= len(labels) / 2:
        labels = run_on(labels)
    n_groups = sum(size > 1 for size in Counter(filter(None, labels)).values())
    return [corner, *labels] if n_groups > 1 and not corner.startswith("#") else []


def run_on(cells: Iterable[str]) -> list[str]:
    """Each blank takes the label before it."""
    last = ""
    return [last := cell or last for cell in cells]


def _leading_blanks(row: Row) -> int:
    return len(row.text) - len(row.text.lstrip(JOINT))


def _header_position(rows: list[Row], known_column: str | None) -> int:
    wide = [row for row in rows if row.extent > 1]
    usual = median_high(row.extent for row in [row for row in wide if not row.text.startswith("#")] or wide)
    pairs = zip(rows, [*rows[1:], None], strict=True)
    position = next((i for i, (row, below) in enumerate(pairs) if not _is_title(row, below, rows[-1], usual)), 0)
    position += _ends_column_notes(rows, position)
    if known_column is not None and known_column not in rows[position].cells:
        holders = [i for i, row in enumerate(rows) if known_column in row.cells and row.extent >= usual - 1]
        is_near = len(holders) == 1 and holders[0] < position + 10
        if is_near and (holders[0] < position or not _is_row_of(known_column, rows[holders[0]])):
            return holders[0]
    return position


def _is_row_of(variable: str, row: Row) -> bool:
    """In a sheet on its side, a variable's name starts its row, or else ends a row of numbers or of a few classes."""
    *values, last = row.cells[: row.extent]
    are_values = could_be_numbers(values).all() or len(set(values)) <= len(values) / 2
    return row.label == variable or (last == variable and bool(are_values))


def _ends_column_notes(rows: list[Row], position: int) -> bool:
    """cBioPortal gives each column a title, a description, a type and a priority, on "#" lines above its header."""
    row, below = rows[position], rows[position + 1 : position + 3]
    if not row.text.startswith("#") or len(below) < 2 or has_values(below[0]):
        return False
    notes_above = sum(above.text.startswith("#") and above.size >= row.extent for above in rows[:position])
    cells = [row.label.lstrip("#"), *row.cells[1 : row.extent]]
    return (notes_above >= 2 and not names_ids(cells[0])) or all(map(_COLUMN_NOTE.fullmatch, cells))


def _is_title(row: Row, below: Row | None, last: Row, usual: int) -> bool:
    if below is None:
        return False
    if row.text.startswith("#"):
        is_marked_header = not row.text.startswith(("# ", "##")) or has_values(below)
        return not (is_marked_header and row.extent == usual and not below.text.startswith("#"))
    cells, margin = _filled(row), min(_leading_blanks(row), _leading_blanks(below))
    if row.extent - margin < 2 or len(cells) + bool(_leading_blanks(row) > margin) <= (usual - margin) / 2:
        return True
    cells_below = _filled(below)
    if has_values(below) or len(set(cells_below)) < len(cells_below):
        return False
    # The next row could be the header. It is, if this one only groups the columns, or is too short to be one.
    missing_cells = below.extent - row.extent
    is_set_apart = below.line > row.line + 1 or has_values(last)
    return (
        len(set(cells)) <= len(cells) / 2 + 1 < len(cells) or missing_cells > 1 or (missing_cells == 1 and is_set_apart)
    )


def _with_corner(rows: Rows, header: Row, body: list[Row], names: list[str]) -> list[str]:
    """R's write.table leaves out the header's first cell."""
    longer = sum(row.extent == header.extent + 1 for row in body)
    if header.size == header.extent:
        is_short = longer > 0 and sum(row.size > header.size for row in body) > 0.6 * len(body)
        return ["", *names] if is_short else names
    if longer > 0.9 * len(body) and not names_ids(names[0]):
        if all(row.size > header.size for row in body):  # and every line ends with a separator
            return ["", *names]
        raise InputError(
            f"The last column has no name on {rows.place(header.line)}, so the names may all be one column too far "
            "left: add an empty cell before the first name, or name the last column."
        )
    return names
