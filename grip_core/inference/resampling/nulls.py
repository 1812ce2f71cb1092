"""The ways to draw the T_j under the null hypothesis. In each, a draw is a weighted sum over samples or units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.inference.fitting.fits import Hat, samples_by_unit
from grip_core.inference.resampling.multipliers import (
    Bootstrap,
    Flips,
    Sharing,
    draw_multipliers,
    multiplier_batches,
    own_stream,
)

TIE = 1e-12  # relative to the scores' size; two-point multipliers can reproduce the statistic exactly
DRAWS_PER_STREAM = 256  # permutations come in batches with a stream each, so that a run can be taken up again
NOTHING_LEFT = 1e-7  # of a feature's residual, once the outcome's refit is taken out of it


class Null(Protocol):
    """Columns are features; with several classes, all the features for the first class, then for the next."""

    statistics: Floats  # T_j, by column
    tolerance: float  # a draw within this of a statistic counts as reaching it

    def batches(self, draws: int, seed: int) -> Iterator[Floats]:
        """The weights of each batch of draws; the last axis is the samples or units, and the one before the draws."""
        ...

    def draw(self, columns: Integers, weights: Floats) -> Floats:
        """Columns × draws. The columns all belong to one class."""
        ...


class MultiplierNull:
    """Equation (4). `scores` is samples × columns, and `shrinkage` multiplies each T_j but not its draws."""

    def __init__(self, scores: Floats, shrinkage: float, sharing: Sharing | None, bootstrap: Bootstrap) -> None:
        (n, d), means = scores.shape, scores.mean(axis=0)
        self.statistics = shrinkage * np.sqrt(n) * means
        self.tolerance = float(TIE * np.sqrt(n) * max(scores.max(), -scores.min()))
        self._kind, self._summands, self._centres, self._weight = bootstrap.multipliers, scores.T, means, n**-0.5
        if sharing is not None:
            self._summands, self._centres = sharing.sums(scores).T, np.zeros(d)
            self._weight *= sharing.factor(by_size=bootstrap.big_block is not None)

    def batches(self, draws: int, seed: int) -> Iterator[Floats]:
        return multiplier_batches(Bootstrap(draws, self._kind), seed, self._summands.shape[1])

    def draw(self, columns: Integers, weights: Floats) -> Floats:
        return (self._weight * (self._summands[columns] - self._centres[columns, None])) @ weights.T


@dataclass(eq=False)
class ResidualNull:
    """Permutations of the outcome's residual e, the same for every class; or sign flips of whole units."""

    statistics: Floats
    summands: Floats  # columns × samples or units; only the first class's, if all the classes have the same
    residuals: Floats | None  # what is permuted, a row for each class; None for flips
    tolerance = 0.0  # T_j is shrunk and its draws are not, so the two never tie

    def batches(self, draws: int, seed: int, start: int = 0) -> Iterator[Floats]:
        """`start`, a multiple of DRAWS_PER_STREAM, skips the draws that have been made."""
        count = self.summands.shape[1]
        for first in range(start, draws, DRAWS_PER_STREAM):
            stream = first // DRAWS_PER_STREAM
            if self.residuals is None:
                yield flip_signs(seed, stream, count)[None, : draws - first]
            else:
                orders = _remembered_orders if stream < _REMEMBERED else _orders
                yield self.residuals.take(orders(seed, stream, count)[: draws - first], axis=1)

    def draw(self, columns: Integers, weights: Floats) -> Floats:
        return (
            self.summands[columns % len(self.summands)] @ weights[columns[0] * len(weights) // len(self.statistics)].T
        )

    def subset(self, columns: Integers) -> "ResidualNull":
        """`columns` holds the same features for each class in turn."""
        summands = self.summands[columns[columns < len(self.summands)]]
        return replace(self, statistics=self.statistics[columns], summands=summands)


@dataclass(eq=False)
class ProjectedNull(ResidualNull):
    """Draws that are made as the outcome's residual was: weighted, freed of `basis`, and scaled to one length.

    The outcome is permuted before it is weighted, so the draws are right if either the outcome's values or the
    weighted samples are exchangeable. If `rotated`, it is turned at random instead, which assumes normal noise.
    """

    residuals: Floats
    basis: Floats
    weights: Floats
    rotated: bool
    tolerance = 1e-9

    def batches(self, draws: int, seed: int, start: int = 0) -> Iterator[Floats]:
        length = np.sqrt(self.basis.shape[0] - self.basis.shape[1])
        for drawn in (self._rotated if self.rotated else self._permuted)(draws, seed, start):
            sizes = np.linalg.norm(drawn, axis=2, keepdims=True)
            yield np.divide(length * drawn, sizes, out=np.zeros_like(drawn), where=sizes > NOTHING_LEFT)

    def _permuted(self, draws: int, seed: int, start: int) -> Iterator[Floats]:
        unweighted = ResidualNull(self.statistics, self.summands, self.residuals / self.weights)
        for permuted in unweighted.batches(draws, seed, start):
            yield self._projected(permuted * self.weights)

    def _rotated(self, draws: int, seed: int, start: int) -> Iterator[Floats]:
        for first in range(start, draws, DRAWS_PER_STREAM):
            yield self._rotations(own_stream(seed, first // DRAWS_PER_STREAM))[:, : draws - first]

    def _projected(self, vectors: Floats) -> Floats:
        return vectors - vectors @ self.basis @ self.basis.T

    def _rotations(self, generator: np.random.Generator) -> Floats:
        """All the classes turn together, and keep their angles."""
        rank = max(len(self.residuals) - 1, 1)  # the classes' indicators sum to a constant
        coordinates = np.linalg.qr(self.residuals.T)[1][:rank].T
        noise = self._projected(generator.standard_normal((DRAWS_PER_STREAM, rank, len(self.basis))))
        frames, triangles = np.linalg.qr(noise.transpose(0, 2, 1))
        return np.einsum("cr,bir,br->cbi", coordinates, frames, np.sign(np.diagonal(triangles, axis1=1, axis2=2)))


def residual_null(features: Floats, outcome: Floats, hats: Sequence[Hat], flips: Flips | None) -> ResidualNull:
    """From the residuals U of the features and e of the outcome (each a row), and each e's hat matrix H.

    With V = (I − H)U, T_j = √(f′/n)·eᵀU_j/(s_j·σ̂_e·√n), and a draw has V for U, e permuted, and no √(f′/n).
    Units can't be permuted: there the sums of V_ij·e_i by unit are scaled to length 1, and their signs flipped. T_j
    is their total, shrunk for the variance that flips can't see.
    """
    n, outcome = outcome.shape[1], outcome / root_mean_square(outcome)[:, None]
    least = NOTHING_LEFT * root_mean_square(features)
    statistics: list[Floats] = []
    summands: list[Floats] = []
    for residual, hat in zip(outcome, hats, strict=True):
        if not (summands and flips is None and all(other is hat for other in hats)):
            adjusted = terms = hat.residuals(features)
            if flips is not None:
                terms = np.column_stack([adjusted[:, rows] @ residual[rows] for rows in samples_by_unit(flips.units)])
            lengths = np.linalg.norm(terms, axis=1)
            is_left = (root_mean_square(adjusted) > least) & (lengths > least)
            scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=is_left)
            summands.append(terms * scales[:, None])
        if flips is None:
            observed = np.sqrt(max(hat.dof, 0) / n) * (features @ residual)
        else:
            seen = hat.kept_shares(adjusted, flips.units) * flips.within_shares(adjusted, residual)
            observed = np.sqrt(seen) * terms.sum(axis=1)
        statistics.append(observed * scales)
    return ResidualNull(np.concatenate(statistics), np.concatenate(summands), outcome if flips is None else None)


def _orders(seed: int, stream: int, n: int) -> NDArray[Any]:
    orders = np.tile(np.arange(n), (DRAWS_PER_STREAM, 1))
    return own_stream(seed, stream).permuted(orders, axis=1).astype(np.min_scalar_type(n))


_REMEMBERED = 40  # streams: enough for the default draws, which every set of a library uses
_remembered_orders = lru_cache(maxsize=_REMEMBERED)(_orders)


def flip_signs(seed: int, stream: int, count: int) -> Floats:
    return draw_multipliers("rademacher", own_stream(seed, stream), DRAWS_PER_STREAM, count)
