"""A system under its standards: the networks that lines make, and their AC check."""

from collections.abc import Iterable, Sequence
from copy import copy
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Mask, Phasors, Reals
from ..grid.errors import InputError
from ..grid.flow.limits import Limits
from ..grid.flow.solving import Flow, solve
from ..grid.network import Bus, Network
from ..grid.topology import Tree
from .system import Line, Standards, System

Plan = list[list[Line]]
"""The lines that each stage builds."""

_RATE = 1.1
_SLACK = 1 + 1e-9


class Breach(NamedTuple):
    """Why a stage fails its AC check, and where."""

    bus: int
    """At it, or below it."""
    text: str


class Brief:
    """What every planning method works from, and is checked by."""

    def __init__(self, system: System, standards: Standards) -> None:
        self.system, self.standards, self.circuit = system, standards, system.network.circuit
        self.stages = range(len(system.demand_kva))
        self.discount = standards.discount or tuple(round(_RATE**-t, 4) for t in self.stages)
        if len(self.discount) != len(self.stages):
            raise InputError(f"discount: give one factor for each of {len(self.stages)} stages.")
        held = {"v_pu": standards.source_pu} if standards.source_pu else {}
        self.buses = tuple(bus.model_copy(update=held) for bus in system.network.buses)
        self.source_pu: Reals = np.array([self.buses[row].v_pu for row in self.circuit.sources])
        if any(not standards.v_min_pu <= each <= standards.v_max_pu for each in self.source_pu):
            limits = f"{standards.v_min_pu:g} to {standards.v_max_pu:g} pu"
            raise InputError(f"a source is held outside the limits of {limits}. Change either.")
        self.needed: Mask = np.logical_or.accumulate(system.demand_kva != 0)
        """By stage and by bus: whether it must have been reached."""
        self.existing = self._in_service()

    def ends(self, line: Line) -> tuple[int, int]:
        return self.circuit.ends(line.route)

    def rating_kva(self, line: Line) -> float:
        factor = 1 if self.standards.rating == "vi" else sqrt(3)
        return factor * self.circuit.kv[self.ends(line)[0]] * (line.branch.ampacity_a or np.inf)

    def tree(self, lines: Iterable[Line]) -> Tree:
        return Tree(self.circuit, self._closed(lines))

    def only_sinks(self, stage: int) -> bool:
        """Whether all power flows outwards, so that more load can only make things worse."""
        demand_kva, circuit = self.system.demand_kva[stage], self.circuit
        sinks = (demand_kva.real >= 0) & (demand_kva.imag >= 0) & (circuit.shunt_pu == 0)
        return circuit.plain and bool(sinks.all())

    def cost(self, plan: Plan) -> float:
        return float(np.dot(self.discount, [sum(line.cost for line in lines) for lines in plan]))

    def standing(self, plan: Plan, stage: int) -> list[Line]:
        return self.existing + [line for lines in plan[: stage + 1] for line in lines]

    def staged(self, lines: Sequence[Line]) -> Plan:
        """Each new line of a radial network is built when it is first needed, if ever."""
        tree, first = self.tree(lines), np.full(self.circuit.branch_count + 1, -1)
        for stage in reversed(self.stages):
            first[tree.feeding_branch[tree.sum_below(self.needed[stage]) > 0]] = stage
        first[[line.route for line in self.existing]] = -1
        return [[line for line in lines if first[line.route] == stage] for stage in self.stages]

    def holds(self, plan: Plan) -> bool:
        return not any(self.check(self.standing(plan, t), t) for t in reversed(self.stages))

    def flow(self, lines: Sequence[Line], demand_kva: Phasors) -> Flow:
        """By bus and by route. Generators are not counted on."""
        circuit, z_pu = copy(self.circuit), self.circuit.z_pu.copy()
        for line in lines:
            z_ohm = complex(line.branch.r_ohm, line.branch.x_ohm)
            z_pu[line.route] = z_ohm / circuit.base_ohm[line.route]
        circuit.z_pu, circuit.wiring = z_pu, circuit.wiring._replace(z_pu=z_pu)
        return solve(circuit, self._closed(lines), demand_kva, self.source_pu)

    def breach(self, lines: Sequence[Line], flow: Flow, stage: int) -> Breach | None:
        circuit, standards = self.circuit, self.standards
        if not flow.converged:
            return Breach(int(circuit.sources[0]), "the voltage collapses")
        tree = self.tree(lines)
        loss_kva = 1e3 * flow.circuit.z_pu * (flow.i_a / circuit.base_a) ** 2
        given_kva = self.system.demand_kva[stage] * circuit.is_source
        np.add.at(given_kva, circuit.from_bus, flow.sent_kva)
        np.add.at(given_kva, circuit.to_bus, loss_kva - flow.sent_kva)
        for source in circuit.sources.tolist():
            if (kva := abs(given_kva[source])) > (most := self.system.capacity_kva[stage, source]):
                name = circuit.bus_ids[source]
                return Breach(source, f"source {name} gives {kva:,.0f} kVA, over its {most:,.0f}")
        carried_kva = np.maximum(abs(flow.sent_kva), abs(flow.sent_kva - loss_kva))
        for line in lines:
            if (kva := carried_kva[line.route]) > (most := self.rating_kva(line)) * _SLACK:
                below = max(self.ends(line), key=lambda end: tree.feeding_branch[end] == line.route)
                text = f"line {line.branch.id} carries {kva:,.0f} kVA, over its {most:,.0f}"
                return Breach(below, text)
        limits = Limits.of(circuit, standards.v_min_pu, standards.v_max_pu * _SLACK)
        limits.i_max_a[:] = np.inf
        if text := limits.violation(flow):
            return Breach(int(np.where(flow.live, flow.v_pu, np.inf).argmin()), text)
        return None

    def check(self, lines: Sequence[Line], stage: int) -> Breach | None:
        flow = self.flow(lines, self.system.demand_kva[stage])
        if len(dark := np.flatnonzero(self.needed[stage] & ~flow.live)):
            return Breach(int(dark[0]), "no line reaches it")
        return self.breach(lines, flow, stage)

    def network(self, lines: Sequence[Line], stage: int) -> Network:
        """Only what has been reached, with that stage's demand."""
        reached, about = self.tree(lines).reached, self.system.network
        buses: list[Bus] = [
            bus.model_copy(update={"p_kw": kva.real, "q_kvar": kva.imag})
            for bus, kva in zip(self.buses, self.system.demand_kva[stage].tolist(), strict=True)
        ]
        closed = self._closed(lines)
        ties = [line for line in self.system.existing if not closed[line.route]]
        return Network(
            name=f"{about.name} stage {stage + 1}",
            credit=about.credit,
            buses=tuple(buses[row] for row in np.flatnonzero(reached)),
            branches=tuple(
                line.branch.model_copy(update={"closed": bool(closed[line.route])})
                for line in sorted([*lines, *ties], key=lambda line: line.route)
                if reached[list(self.ends(line))].all()
            ),
        )

    def _closed(self, lines: Iterable[Line]) -> Mask:
        closed = np.zeros(self.circuit.branch_count, bool)
        closed[[line.route for line in lines]] = True
        return closed

    def _in_service(self) -> list[Line]:
        """An existing line that would close a loop stays open, as a tie."""
        island, kept = np.arange(self.circuit.bus_count), []
        island[self.circuit.sources] = -1
        for line in sorted(self.system.existing, key=lambda line: not line.branch.closed):
            one, other = island[list(self.ends(line))]
            if one != other:
                island[island == one] = other
                kept.append(line)
        return kept
