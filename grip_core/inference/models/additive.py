"""The paper's section 3.3: each feature acts through a smooth curve of its own.

Programs (15)/(16) expand every feature in its basis, and test the group's curves given the others'.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.errors import InputError
from grip_core.experiment.arguments import positive_number, whole_number
from grip_core.experiment.features import Features, standardise
from grip_core.inference import cautions
from grip_core.inference.fitting.fits import Fits
from grip_core.inference.fitting.nuisance import nuisance_for_group
from grip_core.inference.models.families import BinomialFamily, Curve, Family, PoissonFamily, evaluate
from grip_core.inference.models.known_link import Logistic, Poisson
from grip_core.inference.models.linear import Linear, fit_outcome, fit_tested
from grip_core.inference.models.reweighting import IndexModel
from grip_core.inference.models.splines import SmoothedFits, Smoothness, SplineBasis, spline_basis
from grip_core.inference.scores import Model, ScoreMatrix, Terms, product_scores
from grip_core.options import options_of
from grip_core.options.settings import ModelOptions
from grip_core.options.tuning import Tuning
from grip_core.wording import listing

LARGEST_BASIS = 12

# A scan expands its matrix once, not once for each set.
_expansions: WeakKeyDictionary[Features, tuple[int, SplineBasis, Features]] = WeakKeyDictionary()
_expanding = threading.Lock()


@dataclass(frozen=True, eq=False)
class Additive(Model):
    """The outcome's mean, log odds or log mean is Σ_j f_j(feature j). Tests f_j = f₀_j for each feature of the group.

    Parameters
    ----------
    family : {"gaussian", "binomial", "poisson"}
        Whether the curves add up to the mean, the log odds or the log mean.
    basis_size : int
        The curves for each feature, its straight line included.
    f0 : callable, dict or sequence, optional
        A function of a tested feature's values, a dictionary of them by feature, or the coefficients of z, z², ….
        None tests that the features have no effect. `beta0` adds a straight line to it.
    statistic : {"basis", "direction"}
        Look for a departure along each curve; or, as the paper does, only along f₀ itself.
    smoothness : float, optional
        The bound δ on the roughness of each fit to the other features.
    exposure : array or Series, optional
        For the Poisson family, as in `Poisson`.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_test
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(120, 40))
    >>> grip_test(features[:, 0] ** 2 + rng.normal(size=120), features, [0], model=Additive(), rng=0).reject
    True
    """

    family: str = "gaussian"
    basis_size: int = 4
    f0: Any = None
    statistic: str = "basis"
    smoothness: float | None = None
    exposure: Any = None

    def __post_init__(self) -> None:
        for name in ("family", "statistic"):
            if getattr(self, name) not in (choices := tuple(options_of(ModelOptions)[name].choices)):
                raise InputError(f"The {name} must be one of {listing(choices)}, not {getattr(self, name)!r}.")
        object.__setattr__(self, "basis_size", whole_number("The basis size", self.basis_size, 1, LARGEST_BASIS))
        if self.smoothness is not None:
            object.__setattr__(self, "smoothness", positive_number("The smoothness bound", self.smoothness))
        if self.exposure is not None and self.family != "poisson":
            raise InputError("An exposure needs the family 'poisson'.")
        object.__setattr__(self, "exposure", Poisson(self.exposure).exposure)
        by_name = isinstance(self.f0, Mapping)
        f0 = {name: _checked_copy(curve) for name, curve in self.f0.items()} if by_name else _checked_copy(self.f0)
        object.__setattr__(self, "f0", f0)

    def prepare(self, features: Features, group: Integers, tuning: Tuning) -> "AdditiveScorer":
        return AdditiveScorer(
            features,
            group,
            tuning,
            family={"binomial": BinomialFamily(), "poisson": PoissonFamily()}.get(self.family),
            basis_size=self.basis_size,
            null_curves=self._null_curves(features, group),
            along_null=self.statistic == "direction",
            smoothness=self.smoothness,
            exposure=Poisson(self.exposure).exposures(features.samples),
        )

    def check_outcome(self, y: Floats) -> None:
        if self.family != "gaussian":
            straight = Logistic() if self.family == "binomial" else Poisson(self.exposure)
            straight.check_outcome(y, instead="the additive model's family 'gaussian'")

    def index_scale(self, y: Floats) -> float | None:
        return {"gaussian": Linear, "binomial": Logistic, "poisson": Poisson}[self.family]().index_scale(y)

    def describe(self) -> str:
        kind = {"gaussian": "a Gaussian", "binomial": "a logistic", "poisson": "a Poisson"}[self.family]
        parts = [f"{kind} additive model with up to {self.basis_size} natural cubic spline terms for each feature"]
        if self.exposure is not None:
            parts.append("the log exposure as an offset")
        if self.f0 is not None:
            parts.append(f"{_describe_curve(self.f0)} as an offset")
        if self.smoothness is not None:
            parts.append(f"the smoothness bound δ = {self.smoothness:g}")
        along = "one score along its null curve" if self.statistic == "direction" else "the largest over its terms"
        return f"{', '.join(parts)}, where a feature's statistic is {along}"

    def _null_curves(self, features: Features, group: Integers) -> list[Curve | None]:
        if not isinstance(self.f0, Mapping):
            return [_as_curve(self.f0)] * len(group)
        if unknown := [name for name in self.f0 if name not in features.names]:
            raise InputError(f"f0 names {listing(unknown)}, but no feature has that name.")
        return [_as_curve(self.f0.get(name)) for name in features.names[group]]


def _checked_copy(f0: Any) -> Any:
    _as_curve(f0)
    return f0 if callable(f0) else deepcopy(f0)


def _as_curve(f0: Any) -> Curve | None:
    if f0 is None or callable(f0):
        return f0
    try:
        coefficients = np.atleast_1d(np.asarray(f0, dtype=float))
    except (TypeError, ValueError):
        coefficients = np.array([np.nan])
    if coefficients.ndim != 1 or not np.isfinite(coefficients).all():
        raise InputError(f"f0 must be a function, or the coefficients of z, z², …, not {f0!r}.")
    return np.polynomial.Polynomial([0.0, *coefficients])


def _describe_curve(f0: Any) -> str:
    if callable(f0) or isinstance(f0, Mapping):
        return "the given null curves"
    terms = ""
    for power, value in enumerate(np.atleast_1d(np.asarray(f0, dtype=float)), start=1):
        if value:
            size = f" {'+' if value > 0 else '−'} {abs(value):g}" if terms else f"{value:g}"
            terms += f"{size}·z{'' if power == 1 else f'^{power}'}"
    return f"the null curve f₀(z) = {terms or 0}"


def _expand(features: Features, size: int) -> tuple[SplineBasis, Features]:
    with _expanding:
        if _expansions.get(features, (0,))[0] != size:
            basis = spline_basis(np.where(features.constant, 0.0, features.values), size)
            expanded = Features(basis.curves.T, features.forced[:, 1:] if features.forced.shape[1] > 1 else None)
            labels = zip(features.names[basis.owners], basis.orders, strict=True)
            expanded.names = pd.Index([f"{name} ({_term_name(order)})" for name, order in labels])
            expanded.samples = features.samples
            _expansions[features] = size, basis, expanded
        return _expansions[features][1:]


def _term_name(order: int) -> str:
    return "line" if order == 1 else f"curve {order}"


@dataclass(frozen=True, eq=False)
class Curves:
    """What an additive test keeps under `ScoreMatrix.details["curves"]`. All is on the scale of the model's index."""

    term_statistics: pd.Series  # T for each term, of which a feature's statistic is the largest
    names: pd.Index
    samples: pd.Index
    values: Floats  # samples × tested features
    null_effects: Floats  # f₀_j at those values, centred
    residual: Floats  # weighted
    root_weights: Floats
    basis_size: int

    def partial_residuals(self, feature: Any) -> pd.DataFrame:
        """By sample: the feature's value, the null curve, the residual added to it, and a spline through those."""
        if feature not in self.names:
            raise InputError(f"'{feature}' is not among the tested features.")
        place, root = self.names.get_loc(feature), self.root_weights
        values, null_curve = self.values[:, place], self.null_effects[:, place]
        span = np.column_stack([np.ones(len(values)), spline_basis(values[:, None], self.basis_size).curves.T])
        departure = span @ np.linalg.lstsq(span * root[:, None], self.residual, rcond=None)[0]
        columns = {"value": values, "null_curve": null_curve, "partial_residual": null_curve + self.residual / root}
        return pd.DataFrame(columns | {"smooth": null_curve + departure}, index=self.samples).sort_values("value")


