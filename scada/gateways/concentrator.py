"""The data concentrator: the latest value of every point, and the commands that are under way."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from ...grid.faults import Site, isolate
from ..protocol import messages as wire
from ..protocol.scans import Heard, PointMessage, spelled_out
from .points import CLOCK, INDICATIONS, Point, PointMap

log = logging.getLogger(__name__)

# So many reports in a row may be lost before a point counts as bad.
_SCANS_MISSED, _INTEGRITY_POLLS_MISSED = 3.5, 2.5
_LEAST_RETRY_S, _REAL_RETRY_S = 5.0, 1.0
_TRIES_BEFORE_EXPIRY, _TRIES_WHILE_MOVING = 6, 60
_REFUSAL_COMES_WITHIN_S = 1.5


class Reading(NamedTuple):
    """A point's value, which is the last that was known if it is not `good`."""

    value: float
    good: bool
    t_s: float


Changes = dict[Point, Reading]


@dataclass(eq=False)
class Request:
    """A command, and what has come of it."""

    command: wire.Command
    status: str = "sent"
    """Then as an `Ack` has it, or else `superseded` by a later one, or `unknown`."""
    reason: str | None = None
    tries: int = 0
    repeat_at_s: float = 0.0
    answered: threading.Event = field(default_factory=threading.Event)

    def refusal(self) -> str | None:
        """Waits a moment for one. On a slow link it may yet come later."""
        self.answered.wait(_REFUSAL_COMES_WITHIN_S)
        return self.reason


