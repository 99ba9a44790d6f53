"""The least that could be added to a plan: one loaded block, through one switch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Mask
from ...grid.topology import Tree, label_islands
from .plans import Outcome
from .problem import Problem


class Pickup(NamedTuple):
    """A switch that could still be closed to supply more load, and the outcome."""

    tie: int
    bus: int
    """The nearest one with load."""
    outcome: Outcome


def dark_areas(problem: Problem, outcome: Outcome) -> Iterator[Mask]:
    """Those with load, to which some usable switch leads."""
    problem = problem.beside_islands_of(outcome)
    circuit, live, usable = problem.circuit, outcome.flow.live, outcome.closed | problem.movable
    wanting = ~live & (problem.worth_kw > 0) & problem.tree(usable).reached
    areas = label_islands(circuit, usable & ~circuit.touching(live))
    return (areas == number for number in np.unique(areas[wanting]))


def least_pickups(problem: Problem, outcome: Outcome, area: Mask) -> Iterator[Pickup]:
    """One for each switch into `area`, safe or not."""
    problem, circuit = problem.beside_islands_of(outcome), problem.circuit
    inner = (outcome.closed | problem.movable) & circuit.touching(area) & ~circuit.leaving(area)
    for tie in np.flatnonzero(problem.movable & circuit.leaving(area)).tolist():
        tree = Tree(circuit, inner, [end for end in circuit.ends(tie) if area[end]])
        nearest = next(bus for bus in tree.buses.tolist() if problem.worth_kw[bus] > 0)
        closed = outcome.closed & ~(inner & problem.movable)
        closed[[tie, *tree.path(nearest)]] = True
        yield Pickup(tie, nearest, problem.assess(problem.without_dark_moves(closed)))
