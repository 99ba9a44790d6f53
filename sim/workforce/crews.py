"""The crews: how many there are, how they travel, and their standing by at switches."""

from collections.abc import Iterable

import simpy

from ...grid.faults import Site
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Attendance, Notice, Patrol
from ..environment import Environment, Process
from ..events import CrewActivity, CrewMoved, Said
from ..field.plant import Plant
from ..scenario.crews import CrewSettings
from ..telemetry.comms import Comms
from ..telemetry.rtus import Rtus

SWITCHING, REPAIRING = 0, 1
"""Jobs, the more urgent first."""

_STAND_BY_S = 6 * MINUTE_S
_UNLIMITED = CrewSettings(count=10**6)


class Crews:
    """The pool of crews that jobs wait for."""

    def __init__(
        self,
        env: Environment,
        settings: CrewSettings | None,
        plant: Plant,
        rtus: Rtus,
        comms: Comms,
    ) -> None:
        self._env, self._plant, self._rtus, self._comms = env, plant, rtus, comms
        self.settings = settings or _UNLIMITED
        self.pool = simpy.PriorityResource(env, self.settings.count)
        self._bound_for: set[tuple[int, ...]] = set()
        self._standing_at: tuple[int, ...] = ()
        self._until_s = 0.0
        self._released = env.event()
        self.desk_is_staffed = False
        plant.hooks.endangered.append(self._cry_out)

    def attends(self, branch: int) -> bool:
        return branch in self._standing_at

    def send_to_switches(self, branches: Iterable[int]) -> None:
        """One crew splits up to cover them. Any that is standing by elsewhere is released."""
        switches = tuple(sorted({each for each in branches if self._plant.circuit.operable[each]}))
        if switches and switches == self._standing_at:
            self.stay()
        elif switches and switches not in self._bound_for:
            self._release()
            self._bound_for.add(switches)
            self._env.process(self._stand_by(switches))

    def stay(self) -> None:
        self._until_s = round(self._env.t_s + _STAND_BY_S, 3)
        self._comms.radio(
            Attendance(branches=self._names(self._standing_at), until_s=self._until_s)
        )

    def log(self, activity: CrewActivity, places: Iterable[str]) -> None:
        self._env.record(CrewMoved(t_s=self._env.t_s, activity=activity, places=tuple(places)))

    def tell_desk(self, message: Notice | Patrol) -> None:
        """A program has no use for it, and would only be woken."""
        if self.desk_is_staffed:
            self._comms.radio(message)

    def say(self, site: Site, text: str, urgent: bool = False) -> None:
        """The words of the crew at `site`."""
        circuit, t_s = self._plant.circuit, self._env.t_s
        by, place = f"The crew at {site.label(circuit)}", {site.kind: site.name(circuit)}
        if self.desk_is_staffed:
            self._env.record(Said(t_s=t_s, by="crew", topic="radio", text=f"{by}: {text}"))
        self.tell_desk(
            Notice.model_validate(place | {"t_s": t_s, "by": by, "text": text, "urgent": urgent})
        )

    def _cry_out(self, site: Site) -> None:
        self.say(site, "You have made the line live while we work on it!", urgent=True)

    def _stand_by(self, switches: tuple[int, ...]) -> Process:
        with self.pool.request(SWITCHING) as crew:
            yield crew
            self.log("travels", self._names(switches))
            yield self._env.timeout(self.settings.travel_s)
            self._bound_for.remove(switches)
            self._release()
            self._standing_at, released = switches, self._released
            self.log("stands_by", self._names(switches))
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

    def _names(self, branches: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._plant.circuit.branch_ids[branch] for branch in branches)
