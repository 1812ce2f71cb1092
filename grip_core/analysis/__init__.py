"""One analysis, described as values: what the app, the command line, the settings file and the report share."""

from grip_core.analysis.references import FileRef, LibraryRef
from grip_core.analysis.running import compute_scores, group_of, run_explain, run_scan, run_test, test_options
from grip_core.analysis.saved import Analysis
from grip_core.analysis.source import Loaded, Source, load, load_samples
from grip_core.options.settings import DEFAULT_SEED, ExplainSettings, ModelSpec, ScanSettings, Settings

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
    "run_explain",
    "run_scan",
    "run_test",
    "test_options",
]
