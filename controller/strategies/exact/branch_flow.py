"""Power flow on the arcs of a programme, such that no safe state is missing from it.

It is the branch flow (DistFlow) model, with the cone ℓ·v ≥ P² + Q² replaced by some of its tangent
planes. Each arc has its own copy of its sending voltage, which is far tighter than a big-M term.
"""

import numpy as np

from ....grid.arrays import Indices, Phasors, Reals
from ....grid.solvers.sweep import BASE_KVA
from ...programme import Sum
from .arcs import Arcs

_FIRST_TANGENTS = (0.3, 0.6, 1.0)


class BranchFlow:
    """It is balanced, and so bounds nothing on three phases."""

    def __init__(self, graph: Arcs, load_kva: Phasors) -> None:
        self._graph = graph
        self._add_flows(load_kva / BASE_KVA)
        self._add_first_tangents(load_kva)

    def tighten(self, solution: Reals) -> None:
        """Add a tangent for each arc on which `solution` understates the current."""
        arcs = np.flatnonzero(solution[self._graph.used] > 0.01)
        p, q, w, ell = (solution[columns[arcs]] for columns in (self._p, self._q, self._w, self._l))
        slope = (p + 1j * q) / np.maximum(w, 0.001)
        understated = ell < abs(slope) ** 2 * w * (1 - 1e-4)
        self._add_tangents(arcs[understated], slope[understated])

    def _add_flows(self, load_pu: Phasors) -> None:
        graph = self._graph
        problem, edges, programme = graph.problem, graph.edges, graph.programme
        tail, head, used, live = graph.tail, graph.head, graph.used, graph.live
        arcs, buses, row, wiring = len(tail), np.flatnonzero(graph.scope), graph.row, edges.wiring
        shunt_pu = problem.circuit.shunt_pu
        z_pu, y_pu = wiring.z_pu[graph.edge], wiring.y_end_pu[graph.edge]
        r, x, source = z_pu.real, z_pu.imag, edges.source_pu > 0
        # Squared voltages at the impedance are those at the buses times these.
        forwards, gain = wiring.from_bus[graph.edge] == tail, abs(wiring.ratio[graph.edge]) ** 2
        at_tail, at_head = np.where(forwards, gain, 1), np.where(forwards, 1, gain)

        sinks = load_pu.real, load_pu.imag, shunt_pu.real, -shunt_pu.imag, x
        passive = wiring.plain and min(each.min() for each in sinks) >= 0
        v_max_pu = np.minimum(problem.limits.v_max_pu, edges.source_pu.max() if passive else np.inf)
        v_least = np.where(source, edges.source_pu, problem.limits.v_min_pu) ** 2
        v_most = np.where(source, edges.source_pu, v_max_pu) ** 2
        drawn_pu = abs(load_pu) / np.sqrt(np.maximum(v_least, 0.1)) + 2 * abs(shunt_pu)
        all_pu = (drawn_pu[buses].sum() + 4 * abs(y_pu).sum()) * (1 if wiring.plain else 2)
        self._i_most_pu = i_most = np.minimum(edges.i_max_pu[graph.edge] + 2 * abs(y_pu), all_pu)
        w_least, w_most = at_tail * v_least[tail], at_tail * v_most[tail]
        s_most = i_most * np.sqrt(w_most)

        # Squared voltage v by bus, 0 when dark. By arc: sending power and voltage, squared current.
        v = programme.variables(len(source), v_least * source, v_most * (source | graph.scope))
        self._p, self._q = p, q = [programme.variables(arcs, -s_most, s_most) for _ in "pq"]
        self._w = w = programme.variables(arcs, 0, w_most)
        self._l = ell = programme.variables(arcs, 0, i_most**2)

        def only_if_used(terms: list, least: Reals, most: Reals) -> None:
            programme.require(arcs, [*terms, (-least, used)], least=0)
            programme.require(arcs, [*terms, (-most, used)], most=0)

        far_side = [(1, w), (-2 * r, p), (-2 * x, q), (abs(z_pu) ** 2, ell)]
        leaks = [(y_pu.real * value, columns) for value, columns in [(1, w), *far_side]]
        self.losses_kw = Sum.of((BASE_KVA, Sum(*term)) for term in [(r, ell), *leaks])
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

    def _add_first_tangents(self, load_kva: Phasors) -> None:
        """Along the loads' common power factor, up to the most that an arc is likely to carry."""
        problem, arcs = self._graph.problem, np.arange(len(self._graph.edge))
        direction = np.exp(1j * np.angle(load_kva[self._graph.scope].sum()))
        busiest_pu = np.nan_to_num(problem.normal.i_a / problem.circuit.base_a).max()
        likely_pu = np.minimum(self._i_most_pu, 1.5 * busiest_pu)
        for share in _FIRST_TANGENTS:
            self._add_tangents(arcs, share * likely_pu * direction)

    def _add_tangents(self, arcs: Indices, slope: Phasors) -> None:
        """ℓ ≥ (P² + Q²)/w is at least its tangent at (P + jQ)/w = `slope`."""
        values = 1, -2 * slope.real, -2 * slope.imag, abs(slope) ** 2
        columns = (each[arcs] for each in (self._l, self._p, self._q, self._w))
        self._graph.programme.require(len(arcs), list(zip(values, columns, strict=True)), least=0)
