"""One simulated data set from a scenario and a seed: its features, coefficients and outcome.

No design needs a p × p matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from grip_core.errors import InputError
from grip_core.experiment.survival import Survival
from grip_core.simulation.catalogue import CLUSTER_COLUMN, EXPOSURE_COLUMN, TIME_COLUMN, scenario_title
from grip_core.simulation.scenario import Scenario

if TYPE_CHECKING:
    from grip_core.data import Dataset

Seed = int | tuple[int, ...]

# Each part has a stream of its own, so that changing one part of a scenario leaves the others' draws alone.
# Stored results depend on this order: add to its end only.
_STREAMS = ("features", "coefficients", "noise", "outcome", "exposure", "bootstrap")
_SELECTION_NORM = 7.0  # ‖π‖₂ of Model 5
_MAX_LOG_COUNT = 20.0

# Each has mean 0 and variance 1 at a standard Gaussian argument.
_CURVES: tuple[Callable[[np.ndarray], np.ndarray], ...] = (
    lambda x: (x**2 - 1) / np.sqrt(2),
    lambda x: np.sin(1.5 * x) / np.sqrt((1 - np.exp(-4.5)) / 2),
    lambda x: (np.abs(x) - np.sqrt(2 / np.pi)) / np.sqrt(1 - 2 / np.pi),
)
_MAX_LOG_TIME = 600.0


@dataclass(frozen=True, eq=False)
class SimulatedData:
    """The arrays of one simulation; `dataset` and `group` give them names.

    Parameters
    ----------
    scenario : Scenario
    y : numpy.ndarray or Survival
        The outcome, as `grip_test` takes it: numbers, the letters of several classes, or censored times.
    features : numpy.ndarray
        Samples × features.
    positions : numpy.ndarray
        Of the tested features.
    coefficients : numpy.ndarray
        All p; where a term is curved, the weight of its curve.
    null_coefficients : numpy.ndarray
        β₀ for each tested feature.
    exposure : numpy.ndarray
        Used by counts only.

    Examples
    --------
    >>> simulate(Scenario(n=40, p=20, d=2)).group
    ('x4', 'x5')
    """

    scenario: Scenario
    y: Any
    features: np.ndarray
    positions: np.ndarray
    coefficients: np.ndarray
    null_coefficients: np.ndarray
    exposure: np.ndarray

    @property
    def group(self) -> tuple[str, ...]:
        return tuple(f"x{position + 1}" for position in self.positions)

    @property
    def beta0(self) -> float | tuple[float, ...]:
        """The null value: one number where the group shares it, otherwise one for each tested feature."""
        values = tuple(self.null_coefficients.tolist())
        return values[0] if len(set(values)) == 1 else values

    @cached_property
    def sample_table(self) -> pd.DataFrame:
        """The time, cluster and exposure columns, where the scenario has them."""
        scenario = self.scenario
        columns: dict[str, object] = {}
        if scenario.is_serial:
            columns[TIME_COLUMN] = np.arange(1, scenario.n + 1)
        if scenario.is_clustered:
            columns[CLUSTER_COLUMN] = [f"cluster {label + 1}" for label in cluster_labels(scenario)]
        if scenario.outcome == "poisson":
            columns[EXPOSURE_COLUMN] = self.exposure
        return pd.DataFrame(columns, index=[f"s{row + 1}" for row in range(scenario.n)])

    @cached_property
    def dataset(self) -> "Dataset":
        from grip_core.data import Dataset

        samples, names = self.sample_table.index, [f"x{column + 1}" for column in range(self.scenario.p)]
        return Dataset.from_arrays(
            Survival(pd.Series(self.y.time, samples), self.y.event)
            if isinstance(self.y, Survival)
            else pd.Series(self.y, index=samples, name="y"),
            pd.DataFrame(self.features, index=samples, columns=names),
            name=f"Simulation: {scenario_title(self.scenario)}",
            sample_table=self.sample_table,
            truth=pd.Series(self.coefficients, index=names),
        )


def simulate(scenario: Scenario, seed: Seed = 0) -> SimulatedData:
    """Draw a data set.

    Parameters
    ----------
    scenario : Scenario
    seed : int or tuple of int
        Replication r of a study with seed s is `simulate(scenario, (s, r))`.

    Returns
    -------
    SimulatedData

    Examples
    --------
    >>> simulate(Scenario(outcome="survival", censoring=0.7), seed=1).y
    Survival(200 samples, 60 events)
    """
    return simulate_on(draw_features(scenario, stream(seed, "features")), scenario, seed)


def simulate_on(features: np.ndarray, scenario: Scenario, seed: Seed) -> SimulatedData:
    """As `simulate`, given the features that this seed gave a scenario with the same `design_key`."""
    group = tested_positions(scenario)
    coefficients, beta0 = draw_coefficients(scenario, group, stream(seed, "coefficients"))
    index = predictor(scenario, features, group, coefficients, beta0)
    noise = draw_noise(scenario, features[:, group[0]], stream(seed, "noise"))
    exposure = draw_exposure(scenario, stream(seed, "exposure"))
    y: Any
    if scenario.outcome == "survival":
        y = draw_survival(scenario, features, group, index, noise, stream(seed, "outcome"))
    elif scenario.outcome == "classes":
        y = draw_classes(scenario, features, group, coefficients, stream(seed, "outcome"))
    else:
        y = draw_outcome(scenario, index, noise, exposure, stream(seed, "outcome"))
    return SimulatedData(scenario, y, features, group, coefficients, beta0, exposure)


def stream(seed: Seed, part: str) -> np.random.Generator:
    parts = seed if isinstance(seed, tuple) else (seed,)
    if not parts or not all(isinstance(value, Integral) and value >= 0 for value in parts):
        raise InputError(f"The seed must be a whole number that isn't negative, not {seed!r}.")
    return np.random.default_rng(np.random.SeedSequence(parts[0], spawn_key=(_STREAMS.index(part), *parts[1:])))


def draw_features(scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    """Samples × features. Gaussian designs have unit variances; t entries keep their own, as in the paper."""
    if scenario.design == "factor":
        return _factor_design(scenario, rng)
    df = scenario.design_df if scenario.design == "heavy_tailed" else None
    entries = _entries(scenario, scenario.p, df, rng)
    if scenario.design == "toeplitz":
        return autoregress(entries.T.copy(), scenario.correlation).T
    if scenario.design in ("equicorrelated", "heavy_tailed"):
        return _equicorrelate(entries, scenario.correlation)
    return entries


def tested_positions(scenario: Scenario) -> np.ndarray:
    """The group, counted from 0. Interleaved, it starts as the paper's J = {4, 5, 7, 8, 10, 11}."""
    positions = np.arange(scenario.p)
    if scenario.placement == "first":
        return positions[: scenario.d]
    taken_last = (positions < 3) | (positions % 3 == 2)
    return np.sort(np.argsort(taken_last, kind="stable")[: scenario.d])


