"""The search for key genes: which genes stand out among all of them, one after another.

Each step compares two models of the outcome. In both, every gene has a small random effect of variance τ·σ², and the
genes picked so far have effects of any size. In the second, so has one more gene. The small effects stand for whatever
moves many genes at once, and for the many weak drivers that a sparse method would pin on one gene.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.features import VANISHED
from grip_core.inference.explain.key_genes_tails import (
    calibration,
    highest_score,
    noise_spreads,
    spread_factors,
    tail_share,
)
from grip_core.inference.explain.regression import Regression
from grip_core.inference.fitting.fits import Hat
from grip_core.inference.fitting.residuals import COPY
from grip_core.inference.resampling.nulls import residual_null

MOST_STEPS = 20
BACKGROUNDS = 11  # values of τ, beside 0
WEAKEST_BACKGROUND = 0.03  # of the noise's variance, from all the genes together
CANDIDATE_WITHIN = 1.5  # of the leader's normal score
MOST_CHECKED = 50  # genes whose tails are worked out at one step
LIKELY_SHARE, MOST_LIKELY = 0.95, 10
GENES_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Leader:
    """A gene that stood out. Genes are positions among the features."""

    gene: int
    row: int  # the outcome's class, if it has several
    sign: float
    pvalue: float  # with Bonferroni's correction for the genes and classes
    candidates: int  # genes that could have come first at this step, itself included
    alternatives: Integers  # genes that fit nearly as well in its place, the likeliest first


def find_leaders(regression: Regression, largest_pvalue: float) -> list[Leader]:
    """For each class in turn, until no gene's corrected p-value is below `largest_pvalue`."""
    background = _Polygenic(regression)
    return [leader for row in range(len(regression.unadjusted)) for leader in _search(background, row, largest_pvalue)]


def likeliest(log_likelihoods: Floats) -> Integers:
    """The genes that hold 95% of the likelihood, ten at most, the likeliest first."""
    order = np.argsort(-log_likelihoods, kind="stable")
    weights = np.cumsum(np.exp(log_likelihoods[order] - log_likelihoods[order[0]]))
    return order[: min(int(np.searchsorted(weights, LIKELY_SHARE * weights[-1])) + 1, MOST_LIKELY)]


def _in_parts(columns: Floats) -> Iterator[Floats]:
    return (columns[start : start + GENES_AT_ONCE] for start in range(0, len(columns), GENES_AT_ONCE))


class _Polygenic:
    """V = I + τ·XXᵀ, for each τ. The largest gives each gene an effect of one standard error, which is still small."""

    def __init__(self, regression: Regression) -> None:
        features = regression.matrix.features
        spectrum, n = features.share_spectrum(), features.n_samples
        self.regression, self.genes, self._vectors = regression, regression.matrix.nuisance.positions, spectrum.vectors
        variances = np.geomspace(WEAKEST_BACKGROUND / max(len(self.genes), n), 1 / n, BACKGROUNDS)
        kept = 1 / (1 + np.append(0, variances)[:, None] * spectrum.values)
        self._shrinkage, self.log_determinants = 1 - np.sqrt(kept), -np.log(kept).sum(axis=1)
        lost = np.hstack([(1 - kept) @ ((part @ self._vectors) ** 2).T for part in _in_parts(features.columns)])
        self.squares = n - lost[:, self.genes]  # xᵀV⁻¹x, by τ and gene

    def whiten(self, rows: Floats) -> Floats:
        """V^(−½) times a vector, or times a row for each τ."""
        return rows - (rows @ self._vectors * self._shrinkage) @ self._vectors.T

    def products(self, rows: Floats) -> Floats:
        """Of each whitened gene with a whitened row for each τ."""
        return (self.whiten(rows) @ self.regression.matrix.features.columns.T)[:, self.genes]


