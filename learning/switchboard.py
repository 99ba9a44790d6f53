"""The switches that an agent may work, and what the control room's picture says of each."""

from functools import lru_cache

import numpy as np

from ..controller.frontend.picture import Picture
from ..grid.arrays import Indices, Mask
from ..grid.circuit import Circuit
from ..grid.faults import Site, isolate
from ..grid.topology import label_islands


def switches_of(circuit: Circuit) -> Indices:
    return np.flatnonzero(circuit.operable & ~circuit.locked)


class Switchboard:
    """One moment's topology. It takes no power flow, so a mask costs microseconds."""

    def __init__(self, picture: Picture, faults: frozenset[Site]) -> None:
        self._picture, self._circuit = picture, picture.circuit
        self.closed, self.live = picture.closed, picture.live()
        self.island: Indices = label_islands(picture.circuit, picture.closed)
        self.suspect_bus, self._suspect_branch, self.borders_fault = _around(
            picture.circuit, faults
        )

    def allowed(self) -> Mask:
        """By branch: whether it may be moved from where it is."""
        circuit = self._circuit
        may_open = circuit.load_break | ~self.live[circuit.from_bus]
        may_close = ~(self._loops() | self._energises_fault())
        return np.where(self.closed, may_open, may_close) & ~self._picture.tagged

    def _loops(self) -> Mask:
        """Sources count as one, even while they are out. Parallel branches are no loop."""
        circuit = self._circuit
        joined = np.where(self._on_island_of(circuit.sources), -1, self.island)
        loops = joined[circuit.from_bus] == joined[circuit.to_bus]
        for twins in circuit.parallel_groups:
            loops[twins] &= not self.closed[twins].any()
        return loops

    def _energises_fault(self) -> Mask:
        start, end = self._circuit.from_bus, self._circuit.to_bus
        touching = self.suspect_bus.copy()
        touching[start[self._suspect_branch & self.closed]] = True
        # A fault that seems to be live lies behind a blown fuse, which SCADA does not show.
        faulted = self._on_island_of(touching) & ~self.live
        fed = self._on_island_of(self._circuit.sources)
        return self._suspect_branch | (faulted[start] & fed[end]) | (faulted[end] & fed[start])

    def _on_island_of(self, buses: Mask | Indices) -> Mask:
        marked = np.zeros(len(self.island), bool)
        marked[self.island[buses]] = True
        return marked[self.island]


@lru_cache(maxsize=16)
def _around(circuit: Circuit, faults: frozenset[Site]) -> tuple[Mask, Mask, Mask]:
    """The buses that no switch parts from a fault, the faulted branches, and their boundary."""
    faulted = np.zeros(circuit.branch_count, bool)
    isolation = isolate(circuit, circuit.normally_closed, faults, stuck=faulted)
    faulted[[site.row for site in faults if site.kind == "branch"]] = True
    return isolation.dead, faulted, isolation.boundary
