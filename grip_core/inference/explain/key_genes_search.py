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
from grip_core.inference.explain.question import Question
from grip_core.inference.fitting.fits import Hat
from grip_core.inference.fitting.residuals import COPY
from grip_core.inference.resampling.nulls import ResidualNull, residual_null

MOST_STEPS = 20
BACKGROUNDS = 11  # values of τ, beside 0
WEAKEST_BACKGROUND = 0.03  # of the noise's variance, from all the genes together
RIVAL_WITHIN = 1.5  # of the leader's normal score
MOST_CHECKED = 50  # genes whose tails are worked out at one step
LIKELY_SHARE, MOST_LIKELY = 0.95, 10
GENES_AT_ONCE = 2048
GRID = 0.1  # standard deviations; values this close count as one in a tail


@dataclass(frozen=True, eq=False)
class Leader:
    """A gene that stood out. Genes are positions among the features."""

    gene: int
    row: int  # the outcome's class, if it has several
    sign: float
    chance: float  # that some gene stands out as far by chance: its p-value, times the genes and classes
    rivals: int  # genes that could have come first at this step, itself included
    alternatives: Integers  # genes that fit nearly as well in its place, the likeliest first


def find_leaders(question: Question, most_chance: float) -> list[Leader]:
    """For each class in turn, until no gene stands out as far as `most_chance`."""
    background = _Background(question)
    return [leader for row in range(len(question.unadjusted)) for leader in _search(background, row, most_chance)]


def likeliest(log_likelihoods: Floats) -> Integers:
    """The genes that hold 95% of the likelihood, ten at most, the likeliest first."""
    order = np.argsort(-log_likelihoods, kind="stable")
    weights = np.cumsum(np.exp(log_likelihoods[order] - log_likelihoods[order[0]]))
    return order[: min(int(np.searchsorted(weights, LIKELY_SHARE * weights[-1])) + 1, MOST_LIKELY)]


class _Background:
    """V = I + τ·XXᵀ, for each τ. The largest gives each gene an effect of one standard error, which is still small."""

    def __init__(self, question: Question) -> None:
        features = question.genome.features
        spectrum, n = features.share_spectrum(), features.n_samples
        self.question, self.genes, self._vectors = question, question.genome.design.positions, spectrum.vectors
        variances = np.geomspace(WEAKEST_BACKGROUND / max(len(self.genes), n), 1 / n, BACKGROUNDS)
        kept = 1 / (1 + np.append(0, variances)[:, None] * spectrum.values)
        self._shrinkage, self.log_determinants = 1 - np.sqrt(kept), -np.log(kept).sum(axis=1)
        parts = (features.columns[start : start + GENES_AT_ONCE] for start in range(0, features.count, GENES_AT_ONCE))
        lost = np.hstack([(1 - kept) @ ((part @ self._vectors) ** 2).T for part in parts])
        self.squares = n - lost[:, self.genes]  # xᵀV⁻¹x, by τ and gene

    def whiten(self, rows: Floats) -> Floats:
        """V^(−½) times a vector, or times a row for each τ."""
        return rows - (rows @ self._vectors * self._shrinkage) @ self._vectors.T

    def products(self, rows: Floats) -> Floats:
        """Of each whitened gene with a whitened row for each τ."""
        return (self.whiten(rows) @ self.question.genome.features.columns.T)[:, self.genes]


class _Model:
    """The outcome on the genes picked so far, by generalised least squares. Arrays have a row for each τ."""

    def __init__(self, background: _Background, row: int) -> None:
        self.background, self.dof = background, background.question.genome.dof
        self.residuals = background.whiten(background.question.unadjusted[row])
        self._squares, self._log_determinants = background.squares, background.log_determinants
        self._directions: list[Floats] = []

    def left_of(self, place: int) -> Floats:
        """A gene, whitened and free of those picked."""
        background = self.background
        rows = background.whiten(background.question.genome.features.columns[background.genes[place]])
        for direction in self._directions:
            rows -= direction * (rows * direction).sum(axis=1, keepdims=True)
        return rows

    def add(self, place: int) -> None:
        rows = self.left_of(place)
        lengths = np.linalg.norm(rows, axis=1)
        direction = rows / lengths[:, None]
        self._directions.append(direction)
        self.residuals = self.residuals - direction * (self.residuals * direction).sum(axis=1, keepdims=True)
        self._squares = self._squares - self.background.products(direction) ** 2
        self._log_determinants, self.dof = self._log_determinants + 2 * np.log(lengths), self.dof - 1

    def compare(self) -> tuple[Floats, Integers]:
        """For each gene: twice the log of its restricted likelihood ratio, each model at its best τ; and its τ."""
        totals = (self.residuals**2).sum(axis=1)
        squares = np.where(self._squares > VANISHED * self.background.squares, self._squares, np.inf)
        explained = np.minimum(self.background.products(self.residuals) ** 2 / (squares * totals[:, None]), COPY)
        without = self.dof * np.log(totals) + self._log_determinants
        with_gene = without[:, None] + self.dof * np.log1p(-explained)
        return np.maximum(without.min() - with_gene.min(axis=0), 0), with_gene.argmin(axis=0)


