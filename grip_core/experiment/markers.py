"""Each gene on its own: its effect, its moderated t as a normal score, and the way that it goes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers
from grip_core.experiment.model import Estimate, GeneModel
from grip_core.experiment.outcomes import NO_CORRELATION, Direction, Outcome
from grip_core.experiment.sets import adjust

CHECKED_FROM = 2.0  # |t|; a smaller one is no discovery, whatever its tail
TILTS = 0.8 ** np.arange(10)  # of the tilt that a normal tail would need
DISCOUNT = 1.5  # by simulation; at 1, the saddlepoint is too light for a gene with only a few arrangements
CONFIDENCE = 0.95
SEEN_ONLY_IN = "seen only in {}"


@dataclass(frozen=True, eq=False)
class Markers:
    """Arrays have a row for each of the outcome's classes if there are several, and a column for each feature.

    A feature that is constant, or that the covariates repeat, has NaN.
    """

    outcome: Outcome
    names: pd.Index
    usable: NDArray[np.bool_]
    noun: str
    n_samples: int
    means: Floats  # by feature
    effects: Floats  # the slope on the outcome, given the covariates: for two classes, a difference of means
    t: Floats
    dof: float
    plain: Floats  # has the sign that the data show, with nothing allowed for; a comparison's is its effect's
    responses: Floats  # by feature: in an interaction, the two differences together, and otherwise 0
    seen_only_in: Mapping[Any, str] = field(default_factory=dict, kw_only=True)  # the one group that has a feature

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

    def direction(self, position: int, row: int, given_others: float = 0.0) -> str:
        """What the data show of a feature, and then whether an adjusted effect goes the other way.

        `given_others` is its statistic given the other genes, if that is what is being reported.
        """
        group = self.seen_only_in.get(self.names[position])
        return self._words(position, row, given_others) if group is None else SEEN_ONLY_IN.format(group)

    def _words(self, position: int, row: int, given_others: float = 0.0) -> str:
        adjusted, given = given_others or self.t[row, position], "the other genes" if given_others else "the covariates"
        direction = Direction.of(self.plain[row, position], adjusted, row, self.responses[position])
        return self.outcome.words(direction, given)

    def supports(self, position: int, row: int, given_others: float, alpha: float) -> bool:
        """Whether a feature is associated on its own, among all genes, and the same way as given the other genes."""
        return bool(self.qvalues[position] <= alpha and self.t[row, position] * given_others > 0)

    @cached_property
    def order(self) -> Integers:
        """The usable features, the strongest first."""
        tested = np.flatnonzero(self.usable)
        return tested[np.argsort(-np.abs(self.t[self.rows[tested], tested]), kind="stable")]

    @cached_property
    def table(self) -> pd.DataFrame:
        """By gene, as `Enrichment.genes` describes it."""
        from scipy.special import stdtrit

        order, rows = self.order, self.rows[self.order]
        effects, t, plain = (values[rows, order] for values in (self.effects, self.t, self.plain))
        # Genes whose class and signs agree get the same words.
        shown = np.where(np.abs(plain) < NO_CORRELATION, 0, np.sign(plain))
        signs = 27 * rows + 9 * shown + 3 * np.sign(t) + np.sign(self.responses[order])
        _, first, kinds = np.unique(signs, return_index=True, return_inverse=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            margins = stdtrit(self.dof, (1 + CONFIDENCE) / 2) * effects / t
        columns = {
            "effect": effects,
            "z": self.scores[rows, order],
            "p": self.pvalues[order],
            "q": self.qvalues[order],
            "direction": np.array(list(map(self._words, order[first], rows[first])), object)[kinds],
            "t": t,
            "low": effects - margins,
            "high": effects + margins,
            "mean": self.means[order],
        }
        if len(self.t) > 1:
            columns["marks"] = np.array(self.outcome.classes, object)[rows]
        table = pd.DataFrame(columns, pd.Index(self.names[order], name="feature", tupleize_cols=False))
        if self.seen_only_in:
            return with_one_sided(table, [self.seen_only_in.get(name, "") for name in table.index])
        return table


def with_one_sided(genes: pd.DataFrame, groups: Any) -> pd.DataFrame:
    """`groups` has the only group in which each gene was measured, or "". Such a gene's effect has no interval."""
    genes = genes.assign(seen_only_in=groups)
    own = genes["seen_only_in"] != ""
    genes.loc[own, "direction"] = [SEEN_ONLY_IN.format(group) for group in genes.loc[own, "seen_only_in"]]
    genes.loc[own, ["low", "high"]] = np.nan
    return genes


