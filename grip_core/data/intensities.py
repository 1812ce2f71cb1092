"""Logged values: samples whose levels differ, values that are missing because they are low, and z-scores.

Matrices here are features × samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.experiment.scale import FEWEST_GENES
from grip_core.wording import caution, counted, listing, quoted

LOW_PERCENTILE = 1

_MOST_FEATURES, _MOST_SAMPLES = 2000, 200  # enough to judge by
_FEWEST_TO_EVEN_OUT = 100  # in a smaller panel, most features may really move
_UNEVEN = 0.25  # the SD of the samples' levels, as a share of a typical feature's
_FEWEST_DISTINCT = 20  # genotypes and scores have fewer values, and no level
_NOTABLE_T = 1.5
_ENOUGH_Z_SCORES = 300
_FEWEST_MISSING, _LOW_GO_MISSING, _SAME_GAPS = 0.01, -0.3, 0.95  # a share; a rank correlation; a Jaccard index


class SampleShifts(NamedTuple):
    """How far each sample lies above the others, and a typical feature's standard deviation apart from that."""

    shifts: Floats
    noise: float
    n_features: int

    @property
    def are_uneven(self) -> bool:
        standard_error = np.sqrt(np.pi / 2 / self.n_features)  # of a median
        return bool(self.shifts.std() > (_UNEVEN + standard_error) * self.noise)

    def follow(self, outcome: Floats) -> bool:
        """Whether the levels alone give a typical feature a notable t for this outcome."""
        if np.ptp(outcome) == 0:
            return False
        explained = np.corrcoef(outcome, self.shifts)[0, 1] ** 2 * self.shifts.var()
        return bool(len(outcome) * explained > _NOTABLE_T**2 * (self.noise**2 + self.shifts.var() - explained))


@caution
def uneven_levels(fold: float) -> str:
    return (
        f"The values look logged, but not normalised: if they are log2, the samples' levels differ {fold:.1f}-fold, as "
        "with uneven depth or loading, so genes that don't change can seem to. Give the counts if you have them, or "
        "even out the levels (--normalise median)."
    )


@caution
def z_scores() -> str:
    return (
        "Each feature is standardised to z-scores, so effects are not fold changes, and with few samples a gene that "
        "changes can't stand out from the rest. Give the values from before that step."
    )


@caution
def seen_in_one_group(count: int, features: tuple[str, ...], are_low: bool) -> str:
    cause = "Low values go missing in these data" if are_low else "They may be the strongest findings"
    return (
        f"{counted(count, 'feature is', 'features are')} measured throughout one group and missing throughout another, "
        f"such as {listing(features)}. {cause}, and leaving them out or filling in a typical value hides or reverses "
        "them. If the missing values are too low to measure, fill in low ones (--missing low)."
    )


@caution
def seen_only_in(group: str, count: int, features: tuple[str, ...]) -> str:
    return (
        f"{counted(count, 'feature was', 'features were')} seen only in {quoted(group)}, such as {listing(features)}. "
        "An effect of such a feature rests on values that were filled in, and is no fold change."
    )


@caution
def low_values_missing() -> str:
    return (
        "Low values go missing in these data, so leaving features out or filling in a typical value hides real "
        "differences. Fill in low values instead (--missing low)."
    )


@caution
def averaged_counts(count: int) -> str:
    return (
        f"The counts of {counted(count, 'gene')} with several rows were averaged, which makes them too low: add them "
        "up instead (--duplicates sum)."
    )


def some_features(values: Floats) -> Floats:
    return values[:: len(values) // _MOST_FEATURES + 1]


def find_levels(logged: Floats) -> SampleShifts | None:
    """A sample's level is its median distance from the features' means. None where too few features are complete.

    Only the higher half of the features count, since low ones sit on the floor of what can be measured.
    """
    complete = logged[np.isfinite(logged).all(axis=1)]
    means = complete.mean(axis=1, keepdims=True)
    if len(complete) < 2:
        return None
    distances = (complete - means)[means[:, 0] >= np.median(means)]
    shifts = np.median(distances, axis=0)
    return SampleShifts(shifts - shifts.mean(), float(np.median((distances - shifts).std(axis=1))), len(distances))


def uneven_levels_of(logged: Floats) -> SampleShifts | None:
    """The levels, if they differ by enough to matter, in a matrix where that is likely to be technical."""
    part = some_features(logged)
    if np.isfinite(part).all(axis=1).sum() < _FEWEST_TO_EVEN_OUT or len(np.unique(part[:, 0])) < _FEWEST_DISTINCT:
        return None
    if _are_centred(part):
        return None  # Without the features' own levels, nothing tells a sample's loading from its biology.
    levels = find_levels(part)
    return levels if levels and levels.are_uneven else None


def _are_centred(values: Floats) -> bool:
    complete = values[np.isfinite(values).all(axis=1)]
    return bool(np.median(np.abs(complete.mean(axis=1))) < 0.5 * np.median(complete.std(axis=1)))


def are_z_scores(values: Floats) -> bool:
    """Whether nearly every feature has the mean 0 and the standard deviation 1, with n or n − 1 as the divisor."""
    part = values[:: len(values) // _ENOUGH_Z_SCORES + 1]
    part = part[np.isfinite(part).all(axis=1)]
    if len(part) < FEWEST_GENES or np.abs(part).max() > part.shape[1]:
        return False
    is_unit = np.minimum(np.abs(part.std(axis=1) - 1), np.abs(part.std(axis=1, ddof=1) - 1)) < 0.02
    return bool(np.mean(is_unit & (np.abs(part.mean(axis=1)) < 0.02)) > 0.9)


def go_missing_when_low(values: Floats) -> bool:
    """Whether low features have more gaps, which don't just follow the run, as they do in the plexes of TMT."""
    part = some_features(values)
    part = part[np.isfinite(part).any(axis=1)]
    gaps = np.isnan(part)
    if len(part) < FEWEST_GENES or gaps.mean() < _FEWEST_MISSING:
        return False
    ranks = pd.DataFrame({"level": np.nanmedian(part, axis=1), "gaps": gaps.mean(axis=1)}).rank()
    if not ranks.corr().to_numpy()[0, 1] < _LOW_GO_MISSING:
        return False
    gaps = gaps[:, :_MOST_SAMPLES].astype(float)
    shared, own = gaps.T @ gaps, gaps.sum(axis=0)
    likeness = shared / np.maximum(own[:, None] + own - shared, 1)
    np.fill_diagonal(likeness, 0)
    return not own.any() or bool(np.median(likeness.max(axis=1)[own > 0]) < _SAME_GAPS)


def all_or_none(gaps: np.ndarray, outcomes: Sequence[Floats]) -> np.ndarray:
    """Of each feature's gaps: whether one class has none and another nothing else. Classes of one don't count."""
    if not outcomes or any(len(np.unique(values)) > 2 for values in outcomes):
        return np.zeros(len(gaps), bool)
    _, classes, sizes = np.unique(np.column_stack(outcomes), axis=0, return_inverse=True, return_counts=True)
    shares = [gaps[:, classes == place].mean(axis=1) for place in np.flatnonzero(sizes > 1)]
    return np.ptp(shares, axis=0) == 1 if shares else np.zeros(len(gaps), bool)
