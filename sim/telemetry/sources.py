"""What forming sources say and obey. It all goes by the RTU of their bus."""

from functools import partial
from itertools import count
from math import isfinite

from ...grid.faults import Site
from ...scada.protocol.islands import SourceCommand, SourceRefusal, SourceStatus
from ...scada.protocol.messages import person
from ..environment import Environment, Process
from ..events import SourceRefused
from ..field.forming import Unit
from ..field.islands import Islands
from ..field.plant import Plant
from ..scenario.script import Scada
from .comms import Comms


class SourceLinks:
    """Each source reports with every scan, and as soon as it or its island changes."""

    def __init__(
        self, env: Environment, settings: Scada, plant: Plant, islands: Islands, comms: Comms
    ) -> None:
        self._env, self._plant, self._islands, self._comms = env, plant, islands, comms
        self._settings, self._noise, self._seq = settings, env.stream("source meters"), count(1)
        self._last: dict[Unit, tuple[SourceCommand, SourceRefusal | None]] = {}
        for unit in islands.units:
            comms.radio(self._status(unit))
        comms.outbox.clear()
        # A moment later, so that it tells of the flow that follows the change.
        islands.changed.append(lambda unit: env.after(0, partial(self._report, unit)))
        plant.hooks.changed.append(self._report_those_running)
        env.process(self._scan())

    def send(self, command: SourceCommand, client: str) -> None:
        if (index := self._plant.circuit.forming_index.get(command.source)) is not None:
            unit = self._islands.units[index]
            arrive = partial(self._receive, unit, command, client)
            self._comms.to_rtu(Site("bus", unit.bus), arrive, command=True)

    def _receive(self, unit: Unit, command: SourceCommand, client: str) -> None:
        if self._is_new(unit, command):
            by = person(client, command.by)
            self._last[unit] = command, (refusal := self._obey(unit, command, by))
            if refusal:
                t_s, name, action = self._env.t_s, command.source, command.action
                self._env.record(
                    SourceRefused(t_s=t_s, source=name, action=action, by=by, reason=refusal)
                )
        self._report(unit)

    def _is_new(self, unit: Unit, command: SourceCommand) -> bool:
        last = self._last[unit][0] if unit in self._last else None
        # A client whose clock is ahead must not lock the others out.
        if last is None or last.decided_s > self._env.t_s:
            return command != last
        return command != last and command.decided_s >= last.decided_s

    def _obey(self, unit: Unit, command: SourceCommand, by: str) -> SourceRefusal | None:
        if self._env.t_s > command.expires_s:
            return "expired"
        if command.action == "stop":
            return self._islands.stop(unit, by)
        if command.decided_s < self._plant.last_tag_s:
            return "overtaken"
        return self._islands.start(unit, by)

    def _scan(self) -> Process:
        while True:
            yield self._env.timeout(self._settings.period_s)
            for unit in self._islands.units:
                self._report(unit)

    def _report_those_running(self, _branches: list[int]) -> None:
        for index in sorted(self._plant.forming):
            self._report(self._islands.units[index])

    def _report(self, unit: Unit) -> None:
        self._comms.from_rtu(Site("bus", unit.bus), self._status(unit))

    def _status(self, unit: Unit) -> SourceStatus:
        unit.count_until(self._env.now)
        command, refusal = self._last.get(unit, (None, None))
        gain = abs(self._noise.normal(1, self._settings.current_noise)) if unit.output_kw else 1
        return SourceStatus(
            t_s=self._env.t_s,
            seq=next(self._seq),
            source=unit.source.id,
            state=unit.state,
            since_s=unit.since_s,
            tripped=unit.tripped,
            stored_kwh=round(unit.stored_kwh, 1) if isfinite(unit.stored_kwh) else None,
            output_kw=round(unit.output_kw * gain, 1),
            loading=round(unit.loading * gain, 3),
            answers_s=command and command.decided_s,
            refused=refusal,
        )
