"""Where a network's buses are, how long its lines are, and how far it is from bus to bus."""

from functools import cached_property
from math import cos, radians

import numpy as np

from .arrays import Mask, Reals
from .caching import per_network
from .network import Network
from .topology import forest
from .words import listed

ROAD_FACTOR = 1.3
"""A road's length, over the straight distance."""
_OHM_PER_KM = 0.5
_KM_PER_DEGREE = 111.2
# Without lengths to go by, coordinates are kilometres if that makes the network so many across.
_PLAUSIBLE_KM = 0.5, 500.0
_SWITCH_OHM = 0.002


class Geography:
    """In kilometres. Get it from `geography_of`."""

    def __init__(self, network: Network) -> None:
        self._circuit = circuit = network.circuit
        self.assumed: list[str] = []
        """What the network does not say, and was filled in: one sentence each."""
        given_km = np.array([each.length_km for each in network.branches], float)
        z_ohm = abs(circuit.z_pu) * circuit.base_ohm
        is_line = ~circuit.transforms & ~circuit.upstream & (z_ohm > _SWITCH_OHM)
        is_line[[circuit.branch_index[each.branch] for each in network.regulators]] = False
        by_impedance_km = is_line * z_ohm / _OHM_PER_KM
        xy = np.array([(bus.x, bus.y) for bus in network.buses], float)
        located = ~np.isnan(xy.sum(axis=1))
        self.xy_km: Reals | None = None
        """By bus: east and north, from the origin of the coordinates. None if too few have any."""
        guessed_km, by = by_impedance_km, f"its impedance, at {_OHM_PER_KM} ohms a km"
        if self._are_enough(xy, located):
            self.xy_km = self._filled_in(xy * self._km_per_unit(xy, given_km, by_impedance_km))
            guessed_km, by = is_line * self._spans(self.xy_km), "the coordinates"
        self.length_km: Reals = np.where(np.isnan(given_km), guessed_km, given_km)
        """By branch. Switches and transformers have none, unless it is given."""
        if lacking := circuit.name_branches(np.isnan(given_km) & is_line):
            self.assumed.append(f"A line's length is taken from {by}: {listed(lacking)}.")

    def road_km(self, bus: int) -> Reals:
        """From `bus` to every bus: by the coordinates, or else along the lines, open ones too."""
        if self.xy_km is not None:
            return ROAD_FACTOR * np.hypot(*(self.xy_km - self.xy_km[bus]).T)
        from scipy.sparse.csgraph import dijkstra

        along_km = dijkstra(self._lines, directed=False, indices=bus)
        # Systems that no line joins are taken to lie end to end.
        return np.where(np.isfinite(along_km), along_km, along_km[np.isfinite(along_km)].max())

    @cached_property
    def _lines(self) -> object:
        from scipy.sparse import csr_array

        circuit, count = self._circuit, self._circuit.bus_count
        ends = np.sort([circuit.from_bus, circuit.to_bus], axis=0)
        # The matrix would add up parallel branches, and take a length of 0 for no branch.
        single = np.unique(ends, axis=1, return_index=True)[1]
        return csr_array((self.length_km[single] + 1e-9, ends[:, single]), shape=(count, count))

    def _are_enough(self, xy: Reals, located: Mask) -> bool:
        """Half of those at the primary voltage: services seldom have any."""
        kv = self._circuit.kv
        primary = kv > 1 if (kv > 1).sum() > 2 else kv > 0
        return located[primary].mean() >= 0.5 and bool(np.ptp(xy[located], axis=0).any())

    def _spans(self, xy: Reals) -> Reals:
        return np.hypot(*(xy[self._circuit.from_bus] - xy[self._circuit.to_bus]).T)

    def _km_per_unit(self, xy: Reals, given_km: Reals, by_impedance_km: Reals) -> Reals:
        """Of x and of y. Given lengths say what the unit is."""
        spans, middle = self._spans(xy), np.nanmedian(xy, axis=0)
        across = float(np.nanmax(np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0)))
        of_degrees = _KM_PER_DEGREE * np.array([cos(radians(middle[1])), 1])
        on_the_globe = bool((abs(middle) <= (180, 90)).all())
        if (known := (given_km > 0) & (spans > 0)).any():
            scale = float(np.median(given_km[known] / spans[known]))
            return of_degrees if on_the_globe and 40 < scale < 170 else np.full(2, scale)
        if on_the_globe and across < 2 and abs(middle).max() > 5 * across:
            self.assumed.append("The coordinates are taken as longitude and latitude.")
            return of_degrees
        known = (by_impedance_km > 0) & (spans > 0)
        if _PLAUSIBLE_KM[0] <= across <= _PLAUSIBLE_KM[1] or not known.any():
            self.assumed.append("The coordinates are taken as kilometres.")
            return np.ones(2)
        scale = float(np.median(by_impedance_km[known] / spans[known]))
        self.assumed.append(f"A unit of the coordinates is taken as {scale:.2g} km, by impedances.")
        return np.full(2, scale)

    def _filled_in(self, xy_km: Reals) -> Reals:
        """A bus that has none is where its neighbour is."""
        buses, above, _ = forest(self._circuit, np.ones(self._circuit.branch_count, bool)).branching
        pairs = [(bus, buses[up]) for bus, up in zip(buses, above, strict=True) if up >= 0]
        lacks = np.isnan(xy_km.sum(axis=1))
        for bus, neighbour in [*pairs, *(pair[::-1] for pair in reversed(pairs)), *pairs]:
            if lacks[bus] and not lacks[neighbour]:
                xy_km[bus], lacks[bus] = xy_km[neighbour], False
        xy_km[lacks] = xy_km[~lacks].mean(axis=0)
        return xy_km


geography_of = per_network(Geography)