def cluster_labels(scenario: Scenario) -> np.ndarray:
    return np.arange(scenario.n) // scenario.cluster_size


def dependent_rows(
    scenario: Scenario, columns: int, df: float | None, autocorrelation: float, rng: np.random.Generator
) -> np.ndarray:
    """Independent columns of Gaussian or t values whose rows depend on each other as the scenario says."""

    def draw(rows: int) -> np.ndarray:
        return rng.standard_normal((rows, columns)) if df is None else rng.standard_t(df, (rows, columns))

    values = autoregress(draw(scenario.n), autocorrelation)
    if not scenario.is_clustered:
        return values
    labels, share = cluster_labels(scenario), scenario.cluster_correlation
    return np.sqrt(1 - share) * values + np.sqrt(share) * draw(labels[-1] + 1)[labels]


def autoregress(values: np.ndarray, correlation: float) -> np.ndarray:
    """Turn independent rows, in place, into a stationary AR(1) sequence of the same variance."""
    if correlation != 0:
        values[1:] *= np.sqrt(1 - correlation**2)
        for row in range(1, len(values)):
            values[row] += correlation * values[row - 1]
    return values


def _entries(scenario: Scenario, columns: int, df: float | None, rng: np.random.Generator) -> np.ndarray:
    return dependent_rows(scenario, columns, df, scenario.feature_autocorrelation, rng)


