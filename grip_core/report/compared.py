"""A design's comparisons as tables and as the object that `--json` prints. Nothing here needs the solver."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from grip_core.analysis import Loaded
from grip_core.experiment.compare import ComparisonResults
from grip_core.experiment.comparison import Comparison, cell_name
from grip_core.experiment.enrichment import Enrichment
from grip_core.experiment.plain_values import plain_rows
from grip_core.experiment.summary import some
from grip_core.report.findings import Findings
from grip_core.report.tables import json_header

GENES_IN_JSON = 100


def all_sets(loaded: Loaded, results: ComparisonResults) -> pd.DataFrame:
    """A row for each comparison and set."""
    return _stacked(results, lambda found: loaded.labelled(found.table))


def all_genes(loaded: Loaded, results: ComparisonResults) -> pd.DataFrame:
    """A row for each comparison and gene."""
    return _stacked(results, lambda found: loaded.labelled(found.genes))


def _stacked(results: ComparisonResults, table_of: Callable[[Enrichment], pd.DataFrame]) -> pd.DataFrame:
    def described(comparison: Comparison) -> pd.DataFrame:
        table = table_of(results[comparison]).reset_index()
        parts = _parts(comparison)
        return table.assign(**{key: _as_cell(value) for key, value in parts.items()}).set_axis(
            pd.Index([comparison.label] * len(table), name="comparison")
        )

    stacked = pd.concat(map(described, results))
    last = list(_parts(next(iter(results))))
    return stacked[[*stacked.columns.drop(last), *last]]


def _parts(comparison: Comparison) -> dict[str, Any]:
    return {
        "variable": comparison.variable,
        "case": comparison.case,
        "control": comparison.control,
        "within": dict(comparison.within),
        "versus": dict(comparison.versus),
        "weights": {cell_name(cell): weight for cell, weight in comparison.weights.items()},
    }


def _as_cell(value: Any) -> Any:
    return ", ".join(f"{key}={item}" for key, item in value.items()) if isinstance(value, Mapping) else value


def leading_themes(loaded: Loaded, found: Enrichment) -> pd.DataFrame:
    """Each theme's leading set for reading, the enriched ones first."""
    leaders = found.table.loc[list(found.themes)]
    table = leaders[["size", "weighted_enrichment", "direction", "q_enriched", "status"]].assign(
        leading_genes=[some(loaded.symbol(gene) or gene for gene in genes) for genes in leaders["leading_genes"]]
    )
    return titled_themes(loaded, found, table)


def titled_themes(loaded: Loaded, found: Enrichment, leaders: pd.DataFrame) -> pd.DataFrame:
    """A table of themes' leading sets, for reading. The row of a theme with a title of its own shows both."""

    def title(leader: Any) -> str:
        own = found.theme_title(leader, lambda gene: loaded.symbol(gene) or gene)
        return own if own == str(leader) else f"{own}, such as {leader}"

    return leaders.rename(index=title)


def leading_genes(loaded: Loaded, found: Enrichment, count: int) -> pd.DataFrame:
    """For reading. A gene that was measured on one side only has no interval, and its effect is no fold change."""
    genes = found.genes.head(count)
    table = genes[["effect", "low", "high", "q", "direction"]].assign(
        effect=genes["effect"].where(genes["low"].notna())
    )
    return table.set_axis(pd.Index(map(loaded.label, table.index), name="gene"))


def as_object(findings: Findings, results: ComparisonResults) -> dict[str, Any]:
    loaded, dataset, design, library = findings.loaded, findings.whole_dataset, results.design, findings.loaded.library
    named = {gene for found in results.values() for gene in found.genes.index[:GENES_IN_JSON]}
    named |= {gene for found in results.values() for genes in found.table["leading_genes"] for gene in genes}
    counts = results.overview.drop(columns="question").to_dict("records")
    return {
        **json_header("grip-compare"),
        "design": list(design.variables),
        "covariates": list(design.covariates.columns),
        "clusters": None if design.clusters is None else design.clusters.name,
        "controls": design.controls,
        "cells": {name: int(size) for name, size in design.membership.sum().items()},
        "comparisons": [_answer(loaded, results, one) | count for one, count in zip(results, counts, strict=True)],
        "offered": [{"label": one.label, **_parts(one)} for one in results.offered],
        "n_samples": dataset.n_samples,
        "n_features": dataset.n_features,
        "fdr": results.alpha,
        "fdr_method": results.fdr_method,
        "library": {"name": library.name, "version": library.version} if library else None,
        "symbols": {gene: symbol for gene in sorted(named) if (symbol := loaded.symbol(gene))},
        "preparation": list(dataset.steps),
        "warnings": [*dataset.warnings, *findings.set_warnings, *results.warnings],
        "notes": [*dataset.notes, *loaded.notes, *results.notes],
    }


def _answer(loaded: Loaded, results: ComparisonResults, comparison: Comparison) -> dict[str, Any]:
    found = results[comparison]
    return {
        "label": comparison.label,
        "question": results.question(comparison),
        "kind": comparison.kind,
        **_parts(comparison),
        "summary": results.sentences(comparison, loaded.label),
        "themes": list(found.themes.values()),
        "theme_genes": list(found.theme_genes.values()),
        "sets": plain_rows(found.table),
        "genes": plain_rows(found.genes.head(GENES_IN_JSON)),
    }
