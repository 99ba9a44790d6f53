"""Customers who phone in after losing supply."""

from collections.abc import Callable

import numpy as np

from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Call
from ..environment import Environment, Process
from ..events import Called
from ..field.plant import Plant
from ..scenario.troubles import Calls
from ..telemetry.comms import Comms

_SOONEST_S = 2 * MINUTE_S
_CALLS_PER_OUTAGE = 5


class Customers:
    """Makes the first few trouble calls of each outage, the least patient bus first."""

    def __init__(
        self,
        env: Environment,
        settings: Calls,
        plant: Plant,
        comms: Comms,
        heard: Callable[[int], None],
    ) -> None:
        self._env, self._plant, self._comms, self._heard = env, plant, comms, heard
        customers = plant.circuit.customers
        # The first of n customers calls n times sooner.
        first_s = env.stream("calls").exponential(settings.after_s / np.maximum(customers, 1))
        self._patience_s = _SOONEST_S + first_s.round()
        self._live = plant.flow.live
        self._dark_since_s = np.zeros(len(customers))
        plant.hooks.changed.append(self._notice)

    def ring(self, bus: int, text: str = "") -> None:
        t_s, name = self._env.t_s, self._plant.circuit.bus_ids[bus]
        self._env.record(Called(t_s=t_s, bus=name, text=text))
        self._comms.radio(Call(t_s=t_s, bus=name, text=text))
        self._heard(bus)

    def _notice(self, _changed: list[int]) -> None:
        live, t_s = self._plant.flow.live, self._env.t_s
        lost = np.flatnonzero(self._live & ~live & (self._plant.circuit.customers > 0))
        self._live, self._dark_since_s[lost] = live, t_s
        if len(lost):
            self._env.process(
                self._call(sorted(lost.tolist(), key=self._patience_s.__getitem__), t_s)
            )

    def _call(self, buses: list[int], since_s: float) -> Process:
        calls = 0
        for bus in buses:
            yield self._env.timeout(max(since_s + self._patience_s[bus] - self._env.now, 0))
            if not self._live[bus] and self._dark_since_s[bus] == since_s:
                self.ring(bus)
                if (calls := calls + 1) == _CALLS_PER_OUTAGE:
                    return
