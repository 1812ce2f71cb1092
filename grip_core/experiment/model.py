"""One linear model for every gene, fitted once, with Smyth's (2004) moderated variances."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from grip_core.arrays import Floats
from grip_core.errors import InputError
from grip_core.experiment.design import Design
from grip_core.experiment.features import Features, project_out

LEAST_VARIANCE = 1e-5  # of the median gene's, when the prior is estimated
FEWEST_FOR_A_PRIOR, FEWEST_FOR_A_TREND = 3, 30  # genes
NOISE_ROUNDS = 3
BEYOND_CHANCE = 4  # standard errors
FEWEST_FOR_OWN_SPREADS = 30  # degrees of freedom; with fewer, a gene needs all the samples to show its noise
FEWEST_FOR_TIES = 20  # samples; in a smaller experiment, a gene that is on in one cell alone is ordinary
GENES_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Estimate:
    """One weighted sum of the samples, for each usable gene."""

    weights: Floats
    effects: Floats
    errors: Floats
    dof: float
    noise: float  # the variance that noise alone gives an effect, in units of its gene's deviation


class GeneModel:
    """Arrays have a row for each usable feature, in the features' order."""

    def __init__(self, features: Features, design: Design) -> None:
        self.features, self.design, self.residual_dof = features, design, design.residual_dof
        if not features.usable.any():
            raise InputError("Every feature is constant, or repeated by the covariates, so there is nothing to test.")
        if self.residual_dof == 0:
            raise InputError(f"There are too few samples ({features.n_samples}) for so many classes and covariates.")
        self.residuals = features.values.T[features.usable]  # a copy, in units of `deviations` once they are known
        self.means = self.residuals.mean(axis=1)
        self._at_floor = np.count_nonzero(self.residuals <= self.residuals.min(axis=1, keepdims=True) + 1e-9, axis=1)
        self.residuals -= self.means[:, None]
        self._coefficients = self.residuals @ design.basis
        squares = features.n_samples * project_out(self.residuals, design.basis) ** 2
        least = 1e-16 * (self._coefficients**2).sum(axis=1) / features.n_samples  # for a gene that is fitted exactly
        self._variances = np.maximum(squares, least) / self.residual_dof
        moderated, self.dof = self._moderate(self._variances, self.residual_dof)
        self.deviations = np.sqrt(moderated)
        self.residuals /= self.deviations[:, None]

    def effects(self, weights: Floats) -> Floats:
        """Of any weights on the samples that lie in the model and add up to 0."""
        return self._coefficients @ (weights @ self.design.basis)

    def cell_means(self) -> Floats:
        """Genes × cells, as measured."""
        inside = self.design.membership.to_numpy(float)
        return self.means[:, None] + self._coefficients @ (self.design.basis.T @ inside / inside.sum(axis=0))

    def standardised(self, genes: np.ndarray) -> Floats:
        """For each row of a sparse or dense matrix of weights on the genes: the sum of their centred values in each
        sample, with each gene in units of its deviation."""
        return genes @ self.residuals + (genes @ (self._coefficients / self.deviations[:, None])) @ self.design.basis.T

    def estimate(self, weights: Floats) -> Estimate:
        effects, length = self.effects(weights), float(weights @ weights)
        if self.design.units is not None:
            sums, dof, share = self.design.cluster_sums(weights)
            if share == 0:  # each side is one cluster
                return Estimate(weights, effects, np.full(len(effects), np.inf), dof, np.inf)
            variances = np.maximum(((self.residuals @ sums) ** 2).sum(axis=1), 1e-16 * length)
            moderated, dof = self._moderate(variances * self.deviations**2, dof)
            return Estimate(weights, effects, np.sqrt(moderated), dof, float(variances.mean()))
        noise = float(weights**2 @ self.sample_noise)
        errors = self.deviations * np.sqrt(max(noise, length) * self._own_spreads(weights))
        return Estimate(weights, effects, errors, self.dof, noise)

    @cached_property
    def sample_noise(self) -> Floats:
        """Each sample's variance over all the genes, beside the others'. It is 1 unless they differ beyond chance.

        Half of it, on a log scale, is what the sample shares with its cell or batch, which steadies a small study.
        """
        basis, kept = self.design.basis, self._kept
        free, noise = kept > 1e-8, np.ones(len(kept))
        squares = np.einsum("ji,ji->i", self.residuals, self.residuals)[free]
        squares = np.maximum(squares / (squares.sum() or 1) * self.residual_dof, 1e-12)
        standard_error = np.sqrt(max(self._kurtosis.mean() - 1, 0) / len(self.residuals)) + 2 / len(self.residuals)
        standard_error = max(standard_error, np.sqrt(2 / len(self.residuals)))
        if np.abs(np.log(squares / kept[free])).max() <= BEYOND_CHANCE * standard_error:
            return noise
        for _ in range(NOISE_ROUNDS):  # a residual also holds some of the noise of the sample's neighbours
            expected = noise * (2 * kept - 1) + np.einsum("ik,ik->i", basis @ (basis.T * noise @ basis), basis)
            noise[free] *= squares / expected[free]
        noise = np.sqrt(noise * np.exp(basis @ (np.log(noise) @ basis)))
        return noise * self.residual_dof / (noise @ kept)

    @cached_property
    def far_from_normal(self) -> NDArray[np.bool_]:
        """The genes whose noise has heavy tails, or that have one least value, such as 0, in most samples."""
        n = self.features.n_samples
        is_mostly_off = (2 * self._at_floor > n) & (n >= FEWEST_FOR_TIES)
        return is_mostly_off | (self._kurtosis > 3 + BEYOND_CHANCE * np.sqrt(24 / n))

    @cached_property
    def _kurtosis(self) -> Floats:
        """Of each gene's residuals: 3 for normal noise."""
        fourth = np.concatenate([np.einsum("ji,ji->j", part, part) for part in self._squares()])
        return fourth * len(self._kept) / (self._own_variances * self.residual_dof) ** 2

    @cached_property
    def _kept(self) -> Floats:
        """The share of each sample's variance that is left in its residual."""
        return np.maximum(1 - (self.design.basis**2).sum(axis=1), 0)

    @property
    def _own_variances(self) -> Floats:
        return self._variances / self.deviations**2

    def _squares(self) -> Iterator[Floats]:
        return (self.residuals[at : at + GENES_AT_ONCE] ** 2 for at in range(0, len(self.residuals), GENES_AT_ONCE))

    def _own_spreads(self, weights: Floats) -> Floats | float:
        """How much more each gene varies where an estimate rests than in all the samples, and at least 1.

        An estimate may rest on one batch, which holds most of the cases or events, where a gene's spread may differ.
        The rest of the design says where that is. The ratios are shrunk by how much of their variation is chance.
        """
        basis, squares, n = self.design.basis, weights**2, len(weights)
        reliance = np.maximum(basis @ (squares @ basis) - weights * (weights @ squares) / squares.sum(), 0)
        if self.residual_dof < FEWEST_FOR_OWN_SPREADS or reliance @ self._kept <= 1e-8 * squares.sum():
            return 1.0  # cells of one sample have no spread to show
        reliance /= reliance @ self._kept
        null_variance = 2 * float(((reliance - 1 / self.residual_dof) ** 2) @ self._kept)
        if null_variance < 0.01 / n:
            return 1.0
        ratios = np.concatenate([part @ reliance for part in self._squares()]) / self._own_variances
        ratios /= ratios.mean()
        if ratios.var() <= null_variance * (1 + BEYOND_CHANCE * np.sqrt(2 / len(ratios))):
            return 1.0
        return np.maximum(1 + (1 - null_variance / ratios.var()) * (ratios - 1), 1)

    @cached_property
    def _trend(self) -> Floats:
        """Orthonormal columns that span limma's natural spline in the genes' mean levels, or only a constant."""
        columns, knots = [np.ones(len(self.means))], np.quantile(self.means, [0, 1 / 3, 2 / 3, 1])
        # The means of centred genes differ only by rounding, and say nothing.
        if len(self.means) >= FEWEST_FOR_A_TREND and np.diff(knots).min() > 1e-3 * np.sqrt(np.median(self._variances)):
            levels, knots = ((values - knots[0]) / (knots[3] - knots[0]) for values in (self.means, knots))
            cubes = [np.maximum(levels - knot, 0) ** 3 / (1 - knot) for knot in knots[:3]]
            columns += [levels, cubes[0] - cubes[2], cubes[1] - cubes[2]]
        return np.linalg.qr(np.column_stack(columns))[0]

    def _moderate(self, variances: Floats, dof: float) -> tuple[Floats, float]:
        """The variances drawn towards their trend, by the moments of their logs; and their degrees of freedom."""
        from scipy.special import digamma, polygamma

        if len(variances) < FEWEST_FOR_A_PRIOR:
            return variances, dof
        logs = np.log(np.maximum(variances, LEAST_VARIANCE * np.median(variances))) - digamma(dof / 2) + np.log(dof / 2)
        trend, most_dof = self._trend @ (logs @ self._trend), dof * len(variances)
        spread = ((logs - trend) ** 2).sum() / (len(logs) - self._trend.shape[1]) - polygamma(1, dof / 2)
        if spread <= 1e-6:
            return np.exp(trend), most_dof
        half = 0.5 + 1 / spread  # of the prior's degrees of freedom
        for _ in range(20):  # Newton's method on 1/trigamma, which is nearly straight
            half += (step := polygamma(1, half) * (1 - polygamma(1, half) / spread) / polygamma(2, half))
            if abs(step) < 1e-12 * half:
                break
        prior = np.exp(trend + digamma(half) - np.log(half))
        return (2 * half * prior + dof * variances) / (2 * half + dof), float(min(dof + 2 * half, most_dof))
