"""What is known of each sample, from the sheet and from the matrix, as numbers or categories."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pandas as pd

from grip_core.data import limits
from grip_core.data.log import Log
from grip_core.data.tables.numbers import as_cells, number_text, to_numbers
from grip_core.data.vocabulary import (
    MISSING,
    MISSING_NUMBER,
    NULLS,
    are_genotypes,
    folded,
    grouped,
    missing_among,
    names_amount,
    names_batches,
    names_clusters,
    names_ids,
    names_sample_ids,
    names_time,
    names_units,
    null_classes,
)
from grip_core.errors import InputError
from grip_core.experiment.categories import against_first
from grip_core.wording import counted, listing, quoted

_DATE_FORMS = (
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%Y/%m/%d",
    "%d %b %Y",
    "%d-%b-%Y",
    "%d-%b-%y",
)
_FEW_LEVELS = 30
_SMALLEST_CODE = 10_000
_MOST_CATEGORIES_SHARE = 0.6  # of the samples: pairs, with a few of them broken
_GENOTYPE = re.compile(r"(([a-z])/?\2)+", re.IGNORECASE)
_MOST_MERGED_LEVELS = 30
_USUAL_MISSING_CODES = (-9, -99, -999, -9999, 999, 9999)


@dataclass(frozen=True)
class VariableOptions:
    """The fields of `ReadOptions` that say how variables are read, and which has which role."""

    outcome: str | None
    event: str | None
    covariates: tuple[str, ...]
    extra_features: tuple[str, ...]
    not_features: tuple[str, ...]
    categorical: tuple[str, ...]
    numeric: tuple[str, ...]
    groups: tuple[str, ...]
    missing_codes: tuple[str, ...]
    not_missing: tuple[str, ...]
    samples_decimal: str | None
    design: tuple[str, ...] = ()


@dataclass(frozen=True)
class Variable:
    """One text for each sample; "" is missing. `values` is NaN where the text is not a number."""

    name: str
    texts: np.ndarray
    values: np.ndarray
    is_categorical: bool = False  # by declaration, whatever it holds
    order: tuple[str, ...] = ()  # of the categories, where the file declares one
    problem: InputError | None = field(default=None, repr=False)  # raised only if the variable is used
    disputes: Mapping[str, str] = field(default_factory=dict, repr=False)  # sample -> how its rows contradict
    read_as_missing: tuple[str, ...] = ()  # other than the plainest spellings
    respelt: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls, name: str, cells: Iterable[str], missing_codes: Iterable[str] = (), not_missing: Iterable[str] = ()
    ) -> "Variable":
        codes, cells = set(missing_codes), list(cells)
        blanks = missing_among(set(cells), {*not_missing, *null_classes(cells)})
        texts = np.array(["" if cell in blanks or cell in codes else cell for cell in cells], dtype=object)
        values = to_numbers(as_cells(texts))
        is_coded = np.isin(values, to_numbers(as_cells(codes)))
        texts[is_coded], values[is_coded] = "", np.nan
        is_filler = np.array([text in MISSING_NUMBER or text.lower() == "not applicable" for text in texts], dtype=bool)
        if np.isfinite(values).sum() > np.sum(np.isnan(values) & ~is_filler):
            blanks |= set(texts[is_filler])
            texts[is_filler] = ""
        plain = MISSING if np.isfinite(values).any() else MISSING - NULLS
        if respelt := {} if names_sample_ids(name) else respellings(texts):
            texts = np.array([respelt.get(text, text) for text in texts], dtype=object)
        return cls(name, texts, values, read_as_missing=tuple(sorted(blanks - plain)), respelt=respelt)

    @classmethod
    def read(
        cls, name: str, cells: Iterable[str], options: VariableOptions, levels: Sequence[str] | None = None
    ) -> "Variable":
        """`levels` are the categories that the file declares, in order; () if it gives them no order."""
        variable = cls.of(name, cells, options.missing_codes, options.not_missing)
        if levels is None:
            return variable
        return replace(variable, is_categorical=True, order=tuple(variable.respelt.get(x, x) for x in levels))

    def take(self, samples: np.ndarray) -> "Variable":
        return replace(self, texts=self.texts[samples], values=self.values[samples])

    @property
    def is_missing(self) -> np.ndarray:
        return np.asarray(self.texts == "")

    @property
    def is_numeric(self) -> bool:
        return not self.is_categorical and bool(np.all(np.isfinite(self.values) | self.is_missing))

    @property
    def levels(self) -> tuple[str, ...]:
        """The distinct values: in the declared order, or by size, or by alphabet."""
        value_of = dict(zip(self.texts, np.nan_to_num(self.values), strict=True))
        found = sorted(set(value_of) - {""}, key=lambda text: (value_of[text], text.casefold(), text))
        return tuple(level for level in dict.fromkeys([*self.order, *found]) if level and level in value_of)

    def find_level(self, value: str) -> str | None:
        """The value in the file's spelling, whichever letter case or form of the number was given."""
        same_number = self.texts[self.values == to_numbers(as_cells([value]))[0]]
        return find_name(value, self.levels) or next(iter(same_number), None)

    def check_readable(self, sample_ids: Iterable[str]) -> None:
        if self.problem is not None:
            raise self.problem
        if disputed := [sample for sample in sample_ids if sample in self.disputes]:
            raise InputError(self.disputes[disputed[0]])

    def check(self, sample_ids: Sequence[str], log: Log) -> None:
        """Refuse to use as categories what is more likely numbers with a slip among them."""
        self.check_readable(sample_ids)
        is_number = np.isfinite(self.values)
        words = np.flatnonzero(~is_number & ~self.is_missing)
        if not self.is_categorical and 0 < len(words) < is_number.sum():
            could_be_labels = len(self.levels) <= min(10, len(self.texts) / 2)
            raise InputError(
                f"{quoted(self.name)} is mostly numbers, but the sample {quoted(sample_ids[words[0]])} has "
                f"{quoted(self.texts[words[0]])}: correct it, or list it among the missing codes"
                + (", or mark the column as categorical." if could_be_labels else ".")
            )
        if self.is_numeric:
            self._warn_of_codes(self.values[is_number], log)
        elif len({level.casefold() for level in self.levels}) < len(self.levels):
            log.warnings.append(
                f"Values of {quoted(self.name)} that differ only in letter case count as different: "
                f"{listing(self.levels)}."
            )

    def _warn_of_codes(self, values: np.ndarray, log: Log) -> None:
        for code in _USUAL_MISSING_CODES:
            rest = values[values != code]
            if 0 < len(rest) < len(values) and (rest.min() >= 0 > code or np.abs(rest).max() < abs(code) / 5):
                log.warnings.append(
                    f"{quoted(self.name)} holds {code}, which was used as a number; if it means 'missing', "
                    "list it among the missing codes."
                )

    def as_column(self) -> np.ndarray:
        """Numbers where nothing is lost by it, and otherwise text, with None for a missing value."""
        present = ~self.is_missing
        is_spelt_plainly = all(
            number_text(v) == text for v, text in zip(self.values[present], self.texts[present], strict=True)
        )
        is_lossless = len(set(self.values[present])) == len(set(self.texts[present])) and not names_ids(self.name)
        is_numbers = np.isfinite(self.values[present]).all()  # even as categories, so that 10 sorts after 9
        if is_numbers and self.problem is None and (is_spelt_plainly or is_lossless):
            return self.values
        texts = np.where(present, self.texts, np.array(None))
        texts[present] = _with_iso_dates(self.texts[present].tolist())
        return texts


