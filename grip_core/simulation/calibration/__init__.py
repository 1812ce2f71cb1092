"""How the test behaves on one user's own features: its false-positive rate, and the smallest effect that it finds."""

from grip_core.simulation.calibration.outcomes import SIGNALS, OutcomeSimulator
from grip_core.simulation.calibration.result import Calibration
from grip_core.simulation.calibration.running import calibrate, suggested_runs

__all__ = ["SIGNALS", "Calibration", "OutcomeSimulator", "calibrate", "suggested_runs"]
