"""The calibrations of `grip_test` and of Explain. Each tests the real outcome, and plans what to simulate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_group, as_null_value, as_seed, check_alpha, check_kind, whole_number
from grip_core.experiment.features import Features
from grip_core.experiment.outcomes import code_outcome
from grip_core.inference import STEPS, Bootstrap, Linear, Model, PreparedTest, Tuning, prepare_explain
from grip_core.inference.cautions import too_few_draws
from grip_core.inference.explain.regression import WeightedFeatures
from grip_core.inference.fitting.nuisance import nuisance_for_group
from grip_core.inference.fitting.residuals import fit_targets, without_advice
from grip_core.inference.models import Additive
from grip_core.parallel import Progress, worker_count
from grip_core.simulation.calibration.families import family_like, linear_family, null_effect
from grip_core.simulation.calibration.rates import (
    EARLIER_STEPS,
    PATTERNS,
    Measured,
    Trial,
    false_positives,
    first_guess,
    measure,
)
from grip_core.simulation.calibration.result import Calibration, Check, ExplainCalibration
from grip_core.simulation.calibration.simulator import OutcomeSimulator
from grip_core.simulation.calibration.wording import RealResult

FEWEST_RUNS, MOST_RUNS = 20, 100_000
MOST_SUGGESTED_RUNS = 5_000
_UNRELATED_FEATURES = 25

Result = TypeVar("Result", bound=Check, covariant=True)

_SET = "the set"
_OWN_NULLS = {"alone": "none", "factors": PATTERNS}


def suggested_runs(alpha: float) -> int:
    """Enough runs to expect 25 false positives, which nearly always shows an exact test's rate to be below 2α.

    Returns
    -------
    int
        For each signal.

    Examples
    --------
    >>> suggested_runs(0.05)
    500
    """
    return int(np.clip(100 * math.ceil(0.25 / check_alpha(alpha)), 200, MOST_SUGGESTED_RUNS))


def draws_for_runs(bootstrap: Bootstrap, alpha: float) -> int:
    """Further draws would sharpen each p-value, but leave the rate of rejection as it is."""
    check_kind("bootstrap", bootstrap, Bootstrap)
    if 1 / (bootstrap.draws + 1) > alpha:
        raise InputError(too_few_draws(bootstrap.draws, alpha))
    return min(bootstrap.draws, max(999, math.ceil(20 / alpha) - 1))


@dataclass(frozen=True, eq=False)
class Plan(Generic[Result]):
    """A check that has tested the real outcome and is ready to simulate, so that it can first be timed."""

    trial: Trial
    conclude: Callable[[Measured], Result]

    def run(self, runs: int | None, workers: int | None = None, progress: Progress | None = None) -> Result:
        runs = suggested_runs(self.trial.alpha) if runs is None else runs
        runs = whole_number("The number of runs", runs, FEWEST_RUNS, MOST_RUNS)
        return self.conclude(measure(self.trial, runs, worker_count(workers), progress))


def calibrate(
    y: Any,
    features: Any,
    group: Any,
    *,
    runs: int | None = None,
    beta0: Any = 0.0,
    covariates: Any = None,
    model: Model = Linear(),
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    alpha: float = 0.05,
    rng: Any = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Measure the false-positive rate and the power of `grip_test` with these arguments, on simulated outcomes.

    Parameters
    ----------
    y, features, group, beta0, covariates, model, tuning, bootstrap, alpha
        As for `grip_test`. The simulated outcomes are of the same kind as `y`.
    runs : int, optional
        Outcomes for each signal; by default `suggested_runs(alpha)`.
    rng : int or Generator, optional
        The same seed gives the same result, whatever the number of workers.
    workers : int, optional
        By default, all cores.
    progress : callable, optional
        Called with (done, total), and may raise to cancel. The total grows if the search for 80% power is long.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(40, 6))
    >>> calibrate(data[:, 0], data[:, 1:], None, runs=20, rng=0).status
    'unclear'
    """
    options: dict[str, Any] = {"model": model, "tuning": tuning, "bootstrap": bootstrap, "alpha": alpha, "rng": rng}
    return plan_test(y, features, group, beta0=beta0, covariates=covariates, **options).run(runs, workers, progress)


