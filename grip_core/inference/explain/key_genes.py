"""`grip_key_genes`: GRIP tests each gene that stands out, together with more and more of its neighbours.

A group without a driver can be reported in two ways. Its leader stood out by chance, as any gene might. Or it stood
out as the stand-in of a driver elsewhere, as only the few candidates of its step might, and GRIP's T was then large by
chance. The p-value is the sum of the two, so only the first pays for all the genes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Integers
from grip_core.experiment.arguments import check_alpha
from grip_core.experiment.cautions import record_warnings, tuning_warnings
from grip_core.inference.drivers import DriverCheck, check_drivers, ridge_prediction
from grip_core.inference.explain.key_genes_groups import NestedGroups, nested_groups
from grip_core.inference.explain.key_genes_result import KeyGenes, KeyGroup, Status, TooFew
from grip_core.inference.explain.key_genes_search import MOST_LIKELY, Leader, find_leaders, likeliest
from grip_core.inference.explain.markers import Markers, find_markers
from grip_core.inference.explain.question import FEWEST_TO_PERMUTE, Genome, Question, WeightedFeatures
from grip_core.inference.explain.steps import FEWEST_FOR_FINDINGS
from grip_core.inference.resampling.dependence import serial_warnings
from grip_core.inference.resampling.multipliers import Bootstrap
from grip_core.inference.scores import product_scores
from grip_core.options.tuning import Tuning
from grip_core.parallel import blas_threads_for

LEAD_UP_TO = 0.5  # p-value
ASSOCIATED = 2.576  # a normal score: p ≤ 0.01
BEYOND_DOUBT = 0.001  # a leader's p-value in the search

Progress = Callable[[int, int], object]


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
        question = Genome(weighted, tuning).ask(y, bootstrap, rng, class_names)
        key = find_key_genes(find_markers(question), alpha, progress)
        weighted.detach()  # only now, so that the search doesn't rebuild the matrix
        return key


def find_key_genes(markers: Markers, alpha: float, progress: Progress | None = None) -> KeyGenes:
    question = markers.question
    too_few, warnings = _too_few(question, alpha), question.warnings
    findings: list[KeyGroup] = []
    leads: list[KeyGroup] = []
    if too_few is None:
        findings, leads = _test_leaders(markers, alpha, progress or (lambda done, total: None))
        warnings += tuple(tuning_warnings(question.genome.tuning, question.genome.design.automatic))
    strongest = _strongest(markers)
    return KeyGenes(tuple(findings), tuple(leads), strongest, markers, alpha, too_few, warnings, question.notes)


def _too_few(question: Question, alpha: float) -> TooFew | None:
    genome, features = question.genome, question.genome.features
    if features.n_samples < FEWEST_FOR_FINDINGS:
        return TooFew("samples", features.n_samples, FEWEST_FOR_FINDINGS)
    if genome.dof < FEWEST_TO_PERMUTE:
        return TooFew("degrees of freedom", genome.dof, FEWEST_TO_PERMUTE)
    if question.flips is None:
        return None
    # Even if all the units agree, their signs do so by chance once in 2^(units − 1).
    tests = np.count_nonzero(features.usable) * len(question.unadjusted)
    units, needed = int(question.flips.units.max()) + 1, math.ceil(math.log2(2 * tests / alpha))
    kind = "blocks" if question.bootstrap.clusters is None else "clusters"
    return TooFew(kind, units, needed) if units < needed else None


def _strongest(markers: Markers) -> KeyGroup:
    """Each gene's likelihood of being the only driver is taken as exp(n·r²/2), with r from its moderated t."""
    features = markers.question.genome.features
    usable = np.flatnonzero(features.usable)
    row = int(np.abs(markers.t[:, usable]).max(axis=1).argmax())
    squares = markers.t[row, usable] ** 2
    members = usable[likeliest(markers.dof * squares / (squares + markers.dof) / 2)]
    names, gene = tuple(features.names[members]), int(members[0])
    direction, correlations = markers.direction(gene, row), _correlations(markers, members)
    return KeyGroup(names[0], names, "strongest marker", direction, gene, row, correlations=correlations)


def _correlations(markers: Markers, members: Integers) -> tuple[float, ...]:
    """Of each member with the first, after the covariates."""
    columns = markers.question.genome.features.columns[members]
    return tuple((columns @ columns[0] / columns.shape[1]).clip(-1, 1).tolist())


