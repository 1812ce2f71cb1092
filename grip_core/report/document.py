"""The report: one HTML file that needs nothing else, and asks nothing of any other computer."""

import platform
from collections.abc import Iterator
from datetime import date
from importlib.metadata import version
from typing import NamedTuple

from grip_core.analysis import Loaded
from grip_core.analysis.running import Inversion, class_names
from grip_core.inference import ConfidenceSet, GripResult, ScanResult
from grip_core.inference.explain.summary import no_cause
from grip_core.inference.result import strongest_first
from grip_core.plots.calibration import calibration_figure, power_figure, steps_figure
from grip_core.plots.confidence import CURVE_MEANING, INTERVALS_MEANING, confidence_figure, intervals_figure
from grip_core.plots.models import clipping_figure, multiplier_figure, partial_residual_figure
from grip_core.plots.result import FEATURE_MEANING, departures, feature_figure, null_distribution_figure
from grip_core.plots.scan import HISTOGRAM_MEANING, pvalue_histogram, ranked_figure
from grip_core.plots.survival import survival_figure
from grip_core.report import explained, markup, wording
from grip_core.report.compare_sections import compare_sections, opening
from grip_core.report.explain_sections import explain_sections, gene_against_outcome
from grip_core.report.findings import Findings
from grip_core.report.methods import methods_paragraph, references
from grip_core.report.script import python_script
from grip_core.simulation.calibration import Calibration, Check, ExplainCalibration
from grip_core.version import __version__
from grip_core.wording import counted

__all__ = ["html_report"]

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "cvxpy", "plotly")
_SCAN_COLUMNS = ["pvalue", "qvalue", "size", "statistic", "draws", "leading_features"]
_DIAGNOSTICS = ["program", "noise_scale", "eta", "mu", "lambda", "nonzeros", "relaxation"]


def html_report(findings: Findings) -> str:
    """Write the verdicts and warnings; then each result, the data, the methods and what repeats the analysis.

    Returns
    -------
    str
        A whole HTML document.

    Examples
    --------
    >>> from grip_core.analysis import Analysis, Source, load
    >>> "<h1>GRIP report: Leukaemia example</h1>" in html_report(Findings(load(Source()), Analysis()))
    True
    """
    test, scan = findings.test, findings.scan
    return markup.page(
        f"GRIP report: {findings.loaded.dataset.name}",
        *_summary(findings),
        *compare_sections(findings),
        *explain_sections(findings),
        "" if findings.explain_calibration is None else _explain_calibration(findings.explain_calibration),
        "" if scan is None else _scan(findings, scan),
        "" if test is None else _test(findings, test),
        "" if findings.calibration is None else _calibration(findings.calibration),
        *(_inversion(findings, inversion) for inversion in findings.inversions),
        _data(findings),
        markup.section("Methods", markup.paragraph(methods_paragraph(findings)), markup.bullets(references(findings))),
        _provenance(findings),
    )


class Conclusion(NamedTuple):
    """What a report opens with: a finding in a few words, and the warnings that belong beside it."""

    question: str
    verdict: str
    detail: str = ""
    warnings: tuple[str, ...] = ()


def answers(findings: Findings) -> list[Conclusion]:
    found = [one._replace(warnings=tuple(map(findings.with_symbols, one.warnings))) for one in _answers(findings)]
    if found:  # Doubts about the data touch every answer, so they go with the first.
        found[0] = found[0]._replace(
            warnings=(*findings.loaded.dataset.warnings, *findings.set_warnings, *found[0].warnings)
        )
    return found


def _answers(findings: Findings) -> Iterator[Conclusion]:
    label, scan, test = findings.loaded.label, findings.scan, findings.test
    if (results := findings.comparisons) is not None:
        yield Conclusion(*opening(findings.loaded, results), explained.scope(findings), results.warnings)
    if (explanation := findings.explanation) is not None:
        verdicts, reasons = explained.verdict_and_detail(explanation, label)
        detail = " ".join(filter(None, [*reasons, no_cause(explanation.noun), explained.scope(findings)]))
        question, comparison = explained.question(explanation), findings.loaded.dataset.comparison
        yield Conclusion(
            f"{comparison}: {question}" if results and comparison else question,
            " ".join(verdicts),
            detail,
            wording.all_warnings(explanation),
        )
    if (steps := findings.explain_calibration) is not None:
        question = f"Can Explain be trusted on {explained.checked_set(steps)}?"
        yield Conclusion(question, steps.verdict, steps.advice, steps.warnings)
    if scan is not None:
        verdict, detail = wording.scan_verdict(scan), wording.scan_detail(scan, label)
        yield Conclusion("Which gene sets matter?", verdict, detail, wording.all_warnings(scan))
    if test is not None:
        yield Conclusion(f"Test of {wording.describe_group(findings)}:", test.verdict, _among(findings), test.warnings)
    if (check := findings.calibration) is not None:
        said = () if test is None else test.warnings
        further = tuple(sentence for sentence in check.warnings if sentence not in said)
        yield Conclusion("Can the test of that group be trusted on these data?", check.verdict, check.advice, further)
    for inversion in findings.inversions:
        question, result = f"How large is the effect of {wording.describe_group(findings)}?", inversion.result
        yield Conclusion(
            question, result.verdict, f"{result.meaning} {wording.describe_inversion(inversion)}", result.warnings
        )


