"""RNA-seq counts: leave out the genes that are too low, normalise by TMM, and take logarithms.

Matrices here are genes × samples. Counts may have decimals, as those that Salmon and RSEM estimate do.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.experiment.checks.depths import SHALLOWEST

MIN_COUNT = 10  # in a library of the median size

_MIN_TOTAL_COUNT = 15
_LARGE_GROUP, _SHARE_BEYOND = 10, 0.7
_RATIO_TRIM, _ABUNDANCE_TRIM = 0.3, 0.05
_SAMPLES_TRIED, _FEWEST_ZEROS, _UNEVEN_DEPTHS = 100, 0.002, 0.15  # a share of the values; an SD of the log totals
_TABLE_SIZE = 400
_SAMPLES_A_BLOCK = 16
_STEP = 0.5  # of the trapezoid rule, whose error is then about 1e-8


@dataclass(frozen=True, eq=False)
class Normalisation:
    """What `Preparation(transform="counts")` found and did.

    Parameters
    ----------
    library_sizes : Series
        Each sample's total count, over the genes that passed the filter.
    factors : Series
        Each sample's TMM factor. Their geometric mean is 1.
    dropped : tuple of str
        The genes that were too low.
    min_cpm, min_samples
        A gene was kept if it reached this many counts per million in this many samples.
    common_depth : float
        The depth at which the logarithms were taken.

    Examples
    --------
    >>> sizes, factors = pd.Series([2e6, 4e6]), pd.Series([1.25, 0.8])
    >>> Normalisation(sizes, factors, (), 3.3, 1, 2.5e6).depths.tolist()
    [2500000.0, 3200000.0]
    """

    library_sizes: pd.Series
    factors: pd.Series
    dropped: tuple[str, ...]
    min_cpm: float
    min_samples: int
    common_depth: float

    @property
    def depths(self) -> pd.Series:
        """The effective library sizes: each size times its factor."""
        return self.library_sizes * self.factors

    @property
    def table(self) -> pd.DataFrame:
        """The library size and the TMM factor, by sample."""
        sizes = self.library_sizes.round().astype("int64")
        return pd.DataFrame({"Library size": sizes, "TMM factor": self.factors}).rename_axis("Sample")


def are_surely_counts(values: Floats) -> bool:
    """Of values that look like counts. A microarray's rounded intensities can too, but they lack both these signs.

    Reads are often 0 unless the low genes were left out, and libraries differ in depth by more than arrays do.
    """
    part = values[:, :: values.shape[1] // _SAMPLES_TRIED + 1]
    totals = np.nansum(part, axis=0)
    return bool(np.mean(part == 0) > _FEWEST_ZEROS or np.log(totals[totals > 0]).std() > _UNEVEN_DEPTHS)


def samples_needed(smallest_group: float) -> int:
    """In how many samples a gene must be expressed: all of a small group, and most of a large one, as in edgeR."""
    beyond = max(smallest_group - _LARGE_GROUP, 0)
    return int(np.ceil(smallest_group - (1 - _SHARE_BEYOND) * beyond - 1e-9))


def is_expressed(counts: Floats, sizes: Floats, min_samples: int) -> np.ndarray:
    """The rule of edgeR's filterByExpr (Chen, Lun and Smyth, 2016). It doesn't ask which samples reach the count."""
    reached = (counts * (np.median(sizes) / sizes) >= MIN_COUNT - 1e-9).sum(axis=1)
    return (reached >= min_samples) & (np.nansum(counts, axis=1) >= _MIN_TOTAL_COUNT)


def tmm_factors(counts: Floats, sizes: Floats) -> Floats:
    """The trimmed mean of M-values (Robinson and Oshlack, 2010), with edgeR's defaults."""
    is_seen = np.fmax.reduce(counts, axis=1) > 0
    quartiles = np.array([_upper_quartile(sample[is_seen]) for sample in _samples_of(counts)]) / sizes
    if np.median(quartiles) > 0:
        chosen = int(np.argmin(np.abs(quartiles - quartiles.mean())))
    else:
        chosen = int(np.argmax([np.nansum(np.sqrt(sample)) for sample in _samples_of(counts)]))
    reference = _ReferenceSample(counts[:, chosen], sizes[chosen])
    logs = np.array(list(map(reference.trimmed_mean, _samples_of(counts), sizes)))
    return 2 ** (logs - logs.mean())


