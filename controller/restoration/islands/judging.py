"""Whether an island holds, for how long, and what it is worth."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from ....grid.arrays import Mask
from ....grid.flow.islands import output_kva, overload_of, oversized_step
from ....grid.flow.limits import Limits
from ....grid.flow.solving import Flow, solve_islands
from ....grid.topology import Tree, normally_live
from ....grid.words import buses_named
from ..plans import Island, Outcome
from .outlook import IslandOutlook
from .reach import lack_of_reach
from .stages import Stage, stages_of

if TYPE_CHECKING:
    from ..problem import Problem

# An island is ended in good order a little before it would collapse, and not begun for less.
_LEAST_MIN_TO_KEEP, _LEAST_MIN_TO_START = 7.0, 20.0


def islanding_of(problem: Problem) -> Islanding | None:
    """None if it knows of no forming source. What it has judged is kept with the problem."""
    if (outlook := problem.situation.islands) is None:
        return None
    kept = vars(problem).get("_islanding")
    # A copy may have other setting groups, or its own time limit.
    if kept is None or kept.problem is not problem:
        kept = vars(problem)["_islanding"] = Islanding(problem, outlook)
    return kept


class Islanding:
    """The islands that one problem allows. Sources go by their rows in the network's table."""

    def __init__(self, problem: Problem, outlook: IslandOutlook) -> None:
        self.problem, self.outlook, self.circuit = problem, outlook, problem.circuit
        circuit, stores = self.circuit, outlook.stores
        self.held = {at: self.tree(at, problem.situation.closed).reached for at in outlook.running}
        """The buses that each running source supplies now."""
        self.forbidden: Mask = problem.faulted | outlook.barred | ~normally_live(circuit)
        """The buses that no island may energise."""
        self.left_alone = {at for at in self.held if not (stores[at].obeys and stores[at].settled)}
        self.open_to_islands: Mask = ~(problem.start_flow.live | self.forbidden | circuit.is_source)
        for index in self.left_alone:
            self.open_to_islands &= ~self.held[index]
        self.sources = [
            index
            for index, store in enumerate(stores)
            if store.obeys and (problem.rules.islands or store.running)
            if self.open_to_islands[circuit.forming_bus[index]]
        ]
        """Those that a plan may use."""
        self.idle = [index for index in self.sources if index not in self.held]
        self._judged: dict[tuple[int, bytes], Island] = {}

    def tree(self, index: int, closed: Mask) -> Tree:
        return Tree(self.circuit, closed, [self.circuit.forming_bus.item(index)])

    def buses_of(self, islands: Iterable[Island]) -> Mask:
        buses = np.zeros(self.circuit.bus_count, bool)
        buses[[self.circuit.bus_index[name] for each in islands for name in each.buses]] = True
        return buses

    def added_to(self, outcome: Outcome, running: Iterable[int]) -> Outcome:
        """The grid's `outcome`, with the islands that those sources have in its switching."""
        problem, running = self.problem, sorted(set(running))
        islands = tuple(self.judge(index, outcome.closed) for index in running)
        objections = [outcome.objection, *(each.objection for each in islands)]
        if np.count_nonzero(self.buses_of(islands)) < sum(len(each.buses) for each in islands):
            objections.append("it joins two forming sources")
        if objection := next(filter(None, objections), None):
            return replace(outcome, objection=objection, islands=islands)
        # A switch that is closed in the end, as at the start, may be opened for a stage.
        staged = (each.switch for at in running for each in self.stages(at, outcome.closed))
        operations = outcome.operations + 2 * sum(
            bool(each >= 0 and problem.start[each]) for each in staged
        )
        if objection := problem.too_many(operations):
            return replace(outcome, objection=objection, islands=islands)
        flow = self.flow(outcome.closed, running)
        return replace(
            outcome,
            operations=operations,
            flow=flow,
            islands=islands,
            supplied_kw=problem.supplied_kw(flow),
            weighted_kw=outcome.weighted_kw + sum(each.weighted_kw for each in islands),
        )

    def flow(self, closed: Mask, running: Iterable[int]) -> Flow:
        """Of the grid and the islands together."""
        problem, running = self.problem, sorted(running)
        islanded = Tree(self.circuit, closed, self.circuit.forming_bus[running].tolist()).reached
        load_kva = np.where(islanded, self.outlook.peak_kva, problem.load_kva)
        return solve_islands(self.circuit, closed, load_kva, problem.source_pu, running)

    def judge(self, index: int, closed: Mask) -> Island:
        tree = self.tree(index, closed)
        key = index, (closed & self.circuit.touching(tree.reached)).tobytes()
        if key not in self._judged:
            self._judged[key] = self._judge(index, tree, closed)
        return self._judged[key]

    def stages(self, index: int, closed: Mask) -> list[Stage]:
        """From the problem's start to the island that the source has at `closed`."""
        problem, live = self.problem, np.zeros(self.circuit.bus_count, bool)
        if index in self.held:
            live = self.tree(index, closed & problem.start).reached
        most_kw, step_kw = self.circuit.forming[index].step_kw, self.outlook.step_kw
        tree, start = self.tree(index, closed), problem.start
        if self.outlook.stores[index].wary:
            start = start & ~(problem.movable & self.circuit.remote & ~self.circuit.touching(live))
        return stages_of(tree, start, problem.movable, live, step_kw, most_kw)

    def _judge(self, index: int, tree: Tree, closed: Mask) -> Island:
        problem, source, buses = self.problem, self.circuit.forming[index], tree.reached
        needed_min = 60 * self.outlook.stores[index].needed_h
        island = Island(
            source.id,
            source.bus,
            tuple(self.circuit.name_buses(buses)),
            supplied_kw=float(problem.demand_kw[buses].sum()),
            needed_min=needed_min,
            running=index in self.held,
        )
        if misplaced := self._misplacement(index, tree):
            return replace(island, objection=misplaced)
        output_kw, v_min_pu, strain = self._strain(index, closed, problem.limits)
        if self.outlook.slack and self._grows(index, buses):
            strain = (
                strain or self._strain(index, closed, problem.limits, 1 + self.outlook.slack / 2)[2]
            )
        lasts_min = self._lasts_min(index, buses, output_kw)
        enough_min = self._enough_min(index, buses)
        share = lasts_min / max(needed_min, enough_min) if lasts_min < enough_min else 1.0
        objection = strain or self._shortage(index, tree, lasts_min)
        objection = objection or self._on_the_way(index, closed)
        if not objection and problem.network.protection_settings:
            objection = lack_of_reach(problem.network, problem.rules, index, closed)
        figures = {"output_kw": output_kw, "v_min_pu": v_min_pu, "lasts_min": lasts_min}
        weighted_kw = share * float(problem.worth_kw[buses].sum())
        return replace(island, weighted_kw=weighted_kw, objection=objection, **figures)

    def _misplacement(self, index: int, tree: Tree) -> str | None:
        circuit, name, buses = self.circuit, self.circuit.forming[index].id, tree.reached
        if (buses & (self.problem.start_flow.live | circuit.is_source)).any():
            return f"{name} would be joined to the grid, or to what the grid supplies"
        if barred := circuit.name_buses(buses & ~self.open_to_islands):
            return f"{name} would energise {buses_named(barred)}, which must stay dead"
        if index not in self.sources:
            return f"{name} may not be started"
        return f"it leaves a loop in the island of {name}" if tree.links else None

    def _strain(
        self, index: int, closed: Mask, limits: Limits, scale: float = 1.0
    ) -> tuple[float, float, str | None]:
        """What the source gives, the lowest voltage, and the rating or limit that is broken."""
        circuit, load_kva = self.circuit, scale * self.outlook.peak_kva
        source, bus = circuit.forming[index], circuit.forming_bus.item(index)
        flow = solve_islands(circuit, closed, load_kva, 0 * circuit.source_pu, [index])
        if not flow.converged:
            return inf, 0.0, f"the voltage collapses in the island of {source.id}"
        given_kva = output_kva(flow, bus, load_kva[bus])
        overload = overload_of(source, given_kva)
        strain = f"{source.id} would give {overload}" if overload else limits.violation(flow)
        return float(given_kva.sum().real), flow.v_min_pu, strain

    def _on_the_way(self, index: int, closed: Mask) -> str | None:
        source, stages = self.circuit.forming[index], self.stages(index, closed)
        for stage in stages:
            if step := oversized_step(source, self.outlook.step_kw[stage.buses].sum()):
                loaded = self.circuit.name_buses(stage.buses & (self.outlook.step_kw > 0))
                return f"{source.id} would meet {step}, at {buses_named(loaded)}"
        so_far = closed.copy()
        for stage in (each for each in reversed(stages) if each.switch >= 0):
            so_far[stage.switch] = False
            # What stands already is no step on the way, and may be what is to be mended.
            is_standing = stage is stages[0]
            if not is_standing and (
                strain := self._strain(index, so_far, self.problem.step_limits)[2]
            ):
                return f"on the way, {strain}"
        return None

    def _lasts_min(self, index: int, buses: Mask, output_kw: float) -> float:
        outlook, source, store = (
            self.outlook,
            self.circuit.forming[index],
            self.outlook.stores[index],
        )
        peak_kw, mean_kw = outlook.peak_kva.real[buses].sum(), store.mean_kw[buses].sum()
        # The losses, and what loads take more or less for their voltage, go with the load.
        drain_kw = source.drain_kw(output_kw * mean_kw / peak_kw if peak_kw > 0 else output_kw)
        left_kwh = source.deliverable_kwh(store.stored_kwh)
        if not left_kwh:
            return 0.0
        at_mean_h = (left_kwh - outlook.cold_kwh[buses].sum()) / drain_kw if drain_kw > 0 else inf
        at_peak_kw = source.drain_kw(output_kw)
        at_peak_h = left_kwh / at_peak_kw if at_peak_kw > 0 else inf
        # A store that is nearly empty meets the present load, and not the mean one.
        soon = at_peak_h < self.problem.rules.hold_h or at_mean_h <= 0
        return 60 * float(at_peak_h if soon else at_mean_h)

    def _grows(self, index: int, buses: Mask) -> bool:
        return index not in self.held or bool((buses & ~self.held[index]).any())

    def _enough_min(self, index: int, buses: Mask) -> float:
        """Estimates drift, and what has just been picked up should not be shed for that."""
        slack = self.outlook.slack
        share = (
            1 + slack
            if self._grows(index, buses)
            else 1 - slack * (buses == self.held[index]).all()
        )
        return float(share * 60 * self.outlook.stores[index].needed_h)

    def _shortage(self, index: int, tree: Tree, lasts_min: float) -> str | None:
        """One that cannot last until the repair must be the least that holds its foremost load."""
        name, needed_min = self.circuit.forming[index].id, 60 * self.outlook.stores[index].needed_h
        least_min = _LEAST_MIN_TO_KEEP if index in self.held else _LEAST_MIN_TO_START
        if not lasts_min:
            return f"{name} is empty"
        enough_min = self._enough_min(index, tree.reached)
        if lasts_min >= enough_min or (lasts_min >= least_min and self._is_least(tree)):
            return None
        if lasts_min >= needed_min:
            return f"{name} would last {lasts_min:,.0f} min, with too little to spare"
        return f"{name} would last {lasts_min:,.0f} min of the {needed_min:,.0f} until the repair"

    def _is_least(self, tree: Tree) -> bool:
        """Whether each of its switches feeds all of its load of the highest priority."""
        priority = self.circuit.priority * (tree.reached & (self.problem.worth_kw > 0))
        foremost = (priority == priority.max()) & tree.reached
        buses, above, branches = tree.branching
        switched = buses[(above >= 0) & self.problem.movable[branches]]
        return bool((tree.sum_below(foremost * 1.0)[switched] == foremost.sum()).all())
