"""The matrix and the outcome as Explain's methods share them, and the first two steps, which need no fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_seed, check_kind
from grip_core.experiment.features import (
    FEWEST_DEGREES_OF_FREEDOM,
    FEWEST_SAMPLES,
    FEWEST_TO_EXPLAIN,
    VANISHED,
    Features,
    SampleBasis,
    standardise,
)
from grip_core.experiment.outcomes import Outcome, code_outcome
from grip_core.experiment.spectrum import Eigen
from grip_core.inference.explain.ranking import Ranked, compacted, rank_sets
from grip_core.inference.explain.steps import Step
from grip_core.inference.fitting.fits import Hat
from grip_core.inference.fitting.nuisance import Nuisance, nuisance_for_group
from grip_core.inference.models.linear import outcome_targets
from grip_core.inference.resampling.dependence import unit_warnings
from grip_core.inference.resampling.multipliers import Bootstrap, Flips, flipped_units
from grip_core.inference.resampling.nulls import ProjectedNull, ResidualNull, residual_null
from grip_core.options.settings import EXPLAIN_DRAWS, explain_tuning
from grip_core.options.tuning import Tuning
from grip_core.wording import quoted

WEIGHTING_ROUNDS = 3
PRIOR_GENES = 10  # of average noise, so that a handful of features can't set the weights
# Permutations run out below these, and the outcome is rotated instead.
FEWEST_TO_PERMUTE = 12  # degrees of freedom
FEWEST_ARRANGEMENTS = 1000
SMALL_STUDY = 20  # samples; a rare class in a larger study is still permuted, since normal noise is then a poor guess


class WeightedFeatures(Features):
    """Features of a study of any size. With covariates, each sample is divided by its noise over all the genes.

    A batch that is both noisier and richer in cases would otherwise pass for an effect. `columns` and `forced` are
    those of the weighted samples.
    """

    fewest_samples, fewest_dof = FEWEST_TO_EXPLAIN, 3

    def __init__(self, features: Any, covariates: Any = None) -> None:
        super().__init__(features, covariates)
        self.unweighted = SampleBasis(self.samples, self.forced)
        for _ in range(WEIGHTING_ROUNDS if self.forced.shape[1] > 1 else 0):
            self._reweight()

    def confounder(self, targets: Floats) -> Any:
        """The covariate that, with those before it, first reproduces one of the targets."""
        centred = targets - targets.mean(axis=1, keepdims=True)
        shares = np.cumsum((centred @ self.unweighted.forced[:, 1:]) ** 2, axis=1) / (centred**2).sum(axis=1)[:, None]
        return self.covariate_names[int(np.argmax(shares.max(axis=0) > shares.max() - VANISHED))]

    def _reweight(self) -> None:
        kept = 1 - (self.forced**2).sum(axis=1)  # of each sample's variance, by its residual
        free, genes = kept > VANISHED, np.count_nonzero(self.usable)
        squares = np.einsum("ji,ji->i", self.columns, self.columns) * kept.mean()
        totals = np.divide(squares, kept, out=np.full_like(kept, genes), where=free)
        noise = np.sqrt((totals + PRIOR_GENES) / (genes + PRIOR_GENES))
        self.weights /= noise
        self.columns /= noise
        self.forced = np.linalg.qr(self.forced / noise[:, None])[0]
        standardise(self.columns, self.forced)


class PreparedMatrix:
    """All the features, for any outcome. The factors and η₀ come from every gene, so that sets can share their fits."""

    def __init__(self, features: WeightedFeatures, tuning: Tuning = Tuning()) -> None:
        check_kind("tuning", tuning, Tuning)
        self.features, self.tuning = features, explain_tuning(tuning)
        self.dof = features.n_samples - features.forced.shape[1]
        self.has_covariates = features.forced.shape[1] > 1
        self.can_fit = features.n_samples >= FEWEST_SAMPLES and self.dof >= FEWEST_DEGREES_OF_FREEDOM

    @cached_property
    def nuisance(self) -> Nuisance:
        self.features.share_spectrum()
        return nuisance_for_group(self.features, np.zeros(0, np.int64), self.tuning)

    @cached_property
    def spectrum(self) -> Eigen:
        return self.features.share_spectrum().after(self.nuisance.factors)

    @cached_property
    def scales(self) -> Floats:
        """What takes each of the features' `columns` back to the matrix's units."""
        return self.features.scaling().scales

    @cached_property
    def _places(self) -> Integers:
        places = np.full(self.features.count, -1)
        places[self.nuisance.positions] = np.arange(len(self.nuisance.positions))
        return places

    def genes(self, members: Integers) -> Integers:
        """Features' places among the nuisance columns, in order. One that the factors reproduce has none."""
        places = self._places[members]
        return np.sort(places[places >= 0])

    def with_outcome(
        self, y: Any, bootstrap: Bootstrap = Bootstrap(), rng: Any = None, class_names: Sequence[str] | None = None
    ) -> "Regression":
        """An outcome or blocks that can't be used are refused here, before any work starts."""
        check_kind("bootstrap", bootstrap, Bootstrap)
        outcome = code_outcome(y, self.features.unweighted).with_class_names(class_names)
        regression = Regression(self, outcome, replace(bootstrap, **EXPLAIN_DRAWS), as_seed(rng))
        if regression.unadjusted.std(axis=1).min() <= VANISHED * regression.weighted.std():
            what = "the outcome" if len(outcome.targets) == 1 else "one of the outcome's classes"
            raise InputError(
                f"The covariates reproduce {what} exactly, so no noise is left to test: it can't be told apart from "
                f"{quoted(self.features.confounder(outcome.targets))}."
            )
        _ = regression.flips
        return regression


