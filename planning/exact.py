"""The cheapest plan, by mixed-integer programming on HiGHS, with each answer checked by AC flow.

An *arc* is a line in one direction, and has a variable for each stage that says whether it stands.
The model starts with the topology alone. A stage gets lossless flows and voltages, which rule out
no plan that is safe, only once an answer has failed there.
"""

import numpy as np

from ..controller.programme import Programme, Sum, Term
from ..grid.arrays import Indices, Reals
from ..grid.solvers.sweep import BASE_KVA
from .brief import Breach, Brief, Plan

# A rating is a circle in P and Q, for which its tangents at these angles from the load's stand.
_TANGENTS_RAD = (-0.3, -0.1, 0.0, 0.1, 0.3)
_MOST_PATH_VARIABLES = 150_000


def optimise(brief: Brief, known: Plan | None, time_limit_s: float) -> tuple[Plan | None, float]:
    """The best plan found, and a bound on the cost of any; infinite if there is none."""
    model, plans = _Model(brief), [known] if known else []

    def examine(solution: Reals, _bound: float) -> None:
        plan = model.plan(solution)
        for stage in brief.stages:
            if breach := brief.check(brief.standing(plan, stage), stage):
                return model.cut_off(solution, stage, breach)
        return plans.append(plan)

    bound = model.programme.descend(
        model.cost,
        lambda: min(map(brief.cost, plans), default=np.inf),
        examine,
        lambda: time_limit_s - model.programme.spent_s,
    )
    return min(plans, key=brief.cost, default=None), max(bound, 0.0)


