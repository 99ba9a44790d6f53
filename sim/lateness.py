"""How late a paced run's events are, in memory that does not grow with the run."""

import logging
from collections import Counter
from math import ceil
from math import log as ln

from .events import Lag

log = logging.getLogger(__name__)

_WORRYING_S = 1.0
_BIN_RATIO = 1.02


class Lateness:
    """A histogram of delays, in bins that widen by a fixed ratio."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._total_s = self._worst_s = 0.0

    def note(self, late_s: float) -> None:
        if late_s > _WORRYING_S >= self._worst_s:
            log.warning("The run is %.1f s behind the wall clock. Try a lower speed.", late_s)
        self._bins[ceil(ln(max(late_s, 1e-6), _BIN_RATIO))] += 1
        self._total_s += late_s
        self._worst_s = max(self._worst_s, late_s)

    def summary(self) -> Lag:
        events, later, p99_s = self._bins.total(), 0, 0.0
        for number in sorted(self._bins, reverse=True):
            if later <= events / 100:
                p99_s = min(_BIN_RATIO**number, self._worst_s)
            later += self._bins[number]
        return Lag(mean_s=self._total_s / max(events, 1), p99_s=p99_s, worst_s=self._worst_s)
