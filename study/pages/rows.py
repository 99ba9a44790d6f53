"""A schematic in rows, which gives its room to the switches.

Sources, forks of the trunk and the ends of switches are landmarks, one unit apart. The poles
between two landmarks share that unit, and their laterals stand on it like the teeth of a comb.
"""

from collections import defaultdict
from math import inf

import numpy as np

from ...grid.arrays import Reals
from .outline import Outline

_COMB_HEIGHT = 0.6
_LONGEST_SPAN = 0.15
# Of the unit that a switch takes, so much is left to the laterals at its end.
_BESIDE_A_SWITCH = 0.3


def in_rows(outline: Outline) -> Reals:
    """By bus: its x and y."""
    runs, next_landmarks = _runs(outline)
    xy = np.zeros((outline.circuit.bus_count, 2))
    combs = _Combs(outline, xy)
    for landmark, (x, row) in _place_landmarks(outline, next_landmarks).items():
        combs.place(runs[landmark], x, -row)
    return xy


def _runs(outline: Outline) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """By landmark: itself and the poles back to the one before; and the landmarks that follow."""
    trunk, above = outline.trunk, outline.above.tolist()
    ways_on = np.bincount(outline.above[trunk & (outline.above >= 0)], minlength=len(above))
    is_landmark = trunk & (~outline.poles | (ways_on != 1))
    runs, following = {}, defaultdict(list)
    for landmark in filter(is_landmark.__getitem__, outline.downwards):
        run = runs[landmark] = [landmark]
        while (bus := above[run[-1]]) >= 0 and not is_landmark[bus]:
            run.append(bus)
        following[bus].append(landmark)
    return runs, following


def _place_landmarks(
    outline: Outline, following: dict[int, list[int]]
) -> dict[int, tuple[int, int]]:
    """Each feeder runs to the right, and its forks drop to the first row that has room."""
    turn = _turns(outline)
    length: dict[int, int] = {}
    for bus in reversed(outline.downwards):
        length[bus] = 1 + max((length[each] for each in following.get(bus, ())), default=0)

    places = {}
    taken_from: dict[int, float] = defaultdict(lambda: inf)
    waiting = [(root, 0, -1, True) for root in sorted(following[-1], key=turn.__getitem__)[::-1]]
    while waiting:
        bus, x, row, stands_apart = waiting.pop()
        first_row = row = row + 1
        if stands_apart:
            row = max(taken_from, default=-1) + 1
        while taken_from[row] <= x + length[bus]:
            row += 1
        for passed in range(first_row, row + 1):
            taken_from[passed] = min(taken_from[passed], x - 1)
        while True:
            places[bus], x = (x, row), x + 1
            if bus not in following:
                break
            in_substation = bool(outline.feeder[bus] < 0)
            bus, *forks = sorted(following[bus], key=lambda each: (turn[each], -length[each]))
            waiting += [(fork, x, row, in_substation) for fork in reversed(forks)]
    return places


def _turns(outline: Outline) -> list[float]:
    """By bus: when its feeder, or the first that it supplies, is drawn. Tied ones come together."""
    neighbours, order = outline.neighbours, {}

    def loneliest_last(feeders: list[int]) -> list[int]:
        return sorted(feeders, key=lambda each: (len(neighbours[each]), each), reverse=True)

    waiting = loneliest_last(list(neighbours))
    while waiting:
        if (feeder := waiting.pop()) not in order:
            order[feeder] = len(order)
            waiting += loneliest_last(neighbours[feeder])
    turn = [order.get(feeder, inf) for feeder in outline.feeder.tolist()]
    for bus in reversed(outline.downwards):
        if outline.feeder[bus] < 0:
            turn[bus] = min((turn[each] for each in outline.below[bus]), default=inf)
    return turn


class _Combs:
    """Places runs of poles, with a column for each end of a lateral so that none cross."""

    def __init__(self, outline: Outline, xy: Reals) -> None:
        self._xy = xy
        self._height, self._columns = [0] * len(xy), [1] * len(xy)
        self._laterals = [
            [bus for bus in buses if not outline.trunk[bus]] for buses in outline.below
        ]
        for bus in reversed(outline.downwards):
            if laterals := self._laterals[bus]:
                laterals.sort(key=self._height.__getitem__, reverse=True)
                self._height[bus] = 1 + self._height[laterals[0]]
                self._columns[bus] = sum(self._columns[each] for each in laterals)

    def place(self, run: list[int], x: float, y: float) -> None:
        """The run's first bus goes to `x` and `y`, and the others to the left of it."""
        width = 1 if len(run) > 1 else _BESIDE_A_SWITCH
        column = width / sum(self._columns[bus] for bus in run)
        span = min(_LONGEST_SPAN, _COMB_HEIGHT / max(1, *(self._height[bus] for bus in run)))
        waiting = [(run, x, y)]
        while waiting:
            buses, x, y = waiting.pop()
            for bus in buses:
                self._xy[bus] = x, y
                waiting.append((self._laterals[bus], x, y + span))
                x -= column * self._columns[bus]
