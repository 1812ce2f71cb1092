"""Simulated data, and studies of size and power on it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grip_core.simulation.catalogue import SCENARIOS, NamedScenario, SuitedTest, named_scenario, suited_test
from grip_core.simulation.generate import SimulatedData, simulate
from grip_core.simulation.scenario import Scenario

if TYPE_CHECKING:
    from grip_core.simulation.studies.checkpoint import load_study, save_study
    from grip_core.simulation.studies.result import StudyResult
    from grip_core.simulation.studies.runner import run_study
    from grip_core.simulation.studies.study import METHODS, PARAMETERS, Axis, GripMethod, Study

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

_MODULES = {"load_study": "checkpoint", "save_study": "checkpoint", "StudyResult": "result", "run_study": "runner"}


def __getattr__(name: str) -> Any:
    # On first use, so that naming a scenario doesn't load the solver and Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.studies.{_MODULES.get(name, 'study')}"), name)
