"""A Python script that repeats an analysis. Users' text enters it only through `literal`."""

import ast
import dataclasses
import math
import textwrap
from collections.abc import Iterator
from typing import Any

from grip_core.analysis import ExplainSettings, FileRef, ModelSpec, ScanSettings, Settings, Source, group_of
from grip_core.analysis.comparing import compare_options, sets_to_explain
from grip_core.analysis.running import Inversion, bootstrap_options, class_names, outcome_label
from grip_core.experiment.comparison import Comparison
from grip_core.inference import FeatureIntervals, Tuning
from grip_core.options import options_of
from grip_core.report.findings import Findings
from grip_core.version import __version__

__all__ = ["python_script"]

_WIDTH = 100
_INDENT = "    "
_ANY_ENCODING = """if hasattr(sys.stdout, "reconfigure"):  # A pipe on Windows has no Greek letters.
    sys.stdout.reconfigure(errors="backslashreplace")"""

# Each name is imported if the script uses it.
_IMPORTS = {
    "grip_core": (
        "Bootstrap",
        "Comparison",
        "Tuning",
        "confidence_set",
        "feature_intervals",
        "grip_compare",
        "grip_explain",
        "grip_scan",
        "grip_test",
    ),
    "grip_core.analysis": ("FileRef",),
    "grip_core.data": (
        "Preparation",
        "ReadOptions",
        "example_sets",
        "load_dataset",
        "load_example",
        "load_library",
        "read_gene_sets",
    ),
    "grip_core.inference.models": ("make_model",),
    "grip_core.simulation": ("Scenario", "simulate"),
    "grip_core.simulation.calibration": ("calibrate", "calibrate_explain"),
}


def python_script(findings: Findings) -> str:
    """Write a script on the public interface that prints the same numbers as the findings.

    Examples
    --------
    >>> from grip_core.analysis import Analysis, load
    >>> "data = load_example()" in python_script(Findings(load(Source()), Analysis()))
    True
    """
    body = "\n\n".join(filter(None, _parts(findings)))
    return f'"""Repeats an analysis made with GRIP Explorer {__version__}."""\n\n{_imports(body)}\n\n{body}\n'


def _parts(findings: Findings) -> Iterator[str]:
    analysis, dataset = findings.analysis, findings.loaded.dataset
    source, settings = analysis.source, analysis.settings
    needs_sets = findings.scan is not None or findings.explains_loaded_sets
    needs_sets |= findings.compares_loaded_sets
    yield _ANY_ENCODING
    yield _files(source if needs_sets else dataclasses.replace(source, sets=None))
    yield _data(source)
    if needs_sets:
        yield _sets(source)
    if findings.comparisons is not None:
        yield _comparisons(findings, list(findings.comparisons))
    if dataset.comparison is not None and findings.tests_the_outcome:
        code = call("data.for_comparison", _comparison(dataset.comparison))
        yield f"# One comparison is the outcome, and the rest of the design are covariates.\ndata = {code}"
    if findings.explanation is not None:
        yield from _explanation(findings)
    if (check := findings.explain_calibration) is not None:
        keywords = {"runs": literal(check.runs), "alpha": literal(check.alpha)} | _explain_options(findings)
        code = call("calibrate_explain", "data.outcome", "data.features", literal(check.members), **keywords)
        yield _printed("Explain's false-positive rates and power for one set.", "explain_calibration", code)
    if findings.has_group or findings.scan:
        yield _shared_options(settings)
    if findings.has_group:
        names = group_of(dataset, settings)
        yield "group = None  # all the features" if names is None else f"group = {literal(names)}"
    if findings.test is not None:
        yield _test(settings)
    if findings.calibration is not None:
        yield _calibration(settings, findings.calibration.runs)
    yield from (_inversion(settings, inversion, outcome_label(dataset)) for inversion in findings.inversions)
    if findings.scan is not None:
        yield _scan(findings)


def _imports(body: str) -> str:
    used = {node.id for node in ast.walk(ast.parse(body)) if isinstance(node, ast.Name)}
    needed = {module: [name for name in names if name in used] for module, names in _IMPORTS.items()}
    lines = [f"from {module} import {', '.join(names)}" for module, names in needed.items() if names]
    return "\n".join(["import sys", *(["from pathlib import Path"] if "Path" in used else []), "", *lines])


def _files(source: Source) -> str:
    if not source.file_refs:
        return ""
    lines = [
        "# The data files are looked for beside this script and in the current folder. A changed file is refused.",
        "folders = [Path(__file__).parent, Path.cwd()]",
    ]
    return "\n".join(
        lines + [f"{role}_file = {_file_ref(ref)}.find(*folders)" for role, ref in source.file_refs.items()]
    )


def _file_ref(ref: FileRef) -> str:
    folder = {"folder": literal(ref.folder)} if ref.folder else {}
    parts = {"parts": literal(ref.parts)} if ref.parts else {}
    return call("FileRef", literal(ref.name), sha256=literal(ref.sha256), **folder, **parts)


