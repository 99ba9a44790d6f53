"""The links between the RTUs and the control room, and the crews' radio, which never fails."""

from collections.abc import Callable, Hashable
from functools import partial

from ...grid.faults import Site
from ...scada.protocol.messages import (
    Attendance,
    Current,
    FieldMessage,
    Proposal,
    Report,
    Status,
    Tag,
    Voltage,
)
from ..environment import Environment
from ..scenario.loading import Scenario
from ..scenario.troubles import RtuOutage


class Comms:
    """Carries messages each way, and loses, delays or repeats them as the scenario says."""

    def __init__(self, env: Environment, scenario: Scenario) -> None:
        self._env, self._settings = env, scenario.script.comms
        self.outages: list[tuple[Site, RtuOutage]] = []
        self._clean = not (self._settings.loss or self._settings.delay_s or self._settings.repeat)
        self.perfect = self._clean and not scenario.script.rtu_outages
        self._up, self._down = env.stream("uplinks"), env.stream("downlinks")
        self.outbox: list[FieldMessage] = []
        self._latest: dict[Hashable, FieldMessage] = {}

    def snapshot(self) -> list[FieldMessage]:
        """What the control room has last heard, which need not be what is true."""
        return list(self._latest.values())

    def radio(self, message: FieldMessage) -> None:
        self.outbox.append(message)
        match message:
            case Status() | Current() | Voltage():
                key = message.type, message.bus if isinstance(message, Voltage) else message.branch
                if message.seq > getattr(self._latest.get(key), "seq", -1):
                    self._latest[key] = message
            case Report(status="repaired"):
                self._latest.pop((message.type, message.kind, message.id), None)
            case Report():
                self._latest[message.type, message.kind, message.id] = message
            case Tag():
                self._latest[message.type, message.branch] = message
            case Attendance() | Proposal():
                self._latest[message.type] = message
            case _:
                pass

    def from_rtu(self, rtu: Site, message: FieldMessage) -> None:
        if not (self.outages and self._blocked(rtu, "measurements")):
            self._carry(self._up.random, partial(self.radio, message))

    def to_rtu(self, rtu: Site, arrive: Callable[[], None], command: bool) -> None:
        if not (command and self._blocked(rtu, "commands")):
            self._carry(self._down.random, arrive)

    def _blocked(self, rtu: Site, traffic: str) -> bool:
        return any(
            site == rtu and outage.blocks in (traffic, "both") and outage.holds_at(self._env.t_s)
            for site, outage in self.outages
        )

    def _carry(self, draw: Callable[[], float], arrive: Callable[[], None]) -> None:
        if self._clean:
            arrive()
            return
        settings = self._settings
        copies = (draw() >= settings.loss) * (1 + (draw() < settings.repeat))
        for _ in range(copies):
            # With few distinct delays, messages share frames, as a real front end's would.
            self._env.after(round(4 * draw()) * settings.delay_s / 2, arrive)
