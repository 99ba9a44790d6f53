"""Fuzzy load estimation (Kuo and Hsu, 1993; Pereira, 2000).

Each meter's current, less that of the meters below it, is shared among the loads of its zone in
proportion to rated size times the present level of their class. The sharing is done on complex
power inside a power flow, so losses, capacitors and power factors do not bias it.
"""

from collections.abc import Mapping
from datetime import datetime
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.flow.solving import solve
from ...grid.network import Network
from ...scada.durations import HOUR_S
from ...scada.protocol.patterns import WEEK_H, LoadPattern, hour_of_week
from .zones import Zones

_MOST_PASSES = 8
_SETTLED = 0.03
_SCALE_RANGE = (0.01, 100.0)
_EVENING_OUT_S = 2 * HOUR_S
_WIDENING_PER_H, _MOST_WIDENING = 0.03, 0.1


class FuzzyLoads(NamedTuple):
    """The estimate of every bus's load, with its uncertainty."""

    centre_kva: Phasors
    """By bus: the most plausible load, as kW + j kvar."""
    spread: Reals
    """By bus: the uncertainty, as a fraction of the centre."""

    def at(self, spreads: float) -> Phasors:
        """Every load heavier by that many `spreads`, and every generation weaker by as many."""
        heavier = np.where(self.centre_kva.real < 0, -spreads, spreads)
        return self.centre_kva * np.maximum(1 + heavier * self.spread, 0)

    def times(self, factor: Reals | float) -> "FuzzyLoads":
        """The same with each centre multiplied by `factor`."""
        return FuzzyLoads(self.centre_kva * factor, self.spread)

    def with_half_the_margin(self, present: "FuzzyLoads", margin: float) -> "FuzzyLoads":
        """With half the spreads, but at `margin` spreads no lighter than `present` is."""
        centre_kva = np.maximum(abs(self.centre_kva), 1e-9)
        needed = (abs(present.at(margin)) / centre_kva - 1) / max(margin, 1e-9)
        return FuzzyLoads(self.centre_kva, np.clip(needed, self.spread / 2, self.spread))


class Passing(NamedTuple):
    """What stands, by bus, between a load's usual size and what a meter sees of it."""

    cold: Reals | float = 1.0
    generation_kva: Phasors | None = None


STEADY = Passing()


class LoadEstimator:
    """Holds, for each load, the scale by which meters have corrected its pattern.

    A dark load keeps the scale that it had before the fault. The longer no meter has spoken of a
    load, the wider its spread.
    """

    def __init__(
        self, network: Network, patterns: Mapping[str, LoadPattern], start: datetime
    ) -> None:
        self._circuit, self._start = network.circuit, start
        row_of = {name: row for row, name in enumerate(patterns)}
        self._class = np.array([row_of[bus.consumer_class] for bus in network.buses])
        weeks = [pattern.week() for pattern in patterns.values()]
        self._levels = np.array([[(each.m, each.alpha) for each in week] for week in weeks])
        self._scale = np.ones(self._circuit.bus_count)
        self._zones: Zones | None = None
        self._learnt_at_s = 0.0
        self._informed_at_s = np.zeros(self._circuit.bus_count)

    def now(self, t_s: float) -> FuzzyLoads:
        return self._loads(self._levels_at(hour_of_week(self._start, t_s)), t_s)

    def heaviest(self, t_s: float, ahead_h: float) -> FuzzyLoads:
        """Each load at its heaviest between `t_s` and `ahead_h` later."""
        first_h = hour_of_week(self._start, t_s)
        hours = [first_h, *range(ceil(first_h), ceil(first_h + ahead_h)), first_h + ahead_h]
        levels = np.array([self._levels_at(hour) for hour in hours])
        return self._loads(
            levels[levels.sum(axis=2).argmax(axis=0), np.arange(levels.shape[1])], t_s
        )

    def learn(
        self,
        t_s: float,
        closed: Mask,
        source_pu: Reals,
        readings_a: Reals,
        passing: Passing = STEADY,
    ) -> None:
        """Fit the loads to the meters. `readings_a` is by branch, and NaN where there is none."""
        usable = closed & ~np.isnan(readings_a)
        if self._zones is None or not self._zones.describe(closed, usable):
            self._zones = Zones(self._circuit, closed, usable)
        zones = self._zones
        pattern_kva = self._circuit.load_kva * (self._pattern(t_s) * passing.cold)
        self._even_out(zones, abs(pattern_kva), t_s)
        self._informed_at_s[zones.metered] = t_s
        for _ in range(_MOST_PASSES):
            load_kva = pattern_kva * self._scale
            flow = solve(self._circuit, closed, load_kva, source_pu, passing.generation_kva)
            if not flow.radial:
                return
            ratio = zones.ratios(flow, load_kva, readings_a) if flow.converged else np.array(0.7)
            self._scale = np.clip(self._scale * ratio, *_SCALE_RANGE)
            if abs(ratio - 1).max() < _SETTLED:
                return

    def _even_out(self, zones: Zones, weight: Reals, t_s: float) -> None:
        """Let go, slowly, of differences within a zone that an earlier topology revealed."""
        share = min((t_s - self._learnt_at_s) / _EVENING_OUT_S, 1.0)
        self._learnt_at_s = t_s
        mean = zones.total(weight * self._scale) / np.maximum(zones.total(weight), 1e-12)
        self._scale += share * (mean[zones.of_bus] - self._scale) * (zones.metered & (weight > 0))

    def _pattern(self, t_s: float) -> Reals:
        return self._levels_at(hour_of_week(self._start, t_s))[self._class, 0]

    def _levels_at(self, hour: float) -> Reals:
        """Centre and spread, by class."""
        before, after = self._levels[:, floor(hour) % WEEK_H], self._levels[:, ceil(hour) % WEEK_H]
        return before + (after - before) * (hour % 1)

    def _loads(self, levels: Reals, t_s: float) -> FuzzyLoads:
        m, alpha = levels.T
        stale = np.minimum((t_s - self._informed_at_s) * (_WIDENING_PER_H / HOUR_S), _MOST_WIDENING)
        spread = (alpha / np.maximum(m, 1e-9))[self._class] + stale
        return FuzzyLoads(self._circuit.load_kva * (self._scale * m[self._class]), spread)
