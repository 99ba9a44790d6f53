"""Permits to work: the control room isolates, tags and issues; the crew works and hands back."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import simpy

from ...grid.faults import Site, points_of_isolation
from ...scada.protocol.messages import Job, JobStatus, Permit, person
from ..environment import Environment, Process
from ..events import Permitted, Violation, ViolationKind
from ..field.plant import Plant
from ..scenario.troubles import PlannedWork
from ..telemetry.comms import Comms
from .desk_radio import DeskRadio


@dataclass
class _Job:
    """One piece of work, and how far its permit has come."""

    id: str
    site: Site
    text: str
    planned: bool
    issued: simpy.Event
    released: simpy.Event
    status: JobStatus = "requested"
    held: tuple[int, ...] = ()


class Permits:
    """A crew tests for dead before it starts. It cannot see whether the switches are tagged."""

    def __init__(self, env: Environment, plant: Plant, comms: Comms, desk: DeskRadio) -> None:
        self._env, self._plant, self._circuit = env, plant, plant.circuit
        self._comms, self._desk = comms, desk
        self._jobs: dict[str, _Job] = {}
        self._numbers = count(1)

    def holds(self, branch: int) -> bool:
        """Whether a crew relies on this switch's tag."""
        return any(branch in job.held for job in self._jobs.values())

    def planned(self, site: Site, plan: PlannedWork) -> Process:
        def work() -> Process:
            yield self._env.timeout(plan.lasts_s)

        yield self._env.timeout(plan.at_s)
        yield from self.cover(work(), site, plan.text, planned=True)

    def cover(self, work: Process, site: Site, text: str, planned: bool) -> Process:
        """Do `work` under a permit."""
        env = self._env
        job = _Job(f"P{next(self._numbers)}", site, text, planned, env.event(), env.event())
        self._jobs[job.id] = job
        self._come_to("requested", job)
        yield job.issued
        yield from work
        self._come_to("finished", job)
        yield job.released

    def hear(self, permit: Permit, client: str) -> None:
        if (job := self._jobs.get(permit.job)) is None:
            return
        by = person(client, permit.by)
        match permit.action, job.status:
            case "issue", "requested":
                self._issue(job, by)
            case "release", "issued":
                self._desk.say(job.site, "We are still at work, and keep the permit.")
            case "release", "finished":
                self._release(job, by)
            case _:
                pass

    def _issue(self, job: _Job, by: str) -> None:
        plant = self._plant
        if plant.energised([job.site], plant.closed):
            self._record_violation("permit_on_live", [], by)
            self._desk.say(job.site, "It tests live! We refuse the permit.", urgent=True)
            return
        points = points_of_isolation(self._circuit, plant.closed, job.site)
        job.held = tuple(each for each in points if each in plant.tagged_switches)
        plant.permitted.append(job.site)
        self._come_to("issued", job, by)
        if untagged := [each for each in points if each not in job.held]:
            self._record_violation("permit_without_tags", untagged, by)
        job.issued.succeed()

    def _release(self, job: _Job, by: str) -> None:
        del self._jobs[job.id]
        job.held = ()
        self._plant.permitted.remove(job.site)
        self._come_to("released", job, by)
        job.released.succeed()

    def _come_to(self, status: JobStatus, job: _Job, by: str | None = None) -> None:
        job.status, kind, place = status, job.site.kind, job.site.name(self._circuit)
        t_s, held = self._env.t_s, self._names(job.held)
        self._env.record(
            Permitted(
                t_s=t_s, job=job.id, kind=kind, id=place, status=status, planned=job.planned, by=by
            )
        )
        self._comms.radio(
            Job(t_s=t_s, id=job.id, kind=kind, place=place, text=job.text, status=status, held=held)
        )

    def _record_violation(self, kind: ViolationKind, branches: list[int], by: str) -> None:
        self._env.record(
            Violation(t_s=self._env.t_s, kind=kind, branches=self._names(branches), by=by)
        )

    def _names(self, branches: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._circuit.branch_ids[branch] for branch in branches)
