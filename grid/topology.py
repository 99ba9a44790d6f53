"""What is connected to what."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from .arrays import Indices, Mask, Reals
from .circuit import Circuit
from .solvers import sweep
from .solvers.compiling import kernel


class Tree:
    """The buses that closed branches join to some roots, and by which way.

    Buses and branches are given by their positions in the network's tables.

    Args:
        circuit: The network as arrays.
        closed: By branch: whether it is closed.
        roots: The buses to start from. By default the sources.
    """

    def __init__(self, circuit: Circuit, closed: Mask, roots: Iterable[int] | None = None) -> None:
        self.circuit = circuit
        """The network as arrays."""
        roots = np.array(circuit.sources if roots is None else sorted(set(roots)), np.intp)
        self._order = order = sweep.blank_ordering(circuit.wiring)
        size, spares = sweep.grow(circuit.wiring, np.array(closed), roots, order)
        self.buses: Indices = order.bus[:size]
        """The buses that are reached. Each comes after the bus that feeds it."""
        self.reached: Mask = order.place >= 0
        """By bus: whether it is joined to a root."""
        self._above = order.above[:size]
        self.spares: Indices = order.spare[:spares]
        """The closed branches that it leaves out: those of loops, and parallel ones."""

    @property
    def branching(self) -> sweep.Branching:
        """By place: the bus, the place above it, and the branch between; -1 for a root."""
        return self.buses, self._above, self._order.branch[: len(self.buses)]

    @cached_property
    def feeding_branch(self) -> Indices:
        """By bus: the branch that feeds it; -1 for a root or a bus that is not reached."""
        branch = np.full(self.circuit.bus_count, -1)
        branch[self.buses] = self._order.branch[: len(self.buses)]
        return branch

    @cached_property
    def links(self) -> list[int]:
        """One branch of each loop. Parallel branches between one pair of buses are no loop."""
        wiring, spares = self.circuit.wiring, self.spares.tolist()
        return [spare for spare in spares if sweep.doubled_place(wiring, self._order, spare) < 0]

    def path(self, bus: int) -> list[int]:
        """The branches from `bus` up to its root."""
        branches = []
        while (branch := int(self.feeding_branch[bus])) >= 0:
            branches.append(branch)
            bus = self.circuit.far_end(branch, bus)
        return branches

    def loop(self, link: int) -> list[int]:
        """The tree's branches on the loop that `link` closes, from one of its ends to the other."""
        up, down = (self.path(end) for end in self.circuit.ends(link))
        while up and down and up[-1] == down[-1]:
            del up[-1], down[-1]
        return up + down[::-1]

    def nearest_above(self, marked: Mask) -> Indices:
        """By bus: the first `marked` branch on the way up to its root, or -1."""
        branch = self._order.branch[: len(self.buses)]
        nearest = np.full(self.circuit.bus_count, -1)
        nearest[self.buses] = _inherit(self._above, np.where(marked[branch], branch, -1))
        return nearest

    def sum_above(self, by_branch: Reals) -> Reals:
        """By bus: the sum of `by_branch` over the branches up to its root."""
        branch = self._order.branch[: len(self.buses)]
        totals = np.zeros(self.circuit.bus_count)
        totals[self.buses] = _descend(self._above, np.where(branch >= 0, by_branch[branch], 0.0))
        return totals

    def sum_below(self, values: Reals) -> Reals:
        """By bus: its entry in `values`, plus those of all the buses that it feeds."""
        totals = np.zeros(self.circuit.bus_count)
        totals[self.buses] = _accumulate(self._above, values[self.buses].astype(float))
        return totals


def forest(circuit: Circuit, closed: Mask) -> Tree:
    """A tree over every bus: each dark island gets a root of its own."""
    labels = label_islands(circuit, closed)
    one_bus_of = np.unique(labels, return_index=True)[1]
    dark_roots = np.delete(one_bus_of, labels[circuit.sources])
    return Tree(circuit, closed, np.append(circuit.sources, dark_roots))


def island(circuit: Circuit, closed: Mask, bus: int) -> Mask:
    """The buses joined to `bus`."""
    return Tree(circuit, closed, [bus]).reached


def label_islands(circuit: Circuit, closed: Mask) -> Indices:
    """By bus: a number, counted from 0, that it shares with the buses joined to it."""
    return _label(circuit.wiring, np.array(closed))


@lru_cache(maxsize=4)
def normal_feeders(circuit: Circuit) -> tuple[Indices, Indices]:
    """By bus and by branch: a number for the feeder that it lies on in the normal state."""
    of_bus = label_islands(circuit, circuit.normally_closed & ~circuit.head)
    return of_bus, of_bus[
        np.where(circuit.is_source[circuit.to_bus], circuit.from_bus, circuit.to_bus)
    ]


@lru_cache(maxsize=4)
def normally_live(circuit: Circuit) -> Mask:
    live = Tree(circuit, circuit.normally_closed).reached
    live.flags.writeable = False
    return live


@lru_cache(maxsize=4)
def dead_ends(circuit: Circuit) -> tuple[Mask, Mask]:
    """The buses with no switch at or beyond them, and the plain branches that feed those.

    Such a branch, a service or a lateral, carries the same loads in every state or none at all.
    """
    buses = past_the_last(circuit, circuit.operable)
    return buses, circuit.touching(buses) & circuit.normally_closed


def past_the_last(circuit: Circuit, switches: Mask) -> Mask:
    """The buses, normally live and no sources, with none of these `switches` at or beyond them."""
    tree, switched = Tree(circuit, circuit.normally_closed), np.zeros(circuit.bus_count)
    for end in (circuit.from_bus, circuit.to_bus):
        switched[end[switches]] = 1
    return tree.reached & ~circuit.is_source & (tree.sum_below(switched) == 0)


def in_parallel(circuit: Circuit, branch: int) -> list[int]:
    """The branches between the same two buses as `branch`, itself included."""
    one, other = circuit.ends(branch)
    at_one = circuit.branches_at(one).tolist()
    return [each for each in at_one if circuit.far_end(each, one) == other]


@kernel
def _inherit(above: Indices, labels: Indices) -> Indices:
    for place in range(len(above)):
        if labels[place] < 0 and above[place] >= 0:
            labels[place] = labels[above[place]]
    return labels


@kernel
def _descend(above: Indices, totals: Reals) -> Reals:
    for place in range(len(above)):
        if above[place] >= 0:
            totals[place] += totals[above[place]]
    return totals


@kernel
def _accumulate(above: Indices, totals: Reals) -> Reals:
    for place in range(len(above) - 1, -1, -1):
        if above[place] >= 0:
            totals[above[place]] += totals[place]
    return totals


@kernel
def _label(wiring: sweep.Wiring, closed: Mask) -> Indices:
    order = sweep.blank_ordering(wiring)
    labels = np.full(len(order.place), -1, np.intp)
    count = 0
    for bus in range(len(labels)):
        if labels[bus] < 0:
            size, _ = sweep.grow(wiring, closed, np.full(1, bus, np.intp), order)
            for place in range(size):
                labels[order.bus[place]] = count
            count += 1
    return labels