def plan_test(
    y: Any,
    features: Any,
    group: Any,
    *,
    beta0: Any,
    covariates: Any,
    model: Model,
    tuning: Tuning,
    bootstrap: Bootstrap,
    alpha: float,
    rng: Any,
) -> Plan[Calibration]:
    alpha, seed = check_alpha(alpha), as_seed(rng)
    draws, checked = draws_for_runs(bootstrap, alpha), Features(features, covariates)
    positions, outcome = as_group(group, checked.names), code_outcome(y, checked)
    null_value = as_null_value(beta0, checked.names[positions])
    prepared, quicker = PreparedTest(checked, positions, model, tuning), replace(bootstrap, draws=draws)
    observed = prepared.scores(outcome, null_value).test(bootstrap, alpha, seed)
    offset = null_effect(observed.scores, checked, positions, null_value)
    family = family_like(outcome, offset, observed.scores, model, checked, positions)
    simulator = OutcomeSimulator(checked, group, family=family, offset=offset, bootstrap=bootstrap)

    def decide(simulated: Any, generator: np.random.Generator) -> dict[str, Any]:
        result = prepared.scores(simulated, null_value).test(quicker, rng=generator)
        return {"pvalue": result.pvalue, "flagged": result.shared_drivers, "relaxed": result.scores.relaxed}

    def conclude(measured: Measured) -> Calibration:
        reached = dict.fromkeys(simulator.signals, max(observed.pvalue, 1 / (draws + 1)))
        return Calibration(
            test=observed,
            table=false_positives(measured.under_null, alpha, reached).rename_axis("signal"),
            pvalues=measured.pvalues(simulator.signals),
            power=measured.power,
            family=family,
            feature_sd=simulator.feature_sd,
            nonzeros_by_chance=nonzeros_by_chance(checked, positions, model, tuning),
            draws=draws,
            spread_power=measured.spread_power,
        )

    start = first_guess(checked.n_samples, len(positions), alpha)
    with_spread = bootstrap.statistic != "max" and len(positions) > 1
    return Plan(Trial(decide, simulator, seed, alpha, start, with_spread), conclude)


def nonzeros_by_chance(features: Features, group: Integers, model: Model, tuning: Tuning) -> float | None:
    """The median size of the θ fit of a feature that is pure noise; None where there is no like-for-like fit."""
    if isinstance(model, Additive):
        return None
    noise = np.random.default_rng(1).standard_normal((_UNRELATED_FEATURES, features.n_samples))
    nuisance = nuisance_for_group(features, group, tuning)
    try:
        with without_advice():
            records = fit_targets(nuisance, nuisance.project(noise), tuning, "theta").records
    except InputError:
        return None
    return float(np.median(records["nonzeros"])) if len(records) else None


