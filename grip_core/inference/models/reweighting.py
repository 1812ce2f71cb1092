"""Programs (13)/(14): linearise the model, solve the linear program on rows scaled by √w, and repeat.

This makes the scores of the logistic, Poisson and known-link models, whose û_j depend on the outcome through w.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.errors import FitError
from grip_core.experiment.features import FEWEST_DEGREES_OF_FREEDOM, VANISHED, Features, project_out
from grip_core.inference import cautions
from grip_core.inference.fitting.fits import RECORD, Fits
from grip_core.inference.fitting.nuisance import Nuisance, nuisance_for_group
from grip_core.inference.fitting.residuals import fit_targets
from grip_core.inference.models.families import BinomialFamily, Family
from grip_core.inference.models.linear import fit_tested
from grip_core.inference.models.splines import SmoothedFits, Smoothness
from grip_core.inference.scores import ScoreMatrix, product_scores
from grip_core.options.tuning import Tuning
from grip_core.solver import Columns
from grip_core.wording import listing

MOST_ROUNDS = 40
# A round's change in the fit, in units of the noise scale. A linear program's solution can hop between two
# neighbouring vertices for ever, so a fit that is nearly settled is accepted after some patience.
SETTLED = 0.02
NEARLY_SETTLED = 0.15
PATIENCE = 12
SMALLEST_STEP = 0.25

SKEWED_MU = 3.0  # the automatic μ is for Gaussian noise; unloosened, it would make the fit chase a rare class
LARGEST_RESIDUAL = 5.0
MOST_NEWTON_STEPS = 500
NEWTON_SETTLED = 1e-6
MOST_HALVINGS = 40

FEW_EFFECTIVE_SAMPLES = 20
FEW_EVENTS = 10


class Rounds:
    """Damps the step once rounds stop gaining, and holds the noise scale once the fit is close."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning, self.step, self.count, self._last_change = tuning, 1.0, 0, float("inf")

    def settled(self, change: float, fits: Fits) -> bool:
        self.count += 1
        if change <= (SETTLED if self.count < PATIENCE else NEARLY_SETTLED):
            return True
        if self.count == MOST_ROUNDS:
            raise not_converged()
        if change > 0.9 * self._last_change:
            self.step = max(self.step / 2, SMALLEST_STEP)
        self._last_change = change
        # The scale loop stops within 2% of its limit, and that jitter would keep the fit moving.
        if len(fits.records) and (change <= NEARLY_SETTLED or self.count >= PATIENCE):
            self.tuning = replace(self.tuning, noise_sd=float(fits.records["noise_scale"][0]))
        return False


def not_converged() -> FitError:
    return FitError(
        f"The fit did not converge in {MOST_ROUNDS} rounds, so there is no p-value; with beta0 = 0 the linear model "
        "tests the same group and needs no rounds."
    )


@dataclass(frozen=True, eq=False)
class Weighted:
    """The nuisance X with its rows scaled by √w, then freed of the scaled intercept, covariates and factors."""

    nuisance: Nuisance
    root: Floats  # √w, with a mean square of 1
    sizes: Floats  # by which each column was divided to get unit variance again


def score_spread(root: Floats, residual: Floats) -> float:
    """σ̂_ε: the weighted residual's size, where each sample counts by its weight. 1 for a correct binomial fit."""
    return float(np.linalg.norm(root * residual) / np.linalg.norm(root))


def reweight(nuisance: Nuisance, root: Floats, skewed: bool) -> Weighted:
    root = root / root_mean_square(root[None])[0]
    basis = np.linalg.qr(nuisance.basis * root[:, None])[0]
    columns = nuisance.columns.values * root
    sizes = project_out(columns, basis)
    sizes[sizes <= VANISHED] = np.inf
    columns /= sizes[:, None]
    automatic = nuisance.automatic | {
        "mu_gamma": nuisance.automatic["mu_gamma"] * (SKEWED_MU if skewed else 1.0),
        "mu_theta": nuisance.automatic["mu_theta"] * float(np.abs(root).max()),  # (14) bounds the unweighted residual
    }
    scaled = replace(nuisance, columns=Columns(columns, np.ones(len(columns))), basis=basis, automatic=automatic)
    return Weighted(scaled, root, sizes)


