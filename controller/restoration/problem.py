"""The restoration problem, as every strategy is given it."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from threading import Event

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals, freeze
from ...grid.errors import InputError
from ...grid.faults import isolate
from ...grid.flow.limits import Limits
from ...grid.flow.solving import Flow, solve, switched
from ...grid.flow.variations import Variations
from ...grid.protection.coverage import Coverage
from ...grid.protection.devices import devices_of
from ...grid.topology import Tree, dead_ends, forest, in_parallel, normally_live
from ...grid.words import listed
from ...scada.protocol.messages import Action
from ...scada.protocol.rules import Rules
from ..old_violations import SAG, limits_after
from .islands.judging import islanding_of
from .plans import Outcome, Plan, Step
from .protection import HAIR, protection_of
from .situation import Situation
from .switch_costs import costs_for

LOOP_OPENING = "Opens a loop that was left closed."
# Sources are often held just at the limit, and load that is off for a moment lifts them over.
_PASSING_PU = 0.0005


class Problem:
    """What a strategy is given: the grid after isolation, and a way to try plans on it.

    At the `start`, the faults are isolated and the breakers above them are closed again. A plan
    moves switches from there. `pose` makes a problem for a known fault. In a run the controller
    makes it, from estimated loads.

    Arrays are read-only, and follow the order of `network.buses` or of `network.branches`.

    Args:
        situation: What is known of the grid.
        rules: The limits and rules that a plan must keep.
        seed: For strategies that use chance.

    Attributes:
        situation: What is known of the grid, before isolation.
        rules: The limits and rules that a plan must keep.
        seed: What a strategy seeds its random numbers with, so that it repeats itself.
    """

    def __init__(self, situation: Situation, rules: Rules, seed: int = 0) -> None:
        self._protection = protection_of(situation.network, rules)
        if self._protection:
            # Generators stop at any dip, and a relay then sees all the load that they hid.
            situation = situation.with_hidden_load()
        self.situation, self.rules, self.seed = situation, rules, seed
        self.network = situation.network
        """The network, in its normal state."""
        self.circuit = circuit = situation.network.circuit
        """The network as arrays."""
        gross_kva = situation.loads.at(rules.margin)
        made_kva = 0 if situation.generation_kva is None else situation.generation_kva
        usual_kva = gross_kva - made_kva
        self.load_kva: Phasors = gross_kva * situation.cold - made_kva
        """By bus: what a plan must be able to carry, as kW + j kvar.

        It includes the rules' margin and cold load pickup. In a run, a part of the output of the
        generators that are running is taken off.
        """
        served = normally_live(circuit)
        self.demand_kw: Reals = np.maximum(situation.loads.centre_kva.real, 0) * served
        """By bus: the load that counts as supplied if the bus is live, in kW, without margin."""
        self.worth_kw: Reals = self.demand_kw * circuit.priority
        """By bus: `demand_kw` times the bus's priority. Plans rank by the sum that they supply."""

        stuck = situation.stuck | circuit.locked
        isolation = isolate(circuit, situation.closed, situation.faults, stuck)
        self.faulted: Mask = isolation.dead
        """By bus: whether it must stay dark, as no switch parts it from a fault."""
        self.isolating: Mask = isolation.boundary
        """By branch: whether it must stay open to isolate a fault."""
        self.source_pu: Reals = situation.source_pu * ~self.faulted[circuit.sources]
        """By source: its voltage, per unit; 0 if it is lost."""
        self._variations = Variations(circuit, self.load_kva, self.source_pu)
        self.normal: Flow = self._variations.normal
        """The flow before any fault."""
        if not (self.source_pu.all() and np.all(situation.cold == 1)):
            usual_pu = np.where(situation.source_pu > 0, situation.source_pu, circuit.source_pu)
            self.normal = solve(circuit, circuit.normally_closed, usual_kva, usual_pu)
        self.limits = self._with_old_violations(usual_kva)
        """What a plan's end state must keep to. A violation that was there before may stay."""
        self.limits = self.limits.rated(situation.ratings_a, situation.strict)
        unrelieved = self.limits
        self.coverage = self._coverage_under(situation.groups)
        """For Relume's own searches: what protection asks of a state. Yours ask `unprotected`."""
        self.switch_cost: Reals = costs_for(situation, rules, self.normal)
        """By branch: what one operation counts for when plans are ranked."""

        free = circuit.operable & ~(stuck | self.isolating)
        free &= ~circuit.touching(self.faulted)
        # People may be at work on a section that is normally dead.
        free &= situation.closed | ~circuit.touching(~served)
        self.start: Mask = situation.closed.copy()
        """By branch: whether it is closed once the faults are isolated."""
        self.prelude: list[Step] = []
        """The steps from the present state to `start`."""
        self._isolate()
        if situation.reserved is not None:
            for branch in np.flatnonzero(free & self.start & circuit.leaving(situation.reserved)):
                self._prepare("open", int(branch), "Marks off an island.")
            free &= ~circuit.touching(situation.reserved)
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
        """By branch: whether a plan may open or close it."""

        self.start_flow = self.flow(self.start)
        """The power flow at `start`."""
        self.limits = self.limits.tolerating(self.start_flow)
        self.step_limits = replace(self.limits, v_max_pu=self.limits.v_max_pu + _PASSING_PU)
        """What each step must keep to; `limits` is for the end."""
        self.protected: Mask = self.start_flow.live & (self.load_kva != 0)
        """By bus: whether it has load that must stay supplied."""
        if situation.relieving:
            lenient = ~np.isin(np.arange(circuit.bus_count), list(situation.strict_buses))
            self.limits = unrelieved.or_else(self.limits, buses=lenient)
            self.limits = self.limits.rated(situation.ratings_a, situation.strict)
            self.protected &= self.tree(circuit.normally_closed & ~self.isolating).reached
        self._tolerate_the_start()
        self.time_is_up = Event()
        """A `threading.Event`, set when the strategy's time limit has passed."""
        freeze(self, self.limits, self.step_limits)

    @property
    def forming_sources(self) -> list[str]:
        """The ids of the forming sources on dark buses, which a plan may name in its `islands`."""
        sources = islanding.sources if (islanding := islanding_of(self)) else []
        return [self.circuit.forming[index].id for index in sources]

    @property
    def ties(self) -> list[str]:
        """The ids of the open switches that a plan may close."""
        return self.circuit.name_branches(self.movable & ~self.start)

    @property
    def sectionalisers(self) -> list[str]:
        """The ids of the closed switches that a plan may open."""
        return self.circuit.name_branches(self.movable & self.start)

    @property
    def dark_buses(self) -> list[str]:
        """The ids of the buses without supply at the start, but for the faulted ones."""
        return self.circuit.name_buses(~self.start_flow.live & ~self.faulted)

    def what_if(
        self, open: Iterable[str] = (), close: Iterable[str] = (), islands: Iterable[str] = ()
    ) -> Outcome:
        """Try some moves from `start`, by AC power flow. The problem does not change.

        Args:
            open: The ids of the branches to open.
            close: The ids of the branches to close.
            islands: The ids of the forming sources that are to hold what is then joined to them.

        Returns:
            The outcome. If the moves are not allowed or break a limit, its `objection` says so.

        Raises:
            InputError: A branch or a source is unknown, or a branch is both opened and closed.
        """
        return self.assess(switched(self.network, self.start, open, close), islands)

    def assess(self, closed: Mask, islands: Iterable[str] = ()) -> Outcome:
        """Try a state of the switches, as `what_if` does for moves.

        Args:
            closed: By branch: whether it is closed.
            islands: The ids of the forming sources that hold an island.

        Returns:
            The outcome, with operations counted from `start`.
        """
        flow, moved = self.flow(closed), closed != self.start
        outcome = Outcome(
            closed,
            flow,
            self._objection(moved, flow) or self.unprotected(closed, flow),
            supplied_kw=self.supplied_kw(flow),
            weighted_kw=float(self.worth_kw[flow.live].sum()),
            operations=int(np.count_nonzero(moved)),
            cost=float(self.switch_cost[moved].sum()),
        )
        if not islands or not (running := list(map(self.network.forming_index, islands))):
            return outcome
        if not (islanding := islanding_of(self)):
            return replace(outcome, objection="no forming source may be started")
        return islanding.added_to(outcome, running)

    def beside(self, reserved: Mask | None) -> "Problem":
        """The same problem for the grid alone, which must keep off the `reserved` buses, if any."""
        situation = replace(self.situation, islands=None)
        if reserved is None:
            other = copy(self)
            other.situation = situation
            return other
        other = Problem(replace(situation, reserved=reserved), self.rules, self.seed)
        other.time_is_up = self.time_is_up
        return other

    def beside_islands_of(self, outcome: Outcome) -> "Problem":
        """As `beside`, for the buses in the islands of `outcome`; or itself, if there are none."""
        islanding = islanding_of(self) if outcome.islands else None
        return self.beside(islanding.buses_of(outcome.islands)) if islanding else self

    def plan(
        self, closed: Mask, reasons: Mapping[str, str] | None = None, notes: Sequence[str] = ()
    ) -> Plan:
        """Make the plan that leads from `start` to a state of the switches.

        Args:
            closed: By branch: whether it ends closed.
            reasons: Why each switch is moved, by branch id.
            notes: Anything else that the operator should know.

        Returns:
            The plan, which has not been checked.
        """
        name = self.circuit.name_branches
        return Plan(name(self.start & ~closed), name(closed & ~self.start), reasons or {}, notes)

    def without_dark_moves(self, closed: Mask) -> Mask:
        """`closed`, but with the switches between dark buses where they were at the start."""
        return np.where(self.circuit.touching(self.tree(closed).reached), closed, self.start)

    def flow(self, closed: Mask) -> Flow:
        """The AC power flow at `load_kva`, with the branches in the mask `closed` closed."""
        return self._variations.flow(closed)

    def tree(self, closed: Mask) -> Tree:
        """What the branches in the mask `closed` join to a working source. No flow is solved."""
        return Tree(self.circuit, closed, self.circuit.sources[self.source_pu > 0])

    def supplied_kw(self, flow: Flow) -> float:
        """The sum of `demand_kw` over the buses that are live in `flow`."""
        return float(self.demand_kw[flow.live].sum())

    def unprotected(self, closed: Mask, flow: Flow, passing: bool = False) -> str | None:
        """Why a state is not protected: a fault is beyond reach, or load is too near a pickup.

        Args:
            closed: By branch: whether it is closed.
            flow: The power flow in that state.
            passing: Whether it is only a step on the way, which may keep any lack of the start.

        Returns:
            The worst lack in words. None if there is none, or if no settings are known.
        """
        coverage = self.step_coverage if passing else self.coverage
        lack = coverage and coverage.lack(closed, flow)
        return lack.why if lack else None

    def protection_notes(self, outcome: Outcome) -> list[str]:
        """Sentences on what `outcome` lacks, the grading that it loses, and what is unchecked."""
        if not (self._protection and self.coverage):
            return []
        return self._protection.notes(self.coverage, outcome.closed, outcome.flow)

    def breached(self, closed: Mask, flow: Flow) -> Mask:
        """By bus, but for sources: whether `closed` with its `flow` breaks a limit or reach."""
        circuit, buses = self.circuit, self.limits.breached(flow)
        if self.coverage and flow.radial:
            over = self.coverage.overloaded(closed, flow)
            buses[circuit.from_bus[over]] = buses[circuit.to_bus[over]] = True
            buses[self.coverage.unreached(closed, flow)] = True
        return buses & ~circuit.is_source

    def with_groups(self, groups: Mapping[str, int]) -> "Problem":
        """The same problem, with some devices put in other setting groups before the plan's steps.

        Args:
            groups: The number of a group, by the id of the device's branch.

        Returns:
            A new problem. What its start lacks under those groups is not tolerated.

        Raises:
            InputError: A branch is unknown, or has no such group.
        """
        if not groups:
            return self
        changes = {self.network.branch_index(name): group for name, group in groups.items()}
        for branch, group in changes.items():
            device = devices_of(self.network).get(branch)
            if not (device and group in device.groups):
                name = self.circuit.branch_ids[branch]
                raise InputError(f"branch {name!r} has no setting group {group}.")
        other = copy(self)
        other.situation = replace(self.situation, groups={**self.situation.groups, **changes})
        coverage = other._coverage_under(other.situation.groups)
        assert coverage
        assert self.coverage
        load_pu = self.coverage.relaying.load_pu.copy()
        load_pu[:, list(changes)] = coverage.relaying.load_pu[:, list(changes)]
        other.coverage = other.step_coverage = coverage.asking(self.coverage.relaying.need, load_pu)
        return other

    def too_many(self, operations: int) -> str | None:
        """In words, if the rules do not allow that many `operations`; else None."""
        if (most := self.rules.max_operations) is None or operations <= most:
            return None
        return f"it takes {operations} operations, and {most} are allowed"

    def _coverage_under(self, groups: Mapping[int, int]) -> Coverage | None:
        cold = None if np.all(self.situation.cold == 1) else self._variations.normal
        return self._protection and self._protection.coverage(groups, self.normal, cold)

    def _tolerate_the_start(self) -> None:
        before, start = self.coverage, (self.start, self.start_flow)
        self.coverage = self.step_coverage = before and before.tolerating(*start)
        """What the protection asks of each step; `coverage` is for the end."""
        if before and self.situation.relieving:
            lenient = ~np.isin(np.arange(self.circuit.branch_count), list(self.situation.strict))
            self.coverage = before.tolerating(*start, branches=lenient)

    def _objection(self, moved: Mask, flow: Flow) -> str | None:
        circuit = self.circuit
        if barred := circuit.name_branches(moved & ~self.movable):
            return f"{listed(barred)} may not be moved"
        if not flow.radial:
            return "it leaves a loop"
        if dropped := circuit.name_buses(self.protected & ~flow.live):
            return f"it cuts off healthy load at {listed(dropped)}"
        return self.too_many(int(np.count_nonzero(moved))) or self.limits.violation(flow)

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
            # A tie if there is one, and else where the least current flows, as that changes least.
            i_a = np.nan_to_num(self.flow(closed).i_a)
            ranks = [
                (circuit.normally_closed[each].any(), i_a[each].sum()) for each in choices or groups
            ]
            chosen = (choices or groups)[ranks.index(min(ranks))]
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
            coverage = self.coverage and self.coverage.tolerating(self.start, before, HAIR)
            lacking = coverage and coverage.lack(closed, after)
            if helps and limits.violation(after) is None and not lacking:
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
