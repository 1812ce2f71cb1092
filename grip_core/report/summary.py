"""The object that `--json` prints."""

from typing import Any

from grip_core.experiment.plain_values import plain_rows
from grip_core.report.findings import Findings
from grip_core.report.tables import json_header
from grip_core.report.wording import ManySets, all_warnings, tested_sets


def summary(format_name: str, findings: Findings, values: dict[str, Any]) -> dict[str, Any]:
    """A result's `values` under a versioned header, with the data's warnings and notes before the result's own."""
    loaded, dataset, library = findings.loaded, findings.loaded.dataset, findings.loaded.library
    return {
        **json_header(format_name),
        **values,
        "outcome": dataset.outcome_coding,
        "outcome_kind": dataset.outcome_kind,
        "method": _method(findings),
        "library": {"name": library.name, "version": library.version} if library and findings.uses_sets else None,
        "symbols": {feature: symbol for feature in _features(findings) if (symbol := loaded.symbol(feature))},
        "preparation": list(dataset.steps),
        "warnings": [*dataset.warnings, *findings.set_warnings, *values["warnings"]],
        "notes": [*dataset.notes, *loaded.notes, *values["notes"]],
    }


def many_sets(findings: Findings, result: ManySets, max_draws: int) -> dict[str, Any]:
    """The values that a scan and an explanation share."""
    dataset = findings.loaded.dataset
    return {
        "n_sets": len(result.table),
        "n_tested": len(tested_sets(result)),
        "fdr": result.alpha,
        "fdr_method": result.fdr_method,
        "max_draws": max_draws,
        "n_samples": dataset.n_samples,
        "n_features": dataset.n_features,
        "seed": result.seed,
        "sets": plain_rows(result.table),
        "warnings": all_warnings(result),
    }


def _method(findings: Findings) -> dict[str, Any]:
    settings = findings.analysis.settings
    if findings.explanation or findings.explain_calibration:
        settings = findings.analysis.explain.applied_to(settings)
    return {
        "statistic": settings.statistic,
        "scheme": settings.scheme,
        "averaged_refit": settings.tuning.averaged_refit,
    }


def _features(findings: Findings) -> list[str]:
    """Those that the result can name."""
    if many := findings.explanation or findings.scan:
        named = [feature for members in many.members.values() for feature in members]
    elif findings.analysis.settings.global_null:
        named = list(findings.loaded.dataset.features.columns)
    else:
        named = [*findings.analysis.settings.group, *(findings.test.driver_features if findings.test else ())]
    if findings.explanation is not None:
        outside = (findings.explanation.detail(name).genes["accounted_for_by"] for name in findings.opened)
        named += [feature for column in outside for features in column for feature in features]
        groups = findings.explanation.key_genes.groups.values() if findings.explanation.key_genes else ()
        named += [feature for group in groups for feature in group.members]
    return list(dict.fromkeys(named))
