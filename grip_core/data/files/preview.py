"""What the first lines of a file say about it: its format, and whether it lists the matrix's samples or its genes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath

from grip_core.data import limits
from grip_core.data.formats import format_of, geo, one_sample
from grip_core.data.formats.candidate import Candidate, Format
from grip_core.data.formats.containers import H5AD
from grip_core.data.formats.geo import GEO
from grip_core.data.formats.gsea import CLS
from grip_core.data.formats.long_table import LONG_TABLE
from grip_core.data.formats.matrix_market import MATRIX_MARKET
from grip_core.data.formats.plain import FRAME, NAME_LISTS, PLAIN
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.sheets.sheet import read_sheet
from grip_core.data.tables.columns import is_numeric
from grip_core.data.tables.grid import CellOptions
from grip_core.data.tables.input_file import InputFile, SavedAs, first_bytes
from grip_core.data.tables.numbers import as_cells
from grip_core.data.tables.rows import JOINT, Row, head
from grip_core.data.tables.table import Table
from grip_core.data.vocabulary import MISSING_NUMBER, are_results, names_feature_ids, names_sample_ids, statistics_among
from grip_core.errors import InputError

_MOST_COLUMNS = 1000  # that are looked at
_MOST_WORKSHEETS = 12
_FEW_ROWS = 30
_SHEET_CELLS = 500_000
_CLS_SIZES = re.compile(r"\W*(\d+\W+\d+\W+1|numeric)\W*", re.IGNORECASE)
_P_VALUE = re.compile(r"(adj\W?)?p[\W_]?(val(ue)?|adj)|fdr|q[\W_]?val(ue)?", re.IGNORECASE)

_MOST_WORDS = 10
_SET_ENDINGS = {".gmt", ".gmx", ".grp"}
_SET_TITLE = re.compile(r"((gene|gs)[\W_]?)?(sets?|pathway|term|signature|module|source|gs)([\W_]?(name|id))?", re.I)
_GENE_ID = re.compile(r"[A-Z][A-Z-]+|[\w.-]*\d[\w.-]*")
_SETTINGS = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"format"\s*:\s*"grip-settings"')
_JSON_OF_LISTS = re.compile(rb'\s*\{\s*"[^"]*"\s*:\s*\[\s*"|.*"geneSymbols"', re.DOTALL)


@dataclass(frozen=True, eq=False)
class Preview:
    """`format` is None for a file that can't be read as a table, and `problem` then says why."""

    file: InputFile
    format: Format | None = None
    problem: str = ""
    worksheet: str | None = None
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)  # the first ones, below the header
    n_rows: int = 0  # about
    sample_kind: tuple[str, ...] | None = None  # what its columns are, if it could be one sample's file
    only_describes: bool = False  # a CLS file, or a GEO series with no table

    @property
    def name(self) -> str:
        return self.file.name if self.worksheet is None else f"{self.file.name}: {self.worksheet}"

    @property
    def is_table(self) -> bool:
        """Whether its format leaves open what it is for."""
        return self.format in (PLAIN, FRAME, LONG_TABLE, NAME_LISTS)

    @cached_property
    def columns(self) -> list[list[str]]:
        width = min(max(map(len, [self.header, *self.rows])), _MOST_COLUMNS)
        return [[row[j] for row in self.rows if j < len(row) and row[j] not in MISSING_NUMBER] for j in range(width)]

    @cached_property
    def numeric(self) -> list[bool]:
        """Of the columns after the first that aren't empty."""
        return [is_numeric(as_cells(cells[-_FEW_ROWS:])) for cells in self.columns[1:] if cells]

    @property
    def holds_results(self) -> bool:
        if statistics_among(self.header[:_MOST_COLUMNS]):  # the samples' values may stand beside them
            columns = zip(self.header, self.columns, strict=False)
            return are_results([title for title, cells in columns if is_numeric(as_cells(cells[-_FEW_ROWS:]))])
        return len(self.header) < 30 and any(map(_P_VALUE.fullmatch, self.header))


def previews_of(files: Iterable[InputFile]) -> list[Preview]:
    """One for each file, or for each of its worksheets."""
    return [preview for file in files for preview in _previews(file)]


def _previews(file: InputFile) -> list[Preview]:
    try:
        return [_preview(file, None)]
    except ChoiceNeeded as question:
        if question.option != "worksheet":
            return [Preview(file, problem=str(question))]
        return [_preview_worksheet(file, worksheet) for worksheet in question.choices[:_MOST_WORKSHEETS]]
    except InputError as error:
        return [_as_cls(file) or Preview(file, problem=str(error))]


