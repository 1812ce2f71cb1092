"""Everything that an analysis leaves, in one zip file. The app and the commands both make it here."""

import io
import posixpath
import re
import textwrap
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from grip_core.analysis import Analysis
from grip_core.experiment.compare import ComparisonResults
from grip_core.inference import ConfidenceSet
from grip_core.report import explained
from grip_core.report.document import html_report
from grip_core.report.findings import Findings
from grip_core.report.gene_sets import FAIR_HYPOTHESIS, found_sets, gmt_bytes
from grip_core.report.methods import methods_text
from grip_core.report.script import python_script
from grip_core.report.tables import csv_bytes
from grip_core.report.wording import feature_table
from grip_core.version import __version__
from grip_core.wording import listing, text_bytes

FOLDER = "grip-results"
VERSION = 1  # Files may be added within a version; none is dropped or changes its meaning.

_NOT_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]')  # on some system or other
_LONGEST_LABEL = 56  # characters, which is within every system's 255 bytes


class TableFile(NamedTuple):
    name: str  # of its file, without the ending
    title: str
    make: Callable[[], pd.DataFrame]
    has_index: bool = True

    def csv(self) -> bytes:
        return csv_bytes(self.make(), self.has_index)


def zip_bytes(findings: Findings) -> bytes:
    """The report, the methods, every table, the prepared matrix, the found gene sets, the settings and the script.

    They are in one folder. The script and the settings look for the data files in it, and beside it.

    Examples
    --------
    >>> from grip_core.analysis import Source, load
    >>> content = zip_bytes(Findings(load(Source()), Analysis()))
    >>> "grip-results/prepared_matrix.csv" in zipfile.ZipFile(io.BytesIO(content)).namelist()
    True
    """
    findings = replace(findings, analysis=_one_folder_down(findings.analysis))
    files: dict[str, tuple[str, Callable[[], bytes]]] = {
        "report.html": ("The answers, warnings and plots. Start here", lambda: text_bytes(html_report(findings))),
        "methods.txt": ("A methods paragraph, with its references", lambda: text_bytes(methods_text(findings))),
    }
    for table in (*result_tables(findings), *_comparison_tables(findings), *_data_tables(findings)):
        files[f"{table.name}.csv"] = table.title, table.csv
    if found_sets(findings):
        about = f"Key groups, leads and leading genes, as gene sets. {FAIR_HYPOTHESIS[:-1]}"
        files["found_sets.gmt"] = about, partial(gmt_bytes, findings)
    files["settings.json"] = "Every choice, for --settings or the app", lambda: text_bytes(findings.analysis.to_json())
    files["analysis.py"] = "A script that prints the same numbers", lambda: text_bytes(python_script(findings))

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        titles = {name: title for name, (title, _) in files.items()}
        archive.writestr(f"{FOLDER}/README.txt", text_bytes(_contents(findings, titles)))
        for name, (_, make) in files.items():
            archive.writestr(f"{FOLDER}/{name}", make())
    return content.getvalue()


def result_tables(findings: Findings) -> Iterator[TableFile]:
    """Those of each result but the single comparisons."""
    loaded = findings.loaded

    def labelled(name: str, title: str, table: pd.DataFrame) -> TableFile:
        return TableFile(name, title, partial(loaded.labelled, table))

    if (results := findings.comparisons) is not None:
        yield TableFile("comparisons", "The comparisons", partial(_overview, results))
    if (found := findings.explanation) is not None:
        if found.key_genes is not None:
            yield labelled("key_genes", "Key genes", found.key_genes.table)
        yield labelled("all_genes", "All the genes", found.genes)
        if len(found.table):
            yield labelled("explanation", "Explained sets", found.table)
        if findings.opened:
            genes = partial(explained.genes_of_sets, loaded, found, findings.opened)
            yield TableFile("explained_genes", "Genes of the report's sets", genes)
    if findings.explain_calibration is not None:
        yield TableFile("explain-false-positives", "Explain's false positives", findings.explain_calibration.table.copy)
    if findings.scan is not None:
        yield labelled("scan", "Scanned sets", findings.scan.table)
    if findings.test is not None:
        yield TableFile("features", "The group's features", partial(feature_table, loaded, findings.test))
        if len(findings.test.diagnostics):
            yield TableFile("diagnostics", "Diagnostics", findings.test.diagnostics.copy)
    if findings.calibration is not None:
        yield TableFile("false-positives", "False positives", findings.calibration.table.copy)
    for result in (inversion.result for inversion in findings.inversions):
        if isinstance(result, ConfidenceSet):
            yield TableFile("confidence_set", "p-values along b", result.curve.copy, has_index=False)
        else:
            yield labelled("feature_intervals", "Confidence sets", result.table)