def _data(source: Source) -> str:
    choices = {"options": source.options, "preparation": source.preparation}
    keywords = {name: constructor(value) for name, value in choices.items() if value != type(value)()}
    if source.kind == "simulation":
        code = call("simulate", constructor(source.scenario), seed=literal(source.seed)) + ".dataset"
    elif source.kind == "example":
        code = call(
            "load_example", *([literal(source.example)] if source.example != Source.example else []), **keywords
        )
    else:
        code = call("load_dataset", *(f"{role}_file" for role in source.file_refs if role != "sets"), **keywords)
    return f'data = {code}\nprint(data, *data.notes, *data.steps, *data.warnings, "", sep="\\n")'


def _comparison(comparison: Comparison) -> str:
    name = {"name": literal(comparison.name)} if comparison.name else {}
    if comparison.weights:
        weights = ", ".join(f"{cell!r}: {literal(weight)}" for cell, weight in comparison.weights.items())
        return call("Comparison.weighted", f"{{{weights}}}", **name)
    places = {part: literal(dict(levels)) for part in ("within", "versus") if (levels := getattr(comparison, part))}
    if comparison.case is None:
        return call("Comparison.trend", literal(comparison.variable), **places)
    return call(
        "Comparison", *map(literal, (comparison.variable, comparison.case, comparison.control)), **places, **name
    )


def _comparisons(findings: Findings, comparisons: list[Comparison]) -> str:
    loaded, analysis = findings.loaded, findings.analysis
    options = compare_options(loaded, analysis.settings, analysis.explain)
    keywords = {name: literal(value) for name, value in options.items() if value not in (None, (), {})}
    if loaded.dataset.filled_low is not None:
        keywords["filled"] = "data.filled"
    data = "data.features", "data.variables", _chosen_sets(findings, findings.compares_loaded_sets)
    listed = "".join(textwrap.indent(f"{_comparison(one)},\n", _INDENT) for one in comparisons)
    return (
        "# One model of all the samples. Each comparison has its sets in `table`, and its `genes`.\n"
        f"comparisons = [\n{listed}]\n"
        f"results = {call('grip_compare', *data, comparisons='comparisons', **keywords)}\n"
        'print(results, "", results.overview.drop(columns="question").to_string(), "", sep="\\n")'
    )


def _shared_options(settings: Settings) -> str:
    options = {"covariates": "data.covariates"}
    if settings.model != ModelSpec():
        name, values = literal(settings.model.name), literal(dict(settings.model.options))
        options["model"] = call("make_model", name, values, "data.sample_table")
    return "options = " + call("dict", **options, tuning=_tuning(settings.tuning), rng=literal(settings.seed))


def _tuning(tuning: Tuning) -> str:
    if tuning.calibrated:
        return constructor(tuning)
    return call("Tuning.paper", **changes(tuning, Tuning.paper()))


def _bootstrap(settings: Settings) -> str:
    declared = options_of(Settings)
    values = {name: value for name, value in bootstrap_options(settings).items() if declared[name].applies(settings)}
    columns = {"clusters": settings.cluster_column, "time": settings.time_column}
    return call(
        "Bootstrap",
        **{name: literal(value) for name, value in values.items() if value is not None},
        **{name: f"data.sample_table[{literal(column)}]" for name, column in columns.items() if column is not None},
    )


def _test(settings: Settings) -> str:
    code = _call_on_group("grip_test", settings, beta0=literal(settings.beta0))
    return _printed("The group, given all the other features.", "result", code)


def _calibration(settings: Settings, runs: int) -> str:
    code = _call_on_group("calibrate", settings, beta0=literal(settings.beta0), runs=literal(runs))
    return _printed("That test's false-positive rate and power, on simulated outcomes.", "calibration", code)


def _inversion(settings: Settings, inversion: Inversion, label: str) -> str:
    keywords = {} if inversion.search is None else {"search": literal(inversion.search)}
    keywords["outcome_label"] = literal(label)
    if isinstance(inversion.result, FeatureIntervals):
        simultaneous = literal(inversion.result.simultaneous)
        code = _call_on_group("feature_intervals", settings, simultaneous=simultaneous, **keywords)
        return _printed("A confidence set for each feature's own coefficient.", "intervals", code)
    code = _call_on_group("confidence_set", settings, along=literal(inversion.along), **keywords)
    return _printed("The values b for which the group's coefficients could be b times `along`.", "confidence", code)


def _printed(comment: str, variable: str, code: str) -> str:
    return f'# {comment}\n{variable} = {code}\nprint({variable}, end="\\n\\n")'


def _call_on_group(function: str, settings: Settings, **keywords: str) -> str:
    keywords |= {"bootstrap": _bootstrap(settings), "alpha": literal(settings.alpha)}
    return call(function, "data.outcome", "data.features", "group", "**options", **keywords)


