"""The check for many shared drivers: outside features that each push both the outcome and a tested feature a little.

Neither sparse fit finds them, and the test then rejects a true null. But the outcome then follows what X *predicts*
of the tested feature z, and not only z.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.experiment.spectrum import Spectrum
from grip_core.inference import cautions
from grip_core.inference.fitting.fits import DEPENDENT, Fits
from grip_core.inference.fitting.nuisance import Nuisance

FLAG_FROM = 1.0  # the t-statistic of the prediction
NAMED_FEATURES = 5
# Odds (1 − h)/h for the share h of z that X predicts, from 0.1 to 0.97.
_ODDS = np.geomspace(0.9 / 0.1, 0.03 / 0.97, 20)


@dataclass(frozen=True)
class DriverCheck:
    feature: Any  # the leading tested feature
    statistic: float
    outside: tuple[Any, ...] = ()  # the features most involved, if it is flagged

    @property
    def flagged(self) -> bool:
        return self.statistic > FLAG_FROM

    @property
    def warning(self) -> str:
        return cautions.shared_drivers(self.feature, self.outside)


def ridge_prediction(z: Floats, spectrum: Spectrum, strengths: Floats, dof: int) -> Floats:
    """ẑ = hK(hK + (1 − h)I)⁻¹z, at the likeliest h. `strengths` are K's eigenvalues for the factors, which z lacks."""
    mean_eigenvalue = (spectrum.trace - strengths.sum()) / dof
    if mean_eigenvalue <= 1e-9:
        return np.zeros_like(z)
    shifts = mean_eigenvalue * _ODDS
    determinants, forms = spectrum.likelihood_terms(z, shifts)
    deviance = determinants - np.log1p(strengths / shifts[:, None]).sum(axis=1) + dof * np.log(forms)
    return z - spectrum.ridge_residual(z, shifts[np.argmin(deviance)])


def _after_single_refit(nuisance: Nuisance, outcome: Fits, row: int, vectors: list[Floats]) -> tuple[Floats, int]:
    """The residuals of the outcome and of `vectors` on the outcome's own support, and their degrees of freedom.

    The averaged refit takes in enough drivers to hide the rest.
    """
    used, coefficients = outcome.coefficients[row]
    columns = nuisance.columns.values[used]
    averaged = outcome.hats and len(outcome.hats[row].supports) > 1
    support = columns[outcome.hats[row].supports[0]] if averaged else columns
    rows = np.stack([outcome.residuals[row] + coefficients @ columns, *vectors])
    fitted, _, rank, _ = np.linalg.lstsq(support.T, rows.T, rcond=DEPENDENT)
    return rows - fitted.T @ support, nuisance.dof - int(rank)


def check_drivers(
    nuisance: Nuisance,
    name: Any,
    z: Floats,
    predicted: Floats,
    outcome: Fits,
    row: int,
    sign: float,
    excluded: Integers | None = None,
) -> DriverCheck:
    """For the feature z, whose T_j has this `sign` against this `row` of the outcome."""
    (residual, own, shared), dof = _after_single_refit(nuisance, outcome, row, [z, predicted])
    residual = sign * residual
    if own @ own <= 1e-12 * (z @ z):
        return DriverCheck(name, 0.0)
    shared, rest = (vector - own * (own @ vector) / (own @ own) for vector in (shared, residual))
    if shared @ shared <= 1e-12 * (z @ z):
        return DriverCheck(name, 0.0)
    correlation = shared @ rest / max(np.sqrt((shared @ shared) * (rest @ rest)), np.finfo(float).tiny)
    statistic = float(correlation * np.sqrt(max(dof - 2, 1) / max(1 - correlation**2, 1e-12)))
    if statistic <= FLAG_FROM:
        return DriverCheck(name, statistic)
    # A feature's ridge coefficient is in proportion to its product with z − ẑ, so these terms sum to ẑᵀε̂.
    shares = (nuisance.columns.values @ (z - predicted)) * (nuisance.columns.values @ residual)
    if excluded is not None:
        shares[excluded] = 0.0
    most = [place for place in np.argsort(-shares, kind="stable")[:NAMED_FEATURES] if shares[place] > 0]
    return DriverCheck(name, statistic, tuple(nuisance.feature_names[nuisance.positions[most]]))
