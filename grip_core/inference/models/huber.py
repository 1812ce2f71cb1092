"""The robust test: Huber's ψ in program (8) and in the scores."""

from dataclasses import dataclass, replace

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.errors import FitError, InputError
from grip_core.experiment.arguments import positive_number
from grip_core.experiment.features import VANISHED, Features
from grip_core.inference import cautions
from grip_core.inference.fitting.fits import Fits
from grip_core.inference.models.linear import LinearScorer, fit_outcome
from grip_core.inference.models.reweighting import Rounds
from grip_core.inference.scores import Model, ScoreMatrix
from grip_core.options.tuning import Tuning

MEDIAN_TO_SD = 1.482602218505602  # for Gaussian noise
MOST_REFIT_STEPS = 1000
REFIT_SETTLED = 1e-6


@dataclass(frozen=True)
class Huber(Model):
    """The linear model for noise with outliers.

    Parameters
    ----------
    threshold : float
        Residuals are clipped at this many robust standard deviations.

    Examples
    --------
    >>> import numpy as np
    >>> from grip_core import grip_test
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(120, 40))
    >>> grip_test(features[:, 0] + rng.standard_cauchy(120), features, [0], model=Huber(), rng=0).reject
    True
    """

    threshold: float = 1.345

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", positive_number("Huber's threshold", self.threshold))

    def prepare(self, features: Features, group: Integers, tuning: Tuning) -> "HuberScorer":
        return HuberScorer(features, group, tuning, self.threshold)

    def check_outcome(self, y: Floats) -> None:
        if len(np.unique(y)) == 2:
            raise InputError("An outcome with two classes has no outliers to clip; use the linear or logistic model.")
        if np.median(np.abs(y - np.median(y))) == 0:
            raise InputError(
                "Over half of the outcomes are equal, so Huber's model would clip all the others; use the linear "
                "model, or the Poisson model for counts."
            )

    def describe(self) -> str:
        return f"a linear model with Huber's ψ, which clips residuals at {self.threshold:g} robust standard deviations"


@dataclass(frozen=True, eq=False)
class Clipping:
    """What a Huber test keeps under `ScoreMatrix.details["clipping"]`."""

    fitted: Floats  # in the outcome's units
    residuals: Floats  # before clipping
    limit: float

    @property
    def clipped(self) -> np.ndarray:
        return np.abs(self.residuals) > self.limit


class HuberScorer(LinearScorer):
    def __init__(self, features: Features, group: Integers, tuning: Tuning, threshold: float) -> None:
        super().__init__(features, group, tuning)
        self.threshold = threshold

    def scores(self, y: Floats, beta0: Floats) -> ScoreMatrix:
        target = self.under_null(y, beta0)
        fits, residuals = self._settle(target - np.median(target), _robust_sd(y - np.median(y)))
        dof = self.nuisance.dof - len(fits.coefficients[0][0])
        limit = self._limit(residuals, dof)
        if self.tuning.refit:
            span = np.column_stack([self.nuisance.basis, self.nuisance.columns.values[fits.coefficients[0][0]].T])
            # The refit shrinks the residuals, so the limit is measured again; to go on would drive it towards zero.
            residuals = _refit(span, residuals, limit)
            limit = self._limit(residuals, dof)
            residuals = _refit(span, residuals, limit)
        clipping = Clipping(y - residuals, residuals, limit)
        fits = replace(fits, residuals=np.clip(residuals, -limit, limit)[None])
        return replace(
            self.checked_scores(fits),
            notes=(f"{clipping.clipped.sum():,} of the {len(y):,} residuals were clipped, at ±{limit:.3g}.",),
            warnings=(cautions.low_threshold(),) if self.threshold < 1 else (),
            details={"clipping": clipping},
        )

    def _settle(self, target: Floats, spread: float) -> tuple[Fits, Floats]:
        """Solve the linear program for fit + ψ(G − fit), until the fit stops moving. Returns G − fit as well."""
        rounds, fit, dof = Rounds(replace(self.tuning, refit=False)), np.zeros(len(target)), self.nuisance.dof
        while True:
            limit = self._limit(target - fit, dof)
            # Stretching ψ leaves the settled fit alone, and lets a round move it by a noise scale at any threshold.
            clipped = fit + np.clip(target - fit, -limit, limit) / min(self.threshold, 1.0)
            fits = fit_outcome(self.nuisance, clipped, rounds.tuning, spread)
            move, dof = clipped - fits.residuals[0] - fit, self.nuisance.dof - len(fits.coefficients[0][0])
            if rounds.settled(float(np.linalg.norm(move) / np.linalg.norm(fits.residuals)), fits):
                return fits, target - fit - move
            fit += rounds.step * move

    def _limit(self, residuals: Floats, dof: int) -> float:
        scale = _robust_sd(residuals) * np.sqrt(len(residuals) / max(dof, 1))
        if scale <= VANISHED * np.quantile(np.abs(residuals), 0.75) or scale == 0:
            raise FitError("The fit is exact for half of the samples, so no noise scale is left; use the linear model.")
        return float(self.threshold * scale)


def _robust_sd(residuals: Floats) -> float:
    return MEDIAN_TO_SD * float(np.median(np.abs(residuals)))


def _refit(span: Floats, residuals: Floats, limit: float) -> Floats:
    """The residuals of Huber's M-estimate on the columns of `span`, by reweighted least squares."""
    for _ in range(MOST_REFIT_STEPS):
        root = np.maximum(np.abs(residuals) / limit, 1) ** -0.5
        move = span @ np.linalg.lstsq(span * root[:, None], root * residuals, rcond=None)[0]
        size, residuals = np.linalg.norm(np.clip(residuals, -limit, limit)), residuals - move
        if np.linalg.norm(np.clip(residuals, -limit, limit)) <= VANISHED * size:
            raise FitError("A few features reproduce the outcome exactly, so no noise is left to test.")
        if np.linalg.norm(move) <= REFIT_SETTLED * size:
            return residuals
    raise FitError("Huber's refit did not converge, so there is no p-value; raise the threshold.")
