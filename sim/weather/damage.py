"""The faults that one storm brings."""

from typing import NamedTuple

import numpy as np

from ...grid.faults import Site
from ...grid.network import Network
from ...scada.durations import HOUR_S
from .fragility import Fragility
from .wind import Wind

_REPAIR_SCATTER = 0.5


class WindFault(NamedTuple):
    at_s: float
    site: Site
    repair_s: float
    temporary: bool


def wind_faults(wind: Wind, network: Network, chance: np.random.Generator) -> list[WindFault]:
    """In order of time. Every branch draws, so a stronger wind only adds to the same faults."""
    settings, count = wind.settings, len(network.branches)
    scatter = chance.lognormal(-(_REPAIR_SCATTER**2) / 2, _REPAIR_SCATTER, count)
    temporary = chance.random(count) < settings.temporary
    breaks_s = Fragility(wind, network).breaks_s(chance)

    def fault(branch: int) -> WindFault:
        mean_s = (network.branches[branch].repair_h or 0) * HOUR_S or settings.repair_s
        at_s, repair_s = np.round([breaks_s[branch], mean_s * scatter[branch]], 3).tolist()
        return WindFault(at_s, Site("branch", branch), repair_s, bool(temporary[branch]))

    return sorted(map(fault, np.flatnonzero(np.isfinite(breaks_s)).tolist()))
