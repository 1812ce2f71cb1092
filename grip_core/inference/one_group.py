"""The GRIP test of one group."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_group, as_null_value, as_seed, check_alpha, check_kind
from grip_core.experiment.features import Features, SampleBasis
from grip_core.experiment.outcomes import Outcome, code_outcome
from grip_core.inference.cautions import record_warnings, sample_warnings, tuning_warnings
from grip_core.inference.fitting.residuals import without_advice
from grip_core.inference.models import Linear, Model
from grip_core.inference.resampling.multipliers import Bootstrap
from grip_core.inference.result import ONLY_LINEAR_PERMUTES, GripResult, Scores
from grip_core.inference.scores import Hypothesis, ScoreMatrix
from grip_core.options.tuning import BOUND_FIELDS, Tuning
from grip_core.parallel import blas_threads_for
from grip_core.wording import listing

SLIGHT_INFLATION = 0.1  # of the scores' variance; less than this hardly moves the level
CLEAR_INFLATION = 2.0  # standard errors


class PreparedTest:
    """The part of a test that depends on the features alone, ready for any number of outcomes and null values.

    `prepare_test` makes one.

    Examples
    --------
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> prepare_test(features, [3, 4]).names.tolist()
    [3, 4]
    """

    def __init__(self, features: Features, group: Integers, model: Model, tuning: Tuning) -> None:
        check_method(model, tuning)
        features.require_testable(group)
        self.names, self.samples, self.model = features.names[group], features.samples, model
        self._basis, self._size = SampleBasis(features.samples, features.forced), features.columns.size
        self._global, self._notes = len(features.others(group)) == 0, features.left_out_notes()
        has_covariates = features.forced.shape[1] > 1
        self._adjusted_for = "the other genes"
        if self._global:
            self._adjusted_for = "the covariates" if has_covariates else ""
        self._sample_noise = features.sample_noise if has_covariates else None
        with blas_threads_for(self._size):
            self._scorer = model.prepare(features, group, tuning)
        # Our own scorers hold Z already; a caller's may not.
        self._group_values = getattr(self._scorer, "group_values", None) or features.values[:, group].view

    def scores(self, y: Any, beta0: Any = 0.0) -> Scores:
        """Fit an outcome, with `y` and `beta0` as for `grip_test`."""
        outcome, null_value = code_outcome(y, self._basis), as_null_value(beta0, self.names)
        check_outcome(outcome, self.model, bool(null_value.any()))
        with blas_threads_for(self._size):
            scores = self._scorer.scores(
                outcome.targets if outcome.kind == "several classes" else outcome.targets[0], null_value
            )
        if not np.isfinite(scores.values.sum()):
            raise InputError("The scores overflowed; rescale the outcome or beta0.")
        hypothesis: Hypothesis = "global" if self._global else "group"
        return replace(
            Scores(**{field.name: getattr(scores, field.name) for field in fields(scores)}),
            hypothesis="value" if null_value.any() or scores.hypothesis == "value" else hypothesis,
            outcome=outcome,
            adjusted_for=self._adjusted_for,
            correlations=outcome.correlations(self._group_values()) if self._adjusted_for else None,
            noise_inflation=self._noise_inflation(outcome),
            notes=outcome.notes + self._notes + scores.notes,
            warnings=(*outcome.warnings, *scores.warnings, *_fit_warnings(scores)),
        )

    def _noise_inflation(self, outcome: Outcome) -> float:
        """Permutation takes a score's variance to be mean(z²)·mean(y²), where it is mean(z²y²), given the covariates.

        The outcome is taken before its fit, which bends to the noisy samples and so hides them.
        """
        if (noise := self._sample_noise) is None:
            return 1.0
        forced = self._basis.forced
        squares = ((outcome.targets - outcome.targets @ forced @ forced.T) ** 2).sum(axis=0)
        if not squares.any():
            return 1.0
        noise, squares = noise / noise.mean(), squares / squares.mean()
        inflation, by_chance = float(np.mean(noise * squares)), noise.std() * squares.std() / np.sqrt(len(noise))
        return inflation if inflation - 1 > max(SLIGHT_INFLATION, CLEAR_INFLATION * by_chance) else 1.0


def _fit_warnings(scores: ScoreMatrix) -> Iterator[str]:
    records = [fit.records for fit in scores.fits]
    yield from sample_warnings(len(scores.samples))
    if any(len(record) for record in records):
        yield from tuning_warnings(scores.tuning, scores.automatic)
        yield from record_warnings(records, scores.dof)


def check_method(model: Model, tuning: Tuning, bootstrap: Bootstrap = Bootstrap()) -> None:
    check_kind("model", model, Model)
    check_kind("tuning", tuning, Tuning)
    check_kind("bootstrap", bootstrap, Bootstrap)
    if tuning.averaged_refit and not isinstance(model, Linear):
        raise InputError("The averaged refit is for the linear model only; use that model, or the single refit.")
    if bootstrap.scheme == "permutation" and not isinstance(model, Linear):
        raise InputError(ONLY_LINEAR_PERMUTES)


def check_outcome(outcome: Outcome, model: Model, shifted: bool) -> None:
    """`shifted` says whether β₀ is anything but 0."""
    if outcome.is_plain:
        model.check_outcome(outcome.targets[0])
    elif not isinstance(model, Linear):
        raise InputError(f"Only the linear model takes {outcome.description}, and this is {model.describe()}.")
    elif shifted:
        raise InputError(f"For {outcome.description} only beta0 = 0 can be tested, since β has no scale there.")


def prepare_test(
    features: Any, group: Any, *, covariates: Any = None, model: Model = Linear(), tuning: Tuning = Tuning()
) -> PreparedTest:
    """Do the part of `grip_test` that doesn't depend on the outcome, to use it for many.

    `grip_test` is `prepare_test(...).scores(y, beta0).test(bootstrap, alpha, rng)`.

    Parameters
    ----------
    features, group, covariates, model, tuning
        As for `grip_test`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> features, noise = rng.normal(size=(60, 200)), rng.normal(size=60)
    >>> prepared = prepare_test(features, [0, 1, 2])
    >>> [prepared.scores(effect * features[:, 0] + noise).test(rng=0).reject for effect in (0, 2)]
    [False, True]
    """
    checked = Features(features, covariates)
    return PreparedTest(checked, as_group(group, checked.names), model, tuning)


def grip_test(
    y: Any,
    features: Any,
    group: Any,
    *,
    beta0: Any = 0.0,
    covariates: Any = None,
    model: Model = Linear(),
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    alpha: float = 0.05,
    rng: Any = None,
) -> GripResult:
    """Test whether a group of features matters to an outcome, given all the other features.

    In y = Zβ + Xγ + noise, with the group in Z, the null hypothesis is β = β₀.

    Parameters
    ----------
    y : array, Series or Survival
        Numbers, the labels of two or more classes, or censored times. Whole numbers are classes only if their type is
        categorical. Two text labels are coded 0 and 1 in alphabetical order. A Series is matched to a DataFrame's rows
        by its index.
    features : array or DataFrame
        Samples × features, with nothing missing.
    group : list or None
        Column names or positions; where the names are whole numbers, numbers are names. None tests all the features
        (the global null).
    beta0 : float, vector or mapping
        One number, a vector in the group's order, or values by name; in the data's own units.
    covariates : array, Series or DataFrame, optional
        Columns that are always adjusted for. Text columns are categories.
    model : Model
        `Linear()`, `Huber()`, `Logistic()`, `Poisson()`, `Link(...)` or `Additive()`.
    tuning : Tuning
        How the outcome and the group are fitted to the other features.
    bootstrap : Bootstrap
        The statistic, its draws, and any blocks or clusters.
    alpha : float
        The level.
    rng : int or Generator, optional
        For the draws. The T_j don't depend on it.

    Returns
    -------
    GripResult
        Read its `warnings` with its `pvalue`.

    Raises
    ------
    InputError
        For input that can't be analysed, with the cause. Its kinds include `FitError` and `InfeasibleError`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(80, 500))
    >>> y = 2 * features[:, 1] + features[:, 100] + rng.normal(size=80)
    >>> result = grip_test(y, features, [0, 1, 2], rng=0)
    >>> result.reject, int(result.coordinates["statistic"].idxmax())
    (True, 1)
    """
    check_alpha(alpha)
    check_kind("bootstrap", bootstrap, Bootstrap)
    prepared = prepare_test(features, group, covariates=covariates, model=model, tuning=tuning)
    return prepared.scores(y, beta0).test(bootstrap, alpha, rng)


def tuning_path(
    y: Any,
    features: Any,
    group: Any,
    parameter: str,
    values: Iterable[float],
    *,
    beta0: Any = 0.0,
    covariates: Any = None,
    model: Model = Linear(),
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    alpha: float = 0.05,
    rng: Any = None,
) -> pd.DataFrame:
    """Repeat a test along one tuning parameter, with the same draws throughout.

    Parameters
    ----------
    parameter : str
        A bound of `Tuning`, such as "eta_gamma", or "factors" or "noise_sd".
    values : iterable of float
        Those of the parameter to try.
    y, features, group, beta0, covariates, model, tuning, bootstrap, alpha, rng
        As for `grip_test`.

    Returns
    -------
    DataFrame
        `value`, `statistic` and `pvalue`. Where the test can't run they are NaN, and `error` has the cause.

    Examples
    --------
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> tuning_path(features[:, 0], features[:, 1:], [0], "eta_gamma", [0.3, 0.4]).shape
    (2, 4)
    """
    if parameter not in (known := (*BOUND_FIELDS, "factors", "noise_sd")):
        raise InputError(f"The parameter must be one of {listing(known, len(known))}, not {parameter!r}.")
    checked, seed = Features(features, covariates), as_seed(rng)
    positions, outcome = as_group(group, checked.names), code_outcome(y, checked)
    rows = []
    for value in values:
        change: dict[str, Any] = {parameter: int(value) if parameter == "factors" and value == int(value) else value}
        try:
            with without_advice():
                prepared = PreparedTest(checked, positions, model, replace(tuning, **change))
                result = prepared.scores(outcome, beta0).test(bootstrap, alpha, seed)
            rows.append((value, result.statistic, result.pvalue, ""))
        except InputError as error:
            rows.append((value, np.nan, np.nan, str(error)))
    return pd.DataFrame(rows, columns=["value", "statistic", "pvalue", "error"])
