"""A measured load that is played as it was, day by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from ...grid.arrays import Reals
from ...scada.durations import HOUR_S
from .readings import Reading

# Summer time leaves this much between hourly readings.
_GAP_ALLOWED_H = 2.0
_ORDINAL_ZERO = np.datetime64("0000-12-31T00:00")


@dataclass(frozen=True, eq=False)
class Series:
    """A load curve with dates."""

    at_h: Reals
    """The times of its readings, rising, in hours since day 0 of `date.toordinal`."""
    share: Reals
    """The fraction of rated load at each."""

    @classmethod
    def of(cls, readings: Sequence[Reading], rated_kw: float) -> Self | None:
        """The `readings` over `rated_kw`; None unless all have dates. Repeats are averaged."""
        hours = [each.day * 24 + each.minute / 60 for each in readings if each.day is not None]
        if len(hours) < len(readings):
            return None
        at_h, moment, counts = np.unique(hours, return_inverse=True, return_counts=True)
        return cls(at_h, np.bincount(moment, [each.p_kw for each in readings]) / counts / rated_kw)

    def shares(self, start: datetime, after_h: Reals) -> Reals:
        """At each of the hours `after_h` the `start`. Beyond its ends it holds its level."""
        return np.interp(_hours(start) + after_h, self.at_h, self.share)

    def lack(self, start: datetime, duration_s: float) -> str | None:
        """Why it cannot drive a run from `start` for `duration_s`, if it cannot."""
        at_h, steps_h = self.at_h, np.diff(self.at_h)
        usual_h = float(np.median(steps_h)) if len(steps_h) else 0.0
        first_h, last_h = _hours(start), _hours(start) + duration_s / HOUR_S
        # A day's readings end at 23:45 or begin at 00:15, and still cover that day.
        slack_h = min(usual_h, 1.0) + 1e-6
        if first_h < at_h[0] - slack_h or last_h > at_h[-1] + slack_h:
            return (
                f"runs from {_shown(at_h[0])} to {_shown(at_h[-1])}, "
                f"but the run from {_shown(first_h)} to {_shown(last_h)}"
            )
        gaps = steps_h > max(_GAP_ALLOWED_H, 2 * usual_h) + 1e-6
        met = gaps & (at_h[1:] > first_h) & (at_h[:-1] < last_h)
        if not met.any():
            return None
        gap = int(met.argmax())
        return f"has no reading between {_shown(at_h[gap])} and {_shown(at_h[gap + 1])}"


def _hours(moment: datetime) -> float:
    return moment.toordinal() * 24 + moment.hour + (moment.minute + moment.second / 60) / 60


def _shown(at_h: float) -> str:
    return str(_ORDINAL_ZERO + np.timedelta64(round(at_h * 60), "m")).replace("T", " ")
