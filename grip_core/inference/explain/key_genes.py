"""`grip_key_genes`: GRIP tests each gene that stands out, together with more and more of its neighbours.

A group without a driver can be reported in two ways. Its leader stood out by chance, as any gene might. Or it stood
out as the stand-in of a driver elsewhere, as only the few candidates of its step might, and GRIP's T was then large by
chance. The p-value is the sum of the two, so only the first pays for all the genes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Integers
from grip_core.experiment.arguments import check_alpha
from grip_core.inference.cautions import record_warnings, tuning_warnings
from grip_core.inference.drivers import DriverCheck, check_drivers, ridge_prediction
from grip_core.inference.explain.key_genes_groups import NestedGroups, nested_groups
from grip_core.inference.explain.key_genes_result import KeyGenes, KeyGroup, Status, TooFew
from grip_core.inference.explain.key_genes_search import MOST_LIKELY, Leader, find_leaders, likeliest
from grip_core.inference.explain.markers import RegressionMarkers, find_markers
from grip_core.inference.explain.regression import FEWEST_TO_PERMUTE, PreparedMatrix, Regression, WeightedFeatures
from grip_core.inference.explain.steps import FEWEST_FOR_FINDINGS
from grip_core.inference.resampling.dependence import serial_warnings
from grip_core.inference.resampling.multipliers import Bootstrap
from grip_core.inference.scores import product_scores
from grip_core.options.tuning import Tuning
from grip_core.parallel import Progress, blas_threads_for

LEAD_UP_TO = 0.5  # p-value
ASSOCIATED = 2.576  # a normal score: p ≤ 0.01
BEYOND_DOUBT = 0.001  # a leader's p-value in the search


def grip_key_genes(
    y: Any,
    features: Any,
    covariates: Any = None,
    alpha: float = 0.05,
    *,
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    class_names: Sequence[str] | None = None,
    progress: Progress | None = None,
    rng: Any = None,
) -> KeyGenes:
    """Name the genes that tell something of an outcome that all the other genes don't. No gene sets are needed.

    A gene that others follow closely can't be told from them, so it is reported with as few of its neighbours as the
    data allow. A *finding* is a group whose p-value, allowing for all the genes, is at most `alpha`. A *lead* is
    anything less. A study of fewer than 25 samples gets only its markers.

    Parameters
    ----------
    y, features, covariates
        As for `grip_test`: the outcome is numbers, classes or a `Survival`.
    alpha : float
        The chance of any false finding.
    tuning, class_names, progress
        As for `grip_explain`.
    bootstrap : Bootstrap
        For its clusters, or its blocks and time.
    rng
        Taken as by the other tests. Nothing is drawn here, so the result doesn't depend on it.

    Returns
    -------
    KeyGenes

    Raises
    ------
    InputError
        For input that can't be analysed, with the cause.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(100, 500))
    >>> features[:, 8] = features[:, 7] + 0.05 * rng.normal(size=100)
    >>> y = 1.5 * features[:, 3] + features[:, 7] + rng.normal(size=100)
    >>> [sorted(finding.members) for finding in grip_key_genes(y, features).findings]
    [[3], [7, 8]]
    """
    alpha, weighted = check_alpha(alpha), WeightedFeatures(features, covariates)
    with blas_threads_for(weighted.values.size):
        regression = PreparedMatrix(weighted, tuning).with_outcome(y, bootstrap, rng, class_names)
        key = find_key_genes(find_markers(regression), alpha, progress)
        weighted.detach()  # only now, so that the search doesn't rebuild the matrix
        return key


def find_key_genes(markers: RegressionMarkers, alpha: float, progress: Progress | None = None) -> KeyGenes:
    regression = markers.regression
    too_few, warnings = _too_few(regression, alpha), regression.warnings
    findings: list[KeyGroup] = []
    leads: list[KeyGroup] = []
    if too_few is None:
        findings, leads = _test_leaders(markers, alpha, progress or (lambda done, total: None))
        warnings += tuple(tuning_warnings(regression.matrix.tuning, regression.matrix.nuisance.automatic))
    strongest = _strongest(markers)
    return KeyGenes(tuple(findings), tuple(leads), strongest, markers, alpha, too_few, warnings, regression.notes)


def _too_few(regression: Regression, alpha: float) -> TooFew | None:
    matrix, features = regression.matrix, regression.matrix.features
    if features.n_samples < FEWEST_FOR_FINDINGS:
        return TooFew("samples", features.n_samples, FEWEST_FOR_FINDINGS)
    if matrix.dof < FEWEST_TO_PERMUTE:
        return TooFew("degrees of freedom", matrix.dof, FEWEST_TO_PERMUTE)
    if regression.flips is None:
        return None
    # Even if all the units agree, their signs do so by chance once in 2^(units − 1).
    tests = np.count_nonzero(features.usable) * len(regression.unadjusted)
    units, needed = int(regression.flips.units.max()) + 1, math.ceil(math.log2(2 * tests / alpha))
    kind = "blocks" if regression.bootstrap.clusters is None else "clusters"
    return TooFew(kind, units, needed) if units < needed else None


def _strongest(markers: RegressionMarkers) -> KeyGroup:
    """Each gene's likelihood of being the only driver is taken as exp(n·r²/2), with r from its moderated t."""
    features = markers.regression.matrix.features
    usable = np.flatnonzero(features.usable)
    row = int(np.abs(markers.t[:, usable]).max(axis=1).argmax())
    squares = markers.t[row, usable] ** 2
    members = usable[likeliest(markers.dof * squares / (squares + markers.dof) / 2)]
    names, gene = tuple(features.names[members]), int(members[0])
    direction, correlations = markers.direction(gene, row), _correlations(markers, members)
    return KeyGroup(names[0], names, "strongest marker", direction, gene, row, correlations=correlations)


