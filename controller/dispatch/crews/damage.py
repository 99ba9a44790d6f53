"""The network shrunk to a tree of damage: which load waits for which repairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Mask, Reals
from ....grid.circuit import Circuit
from ....grid.faults import Site
from ....grid.topology import Tree

# Load that switching has restored waits for no repair, but it is not yet back to normal.
_SHARE_ONCE_SUPPLIED = 0.02


class Damage(NamedTuple):
    """For a list of jobs. Each comes, in `top_down`, after the one above it."""

    top_down: Indices
    above: Indices
    """By job: the next on its way to the source, or -1. Jobs in one section form a chain."""
    weight_kw: Reals
    """By job: the weighted load that is back once it, and all above it, are done."""
    awaited: Indices
    """By bus: the last such job on its way to the source; -1 if none, or if it has supply."""


class Sections:
    """The normal state, cut at everything that can be opened."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._tree = circuit, Tree(circuit, circuit.normally_closed)
        self._gate = self._tree.nearest_above(circuit.operable)
        """By bus: the switch, breaker or fuse through which its section is fed."""
        depth = self._tree.sum_above(np.ones(circuit.branch_count))
        ends = np.array([circuit.from_bus, circuit.to_bus])
        upper, lower = np.where(depth[ends[0]] <= depth[ends[1]], ends, ends[::-1])
        self._upper_end, self._lower_end = upper.tolist(), lower.tolist()
        self._depth: list[float] = [*depth[lower].tolist(), 0.0]
        """By branch, and last for no gate at all."""
        self._worth_kw = circuit.priority * circuit.load_kva.real.clip(0)

    def gate_of(self, sites: Sequence[Site]) -> int:
        """That of the highest of them; -1 for a tie, or a place that is normally dead."""
        gates = (self._gate[self._bus_below(site)] for site in sites if self._is_in_tree(site))
        return int(min(gates, key=self._depth.__getitem__, default=-1))

    def damage(self, gates: Sequence[int], supplied: Mask) -> Damage:
        """Of jobs behind these `gates`, where the buses in `supplied` do not wait."""
        last_at, above = np.full(self._circuit.branch_count + 1, -1), np.full(len(gates), -1)
        marked = np.zeros(self._circuit.branch_count, bool)
        marked[[each for each in gates if each >= 0]] = True
        nearest = self._tree.nearest_above(marked)
        top_down = sorted(range(len(gates)), key=lambda job: self._depth[gates[job]])
        for job in (each for each in top_down if gates[each] >= 0):
            gate = gates[job]
            next_up = gate if last_at[gate] >= 0 else nearest[self._upper_end[gate]]
            above[job] = last_at[next_up]
            last_at[gate] = job
        owner = last_at[nearest]
        worth_kw = self._worth_kw * np.where(supplied, _SHARE_ONCE_SUPPLIED, 1)
        weight_kw = np.bincount(owner + 1, worth_kw, len(gates) + 1)[1:].astype(float)
        return Damage(np.array(top_down, np.intp), above, weight_kw, np.where(supplied, -1, owner))

    def _is_in_tree(self, site: Site) -> bool:
        """One of two parallel branches counts as if it fed the bus below."""
        closed = site.kind == "bus" or self._circuit.normally_closed[site.row]
        return bool(closed and self._gate[self._bus_below(site)] >= 0)

    def _bus_below(self, site: Site) -> int:
        return site.row if site.kind == "bus" else self._lower_end[site.row]
