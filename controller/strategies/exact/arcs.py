"""The topology of a radial state as a mixed-integer programme, on directed arcs.

Only switches and blocks get whole-number variables.
"""

import numpy as np

from ....grid.arrays import Mask, Reals
from ....grid.topology import label_islands
from ...programme import Programme, Sum
from ...restoration.problem import Problem
from ..edges import FORBIDDEN, Edges


class Arcs:
    """Into each bus of `scope`, along each edge that may be closed."""

    def __init__(self, problem: Problem, edges: Edges, scope: Mask) -> None:
        self.problem, self.edges, self.scope = problem, edges, scope
        self.programme = Programme(problem.time_is_up)
        ends = edges.wiring.from_bus, edges.wiring.to_bus
        edge = np.tile(np.arange(len(edges.closed)), 2)
        tail, head = np.concatenate(ends), np.concatenate(ends[::-1])
        possible = scope[head] & (edges.operations[edge] <= edges.most_operations)
        self.edge, self.tail, self.head = edge[possible], tail[possible], head[possible]
        self._add_topology()

    def switching(self, solution: Reals) -> Mask:
        """The positions of the branches in a solution. Between dark buses nothing is moved."""
        problem, closed = self.problem, np.zeros_like(self.edges.closed)
        closed[self.edge[solution[self.used] > 0.5]] = True
        live = self.scope & (solution[self.live] > 0.5)
        return np.where(problem.circuit.touching(live), self.edges.branches(closed), problem.start)

    def rule_out(self, solution: Reals, feeder: Mask) -> None:
        """Forbid the buses of `feeder` to be joined and bounded as in `solution`."""
        arcs = np.flatnonzero(feeder[self.head] | feeder[self.tail])
        used = solution[self.used[arcs]] > 0.5
        Sum(np.where(used, 1.0, -1.0), self.used[arcs]).at_most(self.programme, used.sum() - 1)

    def rule_out_feeding(self, solution: Reals, buses: list[int]) -> None:
        """Forbid all of `buses` to be fed along the arcs that feed them in `solution`."""
        arcs = np.flatnonzero(np.isin(self.head, buses) & (solution[self.used] > 0.5))
        Sum(1.0, self.used[arcs]).at_most(self.programme, len(arcs) - 1)

    def _add_topology(self) -> None:
        problem, edges, programme = self.problem, self.edges, self.programme
        circuit, edge, arcs = problem.circuit, self.edge, len(self.edge)
        block = label_islands(circuit, problem.start & ~problem.movable)
        given = problem.protected | (edges.source_pu > 0)
        must, may = (np.bincount(block, buses) > 0 for buses in (given, given | self.scope))
        self.live = live = programme.variables(len(must), must, may, whole=True)[block]
        alone = np.bincount(edges.pair[edge])[edges.pair[edge]] <= 2
        fixed = alone & (edges.operations_to_open[edge] >= FORBIDDEN)
        self.used = used = programme.variables(arcs, 0, 1, whole=~fixed)

        # Each live bus has one arc in.
        buses = np.flatnonzero(self.scope)
        self.row = row = np.searchsorted(buses, np.arange(circuit.bus_count))
        programme.require(len(buses), [(1, used, row[self.head]), (-1, live[buses])], 0, 0)

        # A pair of buses is joined only if both are live. If it was closed at the start, it has
        # been opened when one is live and they are not joined.
        _, first, pair = np.unique(edges.pair[edge], return_index=True, return_inverse=True)
        to_open = edges.operations_to_open[edge[first]]
        opened = programme.variables(len(first), 0, to_open < FORBIDDEN)
        for end in (self.tail[first], self.head[first]):
            programme.require(len(first), [(1, used, pair), (-1, live[end])], most=0)
            programme.require(len(first), [(1, used, pair), (1, opened), (-1, live[end])], least=0)

        columns, openable = np.concatenate([used, opened]), to_open < FORBIDDEN
        operations = np.concatenate([edges.operations[edge], to_open * openable])
        Sum(operations, columns).at_most(programme, edges.most_operations)
        costs = np.concatenate([edges.cost[edge], edges.cost_to_open[edge[first]]])
        self.cost = Sum(costs, columns)
        wanting = np.flatnonzero(self.scope & ~problem.start_flow.live)
        self.negated_gain_kw = Sum(-problem.worth_kw[wanting], live[wanting])

    def forbid_dark_loops(self) -> None:
        """Each live bus takes one unit of a flow that only the sources give."""
        programme, arcs, buses = self.programme, len(self.edge), np.flatnonzero(self.scope)
        flow, inner = programme.variables(arcs, 0, len(buses)), self.scope[self.tail]
        programme.require(arcs, [(1, flow), (-len(buses), self.used)], most=0)
        arriving = (1, flow, self.row[self.head])
        leaving = (-1, flow[inner], self.row[self.tail[inner]])
        programme.require(len(buses), [arriving, leaving, (-1, self.live[buses])], 0, 0)
