"""The design that a sample sheet suggests, and the variables in names such as wt_IR_1. No gene's values are used."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from grip_core.data import vocabulary
from grip_core.experiment.categories import indicators
from grip_core.experiment.levels import find_control, level_amounts

_MOST_LEVELS, _MOST_VARIABLES = 12, 3
_LARGEST_EXPERIMENT = 48  # samples; a larger study with variables to spare is a cohort, whose question we can't guess
_REPLICATED = 0.75  # the share of samples that must have another in their cell
_REPLICATE = re.compile(r"(.* )?(bio|tech)?(rep(l|licate|etition)?|repeat)s?( ?(id|no|nr|num|number))?")
_NUMBERED = re.compile(r"((bio|tech)?rep(licate)?|r|n|#)?[-_. ]?\d", re.IGNORECASE)
_TECHNICAL = re.compile(r"(.* )?(library|culture|channel|well|index|barcode|file|date|kit|instrument|platform)( .*)?")
_MAY_BE_STUDIED = re.compile(r"(.* )?(line|site)")
_TREATMENT = re.compile(r"(.* )?(treat\w*|drug|stimul\w*|geno\w*|infect\w*|dose|diet|disease|s[ih]rna)( .*)?")
_GENOTYPE = re.compile(r"wt|wild.?type|ko|null|mut(ant)?|het", re.IGNORECASE)
_TIME = re.compile(r"[\d.]+ ?(h|hrs?|hp[fi]|dp[fi]|min|d|days?|w|wks?|weeks?)|(t|d|day|week|wk) ?\d+", re.IGNORECASE)


class ProposedDesign(NamedTuple):
    """The variables that make the cells, and the pairings and batches to allow for. With no variables, none is told."""

    variables: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()


def propose_design(sheet: pd.DataFrame) -> ProposedDesign:
    """`sheet` has a row of text for each sample, with "" for a missing value."""
    if (sheet := sheet[(sheet != "").any(axis=1)]).empty:
        return ProposedDesign()
    sheet = sheet.loc[:, (sheet.mask(sheet == "").nunique() > 1) & ~sheet.columns.map(_names_replicates).astype(bool)]
    repeating = [name for name in sheet if (sheet[name] != "").all() and _replicated(sheet, [name]) >= 2 / 3]
    labels = [name for name in repeating if sheet[name].nunique() <= _MOST_LEVELS and not _labels_units(sheet[name])]
    design: list[str] = []
    for name in sorted(_without_restatements(sheet, labels), key=lambda name: _priority(sheet[name])):
        refines = _cells(sheet, [*design, name]) > _cells(sheet, design)
        if refines and len(design) < _MOST_VARIABLES and _replicated(sheet, [*design, name]) >= _REPLICATED:
            design = [other for other in design if _cells(sheet, [other, name]) > _cells(sheet, [name])] + [name]
    if not design:
        return ProposedDesign()
    covariates = list(_blocks(sheet, design, [name for name in repeating if name not in design]))
    unused = [name for name in sheet if _cells(sheet, [*design, name]) > _cells(sheet, design)]
    spare = [name for name in unused if name not in covariates and (name in labels or _is_measured(sheet[name]))]
    clue = min(_priority(sheet[name])[0] for name in design)
    is_unclear = clue > -2 and (len(labels) > 1 or _is_measured(sheet[design[0]]))
    is_one_of_several = spare and (clue == 0 or (_cells(sheet, design) == 2 and not covariates))
    if is_one_of_several or (len(sheet) > _LARGEST_EXPERIMENT and (spare or is_unclear)):
        return ProposedDesign()
    return ProposedDesign(tuple(name for name in sheet if name in design), tuple(covariates))


def _cells(sheet: pd.DataFrame, names: Sequence[str]) -> int:
    return len(sheet[list(dict.fromkeys(names))].drop_duplicates()) if names else 1


def _replicated(sheet: pd.DataFrame, names: Sequence[str]) -> float:
    return float(sheet.duplicated(list(names), keep=False).mean())


def _names_replicates(name: str) -> bool:
    return bool(_REPLICATE.fullmatch(vocabulary.plain_words(name)))


def _names_batches(name: str) -> bool:
    return vocabulary.names_batches(name) or vocabulary.plain_words(name) in ("study", "experiment", "plex")


def _is_numbered(column: pd.Series) -> bool:
    """As replicates are: 1, 2, 3, or rep1, rep2, rep3."""
    levels = sorted(set(column))
    counts_up = [level[-1:] for level in levels] == [str(number + 1) for number in range(len(levels))]
    name = str(column.name)
    is_meant = vocabulary.names_amount(name) or vocabulary.names_outcome(name) or _TREATMENT.fullmatch(name.lower())
    return counts_up and all(map(_NUMBERED.fullmatch, levels)) and not is_meant


def _labels_units(column: pd.Series) -> bool:
    """Donors, batches and the like. A cell line or a site is what is studied, if each has replicates."""
    name, words = str(column.name), vocabulary.plain_words(str(column.name))
    if _MAY_BE_STUDIED.fullmatch(words):
        return False
    return (
        vocabulary.names_units(name)
        or _names_batches(name)
        or bool(_TECHNICAL.fullmatch(words))
        or _is_numbered(column)
    )


def _is_measured(column: pd.Series) -> bool:
    """Numbers that could be an outcome."""
    return bool(pd.to_numeric(column[column != ""], errors="coerce").notna().all()) and not _labels_units(column)


def _without_restatements(sheet: pd.DataFrame, names: list[str]) -> Iterator[str]:
    """Not a column that splits the samples as an earlier one does, or just as two coarser ones do together."""
    for place, name in enumerate(names):
        size = _cells(sheet, [name])
        within = [other for other in names if other != name and _cells(sheet, [name, other]) == size]
        coarser = [other for other in within if _cells(sheet, [other]) < size]
        if _cells(sheet, coarser) < size and not any(other in names[:place] for other in {*within} - {*coarser}):
            yield name


def _priority(column: pd.Series) -> tuple[int, int]:
    """First what is named like a treatment or has a control, and then what has few levels."""
    name, levels = str(column.name), list(column.unique())
    is_named = vocabulary.names_outcome(name) or bool(_TREATMENT.fullmatch(vocabulary.plain_words(name)))
    has_control = find_control(levels) is not None and (vocabulary.names_time(name) or not level_amounts(levels))
    return -2 * is_named - has_control, len(levels)


def _blocks(sheet: pd.DataFrame, design: list[str], names: list[str]) -> Iterator[str]:
    """Pairings and batches, the finest first: their levels hold several cells, and they hide no comparison."""
    columns = cells = indicators(sheet.groupby(design).ngroup())
    blocks = np.ones((len(sheet), 1))
    for name in sorted(names, key=lambda name: -sheet[name].nunique()):
        is_named = vocabulary.names_patients(f"{name} id") or vocabulary.names_patients(name) or _names_batches(name)
        is_numbering = _is_numbered(sheet[name]) and not vocabulary.names_units(name)
        is_technical = bool(_TECHNICAL.fullmatch(vocabulary.plain_words(name)))
        is_pairing = not (sheet.duplicated([*design, name]).any() or is_numbering or is_technical)
        if not (is_named or (is_pairing and not _is_measured(sheet[name]))):
            continue
        wider = np.column_stack([blocks, indicators(sheet[name])])
        rank = np.linalg.matrix_rank(np.column_stack([cells, wider]))
        hides_nothing = rank == np.linalg.matrix_rank(wider) + cells.shape[1] - 1
        if hides_nothing and np.linalg.matrix_rank(columns) < rank < len(sheet):
            blocks, columns = wider, np.column_stack([cells, wider])
            yield name


def name_parts(groups: Sequence[str]) -> dict[str, list[str]]:
    """The variables in groups such as wt_mock, wt_IR, ko_mock and ko_IR. There are none unless the parts cross."""
    for gap in ("_", "[_. ]", "[_. ]|(?<=\\w)-(?=\\w)"):
        split = {group: re.split(gap, group) for group in groups if group}
        if len({len(parts) for parts in split.values()}) == 1 and all(map(all, split.values())):
            table = pd.DataFrame(split).T.rename(columns=str)
            kept = list(_without_restatements(table, [name for name in table if table[name].nunique() > 1]))
            if len(kept) > 1 and max(table[kept].nunique()) < len(table) == _cells(table, kept):
                titles = _titles([list(table[name].unique()) for name in kept])
                return {
                    title: table[name].reindex(groups, fill_value="").tolist()
                    for title, name in zip(titles, kept, strict=True)
                }
    return {}


def _titles(parts: list[list[str]]) -> list[str]:
    def title(levels: list[str]) -> str:
        if any(map(_GENOTYPE.fullmatch, levels)):
            return "genotype"
        if level_amounts(levels):
            return "time" if any(map(_TIME.fullmatch, levels)) else "dose"
        return "" if find_control(levels) is None else "treatment"

    titles = list(map(title, parts))
    return [own if own and titles.count(own) == 1 else f"name part {at + 1}" for at, own in enumerate(titles)]