def find_markers(
    model: GeneModel, outcome: Outcome, estimates: Sequence[Estimate], response: Floats | None = None
) -> Markers:
    """From an estimate for each of the outcome's targets. `response` has an interaction's further weights."""
    features = model.features

    def by_feature(rows: Sequence[Floats]) -> Floats:
        spread = np.full((len(rows), features.count), np.nan)
        spread[:, features.usable] = rows
        return spread

    t = by_feature([_allowing_for_tails(model, estimate) for estimate in estimates])
    return Markers(
        outcome=outcome,
        names=features.names,
        usable=features.usable,
        noun=features.noun,
        n_samples=features.n_samples,
        means=by_feature([model.means])[0],
        effects=by_feature([estimate.effects for estimate in estimates]),
        t=t,
        dof=min(estimate.dof for estimate in estimates),
        plain=t if outcome.comparison else outcome.correlations(features.values),
        responses=np.zeros(features.count) if response is None else by_feature([model.effects(response)])[0],
    )


def _allowing_for_tails(model: GeneModel, estimate: Estimate) -> Floats:
    """The moderated t, lowered for a gene whose few extreme samples could have met a rare class by chance.

    This concerns only genes whose noise is plainly not normal, such as those that are mostly 0. The chance comes from
    dealing the samples' weights out at random, by a saddlepoint, since no affordable number of draws reaches it.
    """
    t = estimate.effects / estimate.errors
    if model.design.units is not None:
        return t  # a cluster with an extreme sample widens its own error
    genes = np.flatnonzero((np.abs(t) > CHECKED_FROM) & model.far_from_normal)
    if len(genes) == 0:
        return t
    weights = estimate.weights / (estimate.weights @ estimate.weights)
    under_null = model.residuals[genes] + np.outer(estimate.effects[genes] / model.deviations[genes], weights)
    shares = _tail_shares(under_null * np.sign(t[genes, None]), weights / weights.std())
    correlations = shares**DISCOUNT * t[genes] / np.sqrt(estimate.dof + t[genes] ** 2)
    lowered = correlations * np.sqrt(estimate.dof / np.maximum(1 - correlations**2, 1e-300))
    t[genes] = np.where(shares < 1, lowered, t[genes])
    return t


def _tail_shares(rows: Floats, weights: Floats) -> Floats:
    """For each row's product with the weights, which have variance 1: the saddlepoint's normal score over its own."""
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    observed, (values, counts) = rows @ weights, np.unique(weights.round(2), return_counts=True)
    grid = np.sinh(np.linspace(-1, 1, 1001) * np.arcsinh(np.sqrt(len(weights))))
    exponents = np.outer(grid, values - values @ counts / len(weights))
    largest = exponents.max(axis=1)
    cumulants = largest + np.log(np.exp(exponents - largest[:, None]) @ counts / len(weights))
    rates, pending = np.zeros(len(rows)), np.arange(len(rows))
    for tilt in TILTS:  # down from the normal tail's, while that still raises the rate
        slopes = tilt * observed[pending]
        found = slopes * observed[pending] - np.interp(slopes[:, None] * rows[pending], grid, cumulants).sum(axis=1)
        going = (found > rates[pending]) | (found <= 0)
        rates[pending] = np.maximum(rates[pending], found)
        pending = pending[going & (2 * rates[pending] < observed[pending] ** 2)]
    return np.minimum(np.sqrt(2 * rates) / observed, 1)