def _correlations(markers: RegressionMarkers, members: Integers) -> tuple[float, ...]:
    """Of each member with the first, after the covariates."""
    columns = markers.regression.matrix.features.columns[members]
    return tuple((columns @ columns[0] / columns.shape[1]).clip(-1, 1).tolist())


def _test_leaders(
    markers: RegressionMarkers, alpha: float, progress: Progress
) -> tuple[list[KeyGroup], list[KeyGroup]]:
    """The findings in the order in which they stood out, and the leads by p-value. No gene is in two findings."""
    progress(0, 1)
    regression = markers.regression
    _ = regression.targets  # refuses an outcome that the factors reproduce
    leaders = list(_worth_reporting(markers, find_leaders(regression, max(LEAD_UP_TO, alpha))))
    if len(regression.unadjusted) > 1:
        leaders.sort(key=lambda leader: leader.pvalue)
    findings: list[KeyGroup] = []
    leads: dict[int, KeyGroup] = {}
    taken = np.zeros(regression.matrix.features.count, bool)
    for done, groups in enumerate(nested_groups(regression, leaders, taken), 1):
        progress(done, len(leaders) + 1)
        leader, small = groups.leader, groups.pvalues[groups.sizes <= MOST_LIKELY]
        if groups.pvalues[-1] <= alpha:
            index = int(np.argmax(groups.pvalues <= alpha))
            members = groups.members(index)
            findings.append(_checked(regression, groups, index, _group(markers, groups, index, members, "finding")))
            taken[members] = True
        elif len(small) and small[-1] <= LEAD_UP_TO:
            index = int(np.argmax(small <= min(2 * small[-1], LEAD_UP_TO)))
            # What holds of a group holds of any larger one, so the leader's alternatives may join it untested.
            members = pd.unique(np.append(groups.members(index), leader.alternatives))[:MOST_LIKELY]
            leads.setdefault(leader.gene, _group(markers, groups, index, members, "lead"))
    progress(len(leaders) + 1, len(leaders) + 1)
    return findings, sorted((lead for gene, lead in leads.items() if not taken[gene]), key=lambda lead: lead.pvalue)


def _worth_reporting(markers: RegressionMarkers, leaders: Sequence[Leader]) -> Iterator[Leader]:
    """Those associated on their own, and those that stronger drivers, which they don't follow, may have hidden.

    Any other leader only helps to cancel the noise in an earlier one, which says nothing of the biology.
    """
    matrix = markers.regression.matrix
    columns, noise = matrix.features.columns, matrix.features.n_samples / math.sqrt(matrix.dof)
    for place, leader in enumerate(leaders):
        earlier = [one.gene for one in leaders[:place] if one.row == leader.row]
        is_apart = bool(earlier) and np.abs(columns[earlier] @ columns[leader.gene]).max() < ASSOCIATED * noise
        is_hidden = is_apart and leader.pvalue <= BEYOND_DOUBT
        if is_hidden or leader.sign * markers.scores[leader.row, leader.gene] >= ASSOCIATED:
            yield leader


def _group(markers: RegressionMarkers, groups: NestedGroups, index: int, members: Integers, status: Status) -> KeyGroup:
    gene, row = groups.leader.gene, groups.leader.row
    names, statistic = tuple(markers.regression.matrix.features.names[members]), float(groups.statistics[index])
    direction, pvalue = markers.direction(gene, row, statistic), float(groups.pvalues[index])
    correlations = _correlations(markers, members)
    return KeyGroup(names[0], names, status, direction, gene, row, statistic, pvalue, correlations=correlations)


def _checked(regression: Regression, groups: NestedGroups, index: int, finding: KeyGroup) -> KeyGroup:
    drivers = _check_drivers(regression, groups, index, finding.leader)
    doubts = [drivers.warning] if drivers.flagged else []
    return replace(finding, drivers=drivers, warnings=(*doubts, *_fit_warnings(regression, groups, index)))


def _check_drivers(regression: Regression, groups: NestedGroups, index: int, name: Any) -> DriverCheck:
    matrix, nuisance, members = regression.matrix, regression.matrix.nuisance, groups.members(index)
    gene = nuisance.columns.values[matrix.genes(members[:1])[0]]
    outside = matrix.spectrum.without(matrix.features.columns[members])
    predicted = ridge_prediction(gene, outside, np.zeros(0), nuisance.dof)
    sign, excluded = groups.leader.sign, matrix.genes(members)
    return check_drivers(nuisance, name, gene, predicted, groups.outcome_fits[index], 0, sign, excluded)


def _fit_warnings(regression: Regression, groups: NestedGroups, index: int) -> Iterator[str]:
    matrix, bootstrap = regression.matrix, regression.bootstrap
    outcome, gene = groups.outcome_fits[index], groups.gene_fits[index]
    yield from record_warnings([outcome.records, gene.records], matrix.nuisance.dof)
    names, samples = matrix.features.names[groups.genes[:1]], matrix.features.samples
    scores = product_scores(outcome, gene, matrix.nuisance, matrix.tuning, names, samples)
    yield from serial_warnings(scores, bootstrap, bootstrap.time_order(samples))
