"""Simulated data, and studies of size and power on it."""

from grip_core.simulation.catalogue import SCENARIOS, NamedScenario, SuitedTest, named_scenario, suited_test
from grip_core.simulation.generate import SimulatedData, simulate
from grip_core.simulation.methods import METHODS, GripMethod
from grip_core.simulation.scenario import Scenario
from grip_core.simulation.study import PARAMETERS, Axis, Study
from grip_core.simulation.study_file import load_study, save_study
from grip_core.simulation.study_result import StudyResult
from grip_core.simulation.study_runner import run_study

__all__ = [
    "METHODS",
    "PARAMETERS",
    "SCENARIOS",
    "Axis",
    "GripMethod",
    "NamedScenario",
    "Scenario",
    "SimulatedData",
    "Study",
    "StudyResult",
    "SuitedTest",
    "load_study",
    "named_scenario",
    "run_study",
    "save_study",
    "simulate",
    "suited_test",
]
