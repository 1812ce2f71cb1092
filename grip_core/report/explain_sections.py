"""The report's sections on an explanation, in the order of the page: pathways, key genes, some sets, and then all."""

from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from grip_core.analysis import Loaded
from grip_core.data import Dataset
from grip_core.experiment.summary import Label
from grip_core.inference import STEP_NAMES, STEP_QUESTIONS, STEPS, Enrichment, Explanation, KeyGenes
from grip_core.plots.explain.genes import (
    ADJUSTED_MEANING,
    ROLES_MEANING,
    adjusted_gene_figure,
    gene_figure,
    roles_figure,
    stand_ins_figure,
    volcano_figure,
)
from grip_core.plots.explain.heat_map import heat_map, heat_map_meaning
from grip_core.plots.explain.pathways import BARCODE_MEANING, FIRST_SCREEN, barcode_figure, pathways_figure
from grip_core.plots.explain.sets import STEPS_MEANING, steps_figure
from grip_core.plots.explain.stability import stability_figure
from grip_core.plots.survival import TERTILES_MEANING, tertiles_figure
from grip_core.report import explained, markup
from grip_core.report.findings import Findings
from grip_core.report.wording import QVALUE_MEANING, tested_sets, untested_sets
from grip_core.wording import renamed

_MARKERS, _LISTED_GENES = 10, 200


def explain_sections(findings: Findings) -> Iterator[str]:
    if (found := findings.explanation) is None:
        return
    loaded, moved, label = findings.loaded, found.enrichment, explained.brief_label(findings.loaded)
    if moved is not None and len(tested_sets(found)) > 1:
        yield markup.section(
            explained.PATHWAYS_QUESTION,
            markup.figure(pathways_figure(moved, label, 2 * FIRST_SCREEN), "pathways", explained.ENRICHMENT_MEANING),
            markup.long_table(explained.themes_table(loaded, moved), "themes") if moved.themes else "",
        )
    if found.key_genes is not None:
        yield markup.section(explained.genes_question(found.noun), *_key_genes(loaded, found.key_genes, label))
    checked = (stability.name for stability in findings.stabilities)
    for number, name in enumerate(dict.fromkeys([*(findings.opened or explained.leading_sets(found)), *checked]), 1):
        opening = _how_it_moves(loaded, moved, name, number) if moved else ()
        yield markup.section(f"Gene by gene: {name}", *opening, *_one_set(findings, found, name, number))
    genes = _readable(loaded, found.genes[:_LISTED_GENES])
    yield markup.section(
        "All the genes",
        markup.figure(volcano_figure(found, label), "volcano", explained.VOLCANO_MEANING),
        markup.long_table(genes, "genes" if len(genes) == len(found.genes) else f"genes of the strongest {len(genes)}"),
    )
    yield _all_sets(loaded, found) if len(found.table) > 1 else markup.bullets(found.notes)


def outcome_figure(dataset: Dataset, gene: str, label: Label) -> go.Figure:
    """A gene against the outcome, in the way that suits its kind."""
    return (tertiles_figure if dataset.outcome_kind == "survival" else gene_figure)(dataset, gene, label)


def gene_against_outcome(loaded: Loaded, gene: str, name: str) -> str:
    caption = f"{loaded.label(gene)} against the outcome, with nothing allowed for."
    is_survival = loaded.dataset.outcome_kind == "survival"
    return markup.figure(
        outcome_figure(loaded.dataset, gene, loaded.label), name, TERTILES_MEANING if is_survival else caption
    )


def _readable(loaded: Loaded, genes: pd.DataFrame) -> pd.DataFrame:
    if "seen_only_in" in genes:  # Such a gene's effect rests on values that were filled in.
        genes = genes.assign(effect=genes["effect"].where(genes["seen_only_in"] == "")).drop(columns="seen_only_in")
    return loaded.labelled(genes.drop(columns="z").rename(columns={"p": "pvalue", "q": "qvalue"}))


