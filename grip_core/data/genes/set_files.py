"""Read gene sets from a file or a DataFrame, in whichever layout its cells and the matrix's IDs point to."""

import json
import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from typing import Any

import pandas as pd

from grip_core.data import limits
from grip_core.data.genes.ids import names_a_gene
from grip_core.data.genes.matching import FeatureNames
from grip_core.data.genes.set_layouts import (
    GRIDS,
    Evidence,
    Listed,
    TextRows,
    choose_grid,
    choose_wide,
    is_grid,
    is_plain_gmt,
    member_rank,
    read_grid,
    read_wide,
    refuse_measurements,
)
from grip_core.data.genes.set_table import LongTable
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.input_file import FileLike, InputFile, SavedAs, as_input_file, first_bytes
from grip_core.data.tables.opening import open_rows, open_text
from grip_core.data.tables.r_file import SetRows
from grip_core.data.tables.rows import Row, Rows, head
from grip_core.data.vocabulary import clean, names_ids
from grip_core.errors import InputError
from grip_core.options.data import ReadOptions
from grip_core.wording import listing, quoted

LAYOUTS = {
    "gmt": "a set in each row: its name, a description, then its members",
    "rows": "a set in each row: its name, then its members",
    "unnamed-rows": "a set in each row, with no name",
    "gmx": "a set in each column: its name, a description, then its members",
    "columns": "a set in each column: its name, then its members",
    "unnamed-columns": "a set in each column, with no name",
    "table": "a column of set names and a column of members",
    "list": "one set, of which every cell is a member",
    "grid-genes-in-rows": "a row for each gene and a column for each set, with 1 for a member",
    "grid-genes-in-columns": "a column for each gene and a row for each set, with 1 for a member",
}
_GMT_LINE = "a GMT line is a name, a description and genes, separated by tabs"

_QUOTED = re.compile(r'"[^"]*"')
_FIRST_MARK = re.compile(r"[;|]|,(?! )")
_NAMED_LIST = re.compile(r"([^,;:]+): +(\S.*)")

_JSON_START = re.compile(rb'(\s*(```|//|#).*\n)*\s*(\{\s*["}]|\[\s*[{"\]])')
_BYTE_ORDER_MARKS = b"\x00\xef\xbb\xbf\xfe\xff"  # and UTF-16's zeros


def read_gene_sets(
    file: FileLike | pd.DataFrame,
    *,
    genes: FeatureNames | None = None,
    options: ReadOptions = ReadOptions(),
    log: Log | None = None,
) -> dict[str, tuple[str, ...]]:
    """Read gene sets in any layout.

    Parameters
    ----------
    file : path, InputFile or DataFrame
        A DataFrame is a long table, with a column of set names and a column of members.
    genes : optional
        A dataset's `genes`: its IDs show which cells are members. Without it, the bundled gene IDs do.
    options : ReadOptions
        Its `sets_` fields settle what the content leaves open.
    log : optional
        Collects notes and warnings on the reading.

    Returns
    -------
    dict
        The members by set name, in the file's order. A name used for different sets is numbered: "name (2)".

    Raises
    ------
    ChoiceNeeded
        The file can be read in two ways.

    Examples
    --------
    >>> read_gene_sets(pd.DataFrame({"gene": ["TP53", "MDM2", "EGFR"], "set": ["p53", "p53", "MAPK"]}))
    {'p53': ('TP53', 'MDM2'), 'MAPK': ('EGFR',)}
    """
    log = log or Log()
    if options.sets_layout not in (None, *LAYOUTS):
        message = f"There is no layout {quoted(options.sets_layout)}: the choices are {listing(LAYOUTS, len(LAYOUTS))}."
        raise ChoiceNeeded(message, "sets_layout", LAYOUTS)
    if isinstance(file, pd.DataFrame):
        name, listed = "the DataFrame", _read_table("the DataFrame", _frame_cells(file), genes, options, log)
    else:
        file = as_input_file(file)
        name, listed = quoted(file.name), _read_file(file, genes, options, log)
    limits.check_limit(name, len(listed), limits.MAX_SETS, "gene sets")
    sets = _distinct(listed, Evidence([], genes))
    if not any(sets.values()):
        raise InputError(f"No genes are listed in {name}: {_GMT_LINE}.")
    return sets