def calibrate_explain(
    y: Any,
    features: Any,
    group: Any,
    *,
    runs: int | None = None,
    covariates: Any = None,
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    alpha: float = 0.05,
    rng: Any = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> ExplainCalibration:
    """Measure the false-positive rates and the power of `grip_explain`'s three steps, for one set.

    Parameters
    ----------
    y, features, covariates, tuning, bootstrap
        As for `grip_explain`.
    group : list
        The set's members, as names or positions.
    alpha : float
        A step finds the set where its p-value is at most this.
    runs, rng, workers, progress
        As for `calibrate`.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(30, 3))
    >>> check = calibrate_explain(data[:, 0], data[:, :1] + data[:, 1:2], [0], runs=20, bootstrap=Bootstrap(99), rng=0)
    >>> check.own_pvalues["alone"], check.steps.index.tolist()
    (0.01, ['alone'])
    """
    options: dict[str, Any] = {"tuning": tuning, "bootstrap": bootstrap, "alpha": alpha, "rng": rng}
    return plan_explain(y, features, group, covariates=covariates, **options).run(runs, workers, progress)


def plan_explain(
    y: Any,
    features: Any,
    group: Any,
    *,
    covariates: Any,
    tuning: Tuning,
    bootstrap: Bootstrap,
    alpha: float,
    rng: Any,
    set_name: str | None = None,
) -> Plan[ExplainCalibration]:
    alpha, seed = check_alpha(alpha), as_seed(rng)
    draws, checked = draws_for_runs(bootstrap, alpha), Features(features, covariates)
    listed = checked.names.tolist() if group is None else group
    prepared = prepare_explain(features, {_SET: listed}, covariates=covariates, tuning=tuning)
    outcome = code_outcome(y, checked)
    found = prepared.explain(outcome, alpha=alpha, bootstrap=bootstrap, rng=seed, max_draws=bootstrap.draws, workers=1)
    row, members, quicker = found.table.loc[_SET], found.members[_SET], replace(found.bootstrap, draws=draws)
    if np.isnan(row["p_others"]):
        raise InputError(f"Explain's last step can't test this set, so there is nothing to check. {row['warnings']}")
    positions, own = as_group(list(members), checked.names), {step: float(row[f"p_{step}"]) for step in STEPS}
    family = linear_family(outcome, np.zeros(checked.n_samples), checked, positions)
    simulator = OutcomeSimulator(checked, list(members), family=family, bootstrap=bootstrap)
    steps = EARLIER_STEPS if found.factors else EARLIER_STEPS[:1]  # without factors, the second repeats the first
    real = RealResult(
        pvalue=own["others"],
        flagged=bool(row["shared_drivers"]),
        alpha=alpha,
        seed=seed,
        tuning=tuning,
        bootstrap=found.bootstrap,
        has_flag=len(simulator.signals) > 1,
        warnings=(*found.warnings_by_set[_SET], *found.warnings),
        notes=found.notes,
    )

    def decide(simulated: Any, generator: np.random.Generator) -> dict[str, Any]:
        pvalues, (last,) = prepared.answers(simulated, quicker, as_seed(generator), alpha)
        flagged = last.drivers is not None and last.drivers.flagged
        earlier = {step: float(pvalues[step][0]) for step in steps}
        return {"pvalue": last.pvalue, "flagged": flagged, "relaxed": False} | earlier

    def conclude(measured: Measured) -> ExplainCalibration:
        signals, least = list(simulator.signals), 1 / (draws + 1)
        runs = {signal: measured.under_null[signal] for signal in signals}
        for step in steps:
            rows = measured.under_null[_OWN_NULLS[step]]
            runs[step] = rows.assign(pvalue=rows.get(step, np.nan), flagged=False)
        reached = {name: max(own.get(name, real.pvalue), least) for name in runs}  # type: ignore[call-overload]
        both = false_positives(runs, alpha, reached)
        passed = {
            f"passed_{step}": [float(np.mean(runs[signal].get(step, np.nan) <= alpha)) for signal in signals]
            for step in steps
        }
        return ExplainCalibration(
            real=real,
            members=members,
            own_pvalues=own,
            table=both.loc[signals].assign(**passed).rename_axis("signal"),
            steps=both.loc[list(steps)].rename_axis("step"),
            pvalues=measured.pvalues(signals),
            power=measured.power,
            spread_power=measured.spread_power,
            family=family,
            feature_sd=simulator.feature_sd,
            draws=draws,
            set_name=set_name,
        )

    patterns = _patterns(WeightedFeatures(features, covariates), tuning) if found.factors else None
    start = first_guess(checked.n_samples, len(positions), alpha)
    return Plan(Trial(decide, simulator, seed, alpha, start, len(positions) > 1, patterns), conclude)


def _patterns(features: WeightedFeatures, tuning: Tuning) -> Floats:
    """The outcomes that Explain's second step takes out whole: its factors, as they are before samples are weighted."""
    nuisance = nuisance_for_group(features, np.zeros(0, np.int64), tuning)
    return nuisance.basis[:, -nuisance.factors :] / features.weights[:, None]
