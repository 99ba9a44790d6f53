"""Choosing the next order: load first, remote switches before crews, and tidying up last."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ....grid.arrays import Mask
from ....grid.words import buses_named, counted
from ....scada.protocol.rules import Rules
from ...planner.orders import homecoming, restore_as_set
from ...planner.regrouping import group_changes, normal_groups, with_best_groups
from ...restoration.darkness import explain_darkness
from ...restoration.plans import CheckedStep, GroupChange, Order, SourceStep
from ...restoration.problem import Problem
from ...restoration.risks import in_estimates
from ...restoration.situation import Situation
from ...strategies import Strategy
from ...strategies.default.search import Default
from .searching import NO_GAIN_KW, Search, within_reach_kw
from .worth import CREW_TRAVEL_H, supplied_kw

LEFT_DARK = "Left dark"


@dataclass(frozen=True)
class Decision:
    """The steps to take next, which may be none, and what to tell the operator."""

    steps: tuple[CheckedStep, ...] = ()
    notes: tuple[str, ...] = ()
    failure: str | None = None
    """How the strategy misbehaved, if it did."""
    restores: bool = False
    """Whether the strategy has had its say, as it has not on the way home."""
    complete: bool = False
    """On the way home: whether it leaves nobody dark who is within reach."""
    groups: tuple[GroupChange, ...] = ()
    sources: tuple[SourceStep, ...] = ()

    @property
    def picked_up_kw(self) -> float:
        return _picked_up_kw(self.steps)


class Horizons(NamedTuple):
    """The situation further ahead, for the plans that must hold for longer."""

    by_hand: Callable[[], Situation]
    """Until a crew that is sent now could come a second time."""
    lasting: Callable[[], Situation]
    """Until the outage ends, at normal ratings."""
    left_h: float
    """How long that is expected to take."""


class Policy:
    """`unattended` switches can be moved only once a crew has been sent to them."""

    def __init__(
        self, situation: Situation, horizons: Horizons, unattended: Mask, rules: Rules, seed: int
    ) -> None:
        self._situation, self._horizons, self._unattended = situation, horizons, unattended
        self._rules, self._seed = rules, seed
        self._at_hand = self._without_crews(situation)

    def next_order(self, strategy: Strategy | None, homeward: bool, spare_crews: bool) -> Decision:
        """Without `spare_crews`, none is taken from the repairs only to bring a switch home."""
        search = Search(strategy)
        decision = next(self._options(search, homeward, spare_crews), Decision())
        return replace(decision, failure=search.failure)

    def relief(self, what: str) -> Decision:
        """Move load off the strict branches, or shed what was restored, as little as will do."""
        for situation in (self._at_hand, self._situation)[: 1 + self._unattended.any()]:
            for margin in dict.fromkeys((self._rules.margin, self._rules.margin / 2)):
                rules = self._rules.model_copy(update={"margin": margin})
                problem = Problem(replace(situation, relieving=True, second_look=True), rules)
                order = restore_as_set(problem, Default())
                if order.outcome.safe and order.outcome.operations:
                    why = in_estimates(problem, problem.assess(problem.start))
                    note = f"Relieving the {what} in {counted(len(order.steps), 'step')}"
                    why = why or problem.unprotected(problem.start, problem.start_flow)
                    note = f"{note}: {why}." if why else f"{note}."
                    return Decision(order.steps, (note, *problem.protection_notes(order.outcome)))
        return Decision()

    def _options(self, search: Search, homeward: bool, spare_crews: bool) -> Iterator[Decision]:
        """While load is dark, a switch goes home only if that helps: it may be wanted again."""
        problem = self._problem(self._at_hand)
        dark_kw = within_reach_kw(problem) - supplied_kw(problem)
        way_home = self._homecoming(self._at_hand) if homeward and dark_kw > NO_GAIN_KW else None
        if way_home and way_home.complete:
            yield way_home
        left_h, ahead = self._horizons.left_h, self._horizons.lasting
        problem, order = with_best_groups(problem, lambda p: search.lasting_order(p, left_h, ahead))
        if way_home and way_home.picked_up_kw > max(_picked_up_kw(order.steps) - NO_GAIN_KW, 0):
            yield way_home
        if order.steps:
            yield _announced(problem, order)
        crews_way = None
        if self._unattended.any():
            crews_way = self._homecoming(self._situation, with_crews=True) if homeward else None
            if crews_way and crews_way.picked_up_kw > 0:
                yield crews_way
            if staged := self._with_crews(search, order.outcome.weighted_kw + NO_GAIN_KW):
                yield staged
        if homeward and not self._situation.faults:
            yield from filter(None, [way_home or self._homecoming(self._at_hand), crews_way])
        elif homeward and dark_kw <= NO_GAIN_KW:
            lasting = self._horizons.lasting()
            yield from filter(None, [self._homecoming(self._without_crews(lasting))])
            if crews_way and spare_crews:
                yield from filter(None, [self._homecoming(lasting, with_crews=True)])
        if self._situation.faults and not self._situation.second_look:
            yield Decision(notes=_why_dark(problem, order))

    def _without_crews(self, situation: Situation) -> Situation:
        return replace(situation, stuck=situation.stuck | self._unattended)

    def _homecoming(self, situation: Situation, with_crews: bool = False) -> Decision | None:
        problem = Problem(situation, self._rules.model_copy(update={"max_operations": None}))
        order = _way_home(problem)
        if with_crews:
            problem = Problem(self._narrowed(situation, order), problem.rules)
            order = _way_home(problem)
        recloses = any(step.action == "close" for step in problem.prelude)
        if not (order.outcome.operations or (recloses and not situation.faults)):
            return None
        note = f"Returning towards normal in {counted(len(order.steps), 'step')}."
        complete = order.outcome.weighted_kw >= within_reach_kw(problem) - NO_GAIN_KW
        return Decision(order.steps, (note, *order.notes), complete=complete, groups=order.groups)

    def _with_crews(self, search: Search, to_beat_kw: float) -> Decision | None:
        situation = self._situation
        if situation.faults:
            situation = replace(self._horizons.by_hand(), second_look=situation.second_look)
        problem = self._problem(situation)
        if within_reach_kw(problem) <= to_beat_kw:
            return None
        solve = partial(search.order, left_h=self._horizons.left_h - CREW_TRAVEL_H)
        _, order = with_best_groups(problem, solve)
        if order.outcome.weighted_kw <= to_beat_kw:
            return None
        problem, order = with_best_groups(self._problem(self._narrowed(situation, order)), solve)
        return _announced(problem, order) if order.outcome.weighted_kw > to_beat_kw else None

    def _narrowed(self, situation: Situation, order: Order) -> Situation:
        """Without the switches that `order` has no use for: those that isolate dark from dark."""
        circuit, outcome = situation.network.circuit, order.outcome
        useful = (outcome.closed != situation.closed) & circuit.touching(outcome.flow.live)
        return replace(situation, stuck=situation.stuck | (self._unattended & ~useful))

    def _problem(self, situation: Situation) -> Problem:
        return Problem(situation, self._rules, self._seed)


def _picked_up_kw(steps: tuple[CheckedStep, ...]) -> float:
    return sum(step.picked_up_kw for step in steps)


def _announced(problem: Problem, order: Order) -> Decision:
    picked_up_kw = _picked_up_kw(order.steps)
    gain = f", picking up {picked_up_kw:,.0f} kW" if picked_up_kw > 0 else ""
    summary = f"Plan: {counted(len(order.steps), 'step')}{gain}."
    notes = (*order.notes, summary, *_why_dark(problem, order))
    return Decision(order.steps, notes, restores=True, groups=order.groups)


def _way_home(problem: Problem) -> Order:
    """A group that suits the present state may bar the way. It is then put back first."""
    order, situation = homecoming(problem), problem.situation
    home = problem.circuit.normally_closed if situation.home is None else situation.home
    if not (normal := normal_groups(problem)) or (order.outcome.closed == home).all():
        return order
    other = homecoming(Problem(replace(situation, groups={}), problem.rules))
    if (other.outcome.closed != home).any():
        return order
    why = "The normal state needs it, though the present one may lack protection for a moment."
    return replace(other, groups=group_changes(problem, normal, dict.fromkeys(normal, why)))


def _why_dark(problem: Problem, order: Order) -> tuple[str, ...]:
    dark = explain_darkness(problem, order.outcome)
    return tuple(f"{LEFT_DARK}: {buses_named(each.buses)}. {each.why}" for each in dark)
