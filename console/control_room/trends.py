"""The recent past of every current and voltage, measured where it can be and else estimated."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...controller.core import Controller
from ...grid.faults import Site

_KEPT = 240
_AT_MOST_EVERY_S = 5.0


class Trend(NamedTuple):
    """One reading over time. A time at which it was not known is left out."""

    t_s: list[float]
    values: list[float]
    unit: str
    measured: bool
    limit: float | None


class Trends:
    """Takes a sample each time that the estimate is renewed."""

    def __init__(self, watcher: Controller, v_min_pu: float) -> None:
        self._watcher, self._circuit, self._v_min_pu = watcher, watcher.picture.circuit, v_min_pu
        self._measured_buses = np.append(self._circuit.sources, self._circuit.voltmeters)
        self._samples: deque[tuple[float, dict[str, np.ndarray]]] = deque(maxlen=_KEPT)
        self._state: object = None

    def follow(self, t_s: float) -> None:
        picture, state = self._watcher.picture, self._watcher.observer.state
        if state is None or state is self._state:
            return
        self._state = state
        i_a = np.where(self._circuit.meter, picture.current_a, state.centre.i_a).astype(np.float32)
        v_pu = state.centre.v_pu.astype(np.float32)
        v_pu[self._measured_buses] = np.append(picture.source_pu, picture.voltage_pu)
        if len(self._samples) > 1 and t_s - self._samples[-2][0] < _AT_MOST_EVERY_S:
            self._samples.pop()
        self._samples.append((t_s, {"branch": i_a, "bus": v_pu}))

    def of(self, site: Site) -> Trend:
        readings = ((t_s, float(sample[site.kind][site.row])) for t_s, sample in self._samples)
        known = {t_s: value for t_s, value in readings if np.isfinite(value)}
        series = list(known), list(known.values())
        if site.kind == "bus":
            return Trend(*series, "pu", site.row in self._measured_buses, self._v_min_pu)
        ampacity_a = float(self._circuit.ampacity_a[site.row])
        limit_a = ampacity_a if np.isfinite(ampacity_a) else None
        return Trend(*series, "A", bool(self._circuit.meter[site.row]), limit_a)