def _frame_cells(frame: pd.DataFrame) -> TextRows:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty or frame.shape[1] < 2:
        raise InputError("A DataFrame of gene sets needs rows, and columns of set names and of members.")
    columns = [[_cell_text(value) for value in column.tolist()] for _, column in frame.items()]
    return [list(map(str, frame.columns)), *zip(*columns, strict=True)]


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return clean(value)
    if pd.api.types.is_list_like(value):
        return ";".join(map(_cell_text, value))  # type: ignore[call-overload]
    return "" if pd.isna(value) else str(value).removesuffix(".0")


def _read_table(name: str, cells: TextRows, genes: FeatureNames | None, options: ReadOptions, log: Log) -> Listed:
    return LongTable(name, cells, Evidence(cells, genes), options, has_header=True).read(log)


def _read_file(file: InputFile, genes: FeatureNames | None, options: ReadOptions, log: Log) -> Listed:
    name, stem = quoted(file.name), PurePath(file.name).name.split(".")[0] or "set"
    endings = {suffix.lower()[1:] for suffix in PurePath(file.name).suffixes}
    saved = SavedAs(encoding=options.sets_encoding, worksheet=options.sets_worksheet, prefix="sets_")
    if _is_json(file):
        value = _parse_json(file, saved, log)
        records = _records_as_cells(value)
        return _read_table(name, records, genes, options, log) if records else _read_json(name, stem, value)
    choose = partial(_separator, features=genes or ())
    rows = open_rows(file, saved, log, limit=limits.MAX_SET_BYTES, choose_separator=choose)
    if isinstance(rows, SetRows):
        return rows.sets
    if rows.frame is not None:
        limits.check_limit(name, rows.frame.size, limits.MAX_WORDS, "cells in a table of gene sets")
    cells = _read_cells(rows)
    if not cells:
        raise InputError(f"{name} holds only comments, and no gene sets.")
    cells = cells[next((place for place, row in enumerate(cells) if len(row) > 1), 0) :]  # titles are lone cells
    evidence = Evidence(cells, genes)
    layout = options.sets_layout or _choose_layout(name, cells, evidence, endings, options, log)
    if layout == "table":
        return _table(name, cells, evidence, options).read(log)
    if options.sets_layout or layout not in ("gmt", "gmx", "list"):
        log.notes.append(f"Read {name} as {LAYOUTS[layout]}.")
    if layout == "list":
        return _read_list(name, stem, cells, evidence)
    return read_grid(name, cells, layout, log) if layout in GRIDS else read_wide(cells, layout, evidence)


def _table(name: str, cells: TextRows, evidence: Evidence, options: ReadOptions) -> LongTable:
    if max(map(len, cells)) < 2:
        raise InputError(f"{name} has only one column, so it is no table of set names and members.")
    return LongTable(name, cells, evidence, options)


def _choose_layout(
    name: str, cells: TextRows, evidence: Evidence, endings: set[str], options: ReadOptions, log: Log
) -> str:
    declared = endings & {"gmt", "gmx"}
    if options.sets_name_column or options.sets_member_column:
        return "table"
    if max(map(len, cells)) == 1:
        return _choose_for_one_column([row[0] for row in cells], evidence, endings)
    if is_plain_gmt(cells):
        return "gmt"
    if len(cells) == 1 and not declared and evidence.knows(cells[0][0]):
        log.notes.append(f"Took every cell of {name} for a member of one set.")
        return "list"
    if is_grid(cells):
        return choose_grid(name, cells, evidence)
    if LongTable(name, cells, evidence, options).fits():
        return "table"
    refuse_measurements(name, cells, evidence)
    return choose_wide(name, cells, evidence, declared, log)


def _choose_for_one_column(ids: list[str], evidence: Evidence, endings: set[str]) -> str:
    """A list is named after its file, unless it is a spreadsheet's column with a name on top."""
    if len(ids) > 2 and "gmx" in endings:
        return "columns" if evidence.knows(ids[1]) else "gmx"
    is_spreadsheet = not endings.isdisjoint({"csv", "tsv", "xlsx", "xls", "ods"})
    if is_spreadsheet and not _is_title(ids[0]) and not evidence.knows(ids[0]) and evidence.share(ids[1:]) > 0.5:
        return "columns"
    return "list"


