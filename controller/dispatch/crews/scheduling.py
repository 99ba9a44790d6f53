"""Compiled: what comes of an order of jobs, and the search for a better one.

Times are seconds from now. Jobs that are in hand come first in every order.
"""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Reals
from ....grid.solvers.compiling import helper, kernel
from ....scada.protocol.travel import on_duty_s

_SWAP, _UP, _DOWN = range(3)


class Timetable(NamedTuple):
    """What stays the same from one order to the next."""

    top_down: Indices
    above: Indices
    weight_kw: Reals
    held_by: Indices  # by job: the crew that has it in hand, or -1
    begins_s: Reals  # by job: when that crew does
    shift_from_s: Reals  # by crew
    shift_s: Reals
    first_trip_s: Reals  # by crew and job: from where it is
    from_depot_s: Reals  # by crew and job
    between_s: Reals  # by job and job


class Schedule(NamedTuple):
    """By job, but for the last two, which are by crew."""

    crew: Indices
    set_out_s: Reals
    back_s: Reals  # when it and all above it are done
    free_s: Reals
    last_job: Indices


def blank_schedule(table: Timetable) -> Schedule:
    jobs, crews = len(table.above), len(table.shift_s)
    by_job = np.zeros(jobs, np.intp), np.zeros(jobs), np.zeros(jobs)
    return Schedule(*by_job, np.zeros(crews), np.zeros(crews, np.intp))


@kernel
def lost_kws(table: Timetable, order: Indices, work_s: Reals, into: Schedule) -> float:
    """Each job in turn goes to the crew that can be there first. Returns the weighted energy."""
    for crew in range(len(table.shift_s)):
        into.free_s[crew], into.last_job[crew] = 0.0, -1
    for job in order:
        crew, set_out_s, begins_s = table.held_by[job], 0.0, table.begins_s[job]
        if crew < 0:
            crew, set_out_s, begins_s = _soonest(table, into, job)
        into.crew[job], into.set_out_s[job], into.last_job[crew] = crew, set_out_s, job
        into.back_s[job] = into.free_s[crew] = begins_s + work_s[job]
    total_kws = 0.0
    for job in table.top_down:
        if table.above[job] >= 0:
            into.back_s[job] = max(into.back_s[job], into.back_s[table.above[job]])
        total_kws += table.weight_kw[job] * into.back_s[job]
    return float(total_kws)


@helper
def _soonest(table: Timetable, so_far: Schedule, job: int) -> tuple[int, float, float]:
    """The crew, when it sets out, and when it arrives."""
    best, best_set_out_s, best_s = 0, 0.0, np.inf
    for crew in range(len(table.shift_s)):
        free_s, last = so_far.free_s[crew], so_far.last_job[crew]
        if free_s >= best_s:
            continue
        set_out_s = on_duty_s(free_s, table.shift_from_s[crew], table.shift_s[crew])
        trip_s = table.between_s[last, job] if last >= 0 else table.first_trip_s[crew, job]
        trip_s = table.from_depot_s[crew, job] if set_out_s > free_s else trip_s
        if set_out_s + trip_s < best_s:
            best, best_set_out_s, best_s = crew, set_out_s, set_out_s + trip_s
    return best, best_set_out_s, best_s


@kernel
def improve(
    table: Timetable, order: Indices, first: int, work_s: Reals, tries: int, scratch: Schedule
) -> None:
    """Move or swap jobs from position `first` on, while that helps. The early ones go first."""
    least_kws, trial = lost_kws(table, order, work_s, scratch), order.copy()
    improved = True
    while improved:
        improved = False
        for late in range(first + 1, len(order)):
            for early in range(first, late):
                for way in range(_DOWN + 1 if late > early + 1 else _SWAP + 1):
                    tries -= 1
                    if tries < 0:
                        return
                    _rearrange(order, trial, early, late, way)
                    trial_kws = lost_kws(table, trial, work_s, scratch)
                    if trial_kws < least_kws * (1 - 1e-9):
                        least_kws, improved = trial_kws, True
                        _copy(trial, order)


@helper
def _rearrange(order: Indices, into: Indices, early: int, late: int, way: int) -> None:
    """Swaps the two, moves the late one up before the other, or moves the early one down."""
    _copy(order, into)
    if way == _SWAP:
        into[early], into[late] = order[late], order[early]
        return
    length, turn = late - early + 1, 1 if way == _DOWN else -1
    for step in range(length):
        into[early + step] = order[early + (step + turn) % length]


@helper
def _copy(order: Indices, into: Indices) -> None:
    for place in range(len(order)):
        into[place] = order[place]
