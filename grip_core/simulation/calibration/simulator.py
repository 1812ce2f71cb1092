"""Simulated outcomes on a real matrix, for which the null hypothesis about a group is true."""

from typing import Any

import numpy as np

from grip_core.arrays import Floats
from grip_core.experiment.arguments import as_group, as_null_value
from grip_core.experiment.features import Features
from grip_core.inference import Bootstrap
from grip_core.options import one_of
from grip_core.simulation.calibration.families import Family, Measurements, SeveralClasses
from grip_core.simulation.generate import autoregress

SIGNALS = {  # What drives the outcome. Seeds depend on this order: add to its end only.
    "none": "no feature at all",
    "sparse": "three features outside the group, picked at random",
    "dense": "every feature outside the group, each a little",
    "neighbours": "the five features outside the group that most resemble one of its members",
    "neighbours_20": "the twenty that most resemble one of its members",
    "neighbours_100": "the hundred that most resemble one of its members",
}
SPARSE_FEATURES = 3
NEIGHBOURS = {"neighbours": 5, "neighbours_20": 20, "neighbours_100": 100}
DEPENDENCE = 0.5  # the noise's correlation inside a cluster, or from one sample to the next


class OutcomeSimulator:
    """Draws y = Zβ₀ + signal + N(0, 1), where the signal comes from outside the group and has standard deviation 2.

    Parameters
    ----------
    features, group, beta0, covariates
        As for `grip_test`.
    family : Family
        Makes another kind of outcome from the same parts, such as classes or censored times.
    offset : float or array
        Added to Zβ₀.
    bootstrap : Bootstrap
        Where it has clusters or blocks, the noise is correlated in the way that they allow for.

    Examples
    --------
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> OutcomeSimulator(features, [0, 1]).null_outcome("neighbours_20", rng=0).shape
    (40,)
    """

    def __init__(
        self,
        features: Any,
        group: Any,
        *,
        beta0: Any = 0.0,
        covariates: Any = None,
        family: Family = Measurements(),
        offset: Floats | float = 0.0,
        bootstrap: Bootstrap = Bootstrap(),
    ) -> None:
        checked = features if isinstance(features, Features) else Features(features, covariates)
        positions = as_group(group, checked.names)
        checked.require_testable(positions)
        self.family = family
        self._columns, self._group, self._others = checked.columns, positions, checked.others(positions)
        self._values = checked.values[:, positions]
        beta0 = as_null_value(beta0, checked.names[positions])
        self._under_null = offset + self._values[:, beta0 != 0] @ beta0[beta0 != 0]
        self._clusters = None if bootstrap.clusters is None else bootstrap.units(checked.samples)
        self._time_order = None if bootstrap.big_block is None else bootstrap.time_order(checked.samples)

    @property
    def signals(self) -> tuple[str, ...]:
        """With no feature outside the group, the null hypothesis leaves no room for a signal."""
        return tuple(SIGNALS) if len(self._others) else ("none",)

    @property
    def feature_sd(self) -> float:
        """The median standard deviation of the group's features, in the matrix's units."""
        return float(np.median(self._values.std(axis=0)))

    def null_outcome(self, signal: str, rng: Any = None) -> Any:
        """One outcome driven by `signal`, one of `signals`. Each draw picks its features and weights afresh."""
        generator = np.random.default_rng(rng)
        predictor = self._under_null + self._signal(one_of("The signal", signal, self.signals), generator)
        return self.family.outcome(predictor, self._noise(generator))

    def outcome_along(self, directions: Floats, rng: Any = None) -> Any:
        """One outcome driven by a random mixture of the columns of `directions`, such as the matrix's factors."""
        generator = np.random.default_rng(rng)
        signal = self._scaled(directions @ generator.standard_normal(directions.shape[1]))
        return self.family.outcome(self._under_null + signal, self._noise(generator))

    def outcome_with_effect(self, strength: float, rng: Any = None, *, spread: bool = False) -> tuple[Any, float]:
        """An outcome driven by one random member of the group alone, and that effect's size as `family` reports it.

        `strength` is the member's coefficient per standard deviation, in units of the noise. With `spread`, the sum of
        all the members, standardised and with random signs, takes that member's place.
        """
        generator, family = np.random.default_rng(rng), self.family
        feature = self._score(generator) if spread else self._values[:, generator.choice(len(self._group))]
        feature, coefficient = (feature - feature.mean()) / feature.std(), strength * family.unit
        draw = family.marked_outcome if isinstance(family, SeveralClasses) else family.outcome
        y: Any = draw(self._under_null + coefficient * feature, self._noise(generator))
        return y, family.effect_size(coefficient, feature, y)

    def _score(self, generator: np.random.Generator) -> Floats:
        members = self._values / self._values.std(axis=0)
        total = members @ generator.choice([-1.0, 1.0], len(self._group))
        return total if total.std() > 1e-6 else members[:, 0]  # copies of one feature can cancel

    def _signal(self, signal: str, generator: np.random.Generator) -> Floats:
        weights, others = np.zeros(len(self._columns)), self._others
        if signal == "sparse":
            weights[generator.choice(others, min(SPARSE_FEATURES, len(others)), replace=False)] = 1
        elif signal == "dense":
            weights[others] = generator.standard_normal(len(others))
        elif signal in NEIGHBOURS:
            correlations = (self._columns @ self._columns[generator.choice(self._group)])[others]
            nearest = np.argsort(-np.abs(correlations), kind="stable")[: NEIGHBOURS[signal]]
            weights[others[nearest]] = np.sign(correlations[nearest])
        return self._scaled(weights @ self._columns)

    def _scaled(self, total: Floats) -> Floats:
        return total * (self.family.signal_sd / total.std()) if total.any() else total

    def _noise(self, generator: np.random.Generator) -> Floats:
        noise = generator.standard_normal(len(self._under_null))
        if self._clusters is not None:
            shared = generator.standard_normal(self._clusters.max() + 1)[self._clusters]
            return np.sqrt(1 - DEPENDENCE) * noise + np.sqrt(DEPENDENCE) * shared
        if self._time_order is not None:
            noise[self._time_order] = autoregress(noise.copy(), DEPENDENCE)
        return noise