def _among(findings: Findings) -> str:
    """The test's set as one of the many that were looked at."""
    settings = findings.analysis.settings
    if settings.global_null:
        return ""
    places = (
        explained.among_explained(findings.explanation, settings),
        wording.among_scanned(findings.scan, settings.set_name),
    )
    return " ".join(filter(None, places))


def _summary(findings: Findings) -> Iterator[str]:
    for answer in answers(findings):
        yield markup.paragraph(answer.question, "about")
        yield markup.paragraph(answer.verdict, "verdict")
        yield markup.paragraph(answer.detail)
        yield markup.warnings(answer.warnings)


def _scan(findings: Findings, scan: ScanResult) -> str:
    tested, untested = wording.tested_sets(scan), wording.untested_sets(scan)
    parts = [markup.paragraph(wording.NOT_ENRICHMENT)]
    if len(tested):
        parts += [
            markup.figure(ranked_figure(scan), "ranked_sets", "The sets with the smallest p-values."),
            markup.long_table(
                findings.loaded.labelled(wording.with_extras(tested, _SCAN_COLUMNS)).rename(
                    columns={"direction": "direction_of_the_first"}
                ),
                "sets",
            ),
            markup.paragraph(wording.QVALUE_MEANING, "note"),
            markup.figure(pvalue_histogram(scan), "pvalue_histogram", HISTOGRAM_MEANING),
        ]
    return markup.section("Scan of gene sets", *parts, markup.doubtful_sets(tested, untested))


def _test(findings: Findings, result: GripResult) -> str:
    loaded, directions = findings.loaded, result.directions(class_names(findings.loaded.dataset))
    truth = departures(loaded.dataset.truth, result.coordinates.index, findings.analysis.settings.beta0)
    numbers = {
        "Tested": wording.describe_group(findings),
        "Statistic": wording.describe_statistic(result),
        f"Critical value at α = {result.alpha:g}": f"{result.critical_value:.4f}",
        "p-value": f"{result.pvalue:.4g}, from {wording.describe_draws(result.bootstrap)}",
    }
    if result.reject and result.scores.drivers is not None:
        numbers["Shared drivers"] = wording.describe_drivers(result)
    features = strongest_first(wording.feature_table(loaded, result))
    described = loaded.dataset.outcome_kind in ("survival", "several classes")
    chance = "The statistics that chance gives under the null hypothesis. The p-value is the share beyond the observed."
    fits = result.diagnostics
    return markup.section(
        "Test of one group",
        markup.facts(numbers),
        markup.figure(null_distribution_figure(result), "bootstrap_distribution", chance),
        markup.figure(feature_figure(result, truth, loaded.label, directions), "feature_statistics", FEATURE_MEANING),
        markup.long_table(features, "features"),
        gene_against_outcome(loaded, features.index[0], "strongest_feature") if described else "",
        *_model_figures(result),
        markup.bullets(result.notes),
        markup.folded("Diagnostics of each fit", markup.table(fits[_DIAGNOSTICS])) if len(fits) else "",
    )


def _model_figures(result: GripResult) -> Iterator[str]:
    if "clipping" in result.scores.details:
        yield markup.figure(clipping_figure(result), "clipping", "The residuals, and those that the model clipped.")
    if "curves" in result.scores.details:
        strongest = strongest_first(result.coordinates).index[0]
        caption = "The outcome, less what the other features explain, against the strongest tested feature."
        yield markup.figure(partial_residual_figure(result, strongest), "partial_residuals", caption)
    if result.bootstrap.big_block is not None or result.bootstrap.clusters is not None:
        shared = "a multiplier" if result.bootstrap.scheme == "multiplier" else "a sign"
        yield markup.figure(multiplier_figure(result), "multipliers", f"The samples that share {shared}, in one draw.")


