"""How long a patrol takes, and its legs if it is too long for one crew."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from math import ceil

import numpy as np

from ...grid.arrays import Indices
from ...grid.faults import Site
from ...grid.geography import geography_of
from ...grid.network import Network
from ...grid.topology import Tree, forest
from ...scada.durations import HOUR_S
from ..scenario.crews import CrewSettings
from .damage import bus_at

_LEG_S = HOUR_S / 2


class Routes:
    """Where patrols go by length, a bus stands for the line that normally feeds it."""

    def __init__(self, network: Network, settings: CrewSettings) -> None:
        self._network, self._circuit, self._settings = network, network.circuit, settings

    def walk_s(self, sites: Iterable[Site]) -> float:
        if not self._settings.patrol_kmh:
            return self._settings.patrol_s * len(list(sites))
        lines = {self._tree.feeding_branch[at.row] if at.kind == "bus" else at.row for at in sites}
        length_km = geography_of(self._network).length_km[sorted(lines - {-1})].sum()
        return float(round(length_km / self._settings.patrol_kmh * HOUR_S))

    def legs(self, sites: Iterable[Site], route: Sequence[Site]) -> list[list[Site]]:
        """Of about half an hour each: along the `route`, or without one along the lines."""
        places = {site: row for row, site in enumerate(route)}

        def turn(site: Site) -> tuple[int, int, Site]:
            return places.get(site, 0), self._turn[bus_at(self._circuit, site)], site

        ordered = sorted(sites, key=turn)
        walked_s = list(accumulate(self.walk_s([site]) for site in ordered))
        total_s = max(walked_s, default=0) or 1
        count = max(round(total_s / _LEG_S), 1)
        legs: dict[int, list[Site]] = defaultdict(list)
        for site, so_far_s in zip(ordered, walked_s, strict=True):
            legs[max(ceil(count * so_far_s / total_s), 1)].append(site)
        return list(legs.values())

    @cached_property
    def _tree(self) -> Tree:
        return forest(self._circuit, self._circuit.normally_closed)

    @cached_property
    def _turn(self) -> Indices:
        """By bus: its number in a walk that goes to the end of each lateral before the next."""
        buses, above, _ = self._tree.branching
        sizes = self._tree.sum_below(np.ones(self._circuit.bus_count))[buses].astype(int).tolist()
        turn, next_below = np.zeros(self._circuit.bus_count, np.intp), [0] * (len(buses) + 1)
        for place, up in enumerate(above.tolist()):
            turn[buses[place]] = number = next_below[up]
            next_below[up], next_below[place] = number + sizes[place], number + 1
        return turn
