"""Islands weighed against ties. What a source can carry need not take up a tie's room."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ....grid.arrays import Mask
from ...restoration.islands.judging import Islanding, islanding_of
from ...restoration.plans import Outcome, Plan, Proof
from ...restoration.problem import Problem
from .choosing import TIE_KW, Chooser

TieSearch = Callable[[Problem, bool], Iterable[Plan]]
"""Offers plans for a problem without islands. The flag is set for all but the first search."""

_MOST_COMBINATIONS = 500
_BUSES_OF_ALL_SEARCHES = 2000
_LEAST_SEARCHES = 4


def with_islands(problem: Problem, plan: Plan) -> Plan:
    """Add the best islands to a plan, on the buses that it leaves dark.

    Args:
        problem: What the strategy was given.
        plan: The switching for the grid. `Plan()` has none.

    Returns:
        The plan with its islands and their switching; or the same plan, if no island would help.

    Example:
        >>> from relume.controller import Plan, pose, with_islands
        >>> from relume.sim import load_scenario
        >>> problem = pose(load_scenario("hospital").network, ["22"])
        >>> with_islands(problem, Plan()).islands
        ('BESS',)
    """
    islanding, of_grid = islanding_of(problem), problem.what_if(plan.open, plan.close)
    if not (islanding and of_grid.safe):
        return plan
    best = Chooser(islanding, _of_grid(problem, of_grid.closed)).best()
    return _plan_of(problem, best, plan) if best.islands else plan


def ties_and_islands(problem: Problem, search: TieSearch) -> Iterator[Plan]:
    """The plans of `search`, and then the best with islands, if a source is on a dark bus."""
    if not ((islanding := islanding_of(problem)) and islanding.sources):
        yield from search(problem, False)
        return
    yield from _Weighing(problem, islanding, search).plans()


class _Contender(NamedTuple):
    """A choice of islands, beside which ties might be sought."""

    most_kw: float
    """The weighted load that a plan with it cannot beat."""
    island_kw: float
    frees_a_tie: bool
    """Whether ties alone would supply some of it."""
    buses: Mask

    @property
    def promise(self) -> tuple[float, float]:
        """To set beside the same two figures of an outcome's `merit`."""
        return round(self.most_kw + TIE_KW / 10, 4), -round(self.island_kw, 4)


class _Weighing:
    """Ties are sought again beside each choice of islands that could still win."""

    def __init__(self, problem: Problem, islanding: Islanding, search: TieSearch) -> None:
        self._problem, self._islanding, self._search = problem, islanding, search
        self._reach = problem.tree(problem.start | problem.movable).reached
        self._start = self._best = problem.assess(problem.start)
        self._basis = Plan()
        """The plan for the grid that the best rests on."""
        self._complete = self._proved = True

    def plans(self) -> Iterator[Plan]:
        problem, offers = self._problem, []
        for plan in self._search(alone := problem.beside(None), False):
            offers.append(plan)
            yield replace(plan, proof=None, notes=() if plan.proof else plan.notes)
        ties_alone = self._top_up(alone, offers)
        yield _plan_of(problem, self._best, replace(self._basis, proof=None))
        searches = max(_BUSES_OF_ALL_SEARCHES // problem.circuit.bus_count, _LEAST_SEARCHES)
        searches = _LEAST_SEARCHES if problem.situation.estimate else searches
        for each in self._contenders(ties_alone):
            if each.promise < self._best.merit[1:3]:
                continue
            if (searches := searches - 1) < 0 or problem.time_is_up.is_set():
                self._complete &= each.promise[0] <= self._best.merit[1] or not each.frees_a_tie
                break
            beside = problem.beside(each.buses)
            self._top_up(beside, list(self._search(beside, True)))
        yield self._conclusion(ties_alone, offers)

    def _top_up(self, posed: Problem, offers: list[Plan]) -> Outcome:
        """Add islands to the best of the `offers`, which is returned as the grid has it."""
        tried = [(posed.what_if(each.open, each.close), each) for each in [Plan(), *offers]]
        outcome, plan = max(reversed(tried), key=lambda each: each[0].merit)
        self._proved &= bool(plan.proof and plan.proof.settles(outcome))
        if (of_grid := _of_grid(self._problem, outcome.closed)).safe:
            chooser = Chooser(self._islanding, of_grid)
            if (best := chooser.best()).merit >= self._best.merit:
                self._best, self._basis = best, plan
            self._complete &= chooser.complete
        return of_grid

    def _contenders(self, ties_alone: Outcome) -> list[_Contender]:
        """The likeliest first. Those that free no tie can at most save an operation."""
        problem, start, reach = self._problem, self._start, self._reach
        circuit, dark = problem.circuit, reach & ~start.flow.live
        sources = [at for at in self._islanding.sources if reach[circuit.forming_bus[at]]]
        if not (sources and problem.worth_kw[dark & ~ties_alone.flow.live].any()):
            return []
        apart = [each for each in self._best.islands if not reach[circuit.bus_index[each.bus]]]
        by_ties_kw = ties_alone.weighted_kw - start.weighted_kw
        chooser, found = Chooser(self._islanding, start), dict[frozenset[int], _Contender]()
        combinations = list(islice(chooser.combinations(sources, frozenset()), _MOST_COMBINATIONS))
        for chosen in filter(None, combinations):
            blocks = frozenset().union(*(each.shape.blocks for each in chosen))
            buses = chooser.blocks.buses(blocks)
            most_kw = start.weighted_kw + sum(each.weighted_kw for each in (*apart, *chosen))
            most_kw += min(by_ties_kw, problem.worth_kw[dark & ~buses].sum())
            island_kw = problem.demand_kw[buses].sum() + sum(each.supplied_kw for each in apart)
            if blocks not in found or most_kw > found[blocks].most_kw:
                frees = bool((buses & ties_alone.flow.live).any())
                found[blocks] = _Contender(most_kw, float(island_kw), frees, buses)
        self._complete &= chooser.complete and len(combinations) < _MOST_COMBINATIONS
        return sorted(
            found.values(), key=lambda each: (each.frees_a_tie, each.promise), reverse=True
        )

    def _conclusion(self, ties_alone: Outcome, offers: list[Plan]) -> Plan:
        problem, best = self._problem, self._best
        if not any(each.proof for each in offers):
            notes = self._basis.notes if self._complete and not best.islands else ()
            told = self._complete or problem.situation.estimate
            cut_short = () if told else ("Not every choice of islands was tried.",)
            return _plan_of(problem, best, Plan(notes=(*notes, *cut_short)))
        if self._proved and self._complete:
            proof = offers[-1].proof if best.merit == ties_alone.merit else None
            proof = proof or Proof(best.weighted_kw, 0.0, losses=False)
        else:
            within = self._reach | self._islanding.open_to_islands
            proof = Proof(float(problem.worth_kw[within].sum()), 0.0, losses=False)
        return _plan_of(problem, best, Plan(notes=[proof.describe(best)], proof=proof))


def _of_grid(problem: Problem, closed: Mask) -> Outcome:
    return problem.assess(problem.without_dark_moves(closed))


def _plan_of(problem: Problem, outcome: Outcome, basis: Plan) -> Plan:
    plan = problem.plan(outcome.closed, basis.reasons, basis.notes)
    return replace(plan, islands=[each.source for each in outcome.islands], proof=basis.proof)
