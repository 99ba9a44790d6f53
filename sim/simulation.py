"""One run of a scenario against whatever is at the other end of a link."""

from contextlib import suppress
from typing import Literal

from ..scada.transport.links import Link
from .clocks import Clock, Lockstep, Stop
from .events import Ended, Listener
from .gateway import Gateway
from .scenario.loading import Scenario
from .world import World

Ending = Literal["finished", "interrupted"]


class Simulation:
    """The world, its link and its clock. Only in lockstep can it be advanced bit by bit."""

    def __init__(
        self, scenario: Scenario, link: Link, clock: Clock, run: str, record: Listener
    ) -> None:
        self.world, self._clock = World(scenario, record, link.publish), clock
        self._gateway = Gateway(self.world, link, run, clock.speed)
        self.end_s = round(scenario.script.duration_s, 3)

    @property
    def t_s(self) -> float:
        return self.world.env.t_s

    @property
    def frames(self) -> int:
        """It grows whenever the wire has carried anything."""
        return self._gateway.answered

    def play(self) -> None:
        self._clock.drive(self._gateway)

    def advance(self, until_s: float, stop: Stop | None = None) -> None:
        """Up to `until_s`, or to the first instant after which `stop` says so."""
        Lockstep().advance(self._gateway, min(until_s, self.end_s), stop)

    def exchange(self) -> None:
        """Let the clients speak now."""
        Lockstep().exchange(self._gateway)

    def end(self, reason: Ending) -> None:
        """Real devices come first, as the record may be what has failed."""
        try:
            self.world.bench.make_safe(self._receive_regardless)
        finally:
            self.world.env.record(Ended(t_s=self.t_s, reason=reason, lag=self._clock.lag))
            self._gateway.send_death(reason)

    def _receive_regardless(self, timeout_s: float) -> object:
        """What would end the run, such as the controller's death, must not end its winding up."""
        with suppress(Exception):
            return self._gateway.link.receive(timeout_s)
        return None