class Concentrator:
    """A client's core. Any thread may read `readings`, and give commands."""

    def __init__(
        self,
        birth: wire.Birth,
        send: Callable[[wire.ControlMessage], None],
        in_charge: bool,
        read_only: bool,
    ) -> None:
        self.birth, self._circuit, self._send = birth, birth.network.circuit, send
        self._in_charge, self._read_only = in_charge, read_only
        self.points = PointMap(self._circuit)
        self.readings = dict.fromkeys(self.points.inputs, Reading(0, False, 0))
        self.on_changes: list[Callable[[Changes], None]] = []
        self.on_progress: list[Callable[[Request], None]] = []
        self.lock = threading.RLock()
        self._retry_s = max(_LEAST_RETRY_S, _REAL_RETRY_S * (birth.speed or 0))
        self._t_s = self._check_ages_at_s = 0.0
        self._held_back: Changes | None = {}
        """While the field is out of touch: the readings that hold again if none was missed."""
        self._seq: dict[tuple[str, str], int] = {}
        self._found: set[Site] = set()
        self._requests: dict[str, Request] = {}

    @property
    def wake_at_s(self) -> float | None:
        with self.lock:
            return min((each.repeat_at_s for each in self._requests.values()), default=None)

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[wire.ControlMessage]:
        with self.lock:
            self._t_s = t_s
            held_back, self._held_back = self._held_back or {}, None
            if reborn := bool(messages) and isinstance(messages[0], wire.Birth):
                self._begin_afresh(spelled_out(messages))
            else:
                self._take(held_back)
                for message in spelled_out(messages):
                    self._take(self._hear(message))
            self._take({CLOCK: Reading(t_s, True, t_s)})
            self._take(self._outdated())
            return [*[wire.TakeCharge()] * (reborn and self._in_charge), *self._repeats()]

    def lose_touch(self) -> None:
        """Nothing is known until the next step."""
        with self.lock:
            if self._held_back is None:
                self._held_back = self.readings.copy()
                self._take(self._as_bad(self.readings))

    def objection(self, branch: str) -> str | None:
        """Why a command to this switch would be refused, as far as is known here."""
        if self._read_only:
            return "read_only"
        if self._held_back is not None:
            return "no_simulator"
        tag = self.readings.get(Point("branch", branch, "tagged"))
        return "tagged" if tag and tag.value else None

    def command(self, branch: str, action: wire.Action, by: str) -> Request:
        """It is repeated under its id until its outcome is known, or the switch gets another."""
        with self.lock:
            expires_s = self._t_s + _TRIES_BEFORE_EXPIRY * self._retry_s
            order = wire.Command(
                id=secrets.token_hex(8), branch=branch, action=action, expires_s=expires_s, by=by
            )
            request = Request(order, repeat_at_s=self._t_s + self._retry_s)
            # The field refuses for a tag itself, and puts that in the record.
            if (reason := self.objection(branch)) and reason != "tagged":
                self._progress(request, "refused", reason)
            else:
                for former in list(self._requests.values()):
                    if (former.command.branch, former.status) == (branch, "sent"):
                        self._progress(former, "superseded")
                self._requests[order.id] = request
                self._send(order)
            return request

    def _begin_afresh(self, snapshot: Iterable[wire.FieldMessage]) -> None:
        """As one change, so that what still holds does not flicker."""
        self._found.clear()
        unset = Reading(0, True, self._t_s)
        changes = {each: unset for each in self.readings if each.quantity == "tagged"}
        changes |= self._holds()
        for message in snapshot:
            changes |= self._hear(message)
        self._take(changes)
        self._check_ages_at_s = 0

    def _hear(self, message: wire.FieldMessage) -> Changes:
        match message:
            case wire.Status() | wire.Current() | wire.Voltage() if self._is_newest(message):
                return dict(_readings_in(message))
            case wire.Tag():
                return {
                    Point("branch", message.branch, "tagged"): Reading(
                        message.hung, True, self._t_s
                    )
                }
            case wire.Report():
                circuit = self._circuit
                rows = circuit.bus_index if message.kind == "bus" else circuit.branch_index
                if message.id in rows:
                    note = self._found.discard if message.status == "repaired" else self._found.add
                    note(Site(message.kind, rows[message.id]))
                return self._holds()
            case wire.Ack() if request := self._requests.get(message.command):
                self._progress(request, message.status, message.reason)
        return {}

    def _is_newest(self, message: PointMessage) -> bool:
        key = message.type, message.bus if isinstance(message, wire.Voltage) else message.branch
        self._seq[key] = newest = max(message.seq, self._seq.get(key, message.seq))
        return message.seq == newest

    def _holds(self) -> Changes:
        circuit = self._circuit
        none_stuck = np.zeros(circuit.branch_count, bool)
        boundary = isolate(circuit, circuit.normally_closed, self._found, none_stuck).boundary
        held = set(circuit.name_branches(boundary))
        return {
            each._replace(quantity="crew_hold"): Reading(each.id in held, True, self._t_s)
            for each in self.points.controls
        }

    def _outdated(self) -> Changes:
        """The points whose RTU has fallen silent."""
        scan_s, integrity_s, circuit = self.birth.scan_s, self.birth.integrity_s, self._circuit
        if self._t_s < self._check_ages_at_s or not (scan_s and integrity_s):
            return {}
        self._check_ages_at_s = self._t_s + scan_s

        def lasts_s(point: Point) -> float:
            if point.unit:
                return _SCANS_MISSED * scan_s
            polled = circuit.has_rtu[circuit.branch_index[point.id]]
            told = point.quantity in ("tagged", "crew_hold") or not polled
            return inf if told else _INTEGRITY_POLLS_MISSED * integrity_s

        readings = self.readings.items()
        return self._as_bad(at for at, each in readings if self._t_s - each.t_s > lasts_s(at))

    def _as_bad(self, points: Iterable[Point]) -> Changes:
        return {each: self.readings[each]._replace(good=False) for each in points}

    def _take(self, readings: Changes) -> None:
        """A binary is news when it changes, and an analog whenever it is measured."""
        news = {}
        for point, reading in readings.items():
            if former := self.readings.get(point):
                if not reading.good:
                    reading = reading._replace(value=former.value)
                self.readings[point] = reading
                if reading != former if point.unit else reading[:2] != former[:2]:
                    news[point] = reading
        for listener in self.on_changes if news else ():
            listener(news)

    def _progress(self, request: Request, status: str, reason: str | None = None) -> None:
        if status == request.status:
            return
        request.status, request.reason, command = status, reason, request.command
        request.answered.set()
        if status != "accepted":
            self._requests.pop(command.id, None)
            outcome = f"{status}: {reason.replace('_', ' ')}" if reason else status
            log.info(
                "%s %s, by %s: %s.",
                command.action.capitalize(),
                command.branch,
                command.by,
                outcome,
            )
        for listener in self.on_progress:
            listener(request)

    def _repeats(self) -> Iterator[wire.Command]:
        for request in [each for each in self._requests.values() if each.repeat_at_s <= self._t_s]:
            request.tries, request.repeat_at_s = request.tries + 1, self._t_s + self._retry_s
            moving = request.status == "accepted"
            if request.tries > (_TRIES_WHILE_MOVING if moving else 2 * _TRIES_BEFORE_EXPIRY):
                self._progress(request, "unknown")
            else:
                yield request.command


def _readings_in(message: PointMessage) -> Iterator[tuple[Point, Reading]]:
    good, t_s = message.quality == "good", message.t_s
    if isinstance(message, wire.Voltage):
        yield Point("bus", message.bus, "voltage"), Reading(message.voltage_pu, good, t_s)
    elif isinstance(message, wire.Current):
        yield Point("branch", message.branch, "current"), Reading(message.current_a, good, t_s)
    else:
        known = message.quality != "invalid" and message.position != "bad"
        states = {each: message.position == each for each in ("closed", "open")}
        states |= {"tripped": bool(message.tripped), "reclosing": message.reclosing}
        for quantity, state in states.items():
            yield Point("branch", message.branch, quantity), Reading(state, known, t_s)
        for quantity in INDICATIONS:
            flagged = quantity == f"fault_{message.indicator}"
            yield Point("branch", message.branch, quantity), Reading(flagged, good, t_s)
