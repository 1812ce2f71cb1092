"""Long tables: a line for each feature of each sample, with its value."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from grip_core.data import limits
from grip_core.data.formats.candidate import Candidate, Format
from grip_core.data.log import ChoiceNeeded, Log
from grip_core.data.tables.columns import column_values, encoded, is_numeric, read_columns
from grip_core.data.tables.grid import Declared, Grid, assemble_grid
from grip_core.data.tables.numbers import as_cells, could_be_numbers, is_among, number_text, to_numbers
from grip_core.data.tables.table import Table
from grip_core.data.vocabulary import (
    clean,
    names_intensities,
    names_quantity,
    names_side_quantity,
    plain_words,
    usual_quantity,
)
from grip_core.errors import InputError
from grip_core.wording import counted, listing, quoted

_FEATURE = re.compile(
    r"(hugo|hgnc|ensembl|entrez|external|pg)?(gene|symbol|probe(set)?|feature|protein(group)?|transcript|metabolite"
    r"|analyte|ensembl|entrez|idref)s?(symbol|name|id)?"
)
_SAMPLE = re.compile(
    r"(sample|patient|subject|individual|participant|donor|barcode|run|cell|library|r?file(?=name))s?(name|id)?"
)
_SHORT_NAME = re.compile("(assay|target|compound|marker)(name)?")  # better than a catalogue's number, but no sure sign
_MOST_COLUMNS = 100
_FEWEST_UNNAMED_FEATURES = 10
_FIRST_ROWS = 300
_NO_SAMPLE = ("", "Total", "TOTAL", "Grand Total")
_MOST_SLIPS = 0.2


def _named(header: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [j for j, title in enumerate(header) if pattern.fullmatch(plain_words(title).replace(" ", ""))]


def _table(candidate: Candidate) -> Table:
    table = candidate.table
    has_no_header = (
        len(table.header) == 3 and could_be_numbers(table.header).any() and not candidate.options.header_line
    )
    return table.without_header() if has_no_header else table


class _Labels(NamedTuple):
    """The columns that could hold the features, and the samples."""

    features: list[int]
    samples: list[int]
    fewest_features: int = 2


def _label_columns(table: Table) -> _Labels | None:
    """Judging by the header and the first rows."""
    try:
        rows = [row.cells for row in islice(table.body(Log()), _FIRST_ROWS)]
    except InputError:  # a fault that reading it as a plain table will name
        return None
    columns = [list(cells) for cells in zip(*rows, strict=True)]
    numeric = [j for j, cells in enumerate(columns) if is_numeric(as_cells(cells))]
    features, samples = _named(table.header, _FEATURE), _named(table.header, _SAMPLE)
    words = [j for j in range(len(columns)) if j not in (*numeric, *features, *samples) and any(columns[j])]
    values = [j for j in numeric if j not in (*features, *samples) and (j > 0 or table.header[j])]
    if not values:
        return None
    found = _Labels(features or words, samples or words)
    if not (features and samples):  # melt and pivot_longer leave names such as Var1, variable and name
        if len(words) < (not features) + (not samples):
            return None
        if len(values) > 1 and "value" not in (table.header[j].lower() for j in values):
            # A table of patients and visits, with a column for each feature, has this form too, but few visits.
            signs = any(names_quantity(table.header[j]) for j in values) + bool(_named(table.header, _SHORT_NAME))
            if not (features or samples) or not signs:
                return None
            found = found._replace(fewest_features=_FEWEST_UNNAMED_FEATURES if signs == 1 else 4)
    repeats = any(len(set(columns[j])) <= len(rows) / 2 for j in (*found.features, *found.samples))
    return found if repeats and len(rows) >= 6 else None


def _keys(table: Table, columns: list[pa.Array]) -> tuple[int, int] | None:
    """The column of features and that of samples: each repeats, and together they tell the lines apart."""
    features, samples, fewest = _label_columns(table) or _Labels([], [])
    coded = {j: encoded(columns[j]) for j in {*features, *samples}}
    sizes = {j: len(names) for j, (_, names) in coded.items() if 1 < len(names) <= len(columns[j]) / 1.5}
    pairs = [(f, s) for f in features for s in samples if f != s and sizes.get(f, 0) >= fewest and s in sizes]
    filled = {(f, s): len(pd.unique(coded[f][0] * sizes[s] + coded[s][0])) for f, s in pairs}
    is_named = bool(_named(table.header, _FEATURE) and _named(table.header, _SAMPLE))
    # Sets and their members, with weights, have the same three columns, but leave most pairs out.
    pairs = [(f, s) for f, s in pairs if is_named or filled[f, s] >= max(sizes[f] * sizes[s], len(columns[f])) / 2]
    short = _named(table.header, _SHORT_NAME)

    def merit(pair: tuple[int, int]) -> tuple[int, bool, bool]:
        return filled[pair], not is_named and sizes[pair[0]] > sizes[pair[1]], pair[0] in short

    return max(pairs, key=merit, default=None)


def _recognises(candidate: Candidate) -> bool:
    width = len(candidate.table.header)
    if width < 3 or width > _MOST_COLUMNS:
        return False
    if width > limits.MAX_LONG_TABLE_COLUMNS and not _named(candidate.table.header, _SAMPLE):
        return False
    if candidate.options.samples_in == "rows" and width > 5:  # the user says that each line is a sample
        return False
    table = _table(candidate)
    if _label_columns(table) is None:
        return False
    return _keys(table, read_columns(candidate.file, table, Log())) is not None


def _read(candidate: Candidate) -> Grid:
    table, log, name = _table(candidate), candidate.log, quoted(candidate.file.name)
    columns = read_columns(candidate.file, table, log)
    feature, sample = _keys(table, columns) or (0, 0)
    if n_blank := int(np.sum(is_blank := is_among(columns[sample], _NO_SAMPLE))):
        log.notes.append(f"Skipped {counted(n_blank, 'line')} of {name} with a total, or with no sample's name.")
        columns = [cells.filter(~is_blank) for cells in columns]
    columns, others = _without_repeats(table, columns, feature, sample, log)
    (features, feature_names), (samples, sample_names) = encoded(columns[feature]), encoded(columns[sample])
    rows, first_lines = _rows(name, features, samples, feature_names, sample_names)
    limits.check_either_way(name, len(first_lines), len(sample_names))
    of_samples = {j: cells for j in others if (cells := _constant_within(columns[j], samples, _MOST_SLIPS)) is not None}
    of_features = {j: cells for j in others if (cells := _constant_within(columns[j], rows)) is not None}
    varying = [j for j in others if j not in of_samples | of_features and (j > 0 or table.header[j])]
    offered = {table.header[j]: j for j in varying if is_numeric(columns[j])}
    value = offered[_quantity(name, list(offered), candidate.options.value_column)]
    labels = {feature: [feature_names[code] for code in features[first_lines]]}
    labels |= {j: cells for j, cells in of_features.items() if j not in of_samples and j != value}
    values = np.full((len(first_lines), len(labels) + len(sample_names)), np.nan)
    values[rows, len(labels) + samples] = column_values(table, columns, value, candidate.options, log)
    log.notes.append(
        f"{name} is a long table: {quoted(table.header[value])} holds the value for each pair of "
        f"{quoted(table.header[feature])} and {quoted(table.header[sample])}."
    )
    if unused := [title for title in offered if title != table.header[value]]:
        log.notes.append(f"The other quantities of {name} were not used: {listing(unused)}.")
    if absent := len(first_lines) * len(sample_names) - len(rows):
        log.warnings.append(
            f"{name} has no line for {counted(absent, 'pair')} of feature and sample; they were taken as missing, "
            "not as zero."
        )
    variables = {table.header[j]: _variable(table, j, cells) for j, cells in of_samples.items() if j != value}
    is_named = feature in _named(table.header, _FEATURE) or sample in _named(table.header, _SAMPLE) or bool(variables)
    declared = Declared(
        "long table",
        "columns" if is_named else None,
        annotation_columns=len(labels) if is_named else None,
        variables=pd.DataFrame(variables, index=sample_names),
        quantity=table.header[value],
        quantities=tuple(offered) if len(offered) > 1 else (),
    )
    header = [*(table.header[j] for j in labels), *sample_names]
    return assemble_grid(candidate.file.name, declared, header, values, dict(enumerate(labels.values())))


def _without_repeats(
    table: Table, columns: list[pa.Array], feature: int, sample: int, log: Log
) -> tuple[list[pa.Array], list[int]]:
    """The lines without repeats that say nothing of the study, and the other columns that still describe them."""
    others = [j for j in range(len(columns)) if j not in (feature, sample)]
    (features, _), (samples, names) = encoded(columns[feature]), encoded(columns[sample])
    pairs = pd.factorize(features * len(names) + samples)[0]
    is_repeat = pd.Series(pairs).duplicated().to_numpy()
    is_repeated = np.bincount(samples, is_repeat) >= np.bincount(samples) / 3
    if not is_repeated.any():
        return columns, others
    if is_repeated.mean() <= _MOST_SLIPS:
        repeated = listing(names[j] for j in np.flatnonzero(is_repeated))
        log.warnings.append(f"Left out {repeated}, measured more than once under one name, as a plate's controls are.")
        return [cells.filter(~is_repeated[samples]) for cells in columns], others
    # A report with a line for each peptide gives its protein's intensity on every one of them.
    constant = [j for j in others if _constant_within(columns[j], pairs) is not None]
    if not any(names_intensities(table.header[j]) or "quantity" in table.header[j].lower() for j in constant):
        return columns, others
    log.notes.append(f"Took one line for each pair of feature and sample, of {len(pairs):,} lines in all.")
    return [cells.filter(~is_repeat) for cells in columns], constant


def _rows(
    name: str, features: np.ndarray, samples: np.ndarray, feature_names: list[str], sample_names: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each line's row in the matrix, and each row's first line. A name that repeats has a row for each time."""
    pairs = pd.Series(features * len(sample_names) + samples)
    repeat = pairs.groupby(pairs, sort=False).cumcount().to_numpy() if pairs.duplicated().any() else 0 * features
    if len(np.unique(features[repeat > 0])) > len(feature_names) / 2:
        line = int(np.argmax(repeat > 0))
        raise InputError(
            f"{name} has several lines for most pairs of feature and sample, such as "
            f"{quoted(feature_names[features[line]])} and {quoted(sample_names[samples[line]])}: give each visit, "
            "tissue or replicate its own sample ID."
        )
    rows = pd.factorize(repeat * len(feature_names) + features)[0]
    return rows, _first_lines(rows)


