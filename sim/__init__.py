"""The truth: SimPy processes for loads, faults, protection, switches and RTUs.

`world` puts them together, `gateway` joins it to the wire, and `clocks` drive it. It uses `grid`
and `scada`, and never imports `controller`.
"""

from .clocks import Lockstep, Paced
from .scenario.loading import Scenario, load_scenario, make_scenario

__all__ = ["Lockstep", "Paced", "Scenario", "load_scenario", "make_scenario"]
