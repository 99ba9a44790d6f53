"""Customers' calls from where SCADA shows supply: the only sign of a blown fuse."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Mask
from ...grid.topology import Tree
from ...scada.durations import HOUR_S
from ...scada.protocol.messages import Call
from ..frontend.picture import Picture


class BlownFuse(NamedTuple):
    """A fuse that customers' calls point to."""

    fuse: int
    buses: Mask
    """All that it feeds."""


class CallDesk:
    """Takes trouble calls, and keeps the fuses that they put under suspicion."""

    def __init__(self, picture: Picture) -> None:
        self._picture, self._circuit = picture, picture.circuit
        self._suspected: dict[int, tuple[BlownFuse, float]] = {}

    def doubtful(self, t_s: float) -> Mask:
        """The buses that may be dark, although no switch says so."""
        self._suspected = {
            fuse: (blown, since_s)
            for fuse, (blown, since_s) in self._suspected.items()
            if t_s - since_s < HOUR_S and self._picture.heard_s[fuse] <= since_s
        }
        nowhere = np.zeros(self._circuit.bus_count, bool)
        return np.any([nowhere, *(blown.buses for blown, _ in self._suspected.values())], axis=0)

    def hear(self, call: Call) -> BlownFuse | None:
        """The fuse that a new call points to: the nearest, as each one higher would darken
        customers who have not called. A call that an earlier suspicion explains gives None."""
        picture, bus = self._picture, self._circuit.bus_index.get(call.bus)
        if bus is None or self.doubtful(call.t_s)[bus]:
            return None
        fuse = int(Tree(self._circuit, picture.closed).nearest_above(self._circuit.fuse)[bus])
        if fuse < 0:
            return None
        without = picture.closed.copy()
        without[fuse] = False
        blown = BlownFuse(fuse, Tree(self._circuit, without, [bus]).reached)
        self._suspected[fuse] = blown, call.t_s
        return blown