def _is_title(cell: str) -> bool:
    return names_ids(cell) or member_rank(cell) is not None or cell in ("x", "V1")


def _read_list(name: str, stem: str, cells: TextRows, evidence: Evidence) -> Listed:
    ids = [cell for row in cells for cell in row if cell]
    if sum(member.count(" ") > 1 and not evidence.knows(member) for member in ids) > len(ids) / 2:
        raise InputError(f"{name} has no tabs: {_GMT_LINE}.")
    return [(stem, ids[1:] if _is_title(ids[0]) and ids[0] not in evidence.matrix else ids)]


def _distinct(listed: Listed, evidence: Evidence) -> dict[str, tuple[str, ...]]:
    sets: dict[str, tuple[str, ...]] = {}
    uses: Counter[str] = Counter()
    member_of = {cell: evidence.member(cell) for cell in {cell for _, cells in listed for cell in cells}}
    for name, cells in listed:
        members = tuple(filter(None, dict.fromkeys(map(member_of.__getitem__, cells))))
        key = name = name or "unnamed"
        while key in sets and sets[key] != members:
            uses[name] += 1
            key = f"{name} ({uses[name] + 1})"
        sets[key] = members
    return sets


def _read_cells(rows: Rows) -> TextRows:
    """A file's rows, without its comments, row numbers and padding."""
    cells = _without_comments(rows.line_by_line())
    if rows.separator not in ("\t", None) and any(cell.startswith('"') for row in cells for cell in row):
        with suppress(InputError):  # a spreadsheet, which writes rectangles, may have line breaks in its cells
            if len({row.size for row in rows}) == 1:
                cells = _without_comments(rows)
    if cells and max(map(len, cells)) == 1:
        if cells[0][0].startswith(">"):
            return _blocks_as_rows([row[0] for row in cells])
        pairs = [_NAMED_LIST.fullmatch(row[0]) for row in cells]
        if _most([pair is not None for pair in pairs]):
            return [list(pair.groups()) for pair in pairs if pair]
    return _without_row_numbers(cells)


def _blocks_as_rows(lines: Sequence[str]) -> TextRows:
    """Lists under headings such as ">name"."""
    rows: list[list[str]] = []
    for line in lines:
        if line.startswith(">"):
            rows.append([line[1:], ""])
        else:
            rows[-1].append(line)
    return rows


def _most(facts: Sequence[bool]) -> bool:
    return sum(facts) > len(facts) / 2


def _separator(lines: Iterable[str], features: Container[str]) -> str:
    """Tabs, unless a spreadsheet or a script saved the file otherwise."""
    sample = [row.text for row in head(Row(0, line) for line in lines if line.strip() and not line.startswith("#"))]
    plain = [_QUOTED.sub("q", line).strip() for line in sample]
    tabbed = sum("\t" in line.strip() for line in sample)
    if not sample or (tabbed and tabbed >= max(sum(mark in line for line in plain) for mark in ";,") * 0.75):
        return "\t"
    if _most([line.strip() in features or bool(_NAMED_LIST.fullmatch(line)) for line in sample]):
        return "\t"  # one cell a line, though it holds marks
    return _mark(plain) or (" " if _is_spaced_table(sample, plain, features) else "\t")


def _mark(lines: Sequence[str]) -> str | None:
    marks = [mark for mark in ";,|" if _most([mark in line for line in lines])]
    marks = marks or [mark for mark in ";," if all(mark in line for line in lines[:2])]
    is_compound = len({line.split("|")[0] for line in lines if line.count("|") == 1}) == len(lines)
    if not marks or (marks == ["|"] and is_compound):
        return None
    # Where members are joined by another mark, the file's own comes equally often in each line, or follows the name.
    firsts = Counter(found[0] for line in lines if (found := _FIRST_MARK.search(line)))
    counts = {mark: [line.count(mark) for line in lines] for mark in marks}
    return max(marks, key=lambda mark: (len(set(counts[mark])) == 1, firsts[mark], sum(counts[mark])))