def _calibration(check: Calibration) -> str:
    return markup.section(
        "Can I trust the test?", *_rates(check, ""), markup.paragraph(check.density_summary), _limits(check)
    )


def _explain_calibration(check: ExplainCalibration) -> str:
    return markup.section(
        "Can I trust Explain?",
        markup.paragraph(f"The last step, for {explained.checked_set(check)}:"),
        *_rates(check, "explain_"),
        markup.figure(steps_figure(check), "earlier_steps", check.steps_summary),
        markup.table(check.readable_steps),
        _limits(check),
    )


def _rates(check: Check, prefix: str) -> Iterator[str]:
    rates = f"How often the test raised a false alarm, in {check.runs:,} simulated outcomes for each signal."
    yield markup.figure(calibration_figure(check), f"{prefix}false_positives", rates)
    yield markup.table(check.readable_table)
    yield markup.figure(power_figure(check), f"{prefix}power", check.power_summary)


def _limits(check: Check) -> str:
    return markup.paragraph("What this check doesn't cover:") + markup.bullets(check.limits)


def _inversion(findings: Findings, inversion: Inversion) -> str:
    result = inversion.result
    if isinstance(result, ConfidenceSet):
        title, plot = "Confidence set", markup.figure(confidence_figure(result), "confidence_set", CURVE_MEANING)
        numbers = markup.facts({"The set": result.text, "Best value": f"{result.estimate:.4g}"})
    else:
        title = "Confidence sets, feature by feature"
        plot = markup.figure(
            intervals_figure(result, label=findings.loaded.label), "feature_intervals", INTERVALS_MEANING
        )
        sets = result.table[["estimate", "set"]].rename(columns={"set": "confidence_set"})
        numbers = markup.long_table(findings.loaded.labelled(sets), "features")
    meaning = markup.paragraph(f"{result.meaning} {wording.describe_inversion(inversion)}")
    return markup.section(title, meaning, plot, numbers, markup.bullets(result.notes))


def _data(findings: Findings) -> str:
    loaded, dataset = findings.loaded, findings.loaded.dataset
    about = {"Size": f"{dataset.n_samples:,} samples × {dataset.n_features:,} features"}
    if findings.comparisons is not None:
        about["Design"] = " × ".join(dataset.design)
    if findings.comparisons is None or findings.tests_the_outcome:
        about["Outcome"] = dataset.outcome_coding
    about["Covariates"] = ", ".join(dataset.covariate_names) or "none"
    if findings.uses_sets:
        about |= _about_sets(loaded)
    curve = "The Kaplan-Meier curve of all the samples; a tick is a censored time. It describes, and tests nothing."
    notes, done = (*dataset.notes, *loaded.notes), dataset.normalisation
    return markup.section(
        "Data and preparation",
        markup.facts(about),
        markup.figure(survival_figure(dataset), "survival", curve) if dataset.outcome_kind == "survival" else "",
        markup.paragraph("Steps, in order:") + markup.bullets(dataset.steps) if dataset.steps else "",
        markup.folded("Library sizes and TMM factors", markup.table(done.table)) if done else "",
        markup.paragraph("What was understood of the files:") + markup.bullets(notes) if notes else "",
    )


def _about_sets(loaded: Loaded) -> dict[str, str]:
    library, file, match = loaded.library, loaded.source.sets, loaded.match
    origin = (
        f"{library.title}, from {library.source} {library.version}"
        if library
        else file.name
        if file
        else "the example's"
    )
    about = {"Gene sets": f"{origin} ({counted(len(loaded.sets), 'set')})"}
    if match is not None:
        counts = {
            "exact": match.exact,
            "mapped": match.mapped,
            "ambiguous": match.ambiguous,
            "not in the data": match.lost,
        }
        about["Their IDs"] = ", ".join(f"{len(ids):,} {kind}" for kind, ids in counts.items())
        about["Their IDs"] += "" if loaded.dataset.map_ids else "; the mapping of IDs is off"
    return about


def _provenance(findings: Findings) -> str:
    analysis = findings.analysis
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    record = {
        "Made": date.today().isoformat(),
        "Seed": str(analysis.settings.seed),
        "Software": f"GRIP Explorer {__version__}, Python {platform.python_version()}, {libraries}",
    }
    checksums = [f"{ref.name}: SHA-256 {ref.sha256}" for ref in analysis.source.file_refs.values()]
    return markup.section(
        "Repeating this analysis",
        markup.facts(record),
        markup.bullets(checksums),
        markup.folded("Settings file", markup.code(analysis.to_json())),
        markup.folded("Python script", markup.code(python_script(findings))),
    )
