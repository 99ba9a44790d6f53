"""What islands ask of the grid's orders, and what to do with them once the grid can do no more."""

from dataclasses import replace

from ....grid.arrays import Mask
from ....grid.words import counted
from ...planner.orders import restore_as_set
from ...restoration.islands.check import clear_of_islands
from ...restoration.islands.darkness import why_idle
from ...restoration.islands.judging import Islanding
from ...restoration.plans import Order
from ...restoration.problem import Problem
from ...strategies import Strategy
from ...strategies.default.search import Default
from ..deciding.policy import Decision
from ..deciding.searching import NO_GAIN_KW

_LEAST_KWH_AN_OPERATION = 2.0


def better_left_to_islands(problem: Problem, strategy: Strategy, decision: Decision) -> Mask | None:
    """What to keep the grid off, if `decision` takes some of it and so leaves others dark."""
    islanding, closed = problem.islanding, problem.situation.closed & ~problem.isolating
    if not (islanding and islanding.sources):
        return None
    for step in decision.steps:
        closed[problem.circuit.branch_index[step.branch]] = step.action == "close"
    taken = problem.tree(closed).reached & ~problem.start_flow.live
    within_reach = problem.tree(problem.start | problem.movable).reached
    left_dark = within_reach & ~(taken | problem.start_flow.live) & (problem.worth_kw > 0)
    if not (taken.any() and left_dark.any()):
        return None
    buses = islanding.buses_of(restore_as_set(problem, strategy).outcome.islands)
    return buses if (buses & taken).any() else None


def made_safe(decision: Decision, problem: Problem) -> Decision:
    """With the sources stopped that are in the way of the grid's steps."""
    if not (decision.steps and problem.islanding and problem.islanding.held):
        return decision
    steps, sources = clear_of_islands(problem.islanding, decision.steps)
    return replace(decision, steps=steps, sources=sources)


def tended(problem: Problem, strategy: Strategy | None) -> Decision:
    """Form, grow, shed or stop. An island that would not hold is mended whatever the strategy."""
    if not ((islanding := problem.islanding) and (islanding.sources or islanding.held)):
        return Decision()
    kept = [problem.circuit.forming[at].id for at in islanding.held.keys() - islanding.left_alone]
    present = problem.assess(problem.start, kept)
    trouble = next(filter(None, (each.objection for each in present.islands)), None)
    order = restore_as_set(problem, Default() if trouble else strategy)
    if not (trouble or _is_worthwhile(islanding, order, present.weighted_kw)):
        idle = islanding.idle if strategy else []
        notes = tuple(filter(None, (why_idle(islanding, present, index) for index in idle)))
        return Decision(notes=notes, failure=order.failure)
    return _until_started(order, trouble)


def _is_worthwhile(islanding: Islanding, order: Order, present_kw: float) -> bool:
    gain_kw = order.outcome.weighted_kw - present_kw
    if gain_kw <= NO_GAIN_KW or not order.outcome.islands:
        return False
    hours = max(each.needed_min for each in order.outcome.islands) / 60
    shed = islanding.buses_of(order.outcome.islands)
    shed_kw = sum(
        islanding.problem.worth_kw[each & ~shed].sum() for each in islanding.held.values()
    )
    return gain_kw >= shed_kw and gain_kw * hours >= _LEAST_KWH_AN_OPERATION * len(order.steps)


def _until_started(order: Order, trouble: str | None) -> Decision:
    """What follows a start is planned again once the source runs, and has measured its load."""
    starts = [each.before_step for each in order.sources if each.action == "start"]
    steps = order.steps[: max(starts) - 1] if starts else order.steps
    size = counted(len(steps) + len(order.sources), "step")
    heading = f"Relieving an island in {size}: {trouble}." if trouble else f"Islanding in {size}."
    notes = heading, *order.notes
    return Decision(steps, notes, order.failure, sources=order.sources)
