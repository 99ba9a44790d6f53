"""Belin's hybrid model in its linear form: a cheapest flow in kVA.

Built lines are free up to their rating. A route costs its price times the share of its rating that
is used, and obeys no voltage law. Load may be shed, at a price that dwarfs the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..controller.programme import Programme, Sum
from ..grid.arrays import Reals
from .brief import Brief
from .system import Line

NOTHING_KVA = 1e-4


class Relaxed(NamedTuple):
    """The cheapest flow, and the demand that it could not serve."""

    flow_kva: Reals
    """By route, from `from` to `to`."""
    shed_kva: Reals
    """By bus."""


def relax(brief: Brief, built: Sequence[Line], routes: Sequence[Line], stage: int) -> Relaxed:
    circuit, programme, lines = brief.circuit, Programme(), [*built, *routes]
    demand_kva, rows = abs(brief.system.demand_kva[stage]), [line.route for line in lines]
    ratings_kva = np.array([finite_rating_kva(brief, line) for line in lines])
    prices = np.array([0.0] * len(built) + [line.cost for line in routes]) / ratings_kva
    forth, back = (programme.variables(len(lines), 0, ratings_kva) for _ in range(2))
    shed = programme.variables(circuit.bus_count, 0, demand_kva)
    most_kva = np.where(circuit.is_source, brief.system.capacity_kva[stage], 0)
    given = programme.variables(circuit.bus_count, 0, most_kva)
    start, end = circuit.from_bus[rows], circuit.to_bus[rows]
    moving = [(1, forth, end), (-1, forth, start), (1, back, start), (-1, back, end)]
    programme.require(circuit.bus_count, [*moving, (1, shed), (1, given)], demand_kva, demand_kva)
    shedding = 10 * prices.sum() + 1, Sum(1, shed)
    cost = Sum.of([(1, Sum(prices, forth)), (1, Sum(prices, back)), shedding])
    (solution,) = programme.minimise(cost, np.inf, relaxed=True).solutions
    flow_kva = np.zeros(circuit.branch_count)
    flow_kva[rows] = solution[forth] - solution[back]
    return Relaxed(flow_kva, solution[shed])


def finite_rating_kva(brief: Brief, line: Line) -> float:
    """A line with no limit is given one that cannot bind."""
    rating_kva = brief.rating_kva(line)
    return rating_kva if rating_kva < np.inf else 2 * abs(brief.system.demand_kva).sum() + 1


def largest(brief: Brief) -> dict[int, Line]:
    """By route: its line with the highest rating, and of those the least resistance."""
    weakest_first = sorted(
        brief.system.choices, key=lambda line: (brief.rating_kva(line), -line.branch.r_ohm)
    )
    return dict(sorted({line.route: line for line in weakest_first}.items()))
