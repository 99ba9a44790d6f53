"""Fuzzy load estimation (Kuo and Hsu, 1993; Pereira, 2000).

Each meter's current, less that of the meters below it, is shared among the loads of its zone in
proportion to rated size times the present level of their class. The sharing is done on complex
power inside a power flow, so losses, capacitors and power factors do not bias it.
"""

from collections.abc import Mapping
from datetime import datetime
from math import ceil, exp, floor
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Indices, Mask, Phasors, Reals
from ...grid.flow.series import FlowSeries
from ...grid.flow.solving import Flow
from ...grid.network import Network
from ...grid.solvers.compiling import kernel
from ...scada.durations import HOUR_S
from ...scada.protocol.patterns import WEEK_H, LoadPattern, hour_of_week
from ..frontend.openings import self_opening
from .bands import FuzzyLoads, scaled_by
from .metering import Metering
from .transfers import apportioned
from .voltmeters import tilt
from .zones import LEAST_SCALE, Zones

_MOST_PASSES = 8
_SETTLED = 0.03
_AFTER_COLLAPSE = 0.7
# A hundredth of a meter's error is close enough.
WITHIN_PU = 1e-4
_EVENING_OUT_S = 2 * HOUR_S
_FORGETTING_S = 12 * HOUR_S
_HABIT_H = 0.6


class Passing(NamedTuple):
    """What stands, by bus, between a load's usual size and what a meter sees of it."""

    cold: Reals | float = 1.0
    generation_kva: Phasors | None = None


STEADY = Passing()


