"""Compiled: the parts (feeders and dark islands) of one state, found as a search needs them."""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Reals, Records
from ....grid.solvers.compiling import helper
from ..edges import Physics
from .feeders import Scratch, explore, key_of, verdict

NO_EDGE = -1
DARK, SOURCE = -1, -2

PART = np.dtype(
    [
        ("head", np.int64),  # an edge, or DARK, or SOURCE
        ("key", np.int64),
        ("first", np.int64),  # its buses are Survey.buses[first:last]
        ("last", np.int64),
        ("worth_kw", float),
        ("losses_kw", float),
        ("excess_kw", float),
    ]
)


class Survey(NamedTuple):
    """The parts that have been found so far, and which one each bus is in."""

    parts: Records
    part_of: Indices
    buses: Indices
    found: Indices  # one number: how many parts

    @staticmethod
    def blank(buses: int) -> "Survey":
        part_of, found = np.full(buses, -1), np.zeros(1, np.intp)
        return Survey(np.empty(buses, PART), part_of, np.empty(buses, np.intp), found)


@helper
def part_at(physics: Physics, worth_kw: Reals, scratch: Scratch, survey: Survey, bus: int) -> int:
    """The number of the part that holds `bus`."""
    if survey.part_of[bus] >= 0:
        return survey.part_of[bus]
    number, walk = survey.found[0], scratch.walk
    part = survey.parts[number]
    if physics.source_pu[bus] > 0:
        size, part.head, walk.bus[1], walk.edge[1] = 2, SOURCE, bus, NO_EDGE
    else:
        size, part.head = explore(physics, scratch.closed, bus, walk)
    part.first = part.last = survey.parts[number - 1].last if number else 0
    part.key, part.worth_kw = 0, 0.0
    for place in range(1, size):
        survey.part_of[walk.bus[place]] = number
        survey.buses[part.last] = walk.bus[place]
        part.last += 1
        part.key ^= key_of(walk.edge[place])
        part.worth_kw += worth_kw[walk.bus[place]]
    part.excess_kw, part.losses_kw = verdict(physics, scratch, part.head, part.key)
    survey.found[0] += 1
    return number


@helper
def forget(survey: Survey) -> None:
    for part in survey.parts[: survey.found[0]]:
        for bus in survey.buses[part.first : part.last]:
            survey.part_of[bus] = -1
    survey.found[0] = 0
