"""The GRIP test: tuning, models, scores, the bootstrap, results and scans."""

from grip_core.inference.group_test import PreparedTest, grip_test, prepare_test, tuning_path
from grip_core.inference.models import Linear, Model
from grip_core.inference.multipliers import MULTIPLIERS, Bootstrap
from grip_core.inference.result import GripResult, multiplier_bootstrap
from grip_core.inference.scan import grip_scan
from grip_core.inference.scan_result import ScanResult
from grip_core.inference.scores import Scores
from grip_core.inference.tuning import PRESETS, Tuning

__all__ = [
    "MULTIPLIERS",
    "PRESETS",
    "Bootstrap",
    "GripResult",
    "Linear",
    "Model",
    "PreparedTest",
    "ScanResult",
    "Scores",
    "Tuning",
    "grip_scan",
    "grip_test",
    "multiplier_bootstrap",
    "prepare_test",
    "tuning_path",
]
