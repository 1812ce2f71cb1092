"""Dependent samples: block sizes from the scores' autocorrelation, and warnings about the multipliers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_seed
from grip_core.inference import cautions
from grip_core.inference.resampling.multipliers import Bootstrap, flipped_units, multiplier_batches, multiplier_sharing
from grip_core.inference.resampling.nulls import flip_signs
from grip_core.inference.scores import ScoreMatrix

FEW_UNITS = 15
SERIAL_EVIDENCE = 2.58  # standard errors: a one-sided 0.5% test, which many sets share between them
SLIGHT_AUTOCORRELATION = 0.05  # less than this hardly moves the level, however clear it is
LONGER_THAN_CARLSTEIN = 3.0  # his length is best for estimating a variance; a test suffers more from its bias
BIG_PER_SMALL = 5
TILE_ENTRIES = 2**16


@dataclass(frozen=True)
class BlockSuggestion:
    """What `suggest_blocks` returns.

    Examples
    --------
    >>> found = BlockSuggestion(big_block=10, small_block=2, autocorrelation=0.25, dependent=True)
    >>> Bootstrap(big_block=found.big_block, small_block=found.small_block).big_block
    10
    """

    big_block: int
    small_block: int
    autocorrelation: float  # of the scores at lag 1, pooled over the tested features
    dependent: bool  # whether that is clearly more than chance


def suggest_blocks(scores: ScoreMatrix, time: Any = None) -> BlockSuggestion:
    """Suggest block sizes for `Bootstrap`, from how the scores of neighbouring samples correlate.

    The big block is 3 × Carlstein's length for an AR(1) series, (2ρ/(1 − ρ²))^⅔·n^⅓, but leaves at least 15 blocks.

    Parameters
    ----------
    scores : Scores
        A result's `scores`.
    time : array or Series, optional
        The samples' order, if the rows aren't in it.

    Examples
    --------
    >>> from grip_core import multiplier_bootstrap
    >>> wave = np.sin(np.arange(200) / 5)
    >>> suggest_blocks(multiplier_bootstrap(wave).scores).dependent
    True
    """
    if not isinstance(scores, ScoreMatrix):
        raise InputError("Blocks are suggested from a test's scores: pass result.scores.")
    return _suggest(scores, Bootstrap(time=time).time_order(scores.samples))


def _suggest(scores: ScoreMatrix, order: Integers, among: int = 1) -> BlockSuggestion:
    evidence = -NormalDist().inv_cdf(NormalDist().cdf(-SERIAL_EVIDENCE) / among)
    n, (rho, clear) = len(order), _autocorrelation(scores.values, order, evidence)
    clear = clear and rho > 0
    # A score's autocorrelation is the product of its two residuals', and each of those is far easier to detect.
    of_outcome, outcome_is_clear = _autocorrelation(scores.outcome_residual[:, None], order, SERIAL_EVIDENCE)
    if outcome_is_clear:
        of_features, features_are_clear = _autocorrelation(scores.feature_residuals, order, evidence)
        if features_are_clear and of_outcome * of_features > 0:
            rho, clear = max(rho, of_outcome * of_features), True
    size = min(abs(rho), 0.99)
    length = LONGER_THAN_CARLSTEIN * (2 * size / (1 - size**2)) ** (2 / 3) * n ** (1 / 3)
    big = max(math.ceil(length), 1)
    while big > 2 and n // (big + big // BIG_PER_SMALL) < FEW_UNITS:
        big -= 1
    return BlockSuggestion(big, big // BIG_PER_SMALL, rho, clear and rho > SLIGHT_AUTOCORRELATION)


def _autocorrelation(values: Floats, order: Integers, evidence: float) -> tuple[float, bool]:
    """At lag 1, pooled over the columns, and whether it is clearly not 0. In tiles, since there may be 60,000."""
    products, total, width = np.zeros(len(values) - 1), 0.0, max(TILE_ENTRIES // len(values), 1)
    for start in range(0, values.shape[1], width):
        tile = values[:, start : start + width][order]
        tile -= tile.mean(axis=0)
        products += np.einsum("ij,ij->i", tile[1:], tile[:-1])
        total += float(np.einsum("ij,ij->", tile, tile))
    if total == 0:
        return 0.0, False
    # Centring gives independent rows a correlation of −1/(n − 1), which many columns would make look real.
    products += total / len(values) / len(products)
    # Each product now has mean zero under independence, so their own sum of squares scales their sum.
    return float(products.sum() / total), bool(abs(products.sum()) > evidence * np.linalg.norm(products))


def first_draw(bootstrap: Bootstrap, scores: ScoreMatrix, rng: Any = None) -> Floats:
    """Each sample's multiplier, or its block's or cluster's sign, in the first draw with this bootstrap and seed."""
    seed, flips = as_seed(rng), flipped_units(bootstrap, scores.samples)
    if bootstrap.scheme == "permutation" and flips is not None:
        return flip_signs(seed, 0, int(flips.units.max()) + 1)[0, flips.units]
    sharing = multiplier_sharing(bootstrap, scores.samples, scores.tuning.calibrated)
    count = len(scores.samples) if sharing is None else sharing.count
    drawn = next(multiplier_batches(Bootstrap(1, bootstrap.multipliers), seed, count))[0]
    return drawn if sharing is None else sharing.multipliers(drawn)


def unit_warnings(bootstrap: Bootstrap, units: Integers | None, calibrated: bool) -> Iterator[str]:
    """Doubts about the blocks or clusters themselves. `units` is from `Bootstrap.units`."""
    if units is None:
        return
    kind, flipped = "blocks" if bootstrap.clusters is None else "clusters", bootstrap.scheme == "permutation"
    yield from block_size_warnings(bootstrap.big_block, bootstrap.small_block)
    yield from _few_units(np.bincount(units[units >= 0]), kind, flipped)
    if not calibrated and not flipped and (zeroed := np.count_nonzero(units < 0)):
        yield cautions.gaps_between_blocks(int(zeroed), len(units))


def block_size_warnings(big_block: int | None, small_block: int | None) -> Iterator[str]:
    if big_block is not None and small_block is not None and small_block > big_block:
        yield cautions.long_small_block(big_block, small_block)


def serial_warnings(scores: ScoreMatrix, bootstrap: Bootstrap, order: Integers, among: int = 1) -> Iterator[str]:
    """`order` is the samples' in time. `among` sets are being checked, and share the chance of a false alarm."""
    if bootstrap.clusters is not None:
        return
    found = _suggest(scores, order, among)
    if not found.dependent:
        return
    facts = found.autocorrelation, found.big_block, found.small_block
    if bootstrap.big_block is None:
        yield cautions.serial_dependence(*facts)
    elif 2 * bootstrap.big_block < found.big_block:
        yield cautions.short_blocks(*facts)


def _few_units(sizes: Integers, kind: str, flipped: bool) -> Iterator[str]:
    if len(sizes) < FEW_UNITS:
        yield cautions.few_units(kind, len(sizes), None, FEW_UNITS, flipped)
    elif (effective := sizes.sum() ** 2 / (sizes @ sizes)) < FEW_UNITS:
        yield cautions.few_units(kind, len(sizes), int(effective), FEW_UNITS, flipped)