class LoadEstimator:
    """Holds, for each load, the scale by which meters have corrected its pattern.

    A dark load's scale follows those of the live loads of its class. The longer no meter has spoken
    of a load, the wider its spread.
    """

    def __init__(
        self, network: Network, patterns: Mapping[str, LoadPattern], start: datetime
    ) -> None:
        self._circuit, self._start = network.circuit, start
        row_of = {name: row for row, name in enumerate(patterns)}
        self._class = np.array([row_of[bus.consumer_class] for bus in network.buses])
        weeks = [pattern.week() for pattern in patterns.values()]
        self._levels = np.array([[(each.m, each.alpha) for each in week] for week in weeks])
        # Where a pattern is steep, it matters that each load is somewhat early or late.
        centres = self._levels[:, :, 0]
        per_h = (np.roll(centres, -1, axis=1) - np.roll(centres, 1, axis=1)) / 2
        self._levels[:, :, 1] = np.hypot(self._levels[:, :, 1], _HABIT_H * per_h)
        self._scale, self._unit = np.ones((2, self._circuit.bus_count))
        self.flows = FlowSeries(self._circuit, WITHIN_PU)
        self._zones: Zones | None = None
        self._heaviest_scale = 0 * self._unit if self_opening(network).any() else None
        self._metering = Metering(self._circuit, self._class)
        self._hour, self._levels_then = -1.0, self._levels[:, 0]

    def now(self, t_s: float) -> FuzzyLoads:
        return self._loads(self._levels_at(hour_of_week(self._start, t_s)), t_s)

    def centre_kva(self, t_s: float, cold: Reals | float = 1.0) -> Phasors:
        """The centres of `now`, without the work of their spreads."""
        levels = self._levels_at(hour_of_week(self._start, t_s))
        return scaled_by(_scaled(self._circuit.load_kva, self._class, levels, self._scale), cold)

    def heaviest(
        self, t_s: float, ahead_h: float, unmetered_h: float = 0.0, cold: Reals | float = 1.0
    ) -> FuzzyLoads:
        """Each load at its heaviest between `t_s` and `ahead_h` later.

        The spreads are as after `unmetered_h` more without a reading, with the doubt of `cold`.
        """
        first_h = hour_of_week(self._start, t_s)
        hours = [first_h, *range(ceil(first_h), ceil(first_h + ahead_h)), first_h + ahead_h]
        levels = np.array([self._levels_at(hour) for hour in hours])
        peaks = levels[levels[:, :, 0].argmax(axis=0), np.arange(levels.shape[1])]
        loads = self._loads(peaks, t_s + unmetered_h * HOUR_S)
        rise = self._metering.rise(ahead_h * HOUR_S)
        return loads.times(rise).widened(self._metering.doubt_of_cold(cold))

    def guess(self, readings_a: Reals, predicted: Flow, gross: Flow) -> None:
        """Take all loads to exceed their patterns as the metered ones do together.

        Unlike `learn`, this speaks for dark loads too, and a closed loop does not hinder it. No
        load is guessed to be under its pattern, and each has its widest spread until it is learnt.
        """
        self._metering.forget()
        read = ~np.isnan(readings_a)
        if predicted.converged and gross.converged and (gross_a := gross.i_a[read].sum()) > 0:
            self._scale *= 1 + max((readings_a - predicted.i_a)[read].sum() / gross_a, 0)

    def enlarge(self, buses: Mask, factor: float) -> None:
        self._scale[buses] *= max(factor, 1)

    def recall_heaviest(self, dark: Mask) -> None:
        """Undo what meters have lately taken off the loads, as some were `dark` unbeknown."""
        self._metering.set_apart(dark)
        if self._heaviest_scale is not None:
            self._scale = np.maximum(self._scale, self._heaviest_scale)

    def learn(
        self,
        t_s: float,
        closed: Mask,
        source_pu: Reals,
        readings_a: Reals,
        passing: Passing = STEADY,
        predicted: Flow | None = None,
        voltages_pu: Reals | None = None,
    ) -> None:
        """Fit the loads to the meters. `readings_a` is by branch, and NaN where there is none.

        `predicted` is the flow of the loads as they are estimated so far, if it is to hand.
        `voltages_pu` is by voltmeter.
        """
        metering, elapsed_s = self._metering, t_s - self._metering.last_s
        if (heaviest := self._heaviest_scale) is not None and self._zones:
            heaviest *= exp(-elapsed_s / _FORGETTING_S)
            np.maximum(heaviest, self._scale, out=heaviest, where=self._zones.metered)
        usable, former = closed & ~np.isnan(readings_a), self._zones
        if self._zones is None or not self._zones.describe(closed, usable):
            self._zones = Zones(self._circuit, closed, usable)
        zones, levels = self._zones, self._levels_at(hour_of_week(self._start, t_s))
        pattern_kva = _scaled(self._circuit.load_kva, self._class, levels, self._unit)
        pattern_kva = scaled_by(pattern_kva, passing.cold)
        # Let go, slowly, of differences within a zone that an earlier topology revealed. That
        # keeps each zone's total, so a prediction still holds.
        zones.even_out(self._scale, pattern_kva, min(elapsed_s / _EVENING_OUT_S, 1.0))
        believed = None if zones is former else self.heaviest(t_s, 0, 0, passing.cold)
        before, generating = self._scale.copy(), passing.generation_kva is not None

        for _ in range(_MOST_PASSES):
            flow = predicted or self.flows.solve(
                closed, pattern_kva * self._scale, source_pu, passing.generation_kva
            )
            predicted = None
            if not flow.radial:
                break
            if not flow.converged:
                self._scale = np.maximum(self._scale * _AFTER_COLLAPSE, LEAST_SCALE)
            elif zones.fit(self._scale, pattern_kva, flow, readings_a, generating) < _SETTLED:
                break

        steady = zones.metered
        if believed:
            fitted = self._scale / before
            self._scale = before * apportioned(believed.times(passing.cold), fitted, zones)
            steady = metering.regroup(zones)
        steady = steady & metering.note_doubts(zones)
        scales = before, self._scale
        strayed = metering.learn_from(t_s, closed, scales, pattern_kva, passing.cold, steady)
        if strayed is not None:
            np.multiply(self._scale, strayed, out=self._scale, where=~zones.metered)
        metering.note_reading(t_s, zones.metered)
        if voltages_pu is not None:
            loads = self.now(t_s).times(passing.cold)
            flow = self.flows.solve(closed, loads.centre_kva, source_pu, passing.generation_kva)
            if flow.converged and flow.radial:
                self._scale *= tilt(loads, flow, closed, zones, voltages_pu, elapsed_s)

    def _levels_at(self, hour: float) -> Reals:
        """Centre and spread, by class."""
        if hour != self._hour:
            before, after = (self._levels[:, at % WEEK_H] for at in (floor(hour), ceil(hour)))
            self._hour, self._levels_then = hour, before + (after - before) * (hour % 1)
        return self._levels_then

    def _loads(self, levels: Reals, t_s: float) -> FuzzyLoads:
        centre_kva = _scaled(self._circuit.load_kva, self._class, levels, self._scale)
        spread, shared = self._metering.spreads(levels, t_s)
        return FuzzyLoads(centre_kva, spread, shared, self._metering.cohort)


@kernel
def _scaled(rated_kva: Phasors, of_class: Indices, levels: Reals, scale: Reals) -> Phasors:
    load_kva = np.empty(len(scale), np.complex128)
    for bus in range(len(scale)):
        factor = scale[bus] * levels[np.uintp(of_class[bus]), 0]
        load_kva[bus] = complex(rated_kva[bus].real * factor, rated_kva[bus].imag * factor)
    return load_kva
