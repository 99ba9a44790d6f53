"""The constructive heuristic of Belin (2018): build the route that the relaxed model uses most."""

import numpy as np

from ..grid.arrays import Mask, Phasors
from .brief import Brief, Plan
from .relaxation import NOTHING_KVA, Relaxed, finite_rating_kva, largest, relax
from .system import Line


def construct(brief: Brief, dynamic: bool) -> Plan | None:
    """None if it comes to a dead end."""
    plan: Plan = []
    for stage in brief.stages:
        builder = Builder(brief, brief.standing(plan, stage), stage, dynamic)
        while (brief.needed[stage] & ~builder.live).any():
            if not builder.build_one():
                return None
        plan.append(builder.pruned())
        if brief.check(brief.standing(plan, stage), stage):
            return None
    return plan


class Builder:
    """Of one stage."""

    def __init__(self, brief: Brief, standing: list[Line], stage: int, dynamic: bool) -> None:
        self._brief, self._standing, self._stage = brief, standing, stage
        self._ahead = brief.stages[stage:]
        self._counted = self._ahead if dynamic else self._ahead[:1]
        self._routes = largest(brief)
        """Those that are not banned."""
        self.new: list[Line] = []
        self._relaxed = self._relax(standing)

    @property
    def live(self) -> Mask:
        return self._brief.tree(self._standing + self.new).reached

    def indicators(self) -> dict[int, float]:
        """By frontier route: V · Σ usage / discounted cost."""
        brief, live, lines = self._brief, self.live, self._standing + self.new
        demand_kva = self._demand_kva(lines, self._relaxed, self._stage)
        volts = 1e3 * brief.circuit.kv * np.nan_to_num(brief.flow(lines, demand_kva).v_pu, nan=1)
        uses_kva = [abs(self._relaxed[t].flow_kva) / brief.discount[t] for t in self._counted]
        use_kva, frontier = np.sum(uses_kva, axis=0), brief.circuit.leaving(live)

        def indicator(line: Line) -> float:
            usage = use_kva[line.route] / finite_rating_kva(brief, line)
            return volts[list(brief.ends(line))].max() * usage / max(line.cost, 1e-9)

        return {route: indicator(line) for route, line in self._routes.items() if frontier[route]}

    def build_one(self) -> bool:
        """Or else ban it. False if no route is of any use."""
        scores = self.indicators()
        route = max(scores, key=lambda each: float(f"{scores[each]:.9g}"), default=None)
        if route is None or scores[route] <= 0:
            return False
        most_kva = max(abs(each.flow_kva[route]) for each in self._relaxed.values())
        for line in self._brief.system.choices:
            if line.route == route and self._brief.rating_kva(line) >= most_kva - NOTHING_KVA:
                lines = [*self._standing, *self.new, line]
                if self._holds(lines, relaxed := self._relax(lines)):
                    self.new, self._relaxed = [*self.new, line], relaxed
                    return True
        del self._routes[route]
        self.new = self.pruned()
        self._relaxed = self._relax(self._standing + self.new)
        return True

    def pruned(self) -> list[Line]:
        """The new lines, but for those that lead to nothing that this stage needs."""
        brief, tree = self._brief, self._brief.tree(self._standing + self.new)
        useful = tree.feeding_branch[tree.sum_below(brief.needed[self._stage]) > 0]
        return [line for line in self.new if line.route in useful]

    def _relax(self, lines: list[Line]) -> dict[int, Relaxed]:
        live, built = self._brief.tree(lines).reached, {line.route for line in lines}
        routes = [
            line
            for line in self._routes.values()
            if not (line.route in built or live[list(self._brief.ends(line))].all())
        ]
        return {stage: relax(self._brief, lines, routes, stage) for stage in self._ahead}

    def _holds(self, lines: list[Line], relaxed: dict[int, Relaxed]) -> bool:
        for stage in self._ahead:
            more_shed_kva = (relaxed[stage].shed_kva - self._relaxed[stage].shed_kva).sum()
            flow = self._brief.flow(lines, self._demand_kva(lines, relaxed, stage))
            if more_shed_kva > NOTHING_KVA or self._brief.breach(lines, flow, stage):
                return False
        return True

    def _demand_kva(self, lines: list[Line], relaxed: dict[int, Relaxed], stage: int) -> Phasors:
        """With what each frontier route takes as a load on its live end."""
        circuit, live = self._brief.circuit, self._brief.tree(lines).reached
        demand_kva = self._brief.system.demand_kva[stage].copy()
        taken_kva = relaxed[stage].flow_kva * circuit.leaving(live)
        taken_kva = taken_kva * np.exp(1j * np.angle(demand_kva[~live].sum()))
        np.add.at(demand_kva, circuit.from_bus, taken_kva)
        np.add.at(demand_kva, circuit.to_bus, -taken_kva)
        return demand_kva
