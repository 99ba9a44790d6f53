"""How long a crew takes to get somewhere. The field and the dispatcher reckon it alike."""

from functools import lru_cache

import numpy as np

from ...grid.arrays import Indices, Reals
from ...grid.geography import geography_of
from ...grid.network import Network
from ...grid.solvers.compiling import kernel
from ..durations import DAY_S, HOUR_S

_MOST_REMEMBERED_BYTES = 50_000_000


class Travel:
    """Without a speed, every trip takes `travel_s`."""

    def __init__(self, network: Network, travel_s: float, speed_kmh: float | None) -> None:
        self._network, self._travel_s, self._speed_kmh = network, travel_s, speed_kmh
        rows = _MOST_REMEMBERED_BYTES // (8 * len(network.buses))
        self._road_km = lru_cache(rows)(lambda bus: geography_of(network).road_km(bus))

    def trips_s(self, bus: int, to_buses: Indices, to_repair: np.ndarray | bool = False) -> Reals:
        """A crew that has found a fault is where it must be `to_repair` it."""
        if self._speed_kmh is None:
            return self._travel_s * ~((to_buses == bus) & to_repair)
        return (self._road_km(bus)[to_buses] * (HOUR_S / self._speed_kmh)).round()

    def turning(self, start: int, end: int, behind_s: float, ahead_s: float) -> tuple[int, float]:
        """For a crew on the road: the nearer end, and the seconds until it could set out there."""
        if self._speed_kmh is None:
            return start, 0.0
        return (start, behind_s) if behind_s <= ahead_s else (end, ahead_s)


@kernel
def on_duty_s(t_s: float, shift_from_s: float, shift_s: float) -> float:
    """The first second from `t_s` on that is within a daily shift."""
    into_s = (t_s - shift_from_s) % DAY_S
    return t_s if into_s < shift_s else t_s + DAY_S - into_s
