"""Adaptive p-values for many sets at once: each column's draws are made once, and clear nulls stop early."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from grip_core.arrays import Floats, Integers, Singles
from grip_core.inference.resampling.nulls import DRAWS_PER_STREAM, ResidualNull
from grip_core.solver.compiled import kernel, step

# After Besag and Clifford: a set stops at these draws if its p-value is at least this. Smaller ones get all the draws.
EARLY_STOPS = ((DRAWS_PER_STREAM, 0.2), (4 * DRAWS_PER_STREAM, 0.1), (12 * DRAWS_PER_STREAM, 0.06))
MOST_KEPT = 2**25  # sets × draws held at once
KEPT_PER_SAMPLE = 3 * 2**17  # fewer in a small study, whose draws are cheap to make again for each part of a library
SORTED_AT_ONCE = 2**19
MOST_PRODUCTS = 2**18  # columns × draws in one product, which then stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Ranked:
    """By set, with NaN for one that wasn't ranked."""

    pvalues: Floats  # of the adaptive statistic
    draws: Integers  # that each p-value rests on

    @classmethod
    def empty(cls, count: int) -> "Ranked":
        return cls(np.full(count, np.nan), np.zeros(count, np.int64))

    def fill(self, places: Integers, other: "Ranked") -> None:
        self.pvalues[places], self.draws[places] = other.pvalues, other.draws


def rank_sets(
    null: ResidualNull, features: int, sets: Sequence[Integers], draws: int, seed: int, enough: Floats | None = None
) -> Ranked:
    """Each of `sets` holds positions among the null's `features`. A set's p-value doesn't depend on the other sets.

    A set also stops early once its p-value is at most its entry in `enough`.
    """
    ranked = Ranked.empty(len(sets))
    stages = [*(early for early in EARLY_STOPS if early[0] < draws), (draws, 0.0)]
    enough = np.zeros(len(sets)) if enough is None else enough
    most_kept = min(MOST_KEPT, KEPT_PER_SAMPLE * null.summands.shape[1])
    # Some sets, their maxima and sums so far (the observed values first), and their next stage.
    pending = [(np.arange(len(sets)), np.zeros((2, len(sets), 0), np.float32), 0)]
    while pending:
        active, earlier, level = pending.pop()
        (stage, stop), half = stages[level], len(active) // 2
        if half and len(active) * stage > most_kept:
            pending += [(active[part], earlier[:, part], level) for part in (slice(half), slice(half, None))]
            continue
        statistics = _Pool(null, features, [sets[index] for index in active.tolist()]).extend(earlier, stage, seed)
        parts = np.array_split(statistics, -(-statistics[0].size // SORTED_AT_ONCE), axis=1)
        pvalues = np.concatenate([count_as_extreme(part) for part in parts]) / (1 + stage)
        ranked.fill(active, Ranked(pvalues, np.full(len(active), stage)))
        if (going := (pvalues < stop) & (pvalues > enough[active])).any():
            pending.append((active[going], statistics[:, going], level + 1))
        del statistics, parts
    return ranked


def count_as_extreme(statistics: Singles) -> Integers:
    """For each set, how many values are as extreme as the observed one, by their better rank."""
    by_maxima, by_sums = (np.count_nonzero(values >= values[:, :1], axis=1) for values in statistics)
    adaptive, length = np.minimum(by_maxima, by_sums), statistics.shape[2]
    # A set that leads by both statistics, or is last by both, needs no sorting.
    rows = np.flatnonzero((by_maxima + by_sums > 2) & (adaptive < length))
    cuts = np.sort(statistics[:, rows])[:, np.arange(len(rows)), length - adaptive[rows] - 1]
    adaptive[rows] = np.count_nonzero((statistics[:, rows] > cuts[:, :, None]).any(axis=0), axis=1)
    return adaptive


class _Pool:
    """The columns that any of some sets needs. Their draws are rounded to single precision, which hides how a
    product's own rounding depends on its shape, and so on the other sets.
    """

    def __init__(self, null: ResidualNull, features: int, sets: Sequence[Integers]) -> None:
        used, self._columns = compacted(np.concatenate(sets), features)
        self.null = null.subset((used + np.arange(0, len(null.statistics), features)[:, None]).ravel())
        self._count, self._bounds = len(used), np.cumsum([0, *map(len, sets)])

    def extend(self, earlier: Singles, draws: int, seed: int) -> Singles:
        """Each set's maxima and sums, taken on to `draws` draws."""
        statistics, done = np.empty((2, earlier.shape[1], 1 + draws), np.float32), max(earlier.shape[2], 1)
        observed = self.null.statistics.reshape(-1, self._count, 1).astype(np.float32)
        statistics[:, :, :done] = earlier if done > 1 else self._by_set(observed, 1)
        for weights in self.null.batches(draws, seed, done - 1):
            count = weights.shape[1]
            statistics[:, :, done : (done := done + count)] = self._by_set(self._drawn(weights), count)
        return statistics

    def _drawn(self, weights: Floats) -> Iterator[Singles]:
        """Columns × draws, for each class in turn."""
        drawn, height = np.empty((self._count, weights.shape[1]), np.float32), MOST_PRODUCTS // DRAWS_PER_STREAM
        summands = self.null.summands.reshape(-1, self._count, weights.shape[2])
        for row in range(len(self.null.statistics) // self._count):
            own, turned = summands[row % len(summands)], weights[row % len(weights)].T
            for start in range(0, self._count, height):
                drawn[start : start + height] = own[start : start + height] @ turned
            yield drawn

    def _by_set(self, by_class: Iterable[Singles], draws: int) -> Singles:
        found = np.zeros((2, len(self._bounds) - 1, draws), np.float32)
        for values in by_class:
            _largest_and_total(values, self._columns, self._bounds, found[0], found[1])
        return found


def compacted(positions: Integers, count: int) -> tuple[Integers, Integers]:
    """Which of `count` places are used, and each position among those: np.unique without its sort."""
    is_used = np.zeros(count, bool)
    is_used[positions] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[positions]


@kernel
def _largest_and_total(values: Singles, columns: Integers, bounds: Integers, maxima: Singles, sums: Singles) -> None:
    """For each set and draw: the largest square of the set's columns, and their sum. Four columns go to each pass."""
    for index in range(len(maxima)):
        largest, total, own = maxima[index], sums[index], columns[bounds[index] : bounds[index + 1]]
        whole = len(own) - len(own) % 4
        for p in range(0, whole, 4):
            first, second, third, fourth = values[own[p]], values[own[p + 1]], values[own[p + 2]], values[own[p + 3]]
            for k in range(len(largest)):
                a, b, c, d = first[k] * first[k], second[k] * second[k], third[k] * third[k], fourth[k] * fourth[k]
                largest[k] = _larger(largest[k], _larger(_larger(a, b), _larger(c, d)))
                total[k] += (a + b) + (c + d)
        for column in own[whole:]:
            drawn = values[column]
            for k in range(len(largest)):
                largest[k] = _larger(largest[k], drawn[k] * drawn[k])
                total[k] += drawn[k] * drawn[k]


@step
def _larger(first: float, second: float) -> float:
    """Unlike max, which looks out for NaN, this vectorises."""
    return first if first > second else second