def _test_leaders(markers: Markers, alpha: float, progress: Progress) -> tuple[list[KeyGroup], list[KeyGroup]]:
    """The findings in the order in which they stood out, and the leads by p-value. No gene is in two findings."""
    progress(0, 1)
    question = markers.question
    _ = question.targets  # refuses an outcome that the factors reproduce
    leaders = list(_worth_reporting(markers, find_leaders(question, max(LEAD_UP_TO, alpha))))
    if len(question.unadjusted) > 1:
        leaders.sort(key=lambda leader: leader.pvalue)
    findings: list[KeyGroup] = []
    leads: dict[int, KeyGroup] = {}
    taken = np.zeros(question.genome.features.count, bool)
    for done, groups in enumerate(nested_groups(question, leaders, taken), 1):
        progress(done, len(leaders) + 1)
        leader, small = groups.leader, groups.pvalues[groups.sizes <= MOST_LIKELY]
        if groups.pvalues[-1] <= alpha:
            index = int(np.argmax(groups.pvalues <= alpha))
            members = groups.members(index)
            findings.append(_checked(question, groups, index, _group(markers, groups, index, members, "finding")))
            taken[members] = True
        elif len(small) and small[-1] <= LEAD_UP_TO:
            index = int(np.argmax(small <= min(2 * small[-1], LEAD_UP_TO)))
            # What holds of a group holds of any larger one, so the leader's alternatives may join it untested.
            members = pd.unique(np.append(groups.members(index), leader.alternatives))[:MOST_LIKELY]
            leads.setdefault(leader.gene, _group(markers, groups, index, members, "lead"))
    progress(len(leaders) + 1, len(leaders) + 1)
    return findings, sorted((lead for gene, lead in leads.items() if not taken[gene]), key=lambda lead: lead.pvalue)


def _worth_reporting(markers: Markers, leaders: Sequence[Leader]) -> Iterator[Leader]:
    """Those associated on their own, and those that stronger drivers, which they don't follow, may have hidden.

    Any other leader only helps to cancel the noise in an earlier one, which says nothing of the biology.
    """
    genome = markers.question.genome
    columns, noise = genome.features.columns, genome.features.n_samples / math.sqrt(genome.dof)
    for place, leader in enumerate(leaders):
        earlier = [one.gene for one in leaders[:place] if one.row == leader.row]
        is_apart = bool(earlier) and np.abs(columns[earlier] @ columns[leader.gene]).max() < ASSOCIATED * noise
        is_hidden = is_apart and leader.pvalue <= BEYOND_DOUBT
        if is_hidden or leader.sign * markers.scores[leader.row, leader.gene] >= ASSOCIATED:
            yield leader


def _group(markers: Markers, groups: NestedGroups, index: int, members: Integers, status: Status) -> KeyGroup:
    gene, row = groups.leader.gene, groups.leader.row
    names, statistic = tuple(markers.question.genome.features.names[members]), float(groups.statistics[index])
    direction, pvalue = markers.direction(gene, row, statistic), float(groups.pvalues[index])
    correlations = _correlations(markers, members)
    return KeyGroup(names[0], names, status, direction, gene, row, statistic, pvalue, correlations=correlations)


def _checked(question: Question, groups: NestedGroups, index: int, finding: KeyGroup) -> KeyGroup:
    drivers = _check_drivers(question, groups, index, finding.leader)
    doubts = [drivers.warning] if drivers.flagged else []
    return replace(finding, drivers=drivers, warnings=(*doubts, *_fit_warnings(question, groups, index)))


def _check_drivers(question: Question, groups: NestedGroups, index: int, name: Any) -> DriverCheck:
    genome, design, members = question.genome, question.genome.design, groups.members(index)
    gene = design.columns.values[genome.genes(members[:1])[0]]
    outside = genome.spectrum.without(genome.features.columns[members])
    predicted = ridge_prediction(gene, outside, np.zeros(0), design.dof)
    sign, excluded = groups.leader.sign, genome.genes(members)
    return check_drivers(design, name, gene, predicted, groups.outcome_fits[index], 0, sign, excluded)


def _fit_warnings(question: Question, groups: NestedGroups, index: int) -> Iterator[str]:
    genome, bootstrap = question.genome, question.bootstrap
    outcome, gene = groups.outcome_fits[index], groups.gene_fits[index]
    yield from record_warnings([outcome.records, gene.records], genome.design.dof)
    names, samples = genome.features.names[groups.genes[:1]], genome.features.samples
    scores = product_scores(outcome, gene, genome.design, genome.tuning, names, samples)
    yield from serial_warnings(scores, bootstrap, bootstrap.time_order(samples))
