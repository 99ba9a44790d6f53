"""The dispatch board: what crews and customers have said, and who is at work where."""

from collections import deque
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from ...controller.frontend.picture import Picture
from ...grid.faults import Site, isolate, points_of_isolation
from ...grid.words import buses_named, listed
from ...scada.protocol import messages as wire
from ...scada.protocol.crews import CrewStatus, Ticket
from ...scada.protocol.scans import Heard
from .alarms import Alarms, Priority

_KEPT = 50
_OF_PATROLS = {
    "ordered": "A patrol is called to {}.",
    "found_fault": "",
    "found_nothing": "The patrol finds nothing at {}.",
}
_OF_CREWS = {"free": "free, at", "waiting": "waiting for less wind at", "resting": "off shift, at"}
_OF_TASKS = {
    "switch": ("on its way to switch at", "standing by at"),
    "patrol": ("on its way to patrol from", "patrolling from"),
    "repair": ("on its way to repair", "repairing"),
}
_OF_FAULTS = {
    "found": "A crew has found the fault at {}.",
    "tagged": "A crew is at work on the fault at {}. Keep it dead.",
    "repaired": "A crew has repaired the fault at {}.",
}
_OF_JOBS = {
    "requested": "A crew asks for permit {}, to work at {}.",
    "issued": "The crew holds permit {}, and starts work at {}.",
    "finished": "The crew is clear, and hands back permit {} for {}.",
    "released": "Permit {} is released: nobody works at {}.",
}


class Line(NamedTuple):
    """One line of a log."""

    t_s: float
    text: str
    site: Site | None


class CrewLine(NamedTuple):
    """One crew, as it has last reported."""

    name: str
    doing: str
    site: Site
    """Where it is, or is bound for."""
    until_s: float | None
    is_there: bool


class Board:
    """It sounds an alarm for whatever wants an answer."""

    def __init__(self, picture: Picture, alarms: Alarms) -> None:
        self._picture, self._circuit, self._alarms = picture, picture.circuit, alarms
        self.calls: deque[Line] = deque(maxlen=_KEPT)
        self.log: deque[Line] = deque(maxlen=_KEPT)
        self.callers: set[Site] = set()
        """The buses that have called, until SCADA sees their supply return."""
        self.patrols: set[tuple[Site, ...]] = set()
        self.tags: dict[int, wire.Tag] = {}
        self.jobs: dict[str, wire.Job] = {}
        self.crews: dict[str, CrewLine] = {}
        self._tickets: dict[str, Ticket] = {}
        self._last: dict[Hashable, object] = {}
        self._live, self._t_s = picture.live(), 0.0

    def site_of(self, job: wire.Job) -> Site:
        return Site.named(self._circuit, job.kind, job.place)

    def permitted_sites(self) -> list[Site]:
        return [self.site_of(job) for job in self.jobs.values() if job.status != "requested"]

    def is_live(self, site: Site) -> bool:
        return bool(self._picture.live()[site.buses(self._circuit, self._picture.closed)].any())

    def points_of_isolation(self, site: Site) -> list[int]:
        """Those that keep it dead; or, while it is live, the nearest that would."""
        circuit, picture = self._circuit, self._picture
        if self.is_live(site):
            return (
                isolate(circuit, picture.closed, [site], picture.faulty)
                .boundary.nonzero()[0]
                .tolist()
            )
        return points_of_isolation(circuit, picture.closed, site)

    def write(self, t_s: float, text: str, site: Site | None) -> None:
        self.log.appendleft(Line(t_s, text, site))

    def follow_supply(self) -> None:
        if (live := self._picture.live()) is not self._live:
            self.callers = {at for at in self.callers if self._live[at.row] or not live[at.row]}
            self._live = live

    def hear(self, t_s: float, message: Heard) -> None:
        circuit, self._t_s = self._circuit, t_s
        match message:
            case wire.Call():
                self._hear_call(message)
            case wire.Tag(hung=True):
                self.tags[circuit.branch_index[message.branch]] = message
            case wire.Tag():
                self.tags.pop(circuit.branch_index[message.branch], None)
            case wire.Notice():
                sites = self._sites(filter(None, [message.bus]), filter(None, [message.branch]))
                text, priority = (
                    f"{message.by}: {message.text}",
                    "danger" if message.urgent else "notice",
                )
                self._announce(text, sites[0] if sites else None, priority)
            case Ticket(closed=True):
                self._tickets.pop(message.id, None)
            case Ticket():
                self._tickets[message.id] = message
            case CrewStatus():
                self._hear_crew(message)
            case wire.Patrol():
                self._hear_patrol(message)
            case wire.Attendance() if self._is_news("attendance", message.branches):
                for site in self._sites((), message.branches[:1]):
                    self._announce(f"A crew stands by at {listed(message.branches)}.", site)
            case wire.Report() if self._is_news((message.kind, message.id), message):
                site = Site.named(circuit, message.kind, message.id)
                self._announce(_OF_FAULTS[message.status].format(site.label(circuit)), site)
            case wire.Job() if self._is_news(message.id, message):
                self._hear_job(message)
            case _:
                pass

    def _hear_call(self, call: wire.Call) -> None:
        site = Site.named(self._circuit, "bus", call.bus)
        self.calls.appendleft(Line(call.t_s, f"{call.bus}: {call.text}".removesuffix(": "), site))
        self.callers.add(site)
        if call.text:
            self._alarms.sound(
                self._t_s, "notice", f"A caller at bus {call.bus}: {call.text}", site
            )

    def _hear_crew(self, status: CrewStatus) -> None:
        (site,), doing = self._sites([status.bus], ()), "at"
        if ticket := self._tickets.get(status.ticket or ""):
            site = self._sites(ticket.buses[:1], ticket.branches[:1])[0]
            doing = _OF_TASKS[ticket.task][status.duty == "working"]
        doing = _OF_CREWS.get(status.duty, doing)
        text = f"{doing} {site.label(self._circuit)}"
        is_there = status.duty not in ("travelling", "resting")
        self.crews[status.name] = CrewLine(status.name, text, site, status.until_s, is_there)

    def _hear_patrol(self, patrol: wire.Patrol) -> None:
        area, ordered = self._sites(patrol.buses, patrol.branches), patrol.status == "ordered"
        (self.patrols.add if ordered else self.patrols.discard)(area)
        where = buses_named(patrol.buses) if patrol.buses else f"branch {listed(patrol.branches)}"
        if text := _OF_PATROLS[patrol.status].format(where):
            self._announce(text, area[0], None if ordered else "notice")

    def _hear_job(self, job: wire.Job) -> None:
        self.jobs[job.id], site = job, self.site_of(job)
        if job.status == "released":
            del self.jobs[job.id]
        text = _OF_JOBS[job.status].format(job.id, site.label(self._circuit))
        self._announce(text, site, "notice" if job.status in ("requested", "finished") else None)

    def _announce(self, text: str, site: Site | None, priority: Priority | None = "notice") -> None:
        self.write(self._t_s, text, site)
        if priority:
            self._alarms.sound(self._t_s, priority, text, site)

    def _is_news(self, subject: Hashable, content: object) -> bool:
        """Each client that joins has the field repeat the latest on every subject."""
        before, self._last[subject] = self._last.get(subject), content
        return before != content

    def _sites(self, buses: Iterable[str], branches: Iterable[str]) -> tuple[Site, ...]:
        return (
            *(Site.named(self._circuit, "bus", name) for name in buses),
            *(Site.named(self._circuit, "branch", name) for name in branches),
        )
