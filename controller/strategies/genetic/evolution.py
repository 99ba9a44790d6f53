"""Compiled: judging whole populations, and one island's generations between migrations."""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Mask, Phasors, Reals
from ....grid.protection.reach import shortfalls
from ....grid.protection.relaying import Relaying
from ....grid.solvers.choosing import solve_many
from ....grid.solvers.compiling import helper, kernel
from ....grid.solvers.sweep import SOLVED
from ..edges import Physics, Prices
from .breeding import Genome, Rates, breed, fitness_of

# The ranking of plans as one number: each criterion outweighs those after it.
_UNSAFE = 1e13
_PER_DARK_KW = 1e3
_LOSSES_SCALE_KW = 1e3
_HOPELESS = 1e18


class Judge(NamedTuple):
    """All that a kernel needs to give a string its objective."""

    physics: Physics
    prices: Prices
    start: Mask
    sources: Indices
    source_pu: Reals
    load_kva: Phasors
    most_operations: int
    published: bool


@kernel
def objectives_of(judge: Judge, population: Mask) -> Reals:
    """Lower is better."""
    physics, roots, root_pu = judge.physics, judge.sources, judge.source_pu
    load_kva, no_generation = judge.load_kva.reshape(1, -1), np.zeros_like(judge.load_kva)
    status, v_pu, i_a, losses_kw = solve_many(
        physics.wiring, physics.phases, population, roots, root_pu, load_kva, no_generation
    )
    objectives = np.full(len(population), _HOPELESS)
    for row in range(len(population)):
        if status[row] == SOLVED and judge.published:
            objectives[row] = published_objective(judge.load_kva, v_pu[row], losses_kw[row])
        elif status[row] == SOLVED:
            objectives[row] = _by_rank(judge, population[row], v_pu[row], i_a[row], losses_kw[row])
    _mark_unprotected(judge, physics.relaying, population, i_a, objectives)
    return objectives


@kernel
def _mark_unprotected(
    judge: Judge, relaying: Relaying | None, population: Mask, i_a: Reals, objectives: Reals
) -> None:
    """Only strings that keep the other limits are looked at."""
    if relaying is None:
        return
    rows = np.flatnonzero(objectives < _UNSAFE)
    lacks = shortfalls(relaying, judge.physics.wiring, population[rows], judge.sources, i_a[rows])
    for row, lack in enumerate(lacks):
        if lack > 0:
            objectives[rows[row]] = _UNSAFE * (1 + lack)


@helper
def published_objective(load_kva: Phasors, v_pu: Reals, losses_kw: float) -> float:
    """Losses × (1 + disconnected loads + voltage penalty)."""
    factor = 1.0
    for bus, v in enumerate(v_pu):
        if v == 0:
            factor += load_kva[bus] != 0
        elif v < 0.95:
            factor += max(10.00 - 10.53 * v, 0.0)
        elif v > 1.05:
            factor += max(10.53 * v - 11.06, 0.0)
    return losses_kw * factor


@helper
def _by_rank(judge: Judge, closed: Mask, v_pu: Reals, i_a: Reals, losses_kw: float) -> float:
    physics, prices, wiring = judge.physics, judge.prices, judge.physics.wiring
    breach = dark_kw = cost = operations = 0.0
    for bus, v in enumerate(v_pu):
        if v == 0:
            dark_kw += prices.worth_kw[bus]
            breach += prices.protected[bus]
        else:
            breach += max(physics.v_min_pu[bus] - v, v - physics.v_max_pu[bus], 0.0)
    for edge in range(len(closed)):
        breach += max(i_a[edge] / wiring.base_a[edge] / physics.i_max_pu[edge] - 1, 0.0)
        # Switches between dark buses stay as they are, whatever their genes say.
        if v_pu[wiring.from_bus[edge]] or v_pu[wiring.to_bus[edge]]:
            opened = int(judge.start[edge]) - int(closed[edge])
            cost += closed[edge] * prices.cost[edge] + opened * prices.cost_to_open[edge]
            operations += closed[edge] * prices.operations[edge]
            operations += opened * prices.operations_to_open[edge]
    breach += max(operations - judge.most_operations, 0.0)
    if breach > 0:
        return _UNSAFE * (1 + breach)
    return _PER_DARK_KW * dark_kw + cost + losses_kw / (losses_kw + _LOSSES_SCALE_KW)


@kernel
def ranked(population: Mask, objectives: Reals) -> tuple[Mask, Reals]:
    """Sorted best first. An insertion sort is stable, and quick to compile."""
    order = np.arange(len(objectives))
    for last in range(1, len(order)):
        row = last
        while row and objectives[order[row]] < objectives[order[row - 1]]:
            order[row], order[row - 1] = order[row - 1], order[row]
            row -= 1
    return population[order], objectives[order]


@kernel
def live_through(
    judge: Judge,
    genome: Genome,
    rates: Rates,
    rng: np.random.Generator,
    population: Mask,
    objectives: Reals,
    first: int,
    history: Reals,
) -> tuple[Mask, Reals]:
    """One generation for each entry of `history`, which gets that generation's best objective."""
    for step in range(len(history)):
        population = breed(
            genome, rates, rng, population, fitness_of(objectives, rates, first + step)
        )
        for row, objective in enumerate(objectives_of(judge, population[rates.elite :])):
            objectives[rates.elite + row] = objective
        population, objectives = ranked(population, objectives)
        history[step] = objectives[0]
    return population, objectives