def _preview_worksheet(file: InputFile, worksheet: str) -> Preview:
    try:
        return _preview(file, worksheet)
    except InputError as error:
        return Preview(file, problem=str(error), worksheet=worksheet)


def _as_cls(file: InputFile) -> Preview | None:
    """A CLS file's lines share no separator, so it may be no table at all."""
    try:
        is_cls = read_sheet(file, SavedAs(prefix="samples_"), None, Log()).by_position
    except InputError:
        return None
    return Preview(file, CLS, only_describes=True) if is_cls else None


def _preview(file: InputFile, worksheet: str | None) -> Preview:
    candidate = Candidate(file, CellOptions(worksheet=worksheet), Log())
    try:
        found = Preview(file, format_of(candidate), worksheet=worksheet)
    except InputError:
        if not all(row.extent == 1 for row in candidate.first_rows):
            raise
        found = Preview(file, NAME_LISTS, worksheet=worksheet)  # a single list
    if found.format in (H5AD, MATRIX_MARKET):
        return found
    first_rows = candidate.first_rows
    if found.format is CLS or (_CLS_SIZES.fullmatch(first_rows[0].text) and _as_cls(file)):
        return replace(found, format=CLS, only_describes=True)
    if found.format is NAME_LISTS:
        return replace(found, rows=[_cells(row, 0) for row in first_rows], n_rows=candidate.rows.count)
    if found.format is GEO:
        table = geo.expression_table(candidate.rows, Log())
        return replace(found, only_describes=True) if table is None else _with_table(found, table)
    found = _with_table(found, candidate.table)
    shape = one_sample.shape_of(candidate) if found.format in (PLAIN, FRAME) else None
    return replace(found, sample_kind=shape.kind if shape else None)


def _with_table(found: Preview, table: Table) -> Preview:
    rows = (row for row in table.rows if row.line >= table.first_line and row.extent > 1)
    # The matrix's samples may be anywhere in a long sheet.
    is_sheet_sized = table.rows.count <= 2 * limits.MAX_SAMPLES and table.rows.count * len(table.header) < _SHEET_CELLS
    body = list(rows) if is_sheet_sized and any(map(names_sample_ids, table.header)) else head(rows)
    return replace(
        found, header=table.header, rows=[_cells(row, table.margin) for row in body], n_rows=table.rows.count
    )


def _cells(row: Row, margin: int) -> list[str]:
    return [cell.strip() for cell in row.text.split(JOINT, _MOST_COLUMNS + margin)[margin : _MOST_COLUMNS + margin]]


def _words(text: str) -> list[str]:
    return [re.sub(r"^x?0*(?=\d+$)", "", word) for word in re.findall(r"[^\W_]+", text.casefold())][-_MOST_WORDS:]


class Ids:
    """IDs that a table may spell in part (a patient in a barcode, a sample in a file's name) or at greater length.

    This only sorts files. Samples and genes are matched later, by stricter rules.
    """

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = [_words(name) for name in list(dict.fromkeys(ids))[: 2 * limits.MAX_SAMPLES]]
        self._whole = {"".join(words) for words in self._ids}

    @cached_property
    def _parts(self) -> set[str]:
        spans = (
            "".join(words[start:end]) for words in self._ids for end in range(len(words) + 1) for start in range(end)
        )
        return {span for span in spans if not span.isdecimal() or len(span) > 3}

    def __len__(self) -> int:
        return len(self._whole)

    def __contains__(self, cell: str) -> bool:
        words = _words(cell)
        starts = ["".join(words[: end + 1]) for end in range(len(words))]
        if not starts or starts[-1] in self._whole or starts[-1] in self._parts:
            return bool(starts)
        return any(start in self._whole and not start.isdecimal() for start in starts)

    def are_listed_in(self, cells: Sequence[str]) -> bool:
        """Whether the cells are mostly different from each other, and share enough with these IDs."""
        distinct = set(cells)
        shared = sum(cell in self for cell in distinct)
        return len(distinct) > 0.3 * len(cells) and shared >= max(3, min(len(distinct), len(self)) / 10)


