"""The bootstrap's multipliers: their distribution, which samples share one, and with what weight."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_table, is_number_type
from grip_core.options import check_options, settings

MULTIPLIERS, STATISTICS, SCHEMES = tuple(settings.MULTIPLIERS), tuple(settings.STATISTICS), tuple(settings.SCHEMES)
MOST_DRAWS = settings.MOST_DRAWS
DRAWS_PER_BATCH = 1024
MOST_REMEMBERED = 2**21  # multipliers; every set of a scan, and every move of a slider, uses the same ones
MOST_HELD = 2**26

_ROOT_FIVE = 5**0.5

MOST_LAGS = 20


@dataclass(frozen=True)
class Bootstrap:
    """What is tested, and how its null distribution is drawn.

    Parameters
    ----------
    draws : int
        The smallest possible p-value is 1/(draws + 1).
    multipliers : {"gaussian", "rademacher", "mammen"}
        The multipliers' distribution.
    big_block, small_block : int, optional
        For samples in time order: each run of `big_block` rows shares a multiplier. The next `small_block` rows blend
        it into the following one; in the paper preset they get 0.
    clusters : array or Series, optional
        Samples with the same label share a multiplier.
    time : array or Series, optional
        Orders the rows for blocks, if they aren't in order.
    statistic : {"max", "sum", "adaptive"}
        The largest |T_j|, which suits a few strong effects; Σ T_j², which suits many small ones; or whichever of the
        two gives the smaller p-value, allowing for the choice.
    scheme : {"multiplier", "permutation"}
        The paper's multiplier bootstrap, or permutations of the outcome's residual (linear model only), which have
        more power for large groups. With blocks or clusters, each one's sign is flipped instead.

    Examples
    --------
    >>> Bootstrap(999, statistic="adaptive", scheme="permutation").draws
    999
    """

    draws: int = 9999
    multipliers: str = "gaussian"
    big_block: int | None = None
    small_block: int | None = None
    clusters: Any = None
    time: Any = None
    # The index of a Series given as `clusters` or `time`, which are stored as tuples so that they can be hashed.
    sample_ids: tuple[tuple[str, tuple[Any, ...]], ...] = field(default=(), repr=False)
    statistic: str = "max"
    scheme: str = "multiplier"

    def __post_init__(self) -> None:
        check_options(self, declared_by=settings.Settings)
        if self.small_block and self.big_block is None:
            raise InputError("A small block size needs a big block size as well.")
        if self.big_block is not None and self.clusters is not None:
            raise InputError("Choose blocks or clusters for the bootstrap, not both.")
        for name in ("clusters", "time"):
            self._freeze(name)

    def _freeze(self, name: str) -> None:
        values = getattr(self, name)
        if values is None or isinstance(values, tuple):
            return
        if np.ndim(values) != 1:
            raise InputError(f"{name} must have one value for each sample, not {values!r}.")
        ids = {key: index for key, index in self.sample_ids if key != name}
        if isinstance(values, pd.Series):
            ids[name] = tuple(values.index)
        object.__setattr__(self, "sample_ids", tuple(sorted(ids.items())))
        object.__setattr__(self, name, tuple(values.tolist() if hasattr(values, "tolist") else values))

    def _aligned(self, name: str, label: str, samples: pd.Index) -> pd.Series:
        values, ids = list(getattr(self, name)), dict(self.sample_ids).get(name)
        return as_table(label, values if ids is None else pd.Series(values, index=list(ids)), samples).iloc[:, 0]

    def time_order(self, samples: pd.Index) -> Integers:
        """The rows from earliest to latest."""
        if self.time is None:
            return np.arange(len(samples))
        time = self._aligned("time", "The time column", samples)
        if not is_number_type(time.dtype) and not pd.api.types.is_datetime64_any_dtype(time.dtype):
            time = _parse_times(time.astype(str))
        return np.argsort(time.to_numpy(), kind="stable")

    def restricted(self, samples: pd.Index, rows: Integers) -> "Bootstrap":
        """For the samples at these positions."""
        labels = {"clusters": "The cluster column", "time": "The time column"}
        given = [name for name in labels if getattr(self, name) is not None]
        kept: dict[str, Any] = {name: tuple(self._aligned(name, labels[name], samples).iloc[rows]) for name in given}
        return replace(self, sample_ids=(), **kept)

    def units(self, samples: pd.Index) -> Integers | None:
        """For each sample, its cluster or big block, or −1 if it is in none. None for independent samples."""
        n = len(samples)
        if self.clusters is not None:
            units, labels = pd.factorize(self._aligned("clusters", "The cluster column", samples))
            if len(labels) < 2:
                raise InputError("All the samples are in one cluster, and the bootstrap needs at least two.")
            return np.asarray(units, dtype=np.int64)
        if self.big_block is None:
            return None
        period = self.big_block + (self.small_block or 0)
        if n // period < 2:
            raise InputError(
                f"The blocks are too long for the data: {n} samples don't hold two big blocks of {self.big_block} "
                f"with small blocks of {self.small_block or 0}."
            )
        block, place = np.divmod(np.arange(n), period)
        units = np.empty(n, np.int64)
        units[self.time_order(samples)] = np.where((place < self.big_block) & (block < n // period), block, -1)
        return units


def _parse_times(text: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(text, errors="coerce")
    times = numbers if numbers.notna().all() else pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if times.isna().any():
        example = text[times.isna()].iloc[0]
        raise InputError(f"The time column must hold numbers, or dates such as 2024-03-31, not '{example}'.")
    return times


def draw_multipliers(kind: str, generator: np.random.Generator, draws: int, count: int) -> Floats:
    """draws × count, of mean 0 and variance 1. Drawing in batches gives the same numbers as drawing at once."""
    if kind == "gaussian":
        return generator.standard_normal((draws, count))
    uniform = generator.random((draws, count))
    if kind == "rademacher":
        return np.where(uniform < 0.5, -1.0, 1.0)
    return np.where(uniform < (_ROOT_FIVE + 1) / (2 * _ROOT_FIVE), (1 - _ROOT_FIVE) / 2, (1 + _ROOT_FIVE) / 2)


_held: dict[tuple[str, int, int, int], tuple[Floats, ...]] = {}


@contextmanager
def holding_multipliers(bootstrap: Bootstrap, seed: int, count: int) -> Iterator[None]:
    """Keep multipliers that are too many to remember for good, while a scan gives them to each of its sets."""
    arguments = bootstrap.multipliers, seed, bootstrap.draws, count
    if MOST_REMEMBERED < bootstrap.draws * count <= MOST_HELD:
        _held[arguments] = tuple(_batches(*arguments))
    try:
        yield
    finally:
        _held.pop(arguments, None)


def multiplier_batches(bootstrap: Bootstrap, seed: int, count: int) -> Iterator[Floats]:
    arguments = bootstrap.multipliers, seed, bootstrap.draws, count
    if (held := _held.get(arguments)) is not None:
        return iter(held)
    return iter(_remembered(*arguments)) if bootstrap.draws * count <= MOST_REMEMBERED else _batches(*arguments)


def own_stream(seed: int, *key: int) -> np.random.Generator:
    """Data simulated from default_rng(seed) must not come back as the draws."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int.from_bytes(b"GRIP"), *key)))


