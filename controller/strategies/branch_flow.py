"""The restoration problem as a mixed-integer linear programme that no safe plan is missing from.

It is the branch flow (DistFlow) model on directed arcs, with the cone ℓ·v ≥ P² + Q² replaced by
some of its tangent planes. Only switches and blocks get whole-number variables. Each arc has its
own copy of its sending voltage, which is far tighter than a big-M term.

A balanced model bounds nothing on three phases, so there the programme holds only the topology.
"""

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.sweep import BASE_KVA
from ...grid.topology import label_islands
from ..plans import Outcome
from ..problem import Problem
from .edges import FORBIDDEN, Edges
from .programme import Programme, Sum

_FIRST_TANGENTS = (0.3, 0.6, 1.0)


class BranchFlow:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._edges = problem, Edges(problem)
        self.programme = Programme()
        self._choose_arcs()
        self._add_topology()
        self._has_flows = problem.circuit.phases is None
        if self._has_flows:
            self._add_flows()
            self._add_first_tangents()
        else:
            self._forbid_dark_loops()

    def switching(self, solution: Reals) -> Mask:
        """The positions of the branches in a solution. Between dark buses nothing is moved."""
        problem, closed = self._problem, np.zeros_like(self._edges.closed)
        closed[self._edge[solution[self._used] > 0.5]] = True
        live = self._scope & (solution[self._live] > 0.5)
        return np.where(problem.circuit.touching(live), self._edges.branches(closed), problem.start)

    def rule_out(self, solution: Reals, feeder: Mask) -> None:
        """Forbid the buses of `feeder` to be joined and bounded as in `solution`."""
        arcs = np.flatnonzero(feeder[self._head] | feeder[self._tail])
        used = solution[self._used[arcs]] > 0.5
        Sum(np.where(used, 1.0, -1.0), self._used[arcs]).at_most(self.programme, used.sum() - 1)

    def tighten(self, solution: Reals) -> None:
        """Add a tangent for each arc on which `solution` understates the current."""
        if not self._has_flows:
            return
        arcs = np.flatnonzero(solution[self._used] > 0.5)
        p, q, w, ell = (solution[columns[arcs]] for columns in (self._p, self._q, self._w, self._l))
        slope = (p + 1j * q) / np.maximum(w, 0.1)
        understated = ell < abs(slope) ** 2 * w * (1 - 1e-4)
        self._add_tangents(arcs[understated], slope[understated])

    def losses_in_scope_kw(self, outcome: Outcome) -> float:
        return outcome.flow.series_losses_kw(self._problem.circuit.touching(self._scope))

    def _choose_arcs(self) -> None:
        """Only feeders that some chain of switches joins to a dark bus can matter."""
        problem, edges, circuit = self._problem, self._edges, self._problem.circuit
        source = edges.source_pu > 0
        regions = label_islands(
            circuit, (problem.start | problem.movable) & ~circuit.touching(source)
        )
        dark = edges.reachable & ~problem.start_flow.live
        self._scope: Mask = np.isin(regions, regions[dark])
        ends = edges.wiring.from_bus, edges.wiring.to_bus
        edge = np.tile(np.arange(len(edges.closed)), 2)
        tail, head = np.concatenate(ends), np.concatenate(ends[::-1])
        possible = self._scope[head] & (edges.operations[edge] <= edges.most_operations)
        self._edge, self._tail, self._head = edge[possible], tail[possible], head[possible]

    def _add_topology(self) -> None:
        problem, edges, programme = self._problem, self._edges, self.programme
        circuit, edge, arcs = problem.circuit, self._edge, len(self._edge)
        block = label_islands(circuit, problem.start & ~problem.movable)
        given = problem.protected | (edges.source_pu > 0)
        must, may = (np.bincount(block, buses) > 0 for buses in (given, given | self._scope))
        self._live = live = programme.variables(len(must), must, may, whole=True)[block]
        alone = np.bincount(edges.pair[edge])[edges.pair[edge]] <= 2
        fixed = alone & (edges.operations_to_open[edge] >= FORBIDDEN)
        self._used = used = programme.variables(arcs, 0, 1, whole=~fixed)

        # Each live bus has one arc in.
        buses = np.flatnonzero(self._scope)
        self._row = row = np.searchsorted(buses, np.arange(circuit.bus_count))
        programme.require(len(buses), [(1, used, row[self._head]), (-1, live[buses])], 0, 0)

        # A pair of buses is joined only if both are live. If it was closed at the start, it has
        # been opened when one is live and they are not joined.
        _, first, pair = np.unique(edges.pair[edge], return_index=True, return_inverse=True)
        to_open = edges.operations_to_open[edge[first]]
        opened = programme.variables(len(first), 0, to_open < FORBIDDEN)
        for end in (self._tail[first], self._head[first]):
            programme.require(len(first), [(1, used, pair), (-1, live[end])], most=0)
            programme.require(len(first), [(1, used, pair), (1, opened), (-1, live[end])], least=0)

        columns, openable = np.concatenate([used, opened]), to_open < FORBIDDEN
        operations = np.concatenate([edges.operations[edge], to_open * openable])
        Sum(operations, columns).at_most(programme, edges.most_operations)
        self.cost = Sum(
            np.concatenate([edges.cost[edge], edges.cost_to_open[edge[first]]]), columns
        )
        wanting = np.flatnonzero(self._scope & ~problem.start_flow.live)
        self.negated_gain_kw = Sum(-problem.worth_kw[wanting], live[wanting])

    def _forbid_dark_loops(self) -> None:
        """Each live bus takes one unit of a flow that only the sources give."""
        programme, arcs, buses = self.programme, len(self._edge), np.flatnonzero(self._scope)
        flow, inner = programme.variables(arcs, 0, len(buses)), self._scope[self._tail]
        programme.require(arcs, [(1, flow), (-len(buses), self._used)], most=0)
        arriving, leaving = (
            (1, flow, self._row[self._head]),
            (-1, flow[inner], self._row[self._tail[inner]]),
        )
        programme.require(len(buses), [arriving, leaving, (-1, self._live[buses])], 0, 0)

    def _add_flows(self) -> None:
        problem, edges, programme = self._problem, self._edges, self.programme
        tail, head, used, live = self._tail, self._head, self._used, self._live
        arcs, buses, row, wiring = len(tail), np.flatnonzero(self._scope), self._row, edges.wiring
        load_pu, shunt_pu = problem.load_kva / BASE_KVA, problem.circuit.shunt_pu
        z_pu, y_pu = wiring.z_pu[self._edge], wiring.y_end_pu[self._edge]
        r, x, source = z_pu.real, z_pu.imag, edges.source_pu > 0
        # Squared voltages at the impedance are those at the buses times these.
        forwards, gain = wiring.from_bus[self._edge] == tail, abs(wiring.ratio[self._edge]) ** 2
        at_tail, at_head = np.where(forwards, gain, 1), np.where(forwards, 1, gain)

        sinks = load_pu.real, load_pu.imag, shunt_pu.real, -shunt_pu.imag, x
        passive = wiring.plain and min(each.min() for each in sinks) >= 0
        v_max_pu = np.minimum(problem.limits.v_max_pu, edges.source_pu.max() if passive else np.inf)
        v_least = np.where(source, edges.source_pu, problem.limits.v_min_pu) ** 2
        v_most = np.where(source, edges.source_pu, v_max_pu) ** 2
        drawn_pu = abs(load_pu) / np.sqrt(np.maximum(v_least, 0.1)) + 2 * abs(shunt_pu)
        all_pu = (drawn_pu[buses].sum() + 4 * abs(y_pu).sum()) * (1 if wiring.plain else 2)
        self._i_most_pu = i_most = np.minimum(edges.i_max_pu[self._edge] + 2 * abs(y_pu), all_pu)
        w_least, w_most = at_tail * v_least[tail], at_tail * v_most[tail]
        s_most = i_most * np.sqrt(w_most)

        # Squared voltage v by bus, 0 when dark. By arc: sending power and voltage, squared current.
        v = programme.variables(len(source), v_least * source, v_most * (source | self._scope))
        self._p, self._q = p, q = [programme.variables(arcs, -s_most, s_most) for _ in "pq"]
        self._w = w = programme.variables(arcs, 0, w_most)
        self._l = ell = programme.variables(arcs, 0, i_most**2)
        self.losses_kw = Sum(r * BASE_KVA, ell)

        def only_if_used(terms: list, least: Reals, most: Reals) -> None:
            programme.require(arcs, [*terms, (-least, used)], least=0)
            programme.require(arcs, [*terms, (-most, used)], most=0)

        far_side = [(1, w), (-2 * r, p), (-2 * x, q), (abs(z_pu) ** 2, ell)]
        received = [(value / at_head, columns) for value, columns in far_side]
        only_if_used(received, v_least[head], v_most[head])
        only_if_used([(1, w)], w_least, w_most)
        only_if_used([(1, p)], load_pu.real[head] if passive else -s_most, s_most)
        only_if_used([(1, q)], load_pu.imag[head] if passive else -s_most, s_most)
        programme.require(arcs, [(1, ell), (-(i_most**2), used)], most=0)
        for bound, side in ((v_least[tail], {"least": 0}), (v_most[tail], {"most": 0})):
            unused = [(-bound, live[tail]), (bound, used)]
            programme.require(arcs, [(1, v[tail]), (-1 / at_tail, w), *unused], **side)

        into, inner = row[head], ~source[tail]
        out_of = row[tail[inner]]
        programme.require(len(buses), [*((*term, into) for term in received), (-1, v[buses])], 0, 0)
        for flow, resistance, load, made, charging in (
            (p, r, load_pu.real, -shunt_pu.real, -y_pu.real),
            (q, x, load_pu.imag, shunt_pu.imag, y_pu.imag),
        ):
            arriving = [(1, flow, into), (-resistance, ell, into), (made[buses], v[buses])]
            arriving += [(charging * value, columns, into) for value, columns in far_side]
            leaving = [(-1, flow[inner], out_of), (charging[inner], w[inner], out_of)]
            programme.require(len(buses), [*arriving, *leaving, (-load[buses], live[buses])], 0, 0)

    def _add_first_tangents(self) -> None:
        """Along the loads' common power factor, up to the most that an arc is likely to carry."""
        problem, arcs = self._problem, np.arange(len(self._edge))
        direction = np.exp(1j * np.angle(problem.load_kva[self._scope].sum()))
        busiest_pu = np.nan_to_num(problem.normal.i_a / problem.circuit.base_a).max()
        likely_pu = np.minimum(self._i_most_pu, 1.5 * busiest_pu)
        for share in _FIRST_TANGENTS:
            self._add_tangents(arcs, share * likely_pu * direction)

    def _add_tangents(self, arcs: np.ndarray, slope: Phasors) -> None:
        """ℓ ≥ (P² + Q²)/w is at least its tangent at (P + jQ)/w = `slope`."""
        terms = [
            (1, self._l),
            (-2 * slope.real, self._p),
            (-2 * slope.imag, self._q),
            (abs(slope) ** 2, self._w),
        ]
        self.programme.require(
            len(arcs), [(value, columns[arcs]) for value, columns in terms], least=0
        )
