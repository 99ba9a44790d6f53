"""The links between the RTUs and the control room, and the crews' radio, which never fails."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np

from ...grid.faults import Site
from ...scada.protocol.crews import CrewStatus, Ticket
from ...scada.protocol.islands import SourceStatus
from ...scada.protocol.messages import (
    Attendance,
    FaultRecord,
    FieldMessage,
    Group,
    Job,
    Proposal,
    Report,
    Tag,
)
from ...scada.protocol.scans import Heard, PointTable, Scan
from ..environment import Environment
from ..scenario.loading import Scenario
from ..scenario.troubles import RtuOutage

_DRAWN_AT_ONCE = 256


class Comms:
    """Carries messages each way, and loses, delays or repeats them as the scenario says."""

    def __init__(self, env: Environment, scenario: Scenario) -> None:
        settings = scenario.script.comms
        self._env, self._loss, self._repeat = env, settings.loss, settings.repeat
        # With few distinct delays, messages share frames, as a real front end's would.
        self._delay_steps_s = [step * settings.delay_s / 2 for step in range(5)]
        self.outages: list[tuple[Site, RtuOutage]] = []
        self._clean = not (settings.loss or settings.delay_s or settings.repeat)
        self.perfect = self._clean and not scenario.script.rtu_outages
        self._up, self._down = (_draws(env, name).__next__ for name in ("uplinks", "downlinks"))
        self.outbox: list[Heard] = []
        self._table = PointTable(scenario.network.circuit)
        self.points = self._table.points
        self._latest: dict[Hashable, FieldMessage] = {}

    def snapshot(self) -> list[Heard]:
        """What the control room has last heard, which need not be what is true."""
        return [self._table.snapshot(), *self._latest.values()]

    def radio(self, message: Heard) -> None:
        self.outbox.append(message)
        match message:
            case Scan():
                self._table.hear(message)
            case Report(status="repaired"):
                self._latest.pop((message.type, message.kind, message.id), None)
            case Report():
                self._latest[message.type, message.kind, message.id] = message
            case Tag():
                self._latest[message.type, message.branch] = message
            case FaultRecord() | Group():
                # On a slow link, an older one may come later.
                held = self._latest.get(key := (message.type, message.branch))
                if not (isinstance(held, FaultRecord | Group) and held.t_s > message.t_s):
                    self._latest[key] = message
            case SourceStatus():
                held = self._latest.get(key := (message.type, message.source))
                if not (isinstance(held, SourceStatus) and held.seq > message.seq):
                    self._latest[key] = message
            case Ticket(closed=True):
                self._latest.pop((message.type, message.id), None)
            case CrewStatus():
                # So that a snapshot has it after its ticket.
                self._latest.pop((message.type, message.name), None)
                self._latest[message.type, message.name] = message
            case Job() | Ticket():
                self._latest[message.type, message.id] = message
            case Attendance() | Proposal():
                self._latest[message.type] = message
            case _:
                pass

    def from_rtus(self, scan: Scan) -> None:
        """Each reading has its own luck, as each is a message of its own."""
        if self.outages and (silent := self._cut_off("measurements")):
            points = [point for rtu in silent for point in self.points.at(rtu)]
            scan = scan.part(np.flatnonzero(~np.isin(scan.readings["point"], points)))
        if not self._clean:
            arrivals: dict[float, list[int]] = defaultdict(list)
            for position in range(len(scan.readings)):
                for delay_s in self._delays_s(self._up):
                    arrivals[delay_s].append(position)
            for delay_s, positions in arrivals.items():
                self._env.after(delay_s, partial(self.radio, scan.part(positions)))
        elif len(scan.readings):
            self.radio(scan)

    def from_rtu(self, rtu: Site, message: FieldMessage) -> None:
        if rtu not in self._cut_off("measurements"):
            self._carry(self._up, partial(self.radio, message))

    def to_rtu(self, rtu: Site, arrive: Callable[[], None], command: bool) -> None:
        if not (command and rtu in self._cut_off("commands")):
            self._carry(self._down, arrive)

    def _cut_off(self, traffic: str) -> list[Site]:
        return [
            rtu
            for rtu, outage in self.outages
            if outage.blocks in (traffic, "both") and outage.holds_at(self._env.t_s)
        ]

    def _carry(self, draw: Callable[[], float], arrive: Callable[[], None]) -> None:
        if self._clean:
            arrive()
            return
        for delay_s in self._delays_s(draw):
            self._env.after(delay_s, arrive)

    def _delays_s(self, draw: Callable[[], float]) -> tuple[float, ...]:
        """One for each copy of a message that gets through."""
        lost, repeated = draw() < self._loss, draw() < self._repeat
        if lost:
            return ()
        delay_s = self._delay_steps_s[int(4 * draw() + 0.5)]
        return (delay_s, self._delay_steps_s[int(4 * draw() + 0.5)]) if repeated else (delay_s,)


def _draws(env: Environment, name: str) -> Iterator[float]:
    stream = env.stream(name)
    while True:
        yield from stream.random(_DRAWN_AT_ONCE).tolist()