@dataclass(frozen=True, eq=False)
class IndexFit:
    """The outcome's fit under the null hypothesis: y against offset + intercept, covariates, factors and Xγ."""

    nuisance: Nuisance
    family: Family
    y: Floats
    offset: Floats
    smoothness: Smoothness | None = None

    def solve(self, tuning: Tuning) -> tuple[Fits, Floats]:
        """Program (13) and the refit. Returns the program's record, and the fitted index."""
        start = self.offset + self.family.start(self.y, self.offset)
        index = self._maximise(self.nuisance.basis, start, "The covariates and the leading principal components")
        if self.nuisance.columns.count == 0:
            return Fits("gamma", self.y[None], np.zeros(0, RECORD), [(np.zeros(0, np.int64), np.zeros(0))]), index
        if tuning.refit and not self.family.concave:
            return self._settle_with_refits(tuning)
        fits, index = replace(self, smoothness=None)._settle(index, tuning)
        if self.smoothness is not None:
            # The cone is slow, and rounds under a tight one don't settle, so it bounds only one last linearisation.
            bounded = self._solve_linearised(index, *self.family.linearise(self.y, index), tuning)
            fits, index = bounded if isinstance(bounded[0], SmoothedFits) else (fits, index)
        if tuning.refit and not isinstance(fits, SmoothedFits):
            return fits, self._refit(fits, index)
        self._require_overlap(index, self._chosen(fits))
        return fits, index

    def _chosen(self, fits: Fits) -> str:
        return f"The features {listing(self.nuisance.feature_names[self.nuisance.positions[fits.coefficients[0][0]]])}"

    def _refit(self, fits: Fits, *starts: Floats) -> Floats:
        """The likelihood's maximum on the program's support, from the best of `starts`."""
        span = np.column_stack([self.nuisance.basis, self.nuisance.columns.values[fits.coefficients[0][0]].T])
        inside = [self.offset + span @ np.linalg.lstsq(span, start - self.offset, rcond=None)[0] for start in starts]
        return self._maximise(span, min(inside, key=lambda index: self.family.loss(self.y, index)), self._chosen(fits))

    def _settle_with_refits(self, tuning: Tuning) -> tuple[Fits, Floats]:
        """Under a wavy link a shrunken fit can have slopes of the wrong sign, so each round starts from a refit.

        The first starts from a flat index, which makes it a linear fit. The last is the one whose support recurs.
        """
        flat = np.full(len(self.y), self.family.start(self.y, np.zeros(len(self.y))))
        index, seen = self._maximise(self.nuisance.basis[:, :1], flat, "The covariates"), set()
        for count in range(MOST_ROUNDS):
            root, residual = self.family.linearise(self.y, index)
            fits, proposed = self._solve_linearised(index, root, residual, tuning)
            previous, index = index, self._refit(fits, proposed, index)
            change = np.linalg.norm(root * (index - previous)) / np.linalg.norm(fits.residuals)
            support = frozenset(fits.coefficients[0][0])
            if support in seen or (count >= PATIENCE and change <= 2 * NEARLY_SETTLED):
                return fits, index
            seen.add(support)
        raise not_converged()

    def _settle(self, index: Floats, tuning: Tuning) -> tuple[Fits, Floats]:
        rounds = Rounds(tuning)
        worst = self.family.loss(self.y, index)
        while True:
            root, residual = self.family.linearise(self.y, index)
            fits, proposed = self._solve_linearised(index, root, residual, rounds.tuning)
            move = proposed - index
            change = float(np.linalg.norm(root * move) / np.linalg.norm(fits.residuals))
            if rounds.settled(change, fits) and np.isfinite(self.family.loss(self.y, proposed)):
                return fits, proposed
            # A round may give up fit for sparsity, but never end worse than with no features at all.
            index = self._step(index, rounds.step * move, worst)

    def _solve_linearised(self, index: Floats, root: Floats, residual: Floats, tuning: Tuning) -> tuple[Fits, Floats]:
        if self.family.skewed:
            spread = max(score_spread(root, residual), 1.0)
            # A badly fitted sample of tiny weight would swamp the program. More weight keeps its score, and the limit.
            boost = np.maximum(np.abs(residual) / (LARGEST_RESIDUAL * spread), 1)
            root, residual = root * boost, residual / boost
            if self.family.known_scale and tuning.noise_sd is None:
                tuning = replace(tuning, noise_sd=spread)
        weighted, working = reweight(self.nuisance, root, self.family.skewed), root * (index - self.offset) + residual
        target = weighted.nuisance.project(working[None])
        fits = fit_targets(weighted.nuisance, target, tuning, "gamma")
        if self.smoothness is not None:
            fits = self.smoothness.impose(weighted.nuisance, target, fits, weighted.sizes)
        support, values = fits.coefficients[0]
        scale = weighted.sizes[support] * root_mean_square(root[None])[0]
        signal, basis = (values / scale) @ self.nuisance.columns.values[support], self.nuisance.basis
        forced = np.linalg.lstsq(basis * root[:, None], working - root * signal, rcond=None)[0]
        return fits, self.offset + signal + basis @ forced

    def _maximise(self, span: Floats, index: Floats, subject: str) -> Floats:
        """The likelihood's maximum over the columns of `span`, by Newton's method (Gauss–Newton for a general f)."""
        first = np.linalg.norm(self.family.linearise(self.y, index)[1])
        for _ in range(MOST_NEWTON_STEPS):
            self._require_overlap(index, subject)
            root, residual = self.family.linearise(self.y, index)
            if (size := np.linalg.norm(residual)) <= VANISHED * min(first, np.linalg.norm(self.y - self.y.mean())):
                raise FitError(f"{subject} reproduce the outcome exactly, so no noise is left to test.")
            move = span @ np.linalg.lstsq(span * root[:, None], residual, rcond=None)[0]
            if np.linalg.norm(root * move) <= NEWTON_SETTLED * size:
                return index
            index = self._step(index, move, self.family.loss(self.y, index))
        raise FitError(
            "The fit did not converge, so there is no p-value; check that the link can reach the outcome's values, "
            "or use the linear model."
        )

    def _step(self, index: Floats, move: Floats, worst: float) -> Floats:
        for halvings in range(MOST_HALVINGS):
            if self.family.loss(self.y, moved := index + move / 2**halvings) <= worst + 1e-12 * abs(worst):
                return moved
        return index

    def _require_overlap(self, index: Floats, subject: str) -> None:
        if self.family.separates(self.y, index - self.offset):
            raise FitError(
                f"{subject} separate the two classes perfectly, so the logistic fit has no limit and gives no "
                "p-value; the linear model can still test two classes."
            )


