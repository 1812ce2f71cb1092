"""`grip_compare`: fit a whole experiment once, and answer each of its comparisons."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.errors import InputError
from grip_core.experiment.arguments import as_seed, as_sheet, check_alpha, is_number_type
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.design import Design
from grip_core.experiment.enrichment import Enrichment, enrichment_table, with_untested
from grip_core.experiment.features import FEWEST_TO_EXPLAIN, Features
from grip_core.experiment.markers import Markers, find_markers, with_one_sided
from grip_core.experiment.model import GeneModel
from grip_core.experiment.outcomes import Outcome
from grip_core.experiment.proposals import Proposal, propose_comparisons
from grip_core.experiment.set_scores import SetScores
from grip_core.experiment.sets import MatchedSets, check_fdr_method
from grip_core.experiment.summary import ENRICHED, STANDS_OUT, Label, gene_sentences
from grip_core.wording import joined, listing, quoted

CELL_MEAN = "mean of {}"  # a cell's column among the genes


class _SmallStudy(Features):
    fewest_samples = FEWEST_TO_EXPLAIN


class ComparisonResults(Mapping[Comparison, Enrichment]):
    """What `grip_compare` returns: a mapping from each comparison to its `Enrichment`. It prints as a summary.

    Any other comparison of the same design may be looked up too, and is answered from the same fit.

    Attributes
    ----------
    design : Design
    offered : tuple of Comparison
        Further comparisons that the design can answer, if it proposed its own.
    warnings, notes : tuple of str
        About the whole experiment.

    Examples
    --------
    >>> from grip_core import grip_compare
    >>> features = np.random.default_rng(0).normal(size=(6, 200))
    >>> results = grip_compare(features, pd.DataFrame({"drug": ["ctrl", "A", "B"] * 2}), design=["drug"])
    >>> results.overview.index.tolist(), len(results[Comparison("drug", "B", "A")].genes)
    (['drug A vs ctrl', 'drug B vs ctrl'], 200)
    """

    def __init__(
        self,
        model: GeneModel,
        library: MatchedSets,
        proposal: Proposal,
        alpha: float,
        fdr_method: str,
        seed: int,
        filled: pd.DataFrame | None,
    ) -> None:
        self.design, self.offered, self.alpha, self.fdr_method = model.design, proposal.offered, alpha, fdr_method
        self.seed, self.warnings = seed, tuple(proposal.refused.values())
        self.notes = (*_design_notes(model.design), *model.features.left_out_notes())
        self._model, self._library, self._sets = model, library, SetScores(model, library)
        self._measured = None if filled is None else _measured_cells(model, filled)
        self._asked, self._answers = proposal.proposed, {one: self._answer(one) for one in proposal.proposed}

    def __getitem__(self, comparison: Comparison) -> Enrichment:
        if not isinstance(comparison, Comparison):
            raise KeyError(comparison)
        if comparison not in self._answers:
            self._answers[comparison] = self._answer(comparison)
        return self._answers[comparison]

    def __contains__(self, comparison: object) -> bool:
        return comparison in self._asked

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self._asked)

    def __len__(self) -> int:
        return len(self._asked)

    def asking(self, comparisons: Iterable[Comparison]) -> "ComparisonResults":
        """The same fit, listing these comparisons in place of those that were proposed or refused."""
        other = copy(self)
        other._asked, other.warnings = tuple(dict.fromkeys(comparisons)), ()
        other.offered = tuple(one for one in self.offered if one not in other._asked)
        return other

    @property
    def sample_scores(self) -> pd.DataFrame:
        """As in `Enrichment.sample_scores`. Every comparison shares them."""
        return self._sets.by_sample

    @property
    def overview(self) -> pd.DataFrame:
        """By comparison's label: its `question`, and how many genes and sets pass at the false discovery rate."""
        rows = []
        for comparison, found in self.items():
            moved, status = found.genes.loc[found.genes["q"] <= self.alpha, "effect"], found.table["status"]
            counts = (moved > 0), (moved < 0), (status == ENRICHED), (status == STANDS_OUT)
            rows.append([comparison.question, *(int(passing.sum()) for passing in counts)])
        labels = pd.Index([comparison.label for comparison in self], name="comparison")
        return pd.DataFrame(rows, labels, ["question", "genes_up", "genes_down", "sets_enriched", "sets_standing_out"])

    def question(self, comparison: Comparison) -> str:
        """A comparison's own question, with whatever it is averaged over."""
        if not (over := self.design.averaged_over(comparison)):
            return comparison.question
        parts = (
            str(name) if len(levels) == len(self.design.levels[name]) else f"{name} ({joined(levels)} only)"
            for name, levels in over.items()
        )
        return f"{comparison.question[:-1]}, averaged over {joined(parts)}?"

    def sentences(self, comparison: Comparison, label: Label = str) -> tuple[str, ...]:
        """The answer to one comparison: its genes, and then its sets. Each gene is shown as `label` gives it."""
        found = self[comparison]
        return (*gene_sentences(found.genes, comparison, self.alpha, label, found.noun), *found.sentences(label))

    def __repr__(self) -> str:
        answers = (f"{self.question(one)}\n{' '.join(self.sentences(one))}" for one in self)
        remarks = [*(f"Warning: {one}" for one in self.warnings), *(f"Note: {one}" for one in self.notes)]
        return "\n\n".join([*answers, "\n".join(remarks)])

    def _answer(self, comparison: Comparison) -> Enrichment:
        model, design = self._model, self.design
        estimate, response = model.estimate(design.sample_weights(comparison)), None
        if comparison.versus:
            response = design.estimator(np.add(*design.sides(comparison)))
        outcome = Outcome.of_comparison(comparison, estimate.weights / (estimate.weights @ estimate.weights))
        markers = find_markers(model, outcome, [estimate], response)
        tested = enrichment_table(self._sets, markers, [estimate], self.alpha, self.fdr_method)
        tested = tested.iloc[self._sets.by_strength(tested["weighted_enrichment"])]
        table, genes = with_untested(tested, self._library.rows), self._genes(comparison, markers)
        shared = self._sets.groups, self.seed, self.sample_scores
        return Enrichment(table, genes, self.alpha, self.fdr_method, self.warnings, self.notes, markers, *shared)

    @cached_property
    def _cell_means(self) -> Floats:
        """A cell whose values were all filled in has none."""
        means = self._model.cell_means()
        return means if self._measured is None else np.where(self._measured, means, np.nan)

    def _genes(self, comparison: Comparison, markers: Markers) -> pd.DataFrame:
        order, names = (np.cumsum(markers.usable) - 1)[markers.order], map(CELL_MEAN.format, self.design.membership)
        cells = pd.DataFrame(self._cell_means[order], markers.table.index, list(names))
        genes = pd.concat([markers.table, cells], axis=1)
        if self._measured is None or comparison.kind not in ("difference", "weights"):
            return genes
        weights, measured = self.design.cell_weights(comparison), self._measured[order]
        in_case, in_control = measured[:, weights > 0].any(axis=1), measured[:, weights < 0].any(axis=1)
        side = np.select([in_case & ~in_control, in_control & ~in_case], list(comparison.groups), "")
        genes = with_one_sided(genes, side)
        genes.loc[~in_case & ~in_control, "direction"] = "seen in neither"
        genes.loc[~in_case & ~in_control, ["low", "high"]] = np.nan
        return genes