def _with_iso_dates(texts: list[str]) -> list[str]:
    """Dates that can be read in only one way become 2024-03-31, which sorts in time order. Others stay as they are."""
    readings = set()
    for form in _DATE_FORMS:
        with suppress(ValueError):
            readings.add(tuple(datetime.strptime(text, form).date().isoformat() for text in texts))
    return list(readings.pop()) if len(readings) == 1 else texts


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The name itself, or its only spelling in another letter case."""
    known = list(known)
    if name in known:
        return name
    spellings = {candidate for candidate in known if candidate.casefold() == name.strip().casefold()}
    return spellings.pop() if len(spellings) == 1 else None


def few_levels(variables: Mapping[str, Variable]) -> dict[str, tuple[str, ...]]:
    return {name: levels for name, variable in variables.items() if 1 < len(levels := variable.levels) <= _FEW_LEVELS}


def note_spellings(variables: Mapping[str, Variable], used: Iterable[str | None], log: Log) -> None:
    """Say which values were merged, and which of the variables in use were taken for missing."""
    for variable in variables.values():
        if variable.respelt:
            merged = ", ".join(f"{quoted(old)} as {quoted(new)}" for old, new in list(variable.respelt.items())[:5])
            log.notes.append(f"In {quoted(variable.name)}, spellings that differ in letter case are one: {merged}.")
    for name in used:
        if name in variables and (codes := variables[name or ""].read_as_missing):
            log.notes.append(f"In {quoted(name)}, took {listing(codes)} for a missing value.")
        if name in variables and (nulls := NULLS.intersection(levels := variables[name or ""].levels)):
            (log.notes if are_genotypes(levels) or "genotype" in str(name).lower() else log.warnings).append(
                f"In {quoted(name)}, {listing(nulls)} was taken for a class; if it means 'missing', list it among the "
                "missing codes."
            )


def holds_labels(variable: Variable) -> bool:
    """Whether a variable's numbers only label animals, pairs or batches.

    They do if they repeat under such a name. Under any name but an amount's, they do if they count up from 1 and each
    repeats, or if they are long codes that repeat, as dates written 20230104 or as a spreadsheet's serials are.
    """
    if not variable.is_numeric or not 2 < len(variable.levels) <= _MOST_CATEGORIES_SHARE * len(variable.texts):
        return False
    values, sizes = np.unique(variable.values[~variable.is_missing], return_counts=True)
    if names_batches(variable.name) or names_ids(variable.name):
        return True
    if np.any(values % 1):
        return False
    if values[0] >= _SMALLEST_CODE and np.any(values % 10) and (np.ptp(values) < values[0] / 10 or sizes.min() > 2):
        return names_time(variable.name) or not names_amount(variable.name)
    is_numbering = values[0] == 1 and values[-1] == len(values) and sizes.min() > 1
    return not names_amount(variable.name) and (names_units(variable.name) or bool(is_numbering))


def expand(variable: Variable, log: Log) -> pd.DataFrame:
    """A numeric variable as it is; a categorical one as an indicator for each category but the first."""
    levels, name = variable.levels, quoted(variable.name)
    if variable.is_numeric:
        is_named = names_units(variable.name) or (names_clusters(variable.name) and len(levels) <= _FEW_LEVELS)
        if len(levels) > 2 and not np.any(variable.values % 1):
            sentence = f"{name} was used as a number; if its values are labels, mark it as categorical."
            if is_named:
                log.warnings.append(sentence)
            elif len(levels) <= min(len(variable.texts) / 2, _FEW_LEVELS):
                log.notes.append(sentence)
        return pd.DataFrame({variable.name: variable.values})
    is_pairing = pd.Series(variable.texts).duplicated(keep=False).mean() >= 2 / 3  # though some lack their partner
    is_mostly_ids = len(levels) > max(_MOST_CATEGORIES_SHARE * len(variable.texts), 2) and not is_pairing
    if len(levels) > limits.MAX_CATEGORIES or is_mostly_ids:
        raise InputError(
            f"{name} has {len(levels):,} categories ({listing(levels, 3)}) among "
            f"{counted(len(variable.texts), 'sample')}, which is too many to use."
        )
    if len(levels) > 10 and all(level[0].isdigit() for level in levels) and not variable.is_categorical:
        log.warnings.append(
            f"{name} was used as {len(levels)} categories, since {quoted(levels[0])} is not a plain number."
        )
    log.steps.append(f"expanded {name} to {counted(len(levels) - 1, 'indicator')}, against {quoted(levels[0])}")
    log.for_methods[log.steps[-1]] = ""  # Every model does that with categories.
    return against_first(variable.texts, levels, f"{variable.name}=")


def respellings(texts: Iterable[str]) -> dict[str, str]:
    """For categories that differ only in letter case or spacing, each rarer spelling and the commonest."""
    counts = Counter(text for text in texts if text)
    spellings = grouped(sorted(counts, key=lambda text: (-counts[text], text)), folded)
    if len(spellings) > min(_MOST_MERGED_LEVELS, counts.total() / 2) or _are_alleles(counts):
        return {}
    return {other: usual for usual, *others in spellings.values() for other in others}


def _are_alleles(levels: Collection[str]) -> bool:
    """In AA, Aa and aa, or in A and a, the case is the meaning."""
    is_one_letter = len({level.casefold() for level in levels}) == 1 and all(len(level) == 1 for level in levels)
    return is_one_letter or all(_GENOTYPE.fullmatch(level) for level in levels)
