"""The genetic algorithm with a fuzzy topology filter of Pereira (2000), chapters 4 and 5.

Islands are threads, which run in parallel as their generations are compiled and release the GIL.
They meet at fixed generations to migrate, so a seed fixes the result.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
from pydantic import Field

from ....grid.arrays import Mask, Reals
from ....grid.model import Model
from ....grid.topology import label_islands
from ....grid.words import counted
from ...restoration.plans import Plan
from ...restoration.problem import Problem
from ..default.polishing import polished
from ..edges import FORBIDDEN, Edges
from ..heuristic import Heuristic, op_by_branch
from . import breeding, evolution

_MOST_OFFERS = 5
Stop = Literal["target", "time", "generations", "evaluations", "stall"]


@dataclass(frozen=True)
class Evolution:
    """Where a genetic search ended."""

    closed: list[Mask]
    """The distinct topologies of the last generation, by branch, the best first."""
    objectives: list[float]
    """The objective of each of those topologies. Lower is better."""
    generations: int
    """How many generations were bred."""
    evaluations: int
    """How many strings were judged, on all islands together."""
    stopped_by: Stop
    """The rule that ended the search."""


class Genetic(Model):
    """The strategy `ga`: the genetic algorithm of Pereira (2000).

    It breeds strings of switch positions, and a filter makes each string radial. The rates default
    to the published ones, and `hybrid=false` gives the published search. Give its fields as
    keywords, or after its name, as in `ga:islands=2`.
    """

    objective: Literal["rank", "published"] = "rank"
    """`rank` for Relume's ranking, or `published` for losses × (1 + dark loads + a penalty)."""
    hybrid: bool = True
    """Whether `heuristic`'s plan joins the first population, and the best string is polished."""
    filter: Literal["op", "impedance"] = "op"
    """What the filter chooses switches by: the priority index OP, or the impedance."""
    fitness: Literal[1, 2, 3] = 3
    """1: the inverse root of the objective. 2: linear in rank. 3: a power of rank."""
    population: int = Field(default=20, ge=2, le=10_000)
    """The number of strings on each island."""
    crossover: float = Field(default=0.7, ge=0, le=1)
    """The chance that a pair of parents is crossed."""
    cuts: int = Field(default=1, ge=1, le=100)
    """At how many places a crossed pair is cut."""
    mutation: float = Field(default=0.03, ge=0, le=1)
    """The chance that each gene flips. With hundreds of switches, 0.003 does far better."""
    elitism: float = Field(default=0.2, ge=0, lt=1)
    """The share of the best strings that go into the next generation unchanged."""
    angle_step_deg: float = Field(default=3.5, ge=0)
    """For fitness 2: the degrees by which its slope steepens each generation."""
    power_step: float = Field(default=0.75, ge=0)
    """For fitness 3: by how much its exponent grows each generation."""
    islands: int = Field(default=1, ge=1, le=256)
    """How many populations are bred, each in a thread of its own."""
    migrate_every: int = Field(default=50, ge=1, le=10**6)
    """The generations after which each island's best string replaces the next one's worst."""
    target: float | None = None
    """If given, it stops once the objective is this low."""
    generations: int = Field(default=500, ge=0)
    """The most generations to breed."""
    evaluations: int | None = Field(default=None, gt=0)
    """If given, it stops before it has judged more strings than this."""
    stall: int | None = Field(default=200, gt=0)
    """It stops after this many generations without a gain; with None, it does not."""
    time_limit_s: float = Field(default=10.0, gt=0)
    """The real seconds after which it stops."""

    def plans(self, problem: Problem) -> Iterator[Plan]:
        """Offer up to five safe plans for `problem` from the last generation, or else no move."""
        hybrid = self.hybrid and self.objective == "rank"
        hints = list(Heuristic().plans(problem)) if hybrid else []
        founders = [problem.what_if(each.open, each.close).closed for each in hints]
        result = self.evolve(problem, founders=founders)
        note = (
            f"Bred {counted(result.generations, 'generation')}, {result.evaluations:,} strings in "
            f"all; stopped by {result.stopped_by}. Best objective: {result.objectives[0]:,.3f}."
        )
        safe = [closed for closed in result.closed if problem.assess(closed).safe]
        for closed in safe[:_MOST_OFFERS] or [problem.start]:
            yield problem.plan(closed, notes=[note])
        if hybrid and safe:
            # The heuristic's own plan is short, and so may be the one that is worth its switching.
            yield from (replace(hint, notes=[note]) for hint in hints)
            yield problem.plan(polished(problem, problem.assess(safe[0])).closed, notes=[note])

    def evolve(
        self, problem: Problem, edges: Edges | None = None, founders: Sequence[Mask] = ()
    ) -> Evolution:
        """Breed until a stop rule holds.

        Args:
            problem: What to solve.
            edges: The problem's tables for the compiled search, if they have been made already.
            founders: States of the switches, by branch, to join each island's first population.

        Returns:
            The last generation, whose topologies need not be safe.
        """
        edges = edges or Edges(problem)
        world = self._judge(problem, edges), self._genome(problem, edges), self._rates()
        ring = [
            _Island(*world, np.random.default_rng([problem.seed, number]), self.population)
            for number in range(self.islands)
        ]
        for island, closed in product(ring, founders):
            island.admit(edges.near(closed))
        generation, gained_at = 0, 0
        best = min(island.objectives[0] for island in ring)
        with ThreadPoolExecutor(self.islands) as pool:
            while not (stop := self._stop(problem, generation, gained_at, best)):
                span = min(self._ends(gained_at).values()) - generation
                span = min(span, self.migrate_every - generation % self.migrate_every)
                # A kernel cannot be stopped, and three-phase flows may outlast the time limit.
                span = span if problem.circuit.phases is None else min(span, 5)
                futures = [pool.submit(island.live, generation + 1, span) for island in ring]
                for objective in np.min([future.result() for future in futures], axis=0):
                    generation += 1
                    if objective < best:
                        best, gained_at = objective, generation
                if len(ring) > 1 and generation % self.migrate_every == 0:
                    _migrate(ring)
        found = _distinct(problem, edges, ring)
        return Evolution(*found, generation, self._evaluations(generation), stop)

    def _evaluations(self, generations: int) -> int:
        return self.islands * (self.population + generations * (self.population - self._elite))

    @property
    def _elite(self) -> int:
        return min(round(self.elitism * self.population), self.population - 1)

    def _ends(self, gained_at: int) -> dict[Stop, int]:
        """The generation at which each counting rule would stop the search."""
        ends: dict[Stop, int] = {"generations": self.generations}
        if self.stall is not None:
            ends["stall"] = gained_at + self.stall
        if self.evaluations is not None:
            first, each = self._evaluations(0), self._evaluations(1) - self._evaluations(0)
            ends["evaluations"] = (self.evaluations - first) // each
        return ends

    def _stop(self, problem: Problem, generation: int, gained_at: int, best: float) -> Stop | None:
        if self.target is not None and best <= self.target:
            return "target"
        if problem.time_is_up.is_set():
            return "time"
        return next(
            (rule for rule, end in self._ends(gained_at).items() if generation >= end), None
        )

    def _rates(self) -> breeding.Rates:
        # The published filter joins every island, and leaves shedding to the operator.
        leave_dark = 0.0 if self.objective == "published" else 0.5
        return breeding.Rates(
            self.crossover,
            self.cuts,
            self.mutation,
            self._elite,
            self.fitness,
            self.angle_step_deg,
            self.power_step,
            leave_dark,
        )

    def _genome(self, problem: Problem, edges: Edges) -> breeding.Genome:
        circuit, wiring = problem.circuit, edges.wiring
        genes = np.flatnonzero(np.maximum(edges.operations, edges.operations_to_open) < FORBIDDEN)
        group = 1 + label_islands(circuit, problem.start & ~problem.movable)
        group[np.isin(group, group[edges.source_pu > 0])] = 0
        needy = np.bincount(group, problem.protected) > 0
        needy[0] = True
        by_op = self.filter == "op"
        price = op_by_branch(problem, None)[edges.pair] if by_op else abs(wiring.z_pu)
        cheapest_first = genes[np.argsort(price[genes], kind="stable")]
        dearest_first = cheapest_first[::-1].copy() if by_op else cheapest_first
        ends = wiring.from_bus, wiring.to_bus
        return breeding.Genome(*ends, group, needy, dearest_first, cheapest_first)

    def _judge(self, problem: Problem, edges: Edges) -> evolution.Judge:
        published, sources = self.objective == "published", np.flatnonzero(edges.source_pu)
        load_kva = problem.situation.loads.centre_kva if published else problem.load_kva
        return evolution.Judge(
            edges.physics(),
            edges.prices(),
            edges.closed,
            sources,
            edges.source_pu[sources],
            load_kva.copy(),
            edges.most_operations,
            published,
        )


