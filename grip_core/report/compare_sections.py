"""The report's sections on a designed experiment: all its comparisons together, and then each by itself."""

from collections.abc import Iterator

from grip_core.analysis import Loaded
from grip_core.experiment.compare import ComparisonResults
from grip_core.experiment.comparison import Comparison
from grip_core.experiment.summary import Label
from grip_core.plots.explain.genes import volcano_figure
from grip_core.plots.explain.pathways import FIRST_SCREEN, pathways_figure
from grip_core.plots.samples import sample_components_figure
from grip_core.report import compared, explained, markup
from grip_core.report.findings import Findings
from grip_core.wording import counted, percent

_LISTED_GENES = 50


def opening(loaded: Loaded, results: ComparisonResults) -> tuple[str, str]:
    """The experiment's question, and its answer."""
    if len(results) == 1:
        (only,) = results
        return results.question(only), " ".join(results.sentences(only, loaded.label))
    counts, noun = results.overview, loaded.dataset.noun
    moving, enriched = (counts["genes_up"] + counts["genes_down"] > 0).sum(), (counts["sets_enriched"] > 0).sum()
    answer = f"Single {noun}s clearly differ in {moving or 'none'} of the {len(results):,} comparisons"
    if _has_sets(results):
        answer += f", and gene sets are enriched in {enriched or 'none'}"
    return f"What changes with {' × '.join(results.design.variables)}?", f"{answer}."


def _has_sets(results: ComparisonResults) -> bool:
    return any(len(found.table) for found in results.values())


def compare_sections(findings: Findings) -> Iterator[str]:
    if (results := findings.comparisons) is None:
        return
    loaded, label = findings.loaded, explained.brief_label(findings.loaded)
    if len(results) > 1:
        counts = results.overview.drop(columns="question")
        yield markup.section(
            "The whole experiment",
            markup.table(counts if _has_sets(results) else counts[["genes_up", "genes_down"]]),
            markup.paragraph(
                f"The false discovery rate of {percent(results.alpha)} holds for each comparison by itself.", "note"
            ),
        )
    for number, comparison in enumerate(results, 1):
        yield markup.section(comparison.label, *_comparison(loaded, results, comparison, label, number))
    yield markup.section("The samples", *_samples(findings, results))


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
