"""The islands that one source might hold, grown block by block. Sums rule out; no flow is solved.

A block is a set of buses that no switch can part.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask, Reals
from ....grid.topology import label_islands
from ...restoration.islands.judging import Islanding

_SHORTCUTS = 3
# Loads that follow the voltage may take less than their sum, and only a flow can tell.
_LENIENCY_ON_THREE_PHASES = 1.1

Link = tuple[int, int]
"""A switch, and the block beyond it."""


class Shape(NamedTuple):
    """Blocks, and the switches that join them to the source's."""

    blocks: frozenset[int]
    switches: frozenset[int]
    worth_kw: float
    peak_kw: float
    needed_kwh: float


class Blocks:
    """Those that lie wholly among the `free` buses, and the switches between them."""

    def __init__(self, islanding: Islanding, free: Mask) -> None:
        problem, circuit = islanding.problem, islanding.circuit
        self.of_bus = of_bus = label_islands(circuit, problem.start & ~problem.movable)
        self.usable = np.bincount(of_bus, ~free) == 0
        self.priority = np.zeros(len(self.usable))
        np.maximum.at(self.priority, of_bus, circuit.priority * (problem.worth_kw > 0))
        self.links: dict[int, list[Link]] = defaultdict(list)
        for switch in np.flatnonzero(problem.movable & circuit.touching(free)).tolist():
            one, other = of_bus[list(circuit.ends(switch))].tolist()
            if one != other and self.usable[one] and self.usable[other]:
                self.links[one].append((switch, other))
                self.links[other].append((switch, one))

    def sums(self, by_bus: Reals) -> list[float]:
        return np.bincount(self.of_bus, by_bus).tolist()

    def buses(self, blocks: Iterable[int]) -> Mask:
        chosen = np.zeros(len(self.usable), bool)
        chosen[list(blocks)] = True
        return chosen[self.of_bus]


class Growth:
    """A beam search for one source, over the number of blocks."""

    def __init__(self, islanding: Islanding, blocks: Blocks, index: int) -> None:
        circuit, outlook = islanding.circuit, islanding.outlook
        source, store = circuit.forming[index], outlook.stores[index]
        self._blocks, self._slack = blocks, outlook.slack
        self.own = blocks.of_bus.item(circuit.forming_bus[index])
        self._worth_kw = blocks.sums(islanding.problem.worth_kw)
        self._peak_kw = blocks.sums(outlook.peak_kva.real)
        self._needed_kwh = blocks.sums(store.mean_kw * store.needed_h)
        leniency = 1 + 1e-9 if circuit.phases is None else _LENIENCY_ON_THREE_PHASES
        self._most_kw = leniency * source.kw
        self._most_kwh = leniency * source.deliverable_kwh(store.stored_kwh)
        self._held = set(blocks.of_bus[islanding.held[index]].tolist()) if store.running else set()
        steps_kw = enumerate(blocks.sums(outlook.step_kw))
        self._too_large = {at for at, kw in steps_kw if kw > source.step_kw + 1e-6} - self._held
        self._way_back = self._ways()
        foremost_first = sorted(self._way_back, key=lambda each: -blocks.priority[each])
        self._foremost = foremost_first[:_SHORTCUTS]

    def shapes(self, width: int) -> tuple[list[Shape], bool]:
        """The worthiest first; and whether none that could hold was left out."""
        nothing = Shape(frozenset(), frozenset(), 0.0, 0.0, 0.0)
        first = self._blocks.usable[self.own] and self._extended(nothing, [(-1, self.own)])
        level, complete = [first] if first else [], True
        found = {each.switches: each for each in level}
        while level:
            wider = {new.switches: new for old in level for new in self._next_to(old)}
            level = [each for each in wider.values() if each.switches not in found]
            level.sort(key=lambda each: (not self._may_last(each), -each.worth_kw, each.peak_kw))
            kept = [each for each in level[width:] if self._leads_to_its_foremost(each)]
            level, complete = level[:width] + kept[:_SHORTCUTS], complete and len(level) <= width
            found |= {each.switches: each for each in level}
        shapes = (each for each in found.values() if each.worth_kw > 0)
        useful = (
            each for each in shapes if self._may_last(each) or self._leads_to_its_foremost(each)
        )
        return sorted(useful, key=lambda each: -each.worth_kw), complete

    def a_load_wider(self, shape: Shape) -> Iterator[Shape]:
        """With one more block that has load, and those without any on the way to it."""
        waiting, seen = [shape], set(shape.blocks)
        for narrower in waiting:
            for link in (
                link for block in sorted(narrower.blocks) for link in self._blocks.links[block]
            ):
                if link[1] not in seen and (wider := self._extended(narrower, [link])):
                    seen.add(link[1])
                    if wider.worth_kw > shape.worth_kw:
                        yield wider
                    else:
                        waiting.append(wider)

    def _next_to(self, shape: Shape) -> Iterator[Shape]:
        """With one more block; and, lest a narrow search miss them, out to the foremost loads."""
        links = (link for block in sorted(shape.blocks) for link in self._blocks.links[block])
        ways = [[link] for link in links if link[1] not in shape.blocks]
        for end in self._foremost:
            way, block = list[Link](), end
            while block not in shape.blocks:
                switch, nearer = self._way_back[block]
                way, block = [*way, (switch, block)], nearer
            ways.append(way)
        return filter(None, (self._extended(shape, way) for way in ways if way))

    def _extended(self, shape: Shape, way: list[Link]) -> Shape | None:
        """None if it is too much. What cannot last must lead straight to a higher priority."""
        new = [block for _, block in way]
        peak_kw = shape.peak_kw + sum(self._peak_kw[each] for each in new)
        if peak_kw > self._most_kw or not self._too_large.isdisjoint(new):
            return None
        wider = Shape(
            shape.blocks.union(new),
            shape.switches.union(switch for switch, _ in way if switch >= 0),
            shape.worth_kw + sum(self._worth_kw[each] for each in new),
            peak_kw,
            shape.needed_kwh + sum(self._needed_kwh[each] for each in new),
        )
        return wider if self._may_last(wider) or self._far_end(wider) is not None else None

    def _may_last(self, shape: Shape) -> bool:
        share = 1 - self._slack if shape.blocks <= self._held else 1 + self._slack
        return share * shape.needed_kwh <= self._most_kwh

    def _far_end(self, shape: Shape) -> int | None:
        """Its last block, if they all lie in a row from the source's."""
        block, came_by = self.own, -1
        while True:
            links = self._blocks.links[block]
            onward = [each for each in links if each[0] in shape.switches and each[0] != came_by]
            if len(onward) != 1:
                return None if onward else block
            came_by, block = onward[0]

    def _leads_to_its_foremost(self, shape: Shape) -> bool:
        priority, end = self._blocks.priority, self._far_end(shape)
        return end is not None and all(priority[at] < priority[end] for at in shape.blocks - {end})

    def _ways(self) -> dict[int, Link]:
        """By block that could be picked up: the switch and the block towards the source's."""
        way_back, waiting = {self.own: (-1, self.own)}, [self.own]
        for block in waiting:
            for switch, other in self._blocks.links[block]:
                if other not in way_back and other not in self._too_large:
                    way_back[other] = switch, block
                    waiting.append(other)
        return way_back
