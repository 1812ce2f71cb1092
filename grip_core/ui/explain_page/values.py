"""A gene's values or a set's scores in every sample: by cell where there are cells, and else against the outcome."""

from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from grip_core.experiment.design import Design
from grip_core.experiment.summary import Label
from grip_core.inference import Enrichment
from grip_core.plots.data import sample_groups
from grip_core.plots.designs import cells_figure
from grip_core.plots.explain.genes import gene_figure
from grip_core.report.explain_sections import outcome_figure
from grip_core.ui.explain_page.state import current_comparisons, is_small_study, whole_dataset
from grip_core.ui.frame.state import workspace

SCORE_MEANING = "A sample's score is the mean of the set's genes less that of the others, in units of their noise."
_SCORE = "The set's score"


def gene_values_figure(gene: str, label: Label, *, curves: bool = True) -> go.Figure:
    """With `curves`, survival is drawn by the gene's tertiles."""
    dataset = whole_dataset()
    if (cells := _cells()) is None:
        return (outcome_figure if curves else gene_figure)(dataset, gene, label)
    filled = None if dataset.filled_low is None else dataset.filled_low.get(gene)
    return cells_figure(cells[0], dataset.features[gene], label(gene), cells[1], filled)


def scores_figure(moved: Enrichment, name: str) -> go.Figure:
    dataset, scores = whole_dataset(), moved.sample_scores[name]
    if (cells := _cells()) is None:
        return gene_figure(replace(dataset, features=scores.to_frame(_SCORE)), _SCORE)
    return cells_figure(cells[0], scores, _SCORE, cells[1])


def _cells() -> tuple[Design, str | None] | None:
    """The design and the variable that is compared. Classes are cells too, if they are small or may be paired."""
    dataset = whole_dataset()
    if (results := current_comparisons()) is not None:
        return results.design, (workspace().loaded.dataset.comparison or next(iter(results))).variable
    covariates = dataset.variables[[name for name in dataset.covariate_names if name in dataset.labels]]
    may_be_paired = any(
        column.nunique() * len(dataset.outcome_classes) >= len(column) for _, column in covariates.items()
    )
    if not dataset.outcome_classes or not (is_small_study() or may_be_paired):
        return None
    name, labels = dataset.outcome_name, pd.Series("", dataset.features.index, object)
    for group in sample_groups(dataset):
        labels.iloc[group.rows] = group.name
    return Design(labels.to_frame(name), covariates, chosen_controls={name: dataset.outcome_classes[0]}), name
