"""Files of one sample each, as HTSeq, STAR, featureCounts, Salmon, kallisto and RSEM write them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from grip_core.data import limits
from grip_core.data.formats.candidate import Candidate
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.columns import column_values, is_numeric, read_columns
from grip_core.data.tables.grid import CellOptions, Declared, Grid, assemble_grid
from grip_core.data.tables.input_file import InputFile
from grip_core.data.tables.numbers import as_cells, could_be_numbers
from grip_core.data.tables.table import Table
from grip_core.data.vocabulary import MISSING, clean, describes_features
from grip_core.errors import InputError
from grip_core.wording import counted, listing, quoted

_STRANDS = ("unstranded", "stranded_first", "stranded_second")
_COUNTS = re.compile(r"numreads|(est|expected|raw|read)?_?counts?|unstranded", re.IGNORECASE)
_QUANTITY = re.compile(rf"{_COUNTS.pattern}|stranded_\w+|(tpm|[fr]pkm)(_uq)?(_unstranded)?|isopct", re.IGNORECASE)
_LENGTH = re.compile(r"(eff(ective)?_?)?length", re.IGNORECASE)
_PROGRAMS = {
    "NumReads": "Salmon",
    "est_counts": "kallisto",
    "expected_count": "RSEM",
    "unstranded": "STAR",
    "Strand": "featureCounts",
}
_ONLY_VALUE = "value"
_STRANDED_SHARE = 0.8

_FILE_ENDING = re.compile(r"(\.(txt|tsv|csv|tab|tabular|sf|xlsx?|out))?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
_WORDS = "(raw|read|gene|feature|htseq)?counts?|htseq|quant|abundance|salmon|kallisto|star|rsem|genes?|tpm|[fr]pkm|out"
_SHARED_END = re.compile(rf"(\.[A-Za-z][\w-]*|[ ._-]?ReadsPerGene|[ _-]({_WORDS}))$", re.IGNORECASE)
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_SHARED_START = re.compile(rf"^({_WORDS})[ ._-]", re.IGNORECASE)


@dataclass(frozen=True)
class Shape:
    """Where one file keeps its names and its quantities."""

    table: Table
    program: str
    labels: tuple[int, ...]
    quantities: dict[str, int]
    width: int  # without empty columns

    @property
    def kind(self) -> tuple[str, ...]:
        """What files that belong together have in common."""
        return (self.program or str(self.width), *sorted(self.quantities))


def shape_of(candidate: Candidate) -> Shape | None:
    """None unless the file could be one sample's."""
    table, rows = candidate.table, candidate.first_rows
    if len(table.header) > limits.MAX_LONG_TABLE_COLUMNS:
        return None
    body = [row.cells[table.margin :] for row in rows if row.line >= table.first_line and row.extent > 1]
    columns = [[row[j] for row in body if j < len(row)] for j in range(len(table.header))]
    numeric = [j for j, cells in enumerate(columns) if j > 0 and is_numeric(as_cells(cells))]
    if table.header[0] == "N_unmapped" and numeric == [1, 2, 3]:
        table = replace(table.without_header(), header=["gene", *_STRANDS, *table.header[4:]])
    elif numeric and _are_values([table.header[j] for j in numeric]) and not describes_features(table.header[0]):
        table = table.without_header()
    titles = table.header
    values = [j for j in numeric if not (describes_features(titles[j]) or _LENGTH.fullmatch(titles[j]))]
    if not values or (len(values) > 1 and not all(_QUANTITY.fullmatch(titles[j]) for j in values)):
        return None
    program = next((program for title, program in _PROGRAMS.items() if title in titles), "")
    names = [j for j, title in enumerate(titles) if j > 0 and title.lower() in ("gene_name", "symbol", "gene_symbol")]
    quantities = {titles[j]: j for j in values} if len(values) > 1 else {_ONLY_VALUE: values[0]}
    return Shape(table, program, (0, *names[:1]), quantities, sum(map(any, columns)))


def _are_values(cells: list[str]) -> bool:
    return bool(np.all(could_be_numbers(cells) | [cell in MISSING - {""} for cell in cells]))


