"""The reference: the exact strategy, told the true loads and where each fault is.

It has the same switches, links and crews as any other, and plans one order at a time. So it shows
what uncertainty costs, but is no bound.
"""

from dataclasses import replace
from math import ceil

import numpy as np

from ...controller.estimation.bands import FuzzyLoads
from ...controller.restoration.situation import Situation
from ...controller.strategies.exact.search import Exact
from ...grid.faults import Site
from ...scada.durations import HOUR_S
from ...sim.world import World

REFERENCE = "reference"
STRATEGY = Exact(time_limit_s=10, losses=False)
_LOOKS_PER_H = 4


class Truth:
    """A window on the simulator's plant, for an informed controller."""

    def attach(self, world: World) -> None:
        self._plant = world.plant

    def faults(self) -> frozenset[Site]:
        return frozenset(self._plant.faults)

    def corrected(self, situation: Situation, ahead_h: float) -> Situation:
        """Each load at its heaviest over that time, with no spread and so no margin."""
        loads = self._plant.loads
        looks_s = np.linspace(0, ahead_h * HOUR_S, 1 + ceil(ahead_h * _LOOKS_PER_H))
        outlook = np.array([loads.demand_kva(ahead_s) for ahead_s in looks_s])
        heaviest = outlook[outlook.real.argmax(axis=0), np.arange(outlook.shape[1])]
        crisp = FuzzyLoads(heaviest, np.zeros(len(heaviest)))
        return replace(situation, loads=crisp, cold=loads.cold, estimate=None)
