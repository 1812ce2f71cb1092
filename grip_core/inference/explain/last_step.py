"""The last step: GRIP with the averaged refit, for sets whose members' fits are at hand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from grip_core.arrays import Integers
from grip_core.inference.cautions import record_warnings
from grip_core.inference.drivers import DriverCheck, check_drivers, ridge_prediction
from grip_core.inference.explain.members import GeneFit, fit_genes, refit_members
from grip_core.inference.explain.ranking import rank_sets
from grip_core.inference.explain.regression import Regression
from grip_core.inference.fitting.fits import RECORD, Fits, Hat, Restrictions
from grip_core.inference.models.linear import fit_outcome
from grip_core.inference.resampling.dependence import serial_warnings
from grip_core.inference.resampling.nulls import ResidualNull
from grip_core.inference.scores import product_scores
from grip_core.wording import caution, listing

CHECKED_UP_TO = 0.1  # the p-value up to which shared drivers are looked for; above it there is nothing to doubt
NOTABLY_RELAXED = 0.1  # share of a set's members
MOST_CARRIERS = 8
CARRIER_DRAWS = 1999  # a retest only has to tell which side of α it falls on

Refits = dict[int, GeneFit]


@caution
def repeated_outside(features: tuple[Any, ...], copies: tuple[Any, ...]) -> str:
    return (
        f"The last step leaves out {listing(features, 3)}, repeated exactly by {listing(copies, 3)} outside the set: "
        "their effects can't be told apart. Add the copies to the set, or take them out of the matrix."
    )


class Lead(NamedTuple):
    """A set's member with the largest |T_j|."""

    position: int  # among the features
    row: int  # the class
    statistic: float


@dataclass(frozen=True, eq=False)
class SetFit:
    genes: Integers  # the members that can be tested, as the nuisance columns
    excluded: Integers  # all the members
    fits: list[GeneFit]  # of `genes`
    outcome: Fits
    twins: dict[int, int]  # the members that a gene outside the set repeats
    regression: Regression

    @cached_property
    def tested(self) -> Fits:
        records = np.array([fit.record for fit in self.fits], RECORD)
        return Fits("theta", np.array([fit.residual for fit in self.fits]), records, [])

    @cached_property
    def null(self) -> ResidualNull:
        return self.regression.null(self.tested.residuals, self.outcome.residuals, self.outcome.hats)

    @property
    def leading(self) -> tuple[int, int]:
        """The class and the member with the largest |T_j|."""
        return divmod(int(np.abs(self.null.statistics).argmax()), len(self.genes))


@dataclass(frozen=True)
class SetTest:
    """What the last step found for one set."""

    pvalue: float = np.nan
    draws: int = 0
    lead: Lead | None = None
    drivers: DriverCheck | None = None
    warnings: tuple[str, ...] = ()
    dependence: tuple[str, ...] = ()  # warnings that neighbouring samples look dependent


