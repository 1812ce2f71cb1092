"""Doubts about a matrix: its scale, repeated features, a depth that goes with the outcome, and odd samples."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.special import stdtr

from grip_core.arrays import Floats
from grip_core.data.counts import SHALLOWEST
from grip_core.experiment.scale import FEWEST_GENES, LARGEST_LOGGED_VALUE, are_shares, raw_counts
from grip_core.wording import caution, counted, listing

_MOST_FEATURES, _MOST_NEIGHBOURS = 1000, 500
_FEWEST_SAMPLES = 6
_SAMPLES_TRIED, _FEWEST_DISTINCT = 30, 10
_MOST_REPEATS, _FEWEST_REPEATS = 0.2, 10


@caution
def unlogged() -> str:
    return "The values look like unlogged intensities, TPM or FPKM, whose largest values can sway a test: choose log2."


@caution
def logged_twice(largest: float) -> str:
    return f"The largest value in the file is {largest:.3g}, so the values may have been logged twice."


@caution
def shares_not_counts() -> str:
    return (
        "Each sample adds up to a million, so the values are TPM or CPM and not counts, and the filter for low counts "
        "leaves out too many genes. Give the counts if you have them, or choose log2."
    )


@caution
def few_genes(genes: int) -> str:
    return (
        f"TMM takes most genes to be unchanged, and there are only {genes:,}. If they were chosen for their link with "
        "the outcome, give the whole matrix."
    )


@caution
def repeated_features(repeats: int, varying: int, features: tuple[str, ...]) -> str:
    return (
        f"Of {varying:,} varying features, {repeats:,} ({repeats / varying:.0%}) exactly repeat another, as "
        f"{listing(features)} do. The names may have slipped against the values when the file was made, so that a "
        "finding names the wrong genes: check the file against its source."
    )


@caution
def depth_differs(fold: float, corrected: bool) -> str:
    if corrected:
        return (
            f"The sequencing depth goes with the outcome, by a factor of {fold:.1f}. The preparation allows for depth, "
            "but if the samples were processed in different batches, findings may reflect the batch."
        )
    return (
        f"The samples' totals go with the outcome, by a factor of {fold:.1f}, so genes that don't change can seem to. "
        'If the values are counts, whole or estimated, prepare them as such (--counts, or transform="counts").'
    )


@caution
def shallow_samples(samples: tuple[str, ...]) -> str:
    return (
        f"{counted(len(samples), 'library', 'libraries')} had under a tenth of the usual depth and may have failed: "
        f"{listing(samples)}. See whether your findings hold without such samples."
    )


@caution
def far_samples(samples: tuple[str, ...]) -> str:
    return (
        f"{counted(len(samples), 'sample lies', 'samples lie')} far from all the others: {listing(samples)}. Such a "
        "sample may have failed or be mislabelled, and can make or hide a finding. See whether yours hold without it."
    )


def scale_warnings(values: Floats, transform: str, scale: str | None) -> Iterator[str]:
    """If the transform doesn't suit the file's values."""
    if transform == "none":
        if scale:
            yield raw_counts() if scale == "counts" else unlogged()
    elif (largest := np.fmax.reduce(values, axis=None)) <= LARGEST_LOGGED_VALUE / 2:
        yield logged_twice(float(largest))
    elif transform == "log2" and scale == "counts" and len(values) >= FEWEST_GENES:
        yield raw_counts()
    elif transform == "counts" and are_shares(values):
        yield shares_not_counts()


def fingerprints(values: Floats) -> Floats:
    """A number that only equal features share. It is NaN for one with few values, which can be equal by chance."""
    tried = np.sort(values[:, :: values.shape[1] // _SAMPLES_TRIED + 1], axis=1)
    is_varied = (np.diff(tried, axis=1) > 0).sum(axis=1) + 1 >= _FEWEST_DISTINCT
    return np.where(is_varied, np.nansum(values * np.sin(np.arange(1, values.shape[1] + 1)), axis=1), np.nan)


def repeat_warnings(prints: Floats, names: Sequence[str]) -> Iterator[str]:
    """Of the features' `fingerprints`. A few repeats are usual, where genes share a probe or their reads."""
    varied = prints[np.isfinite(prints)]
    distinct, sizes = np.unique(varied, return_counts=True)
    if (repeats := len(varied) - len(distinct)) >= max(_MOST_REPEATS * len(varied), _FEWEST_REPEATS):
        alike = np.flatnonzero(prints == distinct[sizes.argmax()])[:2]
        yield repeated_features(repeats, len(varied), tuple(names[row] for row in alike))


def depth_warnings(depths: Floats, outcomes: Sequence[Floats], corrected: bool) -> Iterator[str]:
    """If the depth differs both clearly and by enough to matter: between classes, or over two SDs of a number."""
    logs, dof, folds = np.log(depths), len(depths) - 2, []
    for values in outcomes:
        if np.ptp(values) > 0 and np.ptp(logs) > 0:
            correlation = np.corrcoef(values, logs)[0, 1]
            t = abs(correlation) * np.sqrt(dof / max(1 - correlation**2, 1e-12))
            pvalue = 2 * stdtr(dof, -t) * len(outcomes)
            span = np.ptp(values) if len(np.unique(values)) == 2 else 2 * values.std()
            fold = np.exp(abs(correlation) * logs.std() / values.std() * span)
            if (pvalue < 0.01 and fold >= 1.25) or (pvalue < 0.05 and fold >= 2):
                folds.append(float(fold))
    if folds:
        yield depth_differs(max(folds), corrected)


def sample_warnings(values: Floats, ids: Sequence[str], depths: Floats | None) -> Iterator[str]:
    """Of the prepared features × samples."""
    is_shallow = np.zeros(len(ids), bool) if depths is None else depths < SHALLOWEST * np.median(depths)
    if is_shallow.any():
        yield shallow_samples(tuple(compress(ids, is_shallow)))
    if len(values) >= FEWEST_GENES and len(ids) >= _FEWEST_SAMPLES:
        far = [place for place in _far_from_the_rest(values) if not is_shallow[place]]
        if far:
            yield far_samples(tuple(ids[place] for place in far))


def _far_from_the_rest(values: Floats) -> list[int]:
    """The samples whose nearest neighbours are at least twice as far as is usual, the farthest first.

    Measured from the centre, every member of a small class or batch would be far.
    """
    part = values[:: max(len(values) // _MOST_FEATURES, 1)]
    part = part - part.mean(axis=1, keepdims=True)
    part /= np.abs(part).max()  # or squares could overflow
    spread = part.std(axis=1, keepdims=True)
    part /= np.maximum(spread, np.median(spread) or 1)  # so that no feature in larger units decides
    others = part[:, :: max(part.shape[1] // _MOST_NEIGHBOURS, 1)]
    squares = (part**2).sum(axis=0)[:, None] + (others**2).sum(axis=0) - 2 * part.T @ others
    neighbour = min(3, part.shape[1] // 4)
    nearest = np.partition(squares, neighbour, axis=1)[:, neighbour]
    if np.median(nearest) <= 1e-9 * squares.max():
        return []  # Most samples are copies of others.
    excess = np.log(np.maximum(nearest / np.median(nearest), 1e-12)) / 2
    usual_excess = 1.4826 * np.median(np.abs(excess))
    is_far = excess > np.clip(3 * usual_excess, np.log(2), np.log(3))
    return [int(place) for place in np.argsort(-excess) if is_far[place]]