@dataclass(frozen=True, eq=False)
class IndexModel:
    """A family and the nuisance X: all that is needed to score any tested columns against any offset."""

    nuisance: Nuisance
    family: Family
    tuning: Tuning
    samples: pd.Index
    smoothness: Smoothness | None = None

    def scores(self, y: Floats, tested: Floats, names: pd.Index, null_effect: Floats, exposure: Floats) -> ScoreMatrix:
        """T_ij ∝ û_ij·√w_i·(weighted residual)_i: (y − f)·û for logistic and Poisson, f′·(y − f)·û for a general f."""
        y, offset = self.family.coded(y), np.log(exposure) + null_effect - null_effect.mean()
        outcome, index = IndexFit(self.nuisance, self.family, y, offset, self.smoothness).solve(self.tuning)
        root, residual = self.family.linearise(y, index)
        if _effective_samples(root) < min(FEWEST_DEGREES_OF_FREEDOM, len(y) / 4):
            raise FitError(
                "The fit puts nearly all its weight on a few samples (nearly separated classes, a few very large means "
                "or an extreme beta0 do this), so it gives no p-value; with beta0 = 0 the linear model can be used."
            )
        weighted = reweight(self.nuisance, root, self.family.skewed)
        targets, separation = tested * weighted.root, self._separating(y, tested, names)
        fits = fit_tested(weighted.nuisance, targets, self.tuning, names)
        if self.smoothness is not None:
            fits = self.smoothness.impose(weighted.nuisance, targets, fits, weighted.sizes)
        outcome = replace(outcome, residuals=residual[None])
        scores = product_scores(outcome, fits, weighted.nuisance, self.tuning, names, self.samples)
        return replace(
            scores,
            values=scores.values * (np.sqrt(np.mean(residual**2)) / score_spread(root, residual)),
            warnings=(*self._doubts(y, root, null_effect), *separation),
            details={"index": index, "root_weights": root},
        )

    def _separating(self, y: Floats, tested: Floats, names: pd.Index) -> tuple[str, ...]:
        """The fit under the null hypothesis doesn't use the tested features, so their separation leaves it sound."""
        if not isinstance(self.family, BinomialFamily):
            return ()
        first, second = tested[:, y == 0], tested[:, y == 1]
        apart = (first.max(axis=1) < second.min(axis=1)) | (second.max(axis=1) < first.min(axis=1))
        return (cautions.separation(tuple(names[apart])),) if apart.any() else ()

    def _doubts(self, y: Floats, root: Floats, null_effect: Floats) -> Iterator[str]:
        if null_effect.any() and not self.family.collapsible and np.ptp(root) > 0 and self.nuisance.columns.count:
            yield cautions.not_collapsible()
        effective = _effective_samples(root)
        if self.family.skewed and (events := _events(self.family, y)) < FEW_EVENTS:
            yield cautions.few_positives(events)
        elif effective < min(FEW_EFFECTIVE_SAMPLES, len(y) / 2):
            yield cautions.uneven_weights(int(effective), len(y))


def _effective_samples(root: Floats) -> float:
    """Kish's count: how many equally weighted samples these weights are worth."""
    weights = (root / np.abs(root).max()) ** 2
    return float(weights.sum() ** 2 / (weights @ weights))


def _events(family: Family, y: Floats) -> int:
    above = np.count_nonzero(y)
    return int(min(above, len(y) - above) if isinstance(family, BinomialFamily) else above)


class IndexScorer:
    def __init__(
        self, features: Features, group: Integers, tuning: Tuning, family: Family, exposure: Floats | None = None
    ) -> None:
        self._model = IndexModel(nuisance_for_group(features, group, tuning), family, tuning, features.samples)
        self._values, self._columns, self._names = (
            features.values[:, group],
            features.columns[group],
            features.names[group],
        )
        self._exposure = np.ones(features.n_samples) if exposure is None else exposure

    def group_values(self) -> Floats:
        return self._values

    def scores(self, y: Floats, beta0: Floats) -> ScoreMatrix:
        moved = np.flatnonzero(beta0)
        return self._model.scores(y, self._columns, self._names, self._values[:, moved] @ beta0[moved], self._exposure)