def _key_genes(loaded: Loaded, key: KeyGenes, label: Label) -> Iterator[str]:
    if key.too_few:
        yield markup.paragraph(f"{key.sentences(label)[0]} These are the strongest markers, each on its own:")
        yield markup.table(_readable(loaded, key.markers.table[:_MARKERS]))
        yield gene_against_outcome(loaded, key.marker.leader, "key_gene_1")
        return
    yield markup.table(explained.key_genes_table(loaded, key))
    yield markup.paragraph(explained.key_genes_meaning(key.noun), "note")
    for number, (leader, group) in enumerate(key.groups.items(), 1):
        is_firm = group.status == "finding" and not group.shared_drivers
        yield markup.paragraph(key.describe(leader, label), "verdict" if is_firm else "")
        yield markup.warnings(renamed(warning, feature=label) for warning in group.warnings)
        caption = f"How closely other genes follow {label(leader)}, given any covariates."
        yield markup.side_by_side(
            gene_against_outcome(loaded, leader, f"key_gene_{number}"),
            markup.figure(stand_ins_figure(key, leader, label), f"stand_ins_{number}", caption),
        )


def _how_it_moves(loaded: Loaded, moved: Enrichment, name: str, number: int) -> Iterator[str]:
    leading = ", ".join(map(loaded.label, moved.table.at[name, "leading_genes"]))
    moves = explained.how_it_moves(moved, name, loaded.label)
    yield markup.paragraph(f"{moves} Its leading genes are {leading}." if leading else moves)
    yield markup.figure(barcode_figure(moved, name, loaded.label), f"barcode_{number}", BARCODE_MEANING)


def _all_sets(loaded: Loaded, found: Explanation) -> str:
    grouped = markup.paragraph("The sets that pass the last step, or nearly, by the genes that carry them:")
    return markup.section(
        "All the sets, step by step",
        markup.facts({f"{place}. {STEP_NAMES[step]}": STEP_QUESTIONS[step] for place, step in enumerate(STEPS, 1)}),
        markup.figure(steps_figure(found, loaded.label), "steps", STEPS_MEANING)
        if found.table["p_others"].notna().any()
        else markup.paragraph("The last step was not taken for all the sets."),
        grouped + markup.table(explained.findings_table(loaded, found), index=False) if found.findings else "",
        markup.long_table(explained.sets_table(loaded, found), "sets"),
        markup.paragraph(f"{explained.thresholds(found)} {QVALUE_MEANING}", "note"),
        markup.doubtful_sets(tested_sets(found), untested_sets(found)),
        markup.bullets(found.notes),
    )


def _one_set(findings: Findings, found: Explanation, name: str, number: int) -> Iterator[str]:
    loaded, dataset, label, detail = findings.loaded, findings.loaded.dataset, findings.loaded.label, found.detail(name)
    yield markup.table(explained.steps_table(found, name))
    yield markup.paragraph(" ".join(explained.roles(loaded, found, name)))
    if len(found.table) > 1 and (warning := found.table.at[name, "warnings"]):
        yield markup.warnings([findings.with_symbols(warning)])
    if not detail.adjusted_genes.empty:
        yield markup.figure(roles_figure(detail, label), f"roles_{number}", ROLES_MEANING)
    yield markup.long_table(explained.shown_genes(explained.gene_table(loaded, found, name), detail.carriers), "genes")
    yield markup.paragraph(explained.GENES_MEANING, "note")
    yield markup.figure(heat_map(dataset, detail, label), f"heat_map_{number}", heat_map_meaning(dataset, detail))
    gene = detail.carriers.genes[0] if detail.carriers else detail.genes["statistic_alone"].abs().idxmax()
    yield gene_against_outcome(loaded, gene, f"gene_{number}")
    if gene in detail.adjusted_genes:
        yield markup.figure(adjusted_gene_figure(dataset, detail, gene, label), f"adjusted_{number}", ADJUSTED_MEANING)
    for stability in findings.stabilities:
        if stability.name == name:
            caption = f"The last step. {stability.summary()}"
            has_runs = stability.table["p_others"].notna().any()
            yield (
                markup.figure(stability_figure(stability), f"left_out_{number}", caption)
                if has_runs
                else markup.paragraph(caption)
            )