class _Model:
    """The mixed-integer programme: which line is in service, which way round, in each stage."""

    def __init__(self, brief: Brief) -> None:
        self._brief, self.programme, circuit = brief, Programme(), brief.circuit
        arcs = [
            (line, *ends)
            for line in (*brief.existing, *brief.system.choices)
            for ends in (brief.ends(line), brief.ends(line)[::-1])
            if not circuit.is_source[ends[1]]
        ]
        self._lines = [line for line, _, _ in arcs]
        self._tail, self._head = np.array([arc[1:] for arc in arcs], np.intp).reshape(-1, 2).T
        self._route = np.array([line.route for line in self._lines], np.intp)
        self._old = np.isin(self._route, [line.route for line in brief.existing])
        self._stands = [self.programme.variables(len(arcs), 0, 1, True) for _ in brief.stages]
        self._paths: list[tuple[Indices, Indices]] = []
        self._with_flows: set[int] = set()
        self._add_topology()
        self._add_paths()
        # A line that stands from stage t on pays each later fall of the discount factor.
        prices = np.array([line.cost for line in self._lines])
        falls = -np.diff(brief.discount, append=0)
        self.cost = Sum.of(zip(falls, (Sum(prices, each) for each in self._stands), strict=True))

    def plan(self, solution: Reals) -> Plan:
        stands = [(solution[each] > 0.5) & ~self._old for each in self._stands]
        built = np.diff(np.array(stands, int), axis=0, prepend=0)
        return [[self._lines[arc] for arc in np.flatnonzero(row)] for row in built]

    def cut_off(self, solution: Reals, stage: int, breach: Breach) -> None:
        """Forbid the feeder at fault; and, where more load cannot help, any that holds it."""
        if self._brief.only_sinks(stage) and stage not in self._with_flows:
            self._with_flows.add(stage)
            self._add_flows(stage)
        brief, stands = self._brief, solution[self._stands[stage]] > 0.5
        tree = brief.tree(self._lines[arc] for arc in np.flatnonzero(stands))
        feeder = tree.nearest_above(brief.circuit.touching(brief.circuit.is_source))
        on_it = (feeder == feeder[breach.bus]) | (feeder[breach.bus] < 0)
        arcs = on_it[self._head] | on_it[self._tail]
        if brief.only_sinks(stage):
            arcs &= stands
        same = Sum(np.where(stands[arcs], 1, -1), self._stands[stage][arcs])
        same.at_most(self.programme, stands[arcs].sum() - 1)

    def _add_topology(self) -> None:
        brief, programme, circuit = self._brief, self.programme, self._brief.circuit
        old_routes = np.isin(np.arange(circuit.branch_count), self._route[self._old])
        for needed, stands in zip(brief.needed, self._stands, strict=True):
            fed = needed & ~circuit.is_source
            programme.require(circuit.bus_count, [(1, stands, self._head)], fed, 1)
            programme.require(circuit.branch_count, [(1, stands, self._route)], old_routes, 1)
        for earlier, later in zip(self._stands, self._stands[1:], strict=False):
            programme.require(len(later), [(1, later), (-1, earlier)], least=0)

    def _add_paths(self) -> None:
        """A unit flows to each load, when it first appears. In a large system, loads share one."""
        brief, programme, circuit = self._brief, self.programme, self._brief.circuit
        firsts = np.diff(brief.needed.astype(int), axis=0, prepend=0) * ~circuit.is_source
        flows = max(_MOST_PATH_VARIABLES // max(len(self._lines), 1) // len(firsts), 1)
        for first, stands in zip(firsts, self._stands, strict=True):
            for loads in filter(len, np.array_split(np.flatnonzero(first), flows)):
                flow = programme.variables(len(stands), 0, len(loads))
                programme.require(len(stands), [(1, flow), (-len(loads), stands)], most=0)
                self._paths.append((loads, flow))
                self._balance(flow, np.isin(np.arange(circuit.bus_count), loads))

    def _balance(self, flow: Indices, taken: np.ndarray) -> None:
        free = np.where(self._brief.circuit.is_source, np.inf, 0)
        self.programme.require(len(taken), self._net_inflow(flow), taken - free, taken + free)

    def _net_inflow(self, flow: Indices) -> list[Term]:
        return [(1, flow, self._head), (-1, flow, self._tail)]

    def _add_flows(self, stage: int) -> None:
        brief, programme, circuit = self._brief, self.programme, self._brief.circuit
        demand_pu, stands = brief.system.demand_kva[stage] / BASE_KVA, self._stands[stage]
        arcs, all_pu = len(stands), abs(demand_pu).sum()
        p, q = (programme.variables(arcs, 0, all_pu) for _ in "pq")
        self._balance(p, demand_pu.real)
        self._balance(q, demand_pu.imag)
        for flow, demand in ((p, demand_pu.real), (q, demand_pu.imag)):
            along_paths = [(-demand[loads].min(), path) for loads, path in self._paths]
            programme.require(arcs, [(1, flow), *along_paths], least=0)
        rating_pu = np.minimum([brief.rating_kva(line) / BASE_KVA for line in self._lines], all_pu)
        capacity_kva = np.where(circuit.is_source, brief.system.capacity_kva[stage], np.inf)
        for turn in np.exp(1j * (np.angle(demand_pu.sum()) + np.array(_TANGENTS_RAD))):
            along = (turn.real, p), (turn.imag, q)
            programme.require(arcs, [*along, (-rating_pu, stands)], most=0)
            given = [(*term, self._tail) for term in along]
            programme.require(circuit.bus_count, given, most=capacity_kva / BASE_KVA)

        held = np.zeros(circuit.bus_count)
        held[circuit.sources] = brief.source_pu**2
        least, most = brief.standards.v_min_pu**2, held.max()
        z_ohm = np.array([complex(line.branch.r_ohm, line.branch.x_ohm) for line in self._lines])
        z_pu, span = z_ohm / circuit.base_ohm[self._route], most - least
        # How far squared voltages lie under the highest: by bus, and at the tail of a standing arc.
        bounds = np.where(held > 0, most - held, [[0], [span]])
        sag = programme.variables(len(held), *bounds)
        start = programme.variables(arcs, 0, span)
        at_head = [(1, start), (2 * z_pu.real, p), (2 * z_pu.imag, q)]
        programme.require(arcs, [*at_head, (-span, stands)], most=0)
        programme.require(arcs, [(1, sag[self._tail]), (-1, start), (span, stands)], most=span)
        programme.require(len(held), [*((*x, self._head) for x in at_head), (-1, sag)], most=0)