def grip_compare(
    features: Any,
    samples: pd.DataFrame,
    sets: Mapping[Any, Any] | None = None,
    design: Sequence[str] | str = (),
    covariates: Sequence[str] | str | None = (),
    comparisons: Iterable[Comparison] | Comparison | None = None,
    rng: Any = None,
    *,
    clusters: str | None = None,
    controls: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    min_size: int = 1,
    max_size: int | None = None,
    fdr_method: str = "bh",
    filled: pd.DataFrame | None = None,
) -> ComparisonResults:
    """Say which genes and sets move in each comparison of a designed experiment, from one model of all its samples.

    Each combination of the design's levels is a cell with its own mean, and the covariates add to that. A comparison is
    a set of weights on the cells' means. Its genes and sets are tested as by `grip_enrich`.

    Parameters
    ----------
    features : DataFrame or array
        Samples × features, on a log scale.
    samples : DataFrame
        What is known of each sample, with the features' index.
    sets : mapping or DataFrame, optional
        As for `grip_explain`. Without sets, only the genes are tested.
    design, covariates : list of str
        Columns of `samples`. The design's are always labels, even if they are numbers. A pairing, such as the donor,
        is a covariate; a covariate's numbers are amounts.
    comparisons : list of Comparison, optional
        By default, those of `propose_comparisons`.
    rng
        Taken as by the other tests. Nothing is drawn here, so the result doesn't depend on it.
    clusters : str, optional
        A column whose levels hold samples that aren't independent, such as several wells from one mouse.
    controls : mapping, optional
        The control level of a variable, where its name doesn't tell or misleads.
    alpha, min_size, max_size, fdr_method
        As for `grip_explain`. The false discovery rate holds for each comparison by itself.
    filled : DataFrame, optional
        True where a value was filled in for being too low to measure, as in `Dataset.filled`. A feature that was
        measured on only one side of a comparison is then listed as `seen_only_in` it.

    Returns
    -------
    ComparisonResults

    Raises
    ------
    InputError
        For input that can't be analysed, or a comparison that the design can't answer, with the cause.

    Examples
    --------
    >>> sheet = pd.DataFrame({"genotype": ["wt"] * 6 + ["null"] * 6, "treatment": ["mock", "IR"] * 6})
    >>> features = np.random.default_rng(0).normal(size=(12, 500))
    >>> features[1:6:2, :30] += 3
    >>> results = grip_compare(features, sheet, {"p53": range(30)}, design=["genotype", "treatment"])
    >>> needs_p53 = Comparison("treatment", "IR", "mock", within={"genotype": "wt"}, versus={"genotype": "null"})
    >>> results[needs_p53].table.loc["p53", ["direction", "status"]].tolist()
    ['rises more in wt', 'enriched']
    """
    check_fdr_method(fdr_method)
    alpha, seed, checked = check_alpha(alpha), as_seed(rng), _SmallStudy(features)
    sheet = as_sheet("The table of samples", samples, checked.samples).set_axis(checked.samples)
    plan = Design.from_table(sheet, design, covariates, clusters, controls)
    proposal = _chosen(plan, comparisons)
    library = MatchedSets.matched(sets, checked, min_size, max_size)
    return ComparisonResults(GeneModel(checked, plan), library, proposal, alpha, fdr_method, seed, filled)


