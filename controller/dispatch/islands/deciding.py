"""What islands ask of the grid's orders, and what to do with them once the grid can do no more."""

from ....grid.arrays import Mask
from ...planner.orders import restore_as_set
from ...restoration.islands.darkness import why_idle
from ...restoration.islands.judging import Islanding, islanding_of
from ...restoration.plans import Order, Outcome
from ...restoration.problem import Problem
from ...strategies import Strategy
from ...strategies.default.search import Default
from ..deciding.policy import Decision
from ..deciding.searching import NO_GAIN_KW

_LEAST_KWH_AN_OPERATION = 5.0
_GAIN_OVER_INTERRUPTED = 3.0


def better_left_to_islands(problem: Problem, strategy: Strategy, decision: Decision) -> Mask | None:
    """What to keep the grid off, if `decision` takes some of it and so leaves others dark."""
    islanding, closed = islanding_of(problem), problem.situation.closed & ~problem.isolating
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


def trouble_in(problem: Problem) -> str | None:
    """Why an island that stands would not hold."""
    return next(filter(None, (each.objection for each in _present(problem).islands)), None)


def relief(problem: Problem, trouble: str) -> Decision:
    """Shed as little as will do, or else stop."""
    order = restore_as_set(problem, Default())
    return _until_started(problem, order, f"Relieving an island: {trouble}.")


def gain(problem: Problem, strategy: Strategy) -> Decision:
    """Form or grow islands, if that is worth its switching and whatever it interrupts."""
    order = restore_as_set(problem, strategy)
    islanding, outcome = islanding_of(problem), order.outcome
    gain_kw = outcome.weighted_kw - _present(problem).weighted_kw
    if not (islanding and outcome.islands and gain_kw > NO_GAIN_KW):
        return Decision(failure=order.failure)
    gain_kwh = gain_kw * max(each.needed_min for each in outcome.islands) / 60
    pays = gain_kwh >= _LEAST_KWH_AN_OPERATION * len(order.steps)
    if not pays or gain_kw < _GAIN_OVER_INTERRUPTED * _interrupted_kw(islanding, outcome):
        return Decision(failure=order.failure)
    return _until_started(problem, order, None)


def idle_reasons(problem: Problem) -> dict[str, str]:
    """By source on a dark bus: why it holds no island."""
    if not (islanding := islanding_of(problem)):
        return {}
    present = _present(problem)
    reasons = {
        problem.circuit.forming[at].id: why_idle(islanding, present, at) for at in islanding.idle
    }
    return {source: why for source, why in reasons.items() if why}


def _present(problem: Problem) -> Outcome:
    islanding = islanding_of(problem)
    kept = islanding.held.keys() - islanding.left_alone if islanding else ()
    return problem.assess(problem.start, [problem.circuit.forming[each].id for each in kept])


def _interrupted_kw(islanding: Islanding, end: Outcome) -> float:
    problem, staying = islanding.problem, {each.source for each in end.islands}
    lost_kw = 0.0
    for index in islanding.held.keys() - islanding.left_alone:
        kept = islanding.tree(index, end.closed & problem.start).reached
        kept &= problem.circuit.forming[index].id in staying
        lost_kw += problem.worth_kw[islanding.held[index] & ~kept].sum()
    return float(lost_kw)


def _until_started(problem: Problem, order: Order, heading: str | None) -> Decision:
    """What follows a start is planned again once the source runs, and has measured its load."""
    starts = [each.before_step for each in order.sources if each.action == "start"]
    steps = order.steps[: max(starts) - 1] if starts else order.steps
    as_now = {(each.source, each.buses) for each in _present(problem).islands}
    same = tuple(str(each) for each in order.outcome.islands if (each.source, each.buses) in as_now)
    news = (note for note in order.notes if not note.startswith(same))
    notes = tuple(filter(None, [heading, *news]))
    return Decision(steps, notes, order.failure, sources=order.sources)
