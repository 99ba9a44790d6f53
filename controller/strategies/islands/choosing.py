"""The best islands on what the grid leaves dark, by branch and bound over the sources."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask
from ...restoration.islands.judging import Islanding
from ...restoration.plans import Outcome
from .growing import Blocks, Shape

TIE_KW = 1e-4
_MOST_TRIALS = 3000
_BUSES_A_TRIAL = 200
_LEAST_TRIALS = 60


class Choice(NamedTuple):
    """An island that holds."""

    source: int
    shape: Shape
    weighted_kw: float


class Chooser:
    """For one state of the grid's switches. It solves flows only for what could still win."""

    def __init__(self, islanding: Islanding, of_grid: Outcome) -> None:
        self._islanding, self._of_grid = islanding, of_grid
        free = islanding.open_to_islands & ~of_grid.flow.live
        self.blocks = Blocks(islanding, free)
        found = {index: self.blocks.shapes(index) for index in islanding.sources}
        self._shapes = {index: shapes for index, (shapes, _) in found.items() if shapes}
        self.complete = all(complete for _, complete in found.values())
        """Whether nothing that could be better was left untried."""
        weight = max(1, islanding.circuit.bus_count / _BUSES_A_TRIAL)
        self._trials = max(_MOST_TRIALS / weight, _LEAST_TRIALS) * len(self._shapes)
        self._weights: dict[tuple[int, frozenset[int]], float | None] = {}
        self._best = of_grid

    def best(self) -> Outcome:
        """Sources that cannot meet are settled one group after another."""
        settled: list[Choice] = []
        for group in self._groups():
            self._chosen, self._to_beat_kw = settled, -np.inf
            self._descend(group, settled)
            settled = self._chosen
        return self._best

    def combinations(self, sources: list[int], taken: frozenset[int]) -> Iterator[list[Choice]]:
        """Of islands that hold and do not overlap, the worthier ones early."""
        if not sources:
            yield []
            return
        for shape in self._shapes.get(sources[0], ()):
            if taken.isdisjoint(shape.blocks) and (choice := self._holds(sources[0], shape)):
                for rest in self.combinations(sources[1:], taken | shape.blocks):
                    yield [choice, *rest]
        yield from self.combinations(sources[1:], taken)

    def _groups(self) -> list[list[int]]:
        groups: list[tuple[list[int], set[int]]] = []
        for index, shapes in self._shapes.items():
            members, reach = [index], set().union(*(each.blocks for each in shapes))
            for other in [each for each in groups if not reach.isdisjoint(each[1])]:
                groups.remove(other)
                members, reach = other[0] + members, reach | other[1]
            groups.append((members, reach))
        return [members for members, _ in groups]

    def _descend(self, sources: list[int], chosen: list[Choice]) -> None:
        so_far_kw = sum(each.weighted_kw for each in chosen)
        if not sources:
            self._consider(chosen, so_far_kw)
            return
        taken = frozenset().union(*(each.shape.blocks for each in chosen))
        others_kw = sum(self._shapes[each][0].worth_kw for each in sources[1:])
        for shape in self._shapes[sources[0]]:
            if so_far_kw + shape.worth_kw + others_kw < self._to_beat_kw - TIE_KW:
                break
            if taken.isdisjoint(shape.blocks) and (choice := self._holds(sources[0], shape)):
                self._descend(sources[1:], [*chosen, choice])
        if so_far_kw + others_kw >= self._to_beat_kw - TIE_KW:
            self._descend(sources[1:], chosen)

    def _consider(self, chosen: list[Choice], weighted_kw: float) -> None:
        if weighted_kw < self._to_beat_kw - TIE_KW or not self._may_try():
            return
        closed = self._switched([each.shape for each in chosen])
        names = [self._islanding.circuit.forming[each.source].id for each in chosen]
        outcome = self._islanding.problem.assess(closed, names)
        if outcome.safe:
            self._to_beat_kw = max(self._to_beat_kw, weighted_kw)
            if outcome.merit > self._best.merit:
                self._best, self._chosen = outcome, chosen

    def _holds(self, index: int, shape: Shape) -> Choice | None:
        if (key := (index, shape.switches)) not in self._weights:
            if not (shape.worth_kw > 0 and self._may_try()):
                return None
            island = self._islanding.judge(index, self._switched([shape]))
            self._weights[key] = None if island.objection else island.weighted_kw
        weighted_kw = self._weights[key]
        return None if weighted_kw is None else Choice(index, shape, weighted_kw)

    def _may_try(self) -> bool:
        self._trials -= 1
        allowed = self._trials >= 0 and not self._islanding.problem.time_is_up.is_set()
        self.complete &= allowed
        return allowed

    def _switched(self, shapes: list[Shape]) -> Mask:
        problem, closed = self._islanding.problem, self._of_grid.closed.copy()
        for shape in shapes:
            own = problem.movable & problem.circuit.touching(self.blocks.buses(shape))
            inner = own & ~problem.circuit.leaving(self.blocks.buses(shape))
            # A switch beside one that cannot be opened parts nothing.
            within = (
                self.blocks.of_bus[problem.circuit.from_bus]
                == self.blocks.of_bus[problem.circuit.to_bus]
            )
            closed[own & ~(inner & within)] = False
            closed[list(shape.switches)] = True
        return closed