def _search(background: _Background, row: int, most_chance: float) -> Iterator[Leader]:
    from scipy.special import ndtr, ndtri

    question, genes, model = background.question, background.genes, _Model(background, row)
    tests, total = 2 * len(genes) * len(question.unadjusted), np.linalg.norm(question.unadjusted[row])
    for step in range(min(MOST_STEPS, len(genes), model.dof // 4)):
        ratios, best_backgrounds = model.compare()
        correlations = np.sqrt(-np.expm1(-ratios / model.dof))
        order = np.argsort(-ratios, kind="stable")
        best, bar = None, -ndtri(most_chance / tests)
        for place in order[:MOST_CHECKED].tolist():
            if _normal_score(correlations[place], model.dof) <= bar:  # working out its tails can only lower it
                break
            gene, residual = (rows[best_backgrounds[place]] for rows in (model.left_of(place), model.residuals))
            if (score := _score(question, gene, residual, correlations[place], model.dof)) > bar:
                best, bar = (place, float(np.sign(gene @ residual))), score
        if best is None:
            return
        place, sign = best
        scores = _normal_score(correlations, model.dof)
        rivals = int(np.count_nonzero(scores > scores[place] - RIVAL_WITHIN))
        likely = likeliest(np.minimum(ratios, ratios[place]) / 2)
        model.add(place)
        exhausted = np.linalg.norm(model.residuals[0]) <= VANISHED * total
        if exhausted and step == 0:
            name = question.genome.features.names[genes[place]]
            raise InputError(f"The feature '{name}' repeats the outcome; take it out of the features.")
        yield Leader(int(genes[place]), row, sign, float(tests * ndtr(-bar)), rivals, genes[likely[likely != place]])
        if exhausted:
            return


def _score(question: Question, gene: Floats, residual: Floats, correlation: float, dof: int) -> float:
    """The normal score of a gene's correlation, lowered where the samples have heavy tails or come in units."""
    hats = [Hat(question.genome.features.forced)]
    share = tail_share(residual_null(gene[None], residual[None], hats, None))
    score = float(_normal_score(share * correlation, dof))
    if question.flips is None:
        return score
    flipped = residual_null(gene[None], residual[None], hats, question.flips)
    return min(score, abs(float(flipped.statistics[0])) * tail_share(flipped))


def _normal_score(correlation: Floats | float, dof: int) -> Floats:
    """With the tail that a correlation of normal samples has: the first term of Hill's series for Student's t."""
    return np.sqrt(-(dof - 1.5) * np.log1p(-np.square(correlation)))


def tail_share(null: ResidualNull) -> float:
    """What one statistic must be multiplied by, for the normal tail to be as large as that of its draws.

    No affordable number of draws reaches 10⁻⁶, so the tail comes from a saddlepoint approximation. It is far heavier
    than the normal one where a gene's few extreme samples meet a rare class. Drawing either vector's entries with
    replacement spreads the sum more than permuting them does (Hoeffding, 1963), so the lighter of the two tails serves.
    """
    weights = null.summands[0]
    total = float(weights.sum() if null.residuals is None else weights @ null.residuals[0])
    if (observed := abs(total)) < 1:
        return 1.0
    if null.residuals is None:
        pairs = [((weights, np.ones(len(weights))), (np.array([-1.0, 1.0]), np.ones(2)))]
    else:
        gene, residual = _binned(np.sign(total) * weights), _binned(null.residuals[0])
        pairs = [(gene, residual), (residual, gene)]
    return min(max(_saddlepoint_score(observed, *fixed, *drawn) for fixed, drawn in pairs) / observed, 1.0)


def _binned(vector: Floats) -> tuple[Floats, Floats]:
    """The distinct values, to a tenth of a standard deviation, and how often each occurs."""
    _, bins, counts = np.unique(np.rint(vector / (GRID * vector.std())), return_inverse=True, return_counts=True)
    return np.bincount(bins, vector) / counts, counts.astype(float)


def _saddlepoint_score(observed: float, weights: Floats, repeats: Floats, values: Floats, counts: Floats) -> float:
    """Barndorff-Nielsen's normal score of a sum of weights, each times a random value. It is scaled to variance 1."""
    from scipy.optimize import brentq
    from scipy.special import ndtri_exp

    shares = counts / counts.sum()
    terms = np.outer(weights, values - shares @ values)
    terms /= np.sqrt(repeats @ terms**2 @ shares)
    largest = terms.max(axis=1)

    def cumulants(slope: float) -> tuple[float, float, float]:
        tilted = shares * np.exp(slope * (terms - largest[:, None]))
        totals = tilted.sum(axis=1)
        means = (tilted * terms).sum(axis=1) / totals
        variances = (tilted * (terms - means[:, None]) ** 2).sum(axis=1) / totals
        return repeats @ (np.log(totals) + slope * largest), repeats @ means, repeats @ variances

    slope = 100 * observed  # where the sum is as large as it can be, there is no saddlepoint
    if cumulants(slope)[1] > observed:
        slope = brentq(lambda slope: cumulants(slope)[1] - observed, 0, slope, rtol=1e-6)
    value, mean, variance = cumulants(slope)
    rate = slope * mean - value
    root = np.sqrt(2 * rate)
    chernoff = -ndtri_exp(-rate)  # a bound that always holds
    return float(max(root + np.log(max(slope * np.sqrt(variance), 1e-300) / root) / root, chernoff))
