"""Step 2 of the test: the scores T_ij. A model is a way to make them, and one bootstrap tests them all."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.experiment.features import Features
from grip_core.experiment.outcomes import Outcome
from grip_core.inference.drivers import DriverCheck
from grip_core.inference.fitting.fits import Fits, diagnostics_table
from grip_core.inference.fitting.nuisance import Nuisance
from grip_core.options.tuning import Tuning

# What is tested: β = 0 given other features, or given none; β = β₀; or that a matrix of scores has mean zero.
Hypothesis = Literal["group", "global", "value", "scores"]


@dataclass(frozen=True, eq=False)
class Terms:
    """Where each feature has a column of scores for each basis term, or class. Its statistic is their largest."""

    names: pd.Index  # of the columns
    members: Integers  # features × the most columns that one has; a feature with fewer repeats its first


@dataclass(frozen=True, eq=False, repr=False)
class ScoreMatrix:
    """What a model makes of an outcome. Callers get it as `Scores`, which can test itself."""

    values: Floats  # T_ij, samples × tested features
    names: pd.Index
    samples: pd.Index
    outcome_residual: Floats  # ε̂
    feature_residuals: Floats  # û, samples × tested features
    n_features: int
    hypothesis: Hypothesis = "scores"
    tuning: Tuning = field(default_factory=Tuning)
    shrinkage: float = 1.0  # √(f/n): multiplies each T_j
    factors: int = 0
    dof: int = 0
    automatic: dict[str, float] = field(default_factory=dict)  # by field of Tuning
    fits: tuple[Fits, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)  # what a model keeps for its own plots
    terms: Terms | None = None  # with these, `values` and `feature_residuals` have a column for each term
    outcome: Outcome | None = None  # how y was coded
    permutable: bool = False  # whether they are plain products of least-squares residuals
    drivers: DriverCheck | None = None  # None where the model has no such check, or there are no other features
    adjusted_for: str = ""  # "the other genes" or "the covariates"; empty where T_j is adjusted for nothing
    correlations: Floats | None = None  # with those: the outcome's targets × tested features, unadjusted
    noise_inflation: float = 1.0  # of T_j's variance beyond what permutation supposes; 1 unless that is clear

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        return diagnostics_table(self.fits, self.names if self.terms is None else self.terms.names)

    @property
    def relaxed(self) -> bool:
        """Whether any program was infeasible at its automatic values."""
        return any(fit.records["relaxation"].any() for fit in self.fits)


def product_scores(
    outcome: Fits, tested: Fits, nuisance: Nuisance, tuning: Tuning, names: pd.Index, samples: pd.Index
) -> ScoreMatrix:
    """T_ij = û_ij·ε̂_i / (σ̂_uj·σ̂_ε), from the fits of the outcome and of the tested features.

    An outcome with a row for each class gives all the features' columns for the first class, then for the next.
    """
    (classes, n), d = outcome.residuals.shape, len(tested.residuals)
    values = tested.residuals * (outcome.residuals / root_mean_square(outcome.residuals)[:, None])[:, None]
    values /= root_mean_square(tested.residuals)[:, None]
    # The averaged refit uses more features than the single one, so what it takes of the noise has to be counted.
    dof = np.mean([hat.dof for hat in outcome.hats]) if tuning.averaged_refit else nuisance.dof
    columns = np.arange(classes * d)
    return ScoreMatrix(
        values=values.reshape(-1, n).T,
        names=names,
        samples=samples,
        outcome_residual=outcome.residuals[0],
        feature_residuals=tested.residuals.T if classes == 1 else np.tile(tested.residuals.T, classes),
        n_features=len(nuisance.feature_names),
        tuning=tuning,
        shrinkage=float(np.sqrt(dof / n)) if tuning.calibrated or tuning.averaged_refit else 1.0,
        factors=nuisance.factors,
        dof=nuisance.dof,
        automatic=nuisance.automatic,
        fits=(outcome, tested),
        terms=None if classes == 1 else Terms(names[columns % d], columns.reshape(classes, d).T),
    )


class Scorer(Protocol):
    def scores(self, y: Floats, beta0: Floats) -> ScoreMatrix:
        """The scores of a checked outcome, with β₀ for each tested feature in the user's units."""
        ...


class Model(ABC):
    """A way to make scores. A new model subclasses this, and its `prepare` returns a `Scorer`.

    Examples
    --------
    >>> from grip_core import Huber
    >>> isinstance(Huber(), Model)
    True
    """

    @abstractmethod
    def prepare(self, features: Features, group: Integers, tuning: Tuning) -> Scorer:
        """Do the work that doesn't depend on the outcome."""

    def check_outcome(self, y: Floats) -> None:  # noqa: B027
        """Raise an InputError for an outcome that this model doesn't suit."""

    def describe(self) -> str:
        """A phrase for a methods paragraph, such as "a linear model"."""
        return f"a {type(self).__name__.lower()} model"

    def index_scale(self, y: Floats) -> float | None:
        """The standard deviation of Zβ that makes a large effect; None where Zβ is in the outcome's own units."""
        return None
