"""Compiled: the genetic operators of Pereira (2000), chapter 4. A string has one gene an edge."""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Mask, Reals
from ....grid.solvers.compiling import helper, kernel

INVERSE_ROOT, LINEAR_RANK, POWER_RANK = 1, 2, 3
_POWER_RANGE = (0.1, 3.0)
_STEEPEST_DEG = 85.0


class Genome(NamedTuple):
    """What the filter needs to know of the graph to make a string radial."""

    from_bus: Indices
    to_bus: Indices
    group: Indices  # by bus: joined by fixed edges, or by being sources, which are group 0
    needy: Mask  # by group: holds a source or a protected load
    dearest_first: Indices  # the genes that can flip, by how reluctantly they are opened
    cheapest_first: Indices  # the same, by how readily they are closed


class Rates(NamedTuple):
    """The settings of the genetic operators, in a form that kernels take."""

    crossover: float
    cuts: int
    mutation: float
    elite: int
    fitness: int
    angle_step_deg: float
    power_step: float
    leave_dark: float  # the chance that a string's unprotected islands are not joined


@helper
def _root(parents: Indices, group: int) -> int:
    while parents[group] != group:
        parents[group] = parents[parents[group]]
        group = parents[group]
    return group


@kernel
def repair(genome: Genome, string: Mask, leave_dark: bool) -> None:
    """The topology filter: open each loop, and join each island, at its cheapest switch."""
    parents, needy = np.arange(len(genome.needy)), genome.needy.copy()
    for joining, genes in ((False, genome.dearest_first), (True, genome.cheapest_first)):
        for gene in genes:
            if string[gene] == joining:
                continue
            one = _root(parents, int(genome.group[genome.from_bus[gene]]))
            other = _root(parents, int(genome.group[genome.to_bus[gene]]))
            optional = joining and leave_dark and not (needy[one] and needy[other])
            string[gene] = one != other and not optional
            if string[gene]:
                parents[other] = one
                needy[one] |= needy[other]


@kernel
def first_population(
    genome: Genome, rates: Rates, rng: np.random.Generator, start: Mask, size: int
) -> Mask:
    """The present topology, and copies with 10 % to 50 % of their genes flipped."""
    population = np.empty((size, len(start)), np.bool_)
    for row in range(size):
        for gene in range(len(start)):
            population[row, gene] = start[gene]
        if row:
            _mutate(genome, rates, rng, population[row], 0.1 + 0.4 * rng.random())
        else:
            repair(genome, population[row], rates.leave_dark > 0)
    return population


@kernel
def fitness_of(objectives: Reals, rates: Rates, generation: int) -> Reals:
    """For objectives sorted best first."""
    fitness = np.empty(len(objectives))
    angle = np.radians(min(rates.angle_step_deg * generation, _STEEPEST_DEG))
    power = min(max(rates.power_step * generation, _POWER_RANGE[0]), _POWER_RANGE[1])
    for rank, objective in enumerate(objectives):
        worse = len(objectives) - 1 - rank
        if rates.fitness == INVERSE_ROOT:
            fitness[rank] = 1 / np.sqrt(max(objective - np.floor(objectives[0]), 1e-9))
        else:
            fitness[rank] = 1 + (
                worse * np.tan(angle) if rates.fitness == LINEAR_RANK else worse**power
            )
    return fitness


@kernel
def select(fitness: Reals) -> Indices:
    """Each string gets round(fitness / mean) copies, and the best fills what is left."""
    chosen, filled, mean = np.zeros(len(fitness), np.intp), 0, fitness.mean()
    for rank in range(len(fitness)):
        copies = min(int(fitness[rank] / mean + 0.5), len(fitness) - filled)
        chosen[filled : filled + copies] = rank
        filled += copies
    return chosen


@kernel
def breed(
    genome: Genome, rates: Rates, rng: np.random.Generator, ranked: Mask, fitness: Reals
) -> Mask:
    """The next generation, from strings sorted best first. The elite leads it, unchanged."""
    size, genes = ranked.shape
    parents = select(fitness)
    for last in range(size - 1, 0, -1):
        other = int(rng.random() * (last + 1))
        parents[last], parents[other] = parents[other], parents[last]
    for rank in range(rates.elite):
        parents[rank] = rank
    children = ranked[parents]
    for row in range(rates.elite, size - 1, 2):
        if rng.random() < rates.crossover:
            one, other = children[row], children[row + 1]
            for _ in range(rates.cuts):
                for gene in range(int(rng.random() * genes), genes):
                    one[gene], other[gene] = other[gene], one[gene]
            for child in (one, other):
                repair(genome, child, rng.random() < rates.leave_dark)
    for row in range(rates.elite, size):
        _mutate(genome, rates, rng, children[row], rates.mutation)
    return children


@kernel
def _mutate(
    genome: Genome, rates: Rates, rng: np.random.Generator, string: Mask, chance: float
) -> None:
    for gene in genome.cheapest_first:
        string[gene] ^= rng.random() < chance
    repair(genome, string, rng.random() < rates.leave_dark)