@dataclass(frozen=True, eq=False)
class Regression:
    """One outcome on a prepared matrix, and how to resample it. `PreparedMatrix.with_outcome` makes it."""

    matrix: PreparedMatrix
    outcome: Outcome
    bootstrap: Bootstrap
    seed: int
    seen_only_in: dict[Any, str] | None = None

    @cached_property
    def flips(self) -> Flips | None:
        return flipped_units(self.bootstrap, self.matrix.features.samples)

    @cached_property
    def weighted(self) -> Floats:
        """The outcome as the fits take it, a row for each class. Its mean is 0, so that centring it changes nothing."""
        targets, weights = self.outcome.targets, self.matrix.features.weights
        return (
            (targets - (targets @ weights)[:, None] / weights.sum()) * weights
            if self.matrix.has_covariates
            else targets
        )

    @cached_property
    def unadjusted(self) -> Floats:
        """The outcome less the covariates alone."""
        forced, centred = self.matrix.features.forced, self.weighted - self.weighted.mean(axis=1, keepdims=True)
        return centred - centred @ forced @ forced.T

    @cached_property
    def targets(self) -> Floats:
        """The outcome less the covariates and factors."""
        return outcome_targets(self.matrix.nuisance, self.weighted, float(self.weighted.std()))

    @cached_property
    def is_rotated(self) -> bool:
        """Whether the samples have too few arrangements for permutations."""
        if self.flips is not None:
            return False
        samples, counts = self.matrix.features.n_samples, np.unique(self.outcome.targets, axis=1, return_counts=True)[1]
        return self.matrix.dof < FEWEST_TO_PERMUTE or (
            samples < SMALL_STUDY
            and math.factorial(samples) / math.prod(map(math.factorial, counts)) < FEWEST_ARRANGEMENTS
        )

    def first_null(self, step: Step, members: Integers | slice) -> ResidualNull:
        """For features by position at the first step, and for the nuisance columns at the second."""
        matrix = self.matrix
        if step == "alone":
            columns, outcome, basis = matrix.features.columns, self.unadjusted, matrix.features.forced
        else:
            columns, outcome, basis = matrix.nuisance.columns.values, self.targets, matrix.nuisance.basis
        return self.null(columns[members], outcome, [Hat(basis)] * len(outcome), self.is_rotated)

    def null(self, columns: Floats, outcome: Floats, hats: Sequence[Hat], rotated: bool = False) -> ResidualNull:
        """The statistics of some genes' residuals against the outcome's, and how to draw them."""
        null = residual_null(columns, outcome, hats, self.flips)
        if null.residuals is None or not (self.matrix.has_covariates or rotated):
            return null
        weights = self.matrix.features.weights
        return ProjectedNull(null.statistics, null.summands, null.residuals, hats[0].basis, weights, rotated)

    def rank_first(self, step: Step, sets: Sequence[Integers], draws: int, enough: Floats | None = None) -> Ranked:
        used, places = compacted(np.concatenate(sets), self.matrix.features.count)
        bounds = np.cumsum([0, *map(len, sets)]).tolist()
        own = [places[start:end] for start, end in pairwise(bounds)]
        return rank_sets(self.first_null(step, used), len(used), own, draws, self.seed, enough)

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the outcome, and the blocks or clusters."""
        units = self.bootstrap.units(self.matrix.features.samples)
        return (*self.outcome.warnings, *unit_warnings(self.bootstrap, units, calibrated=True))

    @property
    def notes(self) -> tuple[str, ...]:
        rotated = "These samples have too few arrangements to permute, so the p-values assume normal noise."
        return (*self.outcome.notes, *self.matrix.features.left_out_notes(), *([rotated] if self.is_rotated else []))
