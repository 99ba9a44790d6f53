"""From a problem to a checked switching order."""

from dataclasses import replace

import numpy as np

from ..grid.flow import switched
from .check import UnsafePlanError, check
from .plans import Order, Plan
from .problem import Problem
from .sequencing import approach, sequence
from .strategies import Strategy


def restoration(problem: Problem, strategy: Strategy | None) -> Order:
    """The best plan on offer that passes the check; at worst, isolation alone."""
    best = check(problem, [])
    for plan in strategy.plans(problem) if strategy else ():
        try:
            order = order_for(problem, plan)
        except UnsafePlanError as error:
            best = replace(best, notes=(*best.notes, f"Refused a plan: {error}."))
        else:
            best = max(order, best, key=lambda each: each.outcome.rank)
    return best


def order_for(problem: Problem, plan: Plan) -> Order:
    target = switched(problem.network, problem.start, plan.open, plan.close)
    if objection := problem.assess(target).objection:
        raise UnsafePlanError(objection)
    return check(problem, sequence(problem, target, plan.reasons), plan.notes)


def homecoming(problem: Problem) -> Order:
    """Back to the normal state, or as near to it as the remaining faults allow."""
    target = np.where(problem.movable, problem.circuit.normally_closed, problem.start)
    try:
        return order_for(problem, problem.plan(target))
    except UnsafePlanError:
        return check(problem, approach(problem, target))