@dataclass(frozen=True, eq=False)
class LastStep:
    regression: Regression
    genes: dict[int, GeneFit]  # each member's fit on all the other genes; `fit` adds any that it lacks
    outcome: Fits  # the outcome's, on all the genes
    among: int  # sets in the run
    alpha: float

    def fit(self, sets: Sequence[Integers], known: Sequence[Refits | None]) -> tuple[list[SetFit], list[Refits]]:
        """`known` has each set's refitted members, where an earlier outcome left them."""
        nuisance, tuning = self.regression.matrix.nuisance, self.regression.matrix.tuning
        # With nothing outside a set there is nothing to solve: its members are their own residuals.
        partial = [len(members) < nuisance.columns.count for members in sets]
        unknown = [own for own, refits, some in zip(sets, known, partial, strict=True) if refits is None and some]
        if unfitted := sorted({gene for own in unknown for gene in own.tolist() if gene not in self.genes}):
            self.genes.update(zip(unfitted, fit_genes(nuisance, tuning, np.array(unfitted)), strict=True))
        fresh = iter(refit_members(nuisance, tuning, self.genes, unknown))
        refits = [next(fresh) if own is None and some else own or {} for own, some in zip(known, partial, strict=True)]
        outcomes = iter(self._outcome_fits([members for members, some in zip(sets, partial, strict=True) if some]))
        fitted = [
            self._assemble(members, own, next(outcomes)) if some else self._unadjusted(members)
            for members, own, some in zip(sets, refits, partial, strict=True)
        ]
        return fitted, refits

    def pvalue(self, fitted: SetFit, draws: int) -> tuple[float, int]:
        """And the draws that it rests on."""
        if len(fitted.genes) == 0:
            return np.nan, 0
        count = len(fitted.genes)
        ranked = rank_sets(fitted.null, count, [np.arange(count)], draws, self.regression.seed)
        return float(ranked.pvalues[0]), int(ranked.draws[0])

    def test(self, fitted: SetFit, draws: int) -> SetTest:
        pvalue, used = self.pvalue(fitted, draws)
        if len(fitted.genes) == 0:
            return SetTest(warnings=self._twin_warnings(fitted))
        (row, leading), count, lead = fitted.leading, len(fitted.genes), self.lead(fitted)
        doubtful = pvalue <= max(CHECKED_UP_TO, 2 * self.alpha)
        # Among a hundred members, one with an outlier is usual and changes little, unless the result rests on it.
        members = fitted.tested.records
        many = np.count_nonzero(members["relaxation"]) > NOTABLY_RELAXED * count
        records = [fitted.outcome.records, members if many else members[leading : leading + 1]]
        return SetTest(
            pvalue,
            used,
            lead,
            self._check_drivers(fitted, row, leading, np.sign(lead.statistic)) if doubtful else None,
            (*self._twin_warnings(fitted), *record_warnings(records, self.regression.matrix.nuisance.dof)),
            self._serial_warnings(fitted) if doubtful else (),
        )

    def lead(self, fitted: SetFit) -> Lead:
        row, leading = fitted.leading
        position = self.regression.matrix.nuisance.positions[fitted.genes[leading]]
        return Lead(int(position), row, float(fitted.null.statistics[row * len(fitted.genes) + leading]))

    def carriers(self, fitted: SetFit) -> tuple[list[Lead], float, bool]:
        """Move the leading gene among the others while the set passes. Also the last p, and whether it still passed."""
        moved: list[Lead] = []
        pvalue, draws = 0.0, min(self.regression.bootstrap.draws, max(CARRIER_DRAWS, int(40 / self.alpha)))
        while pvalue <= self.alpha and len(moved) < MOST_CARRIERS:
            moved.append(self.lead(fitted))
            rest = fitted.excluded[fitted.excluded != fitted.genes[fitted.leading[1]]]
            if len(rest) == 0:
                return moved, np.nan, False
            fitted = self.fit([rest], [None])[0][0]
            pvalue = self.pvalue(fitted, draws)[0]
        return moved, pvalue, pvalue <= self.alpha

    def name(self, gene: int) -> Any:
        nuisance = self.regression.matrix.nuisance
        return nuisance.feature_names[nuisance.positions[gene]]

    def _outcome_fits(self, sets: Sequence[Integers]) -> list[Fits]:
        """The shared fit, unless a set holds a gene that any of its solves involved."""
        matrix, shared, classes = self.regression.matrix, self.outcome, len(self.outcome.residuals)
        involved = frozenset().union(*(trace.involved for trace in shared.traces))
        again = [index for index, members in enumerate(sets) if not involved.isdisjoint(members.tolist())]
        found = [shared] * len(sets)
        if again:
            excluded = [sets[index] for index in again for _ in range(classes)]
            restrictions = Restrictions(excluded, [trace.working_set for trace in shared.traces] * len(again))
            rows = np.tile(self.regression.weighted, (len(again), 1))
            fits = fit_outcome(matrix.nuisance, rows, matrix.tuning, float(rows.std()), restrictions)
            for place, index in enumerate(again):
                own = slice(place * classes, (place + 1) * classes)
                found[index] = Fits(
                    "gamma", fits.residuals[own], fits.records[own], fits.coefficients[own], hats=fits.hats[own]
                )
        return found

    def _assemble(self, members: Integers, refits: Refits, outcome: Fits) -> SetFit:
        fits = {gene: refits.get(gene) or self.genes[gene] for gene in members.tolist()}
        twins = {gene: fit.twin for gene, fit in fits.items() if fit.twin is not None}
        kept = [gene for gene in fits if gene not in twins]
        return SetFit(np.array(kept, np.int64), members, [fits[gene] for gene in kept], outcome, twins, self.regression)

    def _unadjusted(self, members: Integers) -> SetFit:
        nuisance, targets = self.regression.matrix.nuisance, self.regression.targets
        nothing, records = (np.zeros(0, np.int64), np.zeros(0)), np.zeros(len(targets), RECORD)
        fits = [GeneFit(column, *nothing, records[0], None) for column in nuisance.columns.values]
        outcome = Fits("gamma", targets, records, [nothing] * len(targets), hats=[Hat(nuisance.basis)] * len(targets))
        return SetFit(members, members, fits, outcome, {}, self.regression)

    def _check_drivers(self, fitted: SetFit, row: int, leading: int, sign: float) -> DriverCheck | None:
        matrix = self.regression.matrix
        nuisance = matrix.nuisance
        if len(fitted.excluded) == nuisance.columns.count:
            return None
        outside = matrix.spectrum.without(matrix.features.columns[nuisance.positions[fitted.excluded]])
        z, name = nuisance.columns.values[fitted.genes[leading]], self.name(fitted.genes[leading])
        predicted = ridge_prediction(z, outside, np.zeros(0), nuisance.dof)
        return check_drivers(nuisance, name, z, predicted, fitted.outcome, row, sign, fitted.excluded)

    def _twin_warnings(self, fitted: SetFit) -> tuple[str, ...]:
        members, twins = (tuple(map(self.name, genes)) for genes in (fitted.twins, fitted.twins.values()))
        return (repeated_outside(members, twins),) if members else ()

    def _serial_warnings(self, fitted: SetFit) -> tuple[str, ...]:
        matrix, bootstrap = self.regression.matrix, self.regression.bootstrap
        nuisance, samples = matrix.nuisance, matrix.features.samples
        names = nuisance.feature_names[nuisance.positions[fitted.genes]]
        scores = product_scores(fitted.outcome, fitted.tested, nuisance, matrix.tuning, names, samples)
        return tuple(serial_warnings(scores, bootstrap, bootstrap.time_order(samples), self.among))


def prepare_last_step(regression: Regression, genes: dict[int, GeneFit], among: int, alpha: float) -> LastStep:
    matrix, targets = regression.matrix, regression.weighted
    nothing = Restrictions([np.zeros(0, np.int64)] * len(targets))
    outcome = fit_outcome(matrix.nuisance, targets, matrix.tuning, float(targets.std()), nothing)
    return LastStep(regression, genes, outcome, among, alpha)
