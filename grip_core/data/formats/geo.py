"""GEO series matrix files."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from grip_core.data.formats.candidate import Candidate, Format
from grip_core.data.log import Log
from grip_core.data.tables.grid import Declared, Grid, parse_grid
from grip_core.data.tables.input_file import SavedAs
from grip_core.data.tables.rows import Row, Rows, head
from grip_core.data.tables.table import Table, find_table
from grip_core.errors import InputError
from grip_core.wording import quoted

_BEGIN, _END = "!series_matrix_table_begin", "!series_matrix_table_end"
_DESCRIPTIONS = {
    "!Sample_geo_accession": "geo_accession",
    "!Sample_title": "title",
    "!Sample_source_name_ch1": "source_name",
    "!Sample_description": "description",
}


def is_series_matrix(first_rows: list[Row]) -> bool:
    return any(row.text.startswith(("!Series_", "!Sample_", _BEGIN)) for row in first_rows[:5])


def _read(candidate: Candidate) -> Grid:
    if (table := expression_table(candidate.rows, candidate.log)) is None:
        raise InputError(
            f"{quoted(candidate.file.name)} describes its samples but has no expression table, as is usual for "
            "RNA-seq: use the counts from the series' supplementary files as the matrix, and this file as the "
            "sample sheet."
        )
    declared = Declared("GEO series matrix", "columns", 0, 1, variables=sample_variables(candidate.rows))
    return parse_grid(table, declared, candidate.options, candidate.log)


def expression_table(rows: Rows, log: Log) -> Table | None:
    def read() -> Iterator[Row]:
        remaining = iter(rows)
        if not any(row.text.startswith(_BEGIN) for row in remaining):
            return
        for row in remaining:
            if row.text.startswith(_END):
                return
            yield row
        raise InputError(f"{quoted(rows.name)} is cut short: its table has no closing line {_END}.")

    first_rows = head(inside := replace(rows, read=read))
    return find_table(inside, SavedAs(header_line=first_rows[0].line), log) if len(first_rows) > 1 else None


def sample_variables(rows: Rows) -> pd.DataFrame:
    """What the file says of each sample, as text, indexed by accession."""
    variables: dict[str, dict[int, str]] = {}
    for row in rows:
        if row.text.startswith(_BEGIN):
            break
        key, *cells = row.cells[: row.extent]
        if key in _DESCRIPTIONS:
            variables.setdefault(_DESCRIPTIONS[key], dict(enumerate(cells)))
        elif key.startswith("!Sample_characteristics"):
            _add_characteristics(variables, cells, "" if key.endswith("ch1") else f" ({key.rpartition('_')[2]})")
    if "geo_accession" not in variables:
        return pd.DataFrame()
    table = pd.DataFrame(variables, index=list(variables["geo_accession"]), dtype=object).fillna("")
    return table.set_axis(table["geo_accession"].tolist())


def _add_characteristics(variables: dict[str, dict[int, str]], cells: list[str], channel: str) -> None:
    """A sample that lacks one characteristic has its later ones a row higher, so only the keys can be trusted."""
    for sample, cell in enumerate(cells):
        if cell:
            key, colon, value = cell.partition(":")
            key, value = (key.strip(), value.strip()) if colon else ("characteristics", cell)
            mark = " (characteristic)" if key in _DESCRIPTIONS.values() else ""
            values = variables.setdefault(key + channel + mark, {})
            values[sample] = f"{values[sample]}; {value}" if sample in values else value


GEO = Format(lambda candidate: is_series_matrix(candidate.first_rows), _read, "It is a GEO series matrix.")
