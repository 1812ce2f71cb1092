"""GRIP's test of each leader in nested groups: alone, and with more and more of its neighbours.

A group passes only if every larger one does. A false finding then needs the largest group without a driver to pass,
which is one test, so the number of sizes costs nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from grip_core.arrays import Floats, Integers, root_mean_square
from grip_core.experiment.features import VANISHED
from grip_core.inference.explain.key_genes_search import Leader
from grip_core.inference.explain.key_genes_tails import calibration
from grip_core.inference.explain.regression import PreparedMatrix, Regression
from grip_core.inference.fitting.fits import Fits, Hat, Restrictions
from grip_core.inference.fitting.residuals import fit_targets
from grip_core.inference.resampling.nulls import residual_null
from grip_core.options.tuning import Program

SIZES = (1, 2, 3, 5, 8, 12, 20, 30, 50)
SMALL_GROUP, CLOSE = 12, 0.5  # a group grows beyond this size only by genes that correlate this much with its leader
NEAR_COPY = 0.9  # correlation; what tells such genes apart is mostly how well each was measured
LEADERS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class NestedGroups:
    """The fits and arrays have an entry for each size."""

    leader: Leader
    genes: Integers  # the leader and then its neighbours, the closest first, as positions among the features
    sizes: Integers
    gene_fits: Sequence[Fits]
    outcome_fits: Sequence[Fits]
    statistics: Floats
    pvalues: Floats

    def members(self, index: int) -> Integers:
        return self.genes[: self.sizes[index]]


class _Neighbourhood(NamedTuple):
    leader: Leader
    nearest: Integers  # the leader first, as the nuisance columns
    sizes: Integers


def nested_groups(
    regression: Regression, leaders: Sequence[Leader], taken: NDArray[np.bool_]
) -> Iterator[NestedGroups]:
    """Test each leader in turn, without the features that are `taken`, to which the caller may add its members.

    Leaders that share no neighbour can't take any from each other, so their programs are solved together.
    """
    matrix, columns = regression.matrix, regression.matrix.nuisance.columns.values
    for start in range(0, len(leaders), LEADERS_AT_ONCE):
        some = leaders[start : start + LEADERS_AT_ONCE]
        places = [int(matrix.genes(np.array([leader.gene]))[0]) for leader in some]
        batch: list[_Neighbourhood] = []
        for leader, place, products in zip(some, places, columns[places] @ columns.T, strict=True):
            own = _neighbourhood(matrix, leader, place, products, taken)
            if not taken[leader.gene] and any(np.isin(own.nearest, other.nearest).any() for other in batch):
                yield from _test(regression, batch)
                batch, own = [], _neighbourhood(matrix, leader, place, products, taken)
            if not taken[leader.gene]:
                batch.append(own)
        yield from _test(regression, batch)


def _neighbourhood(
    matrix: PreparedMatrix, leader: Leader, place: int, products: Floats, taken: NDArray[np.bool_]
) -> _Neighbourhood:
    """A leader and the genes nearest to it after the factors, from its products with the nuisance columns.

    A gene that correlates with it by less than η is left out, since its fit needn't allow for that gene. The
    smallest group holds its near copies, which follow it closely both with the factors and without.
    """
    nuisance, samples = matrix.nuisance, matrix.features.n_samples
    closeness, bound = np.abs(products) / samples, min(nuisance.automatic["eta_theta"], CLOSE)
    closeness[taken[nuisance.positions]], closeness[place] = 0, np.inf
    nearest = np.flatnonzero(closeness > bound)
    nearest = nearest[np.argsort(-closeness[nearest], kind="stable")[: SIZES[-1]]]
    nearest = nearest[(np.arange(len(nearest)) < SMALL_GROUP) | (closeness[nearest] > CLOSE)]
    plain = matrix.features.columns[nuisance.positions[nearest]]
    copies = np.minimum(closeness[nearest], np.abs(plain @ plain[0]) / samples) >= NEAR_COPY
    return _Neighbourhood(leader, nearest, np.unique(np.clip(SIZES, np.flatnonzero(copies)[-1] + 1, len(nearest))))


def _test(regression: Regression, batch: Sequence[_Neighbourhood]) -> Iterator[NestedGroups]:
    from scipy.special import ndtr

    if not batch:
        return
    nuisance, forced = regression.matrix.nuisance, regression.matrix.features.forced
    all_gene_fits = _fit_genes(regression.matrix, batch)
    for (leader, nearest, sizes), genes, outcomes in zip(
        batch, all_gene_fits, _fit_outcomes(regression, batch), strict=True
    ):
        statistics, scores = np.zeros((2, len(sizes)))
        least = VANISHED * regression.targets[leader.row].std()
        for index, (gene, outcome) in enumerate(zip(genes, outcomes, strict=True)):
            # A gene adds nothing where genes outside its group repeat it, or reproduce the outcome.
            if gene.traces[0].twin is None and root_mean_square(outcome.residuals)[0] > least:
                null = residual_null(gene.residuals, outcome.residuals, outcome.hats, regression.flips)
                statistics[index] = null.statistics[0]
                scores[index] = leader.sign * statistics[index] * calibration(null, forced)
        weakest = np.minimum.accumulate(scores[::-1])[::-1]
        pvalues = np.clip(leader.pvalue + 2 * leader.candidates * ndtr(-weakest), np.finfo(float).tiny, 1)
        yield NestedGroups(leader, nuisance.positions[nearest], sizes, genes, outcomes, statistics, pvalues)


def _fit_genes(matrix: PreparedMatrix, batch: Sequence[_Neighbourhood]) -> list[list[Fits]]:
    groups = [own.nearest[:size] for own in batch for size in own.sizes]
    fits = iter(_fit(matrix, "theta", matrix.nuisance.columns.values[[group[0] for group in groups]], groups))
    return [[next(fits) for _ in own.sizes] for own in batch]


def _fit_outcomes(regression: Regression, batch: Sequence[_Neighbourhood]) -> list[list[Fits]]:
    """A smaller group's fit serves each larger group that takes away no gene that it involved, as most don't."""
    fits: list[list[Fits]] = [[] for _ in batch]
    while pending := [(own, done) for own, done in zip(batch, fits, strict=True) if len(done) < len(own.sizes)]:
        targets = regression.targets[[own.leader.row for own, _ in pending]]
        groups = [own.nearest[: own.sizes[len(done)]] for own, done in pending]
        for (own, done), fit in zip(pending, _fit(regression.matrix, "gamma", targets, groups), strict=True):
            involved = fit.traces[0].involved
            larger = own.sizes[len(done) + 1 :]
            done += [fit, *(fit for size in larger if involved.isdisjoint(own.nearest[:size].tolist()))]
    return fits


def _fit(matrix: PreparedMatrix, program: Program, targets: Floats, groups: Sequence[Integers]) -> list[Fits]:
    """Each target on the genes outside its group."""
    nuisance, tuning, outside = matrix.nuisance, matrix.tuning, Restrictions([np.sort(group) for group in groups])
    fits = fit_targets(
        nuisance, targets, tuning, program, restrictions=outside, refit=program == "gamma" and bool(tuning.refit)
    )
    hats = fits.hats or [Hat(nuisance.basis)] * len(targets)
    return [
        Fits(
            program,
            fits.residuals[own],
            fits.records[own],
            fits.coefficients[own],
            hats=hats[own],
            traces=fits.traces[own],
        )
        for own in (slice(row, row + 1) for row in range(len(targets)))
    ]
