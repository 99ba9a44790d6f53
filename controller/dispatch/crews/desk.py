"""The crew desk: it sends each free crew to its next job, and turns one round when that pays."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from ....grid.arrays import Mask, Reals
from ....grid.faults import Site
from ....grid.network import Network
from ....grid.topology import Tree
from ....grid.words import listed
from ....scada.durations import MINUTE_S
from ....scada.protocol.crews import UNDER_WAY, Assign, CrewStatus, Roster, Ticket
from ....scada.protocol.messages import STRATEGY_FAILURE, Dispatch, TakeCharge
from ...frontend.picture import Picture
from ...frontend.voice import Voice
from ...strategies.loading import describe_crash
from .board import CrewBoard, Survey
from .forecasts import Forecaster
from .rules import DispatchRule, FirstCome
from .unpatrolled import Unpatrolled
from .workload import Job, schedule_of

# A crew is turned round only if that saves this share of all the energy that is still to be lost.
_WORTH_TURNING = 0.02
_FINDINGS_AWAITED_S = MINUTE_S


class CrewDesk:
    """It plans all the work anew each time, and orders only what free crews do next."""

    def __init__(
        self, network: Network, roster: Roster, rule: DispatchRule, picture: Picture, voice: Voice
    ) -> None:
        self._network, self._roster, self._rule = network, roster, rule
        self._picture, self._voice = picture, voice
        self._board = CrewBoard(network, roster)
        self._forecaster = Forecaster(network.circuit, roster)
        self._news = self._new_work = False
        self._revision, self._was_supplied = -1, picture.on_grid()
        self._unanswered: set[str] = set()
        self._unpatrolled = Unpatrolled(picture)
        self._holds_until_s = 0.0
        self._turned: set[str] = set()
        """The crews that have been turned round since they last arrived."""

    @property
    def wake_at_s(self) -> float:
        if self._unanswered:
            return inf
        holds = self._holds_until_s > self._voice.t_s
        return self._holds_until_s if holds else self._forecaster.due_s

    @property
    def promised_s(self) -> Reals:
        """By bus: when it was told that the grid would be back; NaN if it was not."""
        return self._forecaster.promised_s

    def rejoin(self) -> None:
        """After a birth, which every open ticket and every crew's status follow."""
        self._board = CrewBoard(self._network, self._roster)
        self._unanswered.clear()
        self._voice.send(TakeCharge(dispatches=True))

    def suspects(self) -> list[Site]:
        return self._unpatrolled.among(self._board.entries)

    def hear(self, message: Ticket | CrewStatus) -> None:
        known = isinstance(message, Ticket) and message.id in self._board.entries
        self._board.hear(message)
        self._news = True
        if isinstance(message, Ticket):
            self._new_work |= not message.closed
            if message.sighted and not (message.closed or known):
                places = listed([*message.buses, *message.branches])
                self._voice.say("location", f"Damage is reported at {places}, on a dead line.")
        else:
            self._unanswered.discard(message.name)
            if message.duty != "travelling":
                self._turned.discard(message.name)

    def step(self) -> None:
        t_s, board = self._voice.t_s, self._board
        unchanged = not self._news and self._revision == self._picture.revision
        if self._awaits_the_field() or (unchanged and t_s < self._forecaster.due_s):
            return
        new_work, self._revision = self._new_work, self._picture.revision
        self._news = self._new_work = False
        if not board.entries:
            self._forecaster.follow(t_s, np.zeros(self._network.circuit.bus_count, bool))
            return
        supplied = self._supplied()
        self._forecaster.follow(t_s, board.awaiting_repair(supplied))
        stakes_moved = new_work or (supplied != self._was_supplied).any()
        self._was_supplied = supplied
        free = any(each.duty == "free" for each in board.crews.values())
        under_way = {name for name, each in board.crews.items() if each.duty in UNDER_WAY}
        may_turn = under_way - self._turned if stakes_moved else set()
        must_assign = (free or may_turn) and board.waiting()
        if not (must_assign or t_s >= self._forecaster.due_s):
            return
        survey, order = self._plan(supplied, may_turn if must_assign else set())
        self._voice.send(*self._assignments(survey, order))
        if t_s >= self._forecaster.due_s:
            self._voice.send(*self._forecaster.forecast(t_s, survey, order))

    def _awaits_the_field(self) -> bool:
        """For a crew's answer, or for the ticket of a patrol, which may be the better job."""
        t_s = self._voice.t_s
        if self._voice.is_about_to_send(Dispatch) and t_s > self._holds_until_s:
            self._holds_until_s, self._news = t_s + self._voice.retry_s, True
        elif self._new_work:
            self._holds_until_s = 0.0
        return bool(self._unanswered) or t_s < self._holds_until_s

    def _supplied(self) -> Mask:
        """SCADA shows supply behind a blown fuse, so one with work behind it counts as open."""
        picture, circuit = self._picture, self._network.circuit
        gates = [each.gate for each in self._board.entries.values() if each.gate >= 0]
        if not circuit.fuse[gates].any():
            return picture.on_grid()
        closed = picture.closed.copy()
        closed[gates] &= ~circuit.fuse[gates]
        return picture.on_grid() & Tree(circuit, closed).reached

    def _plan(self, supplied: Mask, may_turn: set[str]) -> tuple[Survey, Sequence[Job]]:
        survey = self._board.survey(self._voice.t_s, supplied)
        order = self._ranked(survey)
        if not may_turn:
            return survey, order
        bolder = self._board.survey(self._voice.t_s, supplied, may_turn)
        other = self._ranked(bolder)
        to_beat_kwh = (1 - _WORTH_TURNING) * survey.workload.lost_kwh(order)
        pays = bolder.workload.lost_kwh(other) < to_beat_kwh
        return (bolder, other) if pays else (survey, order)

    def _ranked(self, survey: Survey) -> list[Job]:
        jobs = survey.workload.jobs
        try:
            order = list(self._rule.order(survey.workload)) if jobs else []
            if not set(order) <= set(jobs):
                raise TypeError("order returned something that is not one of workload.jobs.")
        except (Exception, SystemExit) as error:
            name, self._rule = type(self._rule).__name__, FirstCome()
            text = f"{name} failed, so crews go first come, first served: {describe_crash(error)}"
            self._voice.say(STRATEGY_FAILURE, text)
            return self._ranked(survey)
        return [*dict.fromkeys([*order, *jobs])]

    def _assignments(self, survey: Survey, order: Sequence[Job]) -> Iterator[Assign]:
        schedule, crews = schedule_of(survey.workload, order), list(self._board.crews.values())
        rows = {each.ticket.id: row for row, each in enumerate(survey.entries)}
        next_jobs: dict[str, Job] = {}
        for job in order:
            crew = crews[schedule.crew[rows[job.id]]]
            if not schedule.set_out_s[rows[job.id]] and crew.duty in ("free", *UNDER_WAY):
                next_jobs.setdefault(crew.name, job)
        _spare_those_who_wait(next_jobs, crews)
        findings_due = any(map(_is_over_soon, next_jobs.values()))
        for name, job in next_jobs.items():
            crew = self._board.crews[name]
            if job.id != crew.ticket and not (findings_due and job.task == "repair"):
                self._unanswered.add(name)
                self._turned.update([name] if crew.duty in UNDER_WAY else [])
                yield Assign(crew=name, ticket=job.id)


def _spare_those_who_wait(next_jobs: dict[str, Job], crews: Sequence[CrewStatus]) -> None:
    """A crew keeps the job that it waits at. One that was to relieve it takes its new job."""
    waits_at = {each.ticket: each.name for each in crews if each.duty == "waiting"}
    for name in list(next_jobs):
        while name in next_jobs and (there := waits_at.get(next_jobs[name].id, name)) != name:
            job, other = next_jobs.pop(name), next_jobs.get(there)
            next_jobs |= {there: job} | ({name: other} if other else {})


def _is_over_soon(job: Job) -> bool:
    """What such a patrol finds may change which repair is best begun."""
    return job.task == "patrol" and job.travel_s + job.work_s - job.unseen_s < _FINDINGS_AWAITED_S
