"""The result of a test, and the bootstrap that makes one from scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_seed, check_alpha, check_kind
from grip_core.experiment.outcomes import NO_CORRELATION, Direction
from grip_core.experiment.plain_values import plain_number, plain_rows
from grip_core.inference import cautions
from grip_core.inference.resampling.dependence import serial_warnings, unit_warnings
from grip_core.inference.resampling.multipliers import Bootstrap, flipped_units, multiplier_sharing
from grip_core.inference.resampling.nulls import MultiplierNull, Null, residual_null
from grip_core.inference.resampling.statistics import Resampled, resample
from grip_core.inference.scores import ScoreMatrix
from grip_core.options.settings import STATISTICS
from grip_core.parallel import blas_threads_for

_VERDICTS = {  # (rejected, not rejected)
    "group": (
        "This group matters to the outcome, beyond what the other features explain",
        "There is no clear evidence that this group matters beyond what the other features explain",
    ),
    "global": (
        "At least one feature is associated with the outcome",
        "There is no clear evidence that any feature is associated with the outcome",
    ),
    "value": (
        "The group's effect differs from the hypothesised value",
        "The data are compatible with the group's hypothesised effect",
    ),
    "scores": (
        "At least one score has a mean other than zero",
        "There is no clear evidence that any score has a mean other than zero",
    ),
}
_SHOWN_FEATURES = 10
ONLY_LINEAR_PERMUTES = "Permutation needs the linear model's residuals; use that model, or the multiplier bootstrap."


class Scores(ScoreMatrix):
    """The slow part of a test, ready to be resampled. It doesn't depend on α, the draws or the seed.

    Attributes
    ----------
    values : ndarray
        T_ij, samples × tested features.
    outcome_residual, feature_residuals : ndarray
        ε̂ and û.
    diagnostics : DataFrame
        A row for each program.

    Examples
    --------
    >>> from grip_core import prepare_test
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> scores = prepare_test(features[:, 1:], [0, 1]).scores(features[:, 0])
    >>> scores.values.shape, scores.test(Bootstrap(draws=99)).bootstrap.draws
    ((40, 2), 99)
    """

    def test(self, bootstrap: Bootstrap | None = None, alpha: float = 0.05, rng: Any = None) -> "GripResult":
        return multiplier_bootstrap(self, Bootstrap() if bootstrap is None else bootstrap, alpha, rng)


@dataclass(frozen=True, eq=False, repr=False)
class GripResult:
    """What `grip_test` returns. It prints as a short report.

    Attributes
    ----------
    pvalue, statistic, critical_value, reject
        `reject`, `pvalue <= alpha` and `statistic > critical_value` always agree.
    verdict : str
        The answer, in a sentence.
    warnings, notes : tuple of str
        Reasons to doubt the p-value, and what was done to the input. Read them with it.
    shared_drivers : bool
        Whether many features outside the group may together account for the result.
    coordinates, diagnostics : DataFrame
        By tested feature, and by program.

    Examples
    --------
    >>> result = multiplier_bootstrap(np.random.default_rng(0).normal(1, 1, (50, 3)), rng=0)
    >>> result.reject, result.pvalue, result.statistic > result.critical_value
    (True, 0.0001, True)
    """

    scores: Scores
    bootstrap: Bootstrap
    alpha: float
    seed: int  # repeats the run when passed as rng
    _resampled: Resampled
    _dependence_warnings: tuple[str, ...]

    @property
    def statistic(self) -> float:
        """max_j |T_j|, unless the bootstrap names another: see `statistic_label`."""
        return self._resampled.observed

    @property
    def statistic_label(self) -> str:
        return STATISTICS[self.bootstrap.statistic].formula

    @property
    def pvalue(self) -> float:
        return float(self._resampled.pvalue)

    @property
    def reject(self) -> bool:
        return self.pvalue <= self.alpha

    @property
    def critical_value(self) -> float:
        return self.critical_value_at(self.alpha)

    @property
    def null_distribution(self) -> Floats:
        """The statistic of each bootstrap draw."""
        return self._resampled.null

    @cached_property
    def coordinates(self) -> pd.DataFrame:
        """By feature: T_j, its own p-value, and the step-down p-value that allows for the whole group.

        A large T_j says that the feature is associated with the outcome given the features *outside* the group.
        With several classes, `marks` is the class in which the feature stands out most.
        """
        found, outcome = self._resampled, self.scores.outcome
        columns: dict[str, Any] = {
            "statistic": found.statistics,
            "pvalue": found.pvalues,
            "adjusted_pvalue": found.adjusted_pvalues,
        }
        if outcome is not None and outcome.kind == "several classes":
            columns["marks"] = [outcome.classes[row] for row in found.strongest]
        return pd.DataFrame(columns, index=pd.Index(self.scores.names, name="feature", tupleize_cols=False))

    def directions(self, class_names: Sequence[str] | None = None) -> pd.Series:
        """By feature: what the data show in words, and whether T_j says the reverse. Empty for a curve or a β₀.

        `class_names` are what an outcome's 0s and 1s stand for.
        """
        found, scores, words = self._resampled, self.scores, [""] * len(self.coordinates)
        curved = scores.terms is not None and scores.outcome is not None and scores.outcome.kind != "several classes"
        if scores.outcome is not None and scores.hypothesis != "value" and not curved:
            outcome, facts = scores.outcome.with_class_names(class_names), (found.statistics, found.strongest)
            words = [
                outcome.words(Direction.of(*one), scores.adjusted_for) for one in zip(self._shown, *facts, strict=True)
            ]
        return pd.Series(words, self.coordinates.index, name="direction")

    @property
    def _shown(self) -> Floats:
        """By feature: a number with the sign of its unadjusted association with the outcome."""
        found, correlations = self._resampled, self.scores.correlations
        if correlations is None:
            return np.where(found.statistics > 0, 1.0, -1.0)
        rows = found.strongest if len(correlations) > 1 else 0
        return correlations[rows, np.arange(correlations.shape[1])]

    @property
    def reversed(self) -> pd.Series:
        """By feature: whether the data, unadjusted, don't go the way that T_j does."""
        agrees = np.sign(self._resampled.statistics) * self._shown >= NO_CORRELATION
        return pd.Series(~agrees, self.coordinates.index, name="reversed")

    @property
    def shared_drivers(self) -> bool:
        """Whether many outside features may together drive both the outcome and the leading tested feature.

        It is a doubt about a rejection, and means little otherwise. Only the linear and Huber models have the check.
        """
        return self.scores.drivers is not None and self.scores.drivers.flagged

    @property
    def driver_features(self) -> tuple[Any, ...]:
        """The outside features most involved, where `shared_drivers` is true."""
        return () if self.scores.drivers is None else self.scores.drivers.outside

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each program, the outcome's first.

        `noise_scale`, `eta`, `mu` and `lambda` are the values used, with η and μ in units of the noise scale.
        Each bound has a `_slack`, 0 where it binds, and a `_binds_below`, the value under which it shapes the fit.
        `nonzeros` is the fit's size, `solves` counts the rounds of its scale estimate, `solver` is what solved it, and
        `relaxation` says how infeasible automatic values were loosened.
        """
        return self.scores.diagnostics

    @property
    def n_samples(self) -> int:
        return len(self.scores.samples)

    @property
    def n_features(self) -> int:
        return self.scores.n_features

    @property
    def notes(self) -> tuple[str, ...]:
        return self.scores.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        found, draws = self.scores.warnings + self._dependence_warnings, self.bootstrap.draws
        if self.scores.drivers is not None and self.shared_drivers and self.reject:
            found = (self.scores.drivers.warning, *found)
        if 1 / (draws + 1) > self.alpha:
            found += (cautions.too_few_draws(draws, self.alpha),)
        return found

    @property
    def verdict(self) -> str:
        finding = _VERDICTS[self.scores.hypothesis][not self.reject]
        # Enough digits that the printed p-value never falls on the wrong side of α.
        shown = next(text for n in range(2, 18) if (float(text := f"{self.pvalue:.{n}g}") <= self.alpha) == self.reject)
        return f"{finding} (p = {shown}, α = {self.alpha:g})."

    def critical_value_at(self, alpha: float) -> float:
        """The statistic must exceed this for p ≤ alpha. Infinite where there are too few draws for that."""
        return _upper_quantile(self.null_distribution, check_alpha(alpha)) + self._resampled.tolerance

    @property
    def critical_maximum(self) -> float:
        """The critical value of the largest |T_j|, whichever statistic was tested."""
        if self.bootstrap.statistic == "max":
            return self.critical_value
        return _upper_quantile(self._resampled.maxima, self.alpha)

    def with_alpha(self, alpha: float) -> "GripResult":
        """The same draws, judged at another level."""
        return replace(self, alpha=check_alpha(alpha))

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, where an infinite number becomes None."""
        return {
            "verdict": self.verdict,
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "critical_value": plain_number(self.critical_value),
            "reject": self.reject,
            "shared_drivers": self.shared_drivers,
            "driver_features": pd.Index(self.driver_features, tupleize_cols=False).tolist(),
            "alpha": self.alpha,
            "n_samples": self.n_samples,
            "n_features": self.n_features,
            "n_tested": len(self.coordinates),
            "draws": self.bootstrap.draws,
            "seed": self.seed,
            "factors": self.scores.factors,
            "coordinates": plain_rows(self.coordinates),
            "diagnostics": plain_rows(self.diagnostics),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        strongest = strongest_first(self.coordinates)
        hidden = len(strongest) - _SHOWN_FEATURES
        lines = [
            self.verdict,
            f"statistic {self.statistic:.4g}, critical value {self.critical_value:.4g}; {len(strongest):,} of "
            f"{self.n_features:,} features, {self.n_samples:,} samples, "
            f"{self.bootstrap.draws:,} draws, seed {self.seed}",
            strongest.head(_SHOWN_FEATURES).to_string(float_format="{:z.4f}".format, index_names=False),
            *([f"… and {hidden:,} more in .coordinates"] if hidden > 0 else []),
            *remarks(self.warnings, self.notes),
        ]
        return "\n".join(lines)


def _upper_quantile(null: Floats, alpha: float) -> float:
    # The largest r with r/(B + 1) ≤ α, decided by the same arithmetic as the p-value's.
    draws = len(null)
    rank = math.floor(alpha * (draws + 1)) + 1
    while rank / (draws + 1) > alpha:
        rank -= 1
    return float(np.partition(null, draws - rank)[draws - rank]) if rank else math.inf


def strongest_first(coordinates: pd.DataFrame) -> pd.DataFrame:
    return coordinates.sort_values("statistic", key=np.abs, ascending=False, kind="stable")


def remarks(warnings: Sequence[str], notes: Sequence[str] = ()) -> list[str]:
    """The lines that a printed result ends with."""
    return [f"Warning: {sentence}" for sentence in warnings] + [f"Note: {sentence}" for sentence in notes]


def multiplier_bootstrap(
    scores: Any, bootstrap: Bootstrap = Bootstrap(), alpha: float = 0.05, rng: Any = None
) -> GripResult:
    """Test that every column of a matrix of scores has mean zero, by equation (4) of the paper.

    Parameters
    ----------
    scores : array, DataFrame or Scores
        Samples × columns. The columns are used as they are, so put them on one scale first.
    bootstrap, alpha, rng
        As for `grip_test`. The default statistic is max_j |Σ_i scores_ij|/√n.

    Examples
    --------
    >>> multiplier_bootstrap([[1.0], [-1.0], [2.0], [-2.0]], rng=0).pvalue
    1.0
    """
    check_kind("bootstrap", bootstrap, Bootstrap)
    alpha, seed = check_alpha(alpha), as_seed(rng)
    return resample_scores(scores if isinstance(scores, Scores) else _as_scores(scores), bootstrap, alpha, seed)


def resample_scores(scores: Scores, bootstrap: Bootstrap, alpha: float, seed: int, among: int = 1) -> GripResult:
    """`among` is the number of sets that are being tested on these samples."""
    members = None if scores.terms is None else scores.terms.members
    with blas_threads_for(scores.values.size):
        resampled = resample(_null_of(scores, bootstrap), bootstrap, seed, members)
        doubts = (
            *unit_warnings(bootstrap, bootstrap.units(scores.samples), scores.tuning.calibrated),
            *serial_warnings(scores, bootstrap, bootstrap.time_order(scores.samples), among),
        )
    permuted = bootstrap.scheme == "permutation" and flipped_units(bootstrap, scores.samples) is None
    if permuted and scores.noise_inflation > 1:
        doubts += (cautions.uneven_noise(scores.noise_inflation),)
    return GripResult(scores, bootstrap, alpha, seed, resampled, doubts)


def _null_of(scores: Scores, bootstrap: Bootstrap) -> Null:
    if bootstrap.scheme == "multiplier":
        sharing = multiplier_sharing(bootstrap, scores.samples, scores.tuning.calibrated)
        return MultiplierNull(scores.values, scores.shrinkage, sharing, bootstrap)
    if not scores.permutable:
        raise InputError(ONLY_LINEAR_PERMUTES)
    outcome, tested = scores.fits
    return residual_null(tested.residuals, outcome.residuals, outcome.hats, flipped_units(bootstrap, scores.samples))


def _as_scores(matrix: Any) -> Scores:
    try:
        table = pd.DataFrame(matrix)
        values = np.array(table, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The scores must be a table of numbers ({error}).") from None
    if len(values) < 2 or values.size == 0:
        raise InputError(f"The scores need at least two samples and one column, but their shape is {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError("The scores hold NaN or infinity.")
    names, samples = table.columns.copy(deep=True), table.index.copy(deep=True)
    return Scores(values, names, samples, np.ones(len(values)), values, values.shape[1])