def _chosen(design: Design, comparisons: Iterable[Comparison] | Comparison | None) -> Proposal:
    asked = [comparisons] if isinstance(comparisons, Comparison) else list(comparisons or ())
    for comparison in asked:
        design.sample_weights(comparison)
    if asked:
        return Proposal(tuple(dict.fromkeys(asked)), (), {})
    proposal = propose_comparisons(design)
    if proposal.proposed:
        return proposal
    if not proposal.offered:
        raise InputError(next(iter(proposal.refused.values())))
    return proposal._replace(proposed=proposal.offered, offered=())


def _design_notes(design: Design) -> Iterator[str]:
    for name, control in design.controls.items():
        guess = ", only because it sorts first; name another if that is wrong" if name in design.guessed else ""
        yield f"The control of {quoted(name)} is {quoted(control)}{guess}."
    for name, column in design.covariates.items():
        if is_number_type(column.dtype) and 2 < column.nunique() <= len(column) / 2 and not (column % 1).any():
            yield f"The covariate {quoted(name)} is taken as an amount; if its numbers are labels, give them as text."
    if alone := design.membership.columns[design.membership.sum() == 1].tolist():
        yield f"There is only one sample in {listing(alone)}, so its noise is taken to be like that of the other cells."


def _measured_cells(model: GeneModel, filled: pd.DataFrame) -> Any:
    """Genes × cells: whether any of the cell's values was measured."""
    features = model.features
    seen = ~filled.reindex(index=features.samples, columns=features.names[features.usable], fill_value=False)
    return seen.to_numpy(bool).T @ model.design.membership.to_numpy()
