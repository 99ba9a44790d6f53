"""A problem as a graph in which parallel branches need no special care.

Each way of closing the branches between one pair of buses is one *edge*. Edge `k` is branch `k`
alone, and combinations of parallel branches follow. In a radial state at most one edge of a pair
is closed, so searches need only avoid loops.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Indices, Mask, Phasors, Reals
from ...grid.phases import with_parallels
from ...grid.protection import relaying
from ...grid.protection.relaying import Relaying
from ...grid.solvers.sweep import Wiring
from ...grid.solvers.three_phase.state import PhaseTables
from ..restoration.problem import Problem

FORBIDDEN = 10**6
"""The number of operations that stands for a position which cannot be reached."""

_MOST_COMBINED = 4


class Physics(NamedTuple):
    """The physics, for compiled code. The arrays are by bus, but for `i_max_pu`."""

    wiring: Wiring
    source_pu: Reals
    load_kva: Phasors
    v_min_pu: Reals
    v_max_pu: Reals
    i_max_pu: Reals
    phases: PhaseTables | None
    plain: bool
    relaying: Relaying | None


class Prices(NamedTuple):
    """The stakes, for compiled code. By edge as in `Edges`, and then by bus."""

    pair: Indices
    operations: Indices
    cost: Reals
    operations_to_open: Indices
    cost_to_open: Reals
    worth_kw: Reals
    protected: Mask


class Edges:
    """The branches, and one more edge for each combination of parallel ones that is tried."""

    def __init__(self, problem: Problem) -> None:
        self._problem, circuit = problem, problem.circuit
        self._combined = [
            each for group in circuit.parallel_groups for each in self._combine(group)
        ]
        like = np.array([members[0] for members in self._combined], np.intp)

        def extended(by_branch: np.ndarray) -> np.ndarray:
            return np.concatenate([by_branch, by_branch[like]])

        moving = np.where(problem.movable, 1, FORBIDDEN)
        self.closed: Mask = extended(problem.start)
        self.pair: Indices = extended(np.arange(circuit.branch_count))
        """The same for all edges between one pair of buses."""
        self.operations: Indices = extended(moving * ~problem.start)
        """From the start to this edge, like `cost`."""
        self.cost: Reals = extended(problem.switch_cost * ~problem.start)
        self.operations_to_open: Indices = extended(moving * problem.start)
        """From the start to no edge between this pair, like `cost_to_open`."""
        self.cost_to_open: Reals = extended(problem.switch_cost * problem.start)
        self.i_max_pu: Reals = extended(problem.limits.i_max_a / circuit.base_a)
        self.wiring: Wiring = circuit.wiring
        self._phases = circuit.phases
        if self._combined:
            ends = circuit.from_bus, circuit.to_bus
            series = circuit.z_pu, circuit.y_end_pu, circuit.ratio
            by_branch = *ends, *series, circuit.base_a, circuit.upstream
            by_bus = circuit.shunt_pu, circuit.source_turn
            self.wiring = Wiring.of(*by_bus, *map(extended, by_branch))
            self._phases = circuit.phases and with_parallels(circuit.phases, self._combined)
            self._price_parallels(moving)

        self.relaying: Relaying | None = None
        if problem.coverage:
            self.relaying = relaying.with_parallels(problem.coverage.relaying, self._combined)
            # What holds either way is a rating to the searches, which they can steer by.
            self.i_max_pu = np.minimum(self.i_max_pu, self.relaying.load_pu.max(axis=0))

        # The searches walk trees, and would never come to the end of a loop.
        looping = np.isin(self.pair, self.pair[problem.standing])
        self.closed[looping], self.operations[looping] = False, FORBIDDEN

        self.source_pu: Reals = np.zeros(circuit.bus_count)
        """By bus; 0 unless it is a working source."""
        self.source_pu[circuit.sources] = problem.source_pu
        self.reachable: Mask = problem.tree(problem.start | problem.movable).reached
        """The buses that some switching would supply, were there no limits."""
        most, movable = problem.rules.max_operations, int(np.count_nonzero(problem.movable))
        self.most_operations = movable if most is None else min(most, movable)

    def physics(self) -> Physics:
        problem, limits = self._problem, self._problem.limits
        by_bus = problem.load_kva, limits.v_min_pu, limits.v_max_pu
        kind = self._phases, problem.circuit.plain, self.relaying
        return Physics(self.wiring, self.source_pu, *by_bus, self.i_max_pu, *kind)

    def prices(self) -> Prices:
        by_edge = self.pair, self.operations, self.cost, self.operations_to_open, self.cost_to_open
        return Prices(*by_edge, self._problem.worth_kw, self._problem.protected)

    def members(self, edge: int) -> list[int]:
        extra = edge - self._problem.circuit.branch_count
        return [edge] if extra < 0 else self._combined[extra]

    def branches(self, closed: Mask) -> Mask:
        """The positions of the branches when the edges are at `closed`."""
        count = self._problem.circuit.branch_count
        branches = closed[:count].copy()
        for extra in np.flatnonzero(closed[count:]):
            branches[self._combined[extra]] = True
        branches[self._problem.standing] = True
        return branches

    def near(self, closed: Mask) -> Mask:
        """The edges for the branches at `closed`, but with parallel ones as at the start."""
        edges, circuit = self.closed.copy(), self._problem.circuit
        alone = np.ones(circuit.branch_count, bool)
        alone[[branch for group in circuit.parallel_groups for branch in group]] = False
        np.copyto(edges[: circuit.branch_count], closed, where=alone & self._problem.movable)
        return edges

    def _combine(self, group: list[int]) -> list[list[int]]:
        if len(group) > _MOST_COMBINED:
            at_start = [branch for branch in group if self._problem.start[branch]]
            return [group, at_start] if 1 < len(at_start) < len(group) else [group]
        sizes = range(2, len(group) + 1)
        return [list(members) for size in sizes for members in combinations(group, size)]

    def _price_parallels(self, moving: Indices) -> None:
        problem, circuit = self._problem, self._problem.circuit
        group_of = {branch: group for group in circuit.parallel_groups for branch in group}
        for edge in [*group_of, *range(circuit.branch_count, len(self.closed))]:
            members = self.members(edge)
            group = np.array(group_of[members[0]])
            at_start = group[problem.start[group]]
            moved = np.setxor1d(at_start, members)
            self.pair[edge], self.closed[edge] = group[0], not len(moved)
            self.operations[edge] = moving[moved].sum()
            self.cost[edge] = problem.switch_cost[moved].sum()
            self.operations_to_open[edge] = moving[at_start].sum()
            self.cost_to_open[edge] = problem.switch_cost[at_start].sum()
            shares = _shares(circuit.z_pu[members])
            self.wiring.z_pu[edge] = (shares * circuit.z_pu[members]).mean()
            self.wiring.y_end_pu[edge] = circuit.y_end_pu[members].sum()
            if (circuit.from_bus[members] == circuit.from_bus[members[0]]).all():
                self.wiring.ratio[edge] = shares @ circuit.ratio[members]
            limits_pu = problem.limits.i_max_a[members] / circuit.base_a[members]
            self.i_max_pu[edge] = (limits_pu / np.maximum(abs(shares), 1e-12)).min()
            if not problem.start[members].any():
                # They close one at a time, and the first carries everything.
                self.i_max_pu[edge] = min(self.i_max_pu[edge], limits_pu.max())


def _shares(z_pu: Phasors) -> Phasors:
    """How parallel branches divide a current. An ideal switch takes it all."""
    admittances = 1 / z_pu if z_pu.all() else np.eye(len(z_pu))[abs(z_pu).argmin()]
    return admittances / admittances.sum()