class AdditiveScorer:
    def __init__(
        self,
        features: Features,
        group: Integers,
        tuning: Tuning,
        *,
        family: Family | None,
        basis_size: int,
        null_curves: Sequence[Curve | None],
        along_null: bool,
        smoothness: float | None,
        exposure: Floats,
    ) -> None:
        self._features, self._values, self._names = features, features.values[:, group], features.names[group]
        self._tuning, self._family, self._size, self._exposure = tuning, family, basis_size, exposure
        self._null_curves, self._along_null = null_curves, along_null
        self._basis, self._expanded = _expand(features, basis_size)
        owners, usable = self._basis.owners, np.flatnonzero(self._expanded.usable)
        starts, stops = (np.searchsorted(owners[usable], group, side) for side in ("left", "right"))
        self._columns = np.concatenate([usable[start:stop] for start, stop in zip(starts, stops, strict=True)])
        self._counts = stops - starts
        nuisance = nuisance_for_group(self._expanded, self._columns, tuning)
        self._nuisance, self._smoothness = nuisance, None
        if smoothness is not None:
            sizes = np.einsum("ji,ji->j", nuisance.columns.values, self._basis.curves[nuisance.positions]) / len(
                exposure
            )
            costs = np.sqrt(self._basis.roughness[nuisance.positions]) / sizes
            self._smoothness = Smoothness(smoothness, costs, owners[nuisance.positions])

    def group_values(self) -> Floats:
        return self._values

    def scores(self, y: Floats, beta0: Floats) -> ScoreMatrix:
        values = self._values
        effects = self._null_effects(values, beta0)
        if self._along_null:
            tested, terms = self._directions(effects), Terms(self._names, np.arange(len(beta0))[:, None])
        else:
            tested, terms = self._expanded.columns[self._columns], self._terms
        if self._family is None:
            scores = self._gaussian_scores(y, effects.sum(axis=1), tested, terms.names)
        else:
            model = IndexModel(self._nuisance, self._family, self._tuning, self._features.samples, self._smoothness)
            scores = model.scores(y, tested, terms.names, effects.sum(axis=1), self._exposure)
        statistics = pd.Series(scores.shrinkage * np.sqrt(len(y)) * scores.values.mean(axis=0), index=terms.names)
        root = scores.details.get("root_weights", np.ones(len(y)))
        curves = Curves(
            statistics, self._names, scores.samples, values, effects, scores.outcome_residual, root, self._size
        )
        return replace(
            scores,
            names=self._names,
            terms=terms,
            n_features=self._features.count,
            hypothesis="value" if effects.any() else "group",
            notes=tuple(self._notes()),
            warnings=(*scores.warnings, *_smoothness_warnings(scores.fits)),
            details=scores.details | {"curves": curves},
        )

    @cached_property
    def _terms(self) -> Terms:
        places = np.arange(self._counts.max())
        members = (np.cumsum(self._counts) - self._counts)[:, None] + places * (places < self._counts[:, None])
        return Terms(self._expanded.names[self._columns], members)

    @cached_property
    def _basis_fits(self) -> Fits:
        """With a Gaussian outcome these û don't depend on it."""
        return self._fit_tested(self._expanded.columns[self._columns], self._terms.names)

    def _fit_tested(self, tested: Floats, names: pd.Index) -> Fits:
        fits = fit_tested(self._nuisance, tested, self._tuning, names)
        return fits if self._smoothness is None else self._smoothness.impose(self._nuisance, tested, fits)

    def _gaussian_scores(self, y: Floats, null_effect: Floats, tested: Floats, names: pd.Index) -> ScoreMatrix:
        nuisance, target = self._nuisance, y - null_effect
        outcome = fit_outcome(nuisance, target, self._tuning, spread=float(y.std()))
        if self._smoothness is not None:
            outcome = self._smoothness.impose(nuisance, nuisance.project((target - target.mean())[None]), outcome)
        fits = self._fit_tested(tested, names) if self._along_null else self._basis_fits
        return product_scores(outcome, fits, nuisance, self._tuning, names, self._features.samples)

    def _null_effects(self, values: Floats, beta0: Floats) -> Floats:
        effects = values * beta0
        for place, curve in enumerate(self._null_curves):
            if curve is not None:
                effects[:, place] += evaluate("null curve f0", curve, values[:, place])
        if (bad := ~np.isfinite(effects).all(axis=0)).any():
            raise InputError(f"The null curve f0 is not finite at some values of {listing(self._names[bad])}.")
        return np.where(np.ptp(effects, axis=0) > 0, effects - effects.mean(axis=0), 0.0)

    def _directions(self, effects: Floats) -> Floats:
        spreads = effects.std(axis=0)
        directions = np.ascontiguousarray((effects / np.where(spreads > 0, spreads, np.inf)).T)
        if not (kept := standardise(directions, self._features.forced)).all():
            raise InputError(
                f"The statistic 'direction' follows the null curve, which is flat for {listing(self._names[~kept])}; "
                "give f0 or beta0, or use the statistic 'basis'."
            )
        return directions

    def _notes(self) -> Iterator[str]:
        if not self._along_null and (short := self._counts < self._size).any():
            yield f"With few distinct values, {listing(self._names[short])} got fewer than {self._size} basis terms."


def _smoothness_warnings(fits: Sequence[Fits]) -> Iterator[str]:
    if binding := sum(fit.binding for fit in fits if isinstance(fit, SmoothedFits)):
        yield cautions.smoothness_binds(binding)
