"""Power flows of many topologies near the normal one, at one load."""

from dataclasses import replace
from functools import lru_cache, partial
from weakref import proxy

import numpy as np

from ..arrays import Mask, Phasors, Reals, freeze
from ..circuit import Circuit
from ..topology import normal_feeders
from .solving import Flow, solve

_REMEMBERED = 32
_BUSES_WORTH_SPLICING = 500


class Variations:
    """Feeders that no moved switch touches keep their normal flow, and are not solved again."""

    def __init__(self, circuit: Circuit, load_kva: Phasors, source_pu: Reals) -> None:
        self._circuit, self._load_kva, self._source_pu = circuit, load_kva, source_pu
        self.normal = solve(circuit, circuit.normally_closed, load_kva, source_pu)
        # A cycle would keep megabytes of flows until the collector's next full pass.
        self._remembered = lru_cache(_REMEMBERED)(partial(Variations._solve, proxy(self)))

    def flow(self, closed: Mask) -> Flow:
        """Its arrays are read-only, as it may be handed out again."""
        return self._remembered(np.asarray(closed, bool).tobytes())

    def _solve(self, positions: bytes) -> Flow:
        circuit, closed = self._circuit, np.frombuffer(positions, bool)
        if circuit.bus_count >= _BUSES_WORTH_SPLICING and circuit.plain and self.normal.converged:
            flow = self._splice(closed)
        else:
            flow = solve(circuit, closed, self._load_kva, self._source_pu)
        freeze(flow)
        return flow

    def _splice(self, closed: Mask) -> Flow:
        circuit, normal = self._circuit, self.normal
        feeder_of_bus, feeder_of_branch = normal_feeders(circuit)
        moved = np.flatnonzero(closed != circuit.normally_closed)
        touched = np.zeros(circuit.bus_count, bool)
        touched[feeder_of_bus[[circuit.from_bus[moved], circuit.to_bus[moved]]]] = True
        buses, branches = touched[feeder_of_bus], touched[feeder_of_branch]

        flow = solve(circuit, closed & branches, self._load_kva, self._source_pu)
        np.copyto(flow.v_pu, normal.v_pu, where=~buses)
        np.copyto(flow.detail[0], normal.detail[0], where=~buses)
        np.copyto(flow.i_a, normal.i_a, where=~branches)
        np.copyto(flow.detail[1], normal.detail[1], where=~branches)
        before_kw = normal.series_losses_kw(branches)
        return replace(flow, losses_kw=flow.losses_kw + normal.losses_kw - before_kw)
