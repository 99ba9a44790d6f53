"""Which devices a fault leaves open, and whom a recloser blinks on the way, as in a run."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.network import Network
from ...grid.topology import Tree, normally_live
from ...sim.field.protection.zones import Clearing, clear
from .basis import Basis


class Cleared(NamedTuple):
    """Once every recloser has come to rest."""

    tripped: Mask
    """By branch."""
    dark: Mask
    """By bus."""
    blinked: Mask
    """By bus: whether it lost supply, and a recloser brought it back."""


class Protection:
    """The nearest device clears each fault, whatever the curves."""

    def __init__(self, network: Network, basis: Basis) -> None:
        self._network, self._circuit = network, network.circuit
        self._usual_shots = len(basis.reclosers.dead_times_s)
        self._set = np.zeros(self._circuit.branch_count, bool)
        self._fast = self._set.copy()
        for setting in network.protection_settings:
            row = network.branch_index(setting.branch)
            self._set[row] = True
            self._fast[row] |= setting.shots == "fast" and network.branches[row].fast_shots > 0

    def clear(self, branch: int, temporary: bool) -> Cleared:
        circuit, site = self._circuit, Site("branch", branch)
        nearest = self._nearest(circuit.breaker, site)
        first = self._fuse_saver(nearest, site, temporary) or nearest
        shots = min(map(self._shots, first.breakers), default=0)
        if not shots:
            return self._cleared(nearest.breakers)
        if first is not nearest and not temporary:
            return self._cleared(nearest.breakers, first.breakers)
        counts = {each: self._counts(each) for each in first.indications if self._counts(each)}
        least = min(counts.values(), default=shots + 1)
        if least <= (1 if temporary else shots):
            return self._cleared([each for each in counts if counts[each] == least], first.breakers)
        return self._cleared([] if temporary else first.breakers, first.breakers)

    def _fuse_saver(self, nearest: Clearing, site: Site, temporary: bool) -> Clearing | None:
        """A fuse with settings waits only for a fast curve; one without, for a temporary fault."""
        circuit = self._circuit
        if not (
            nearest.breakers and circuit.fuse[nearest.breakers].all() and circuit.recloser.any()
        ):
            return None
        above = self._nearest(circuit.breaker & ~circuit.fuse, site)
        if not (above.breakers and all(map(self._shots, above.breakers))):
            return None
        saves = self._fast[above.breakers].all() if self._set[nearest.breakers].any() else temporary
        return above if saves else None

    def _nearest(self, protective: Mask, site: Site) -> Clearing:
        circuit = self._circuit
        return clear(protective, circuit, circuit.normally_closed, circuit.sources.tolist(), site)

    def _shots(self, breaker: int) -> int:
        own = len(self._network.branches[breaker].dead_times)
        return (own or self._usual_shots) * int(self._circuit.recloser[breaker])

    def _counts(self, branch: int) -> int:
        return self._network.branches[branch].sectionaliser_counts or 0

    def _cleared(self, tripped: list[int], reclosers: list[int] | None = None) -> Cleared:
        dark, is_tripped = self._behind(tripped), np.zeros(self._circuit.branch_count, bool)
        is_tripped[tripped] = True
        return Cleared(is_tripped, dark, self._behind(reclosers or []) & ~dark)

    def _behind(self, branches: list[int]) -> Mask:
        closed = self._circuit.normally_closed.copy()
        closed[branches] = False
        return normally_live(self._circuit) & ~Tree(self._circuit, closed).reached
