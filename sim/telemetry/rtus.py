"""Remote terminal units: what is measured, and when it is sent."""

from collections.abc import Iterable

import numpy as np

from ...grid.arrays import Indices, Reals
from ...scada.protocol.messages import Current, Position, Status
from ...scada.protocol.scans import READING, Scan
from ..environment import Environment, Process
from ..field.plant import Plant
from ..scenario.loading import Scenario
from .comms import Comms


class Rtus:
    """All the RTUs: they report changes at once, and measurements on a schedule."""

    def __init__(self, env: Environment, scenario: Scenario, plant: Plant, comms: Comms) -> None:
        self._env, self._plant, self._comms = env, plant, comms
        self._circuit, self._settings = plant.circuit, scenario.script.scada
        self._points = points = comms.points
        self._meters = np.flatnonzero(plant.circuit.meter)
        self._analogs = np.append(
            points.first_current + self._meters, np.arange(points.first_voltage, points.count)
        )
        self._meter_row = {branch: row for row, branch in enumerate(self._meters.tolist())}
        self._meter_faults = [
            (self._meter_row[scenario.network.branch_index(each.branch)], each)
            for each in scenario.script.meter_faults
        ]
        self._readings_a: Reals | None = None
        self.outside_a: dict[int, float | None] = {}
        """By branch: what a real meter reads; None if that is not known."""
        self.unsure: set[int] = set()
        """The switches whose device cannot be relied on."""
        self._next_seq = 1
        self._noise = env.stream("meter noise")
        self._draw_errors()

        comms.radio(self._with_measurements(np.flatnonzero(plant.circuit.operable)))
        comms.outbox.clear()
        plant.hooks.changed.append(self._report_change)
        env.process(self._scan())
        env.process(self._check_integrity())

    def report(self, branches: Iterable[int]) -> None:
        self._comms.from_rtus(self._statuses(self._with_rtus(branches)))

    def tell(self, branches: Iterable[int]) -> None:
        """A crew says over the radio what it sees."""
        if len(seen := np.fromiter(branches, np.intp)):
            self._comms.radio(self._statuses(seen))

    def _scan(self) -> Process:
        """Breakers report with each scan if links are lossy, so that a lost trip is soon known."""
        circuit = self._circuit
        breakers = np.flatnonzero(circuit.breaker & circuit.has_rtu & (not self._comms.perfect))
        while True:
            yield self._env.timeout(self._settings.period_s)
            self._draw_errors()
            self._comms.from_rtus(self._with_measurements(breakers))

    def _check_integrity(self) -> Process:
        while True:
            yield self._env.timeout(self._settings.integrity_s)
            self._comms.from_rtus(self._statuses(np.flatnonzero(self._circuit.has_rtu)))

    def _report_change(self, branches: list[int]) -> None:
        self._comms.from_rtus(self._with_measurements(self._with_rtus(branches)))

    def _with_rtus(self, branches: Iterable[int]) -> Indices:
        return np.array([each for each in branches if self._circuit.has_rtu[each]], np.intp)

    def _draw_errors(self) -> None:
        # Drawn once a scan, so that switching does not shift the stream.
        normal, settings = self._noise.normal, self._settings
        self._current_gain = abs(normal(1, settings.current_noise, len(self._meters)))
        voltages = self._points.count - self._points.first_voltage
        self._voltage_gain = abs(normal(1, settings.voltage_noise, voltages))

    def _statuses(self, branches: Indices) -> Scan:
        return self._take(branches, branches, self._plant.closed[branches])

    def _with_measurements(self, branches: Indices) -> Scan:
        plant, currents_a = self._plant, self._read_meters()
        voltages_pu = plant.source_pu
        if len(voltmeters := self._circuit.voltmeters):
            voltages_pu = np.append(voltages_pu, np.nan_to_num(plant.flow.v_pu[voltmeters]))
        voltages_pu = (voltages_pu * self._voltage_gain).round(5)
        values = np.concatenate([plant.closed[branches], currents_a, voltages_pu])
        scan = self._take(branches, np.concatenate([branches, self._analogs]), values)
        for meter in self.outside_a if plant.flow.converged else self._meter_row:
            position = len(branches) + self._meter_row[meter]
            point, seq, t_s, simulated_a = scan.readings.item(position)
            i_a = self.outside_a.get(meter, simulated_a)
            if plant.flow.converged and i_a is not None:
                scan.readings["value"][position] = i_a
                continue
            name, scan.readings["value"][position] = self._circuit.branch_ids[meter], np.nan
            scan.details[point, seq] = Current(
                t_s=t_s, seq=seq, quality="invalid", branch=name, current_a=i_a or 0
            )
        return scan

    def _take(self, branches: Indices, points: Indices, values: np.ndarray) -> Scan:
        """The points begin with the statuses of `branches`."""
        first_seq, self._next_seq = self._next_seq, self._next_seq + len(points)
        readings = np.empty(len(points), READING)
        readings["point"], readings["seq"] = points, np.arange(first_seq, self._next_seq)
        readings["t_s"], readings["value"] = self._env.t_s, values
        scan, unusual = Scan(self._points, readings, {}), self._unusual()
        for position, branch in enumerate(branches.tolist() if unusual else ()):
            if branch in unusual:
                readings["value"][position], seq = np.nan, first_seq + position
                scan.details[branch, seq] = self._status(branch, seq)
        return scan

    def _read_meters(self) -> Reals:
        flow = self._plant.flow
        currents_a = (flow.i_a[self._meters] if flow.converged else 0) * self._current_gain
        readings_a = currents_a.round(2)
        for row, fault in self._meter_faults:
            if not fault.holds_at(self._env.t_s):
                continue
            if fault.frozen and self._readings_a is not None:
                readings_a[row] = self._readings_a[row]
            else:
                readings_a[row] = round(float(readings_a[row]) * (1 + fault.bias), 2)
        self._readings_a = readings_a
        return readings_a

    def _unusual(self) -> set[int]:
        """The switches that may have more to say than open or closed."""
        plant = self._plant
        flags = *plant.indicators.flags, *plant.indicators.outside
        return {*plant.tripped, *plant.reclosing, *plant.moving, *self.unsure, *flags}

    def _status(self, branch: int, seq: int) -> Status:
        indicators = self._plant.indicators
        indication, flagged_s = indicators.shown(branch)
        blind = indicators.outside.get(branch, False) is None
        return Status(
            t_s=self._env.t_s,
            seq=seq,
            branch=self._circuit.branch_ids[branch],
            position=self._position(branch),
            tripped=self._plant.tripped.get(branch),
            reclosing=branch in self._plant.reclosing,
            indicator=indication,
            flagged_s=flagged_s,
            quality="invalid" if branch in self.unsure else "questionable" if blind else "good",
        )

    def _position(self, branch: int) -> Position:
        if branch in self.unsure:
            return "bad"
        if branch in self._plant.moving:
            return "intermediate"
        return "closed" if self._plant.closed[branch] else "open"
