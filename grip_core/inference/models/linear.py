"""The linear model of the paper's section 2."""

from dataclasses import dataclass, replace

import numpy as np

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.errors import FitError, InputError
from grip_core.experiment.features import VANISHED, Features, Scaling, project_out
from grip_core.inference.cautions import outcome_reproduced
from grip_core.inference.drivers import check_drivers, ridge_prediction
from grip_core.inference.fitting.fits import Fits, Hat, Restrictions
from grip_core.inference.fitting.nuisance import Nuisance, nuisance_for_group
from grip_core.inference.fitting.residuals import fit_targets
from grip_core.inference.scores import Model, ScoreMatrix, product_scores
from grip_core.options.tuning import Tuning
from grip_core.wording import listing


@dataclass(frozen=True)
class Linear(Model):
    """y = Zβ + Xγ + noise: the default model.

    With β₀ = 0 it also serves classes, survival times, and any unknown link between y and X.

    Examples
    --------
    >>> Linear().describe()
    'a linear model'
    """

    def prepare(self, features: Features, group: Integers, tuning: Tuning) -> "LinearScorer":
        return LinearScorer(features, group, tuning)


class LinearScorer:
    """Holds the nuisance X and each tested feature's residual û_j, neither of which depends on the outcome."""

    def __init__(self, features: Features, group: Integers, tuning: Tuning) -> None:
        self.tuning, self.names, self.samples = tuning, features.names[group], features.samples
        # With no other features the residuals are the group's own columns, which spares a copy of the whole matrix.
        self._values = features.values[:, group] if len(features.others(group)) else features.scaling(group)
        self.nuisance = nuisance_for_group(features, group, tuning, with_spectrum=True)
        self.tested = fit_tested(self.nuisance, features.columns[group], tuning, self.names)
        self._unfitted = features.columns[group if self.nuisance.columns.count else group[:0]]  # for the drivers' check
        self._predictions: dict[int, tuple[Floats, Floats]] = {}

    def group_values(self) -> Floats:
        return self._values.restore(self.tested.residuals) if isinstance(self._values, Scaling) else self._values

    def under_null(self, y: Floats, beta0: Floats) -> Floats:
        """G = y − Zβ₀."""
        moved = np.flatnonzero(beta0)
        return y - self.group_values()[:, moved] @ beta0[moved] if len(moved) else y

    def scores(self, y: Floats, beta0: Floats) -> ScoreMatrix:
        """`y` may have a row for each class."""
        outcome = fit_outcome(self.nuisance, self.under_null(y, beta0), self.tuning, spread=float(y.std()))
        return replace(self.checked_scores(outcome), permutable=True)

    def checked_scores(self, outcome: Fits) -> ScoreMatrix:
        """With the check for shared drivers."""
        nuisance = self.nuisance
        scores = product_scores(outcome, self.tested, nuisance, self.tuning, self.names, self.samples)
        if nuisance.spectrum is None or nuisance.columns.count == 0:
            return scores
        sums = scores.values.sum(axis=0)
        column = int(np.abs(sums).argmax())
        row, leading = divmod(column, len(self.names))
        if leading not in self._predictions:
            z = nuisance.project(self._unfitted[leading])
            self._predictions[leading] = z, ridge_prediction(z, nuisance.spectrum, nuisance.strengths, nuisance.dof)
        found = check_drivers(
            nuisance, self.names[leading], *self._predictions[leading], outcome, row, np.sign(sums[column])
        )
        return replace(scores, drivers=found)


def fit_tested(nuisance: Nuisance, columns: Floats, tuning: Tuning, names: object) -> Fits:
    """Program (9) for each row of `columns`, which have unit variance and are overwritten."""
    explained = project_out(columns, nuisance.basis) <= VANISHED
    if not explained.any():
        fits = fit_targets(nuisance, columns, tuning, "theta", names)
        explained = root_mean_square(fits.residuals) <= VANISHED
    if explained.any():
        raise InputError(
            f"The features outside the group reproduce {listing(np.asarray(names)[explained])} exactly, "
            "so there is nothing left to test."
        )
    return fits


def outcome_targets(nuisance: Nuisance, outcome: Floats, spread: float) -> Floats:
    """A row for each of the outcome's. One that vanishes beside `spread`, the outcome's own size, is an error."""
    targets = nuisance.project(np.atleast_2d(outcome - outcome.mean(axis=-1, keepdims=True)))
    if root_mean_square(targets).min() <= VANISHED * spread:
        what = "the outcome" if len(targets) == 1 else "one of the outcome's classes"
        raise InputError(f"The covariates, the factors or beta0 reproduce {what} exactly, so no noise is left to test.")
    return targets


def fit_outcome(
    nuisance: Nuisance, outcome: Floats, tuning: Tuning, spread: float, restrictions: Restrictions | None = None
) -> Fits:
    """Program (8) and the refit, for an outcome or for each of its rows."""
    targets = outcome_targets(nuisance, outcome, spread)
    fits = fit_targets(nuisance, targets, tuning, "gamma", restrictions=restrictions, refit=bool(tuning.refit))
    for row in np.flatnonzero(root_mean_square(fits.residuals) <= VANISHED * root_mean_square(targets)).tolist():
        used = nuisance.feature_names[nuisance.positions[fits.coefficients[row][0]]]
        raise FitError(outcome_reproduced(tuple(used), "eta_gamma"))
    return fits if fits.hats else replace(fits, hats=[Hat(nuisance.basis)] * len(targets))