class _Island:
    """One population, with random numbers of its own."""

    def __init__(
        self,
        judge: evolution.Judge,
        genome: breeding.Genome,
        rates: breeding.Rates,
        rng: np.random.Generator,
        size: int,
    ) -> None:
        self._world = judge, genome, rates, rng
        strings = breeding.first_population(genome, rates, rng, judge.start, size)
        self.strings, self.objectives = evolution.ranked(
            strings, evolution.objectives_of(judge, strings)
        )

    def admit(self, string: Mask) -> None:
        """In the place of the worst."""
        judge, genome, *_ = self._world
        breeding.repair(genome, string, True)
        self.strings[-1] = string
        self.objectives[-1] = evolution.objectives_of(judge, self.strings[-1:])[0]
        self.strings, self.objectives = evolution.ranked(self.strings, self.objectives)

    def live(self, first: int, span: int) -> Reals:
        history = np.empty(span)
        self.strings, self.objectives = evolution.live_through(
            *self._world, self.strings, self.objectives, first, history
        )
        return history


def _migrate(ring: list[_Island]) -> None:
    """Each island's best replaces the worst of the next."""
    migrants = [(island.strings[0].copy(), island.objectives[0]) for island in ring]
    for island, (string, objective) in zip(ring[1:] + ring[:1], migrants, strict=True):
        island.strings[-1], island.objectives[-1] = string, objective
        island.strings, island.objectives = evolution.ranked(island.strings, island.objectives)


def _distinct(
    problem: Problem, edges: Edges, ring: list[_Island]
) -> tuple[list[Mask], list[float]]:
    everyone = {
        string.tobytes(): (objective, string)
        for island in ring
        for objective, string in zip(island.objectives, island.strings, strict=True)
    }
    found: dict[bytes, tuple[Mask, float]] = {}
    for objective, string in sorted(everyone.values(), key=lambda each: each[0]):
        closed = problem.without_dark_moves(edges.branches(string))
        found.setdefault(closed.tobytes(), (closed, float(objective)))
    return [closed for closed, _ in found.values()], [value for _, value in found.values()]
