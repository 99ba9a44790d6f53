"""Who has lost supply, and who has it back: the record's events."""

from collections import defaultdict

import numpy as np

from ...grid.arrays import Indices, Mask
from ...grid.network import Network
from ...grid.open_phases import OpenPhases, customers_without
from ...grid.phases import phase_letters
from ...grid.solvers.three_phase.loads import ALL
from ..environment import Environment
from ..events import SupplyLost, SupplyRestored

_Event = type[SupplyLost] | type[SupplyRestored]


class SupplyWatch:
    """Keeps the phases that each bus has lost, as `OpenPhases.lost` has them."""

    def __init__(self, env: Environment, network: Network, normal: OpenPhases) -> None:
        self._env, self._network = env, network
        self._lost, self._normally_live = normal.lost, normal.live

    def follow(self, phases: OpenPhases, may_return: bool) -> None:
        before, at_worst = self._lost, self._lost | phases.lost
        self._lost = phases.lost if may_return else at_worst
        self._tell(SupplyLost, phases, before, at_worst)
        self._tell(SupplyRestored, phases, self._lost, at_worst)

    def _tell(self, event: _Event, now: OpenPhases, fewer: Indices, more: Indices) -> None:
        """Of the buses whose lost phases go from the one to the other, in either direction."""
        changed: Mask = (fewer != more) & self._normally_live
        if not changed.any():
            return
        circuit, t_s = self._network.circuit, self._env.t_s
        whole = changed & (fewer == 0) & (more == ALL)
        if names := circuit.name_buses(whole):
            self._env.record(event(t_s=t_s, buses=tuple(names)))
        by_phases: dict[str, list[int]] = defaultdict(list)
        for bus in np.flatnonzero(changed & ~whole).tolist():
            goes_dark = event is SupplyLost and more[bus] == ALL
            concerned = more[bus] & ~fewer[bus] & now.present[bus]
            by_phases["" if goes_dark else phase_letters(concerned)].append(bus)
        for phases, buses in by_phases.items():
            out = [
                sum(customers_without(self._network, bus, lost[bus]) for bus in buses)
                for lost in (fewer, more)
            ]
            ids = tuple(circuit.bus_ids[bus] for bus in buses)
            self._env.record(event(t_s=t_s, buses=ids, phases=phases, customers=out[1] - out[0]))