def _overview(results: ComparisonResults) -> pd.DataFrame:
    return results.overview.assign(question=list(map(results.question, results)))


def _comparison_tables(findings: Findings) -> Iterator[TableFile]:
    labelled = findings.loaded.labelled
    for number, (comparison, found) in enumerate((findings.comparisons or {}).items(), 1):
        # The number keeps apart labels that differ only in case, or in what a file's name can't hold.
        start = f"comparisons/{number:02} {_NOT_IN_FILE_NAMES.sub('_', comparison.label)[:_LONGEST_LABEL]}"
        yield TableFile(f"{start} - genes", f"The genes of {comparison.label}", partial(labelled, found.genes))
        if len(found.table):
            yield TableFile(f"{start} - sets", f"The sets of {comparison.label}", partial(labelled, found.table))


def _data_tables(findings: Findings) -> Iterator[TableFile]:
    loaded, data = findings.loaded, findings.whole_dataset
    moved = findings.comparisons or (findings.explanation and findings.explanation.enrichment)
    if moved and not (scores := moved.sample_scores).empty:
        about = "Each set's score in each sample: the mean of its genes less that of the others, in units of noise"
        yield TableFile("pathway_scores", about, lambda: scores.T.rename_axis(index="set"))

    def by_feature(values: pd.DataFrame) -> pd.DataFrame:
        table = values.T.rename_axis(index="feature")
        symbols = loaded.labelled(table.iloc[:, :0])  # apart from the samples, which may have any name
        return pd.concat([symbols, table], axis=1)

    yield TableFile("prepared_matrix", "The values that were tested", partial(by_feature, data.features))
    if data.filled is not None:
        yield TableFile("filled_values", "Which of those values were filled in", partial(by_feature, data.filled))
    yield TableFile("samples", "The samples, with the variables that were used", partial(_samples, findings))


def _samples(findings: Findings) -> pd.DataFrame:
    """The sheet's other columns may be private."""
    data, settings = findings.whole_dataset, findings.analysis.settings
    asked = data.design or (data.outcome_name, data.event_name)
    used = dict.fromkeys([*asked, *data.covariate_names, settings.cluster_column, settings.time_column])
    table = data.variables[[name for name in used if name in data.variables]]
    if not data.design and data.outcome_name not in table:
        table = pd.concat([data.outcome_table, table], axis=1)
    return table.rename_axis(index="sample")


def _one_folder_down(analysis: Analysis) -> Analysis:
    refs = analysis.source.file_refs
    folders = {role: posixpath.normpath(posixpath.join("..", ref.folder or ".")) for role, ref in refs.items()}
    return replace(analysis, source=analysis.source.in_folders(folders))


def _contents(findings: Findings, titles: dict[str, str]) -> str:
    parts = [f"Results for {findings.loaded.dataset.name}", f"GRIP Explorer {__version__}; {FOLDER} version {VERSION}"]
    parts.append("\n".join(f"{name}\n    {title}." for name, title in titles.items()))
    if refs := findings.analysis.source.file_refs.values():
        needed = (
            f"The data files are not here. The script and the settings need {listing(ref.name for ref in refs)}, "
            "unchanged: put them in this folder if they aren't found."
        )
        parts.append(textwrap.fill(needed, 100))
    return "\n\n".join(parts) + "\n"
