"""The best islands on what the grid leaves dark, by branch and bound over the sources."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask
from ...restoration.islands.judging import Islanding
from ...restoration.plans import Outcome
from .growing import Blocks, Growth, Shape

TIE_KW = 1e-4
# Estimated loads, and large networks, warrant a smaller share of this.
_WIDTH, _STATES, _FAILURES = 200, 1000, 100
_LEAST_SHARE, _SMALL_UP_TO_BUSES = 0.1, 50
_LIGHTER_BY = 0.97


class Choice(NamedTuple):
    """An island that holds."""

    source: int
    shape: Shape
    weighted_kw: float


class Chooser:
    """For one state of the grid's switches. It solves flows only for what could still win."""

    def __init__(self, islanding: Islanding, of_grid: Outcome) -> None:
        self._islanding, self._problem, self._of_grid = islanding, islanding.problem, of_grid
        self._share = min(_SMALL_UP_TO_BUSES / islanding.circuit.bus_count, 1.0)
        self._share = max(self._share * (not self._problem.situation.estimate), _LEAST_SHARE)
        self.blocks = Blocks(islanding, islanding.open_to_islands & ~of_grid.flow.live)
        self.complete = True
        """Whether nothing that could be better was left untried."""
        self._shapes: dict[int, list[Shape]] = {}
        self._growths: dict[int, Growth] = {}
        for index in islanding.sources:
            growth = Growth(islanding, self.blocks, index)
            shapes, complete = growth.shapes(round(_WIDTH * self._share))
            self.complete &= complete
            if shapes:
                self._shapes[index], self._growths[index] = shapes, growth
        self._weights: dict[tuple[int, frozenset[int]], float | None] = {}
        self._failures, self._too_heavy_kw = Counter[int](), dict.fromkeys(self._shapes, np.inf)
        self._best, self._chosen = of_grid, list[Choice]()
        self._to_beat_kw, self._states_left = -np.inf, 0.0

    def best(self) -> Outcome:
        """Sources that cannot meet are settled one group after another.

        A first pass keeps each off the others' buses, as a search that is cut short would seldom
        come to that.
        """
        for group in self._groups():
            settled, self._to_beat_kw = self._chosen, -np.inf
            for apart in (True, False)[len(group) == 1 :]:
                self._states_left = _STATES * self._share * len(group)
                self._descend(group, settled, apart)
        while not (self.complete or self._problem.time_is_up.is_set()) and self._widen():
            pass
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

    def _widen(self) -> bool:
        """Add one load that a narrow search has missed. False if there is none."""
        chosen = self._chosen
        self._too_heavy_kw = dict.fromkeys(self._shapes, np.inf)
        for row, old in enumerate(chosen):
            others = [*chosen[:row], *chosen[row + 1 :]]
            taken = frozenset().union(*(each.shape.blocks for each in others))
            for shape in self._growths[old.source].a_load_wider(old.shape):
                self._failures.clear()
                if taken.isdisjoint(shape.blocks) and (new := self._holds(old.source, shape)):
                    self._consider([*others, new], sum(each.weighted_kw for each in (*others, new)))
                    if self._chosen is not chosen:
                        return True
        return False

    def _groups(self) -> list[list[int]]:
        groups: list[tuple[list[int], set[int]]] = []
        for index, shapes in self._shapes.items():
            members, reach = [index], set().union(*(each.blocks for each in shapes))
            for other in [each for each in groups if not reach.isdisjoint(each[1])]:
                groups.remove(other)
                members, reach = other[0] + members, reach | other[1]
            groups.append((members, reach))
        return [members for members, _ in groups]

    def _descend(self, sources: list[int], chosen: list[Choice], apart: bool) -> None:
        so_far_kw = sum(each.weighted_kw for each in chosen)
        self._states_left -= 1
        if not sources:
            self._consider(chosen, so_far_kw)
            return
        first, *others = sources
        taken = frozenset().union(*(each.shape.blocks for each in chosen))
        taken |= {self._growths[each].own for each in others if apart} - {self._growths[first].own}
        at_most_kw = so_far_kw + sum(self._shapes[each][0].worth_kw for each in others)
        for shape in self._shapes[first]:
            if at_most_kw + shape.worth_kw < self._to_beat_kw - TIE_KW or self._is_spent():
                break
            if taken.isdisjoint(shape.blocks) and (choice := self._holds(first, shape)):
                self._descend(others, [*chosen, choice], apart)
        if at_most_kw >= self._to_beat_kw - TIE_KW and not self._is_spent():
            self._descend(others, chosen, apart)

    def _is_spent(self) -> bool:
        spent = self._states_left < 0 or self._problem.time_is_up.is_set()
        self.complete &= not spent
        return spent

    def _consider(self, chosen: list[Choice], weighted_kw: float) -> None:
        if weighted_kw < self._to_beat_kw - TIE_KW:
            return
        names = [self._problem.circuit.forming[each.source].id for each in chosen]
        outcome = self._problem.assess(self._switched([each.shape for each in chosen]), names)
        if outcome.safe:
            self._to_beat_kw = max(self._to_beat_kw, weighted_kw)
            if outcome.merit > self._best.merit:
                self._best, self._chosen = outcome, chosen

    def _holds(self, index: int, shape: Shape) -> Choice | None:
        """After many failures, only ever lighter shapes are tried."""
        if (key := (index, shape.switches)) not in self._weights:
            if shape.peak_kw >= self._too_heavy_kw[index]:
                self.complete = False
                return None
            island = self._islanding.judge(index, self._switched([shape]))
            self._weights[key] = None if island.objection else island.weighted_kw
            self._failures[index] += bool(island.objection)
            if island.objection and self._failures[index] > _FAILURES * self._share:
                self._too_heavy_kw[index] = _LIGHTER_BY * shape.peak_kw
        weighted_kw = self._weights[key]
        return None if weighted_kw is None else Choice(index, shape, weighted_kw)

    def _switched(self, shapes: list[Shape]) -> Mask:
        circuit, of_bus, closed = (
            self._problem.circuit,
            self.blocks.of_bus,
            self._of_grid.closed.copy(),
        )
        # A switch beside one that cannot be opened parts nothing.
        parting = self._problem.movable & (of_bus[circuit.from_bus] != of_bus[circuit.to_bus])
        for shape in shapes:
            closed[parting & circuit.touching(self.blocks.buses(shape.blocks))] = False
            closed[list(shape.switches)] = True
        return closed
