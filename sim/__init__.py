"""The truth: SimPy processes for loads, faults, protection, switches and RTUs."""

from .clocks import Lockstep, Paced
from .scenario.loading import Scenario, load_scenario, make_scenario

__all__ = ["Lockstep", "Paced", "Scenario", "load_scenario", "make_scenario"]
