"""What the generators behind the meters are taken to give."""

from datetime import datetime

import numpy as np

from ...grid.arrays import Mask, Phasors
from ...grid.circuit import Circuit
from ...grid.topology import Tree, island
from ...scada.durations import HOUR_S, MINUTE_S
from ...scada.protocol.patterns import hour_of_week
from ...scada.protocol.recovery import SupplyHistory, generation_kva
from ..frontend.picture import Picture

_EARLIEST_RETURN_S, _LATEST_RETURN_S = 3 * MINUTE_S, 15 * MINUTE_S
# The shares of their output that are left after a cloud, and after the loss of a unit.
_FIRM_SOLAR, _FIRM_STEADY = 0.3, 0.8


def curtailed(picture: Picture, load_kva: Phasors, made_kva: Phasors) -> Phasors:
    """In each island, they give no more than its source's reading leaves of its load."""
    circuit, made_kva = picture.circuit, made_kva.copy()
    for index in picture.islands():
        buses = island(circuit, picture.closed, bus := circuit.forming_bus.item(index))
        made_kva[bus] *= not circuit.forming[index].is_generator
        room_kw = max(load_kva.real[buses].sum() - picture.sources.statuses[index].output_kw, 0)
        if (made_kw := made_kva.real[buses].sum()) > room_kw:
            made_kva[buses] *= room_kw / made_kw
    return made_kva


class Generators:
    """Each stops with its bus's supply, and starts again some minutes after that returns."""

    def __init__(self, circuit: Circuit, start: datetime, history: SupplyHistory) -> None:
        self._circuit, self._start, self._history = circuit, start, history

    def running_kva(self, t_s: float) -> Phasors:
        """Taken at a clear sky's, so that the load which they hide is never underrated."""
        return self._clear_sky_kva(t_s) * (t_s - self._history.live_since_s >= _LATEST_RETURN_S)

    def firm_kva(self, t_s: float, ahead_h: float) -> Phasors:
        """What a plan may count on for that long."""
        least_kva = self._outputs_kva(t_s, ahead_h)[0] * (self.running_kva(t_s) != 0)
        return least_kva * np.where(self._circuit.solar, _FIRM_SOLAR, _FIRM_STEADY)

    def most_kva(self, t_s: float, ahead_h: float) -> Phasors:
        """What a plan must be able to take away, once all have returned."""
        return self._outputs_kva(t_s, ahead_h)[-1]

    def blurred(self, t_s: float, closed: Mask) -> Mask | None:
        """By branch: whether a generator beyond it may or may not have returned; None if none."""
        live_for_s = t_s - self._history.live_since_s
        doubtful = (live_for_s > _EARLIEST_RETURN_S) & (live_for_s < _LATEST_RETURN_S)
        if not (doubtful := doubtful & (self._clear_sky_kva(t_s) != 0)).any():
            return None
        beyond = Tree(self._circuit, closed).sum_below(doubtful.astype(float)) > 0
        return beyond[self._circuit.from_bus] & beyond[self._circuit.to_bus]

    def _outputs_kva(self, t_s: float, ahead_h: float) -> list[Phasors]:
        """At times through those hours, the least first."""
        looks_s = np.linspace(t_s, t_s + ahead_h * HOUR_S, 2 + int(ahead_h)).tolist()
        return sorted(map(self._clear_sky_kva, looks_s), key=lambda each: each.real.sum())

    def _clear_sky_kva(self, t_s: float) -> Phasors:
        return generation_kva(self._circuit, hour_of_week(self._start, t_s))
