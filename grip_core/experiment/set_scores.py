"""Each set's score in each sample, and the test that the experiment's own model makes of it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats, Integers
from grip_core.experiment.features import project_out
from grip_core.experiment.model import Estimate, GeneModel
from grip_core.experiment.sets import MatchedSets


class SetScores:
    """A score is the mean of a set's genes less the mean of the others, with each gene in units of its deviation.

    Genes are positions among the usable features. Of one gene's probes or transcripts, a set keeps the most expressed.
    """

    def __init__(self, model: GeneModel, library: MatchedSets) -> None:
        from scipy.sparse import csr_array

        self.model, self.names, count = model, list(library.tested), len(model.means)
        sizes = np.array([len(own) for own in library.tested.values()], np.int64)
        places = np.cumsum(model.features.usable) - 1
        members = places[np.concatenate([np.zeros(0, np.int64), *library.tested.values()])]
        owners = np.repeat(np.arange(len(sizes)), sizes)
        kept = _first_of_each_gene(model, library.gene_of, owners, members)
        self.members, self.sizes = members[kept], np.bincount(owners[kept], minlength=len(sizes))
        bounds = np.append(0, np.cumsum(self.sizes))
        self.starts = bounds[:-1]
        self._matrix = csr_array((np.ones(len(self.members)), self.members, bounds), shape=(len(sizes), count))
        inside, whole = model.standardised(self._matrix), model.standardised(np.ones((1, count)))
        self._outside = np.maximum(count - self.sizes, 1)
        self._scores = inside / self.sizes[:, None] - (whole - inside) / self._outside[:, None]

    def members_of(self, index: int) -> Integers:
        return self.members[self.starts[index] : self.starts[index] + self.sizes[index]]

    @cached_property
    def groups(self) -> dict[Any, Integers]:
        """Each set's members, as positions among all the features."""
        positions = np.flatnonzero(self.model.features.usable)[self.members]
        return dict(zip(self.names, np.split(positions, self.starts[1:]), strict=False))

    @cached_property
    def by_sample(self) -> pd.DataFrame:
        return pd.DataFrame(self._scores.T, self.model.features.samples, pd.Index(self.names, tupleize_cols=False))

    def by_strength(self, contrasts: Any) -> Integers:
        """The sets' order, the largest contrast first. Their names settle a tie, and not the library's order."""
        return self._by_name[np.argsort(-np.abs(np.asarray(contrasts)[self._by_name]), kind="stable")]

    @cached_property
    def _by_name(self) -> Integers:
        return np.argsort(np.array(list(map(str, self.names)), object), kind="stable")

    def sums(self, values: Floats) -> Floats:
        """Of each row of values by gene, over each set."""
        return (self._matrix @ values.T).T

    def confirm(self, estimate: Estimate, sets: Integers, signs: Floats) -> Floats:
        """Two-sided p-values that these sets' scores move, the way that `signs` say, by more than chance.

        Chance is the scores' own noise N, which holds the genes' true correlation. Where genes really move, it is also
        G, the luck of which of them are in the set. Both N alone and N + G are tested, since their tails differ.
        """
        from scipy.special import stdtr

        gaps, noise, dof = self._fit(estimate.weights, sets)
        moved = max(float(np.var(estimate.effects / self.model.deviations)) - estimate.noise, 0)
        luck = moved * (1 / self.sizes[sets] + 1 / self._outside[sets])
        noise = np.maximum(noise, 1e-24)
        alone = stdtr(dof, -signs * gaps / np.sqrt(noise))
        return 2 * np.maximum(alone, stdtr(dof * (1 + luck / noise) ** 2, -signs * gaps / np.sqrt(noise + luck)))

    def _fit(self, weights: Floats, sets: Integers) -> tuple[Floats, Floats, float]:
        """An estimate from each set's scores, its variance, and the degrees of freedom of that."""
        design, scores = self.model.design, self._scores[sets]
        if design.units is not None:
            sums, dof, share = design.cluster_sums(weights)
            variances = (((scores - scores @ design.basis @ design.basis.T) @ sums) ** 2).sum(axis=1)
            return scores @ weights, variances if share else np.full(len(sets), np.inf), dof
        precision, basis, triangle, variances = self._weighted
        weighted = basis @ np.linalg.solve(triangle.T, weights @ design.basis)
        return scores @ (weighted * precision), variances[sets] * (weighted @ weighted), design.residual_dof

    @cached_property
    def _weighted(self) -> tuple[Floats, Floats, Floats, Floats]:
        """With each sample divided by its noise: those multipliers, the model's QR, and each set's variance."""
        precision, design = self.model.sample_noise**-0.5, self.model.design
        basis, triangle = np.linalg.qr(design.basis * precision[:, None])
        variances = project_out(self._scores * precision, basis) ** 2 * len(precision) / design.residual_dof
        return precision, basis, triangle, variances


def _first_of_each_gene(model: GeneModel, gene_of: Mapping[Any, Any], owners: Integers, members: Integers) -> Any:
    """Which of the sets' members to keep. The choice doesn't look at the outcome."""
    if not gene_of:
        return slice(None)
    names = model.features.names[model.features.usable]
    genes = pd.factorize(pd.Series([gene_of.get(name) for name in names], dtype=object))[0]
    shared = np.flatnonzero(genes[members] >= 0)
    shared = shared[np.argsort(-model.means[members[shared]], kind="stable")]
    kept = np.ones(len(members), bool)
    kept[shared[pd.Index(owners[shared] * len(names) + genes[members[shared]]).duplicated()]] = False
    return kept