def _samples_of(counts: Floats) -> Iterator[Floats]:
    """Copies, made a few at a time: reading down one column of a large matrix misses the cache at every value."""
    for start in range(0, counts.shape[1], _SAMPLES_A_BLOCK):
        yield from counts[:, start : start + _SAMPLES_A_BLOCK].T.copy()


def _upper_quartile(sample: Floats) -> float:
    """As `np.nanquantile`, which takes several times as long as the sorting."""
    ordered = np.sort(sample[np.isfinite(sample)])
    if not len(ordered):
        return np.nan
    low, fraction = divmod(0.75 * (len(ordered) - 1), 1)
    below, above = ordered[int(low)], ordered[int(np.ceil(low + fraction))]
    return float(below + fraction * (above - below))


class _ReferenceSample:
    """The sample with which TMM compares each of the others."""

    def __init__(self, counts: Floats, size: float) -> None:
        self.is_seen, self.shares = counts > 0, counts / size
        with np.errstate(divide="ignore"):
            self.logs, self.variances = np.log2(self.shares), (1 - self.shares) / counts

    def trimmed_mean(self, sample: Floats, size: float) -> float:
        """Of the genes' log ratios to the reference, each weighted by its precision."""
        genes = np.flatnonzero((sample > 0) & self.is_seen)
        if not len(genes):
            return 0.0
        counts = sample[genes]
        shares = counts / size
        ratios, abundances = np.log2(shares / self.shares[genes]), np.log2(shares) + self.logs[genes]
        variances = (1 - shares) / counts + self.variances[genes]
        kept = np.flatnonzero(
            _is_central(ratios, _RATIO_TRIM) & _is_central(abundances, _ABUNDANCE_TRIM) & (variances > 0)
        )
        weights = 1 / variances[kept]
        return float((ratios[kept] * weights).sum() / weights.sum()) if len(kept) else 0.0


def _is_central(values: Floats, trim: float) -> np.ndarray:
    """Whether each value's rank is outside both tails. Ties share their mean rank, so they stay or go together."""
    ordered, cut = np.sort(values), int(len(values) * trim)
    low, high = ends = ordered[[cut, -1 - cut]]
    low_rank, high_rank = (ordered.searchsorted(ends, "left") + ordered.searchsorted(ends, "right") + 1) / 2
    is_above = values >= low if low_rank >= cut + 1 else values > low
    return is_above & (values <= high if high_rank <= len(values) - cut else values < high)


def common_depth(depths: Floats) -> float:
    """The smallest depth, unless that is a failed library, which would flatten the low genes of all the others."""
    return float(depths[depths >= SHALLOWEST * np.median(depths)].min())


def take_logs(counts: Floats, depths: Floats, common: float) -> None:
    """Turn counts into log2 counts per million, in place, so that no gene's mean depends on the depth.

    The logarithm of a noisy count is too low on average, and more so in a shallow library, so plain log-CPM makes
    low genes rise with depth. Here each value is the mean of log2(K + 1), where K is what would be left of the count
    if the library were thinned at random to the common depth. That mean is computed, so nothing is drawn.
    """
    grid = np.linspace(0, np.log1p(np.fmax.reduce(counts, axis=None)), _TABLE_SIZE)
    shares = common / depths
    for start in range(0, counts.shape[1], _SAMPLES_A_BLOCK):
        columns = slice(start, start + _SAMPLES_A_BLOCK)
        block = counts[:, columns].T.copy()
        for sample, share in zip(block, shares[columns], strict=True):
            if share < 1:
                sample[:] = _interpolate(np.log1p(sample), grid[1], _mean_log_of_thinned(np.expm1(grid), share))
            else:
                sample[:] = np.log1p(share * sample)
        counts[:, columns] = block.T
    counts += np.log(1e6 / common)
    counts /= np.log(2)


def _interpolate(values: Floats, step: float, table: Floats) -> Floats:
    """As `np.interp` on the grid 0, step, 2·step, …, where no search is needed."""
    places = values / step
    below = np.fmin(places, len(table) - 2).astype(np.intp)  # A missing value takes the last, and stays missing.
    return table[below] + (places - below) * np.diff(table)[below]


def _mean_log_of_thinned(counts: Floats, share: float) -> Floats:
    """E log(K + 1) for K ~ Binomial(count, share), from log(K + 1) = ∫ exp(−t) (1 − exp(−Kt)) d log t."""
    t = np.exp(np.arange(-np.log1p(counts.max()) - 18, 3.2, _STEP))
    log_generating_function = np.outer(counts, np.log1p(share * np.expm1(-t)))
    return -np.expm1(log_generating_function) @ np.exp(-t) * _STEP
