"""Finishing the plan of a search that was cut short, by full power flows."""

from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Mask
from ..pickups import dark_areas, least_pickups
from ..plans import Outcome
from ..problem import Problem


def polished(problem: Problem, outcome: Outcome) -> Outcome:
    """No further block can be picked up by one switch, and no operation can be left out."""
    while not problem.time_is_up.is_set():
        better = (each for each in _neighbours(problem, outcome) if _beats(each, outcome))
        if not (found := next(better, None)):
            break
        outcome = found
    return outcome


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
