"""How premises behave around an outage, as far as the field and the control room both know it."""

from math import exp, pi, sin

import numpy as np
from pydantic import Field

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.circuit import Circuit
from ...grid.model import Model
from ...grid.solvers.compiling import kernel
from ..durations import HOUR_S, MINUTE_S

_SUNRISE_H, _SUNSET_H = 6.0, 18.0


class ColdLoad(Model):
    """Cold load pickup: after an outage, every thermostat and motor starts at once."""

    gain: float = Field(default=0.8, ge=0, le=10)
    """The extra load after a very long outage, as a fraction of the usual load."""
    builds_s: float = Field(default=HOUR_S, gt=0)
    """The time constant with which the extra load builds up while dark, in seconds."""
    decays_s: float = Field(default=20 * MINUTE_S, gt=0)
    """The time constant with which it decays once supply is back, in seconds."""


class SupplyHistory:
    """By bus: how cold its load is, from 0 to 1, and since when it has been live."""

    def __init__(self, live: Mask, cold_load: ColdLoad | None) -> None:
        self._cold_load, self._t_s = cold_load, 0.0
        self.live = live
        self.chill: Reals = np.zeros(len(live))
        self.live_since_s: Reals = np.where(live, -np.inf, np.inf)

    def advance(self, t_s: float, live: Mask | None = None) -> None:
        """Up to `t_s` the supply was as last given. From then on it is `live`."""
        if model := self._cold_load:
            elapsed_s = t_s - self._t_s
            kept = exp(-elapsed_s / model.decays_s), exp(-elapsed_s / model.builds_s)
            self.chill = _chilled(self.chill, self.live, *kept)
        self._t_s = t_s
        if live is not None:
            self.live_since_s = np.where(live, np.minimum(self.live_since_s, t_s), np.inf)
            self.live = live


@kernel
def _chilled(chill: Reals, live: Mask, chill_kept: float, warmth_kept: float) -> Reals:
    later = np.empty(len(chill))
    for bus in range(len(chill)):
        later[bus] = chill[bus] * chill_kept if live[bus] else 1 - (1 - chill[bus]) * warmth_kept
    return later


def generation_kva(circuit: Circuit, hour_of_week: float, sky: float = 1.0) -> Phasors:
    """By bus, with `sky` of the clear-sky sun getting through."""
    daylight = (hour_of_week % 24 - _SUNRISE_H) / (_SUNSET_H - _SUNRISE_H)
    sun = sky * sin(pi * daylight) if 0 < daylight < 1 else 0.0
    return circuit.generator_kva * np.where(circuit.solar, sun, 1.0)