def _sheet_column(preview: Preview, samples: Ids) -> str | None:
    """Where a table lists these samples, as a phrase."""
    if not preview.is_table or not 1 < len(preview.header) < _MOST_COLUMNS or _is_by_feature(preview):
        return None
    if _endings(preview) & _SET_ENDINGS:
        return None
    for position, (title, cells) in enumerate(zip(preview.header, preview.columns, strict=False)):
        is_label = (
            position == 0 or names_sample_ids(title) or not all(re.fullmatch(r"[-\d.,]+", cell) for cell in cells)
        )
        if is_label and samples.are_listed_in(cells):
            return f"column {position + 1}"
    is_wordy = not all(is_numeric(as_cells(row[1:])) for row in preview.rows[:20])
    is_regular = all(len(row) >= len(preview.header) for row in preview.rows)
    is_turned = is_wordy and is_regular and preview.n_rows < 100 and samples.are_listed_in(preview.header)
    return "header" if is_turned else None


def sheets_among(
    previews: Sequence[Preview], samples: Ids, features: Ids, is_open: bool
) -> tuple[dict[Preview, str], Ids]:
    """The sheets, with reasons, and the features. If `is_open`, the sheets may show that the two are swapped."""
    readings = []
    for listed, other in [(samples, features), (features, samples)][: 1 + is_open]:
        places = {preview: place for preview in previews if (place := _sheet_column(preview, listed))}
        readings.append(
            ({preview: f"Its {place} names the matrix's samples." for preview, place in places.items()}, other)
        )
    sheets, features = max(readings, key=lambda reading: (any(map(looks_like_sheet, reading[0])), bool(reading[0])))
    # A sheet of patients may reach the matrix only through a sheet of their samples.
    columns = (pair for sheet in sheets for pair in zip(sheet.header, sheet.columns, strict=False))
    patients = Ids(cell for title, cells in columns if names_sample_ids(title) for cell in cells)
    for preview in previews:
        if preview not in sheets and looks_like_sheet(preview) and (place := _sheet_column(preview, patients)):
            sheets[preview] = f"Its {place} names the patients of another sample sheet."
    return sheets, features


def _endings(preview: Preview) -> set[str]:
    return {suffix.lower() for suffix in PurePosixPath(preview.file.name).suffixes}


def _is_by_feature(preview: Preview) -> bool:
    """Such as a table of mutations, which names samples too."""
    return any(names_feature_ids(title) or title == "Hugo_Symbol" for title in preview.header[:2])


def looks_like_sheet(preview: Preview) -> bool:
    return preview.is_table and not _is_by_feature(preview) and any(map(names_sample_ids, preview.header))


def sets_evidence(preview: Preview, features: Ids) -> tuple[int, str]:
    """How surely a file holds gene sets, from 0 to 3, and why."""
    endings, rows = _endings(preview), [preview.header, *preview.rows[:100]]
    if _is_json_of_lists(preview):
        return 3, "It is a JSON file of gene lists."
    if endings & _SET_ENDINGS and preview.format is None:
        return 2, "It is named as a gene-set file."
    if not preview.is_table or preview.holds_results:
        return 0, ""
    cells = [cell for row in rows for cell in row[:100] if cell and not re.fullmatch(r"-?\d*\.\d+", cell)]
    members = {name for cell in cells for name in re.split("[,;/|:]", cell)}
    shared = sum(name in features for name in members)
    reason = "It lists the matrix's features." if shared > 1 else "It holds lists of names."
    is_ragged = len({sum(map(bool, row)) for row in rows if row}) > 1 and not any(preview.numeric)
    are_genes = sum(map(bool, map(_GENE_ID.fullmatch, members))) > max(len(members) / 2, 4)
    is_list = len(preview.columns) == 1
    if endings & _SET_ENDINGS:
        return 3, reason
    if is_list:
        return int(shared > len(members) / 4 or are_genes), "It is one list of names."
    if len(preview.header) < 20 and any(map(_SET_TITLE.fullmatch, preview.header)):
        return 2, "It has a column of set names."
    if _is_by_feature(preview) and (len(preview.header) > 3 or len(set(preview.columns[1])) > len(preview.rows) / 2):
        return 0, ""  # an annotation of the genes
    if shared > max(1, len(members) / 20):
        return 2, reason
    return int(are_genes and (preview.format is NAME_LISTS or is_ragged or shared > 1)), reason


def is_settings_file(preview: Preview) -> bool:
    return bool(_SETTINGS.match(preview.file.content))


def _is_json_of_lists(preview: Preview) -> bool:
    try:
        start = first_bytes(preview.file, 1 << 16).removeprefix(b"\xef\xbb\xbf")
    except InputError:
        return False
    return start.lstrip().startswith(b"{") and bool(_JSON_OF_LISTS.match(start))
