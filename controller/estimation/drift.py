"""How loads stray from their patterns as time passes, as the meters have shown it."""

from math import exp, sqrt

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.solvers.compiling import inlined
from ...scada.durations import HOUR_S, MINUTE_S

_STEP_S = 15 * MINUTE_S
_AT_FIRST, _LEAST = 0.035, 0.015
_MEMORY_S = 2 * HOUR_S
# Even a fresh reading has an error; and however old one is, the pattern still holds.
_LEAST_AGE_S, _MOST_AGE_S = 3 * MINUTE_S, 90 * MINUTE_S
# A load that follows its class strays half as fast, and no further than in this time alone.
_MOST_AGE_FOLLOWING_S = 20 * MINUTE_S


class Drift:
    """Watches the corrections of the loads that stay metered, and are left alone."""

    def __init__(self) -> None:
        self.per_step = _AT_FIRST
        """By how much a zone's correction typically changes in a quarter of an hour."""
        self._mark: tuple[float, bytes, Reals] | None = None

    def is_due(self, t_s: float) -> bool:
        return self._mark is None or t_s - self._mark[0] >= _STEP_S

    def note(self, t_s: float, closed: Mask, scale: Reals, weight_kva: Reals) -> None:
        """`weight_kva` is 0 for a load whose `scale` is not to be judged now."""
        mark = self._mark
        self._mark = t_s, closed.tobytes(), np.where(weight_kva > 0, scale, np.nan)
        if mark is None or mark[1] != self._mark[1]:
            return
        elapsed_s, change = t_s - mark[0], np.log(self._mark[2] / mark[2])
        if (judged := ~np.isnan(change)).any():
            seen = np.average(change[judged] ** 2, weights=weight_kva[judged])
            seen /= (min(elapsed_s, _MOST_AGE_S) / _STEP_S) ** 1.5
            kept = exp(-min(elapsed_s, 2 * _STEP_S) / _MEMORY_S)
            self.per_step = max(sqrt(kept * self.per_step**2 + (1 - kept) * seen), _LEAST)


@inlined
def steps_of_drift(alone_s: float, following_s: float) -> float:
    """It grows as time to the power of 3/4: between a random walk and a steady trend."""
    age_s = alone_s + min(following_s / 2, _MOST_AGE_FOLLOWING_S)
    steps = min(age_s + _LEAST_AGE_S, _MOST_AGE_S) / _STEP_S
    return np.sqrt(steps * np.sqrt(steps))