def read_together(name: str, files: Sequence[InputFile], options: CellOptions, log: Log) -> Grid:
    samples = sample_names([file.name for file in files])
    limits.check_limit(quoted(name), len(files), limits.MAX_SAMPLES, "samples")
    file_log = Log()
    shapes = [_checked_shape(Candidate(file, options, file_log)) for file in files]
    limits.check_shape(quoted(name), len(files), min(shape.table.rows.count for shape in shapes) - 10)
    quantity = _quantity(name, files, shapes, options, log)
    labels: list[list[pa.Array]] = []
    values: list[np.ndarray] = []
    for file, shape in zip(files, shapes, strict=True):
        columns = read_columns(file, shape.table, file_log)
        own = [columns[j] for j in shape.labels]
        labels.append(labels[0] if labels and own[0].equals(labels[0][0]) else own)
        values.append(column_values(shape.table, columns, shape.quantities[quantity], options, file_log))
        limits.check_limit(quoted(name), sum(map(len, values)), limits.MAX_CELLS, "values")
    texts, matrix = _align(name, files, labels, values, log)
    log.notes += file_log.notes[:3]  # the files are alike, and so are their notes
    log.warnings += file_log.warnings[:3]
    program = f"{shapes[0].program} " if shapes[0].program else ""
    log.notes.append(
        f"Joined {len(files):,} {program}files of one sample each, in the order of their names: "
        f"{quoted(files[0].name)} is the sample {quoted(samples[0])}."
    )
    if shapes[0].program in ("Salmon", "kallisto") and not any("genes" in file.name for file in files):
        log.notes.append("The features are transcripts, as the files list them; they were not summed into genes.")
    table = shapes[0].table
    titles = [table.header[j] if table.header_row and table.header[j] else "gene" for j in shapes[0].labels]
    declared = Declared("one file a sample", "columns", 0, len(titles))
    if quantity != _ONLY_VALUE:
        declared = replace(declared, quantity=quantity, quantities=tuple(shapes[0].quantities))
    return assemble_grid(name, declared, [*titles, *samples], matrix, texts)


def _checked_shape(candidate: Candidate) -> Shape:
    if (shape := shape_of(candidate)) is None:
        raise InputError(f"{quoted(candidate.file.name)} doesn't hold one sample's values, as the files beside it do.")
    return shape


def _quantity(name: str, files: Sequence[InputFile], shapes: list[Shape], options: CellOptions, log: Log) -> str:
    offered = [title for title in shapes[0].quantities if all(title in shape.quantities for shape in shapes)]
    if offered == [_ONLY_VALUE]:
        return _ONLY_VALUE
    chosen, why = options.value_column, ""
    if chosen is None and set(_STRANDS) <= set(offered):
        chosen, why = _strand(files, shapes, options, log)
    chosen = chosen or next(filter(_COUNTS.fullmatch, offered), None)
    if chosen is None or chosen not in offered:
        message = f"The files of {quoted(name)} have the quantities {listing(offered)}: choose the column of values."
        raise ChoiceNeeded(message, "value_column", offered)
    others = [title for title in offered if title != chosen]
    log.notes.append(f"The values are the column {quoted(chosen)}, not {listing(others)}{why}.")
    return chosen


def _strand(files: Sequence[InputFile], shapes: list[Shape], options: CellOptions, log: Log) -> tuple[str, str]:
    """STAR counts for each kind of library; a stranded one has nearly all its reads in one column."""
    shares = []
    for file, shape in zip(files, shapes, strict=True):
        columns = read_columns(file, shape.table, Log())
        is_gene = ~pc.match_substring_regex(columns[0], "^N_|^(?i:total|sum)$").to_numpy(zero_copy_only=False)
        first, second = (
            np.nansum(column_values(shape.table, columns, shape.quantities[strand], options, Log())[is_gene])
            for strand in _STRANDS[1:]
        )
        shares += [first / (first + second)] if first + second else []
    kinds = {_STRANDS[1 if share > _STRANDED_SHARE else 2 if share < 1 - _STRANDED_SHARE else 0] for share in shares}
    if len(kinds) > 1:
        log.warnings.append("The samples' libraries differ in strandedness, so the unstranded counts were used.")
    why = f", since the first strand has {np.mean(shares):.0%} of the reads" if len(kinds) == 1 else ""
    return kinds.pop() if len(kinds) == 1 else _STRANDS[0], why


