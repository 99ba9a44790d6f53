"""A crew that stands by at switches, and moves them by hand when it is told to."""

from collections.abc import Iterable
from functools import partial

from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Attendance
from ..environment import Environment, Process
from ..telemetry.comms import Comms
from ..telemetry.rtus import Rtus
from .crews import Crew, Crews, Job

_STAND_BY_S = 6 * MINUTE_S


class Attendant:
    """One crew at a time, which splits up to cover all the switches of an order."""

    def __init__(
        self, env: Environment, circuit: Circuit, rtus: Rtus, comms: Comms, crews: Crews
    ) -> None:
        self._env, self._circuit, self._rtus, self._comms = env, circuit, rtus, comms
        self._crews = crews
        self._bound_for: set[tuple[int, ...]] = set()
        self._standing_at: tuple[int, ...] = ()
        self._until_s = 0.0
        self._released = env.event()

    def attends(self, branch: int) -> bool:
        return branch in self._standing_at

    def send_to(self, branches: Iterable[int]) -> None:
        """Any crew that is standing by elsewhere is released."""
        switches = tuple(sorted({each for each in branches if self._circuit.operable[each]}))
        if switches and switches == self._standing_at:
            self.stay()
        elif switches and switches not in self._bound_for:
            self._release()
            self._bound_for.add(switches)
            sites, crews = tuple(Site("branch", each) for each in switches), self._crews
            buses = self._circuit.from_bus[list(switches)]
            spread_s = float(crews.travel.trips_s(buses[0], buses).max()) * bool(
                crews.settings.speed_kmh
            )
            work, work_s = partial(self._stand_by, switches, spread_s), spread_s + _STAND_BY_S
            crews.ask_for(Job("switch", sites, int(buses[0]), work, work_s, self._env.t_s))

    def stay(self) -> None:
        self._until_s = round(self._env.t_s + _STAND_BY_S, 3)
        names = tuple(self._circuit.branch_ids[branch] for branch in self._standing_at)
        self._comms.radio(Attendance(branches=names, until_s=self._until_s))

    def _stand_by(self, switches: tuple[int, ...], spread_s: float, crew: Crew) -> Process:
        if spread_s:
            yield self._env.timeout(spread_s)
        self._bound_for.remove(switches)
        self._release()
        self._standing_at, released = switches, self._released
        self._crews.log(crew, "stands_by", (Site("branch", each) for each in switches))
        self._rtus.tell(switches)
        self.stay()
        while not released.triggered and self._env.t_s < self._until_s:
            yield released | self._env.timeout(self._until_s - self._env.t_s)
        if not released.triggered:
            self._release()

    def _release(self) -> None:
        if self._standing_at:
            self._standing_at = ()
            self._comms.radio(Attendance(branches=(), until_s=self._env.t_s))
            self._released.succeed()
            self._released = self._env.event()
