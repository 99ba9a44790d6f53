"""What an order is worth: the energy that it saves over the outage, less a price on its switching.

Estimates drift, so a review often finds room for one more bus, at the price of much switching.
"""

from collections.abc import Iterable
from contextlib import suppress
from math import inf

from ....scada.durations import HOUR_S, MINUTE_S
from ...planner.orders import order_for
from ...restoration.check import UnsafePlanError, check
from ...restoration.plans import Order, Outcome
from ...restoration.problem import Problem
from ...restoration.risks import holds_without_generators, too_risky

CREW_TRAVEL_H = 20 * MINUTE_S / HOUR_S
_STEP_H = 20 / HOUR_S
_PLAIN_OPERATIONS = 2
_LEAST_KWH_AN_OPERATION = 5.0
_SHARE_AN_OPERATION = 0.005


def supplied_kw(problem: Problem) -> float:
    return float(problem.worth_kw[problem.start_flow.live].sum())


class Worth:
    """Of the orders for one problem, whose outage has `left_h` to run after the first step."""

    def __init__(self, problem: Problem, left_h: float) -> None:
        self._problem, self._left_h = problem, max(left_h, CREW_TRAVEL_H)
        self._start_kw = supplied_kw(problem)
        cut_off = ~problem.tree(problem.circuit.normally_closed & ~problem.isolating).reached
        at_stake_kwh = float(problem.worth_kw[cut_off].sum()) * self._left_h
        price_kwh = max(_LEAST_KWH_AN_OPERATION, _SHARE_AN_OPERATION * at_stake_kwh)
        # With nothing broken, nobody is left dark to save switching.
        self._operation_kwh = price_kwh if problem.situation.faults else 0.0

    def best(self, order: Order, others: Iterable[Outcome]) -> Order:
        """Of those that the state estimate accepts; or isolation alone, if none is worthwhile."""
        problem, best = self._problem, order
        best_kwh = -inf if too_risky(problem, order.outcome) else self._of(order)
        for outcome in sorted(others, key=self._at_most, reverse=True):
            as_long = best_kwh > -inf and outcome.operations >= best.outcome.operations
            if as_long or self._at_most(outcome) <= best_kwh or too_risky(problem, outcome):
                continue
            with suppress(UnsafePlanError):
                other = order_for(problem, problem.plan(outcome.closed))
                if (other_kwh := self._of(other)) > best_kwh:
                    best, best_kwh = other, other_kwh
        return best if best_kwh > -inf else check(problem, [])

    def _at_most(self, outcome: Outcome) -> float:
        gain_kwh = (outcome.weighted_kw - self._start_kw) * self._left_h
        return gain_kwh - self._operation_kwh * outcome.operations

    def _of(self, order: Order) -> float:
        """A plain pickup is always worth making. A second look must gain more than it cuts off."""
        outcome, steps = order.outcome, order.steps[len(self._problem.prelude) :]
        interrupted_kw = -sum(min(step.picked_up_kw, 0) for step in steps)
        gain_kw = outcome.weighted_kw - self._start_kw
        if self._problem.situation.second_look and interrupted_kw > gain_kw:
            return -inf
        if interrupted_kw and not holds_without_generators(self._problem, outcome):
            return -inf
        waiting_kwh = _STEP_H * sum(row * step.picked_up_kw for row, step in enumerate(steps))
        net_kwh = self._at_most(outcome) - waiting_kwh
        return net_kwh if net_kwh > 0 or outcome.operations <= _PLAIN_OPERATIONS else -inf
