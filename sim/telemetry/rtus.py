"""Remote terminal units: what is measured, and when it is sent."""

from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from ...grid.faults import Site
from ...scada.protocol.messages import Current, Position, Status, Voltage
from ..environment import Environment, Process
from ..field.plant import Plant
from ..scenario.loading import Scenario
from .comms import Comms


class Rtus:
    """All the RTUs: they report changes at once, and measurements on a schedule."""

    def __init__(self, env: Environment, scenario: Scenario, plant: Plant, comms: Comms) -> None:
        self._env, self._plant, self._comms = env, plant, comms
        self._circuit, self._settings = plant.circuit, scenario.script.scada
        self._meters = np.flatnonzero(plant.circuit.meter).tolist()
        index = scenario.network.branch_index
        self._meter_faults = [(index(each.branch), each) for each in scenario.script.meter_faults]
        self._readings_a: dict[int, float] = {}
        self.outside_a: dict[int, float | None] = {}
        """By branch: what a real meter reads; None if that is not known."""
        self.unsure: set[int] = set()
        """The switches whose device cannot be relied on."""
        self._seq = count(1)
        self._noise = env.stream("meter noise")
        self._draw_errors()

        self.tell(np.flatnonzero(plant.circuit.operable).tolist())
        for _, point in self._measurements():
            comms.radio(point)
        comms.outbox.clear()
        plant.hooks.changed.append(self._report_with_measurements)
        env.process(self._scan())
        env.process(self._check_integrity())

    def report(self, branches: Iterable[int]) -> None:
        for branch in branches:
            if self._circuit.has_rtu[branch]:
                self._comms.from_rtu(Site("branch", branch), self._status(branch))

    def tell(self, branches: Iterable[int]) -> None:
        """A crew says over the radio what it sees."""
        for branch in branches:
            self._comms.radio(self._status(branch))

    def _scan(self) -> Process:
        """Breakers report with each scan if links are lossy, so that a lost trip is soon known."""
        breakers = [] if self._comms.perfect else np.flatnonzero(self._circuit.breaker).tolist()
        while True:
            yield self._env.timeout(self._settings.period_s)
            self._draw_errors()
            self._report_with_measurements(breakers)

    def _check_integrity(self) -> Process:
        while True:
            yield self._env.timeout(self._settings.integrity_s)
            self.report(range(self._circuit.branch_count))

    def _report_with_measurements(self, branches: list[int]) -> None:
        self.report(branches)
        for rtu, point in self._measurements():
            self._comms.from_rtu(rtu, point)

    def _draw_errors(self) -> None:
        # Drawn once a scan, so that switching does not shift the stream.
        normal, settings = self._noise.normal, self._settings
        self._current_gain = abs(normal(1, settings.current_noise, len(self._meters)))
        self._voltage_gain = abs(normal(1, settings.voltage_noise, len(self._circuit.sources)))

    def _measurements(self) -> Iterator[tuple[Site, Current | Voltage]]:
        circuit, t_s, seq = self._circuit, self._env.t_s, self._seq
        converged = self._plant.flow.converged
        for meter, i_a in (self._read_meters() | self.outside_a).items():
            name, quality = (
                circuit.branch_ids[meter],
                "good" if converged and i_a is not None else "invalid",
            )
            point = Current(
                t_s=t_s, seq=next(seq), quality=quality, branch=name, current_a=i_a or 0
            )
            yield Site("branch", meter), point
        voltages_pu = (self._plant.source_pu * self._voltage_gain).round(5).tolist()
        for source, v_pu in zip(circuit.sources.tolist(), voltages_pu, strict=True):
            point = Voltage(t_s=t_s, seq=next(seq), bus=circuit.bus_ids[source], voltage_pu=v_pu)
            yield Site("bus", source), point

    def _read_meters(self) -> dict[int, float]:
        flow = self._plant.flow
        currents_a = (flow.i_a[self._meters] if flow.converged else 0) * self._current_gain
        readings_a = dict(zip(self._meters, currents_a.round(2).tolist(), strict=True))
        for meter, fault in self._meter_faults:
            if fault.holds_at(self._env.t_s):
                biased_a = round(readings_a[meter] * (1 + fault.bias), 2)
                readings_a[meter] = (
                    self._readings_a.get(meter, biased_a) if fault.frozen else biased_a
                )
        self._readings_a = readings_a
        return readings_a

    def _status(self, branch: int) -> Status:
        indicators = self._plant.indicators
        indication, flagged_s = indicators.shown(branch)
        blind = indicators.outside.get(branch, False) is None
        return Status(
            t_s=self._env.t_s,
            seq=next(self._seq),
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
