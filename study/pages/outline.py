"""What an operator sees in a network at first sight: its feeders, its trunk and its laterals."""

from functools import cached_property

import numpy as np

from ...grid.arrays import Indices, Mask
from ...grid.circuit import Circuit
from ...grid.topology import forest

# With no more buses than this away from any switch, a diagram has room for them all.
_FEW_POLES = 150
# A line that feeds this share of the buses is trunk, though it leads to no switch.
_TRUNK_SHARE = 0.05


class Outline:
    """The network in its normal state, as trees that hang from the sources."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.tree = forest(circuit, circuit.normally_closed)
        feeding = self.tree.feeding_branch
        far_end = (circuit.from_bus + circuit.to_bus)[feeding] - np.arange(circuit.bus_count)
        self.above: Indices = np.where(feeding < 0, -1, far_end)
        """By bus: the bus that feeds it; -1 for a root."""
        self.downwards: list[int] = self.tree.buses.tolist()
        """Every bus, after the one that feeds it."""
        self.below: list[list[int]] = [[] for _ in self.downwards]
        """By bus: the buses that it feeds."""
        for bus in self.downwards:
            if self.above[bus] >= 0:
                self.below[self.above[bus]].append(bus)
        self.size: Indices = self.tree.sum_below(np.ones(circuit.bus_count)).astype(int)
        """By bus: how many buses are at or beyond it."""

    @cached_property
    def feeder(self) -> Indices:
        """By bus: the breaker at the head of its feeder; -1 in a substation, or on no feeder."""
        circuit = self.circuit
        heads = circuit.head | (circuit.breaker & ~circuit.recloser & ~circuit.fuse)
        zone = self.tree.nearest_above(heads)
        outgoing = zone[self.above[(self.above >= 0) & (zone != zone[self.above])]]
        served = (circuit.load_kva != 0) | (circuit.generator_kva != 0)

        def is_feeder(head: int) -> bool:
            buses = zone == head
            is_busbar = np.count_nonzero(outgoing == head) >= max(2, np.count_nonzero(buses))
            return bool(served[buses].any()) and not is_busbar

        feeders = list(filter(is_feeder, np.flatnonzero(heads).tolist()))
        return np.where(np.isin(zone, feeders), zone, -1)

    @cached_property
    def neighbours(self) -> dict[int, list[int]]:
        """By feeder: the feeders that a tie or a breaker joins it to."""
        beside = {head: set() for head in np.unique(self.feeder[self.feeder >= 0]).tolist()}
        ends = self.feeder[[self.circuit.from_bus, self.circuit.to_bus]]
        for one, other in ends.T[(ends[0] != ends[1]) & (ends.min(axis=0) >= 0)].tolist():
            beside[one].add(other)
            beside[other].add(one)
        return {head: sorted(others) for head, others in beside.items()}

    @cached_property
    def poles(self) -> Mask:
        """By bus: whether it is one of a great many that have no switch, and close no loop."""
        circuit = self.circuit
        in_tree = np.isin(np.arange(circuit.branch_count), self.tree.feeding_branch)
        poles = self.above >= 0
        for end in circuit.from_bus, circuit.to_bus:
            poles[end[circuit.operable | ~in_tree]] = False
        return poles & (np.count_nonzero(poles) > _FEW_POLES)

    @cached_property
    def trunk(self) -> Mask:
        """By bus: whether it leads to a switch or to much of the network. The rest are laterals."""
        leads_on = self.tree.sum_below((~self.poles).astype(float)) > 0
        return leads_on | (self.size >= _TRUNK_SHARE * self.circuit.bus_count)
