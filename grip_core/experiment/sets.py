"""What every test of many sets needs: each set's members among the features, or why it has none, and q-values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment import cautions
from grip_core.experiment.arguments import as_members, locate, whole_number
from grip_core.experiment.features import Features
from grip_core.members import are_text, distinct, shared_genes
from grip_core.options import one_of
from grip_core.options.settings import FDR_METHODS
from grip_core.wording import listing

LONG_COLUMNS = (("set", "gene"), ("set", "feature"), ("source", "target"), ("geneset", "genesymbol"), ("term", "gene"))


@dataclass(frozen=True)
class SetRow:
    """A set's size and whether it can be tested. A scan fills in the rest."""

    size: int  # members tested
    listed: int  # members that the set names
    statistic: float = math.nan
    pvalue: float = math.nan
    top_feature: Any = ""
    leading_features: str = ""
    draws: int = 0
    reason: str = ""  # why the set wasn't tested
    warnings: tuple[str, ...] = ()
    shared_drivers: bool = False
    direction: str = ""  # of the top feature, in words
    drivers_warning: str = ""  # joins the warnings if the set's test rejects


@dataclass(frozen=True, eq=False)
class MatchedSets:
    """Some sets, matched to the features."""

    groups: dict[Any, Integers]  # each set's usable features, by position
    rows: dict[Any, SetRow]
    tested: dict[Any, Integers]  # in order, so that not even rounding depends on how a set lists its members
    gene_of: Mapping[Any, Any]  # for the features that are one of a gene's several probes or transcripts

    @classmethod
    def matched(cls, sets: Any, features: Features, min_size: int, max_size: int | None) -> "MatchedSets":
        if sets is None:
            return cls({}, {}, {}, {})
        sets = as_sets(sets)
        groups, rows = match_sets(sets, features, min_size, max_size)
        tested = {name: np.sort(members) for name, members in groups.items() if not rows[name].reason}
        return cls(groups, rows, tested, shared_genes(sets))


def check_fdr_method(method: str) -> None:
    one_of("fdr_method", method, FDR_METHODS)


def adjust(pvalues: Floats, method: str) -> Floats:
    """q-values over the sets that were tested. SciPy has this, but importing scipy.stats takes longer than a scan."""
    qvalues, order = np.full(len(pvalues), np.nan), np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    ranks = np.arange(1, len(order) + 1)
    scaled = pvalues[order] * (len(order) / ranks) * (np.sum(1 / ranks) if method == "by" else 1.0)
    qvalues[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return qvalues


def as_sets(sets: Any) -> Mapping[Any, Any]:
    """A mapping as it is; a long table by its columns' names."""
    if isinstance(sets, pd.DataFrame):
        sets = _from_long_table(sets)
    if not isinstance(sets, Mapping) or not sets:
        raise InputError("The sets must be a dictionary from each set's name to its members, with at least one set.")
    return sets


def _from_long_table(table: pd.DataFrame) -> dict[Any, list[Any]]:
    columns = {str(column).lower(): column for column in table.columns}
    for owner, member in LONG_COLUMNS:
        if owner in columns and member in columns:
            pairs = table[[columns[owner], columns[member]]].dropna()
            return {
                name: part.tolist()
                for name, part in pairs.iloc[:, 1].groupby(pairs.iloc[:, 0], sort=False, observed=True)
            }
    raise InputError(
        "A table of sets needs the columns 'set' and 'gene', or 'source' and 'target', but has "
        f"{listing(table.columns)}; for other layouts, use grip_core.data.read_gene_sets."
    )


def match_sets(
    sets: Mapping[Any, Any], features: Features, min_size: int, max_size: int | None
) -> tuple[dict[Any, Integers], dict[Any, SetRow]]:
    smallest = whole_number("The smallest set size", min_size, 1)
    largest = features.count if max_size is None else whole_number("The largest set size", max_size, smallest)
    groups, rows, listed = {}, {}, {name: distinct(as_members(members)) for name, members in sets.items()}
    by_name = {name: place for place, name in enumerate(features.names.tolist())} if features.names.is_unique else None
    all_usable, nothing = features.usable.all(), np.zeros(0, np.int64)
    for name, members in listed.items():
        try:
            found = _positions(members, features.names, by_name)
        except InputError as error:
            groups[name], rows[name] = nothing, SetRow(0, len(members), reason=str(error))
            continue
        unusable = nothing if all_usable else found[~features.usable[found]]
        groups[name] = found[features.usable[found]] if len(unusable) else found
        left_out = (cautions.members_left_out(tuple(features.names[unusable])),) if len(unusable) else ()
        size = len(groups[name])
        if size == 0:
            reason = left_out[0] if left_out else "None of its members is among the features."
        elif not smallest <= size <= largest:
            reason = f"Its size here, {size:,}, is outside the limits of {smallest:,} to {largest:,}."
        else:
            reason = ""
        rows[name] = SetRow(size, len(members), reason=reason, warnings=left_out if size else ())
    if all(row.reason for row in rows.values()):
        raise _nothing_to_test(listed, rows, features, smallest, largest)
    return groups, rows


def _positions(members: Sequence[Any], names: pd.Index, by_name: dict[Any, int] | None) -> Integers:
    """Of those that are found. A dictionary is the quick way through a library of names."""
    if by_name is not None and are_text(members):
        found = np.fromiter(map(by_name.get, members, repeat(-1)), np.int64, len(members))
    else:
        found = pd.unique(locate(list(members), names))
    return found[found >= 0]


def _nothing_to_test(
    listed: Mapping[Any, Sequence[Any]], rows: dict[Any, SetRow], features: Features, smallest: int, largest: int
) -> InputError:
    if sizes := [row.size for row in rows.values() if row.size]:
        return InputError(
            f"The size limits, {smallest:,} to {largest:,}, leave no set to test: the sets have from {min(sizes):,} to "
            f"{max(sizes):,} of these features."
        )
    members = dict.fromkeys(member for members in listed.values() for member in members)
    return InputError(
        f"No set has a member that can be tested: the sets name {listing(members, 3)}, and the features "
        f"are {listing(features.names, 3)}."
    )
