"""One analysis, described as values: what the app, the command line, the settings file and the report share."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grip_core.analysis.comparing import run_compare
from grip_core.analysis.references import FileRef, LibraryRef
from grip_core.analysis.saved import Analysis
from grip_core.analysis.source import Loaded, Source, load, load_samples
from grip_core.options.settings import DEFAULT_SEED, ExplainSettings, ModelSpec, ScanSettings, Settings

if TYPE_CHECKING:
    from grip_core.analysis.running import compute_scores, group_of, run_explain, run_scan, run_test, test_options

__all__ = [
    "DEFAULT_SEED",
    "Analysis",
    "ExplainSettings",
    "FileRef",
    "LibraryRef",
    "Loaded",
    "ModelSpec",
    "ScanSettings",
    "Settings",
    "Source",
    "compute_scores",
    "group_of",
    "load",
    "load_samples",
    "run_compare",
    "run_explain",
    "run_scan",
    "run_test",
    "test_options",
]


def __getattr__(name: str) -> Any:
    # On first use, so that comparisons and the samples' checks don't wait for the solver and Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.running"), name)
