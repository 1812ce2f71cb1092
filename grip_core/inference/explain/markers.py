"""Each gene on its own: Smyth's (2004) moderated t as a normal score, and the way that the gene goes in the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.experiment.outcomes import NO_CORRELATION
from grip_core.experiment.sets import adjust
from grip_core.inference.explain.question import Question

LEAST_VARIANCE = 1e-5  # of the median gene's, when the prior is estimated
FEWEST_FOR_A_PRIOR = 3  # genes


@dataclass(frozen=True, eq=False)
class Markers:
    """Arrays have a row for each of the outcome's classes if there are several, and a column for each feature.

    A feature that is constant, or that the covariates repeat, has NaN.
    """

    question: Question
    effects: Floats  # the slope on the outcome, given the covariates: for two classes, a difference of means
    t: Floats
    dof: float

    @cached_property
    def scores(self) -> Floats:
        """The normal score z with the same tail as each t."""
        from scipy.special import ndtri, stdtr

        tails = stdtr(self.dof, -np.abs(self.t))
        far = np.sqrt((self.dof - 0.5) * np.log1p(self.t**2 / self.dof))  # Hill's first term, where the tail underflows
        return np.copysign(np.where(tails > 0, ndtri(tails), far), self.t)

    @cached_property
    def rows(self) -> Integers:
        """The class that each feature marks most."""
        return np.abs(self.t).argmax(axis=0)

    @cached_property
    def pvalues(self) -> Floats:
        """Allowing for the number of classes."""
        from scipy.special import ndtr

        return np.clip(2 * len(self.t) * ndtr(-np.abs(self.scores).max(axis=0)), np.finfo(float).tiny, 1)

    @cached_property
    def qvalues(self) -> Floats:
        return adjust(self.pvalues, "bh")

    @cached_property
    def plain(self) -> Floats:
        """Each feature's correlation with the outcome as the data show it, with nothing allowed for."""
        return self.question.outcome.correlations(self.question.genome.features.values)

    def direction(self, position: int, row: int, given_others: float = 0.0) -> str:
        """What the data show of a feature, and then whether an adjusted effect goes the other way.

        `given_others` is its statistic given the other genes, if that is what is being reported.
        """
        adjusted, given = (
            (given_others, "the other genes") if given_others else (self.t[row, position], "the covariates")
        )
        return self.question.outcome.shown_direction(self.plain[row, position], adjusted, row, given)

    def supports(self, position: int, row: int, given_others: float, alpha: float) -> bool:
        """Whether a feature is associated on its own, among all genes, and the same way as given the other genes."""
        return bool(self.qvalues[position] <= alpha and self.t[row, position] * given_others > 0)

    @cached_property
    def table(self) -> pd.DataFrame:
        """By gene, the strongest first: effect, z, p, q and direction."""
        features = self.question.genome.features
        tested = np.flatnonzero(features.usable)
        order = tested[np.argsort(-np.abs(self.scores[self.rows[tested], tested]), kind="stable")]
        rows = self.rows[order]
        # Genes whose class and signs agree get the same words.
        shown = np.sign(self.plain[rows, order]) * (np.abs(self.plain[rows, order]) >= NO_CORRELATION)
        signs = 9 * rows + 3 * shown + np.sign(self.t[rows, order])
        _, first, kinds = np.unique(signs, return_index=True, return_inverse=True)
        columns = {
            "effect": self.effects[rows, order],
            "z": self.scores[rows, order],
            "p": self.pvalues[order],
            "q": self.qvalues[order],
            "direction": np.array(list(map(self.direction, order[first], rows[first])), object)[kinds],
        }
        return pd.DataFrame(columns, pd.Index(features.names[order], name="feature", tupleize_cols=False))


def find_markers(question: Question) -> Markers:
    genome, outcome = question.genome, question.unadjusted
    features, lengths = genome.features, np.linalg.norm(outcome, axis=1, keepdims=True)
    sizes = np.where(features.usable, genome.scales, np.nan)
    along = outcome / lengths @ features.columns.T * sizes  # each feature's part that follows the outcome
    if question.flips is not None:
        return Markers(question, along / lengths, *_between_units(question))
    dof = genome.dof - 1
    variances = np.maximum(features.n_samples * sizes**2 - along**2, (1e-8 * sizes) ** 2) / dof
    prior_dof, priors = np.array([_prior(row[features.usable], dof) for row in variances]).T[:, :, None]
    share = 1 - dof / (dof + prior_dof)
    t = along / np.sqrt(share * priors + (1 - share) * variances)
    lent = float(prior_dof.min())
    return Markers(question, along / lengths, t, min(dof + lent, dof * np.count_nonzero(features.usable)))


def _prior(variances: Floats, dof: int) -> tuple[float, float]:
    """The degrees of freedom and scale of the genes' true variances, from the moments of the observed ones' logs."""
    from scipy.special import digamma, polygamma

    if len(variances) < FEWEST_FOR_A_PRIOR:
        return 0.0, 1.0
    variances = np.maximum(variances, LEAST_VARIANCE * np.median(variances))
    logs = np.log(variances) - digamma(dof / 2) + np.log(dof / 2)
    spread = logs.var(ddof=1) - polygamma(1, dof / 2)
    if spread <= 1e-6:
        return np.inf, float(variances.mean())
    half = 0.5 + 1 / spread
    for _ in range(20):  # Newton's method on 1/trigamma, which is nearly straight
        half += polygamma(1, half) * (1 - polygamma(1, half) / spread) / polygamma(2, half)
    return float(2 * half), float(np.exp(logs.mean() + digamma(half) - np.log(half)))


def _between_units(question: Question) -> tuple[Floats, float]:
    """With clusters or blocks, t comes from how the units' sums agree, and has as many degrees of freedom as they."""
    features, null = question.genome.features, question.first_null("alone", slice(None))
    units, statistics = null.summands.shape[1], null.statistics.reshape(-1, features.count)
    t = statistics * np.sqrt((units - 1) / np.maximum(units - statistics**2, 1e-12))
    return np.where(features.usable, t, np.nan), units - 1.0