def _batches(kind: str, seed: int, draws: int, count: int) -> Iterator[Floats]:
    generator = own_stream(seed)
    size = int(np.clip(MOST_REMEMBERED // count, 1, DRAWS_PER_BATCH))
    for start in range(0, draws, size):
        yield draw_multipliers(kind, generator, min(size, draws - start), count)


@lru_cache(maxsize=4)
def _remembered(kind: str, seed: int, draws: int, count: int) -> tuple[Floats, ...]:
    return tuple(_batches(kind, seed, draws, count))


@dataclass(frozen=True, eq=False)
class Sharing:
    """Sample i's multiplier is own[i]·ξ[units[i]] + following[i]·ξ[units[i] + 1]."""

    units: Integers
    own: Floats
    following: Floats
    rescaled: bool  # whether the draws make up for the variance that centring takes

    @property
    def count(self) -> int:
        return int((self.units + (self.following > 0))[self.own > 0].max()) + 1

    def multipliers(self, drawn: Floats) -> Floats:
        padded = np.concatenate([drawn, np.zeros(2)])
        return self.own * padded[self.units] + self.following * padded[self.units + 1]

    def sums(self, values: Floats) -> Floats:
        """The centred values (samples × columns) summed by unit, with these weights.

        A blended row counts in two units, which makes its variance a noisier estimate. It is left out of the mean, so
        that a feature that varies only in such rows is in effect not centred, which is the cautious way.
        """
        means = values[self.following == 0].mean(axis=0) if self.following.any() else values.mean(axis=0)
        sums = -np.outer(self._sizes(), means)
        for offset, weights in enumerate((self.own, self.following)):
            for row in np.flatnonzero(weights):
                sums[self.units[row] + offset] += weights[row] * values[row]
        return sums

    def factor(self, by_size: bool) -> float:
        """√(M/(M − 1)), for M units; `by_size` counts unequal ones by the share of the variance that they cost."""
        if not self.rescaled:
            return 1.0
        count = len(self.units) ** 2 / (self._sizes() ** 2).sum() if by_size else self.count
        return float(np.sqrt(count / (count - 1)))

    def _sizes(self) -> Floats:
        length = int(self.units.max()) + 2
        sizes = np.bincount(self.units, self.own, length) + np.bincount(self.units + 1, self.following, length)
        return sizes[: self.count].astype(float)


def multiplier_sharing(bootstrap: Bootstrap, samples: pd.Index, calibrated: bool) -> Sharing | None:
    """None where each sample has its own multiplier.

    As printed, a small block and the rows left over get 0, though they count in the statistic. So in the calibrated
    preset the blocks run on to the last row, and a small block turns from one multiplier to the next at unit variance.
    """
    units, n = bootstrap.units(samples), len(samples)
    if units is None:
        return None
    if bootstrap.big_block is None or not calibrated:
        return Sharing(np.maximum(units, 0), (units >= 0).astype(float), np.zeros(n), bootstrap.big_block is None)
    small = bootstrap.small_block or 0
    block, place = np.divmod(np.argsort(bootstrap.time_order(samples)), bootstrap.big_block + small)
    angle = np.pi / 2 * np.maximum(place + 1 - bootstrap.big_block, 0) / (small + 1)
    return Sharing(block, np.cos(angle), np.sin(angle), True)


@dataclass(frozen=True, eq=False)
class Flips:
    """The units whose signs are flipped: clusters, or each big block together with the small block that follows."""

    units: Integers  # of each sample
    order: Integers | None = None  # the samples in time order, for blocks

    def within_shares(self, rows: Floats, residual: Floats) -> Floats:
        """For each row v: the share of the variance of vᵀe that lies within blocks, by e's own autocovariance.

        Flips see only that share. The rest, from neighbours on either side of a block's end, is a few per cent.
        """
        if self.order is None:
            return np.ones(len(rows))
        rows, residual, units = rows[:, self.order], residual[self.order], self.units[self.order]
        total, across = (residual @ residual) * np.einsum("ji,ji->j", rows, rows), np.zeros(len(rows))
        for lag in range(1, min(int((units == 0).sum()) // 2, MOST_LAGS) + 1):
            weight, ends = 2 * residual[lag:] @ residual[:-lag], np.flatnonzero(units[lag:] != units[:-lag])
            total += weight * np.einsum("ji,ji->j", rows[:, lag:], rows[:, :-lag])
            across += weight * np.einsum("ji,ji->j", rows[:, ends + lag], rows[:, ends])
        return np.clip(1 - np.divide(across, total, out=np.zeros_like(total), where=total > 0), 0.5, 1)


def flipped_units(bootstrap: Bootstrap, samples: pd.Index) -> Flips | None:
    """None for independent samples."""
    units = bootstrap.units(samples)
    if units is None or bootstrap.big_block is None:
        return None if units is None else Flips(units)
    order = bootstrap.time_order(samples)
    return Flips(np.argsort(order) // (bootstrap.big_block + (bootstrap.small_block or 0)), order)
