"""`grip compare`."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

from grip_core.cli.console import say
from grip_core.cli.options import SourceOptions, open_experiment
from grip_core.cli.options.comparisons import ComparisonFlags
from grip_core.cli.options.flags import Flags, option, with_flags, with_option_groups
from grip_core.cli.outputs import GmtPath, OutputOptions, gmt_file, say_json, say_table
from grip_core.options import options_of
from grip_core.options.data import DATA
from grip_core.options.settings import ExplainSettings

if TYPE_CHECKING:
    from grip_core.analysis import Loaded
    from grip_core.experiment.compare import ComparisonResults

_MOST_WITH_TABLES = 3  # comparisons
_SHOWN_GENES, _SHOWN_THEMES, _SHOWN_OFFERED = 20, 10, 6
_LISTED = {
    *("matrix", "samples", "sets", "design", "covariates", "keep_samples", "drop_samples", "auto", "settings"),
    *(entry.name for entry in fields(ComparisonFlags)),
}


@dataclass(frozen=True)
class DataOptions(SourceOptions):
    UNLISTED: ClassVar = tuple(entry.name for entry in fields(SourceOptions) if entry.name not in _LISTED)


@dataclass(frozen=True)
class CompareOutputOptions(OutputOptions):
    genes_out: Annotated[
        Path | None, option("Output", "--genes-out", "FILE", "Write every gene of every comparison as CSV.")
    ] = None
    gmt: GmtPath = None


@with_flags(*(options_of(ExplainSettings)[name] for name in ("fdr", "fdr_method", "min_size", "max_size")))
class CompareOptions(Flags):
    UNLISTED = ("fdr_method",)

    clusters: Annotated[
        str | None,
        option(DATA, "--clusters", "COLUMN", "Samples with one label here, such as a litter, are dependent."),
    ] = None


@with_option_groups
def command(data: DataOptions, method: CompareOptions, output: CompareOutputOptions) -> None:
    """Fit a whole experiment once, and say which genes and sets move in each of its comparisons.

    Unless you name comparisons, the design proposes them.

    The flags for reading and preparing files, in grip explain --help, work here too.
    """
    from grip_core.analysis import run_compare
    from grip_core.report import compared, csv_bytes
    from grip_core.report.findings import Findings

    files = output.check(data, more=[output.genes_out, output.gmt])
    loaded, analysis = open_experiment(data, method.clusters)
    explain = replace(analysis.explain, **method.changes_to(ExplainSettings))
    if data.sets:  # in place of any that the settings file chose
        explain = replace(explain, set_names=(), group=())
    results = run_compare(loaded, analysis.settings, explain)
    analysis = replace(analysis, source=replace(analysis.source, comparisons=tuple(results)), explain=explain)

    has_sets = bool(loaded.sets or explain.group)

    def table() -> bytes:
        return csv_bytes(compared.all_sets(loaded, results)) if has_sets else genes()

    def genes() -> bytes:
        return csv_bytes(compared.all_genes(loaded, results))

    findings = Findings(loaded, analysis, comparisons=results)
    asked = (output.out, table), (output.genes_out, genes), (output.gmt, lambda: gmt_file(findings))
    with files.written_after(findings, results.overview, {path: make for path, make in asked if path}):
        if output.as_json:
            say_json(compared.as_object(findings, results))
        else:
            _say_results(loaded, results, has_sets)
        warnings = (*findings.set_warnings, *results.warnings)
        for label, sentences in (("Warning", warnings), ("Note", results.notes)):
            for sentence in sentences:
                say(f"{label}: {sentence}", err=output.as_json)
        if not has_sets:
            say("Note: to see which pathways move, name a file or a library such as hallmark with --sets.", err=True)


def _say_results(loaded: "Loaded", results: "ComparisonResults", has_sets: bool) -> None:
    from grip_core.report import compared
    from grip_core.wording import listing

    has_tables = len(results) <= _MOST_WITH_TABLES
    for comparison, found in results.items():
        say(f"{results.question(comparison)}\n{' '.join(results.sentences(comparison, loaded.label))}\n")
        if has_tables and found.themes:
            say_table(compared.leading_themes(loaded, found).head(_SHOWN_THEMES))
            say()
        if has_tables:
            say_table(compared.leading_genes(loaded, found, _SHOWN_GENES))
            say()
    if len(results) > 1:
        say_table(results.overview.drop(columns="question").iloc[:, : None if has_sets else 2])
        say()
    if not has_tables:
        say("For one comparison's sets and genes, give its name with --comparison; --out and --genes-out write all.")
    if results.offered:
        say(f"--comparison also takes {listing(results.offered, _SHOWN_OFFERED)}.")