def _first_lines(groups: np.ndarray) -> np.ndarray:
    return np.flatnonzero(~pd.Series(groups).duplicated().to_numpy())


def _constant_within(cells: pa.Array, groups: np.ndarray, slips: float = 0) -> list[str] | None:
    """The one text of each group. A share `slips` of them may have several, joined so that using them shows it."""
    stored, first = cells.dictionary_encode().indices.to_numpy(), _first_lines(groups)
    differs = stored != stored[first][groups]
    if np.count_nonzero(np.bincount(groups[differs])) > slips * len(first):
        return None
    texts = [{clean(text): None} for text in cells.take(first).to_pylist()]
    for group, text in zip(groups[differs], cells.filter(differs).to_pylist(), strict=True):
        texts[group][clean(text)] = None
    return [" or ".join(filter(None, versions)) for versions in texts]


def _variable(table: Table, column: int, cells: list[str]) -> list[str] | pd.Categorical:
    if levels := table.rows.categories.get(table.header[column]):
        return pd.Categorical(cells, list(dict.fromkeys([*levels, ""])), ordered=True)
    if table.rows.separator != "," and any("," in cell for cell in cells):
        values = to_numbers(as_cells(cells), "comma")
        if any(np.isfinite(values) & np.isnan(to_numbers(as_cells(cells)))):
            return [cell if np.isnan(value) else number_text(value) for cell, value in zip(cells, values, strict=True)]
    return cells


def _quantity(name: str, offered: list[str], chosen: str | None) -> str:
    if not offered:
        raise InputError(f"{name} looks like a long table, but none of its numbers vary with both feature and sample.")
    if chosen is None:
        main = [title for title in offered if not names_side_quantity(title)] or offered
        chosen = main[0] if len(main) == 1 else usual_quantity(main)
    if chosen is None or chosen not in offered:
        message = f"{name} is a long table with the quantities {listing(offered)}: choose the column of values."
        raise ChoiceNeeded(message, "value_column", offered)
    return chosen


LONG_TABLE = Format(_recognises, _read, "It has a line for each feature of each sample.")
