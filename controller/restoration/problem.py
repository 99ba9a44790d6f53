"""The restoration problem, as every strategy is given it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from threading import Event

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals, freeze
from ...grid.faults import isolate
from ...grid.flow.limits import Limits
from ...grid.flow.solving import Flow, solve, switched
from ...grid.flow.variations import Variations
from ...grid.topology import Tree, dead_ends, forest, in_parallel, normally_live
from ...grid.words import listed
from ...scada.protocol.messages import Action
from ...scada.protocol.rules import Rules
from ..old_violations import SAG, limits_after
from .plans import Outcome, Plan, Step
from .situation import Situation

LOOP_OPENING = "Opens a loop that was left closed."
# Sources are often held just at the limit, and load that is off for a moment lifts them over.
_PASSING_PU = 0.0005


class Problem:
    """The grid once its faults are isolated and the breakers above them are closed again.

    Arrays follow the order of `network.buses` or of `network.branches`.
    """

    def __init__(self, situation: Situation, rules: Rules, seed: int = 0) -> None:
        self.situation, self.rules, self.seed = situation, rules, seed
        self.network = situation.network
        self.circuit = circuit = situation.network.circuit
        usual_kva = situation.loads.at(rules.margin)
        self.load_kva: Phasors = usual_kva * situation.cold
        """What a plan must be able to carry. Generators are not counted on."""
        served = normally_live(circuit)
        self.demand_kw: Reals = np.maximum(situation.loads.centre_kva.real, 0) * served
        self.worth_kw: Reals = self.demand_kw * circuit.priority

        stuck = situation.stuck | circuit.locked
        isolation = isolate(circuit, situation.closed, situation.faults, stuck)
        self.faulted: Mask = isolation.dead
        """The buses that must stay dark."""
        self.isolating: Mask = isolation.boundary
        """The branches that must stay open."""
        self.source_pu: Reals = situation.source_pu * ~self.faulted[circuit.sources]
        self._variations = Variations(circuit, self.load_kva, self.source_pu)
        self.normal: Flow = self._variations.normal
        """The flow before any fault."""
        if not (self.source_pu.all() and np.all(situation.cold == 1)):
            usual_pu = np.where(situation.source_pu > 0, situation.source_pu, circuit.source_pu)
            self.normal = solve(circuit, circuit.normally_closed, usual_kva, usual_pu)
        self.limits = self._with_old_violations(usual_kva)
        strict = list(situation.strict)
        self.limits.i_max_a[strict] = circuit.ampacity_a[strict]

        free = circuit.operable & ~(stuck | self.isolating)
        free &= ~circuit.touching(self.faulted)
        # People may be at work on a section that is normally dead.
        free &= situation.closed | ~circuit.touching(~served)
        self.start: Mask = situation.closed.copy()
        self.prelude: list[Step] = []
        """The steps from the present state to `start`."""
        self._isolate()
        # A no-load switch opens only when dead, so one that is normally open is never closed.
        free &= circuit.load_break | circuit.normally_closed & ~self._bound_by_load()
        self.standing: list[int] = []
        """One branch of each loop that cannot be opened. If it is dark, it must stay so."""
        if (self.start & ~circuit.normally_closed).any():
            self._open_loops(free if rules.plan_check else free & False)
        if self.standing and rules.plan_check:
            looped = Tree(circuit, self.start, circuit.to_bus[self.standing]).reached
            free &= ~circuit.touching(looped & ~self.flow(self.start).live)
        self._reclose(free)
        free &= ~self._bound_by_load()
        # A breaker on a branch without a switch is not there to reshape the network.
        self.movable: Mask = free & (circuit.switch | ~self.start)

        self.start_flow = self.flow(self.start)
        self.limits = self.limits.tolerating(self.start_flow)
        self.step_limits = replace(self.limits, v_max_pu=self.limits.v_max_pu + _PASSING_PU)
        """What each step must keep to; `limits` is for the end."""
        self.protected: Mask = self.start_flow.live & (self.load_kva != 0)
        """The loads that must stay supplied."""
        if situation.relieving:
            self.limits = replace(self.limits, i_max_a=self.limits.i_max_a.copy())
            self.limits.i_max_a[strict] = circuit.ampacity_a[strict]
            self.protected &= self.tree(circuit.normally_closed & ~self.isolating).reached
        self.time_is_up = Event()
        """Set when the strategy's time limit has passed."""
        freeze(self, self.limits, self.step_limits)

    @property
    def ties(self) -> list[str]:
        """The open switches that a plan may close."""
        return self.circuit.name_branches(self.movable & ~self.start)

    @property
    def sectionalisers(self) -> list[str]:
        """The closed switches that a plan may open."""
        return self.circuit.name_branches(self.movable & self.start)

    @property
    def dark_buses(self) -> list[str]:
        """Those without supply at the start, but for the faulted ones."""
        return self.circuit.name_buses(~self.start_flow.live & ~self.faulted)

    def what_if(self, open: Iterable[str] = (), close: Iterable[str] = ()) -> Outcome:
        """The outcome of moving these switches from `start`, by AC power flow."""
        return self.assess(switched(self.network, self.start, open, close))

    def assess(self, closed: Mask) -> Outcome:
        flow, moved = self.flow(closed), closed != self.start
        return Outcome(
            closed,
            flow,
            self._objection(moved, flow),
            supplied_kw=self.supplied_kw(flow),
            weighted_kw=float(self.worth_kw[flow.live].sum()),
            operations=int(np.count_nonzero(moved)),
            cost=float(self.circuit.switch_cost[moved].sum()),
        )

    def plan(
        self, closed: Mask, reasons: Mapping[str, str] | None = None, notes: Sequence[str] = ()
    ) -> Plan:
        """The plan that ends with the switches at `closed`."""
        name = self.circuit.name_branches
        return Plan(name(self.start & ~closed), name(closed & ~self.start), reasons or {}, notes)

    def without_dark_moves(self, closed: Mask) -> Mask:
        """`closed`, but with the switches between dark buses where they were at the start."""
        return np.where(self.circuit.touching(self.tree(closed).reached), closed, self.start)

    def flow(self, closed: Mask) -> Flow:
        return self._variations.flow(closed)

    def tree(self, closed: Mask) -> Tree:
        return Tree(self.circuit, closed, self.circuit.sources[self.source_pu > 0])

    def supplied_kw(self, flow: Flow) -> float:
        return float(self.demand_kw[flow.live].sum())

    def _objection(self, moved: Mask, flow: Flow) -> str | None:
        circuit, most = self.circuit, self.rules.max_operations
        if barred := circuit.name_branches(moved & ~self.movable):
            return f"{listed(barred)} may not be moved"
        if not flow.radial:
            return "it leaves a loop"
        if dropped := circuit.name_buses(self.protected & ~flow.live):
            return f"it cuts off healthy load at {listed(dropped)}"
        if most is not None and (operations := np.count_nonzero(moved)) > most:
            return f"it takes {operations} operations, and {most} are allowed"
        return self.limits.violation(flow)

    def _with_old_violations(self, usual_kva: Phasors) -> Limits:
        """Those of the normal state, and those that the loss of the faulted part brings alone."""
        circuit, isolated = self.circuit, self.circuit.normally_closed & ~self.isolating
        after = partial(limits_after, self.rules, isolating=self.isolating)
        if np.all(self.situation.cold == 1):
            return after(self.normal).or_else(after(self.flow(isolated)))
        limits = after(self.normal).or_else(
            after(solve(circuit, isolated, usual_kva, self.source_pu))
        )
        # No switching can spare a dead end its cold load, and waiting only makes that worse.
        return limits.or_else(after(self._variations.normal), *dead_ends(circuit))

    def _bound_by_load(self) -> Mask:
        """The no-load switches that are closed and live."""
        no_load = self.start & ~self.circuit.load_break
        return (
            no_load & self.circuit.touching(self.flow(self.start).live)
            if no_load.any()
            else no_load
        )

    def _isolate(self) -> None:
        for branch in np.flatnonzero(self.isolating & self.start).tolist():
            self._prepare("open", branch, "Isolates the fault.")

    def _open_loops(self, free: Mask) -> None:
        """An order that was cut short in the middle of a transfer leaves one, live or dark."""
        circuit, closed = self.circuit, self.start.copy()
        while links := (tree := forest(circuit, closed)).links:
            groups = [
                [each for each in in_parallel(circuit, branch) if closed[each]]
                for branch in (links[0], *tree.loop(links[0]))
            ]
            choices = [group for group in groups if free[group].all()]
            chosen = min(choices or groups, key=lambda group: circuit.normally_closed[group].any())
            closed[chosen] = False
            for branch in chosen:
                if choices:
                    self._prepare("open", branch, LOOP_OPENING)
                else:
                    self.standing.append(branch)

    def _reclose(self, free: Mask) -> None:
        """Where the load would be too much, the breaker is left for the strategy to close."""
        for breaker in np.flatnonzero(self.situation.tripped & free & ~self.start).tolist():
            closed = self.start.copy()
            closed[breaker] = True
            before, after = self.flow(self.start), self.flow(closed)
            helps = after.radial and self._is_of_use(breaker, before, after)
            # A feeder that has lost load may run high, but that is no reason to leave it dark.
            limits = replace(self.limits.tolerating(before, SAG), v_max_pu=after.v_high_pu)
            if helps and limits.violation(after) is None:
                self._prepare("close", breaker, "Re-closes above the fault.")

    def _is_of_use(self, breaker: int, before: Flow, after: Flow) -> bool:
        """While a fault stands, a bare busbar is left for the strategy to use if it can."""
        circuit, gained = self.circuit, after.live & ~before.live
        if not (gained.any() and self.situation.faults):
            return bool(gained.any() or after.i_a[breaker] > 0)
        wanting = abs(self.load_kva) + abs(circuit.generator_kva) + circuit.customers
        return bool(wanting[gained].any())

    def _prepare(self, action: Action, branch: int, reason: str) -> None:
        self.start[branch] = action == "close"
        self.prelude.append(Step(action, self.circuit.branch_ids[branch], reason))
