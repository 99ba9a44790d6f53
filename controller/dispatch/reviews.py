"""Whether a further plan for the same faults is worth its trouble.

Estimates drift, so a review often finds room for one more bus, at the price of much switching.
"""

from collections.abc import Iterator
from contextlib import suppress

from ..planner.orders import order_for
from ..restoration.check import UnsafePlanError, check
from ..restoration.plans import Order
from ..restoration.problem import Problem

_PLAIN_OPERATIONS = 2
_LEAST_SHARE_AN_OPERATION = 0.02


def worth_the_trouble(problem: Problem, order: Order) -> Order:
    """`order`, or else the best of its alternatives that is, or else no plan."""
    worthy = (each for each in _candidates(problem, order) if _is_worthy(problem, each))
    return next(worthy, None) or check(problem, [])


def _candidates(problem: Problem, order: Order) -> Iterator[Order]:
    yield order
    for outcome in order.alternatives:
        with suppress(UnsafePlanError):
            yield order_for(problem, problem.plan(outcome.closed))


def _is_worthy(problem: Problem, order: Order) -> bool:
    """It interrupts less than it gains. Unless it is a plain pickup, each step gains its share."""
    outcome, worth_kw = order.outcome, problem.worth_kw
    gain_kw = outcome.weighted_kw - worth_kw[problem.start_flow.live].sum()
    interrupted_kw = -sum(min(step.picked_up_kw, 0) for step in order.steps)
    if interrupted_kw > gain_kw:
        return False
    cut_off = ~problem.tree(problem.circuit.normally_closed & ~problem.isolating).reached
    least_kw = _LEAST_SHARE_AN_OPERATION * outcome.operations * worth_kw[cut_off].sum()
    return outcome.operations <= _PLAIN_OPERATIONS or gain_kw >= least_kw
