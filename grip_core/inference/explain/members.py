"""Each gene's residual on the genes outside a set, from one fit on all the other genes wherever that still holds.

A solution stays optimal when columns that are in neither its support nor its tight rows are taken out. Where a set
does hold such a column, the gene is solved again. What it gets depends on the gene and the set, never on the library.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from grip_core.arrays import Floats, Integers
from grip_core.inference.fitting.fits import Restrictions, Trace
from grip_core.inference.fitting.nuisance import Nuisance
from grip_core.inference.fitting.residuals import fit_targets
from grip_core.options.tuning import Tuning

MOST_KEPT = 2**26  # entries of the residuals that are kept for another outcome, beside each gene's own


@dataclass(frozen=True, eq=False, slots=True)
class GeneFit:
    residual: Floats
    support: Integers
    coefficients: Floats
    record: np.void
    twin: int | None  # a gene outside the set that repeats it
    trace: Trace | None = None  # only of a fit on all the other genes


@dataclass(eq=False)
class FitStore:
    """The fits that don't depend on the outcome. Genes are positions among the nuisance columns."""

    genes: dict[int, GeneFit] = field(default_factory=dict)
    sets: dict[bytes, dict[int, GeneFit]] = field(default_factory=dict)  # by members: those that were solved again
    entries: int = 0

    def keep(self, members: Integers, refits: dict[int, GeneFit]) -> None:
        size = sum(len(fit.residual) for fit in refits.values())
        if members.tobytes() not in self.sets and self.entries + size <= MOST_KEPT:
            self.sets[members.tobytes()], self.entries = refits, self.entries + size


class FitCache:
    """Keeps one matrix's fits for whoever holds it, so that explaining another outcome needs few new ones.

    It holds each gene's residual and at most about 500 MB more. Another matrix or tuning replaces them.

    Examples
    --------
    >>> from grip_core import grip_explain
    >>> cache, features = FitCache(), np.random.default_rng(0).normal(size=(40, 60))
    >>> [grip_explain(y, features[:, 2:], {"a": [0, 1]}, cache=cache).complete for y in features[:, :2].T]
    [True, True]
    """

    def __init__(self) -> None:
        self._kept: dict[tuple[bytes, Tuning], FitStore] = {}

    def store(self, design: Nuisance, tuning: Tuning) -> FitStore:
        key = hashlib.blake2b(design.columns.values.data).digest() + repr(design.basis.shape).encode(), tuning
        store = self._kept.get(key) or FitStore()
        self._kept = {key: store}
        return store


def fit_genes(nuisance: Nuisance, tuning: Tuning, genes: Integers) -> list[GeneFit]:
    """Each on all the other genes."""
    return _fit(nuisance, tuning, genes, Restrictions(list(genes[:, None])), traced=True)


def refit_members(
    nuisance: Nuisance, tuning: Tuning, fits: dict[int, GeneFit], sets: Sequence[Integers]
) -> list[dict[int, GeneFit]]:
    """For each set, the fits of those members whose own fit, in `fits`, involves another member."""
    owners, genes, starts, scales = [], [], [], []
    for index, members in enumerate(sets):
        listed = members.tolist()
        inside = set(listed)
        for gene in listed:
            trace = fits[gene].trace
            if trace is not None and (not trace.involved.isdisjoint(inside) or trace.twin in inside):
                owners.append(index)
                genes.append(gene)
                starts.append(trace.working_set)
                scales.append(_first_scale(nuisance, fits[gene], inside))
    refits: list[dict[int, GeneFit]] = [{} for _ in sets]
    if genes:
        restrictions = Restrictions([sets[index] for index in owners], starts, np.array(scales))
        for index, gene, fit in zip(owners, genes, _fit(nuisance, tuning, np.array(genes), restrictions), strict=True):
            refits[index][gene] = fit
    return refits


def _first_scale(nuisance: Nuisance, fit: GeneFit, inside: set[int]) -> float:
    """The gene's own σ, grown as its residual grows when the set's genes are dropped from its fit."""
    dropped = [place for place, gene in enumerate(fit.support.tolist()) if gene in inside]
    scale = float(fit.record["noise_scale"])
    if not dropped:
        return scale
    without = fit.residual + fit.coefficients[dropped] @ nuisance.columns.values[fit.support[dropped]]
    return min(scale * max(float(without @ without) / max(float(fit.residual @ fit.residual), 1e-300), 1.0) ** 0.5, 1.0)


def _fit(
    nuisance: Nuisance, tuning: Tuning, genes: Integers, restrictions: Restrictions, traced: bool = False
) -> list[GeneFit]:
    fits = fit_targets(nuisance, nuisance.columns.values[genes], tuning, "theta", restrictions=restrictions)
    parts = zip(fits.residuals, fits.coefficients, fits.records, fits.traces, strict=True)
    return [
        GeneFit(residual, *coefficients, record, trace.twin, trace if traced else None)
        for residual, coefficients, record, trace in parts
    ]
