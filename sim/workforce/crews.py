"""The crews: each waits for a job, travels to it and does it, shift after shift."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Any

import numpy as np
import simpy

from ...grid.faults import Site
from ...scada.durations import DAY_S, MINUTE_S
from ...scada.protocol.crews import UNDER_WAY, Assign, CrewStatus, Duty, Member, Task, Ticket
from ...scada.protocol.travel import Travel, on_duty_s
from ..environment import Environment, Process
from ..events import CrewActivity, CrewMoved
from ..scenario.crews import CrewSettings
from ..scenario.loading import Scenario
from ..telemetry.comms import Comms

_WAITS_FOR_THE_DISPATCHER_S = 10 * MINUTE_S
_UNLIMITED = CrewSettings(count=10**6)


@dataclass(eq=False)
class Crew:
    """One crew, and where it stands."""

    member: Member
    bus: int
    called: simpy.Event
    """Succeeds as its job changes."""
    duty: Duty = "free"
    job: "Job | None" = None
    detour_s: float = 0.0
    """What it still has to drive to be at `bus`."""


@dataclass(eq=False)
class Job:
    """Work that needs a crew."""

    task: Task
    sites: tuple[Site, ...]
    bus: int
    """Where the crew goes."""
    work: Callable[[Crew], Process]
    work_s: float
    """As far as anybody knows."""
    opened_s: float
    finder: Crew | None = None
    """The crew that has found the fault, and mends it unless it is told otherwise."""
    sighted: bool = False
    share: float = 1.0
    too_windy_s: Callable[[], float] = lambda: 0.0
    """For how long the work cannot begin."""
    crew: Crew | None = None


class Crews:
    """A dispatcher may say who does what. Without one, switching is first, and then the oldest."""

    def __init__(self, env: Environment, scenario: Scenario, comms: Comms) -> None:
        self._env, self._comms, self._circuit = env, comms, scenario.network.circuit
        self.settings = settings = scenario.script.crews or _UNLIMITED
        self.travel = Travel(scenario.network, settings.travel_s, settings.speed_kmh)
        self.members = settings.members(scenario.network, scenario.script.start)
        """None if there are as many as it takes. Those are hired as they are needed."""
        self._are_named = scenario.script.crews is not None
        self._crews: dict[str, Crew] = {}
        self._jobs: dict[str, Job] = {}
        self._numbers = count(1)
        self._last_status: dict[Crew, CrewStatus] = {}
        self.dispatched = False
        self._patience: object = None
        for member in self.members:
            self._hire(member)

    def ask_for(self, job: Job) -> None:
        self._jobs[f"T{next(self._numbers)}"] = job
        self._tell_of(job)
        self._offer()

    def assign(self, order: Assign) -> None:
        crew, job = self._crews.get(order.crew), self._jobs.get(order.ticket)
        if crew is None or crew not in self._last_status:
            return
        self._patience, rival = None, job and job.crew
        can_go = crew.duty in ("free", *UNDER_WAY) and not (rival and rival.duty == "working")
        if job and can_go and rival is not crew:
            self._give(crew, job)
        else:
            self._comms.radio(self._last_status[crew])
        self._offer()

    def log(self, crew: Crew, activity: CrewActivity, sites: Iterable[Site]) -> None:
        places = tuple(site.name(self._circuit) for site in sites)
        name = crew.member.name if self._are_named else ""
        self._env.record(CrewMoved(t_s=self._env.t_s, activity=activity, places=places, crew=name))

    def expects_to_end(self, crew: Crew, until_s: float) -> None:
        self._come_to(crew, "working", until_s)

    def _hire(self, member: Member) -> Crew:
        crew = Crew(member, self._circuit.bus_index[member.depot], self._env.event())
        self._crews[member.name] = crew
        self._env.process(self._serve(crew))
        return crew

    def _serve(self, crew: Crew) -> Process:
        """It finishes what it has set out for, even if its shift ends meanwhile."""
        while True:
            if job := crew.job:
                if (yield from self._travel(crew, job)) and (yield from self._wait(crew, job)):
                    yield from self._do(crew, job)
            elif (begins_s := self._on_duty_s(crew)) > self._env.t_s:
                yield from self._rest(crew, begins_s)
            else:
                yield from self._stand_ready(crew)

    def _travel(self, crew: Crew, job: Job) -> Generator[simpy.Event, Any, bool]:
        """Whether it gets there. If it is called off, it is at the nearer end of its way."""
        env, trip_s = self._env, crew.detour_s + self._trip_s(crew, job)
        if job.task == "repair" and not trip_s:
            return True
        set_out_s, crew.called, crew.detour_s = env.t_s, env.event(), 0.0
        self._come_to(crew, "travelling", set_out_s + trip_s)
        self.log(crew, "travels", job.sites)
        yield (env.timeout(trip_s) | crew.called) if self.members else env.timeout(trip_s)
        if not crew.called.triggered:
            return True
        behind_s = env.t_s - set_out_s
        crew.bus, detour_s = self.travel.turning(crew.bus, job.bus, behind_s, trip_s - behind_s)
        crew.detour_s = max(detour_s, 0.0) if crew.job else 0.0
        return False

    def _wait(self, crew: Crew, job: Job) -> Generator[simpy.Event, Any, bool]:
        """At the place, for the wind to drop. Whether it is still to do the job then."""
        crew.bus = job.bus
        if wait_s := job.too_windy_s():
            crew.called = self._env.event()
            self._come_to(crew, "waiting", self._env.t_s + wait_s)
            self.log(crew, "waits", job.sites)
            yield self._env.timeout(wait_s) | crew.called
        return crew.job is job

    def _do(self, crew: Crew, job: Job) -> Process:
        self._come_to(crew, "working", self._env.t_s + job.work_s)
        yield from job.work(crew)
        self._tell_of(job, closed=True)
        del self._jobs[self._id_of(job)]
        crew.job = None

    def _rest(self, crew: Crew, until_s: float) -> Process:
        crew.bus = self._circuit.bus_index[crew.member.depot]
        self._come_to(crew, "resting", until_s)
        self.log(crew, "rests", [Site("bus", crew.bus)])
        for job in self._jobs.values():
            job.finder = None if job.finder is crew else job.finder
        self._offer()
        yield self._env.timeout(until_s - self._env.now)

    def _stand_ready(self, crew: Crew) -> Process:
        was_busy, member = crew.duty != "free", crew.member
        crew.duty, crew.called = "free", self._env.event()
        self._offer()
        if crew.job:
            return
        self._come_to(crew, "free")
        if was_busy and self._are_named:
            self.log(crew, "is_free", [Site("bus", crew.bus)])
        if member.shift_s == DAY_S:
            yield crew.called
        else:
            left_s = member.shift_s - (self._env.t_s - member.shift_from_s) % DAY_S
            yield crew.called | self._env.timeout(left_s)

    def _offer(self) -> None:
        """Jobs go to free crews at once, or else if the dispatcher says nothing for too long."""
        if not self.dispatched:
            self._hand_out()
        elif self._patience is None and self._waiting() and self._free():
            self._patience = self._env.process(self._lose_patience())

    def _lose_patience(self) -> Process:
        yield self._env.timeout(_WAITS_FOR_THE_DISPATCHER_S)
        if self._patience is self._env.active_process:
            self._patience = None
            self._hand_out()

    def _hand_out(self) -> None:
        def urgency(job: Job) -> tuple[bool, bool, float]:
            return job.finder is None, job.task != "switch", job.opened_s

        for job in sorted(self._waiting(), key=urgency):
            free = self._free()
            if job.finder and not self.dispatched:
                free = [each for each in free if each is job.finder]
            elif not (free or self.members) and len(self._crews) < self.settings.count:
                name, depot = self.settings.name_of(len(self._crews)), self._circuit.sources[0]
                free = [self._hire(Member(name=name, depot=self._circuit.bus_ids[depot]))]
            if free:
                self._give(min(free, key=lambda each, job=job: self._trip_s(each, job)), job)

    def _give(self, crew: Crew, job: Job) -> None:
        for each in filter(None, (crew, job.crew)):
            if each.job:
                each.job.crew, each.job = None, None
            if not each.called.triggered:
                each.called.succeed()
        crew.job, job.crew = job, crew

    def _waiting(self) -> list[Job]:
        return [job for job in self._jobs.values() if job.crew is None]

    def _free(self) -> list[Crew]:
        idle = (each for each in self._crews.values() if each.duty == "free" and not each.job)
        return [each for each in idle if self._on_duty_s(each) == self._env.t_s]

    def _on_duty_s(self, crew: Crew) -> float:
        return on_duty_s(self._env.t_s, crew.member.shift_from_s, crew.member.shift_s)

    def _trip_s(self, crew: Crew, job: Job) -> float:
        if job.finder is crew and not (self.dispatched or self.settings.speed_kmh):
            return 0.0
        return float(self.travel.trips_s(crew.bus, np.array([job.bus]), job.task == "repair")[0])

    def _id_of(self, job: Job) -> str:
        return next(name for name, each in self._jobs.items() if each is job)

    def _come_to(self, crew: Crew, duty: Duty, until_s: float = inf) -> None:
        crew.duty = duty
        if self.members:
            self._last_status[crew] = status = CrewStatus(
                t_s=self._env.t_s,
                name=crew.member.name,
                duty=duty,
                bus=self._circuit.bus_ids[crew.bus],
                ticket=crew.job and self._id_of(crew.job),
                until_s=None if until_s == inf else round(until_s, 3),
            )
            self._comms.radio(status)

    def _tell_of(self, job: Job, closed: bool = False) -> None:
        if not self.members:
            return
        circuit, sites = self._circuit, () if closed else job.sites
        self._comms.radio(
            Ticket(
                id=self._id_of(job),
                task=job.task,
                opened_s=job.opened_s,
                bus=circuit.bus_ids[job.bus],
                buses=tuple(site.name(circuit) for site in sites if site.kind == "bus"),
                branches=tuple(site.name(circuit) for site in sites if site.kind == "branch"),
                work_s=round(job.work_s),
                sighted=job.sighted,
                share=job.share,
                closed=closed,
            )
        )
