"""The report's sections on a designed experiment: all its comparisons together, and then each by itself."""

from collections.abc import Iterator

from grip_core.analysis import Loaded
from grip_core.experiment.compare import ComparisonResults
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.overview import overview_sentences, shared_themes
from grip_core.experiment.summary import Label
from grip_core.plots.designs import OVERVIEW_MEANING, cells_figure, overview_figure
from grip_core.plots.explain.genes import volcano_figure
from grip_core.plots.explain.pathways import FIRST_SCREEN, pathways_figure
from grip_core.plots.samples import sample_components_figure
from grip_core.report import compared, explained, markup
from grip_core.report.findings import Findings
from grip_core.wording import counted

_LISTED_GENES, _SHOWN_THEMES = 50, 30


def opening(loaded: Loaded, results: ComparisonResults) -> tuple[str, str]:
    """The experiment's question, and its answer."""
    if len(results) == 1:
        (only,) = results
        return results.question(only), " ".join(results.sentences(only, loaded.label))
    counts = results.overview
    moving = (counts["genes_up"] + counts["genes_down"] > 0).sum()
    genes = f"Single {loaded.dataset.noun}s clearly differ in {moving or 'none'} of the {len(results):,} comparisons."
    answer = " ".join(overview_sentences(results, loaded.label)) or genes
    return f"What changes with {' × '.join(results.design.variables)}?", answer


def compare_sections(findings: Findings) -> Iterator[str]:
    if (results := findings.comparisons) is None:
        return
    loaded, label = findings.loaded, explained.brief_label(findings.loaded)
    if len(results) > 1:
        yield markup.section("The whole experiment", *_whole(findings, results, label))
    for number, comparison in enumerate(results, 1):
        yield markup.section(comparison.label, *_comparison(loaded, results, comparison, label, number))
    yield markup.section("The samples", *_samples(findings, results))


def _whole(findings: Findings, results: ComparisonResults, label: Label) -> Iterator[str]:
    counts = results.overview.drop(columns="question")
    if findings.enrichment_sets and shared_themes(results):
        yield markup.figure(overview_figure(results, label, _SHOWN_THEMES), "overview", OVERVIEW_MEANING)
    yield markup.table(counts if findings.enrichment_sets else counts[["genes_up", "genes_down"]])


def _by_cell(loaded: Loaded, results: ComparisonResults, comparison: Comparison, number: int) -> Iterator[str]:
    """The strongest set and gene, sample by sample."""
    found, data = results[comparison], loaded.dataset
    if leader := next(iter(found.themes), None):
        plot = cells_figure(results.design, results.sample_scores[leader], "The set's score", comparison.variable)
        caption = f"The first set, {leader}: the mean of its genes less that of the others, in units of their noise."
        yield markup.figure(plot, f"set_by_cell_{number}", caption)
    gene = found.genes.index[0]
    filled = None if data.filled is None else data.filled.get(gene)
    plot = cells_figure(results.design, data.features[gene], loaded.label(gene), comparison.variable, filled)
    hollow = "" if filled is None else " A hollow point was filled in."
    yield markup.figure(plot, f"gene_by_cell_{number}", f"The first {found.noun}, as it was prepared.{hollow}")


def _comparison(
    loaded: Loaded, results: ComparisonResults, comparison: Comparison, label: Label, number: int
) -> Iterator[str]:
    found, is_first = results[comparison], number == 1
    if len(results) > 1:
        yield markup.paragraph(results.question(comparison), "about")
        yield markup.paragraph(" ".join(results.sentences(comparison, loaded.label)))
    if found.table["enrichment"].count() > 1:
        caption = explained.ENRICHMENT_MEANING if is_first else "The strongest themes."
        yield markup.figure(pathways_figure(found, label, FIRST_SCREEN), f"pathways_{number}", caption)
    caption = explained.VOLCANO_MEANING if is_first else f"Each {found.noun} on its own."
    yield markup.figure(volcano_figure(found, label), f"volcano_{number}", caption)
    yield markup.side_by_side(*_by_cell(loaded, results, comparison, number))
    if found.themes:
        themes = explained.themes_table(loaded, found)
        yield markup.folded(f"Its {counted(len(themes), 'theme')}", markup.table(themes))
    genes = compared.leading_genes(loaded, found, _LISTED_GENES).rename(columns={"q": "qvalue"})
    yield markup.folded(f"Its strongest {counted(len(genes), found.noun)}", markup.table(genes))


def _samples(findings: Findings, results: ComparisonResults) -> Iterator[str]:
    sizes = results.design.membership.sum().astype(int).rename("samples").rename_axis("group")
    yield markup.table(sizes.to_frame())
    if (check := findings.whole_dataset.check) is not None:
        yield markup.paragraph(check.verdict)
        caption = "The samples' main components. Samples that are alike lie together."
        yield markup.figure(sample_components_figure(check), "components", caption)
    yield markup.bullets(results.notes)
