"""Simulated data, and studies of size and power on it."""

from grip_core.simulation.catalogue import SCENARIOS, NamedScenario, SuitedTest, named_scenario, suited_test
from grip_core.simulation.generate import SimulatedData, simulate
from grip_core.simulation.scenario import Scenario

__all__ = [
    "SCENARIOS",
    "NamedScenario",
    "Scenario",
    "SimulatedData",
    "SuitedTest",
    "named_scenario",
    "simulate",
    "suited_test",
]