def _sets(source: Source) -> str:
    comment = "# The gene sets, in the matrix's own IDs."
    if source.library:
        comment += f" The library's version was {literal(source.library.version)}."
        sets = call("load_library", literal(source.library.name))
    elif source.sets:
        options = source.options.for_sets()
        keywords = {"options": constructor(options)} if options != type(options)() else {}
        sets = call("read_gene_sets", "sets_file", genes="data.genes", **keywords)
    else:
        sets = "example_sets()"
    return f'{comment}\nsets, notes = data.match_sets({sets})\nprint(*notes, "", sep="\\n")'


def _limits(limits: ScanSettings | ExplainSettings) -> dict[str, str]:
    names = [name for name in options_of(type(limits)) if name not in ("fdr", "draws")]
    return {"alpha": literal(limits.fdr)} | {name: literal(getattr(limits, name)) for name in names}


def _class_names(findings: Findings) -> dict[str, str]:
    return {"class_names": "data.outcome_classes"} if class_names(findings.loaded.dataset) else {}


def _scan(findings: Findings) -> str:
    settings, scan = findings.analysis.settings, findings.analysis.scan
    keywords = {"beta0": literal(settings.beta0), "bootstrap": _bootstrap(scan.applied_to(settings)), **_limits(scan)}
    keywords |= _class_names(findings)
    return (
        "# Each gene set, given all the other genes. Here alpha is the false discovery rate.\n"
        f"scan = {call('grip_scan', 'data.outcome', 'data.features', 'sets', '**options', **keywords)}\n"
        'print(scan, "", scan.table.loc[:, "size":"top_feature"].to_string(), sep="\\n")'
    )


def _explain_options(findings: Findings) -> dict[str, str]:
    settings = findings.analysis.explain.applied_to(findings.analysis.settings)
    keywords = {"tuning": _tuning(settings.tuning), "bootstrap": _bootstrap(settings), "rng": literal(settings.seed)}
    return {"covariates": "data.covariates", **keywords}


def _chosen_sets(findings: Findings, are_loaded: bool) -> str:
    explain = findings.analysis.explain
    if explain.group:
        return literal(sets_to_explain(findings.loaded, explain))
    if explain.set_names:
        return f"{{name: sets[name] for name in {literal(list(sets_to_explain(findings.loaded, explain)))}}}"
    return "sets" if are_loaded else "None"


def _explanation(findings: Findings) -> Iterator[str]:
    explain, sets = findings.analysis.explain, _chosen_sets(findings, findings.explains_loaded_sets)
    keywords = _explain_options(findings) | _limits(explain) | _class_names(findings)
    if findings.explanation is not None and not findings.explanation.complete:
        keywords["last_step"] = "False"
    if len(findings.loaded.dataset.seen_only_in):
        keywords["seen_only_in"] = "data.seen_only_in"
    yield (
        "# Which sets go up and down, which genes can't be replaced, and how far each set's link goes.\n"
        f"explanation = {call('grip_explain', 'data.outcome', 'data.features', sets, **keywords)}\n"
        'print(explanation, "", explanation.key_genes.table.to_string(), "", sep="\\n")'
    )
    if sets != "None":
        yield 'print(explanation.table.loc[:, "size":"verdict"].to_string(), "", sep="\\n")'
    if findings.opened:
        yield (
            f"for name in {literal(findings.opened)}:\n"
            '    print(name, explanation.detail(name).genes.to_string(), "", sep="\\n")'
        )
    if findings.stabilities:
        yield (
            f"for name in {literal([stability.name for stability in findings.stabilities])}:\n"
            "    stability = explanation.leave_one_out(name)\n"
            '    print(name, stability.summary(), "", sep="\\n")'
        )


def literal(value: Any) -> str:
    """Python source for a plain value, or a list, tuple or dictionary of them."""
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    if isinstance(value, float) and math.isinf(value):
        return f"float({str(value)!r})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(key)}: {literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return _filled([literal(item) for item in value])
    return repr(value)


def _filled(items: list[str]) -> str:
    """A list, with as many items on each line as fit."""
    if len(one_line := ", ".join(items)) <= _WIDTH - 20:
        return f"[{one_line}]"
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > _WIDTH - 10:
            lines.append("")
        lines[-1] += f"{item}, "
    return "[\n" + "".join(f"{_INDENT}{line.rstrip()}\n" for line in lines) + "]"


def constructor(value: Any) -> str:
    return call(type(value).__name__, **changes(value, type(value)()))


def changes(value: Any, default: Any) -> dict[str, str]:
    names = (field.name for field in dataclasses.fields(value))
    return {name: literal(getattr(value, name)) for name in names if getattr(value, name) != getattr(default, name)}


def call(function: str, /, *positional: str, **keywords: str) -> str:
    """A call on one line if it fits, or else with an argument on each."""
    arguments = [argument for argument in positional if not argument.startswith("**")]
    arguments += [f"{name}={value}" for name, value in keywords.items()]
    arguments += [argument for argument in positional if argument.startswith("**")]
    one_line = f"{function}({', '.join(arguments)})"
    if len(one_line) <= _WIDTH - 12 and "\n" not in one_line:
        return one_line
    indented = (_INDENT + argument.replace("\n", "\n" + _INDENT) + ",\n" for argument in arguments)
    return f"{function}(\n{''.join(indented)})"
