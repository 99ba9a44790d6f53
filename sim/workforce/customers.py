"""Customers who phone in after losing supply, or on seeing a fault burn."""

from collections.abc import Callable

import numpy as np

from ...grid.faults import Site
from ...scada.durations import HOUR_S, MINUTE_S
from ...scada.protocol.messages import Call
from ..environment import Environment, Process
from ..events import Called
from ..field.plant import Plant
from ..scenario.troubles import Calls
from ..telemetry.comms import Comms

_SOONEST_S = 2 * MINUTE_S
_CALLS_PER_OUTAGE = 5
SEEN_BY_PASSERS_BY_S = HOUR_S
_WIRE_DOWN = "A wire is down here, and it is sparking."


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
        self._out = plant.phases.customers_out
        self._dark_since_s = np.zeros(len(customers))
        plant.hooks.changed.append(self._notice)
        plant.hooks.uncleared.append(self._notice_hazard)

    def ring(self, bus: int, text: str = "") -> None:
        t_s, name = self._env.t_s, self._plant.circuit.bus_ids[bus]
        self._env.record(Called(t_s=t_s, bus=name, text=text))
        self._comms.radio(Call(t_s=t_s, bus=name, text=text))
        self._heard(bus)

    def _notice(self, _changed: list[int]) -> None:
        out, t_s = self._plant.phases.customers_out, self._env.t_s
        lost = np.flatnonzero(out > self._out)
        self._out, self._dark_since_s[lost] = out, t_s
        if len(lost):
            self._env.process(
                self._call(sorted(lost.tolist(), key=self._patience_s.__getitem__), t_s)
            )

    def _notice_hazard(self, site: Site) -> None:
        self._env.process(self._call_of_hazard(site))

    def _call_of_hazard(self, site: Site) -> Process:
        """The least patient of those who live next to it calls, or else somebody who passes by."""
        circuit = self._plant.circuit
        bus = site.buses(circuit, self._plant.closed)[-1]
        near = [bus, *(circuit.far_end(each, bus) for each in circuit.branches_at(bus).tolist())]
        waits_s = [float(self._patience_s[each]) for each in near if circuit.customers[each]]
        yield self._env.timeout(min([SEEN_BY_PASSERS_BY_S, *waits_s]))
        if site in self._plant.hazards:
            self.ring(bus, _WIRE_DOWN)

    def _call(self, buses: list[int], since_s: float) -> Process:
        calls = 0
        for bus in buses:
            yield self._env.timeout(max(since_s + self._patience_s[bus] - self._env.now, 0))
            if self._out[bus] and self._dark_since_s[bus] == since_s:
                self.ring(bus)
                if (calls := calls + 1) == _CALLS_PER_OUTAGE:
                    return
