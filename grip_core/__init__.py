"""GRIP: test whether a group of features matters to an outcome, given thousands of others."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grip_core.errors import FitError, InfeasibleError, InputError
from grip_core.version import __version__

if TYPE_CHECKING:
    from grip_core.experiment import Comparison, SampleCheck, grip_check, grip_compare
    from grip_core.inference import (
        Additive,
        Bootstrap,
        ConfidenceSet,
        Enrichment,
        Explanation,
        FeatureIntervals,
        GripResult,
        Huber,
        KeyGenes,
        Linear,
        Link,
        Logistic,
        Poisson,
        ScanResult,
        Survival,
        Tuning,
        confidence_set,
        feature_intervals,
        grip_enrich,
        grip_explain,
        grip_key_genes,
        grip_scan,
        grip_test,
        make_model,
        multiplier_bootstrap,
        prepare_explain,
        prepare_test,
        suggest_blocks,
        tuning_path,
    )
    from grip_core.solver import solve_dantzig

__all__ = [
    "Additive",
    "Bootstrap",
    "Comparison",
    "ConfidenceSet",
    "Enrichment",
    "Explanation",
    "FeatureIntervals",
    "FitError",
    "GripResult",
    "Huber",
    "InfeasibleError",
    "InputError",
    "KeyGenes",
    "Linear",
    "Link",
    "Logistic",
    "Poisson",
    "SampleCheck",
    "ScanResult",
    "Survival",
    "Tuning",
    "__version__",
    "confidence_set",
    "feature_intervals",
    "grip_check",
    "grip_compare",
    "grip_enrich",
    "grip_explain",
    "grip_key_genes",
    "grip_scan",
    "grip_test",
    "make_model",
    "multiplier_bootstrap",
    "prepare_explain",
    "prepare_test",
    "solve_dantzig",
    "suggest_blocks",
    "tuning_path",
]
_PACKAGES = {"solve_dantzig": "solver"} | dict.fromkeys(
    ["Comparison", "SampleCheck", "grip_check", "grip_compare"], "experiment"
)


def __getattr__(name: str) -> Any:
    # On first use, so that `grip --help` and the server's start don't wait for NumPy, pandas and Numba.
    if name not in __all__:
        raise AttributeError(f"module 'grip_core' has no attribute {name!r}")
    return getattr(import_module(f"grip_core.{_PACKAGES.get(name, 'inference')}"), name)


def __dir__() -> list[str]:
    return __all__
