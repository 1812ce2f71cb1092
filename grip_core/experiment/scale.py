"""Telling from a matrix's values whether they are unlogged, and whether they are counts of reads."""

import warnings

import numpy as np

from grip_core.arrays import Floats
from grip_core.wording import caution

FEWEST_GENES = 50  # TMM needs a majority of genes that don't change, which a shorter list can't promise
LARGEST_LOGGED_VALUE = 50

_MOST_VALUES, _MOST_SAMPLES = 200_000, 100
_LARGEST_SMALL_COUNT = 10_000
_WHOLE_GENOME = 3000
_EVEN, _UNEVEN = 0.08, 0.25  # standard deviations of the log of the samples' totals
_ENOUGH = 10  # values or genes, for a sign to count


class RawCountsWarning(UserWarning):
    """A test was given counts of reads as they are."""


@caution
def raw_counts() -> str:
    return (
        "The values look like raw counts, whose depth and largest values can sway a test, and log-CPM mends only part "
        'of that. Prepare them as counts: --counts on the command line, or Preparation(transform="counts") or '
        "prepare_counts in Python."
    )


def warn_of_raw_counts(features: Floats) -> None:
    """For a caller's own array of samples × features, which no loading has looked at."""
    is_worth_a_look = features.shape[1] >= FEWEST_GENES and features[0].max() > LARGEST_LOGGED_VALUE
    if is_worth_a_look and find_scale(features.T) == "counts":
        warnings.warn(raw_counts(), RawCountsWarning, stacklevel=2)


def find_scale(values: Floats) -> str | None:
    """Of features × samples: "counts", whole or estimated; "intensities" for other unlogged values, as TPM; or None.

    Unlogged values are large, with a long tail on the right.
    """
    part = values[:, :: max(values.shape[1] // _MOST_SAMPLES, 1)]
    part = part[:: max(part.size // _MOST_VALUES, 1)]
    seen = part[np.isfinite(part)]
    if not len(seen) or np.quantile(seen, 0.99) <= LARGEST_LOGGED_VALUE or _are_ranks(seen, max(values.shape)):
        return None
    if seen.min() >= 0 and not are_shares(values) and _are_counts(part, seen, len(values)):
        return "counts"
    low, middle, high = np.quantile(seen, [0.01, 0.5, 0.99])
    return "intensities" if high - middle > 2 * (middle - low) else None


def are_shares(values: Floats) -> bool:
    """Whether the first samples each add up to a million, as TPM and CPM do."""
    return bool(np.allclose(np.nansum(values[:, :_ENOUGH], axis=0), 1e6, rtol=1e-3) and np.any(values[:, 0] % 1 > 0))


def _are_ranks(seen: Floats, most: int) -> bool:
    quartiles = np.quantile(seen, [0.25, 0.5, 0.75]) / seen.max()
    return not np.any(seen % 0.5) and seen.max() <= 2 * most and np.allclose(quartiles, [0.25, 0.5, 0.75], atol=0.05)


def _are_counts(part: Floats, seen: Floats, genes: int) -> bool:
    totals, are_whole = np.nansum(part, axis=0), not np.any(seen % 1)
    if _has_single_reads(part, seen, are_whole):
        return True
    # The low genes may have been left out. What remains is that nobody has evened out the depths.
    lowest, quartile = np.quantile(seen[seen > 0], [0.01, 0.25])
    if lowest > _LARGEST_SMALL_COUNT or (lowest >= 10 and quartile < 2 * lowest):
        return False  # A mass spectrometer's values are all huge, and an array's crowd just above their background.
    unevenness = np.log(totals[totals > 0]).std()
    if are_whole:
        return genes < _WHOLE_GENOME or unevenness > _EVEN
    return 1 <= lowest <= 100 and unevenness > _UNEVEN


def _has_single_reads(part: Floats, seen: Floats, are_whole: bool) -> bool:
    """Whether the values' unit is one read. In TPM and FPKM a read is worth far less, and an array has no such unit."""
    small = seen[(seen > seen.min()) & (seen <= 10)]  # The least may be a floor.
    if not are_whole and len(small) >= _ENOUGH and np.mean(small % 1 == 0) > 0.3:
        return True  # Reads that fit one gene only are counted whole. Rounding to one decimal would give 0.1.
    # Where a gene often has no read, it otherwise has one or two.
    rare = part[((part == 0).mean(axis=1) >= 0.25) & (part > 0).any(axis=1)]
    ordered, seen_in = np.sort(np.where(rare > 0, rare, np.inf), axis=1), np.count_nonzero(rare > 0, axis=1)
    typical = np.take_along_axis(ordered, np.column_stack([(seen_in - 1) // 2, seen_in // 2]), axis=1).mean(axis=1)
    return len(typical) >= _ENOUGH and 0.6 <= np.quantile(typical, 0.25) <= 4
