"""The islands that one source might hold, grown block by block. Sums rule out; no flow is solved.

A block is a set of buses that no switch can part.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask
from ....grid.topology import label_islands
from ...restoration.islands.judging import Islanding

_WIDTH = 200
_SHORTCUTS = 3
# Loads that follow the voltage may take less than their sum, and only a flow can tell.
_LENIENCY = 1.1


class Shape(NamedTuple):
    """Blocks, and the switches that join them to the source's."""

    blocks: frozenset[int]
    switches: frozenset[int]
    worth_kw: float
    peak_kw: float
    mean_kw: float


class Blocks:
    """Those that lie wholly among the `free` buses, and the switches between them."""

    def __init__(self, islanding: Islanding, free: Mask) -> None:
        self.islanding, problem, circuit = islanding, islanding.problem, islanding.circuit
        self.of_bus = of_bus = label_islands(circuit, problem.start & ~problem.movable)
        self._usable = np.bincount(of_bus, ~free) == 0
        self.worth_kw, self.peak_kw, self.step_kw = (
            np.bincount(of_bus, each).tolist()
            for each in (
                problem.worth_kw,
                islanding.outlook.peak_kva.real,
                islanding.outlook.step_kw,
            )
        )
        self.priority = np.zeros(len(self._usable))
        np.maximum.at(self.priority, of_bus, circuit.priority * (problem.worth_kw > 0))
        self.links: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for switch in np.flatnonzero(problem.movable & circuit.touching(free)).tolist():
            one, other = of_bus[list(circuit.ends(switch))].tolist()
            if one != other and self._usable[one] and self._usable[other]:
                self.links[one].append((switch, other))
                self.links[other].append((switch, one))

    def buses(self, shape: Shape) -> Mask:
        return np.isin(self.of_bus, list(shape.blocks))

    def shapes(self, index: int) -> tuple[list[Shape], bool]:
        """For one source, the worthiest first; and whether none that could hold was left out."""
        islanding = self.islanding
        own = self.of_bus.item(islanding.circuit.forming_bus[index])
        if not self._usable[own]:
            return [], True
        growth = _Growth(self, index)
        nothing = Shape(frozenset(), frozenset(), 0.0, 0.0, 0.0)
        level = [each for each in [growth.extended(nothing, [(-1, own)])] if each]
        found, complete = {each.switches: each for each in level}, True
        while level:
            wider = {new.switches: new for old in level for new in growth.next_to(old)}
            level = [each for each in wider.values() if each.switches not in found]
            level.sort(key=lambda each: (-each.worth_kw, each.peak_kw))
            level, complete = level[:_WIDTH], complete and len(level) <= _WIDTH
            found |= {each.switches: each for each in level}
        return sorted(found.values(), key=lambda each: -each.worth_kw), complete


class _Growth:
    """The moves of one source's search."""

    def __init__(self, blocks: Blocks, index: int) -> None:
        self._blocks, islanding = blocks, blocks.islanding
        source, store = islanding.circuit.forming[index], islanding.outlook.stores[index]
        self._mean_kw = np.bincount(blocks.of_bus, store.mean_kw).tolist()
        self._most_kw = _LENIENCY * source.kw
        left_kwh = source.deliverable_kwh(store.stored_kwh)
        self._most_mean_kw = _LENIENCY * left_kwh / store.needed_h if store.needed_h else np.inf
        held = set(blocks.of_bus[islanding.held[index]].tolist()) if store.running else set()
        self._too_large = {
            block for block, kw in enumerate(blocks.step_kw) if kw > source.step_kw + 1e-6
        } - held
        self._way_back = self._ways(blocks.of_bus.item(islanding.circuit.forming_bus[index]))
        self._foremost = sorted(self._way_back, key=lambda each: -blocks.priority[each])[
            :_SHORTCUTS
        ]

    def next_to(self, shape: Shape) -> Iterator[Shape]:
        """With one more block; and, lest a narrow search miss them, out to the foremost loads."""
        ways = [
            [link]
            for block in sorted(shape.blocks)
            for link in self._blocks.links[block]
            if link[1] not in shape.blocks
        ]
        for block in self._foremost:
            ways.append(way := [])
            while block not in shape.blocks:
                way.append((self._way_back[block][0], block))
                block = self._way_back[block][1]
        return filter(None, (self.extended(shape, way) for way in ways if way))

    def extended(self, shape: Shape, way: list[tuple[int, int]]) -> Shape | None:
        """None if it is too much. What cannot last must lead straight to a higher priority."""
        blocks, new = self._blocks, [block for _, block in way]
        wider = Shape(
            shape.blocks.union(new),
            shape.switches.union(switch for switch, _ in way if switch >= 0),
            shape.worth_kw + sum(blocks.worth_kw[each] for each in new),
            shape.peak_kw + sum(blocks.peak_kw[each] for each in new),
            shape.mean_kw + sum(self._mean_kw[each] for each in new),
        )
        if wider.peak_kw > self._most_kw or not self._too_large.isdisjoint(new):
            return None
        return wider if wider.mean_kw <= self._most_mean_kw or self._is_a_path(wider) else None

    def _is_a_path(self, shape: Shape) -> bool:
        links, own = self._blocks.links, next(iter(self._way_back))
        return all(
            sum(switch in shape.switches for switch, _ in links[block]) <= 2 - (block == own)
            for block in shape.blocks
        )

    def _ways(self, own: int) -> dict[int, tuple[int, int]]:
        """By block that could be picked up: the switch and the block towards the source's."""
        way_back, waiting = {own: (-1, own)}, [own]
        for block in waiting:
            for switch, other in self._blocks.links[block]:
                if other not in way_back and other not in self._too_large:
                    way_back[other] = switch, block
                    waiting.append(other)
        return way_back
