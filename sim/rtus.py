"""Remote terminal units: all that the control room learns of the grid's state."""

from collections.abc import Callable, Iterable
from itertools import count

import numpy as np

from ..scada.messages import Current, FieldMessage, Position, Status, Voltage
from .environment import Environment, Process
from .plant import Plant
from .script import Scada


class Rtus:
    def __init__(
        self, env: Environment, plant: Plant, settings: Scada, send: Callable[[FieldMessage], None]
    ) -> None:
        self._env, self._plant, self._settings, self._send = env, plant, settings, send
        self._circuit = circuit = plant.circuit
        self._meters = np.flatnonzero(circuit.meter)
        self._switches = np.flatnonzero(circuit.operable).tolist()
        self._seq = count(1)
        self._noise = env.stream("meter noise")
        self._draw_errors()
        self.moving: set[int] = set()
        plant.watchers.append(self._report_change)
        env.process(self._scan())
        env.process(self._check_integrity())

    def report(self, branches: Iterable[int]) -> None:
        for branch in branches:
            if self._circuit.operable[branch]:
                self._send(self._status(branch))

    def snapshot(self) -> list[FieldMessage]:
        return [*map(self._status, self._switches), *self._measurements()]

    def _scan(self) -> Process:
        while True:
            yield self._env.timeout(self._settings.period_s)
            self._draw_errors()
            self._report_change([])

    def _check_integrity(self) -> Process:
        while True:
            yield self._env.timeout(self._settings.integrity_s)
            self.report(self._switches)

    def _report_change(self, branches: list[int]) -> None:
        self.report(branches)
        for measurement in self._measurements():
            self._send(measurement)

    def _draw_errors(self) -> None:
        # Drawn once a scan, so that switching does not shift the stream.
        normal, settings = self._noise.normal, self._settings
        self._current_gain = abs(normal(1, settings.current_noise, len(self._meters)))
        self._voltage_gain = abs(normal(1, settings.voltage_noise, len(self._circuit.sources)))

    def _measurements(self) -> list[FieldMessage]:
        circuit, flow, t_s = self._circuit, self._plant.flow, self._env.t_s
        quality = "good" if flow.converged else "invalid"
        currents_a = flow.i_a[self._meters] if flow.converged else 0
        currents_a = (currents_a * self._current_gain).round(2).tolist()
        voltages_pu = (self._plant.source_pu * self._voltage_gain).round(5).tolist()
        currents = [
            Current(
                t_s=t_s,
                seq=next(self._seq),
                quality=quality,
                branch=circuit.branch_ids[meter],
                current_a=current_a,
            )
            for meter, current_a in zip(self._meters.tolist(), currents_a, strict=True)
        ]
        voltages = [
            Voltage(t_s=t_s, seq=next(self._seq), bus=circuit.bus_ids[source], voltage_pu=v_pu)
            for source, v_pu in zip(circuit.sources.tolist(), voltages_pu, strict=True)
        ]
        return [*currents, *voltages]

    def _status(self, branch: int) -> Status:
        flag = self._plant.indicators.flags.get(branch)
        return Status(
            t_s=self._env.t_s,
            seq=next(self._seq),
            branch=self._circuit.branch_ids[branch],
            position=self._position(branch),
            tripped=bool(self._plant.tripped[branch]),
            indicator=flag.indication if flag else "clear",
            flagged_s=flag.t_s if flag else None,
        )

    def _position(self, branch: int) -> Position:
        if branch in self.moving:
            return "intermediate"
        return "closed" if self._plant.closed[branch] else "open"
