"""Finishing the plan of a search that was cut short, by full power flows."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....grid.arrays import Mask
from ...restoration.check import UnsafePlanError, check
from ...restoration.pickups import dark_areas, least_pickups
from ...restoration.plans import Outcome
from ...restoration.problem import Problem
from ...restoration.sequencing import sequence


def polished(problem: Problem, outcome: Outcome) -> Outcome:
    """No further block can be picked up by one switch, and no operation can be left out."""
    best = _climb(problem, outcome, lambda _: True)
    if best is outcome or _has_a_safe_order(problem, best):
        return best
    # Trying the order of each state on the way is dear, and seldom needed.
    return _climb(problem, outcome, partial(_has_a_safe_order, problem))


def _climb(problem: Problem, outcome: Outcome, allowed: Callable[[Outcome], bool]) -> Outcome:
    while not problem.time_is_up.is_set():
        better = (each for each in _neighbours(problem, outcome) if _beats(each, outcome))
        if not (found := next(filter(allowed, better), None)):
            break
        outcome = found
    return outcome


def _has_a_safe_order(problem: Problem, outcome: Outcome) -> bool:
    try:
        check(problem, sequence(problem, outcome.closed, {}))
    except UnsafePlanError:
        return False
    return True


def _beats(one: Outcome, other: Outcome) -> bool:
    return one.safe and one.rank[:3] > other.rank[:3]


def _neighbours(problem: Problem, outcome: Outcome) -> Iterator[Outcome]:
    for closed in _shorter(problem, outcome.closed):
        if _is_worth_a_flow(problem, closed, outcome) and not problem.time_is_up.is_set():
            yield problem.assess(closed)
    for area in dark_areas(problem, outcome):
        for pickup in least_pickups(problem, outcome, area):
            yield pickup.outcome
            if problem.time_is_up.is_set():
                return


def _shorter(problem: Problem, closed: Mask) -> Iterator[Mask]:
    """With one operation undone, or a closing together with an opening."""
    opened, shut = np.flatnonzero(problem.start & ~closed), np.flatnonzero(closed & ~problem.start)
    singles = [[branch] for branch in (*opened, *shut)]
    for undone in [*singles, *([one, other] for one in opened for other in shut)]:
        shorter = closed.copy()
        shorter[undone] ^= True
        yield problem.without_dark_moves(shorter)


def _is_worth_a_flow(problem: Problem, closed: Mask, outcome: Outcome) -> bool:
    tree = problem.tree(closed)
    return not tree.links and problem.worth_kw[tree.reached].sum() > outcome.weighted_kw - 1e-6
