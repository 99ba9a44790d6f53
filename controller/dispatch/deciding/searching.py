"""From a strategy's plans to the order that is worth most, of those that are not too risky."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...planner.orders import order_for, restore_as_set
from ...restoration.check import UnsafePlanError
from ...restoration.plans import Order
from ...restoration.problem import Problem
from ...restoration.risks import too_risky
from ...restoration.situation import Situation
from ...strategies import Strategy
from .worth import Worth, supplied_kw

NO_GAIN_KW = 1e-3
_MORE_SEARCHES = 2
_A_TRANSFER = 2
_LASTS = "A shorter plan would do for now, but not for the whole outage."


class Search:
    """The searches of one decision. A strategy that fails in one is not asked in the next."""

    def __init__(self, strategy: Strategy | None) -> None:
        self._strategy = strategy
        self.failure: str | None = None

    def order(self, problem: Problem, left_h: float) -> Order:
        """While the best plan is too risky, the search is repeated more warily."""
        # While a live loop cannot be opened, every plan is unsafe, through no fault of a strategy.
        looped = problem.rules.plan_check and not problem.start_flow.radial
        if looped or within_reach_kw(problem) <= supplied_kw(problem):
            return restore_as_set(problem, None)
        first = order = self._consult(problem)
        if not problem.rules.plan_check and not problem.situation.second_look:
            return first
        offers, wary = list(first.alternatives), problem.situation
        for _ in range(_MORE_SEARCHES):
            if not (risk := too_risky(problem, problem.assess(order.outcome.closed))):
                break
            wary = risk.revise(wary)
            order = self._consult(_posed_as(problem, wary))
            offers += [problem.assess(each.closed) for each in (order.outcome, *order.alternatives)]
        return Worth(problem, left_h).best(first, offers)

    def lasting_order(
        self, problem: Problem, left_h: float, ahead: Callable[[], Situation]
    ) -> Order:
        """A first plan that supplies everyone should do so `ahead` too, if one much like it can."""
        order, situation = self.order(problem, left_h), problem.situation
        all_kw, operations = within_reach_kw(problem) - NO_GAIN_KW, order.outcome.operations
        complete = operations and order.outcome.weighted_kw >= all_kw
        if not (complete and situation.faults) or situation.second_look:
            return order
        later = replace(ahead(), stuck=situation.stuck, groups=situation.groups, second_look=True)
        lasting = _posed_as(problem, later)
        if (lasting.start != problem.start).any() or lasting.assess(order.outcome.closed).safe:
            return order
        other = problem.assess(self.order(lasting, left_h).outcome.closed)
        if other.weighted_kw >= all_kw and other.operations <= operations + _A_TRANSFER:
            with suppress(UnsafePlanError):
                return order_for(problem, problem.plan(other.closed, notes=[_LASTS]))
        return order

    def _consult(self, problem: Problem) -> Order:
        order = restore_as_set(problem, None if self.failure else self._strategy)
        self.failure = self.failure or order.failure
        return order


def within_reach_kw(problem: Problem) -> float:
    return float(problem.worth_kw[problem.tree(problem.start | problem.movable).reached].sum())


def _posed_as(problem: Problem, situation: Situation) -> Problem:
    return Problem(situation, problem.rules, problem.seed)
