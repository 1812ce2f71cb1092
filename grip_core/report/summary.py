"""The object that `--json` prints."""

from typing import Any

from grip_core.report.findings import Findings
from grip_core.version import __version__

VERSION = 1


def summary(format_name: str, findings: Findings, values: dict[str, Any]) -> dict[str, Any]:
    """A result's `values` under a versioned header, with the data's warnings and notes before the result's own."""
    loaded, dataset = findings.loaded, findings.loaded.dataset
    return {
        "format": format_name,
        "version": VERSION,
        "written_by": f"GRIP Explorer {__version__}",
        **values,
        "outcome": dataset.outcome_coding,
        "preparation": list(dataset.steps),
        "warnings": [*dataset.warnings, *values["warnings"]],
        "notes": [*dataset.notes, *loaded.notes, *values["notes"]],
    }
