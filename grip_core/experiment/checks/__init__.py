"""The checks of a study's samples, which come before any answer."""

from grip_core.experiment.checks.concerns import Concern, Remedy
from grip_core.experiment.checks.entry import grip_check
from grip_core.experiment.checks.result import SampleCheck

__all__ = ["Concern", "Remedy", "SampleCheck", "grip_check"]
