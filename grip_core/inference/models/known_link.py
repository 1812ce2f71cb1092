"""The paper's section 3.2: the outcome's mean is a known function f of the index Zβ + Xγ."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_vector
from grip_core.experiment.features import Features
from grip_core.inference.models.families import LINKS, BinomialFamily, Curve, CurveFamily, PoissonFamily, evaluate
from grip_core.inference.models.reweighting import IndexScorer
from grip_core.inference.scores import Model
from grip_core.options.tuning import Tuning

REWEIGHTED = "fitted by iterative reweighting"


@dataclass(frozen=True)
class Logistic(Model):
    """Two classes, with log odds Zβ + Xγ for the class with the larger value, or the later name.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_test
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(120, 40))
    >>> grip_test(2 * features[:, 0] > rng.logistic(size=120), features, [0], model=Logistic(), rng=0).reject
    True
    """

    def prepare(self, features: Features, group: Integers, tuning: Tuning) -> IndexScorer:
        return IndexScorer(features, group, tuning, BinomialFamily())

    def check_outcome(self, y: Floats, instead: str = "") -> None:
        if (count := len(np.unique(y))) != 2:
            counts = ", or the Poisson model if they are counts" if _are_counts(y) else ""
            classes = "; to compare classes, choose two of them" if count <= 10 else ""
            raise InputError(
                f"The logistic (binomial) model needs two classes, but the outcome has {count:,} different values: use "
                f"{instead or f'the linear model{counts}{classes}'}."
            )

    def index_scale(self, y: Floats) -> float:
        return 1.0

    def describe(self) -> str:
        return f"a logistic model, {REWEIGHTED}"


@dataclass(frozen=True, eq=False)
class Poisson(Model):
    """Counts with mean exposure·exp(Zβ + Xγ). They may vary more than Poisson counts do.

    Parameters
    ----------
    exposure : array or Series, optional
        One positive number for each sample, such as a time at risk or a library size; not its logarithm.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_test
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(120, 40))
    >>> grip_test(rng.poisson(np.exp(1 + features[:, 0] / 2)), features, [0], model=Poisson(), rng=0).reject
    True
    """

    exposure: Any = None

    def __post_init__(self) -> None:
        if self.exposure is None:
            return
        try:
            values = np.asarray(self.exposure, dtype=float)
        except (TypeError, ValueError):
            raise InputError("The exposure must be numbers, one for each sample.") from None
        if values.ndim != 1:
            raise InputError(f"The exposure must be one number for each sample, but its shape is {values.shape}.")
        if (bad := values[~(np.isfinite(values) & (values > 0))]).size:
            raise InputError(f"Each exposure must be a number above 0 (not its logarithm), but one is {bad[0]:g}.")
        own = deepcopy(self.exposure)
        if isinstance(own, pd.Series):
            own.index = own.index.copy(deep=True)  # a Series' copy shares its index
        object.__setattr__(self, "exposure", own)

    def exposures(self, samples: pd.Index) -> Floats:
        if self.exposure is None:
            return np.ones(len(samples))
        values = self.exposure.astype(float) if isinstance(self.exposure, pd.Series) else np.array(self.exposure, float)
        return as_vector("The exposure", values, samples)

    def prepare(self, features: Features, group: Integers, tuning: Tuning) -> IndexScorer:
        return IndexScorer(features, group, tuning, PoissonFamily(), self.exposures(features.samples))

    def check_outcome(self, y: Floats, instead: str = "") -> None:
        if not _are_counts(y):
            example = y.min() if y.min() < 0 else y[y != np.round(y)][0]
            other = instead or "the linear model, or Huber's if it has outliers"
            raise InputError(
                f"The Poisson model needs counts (0, 1, 2, …), but the outcome holds {example:g}: use {other}."
            )
        if self.exposure is not None and len(self.exposure) != len(y):
            raise InputError(f"The exposure has {len(self.exposure):,} samples, but the outcome has {len(y):,}.")

    def index_scale(self, y: Floats) -> float:
        return 0.5

    def describe(self) -> str:
        offset = "" if self.exposure is None else " with the log exposure as an offset"
        return f"a Poisson log-linear model{offset}, {REWEIGHTED}"


@dataclass(frozen=True)
class Link(Model):
    """y = f(intercept + Zβ + Xγ) + noise.

    Parameters
    ----------
    f, derivative : callable
        Each takes an array and returns one.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_test
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(120, 40))
    >>> y = np.sinh(features[:, 0]) + rng.normal(size=120)
    >>> grip_test(y, features, [0], model=Link(np.sinh, np.cosh), rng=0).reject
    True
    """

    f: Curve
    derivative: Curve

    def __post_init__(self) -> None:
        if not callable(self.f) or not callable(self.derivative):
            raise InputError("A link needs two functions: f, and its derivative.")

    def prepare(self, features: Features, group: Integers, tuning: Tuning) -> IndexScorer:
        return IndexScorer(features, group, tuning, CurveFamily(self.f, self.derivative))

    def check_outcome(self, y: Floats) -> None:
        CurveFamily(self.f, self.derivative).start(y, np.zeros(len(y)))
        low, high = self._named_range()
        if not low < y.mean() < high:
            raise InputError(
                f"This link gives values from {low:g} to {high:g}, but the outcome's mean is {y.mean():.3g}: use "
                "another link, or the linear model."
            )

    def index_scale(self, y: Floats) -> float | None:
        points = CurveFamily(self.f, self.derivative).start(y, np.zeros(len(y))) + np.array([0.0, 0.5, 3.0, -20.0])
        return None if np.ptp(evaluate("derivative", self.derivative, points)) == 0 else 0.5

    def describe(self) -> str:
        title = next((link.title for link in LINKS.values() if link.f is self.f), None)
        return f"a nonlinear model with {f'the link f(u) = {title}' if title else 'a known link'}, {REWEIGHTED}"

    def _named_range(self) -> tuple[float, float]:
        return next((link.values for link in LINKS.values() if link.f is self.f), (-np.inf, np.inf))


def _are_counts(y: Floats) -> bool:
    return bool(y.min() >= 0 and (y == np.round(y)).all())
