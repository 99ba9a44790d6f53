"""Major event days, by IEEE 1366's 2.5 beta method."""

from math import exp, inf

import numpy as np

from ...grid.arrays import Reals

_DEVIATIONS = 2.5


def threshold_min(daily_saidi_min: Reals) -> float:
    """A day with more is a major event day. Infinite if under two days have any SAIDI."""
    logs = np.log(daily_saidi_min[daily_saidi_min > 0])
    if len(logs) < 2:
        return inf
    # Rounding must not make major events of days that are all alike.
    return exp(logs.mean() + _DEVIATIONS * logs.std(ddof=1) + 1e-12)