def _is_spaced_table(lines: Sequence[str], unquoted: Sequence[str], features: Container[str]) -> bool:
    if len({len(line.split()) for line in unquoted[1:] or unquoted}) > 1 or " " not in unquoted[-1]:
        return False
    rows = [line.replace('"', "").split() for line in lines]
    return _most([any(word in features or names_a_gene(word) for word in row) for row in rows])


def _without_comments(rows: Rows) -> TextRows:
    """A row of empty descriptions under a GMX file's names is kept."""
    cells: list[list[str]] = []
    for row in rows.read():
        filled = row.cells[: row.extent]
        is_description = len(cells) == 1 and not filled and row.size >= len(cells[0]) > 1
        if is_description or (filled and not (len(filled) < 3 and filled[0].startswith(("#", "```")))):
            cells.append(filled)
    return cells


def _without_row_numbers(cells: TextRows) -> TextRows:
    """R and pandas number the rows under an empty title, or under none."""
    numbers = [row[0] if row else "" for row in cells[1:]]
    if len(numbers) < 2 or not all(map(str.isdecimal, numbers)):
        return cells
    header, body = cells[0], [row[1:] for row in cells[1:]]
    if not header[0]:
        return [header[1:], *body] if len(set(numbers)) == len(numbers) and _could_count(numbers) else cells
    is_short = all(len(row) == len(header) for row in body) and not header[0].isdecimal()
    return [header, *body] if is_short and numbers == [str(n + 1) for n in range(len(body))] else cells


def _could_count(numbers: Sequence[str]) -> bool:
    """Row numbers may have been filtered or sorted, but are far denser than Entrez IDs."""
    return max(map(len, numbers)) <= len(str(len(numbers))) + 1


class _Pairs(list[tuple[str, Any]]):
    """A JSON object. A dictionary would keep only the last of two sets of one name."""


def _is_json(file: InputFile) -> bool:
    return bool(_JSON_START.match(first_bytes(file, 1024).translate(None, _BYTE_ORDER_MARKS)))


def _parse_json(file: InputFile, saved: SavedAs, log: Log) -> Any:
    lines = open_text(file, saved, log, limits.MAX_SET_BYTES).lines()
    text = "\n".join("" if line.lstrip().startswith(("```", "//", "#")) else line for line in lines)
    try:
        return json.loads(text, object_pairs_hook=_Pairs, parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON of {quoted(file.name)} breaks at line {error.lineno}, column {error.colno}."
        ) from None
    except RecursionError:
        raise InputError(f"The JSON of {quoted(file.name)} is nested too deeply to be gene sets.") from None


def _records_as_cells(value: Any) -> TextRows | None:
    """A list of records as a table under a header, with lists joined in a cell; None for anything else."""
    if isinstance(value, _Pairs) or not value or not all(isinstance(record, _Pairs) for record in value):
        return None
    records = [dict(record) for record in value]
    header = list(dict.fromkeys(key for record in records for key in record))
    return [header, *([_as_cell(record.get(key)) for key in header] for record in records)]


def _read_json(name: str, stem: str, value: Any) -> Listed:
    if not isinstance(value, _Pairs):
        value = [(stem, value)]
    return [(key, _members(name, key, entry)) for key, entry in value]


def _as_cell(value: Any) -> str:
    if isinstance(value, list):
        return ";".join(item for item in value if isinstance(item, str))
    return value if isinstance(value, str) else ""


def _members(name: str, key: str, entry: Any) -> list[str]:
    if isinstance(entry, _Pairs):
        lists = [(rank, v) for title, v in entry if isinstance(v, list) and (rank := member_rank(title)) is not None]
        if lists:
            entry = min(lists, key=lambda pair: pair[0])[1]
        elif all(isinstance(weight, str) and re.fullmatch(r"[-+\d.eE]+", weight) for _, weight in entry):
            entry = [member for member, _ in entry]
    entry = [entry] if isinstance(entry, str) and re.fullmatch(r"[\w.-]+", entry) else entry  # R unboxes a lone gene
    if not isinstance(entry, list) or not all(member is None or isinstance(member, str) for member in entry):
        raise InputError(f"In {name}, {quoted(key)} has no list of genes, such as MSigDB's 'geneSymbols'.")
    return [member.strip() for member in entry if member]