class _ForwardFit:
    """The outcome on the genes picked so far, by generalised least squares. Arrays have a row for each τ."""

    def __init__(self, background: _Polygenic, row: int) -> None:
        self.background, self.dof = background, background.regression.matrix.dof
        self.residuals = background.whiten(background.regression.unadjusted[row])
        self._squares, self._log_determinants = background.squares, background.log_determinants
        self._products = background.products(self.residuals)
        self._directions: list[Floats] = []

    def left_of(self, place: int) -> Floats:
        """A gene, whitened and free of those picked."""
        background = self.background
        rows = background.whiten(background.regression.matrix.features.columns[background.genes[place]])
        for direction in self._directions:
            rows -= direction * (rows * direction).sum(axis=1, keepdims=True)
        return rows

    def add(self, place: int) -> None:
        rows = self.left_of(place)
        lengths = np.linalg.norm(rows, axis=1)
        direction = rows / lengths[:, None]
        self._directions.append(direction)
        along, products = (self.residuals * direction).sum(axis=1, keepdims=True), self.background.products(direction)
        self.residuals = self.residuals - along * direction
        self._products, self._squares = self._products - along * products, self._squares - products**2
        self._log_determinants, self.dof = self._log_determinants + 2 * np.log(lengths), self.dof - 1

    def compare(self) -> tuple[Floats, Integers]:
        """For each gene: twice the log of its restricted likelihood ratio, each model at its best τ; and its τ."""
        totals = (self.residuals**2).sum(axis=1)
        squares = np.where(self._squares > VANISHED * self.background.squares, self._squares, np.inf)
        explained = np.minimum(self._products**2 / (squares * totals[:, None]), COPY)
        without = self.dof * np.log(totals) + self._log_determinants
        with_gene = without[:, None] + self.dof * np.log1p(-explained)
        return np.maximum(without.min() - with_gene.min(axis=0), 0), with_gene.argmin(axis=0)

    def spread_factors(self) -> Floats | float:
        """For each gene, without the whitening: near enough to put the genes in order."""
        regression, residual = self.background.regression, self.residuals[0]
        features = regression.matrix.features
        if regression.flips is not None or (spreads := noise_spreads(residual, features.forced)) is None:
            return 1.0
        factors = [spread_factors(part, residual, spreads) for part in _in_parts(features.columns)]
        return np.concatenate(factors)[self.background.genes]


def _search(background: _Polygenic, row: int, largest_pvalue: float) -> Iterator[Leader]:
    from scipy.special import ndtr, ndtri

    regression, genes, model = background.regression, background.genes, _ForwardFit(background, row)
    tests, total = 2 * len(genes) * len(regression.unadjusted), np.linalg.norm(regression.unadjusted[row])
    for step in range(min(MOST_STEPS, len(genes), model.dof // 4)):
        ratios, best_backgrounds = model.compare()
        correlations = np.sqrt(-np.expm1(-ratios / model.dof))
        scores = _normal_score(correlations * model.spread_factors(), model.dof)
        order = np.argsort(-scores, kind="stable")
        best, bar = None, -ndtri(largest_pvalue / tests)
        for place in order[:MOST_CHECKED].tolist():
            if scores[place] <= bar:  # working out its tails can only lower it
                break
            gene, residual = (rows[best_backgrounds[place]] for rows in (model.left_of(place), model.residuals))
            plain = regression.matrix.features.columns[genes[place]]
            score = _score(regression, gene, residual, correlations[place], model.dof)
            if (score := min(score, highest_score(plain, model.residuals[0]))) > bar:
                best, bar = (place, float(np.sign(gene @ residual))), score
        if best is None:
            return
        place, sign = best
        candidates = int(np.count_nonzero(scores > scores[place] - CANDIDATE_WITHIN))
        likely = likeliest(np.minimum(ratios, ratios[place]) / 2)
        model.add(place)
        exhausted = np.linalg.norm(model.residuals[0]) <= VANISHED * total
        if exhausted and step == 0:
            name = regression.matrix.features.names[genes[place]]
            raise InputError(f"The feature '{name}' repeats the outcome; take it out of the features.")
        yield Leader(
            int(genes[place]), row, sign, float(tests * ndtr(-bar)), candidates, genes[likely[likely != place]]
        )
        if exhausted:
            return


def _score(regression: Regression, gene: Floats, residual: Floats, correlation: float, dof: int) -> float:
    """The normal score of a gene's correlation, given the samples' spreads, their tails and their units."""
    forced = regression.matrix.features.forced
    permuted = residual_null(gene[None], residual[None], [Hat(forced)], None)
    if regression.flips is None:
        return float(_normal_score(calibration(permuted, forced) * correlation, dof))
    flipped = residual_null(gene[None], residual[None], [Hat(forced)], regression.flips)
    score = float(_normal_score(tail_share(permuted) * correlation, dof))
    return min(score, abs(float(flipped.statistics[0])) * tail_share(flipped))


def _normal_score(correlation: Floats | float, dof: int) -> Floats:
    """With the tail that a correlation of normal samples has: the first term of Hill's series for Student's t."""
    return np.sqrt(-(dof - 1.5) * np.log1p(-np.minimum(np.square(correlation), COPY)))