def _align(
    name: str, files: Sequence[InputFile], labels: list[list[pa.Array]], values: list[np.ndarray], log: Log
) -> tuple[dict[int, list[str]], np.ndarray]:
    """By ID, never by position. An ID that repeats is matched to the same repeat in the other files."""
    row_of: dict[tuple[str, int], int] = {}
    texts: dict[int, list[str]] = {j: [] for j in range(len(labels[0]))}
    places: list[np.ndarray] = []
    for own in labels:
        if places and own is labels[0]:
            places.append(places[0])
            continue
        seen: Counter[str] = Counter()
        rows = []
        for cells in zip(*(map(clean, column.to_pylist()) for column in own), strict=True):
            seen[cells[0]] += 1
            rows.append(row_of.setdefault((cells[0], seen[cells[0]]), len(row_of)))
            if rows[-1] == len(texts[0]):
                for j, column in texts.items():
                    column.append(cells[j] if j < len(cells) else "")
        limits.check_shape(quoted(name), len(files), len(row_of))
        places.append(np.array(rows))
    matrix = np.full((len(row_of), len(texts) + len(files)), np.nan)
    for sample, (place, column_of_values) in enumerate(zip(places, values, strict=True)):
        matrix[place, len(texts) + sample] = column_of_values
    _check_overlap(files, places, len(row_of), log)
    return texts, matrix


def _check_overlap(files: Sequence[InputFile], places: list[np.ndarray], n_rows: int, log: Log) -> None:
    holders = np.zeros(n_rows, int)
    for place in places:
        holders[place] += 1
    is_usual = holders > len(files) / 2
    if strangers := [file.name for file, place in zip(files, places, strict=True) if is_usual[place].mean() < 0.1]:
        raise InputError(f"The features of {listing(strangers, 3)} are not those of the other files: leave it out.")
    if partial := int(np.sum(holders < len(files))):
        shortest = files[int(np.argmin([len(place) for place in places]))]
        log.warnings.append(
            f"Not every file lists {counted(partial, 'feature')} of the {n_rows:,} ({quoted(shortest.name)} has the "
            "fewest); where one is absent it was taken as missing, not as zero."
        )


def sample_names(paths: Sequence[str]) -> list[str]:
    """The part of each path that differs, without the endings that programs add.

    What the names merely have in common stays, such as the -01 of TCGA's barcodes.
    """
    parts = [_FILE_ENDING.sub("", path, count=1).split("/") for path in paths]
    depth = max(map(len, parts))
    levels = [list(level) for level in zip(*([""] * (depth - len(own)) + own for own in parts), strict=True)]
    varying = [_trimmed(level) for level in levels if len(set(level)) > 1] or levels[-1:]
    distinct = [level for level in varying if len(set(level)) == len(paths) and all(level)]
    # The GDC's sample sheet lists each file's folder, by its UUID.
    distinct = [level for level in distinct if all(map(_UUID.fullmatch, level))][:1] or distinct
    names = distinct[-1] if distinct else ["_".join(filter(None, own)) for own in zip(*varying, strict=True)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"More than one file is for the sample {listing(repeated, 3)}. If only their folders tell the samples "
            "apart, give the folder that holds them all, or a zip archive of it."
        )
    return names


def _trimmed(names: list[str]) -> list[str]:
    for pattern in (_SHARED_END, _SHARED_START):
        while len(found := {match[0] if (match := pattern.search(name)) else "" for name in names}) == 1:
            shorter = [pattern.sub("", name, count=1) for name in names]
            if found == {""} or not all(shorter):
                break
            names = shorter
    return names


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that puts s2 before s10."""
    return [(int(part), "") if part.isdecimal() else (-1, part.casefold()) for part in re.split(r"(\d{1,30})", name)]
