"""When, and with which others, each load was last metered; and so what its spread is."""

from math import exp

import numpy as np

from ...grid.arrays import Indices, Mask, Phasors, Reals
from ...grid.circuit import Circuit
from ...grid.solvers.compiling import kernel
from ...scada.durations import MINUTE_S
from .bands import NEVER_METERED
from .drift import Drift, steps_of_drift
from .zones import Zones

_UNMETERED_SPREAD = 0.1
# Of the extra load after an outage.
_COLD_SPREAD = 0.25
_WARM, _CLEAR = 1.1, 0.05
_TREND_S = 15 * MINUTE_S
# A larger jump is an event on one feeder, and says nothing of the others.
_MOST_FOLLOWED = 0.05


class Metering:
    """The record of the readings, by bus. `of_class` is the row of each bus's consumer class."""

    def __init__(self, circuit: Circuit, of_class: Indices) -> None:
        self._class, self._loaded = of_class, circuit.load_kva != 0
        self._normal = circuit.normally_closed.tobytes()
        self.cohort: Indices = np.full(len(of_class), NEVER_METERED)
        self.last_s = 0.0
        self._read_at_s, self._followed_s, self._doubt = np.zeros((3, len(of_class)))
        self._trend_per_s = np.zeros(of_class.max() + 1)
        self._drift, self._any_unmetered = Drift(), False

    def forget(self) -> None:
        self._read_at_s[:] = -np.inf

    def set_apart(self, buses: Mask) -> None:
        """They were not in the sum that a meter last read, so the others say nothing of them."""
        self.cohort = np.where(buses & (self.cohort >= 0), self.cohort.max() + 1, self.cohort)

    def spreads(self, levels: Reals, t_s: float) -> Reals:
        """Two rows: the whole spreads, and their shared parts."""
        ages = self._read_at_s, self._followed_s, float(t_s)
        return _spreads(self._class, levels, self.cohort, self._doubt, *ages, self._drift.per_step)

    def rise(self, ahead_s: float) -> Reals:
        """By bus: the factor that it gains if its class goes on outgrowing its pattern a while."""
        return np.exp(np.maximum(self._trend_per_s, 0) * min(ahead_s, _TREND_S))[self._class]

    def doubt_of_cold(self, cold: Reals | float) -> Reals:
        """A further spread, for the loads whose cold load no meter has seen."""
        return (self._read_at_s < self.last_s) * _COLD_SPREAD * (1 - 1 / cold)

    def regroup(self, zones: Zones) -> Mask:
        """Each zone becomes a cohort. Returns the buses whose zone is just what it was."""
        group, zone = self.cohort - NEVER_METERED, zones.of_bus
        piece = np.unique(group * (zone.max() + 1) + zone, return_inverse=True)[1]
        in_piece, in_group, in_zone = (np.bincount(each)[each] for each in (piece, group, zone))
        unchanged = (group > 0) & (in_piece == in_group) & (in_piece == in_zone)

        numbers = np.where(zones.metered, self.cohort.max() + 1 + zone, self.cohort)
        distinct, compact = np.unique(numbers, return_inverse=True)
        self.cohort = compact - int(distinct[0] == NEVER_METERED)
        self._any_unmetered = bool((self._loaded & ~zones.metered).any())
        return unchanged & zones.metered & (self._read_at_s >= self.last_s)

    def note_doubts(self, zones: Zones) -> Mask:
        """Returns the buses whose zone's reading tells their load clearly."""
        np.copyto(self._doubt, zones.doubt[zones.of_bus], where=zones.metered)
        return self._doubt < _CLEAR

    def learn_from(
        self,
        t_s: float,
        closed: Mask,
        scales: tuple[Reals, Reals],
        pattern_kva: Phasors,
        cold: Reals | float,
        among: Mask,
    ) -> Reals | None:
        """From the `scales` before and after a fit, `among` the loads that were metered for both.

        Returns the factor by which each load's class has strayed; None while all is well.
        """
        # While all is well no plan is at stake, and the work for each reading is spared.
        following = self._any_unmetered or closed.tobytes() != self._normal
        self._trend_per_s *= exp((self.last_s - t_s) / _TREND_S)
        if not (following or self._drift.is_due(t_s)):
            return None
        (before, after), weight_kva = scales, abs(pattern_kva) * (among & (cold < _WARM))
        if self._drift.is_due(t_s):
            self._drift.note(t_s, closed, after, weight_kva)
        if not following:
            return None
        leading_kva = np.bincount(self._class, weight_kva)
        self._followed_s += (t_s - self.last_s) * (leading_kva > 0)[self._class]
        mean = np.bincount(self._class, weight_kva * np.log(after / before))
        mean = np.clip(mean / np.maximum(leading_kva, 1e-9), -_MOST_FOLLOWED, _MOST_FOLLOWED)
        self._trend_per_s += mean / _TREND_S
        return np.exp(mean)[self._class]

    def note_reading(self, t_s: float, metered: Mask) -> None:
        self.last_s = t_s
        np.copyto(self._read_at_s, t_s, where=metered)
        np.copyto(self._followed_s, 0, where=metered)


@kernel
def _spreads(
    of_class: Indices,
    levels: Reals,
    cohort: Indices,
    doubt: Reals,
    read_at_s: Reals,
    followed_s: Reals,
    t_s: float,
    drift: float,
) -> Reals:
    spreads = np.empty((2, len(of_class)))
    for bus in range(len(of_class)):
        row = np.uintp(of_class[bus])
        own = levels[row, 1] / max(levels[row, 0], 1e-9)
        alone_s = max(t_s - read_at_s[bus] - followed_s[bus], 0.0)
        shared = drift * steps_of_drift(alone_s, followed_s[bus])
        shared = np.sqrt(shared**2 + doubt[bus] ** 2)
        if cohort[bus] < 0:
            shared = max(shared, _UNMETERED_SPREAD)
        spreads[0, bus], spreads[1, bus] = np.sqrt(own**2 + shared**2), shared
    return spreads