def _equicorrelate(entries: np.ndarray, correlation: float) -> np.ndarray:
    """Multiply by the symmetric Σ^½, so that the entries of Σ^-½·x are the given ones, as Model 3 asks."""
    across = np.sqrt(1 - correlation)
    along = np.sqrt(1 - correlation + entries.shape[1] * correlation)
    return across * entries + (along - across) * entries.mean(axis=1, keepdims=True)


def _factor_design(scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    """Hidden factors explain the share `correlation` of each feature's variance."""
    own = _entries(scenario, scenario.p, None, rng)
    factors = _entries(scenario, scenario.design_factors, None, rng)
    loadings = rng.standard_normal((scenario.design_factors, scenario.p))
    loadings /= np.linalg.norm(loadings, axis=0)
    return np.sqrt(1 - scenario.correlation) * own + np.sqrt(scenario.correlation) * (factors @ loadings)


def draw_coefficients(scenario: Scenario, group: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """All p true coefficients, and the d values β₀ that the null hypothesis gives the group."""
    coefficients = _signal(scenario, group, rng)
    departure = np.zeros(scenario.d)
    departure[: scenario.d if scenario.departure == "dense" else 1] = scenario.effect / np.sqrt(scenario.n)
    if scenario.null_value is None:
        return coefficients, coefficients[group] + departure
    coefficients[group] = scenario.null_value + departure
    return coefficients, np.full(scenario.d, scenario.null_value)


def predictor(
    scenario: Scenario, features: np.ndarray, group: np.ndarray, coefficients: np.ndarray, beta0: np.ndarray
) -> np.ndarray:
    """features @ coefficients, but for the terms that the scenario bends."""
    total = features @ coefficients
    if scenario.effect_shape == "quadratic":
        tested = features[:, group]
        total += (_CURVES[0](tested) - tested) @ (coefficients[group] - beta0)
    if scenario.signal_shape == "nonlinear":
        active = np.setdiff1d(np.flatnonzero(coefficients), group)
        for start, curve in enumerate(_CURVES):
            bent = active[start :: len(_CURVES)]
            total += (curve(features[:, bent]) - features[:, bent]) @ coefficients[bent]
    return total


def draw_noise(scenario: Scenario, first_tested: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    df = scenario.noise_df if scenario.noise == "t" else None
    noise = scenario.noise_sd * dependent_rows(scenario, 1, df, scenario.noise_autocorrelation, rng)[:, 0]
    if scenario.noise == "heteroskedastic":
        noise *= np.sqrt(0.25 + 0.75 * first_tested**2)
    return noise


def draw_exposure(scenario: Scenario, rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(1.0, 5.0, scenario.n)


def draw_outcome(
    scenario: Scenario, index: np.ndarray, noise: np.ndarray, exposure: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Classes and counts are quantiles of the Gaussian noise, so they inherit its dependence between rows."""
    if scenario.outcome == "logistic":
        from scipy.special import expit, ndtr

        return (ndtr(-noise) < expit(index)).astype(float)
    if scenario.outcome == "poisson":
        return _counts(index + np.log(exposure), noise)
    if scenario.outcome == "link":
        return index * np.exp(np.sin(index)) + noise
    if scenario.outcome == "selection":
        # ζᵀπ, with ζ ~ N(0, I) unobserved and ‖π‖₂ = 7, is exactly N(0, 7²).
        unobserved = _SELECTION_NORM * rng.standard_normal(scenario.n) + rng.chisquare(1, scenario.n) - 1
        return np.where(index + unobserved > 0, index + noise, 0.0)
    return index + noise


def _counts(log_mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr
    from scipy.stats import poisson

    if log_mean.max() > _MAX_LOG_COUNT:
        raise InputError("The simulated counts would run to hundreds of millions; lower the signal or the effect.")
    return poisson.ppf(ndtr(noise), np.exp(log_mean))


def _signal(scenario: Scenario, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The draws don't depend on the sparsity, so neighbouring cells of a study differ only in what they vary."""
    sizes, weights = rng.uniform(size=scenario.p), rng.standard_normal(scenario.p)
    positions = np.arange(scenario.p)
    others = np.setdiff1d(positions, group)

    def on(support: np.ndarray, values: np.ndarray) -> np.ndarray:
        direction = np.zeros(scenario.p)
        direction[support] = values[support]
        return _unit(direction)

    if scenario.signal == "paper":
        return scenario.strength * on(positions[positions % 3 != 2][: scenario.sparsity], sizes)
    sparse, dense = on(others[: scenario.sparsity], np.ones(scenario.p)), on(others, weights)
    if scenario.signal == "weak":
        return (sparse > 0) / np.sqrt(scenario.n)
    directions = {"sparse": sparse, "dense": dense, "sparse_plus_dense": _unit(sparse + dense)}
    return scenario.strength * directions[scenario.signal]


def _unit(vector: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(vector)
    return vector / length if length else vector


def draw_survival(
    scenario: Scenario,
    features: np.ndarray,
    group: np.ndarray,
    index: np.ndarray,
    noise: np.ndarray,
    rng: np.random.Generator,
) -> Survival:
    """Exponential times with log hazard `index`, censored at the rate that gives exactly the scenario's share.

    The times are quantiles of the Gaussian noise, so they inherit its dependence between rows.
    """
    from scipy.special import log_ndtr

    log_time = np.log(-log_ndtr(noise)) - index
    log_follow_up = np.log(rng.exponential(size=scenario.n))
    if scenario.censoring_dependence:
        others = np.setdiff1d(np.arange(scenario.p), group)
        log_follow_up -= scenario.censoring_dependence * features[:, others[np.argmin(np.abs(others - group[0]))]]
    overrun = np.append(np.sort(log_time - log_follow_up), np.inf)
    log_follow_up += overrun[scenario.n_events - 1 : scenario.n_events + 1].mean()
    seen = np.minimum(log_time, log_follow_up)
    # Only the order of the times reaches the test, so a huge effect may be squeezed into what a float holds.
    return Survival(np.exp(seen / max(np.abs(seen).max() / _MAX_LOG_TIME, 1)), log_time <= log_follow_up)


def draw_classes(
    scenario: Scenario, features: np.ndarray, group: np.ndarray, coefficients: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each class in turn takes the samples left that score highest on its own features, plus noise.

    The signal's features are dealt to the classes in turn, and so are the tested ones. The last class has the rest.
    """
    choosing = scenario.classes - 1
    owner = np.zeros(scenario.p, int)
    for dealt in (group, np.setdiff1d(np.flatnonzero(coefficients), group)):
        owner[dealt] = np.arange(len(dealt)) % choosing
    codes = np.full(scenario.n, choosing)
    for code, size in enumerate(scenario.class_sizes[:-1]):
        score = predictor(scenario, features, group, coefficients * (owner == code), np.zeros(scenario.d))
        score += draw_noise(scenario, features[:, group[0]], rng)
        left = np.flatnonzero(codes == choosing)
        codes[left[np.argsort(-score[left])[:size]]] = code
    return np.array(list(ascii_uppercase), dtype=object)[codes]
