"""Choosing the next order: load first, remote switches before crews, and tidying up last."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...grid.arrays import Mask
from ...grid.words import buses_named, counted
from ...scada.protocol.rules import Rules
from ..planner.orders import homecoming, restore
from ..restoration.darkness import explain_darkness
from ..restoration.plans import CheckedStep, Order
from ..restoration.problem import Problem
from ..restoration.situation import Situation
from ..strategies import Strategy
from ..strategies.default.search import Default
from .reviews import worth_the_trouble

_NO_GAIN_KW = 1e-3
_HALF_THE_MARGIN = "To supply everyone, the coming peak is given half of the margin."


@dataclass(frozen=True)
class Decision:
    """The steps to take next, which may be none, and what to tell the operator."""

    steps: tuple[CheckedStep, ...] = ()
    notes: tuple[str, ...] = ()
    failure: str | None = None
    """How the strategy misbehaved, if it did."""
    restores: bool = False
    """Whether the strategy has had its say, as it has not on the way home."""


class Policy:
    """`unattended` switches can be moved only once a crew has been sent to them."""

    def __init__(self, situation: Situation, unattended: Mask, rules: Rules, seed: int) -> None:
        self._situation, self._unattended = situation, unattended
        self._rules, self._seed = rules, seed
        self._at_hand = replace(situation, stuck=situation.stuck | unattended)
        self._failure: str | None = None

    def next_order(self, strategy: Strategy | None, homeward: bool, reviewing: bool) -> Decision:
        """When `reviewing` an earlier plan, a further one must be worth its trouble."""
        decision = next(self._options(strategy, homeward, reviewing), Decision())
        return replace(decision, failure=self._failure)

    def relief(self) -> Decision:
        """Move load off the strict branches, or shed what was restored, as little as will do."""
        for margin in (self._rules.margin, 0.0):
            rules = self._rules.model_copy(update={"margin": margin})
            problem = Problem(replace(self._at_hand, relieving=True), rules)
            order = restore(problem, Default())
            if order.outcome.safe and order.outcome.operations:
                note = f"Relieving the overload in {counted(len(order.steps), 'step')}."
                return Decision(order.steps, (note,))
        return Decision()

    def _options(
        self, strategy: Strategy | None, homeward: bool, reviewing: bool
    ) -> Iterator[Decision]:
        tidying: list[Decision] = []

        def homewards(situation: Situation) -> Iterator[Decision]:
            if homeward and (way_home := self._homecoming(situation)):
                if sum(step.picked_up_kw for step in way_home.steps) > 0:
                    yield way_home
                tidying.append(way_home)

        yield from homewards(self._at_hand)
        problem, order = self._restore_at_hand(strategy)
        chosen = worth_the_trouble(problem, order) if reviewing else order
        if chosen.steps:
            yield _announced(problem, chosen)
        if self._unattended.any():
            yield from homewards(self._situation)
            if staged := self._with_crews(strategy, order.outcome.weighted_kw + _NO_GAIN_KW):
                yield staged
        yield from tidying

    def _homecoming(self, situation: Situation) -> Decision | None:
        problem = Problem(situation, self._rules.model_copy(update={"max_operations": None}))
        order = homecoming(problem)
        if situation is not self._at_hand:
            problem = Problem(self._narrowed(order), problem.rules)
            order = homecoming(problem)
        recloses = any(step.action == "close" for step in problem.prelude)
        if not (order.outcome.operations or (recloses and not situation.faults)):
            return None
        return Decision(
            order.steps, (f"Returning towards normal in {counted(len(order.steps), 'step')}.",)
        )

    def _with_crews(self, strategy: Strategy | None, to_beat_kw: float) -> Decision | None:
        if _within_reach_kw(Problem(self._situation, self._rules)) <= to_beat_kw:
            return None
        _, order = self._restore(self._situation, strategy)
        if order.outcome.weighted_kw <= to_beat_kw:
            return None
        problem, order = self._restore(self._narrowed(order), strategy)
        return _announced(problem, order) if order.outcome.weighted_kw > to_beat_kw else None

    def _narrowed(self, order: Order) -> Situation:
        """Without the switches that `order` has no use for: those that isolate dark from dark."""
        circuit, outcome = self._situation.network.circuit, order.outcome
        useful = (outcome.closed != self._situation.closed) & circuit.touching(outcome.flow.live)
        return replace(self._situation, stuck=self._situation.stuck | (self._unattended & ~useful))

    def _restore_at_hand(self, strategy: Strategy | None) -> tuple[Problem, Order]:
        """A later peak leaves time to react, so half its margin may go if that supplies all."""
        situation, margin = self._at_hand, self._rules.margin
        problem, order = self._restore(situation, strategy)
        all_kw = _within_reach_kw(problem) - _NO_GAIN_KW
        if situation.present is None or order.outcome.weighted_kw >= all_kw:
            return problem, order
        loads = situation.loads.with_half_the_margin(situation.present, margin)
        if np.allclose(loads.at(margin), situation.loads.at(margin), rtol=0.01):
            return problem, order
        bolder_problem, bolder = self._restore(
            replace(situation, loads=loads, second_look=True), strategy
        )
        if bolder.outcome.weighted_kw < all_kw:
            return problem, order
        return bolder_problem, replace(bolder, notes=(*bolder.notes, _HALF_THE_MARGIN))

    def _restore(self, situation: Situation, strategy: Strategy | None) -> tuple[Problem, Order]:
        problem = Problem(situation, self._rules, self._seed)
        wanted = _within_reach_kw(problem) > _supplied_kw(problem) and not self._failure
        order = restore(problem, strategy if wanted else None)
        self._failure = self._failure or order.failure
        return problem, order


def _supplied_kw(problem: Problem) -> float:
    return float(problem.worth_kw[problem.start_flow.live].sum())


def _within_reach_kw(problem: Problem) -> float:
    return float(problem.worth_kw[problem.tree(problem.start | problem.movable).reached].sum())


def _announced(problem: Problem, order: Order) -> Decision:
    picked_up_kw = sum(step.picked_up_kw for step in order.steps)
    gain = f", picking up {picked_up_kw:,.0f} kW" if picked_up_kw > 0 else ""
    summary = f"Plan: {counted(len(order.steps), 'step')}{gain}."
    dark = explain_darkness(problem, order.outcome)
    left = (f"Left dark: {buses_named(each.buses)}. {each.why}" for each in dark)
    return Decision(order.steps, (*order.notes, summary, *left), restores=True)
