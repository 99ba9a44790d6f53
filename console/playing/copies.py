"""One trainee's or one team's copy of a drill: its pace, its tries, and their debriefs."""

import logging
import time
from collections.abc import Iterable, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

from ...controller.strategies import Strategy
from ...grid.errors import InputError
from ...sim.events import Event, Yardstick
from ...sim.scenario.loading import Scenario
from ...study.assessing.assessment import Assessment, assess
from ...study.pages.debrief import debrief
from ...study.running.record import FILE_NAME, Header, open_record
from ..actions import (
    INSTRUCTOR,
    Begin,
    DeskAction,
    Directing,
    Hints,
    Pace,
    Played,
    Rewind,
    Speed,
    TakeNote,
)
from ..control_room.desk import Desk
from ..control_room.room import Room
from .attempt import Attempt, LockstepAttempt
from .journal import Entry, TryFiles, read_journal, replace_file
from .yardsticks import Yardsticks

log = logging.getLogger(__name__)

NOTE_THE_CLOCK_EVERY_S = 1.0
_DIGEST_LENGTH = 12
_FINISH = Pace(do="finish")


class Setting(NamedTuple):
    """What all the copies of a drill have in common."""

    scenario: Scenario
    strategy: Strategy | None
    speed: float
    yardsticks: Yardsticks


class Try(NamedTuple):
    """What a debrief is made of."""

    header: Header
    events: Sequence[Event]


class Copy(Room):
    """If its `folder` holds tries already, it takes up the last, paused."""

    attempt: Attempt
    is_assessed = True

    def __init__(self, setting: Setting, folder: Path | None = None, trainee: str = "") -> None:
        super().__init__(setting.scenario.name, setting.scenario.script.briefing, trainee)
        self._setting, self._folder, self.may_begin = setting, folder, not trainee
        self.speed, self.paused, self.begun = setting.speed, True, False
        self.assessment: Assessment | None = None
        """Of the present try, once it is over."""
        self._noted_at_s, self._progress = 0.0, (0, 0)
        kept = _tries_in(folder) if folder else []
        faithful = self._replay(read_journal(kept[-1]) if kept else [])
        faithful &= not (kept and self._falls_short_of(kept[-1]))
        if not faithful:
            log.warning(
                "%s does not replay as it was played. It stays, and a new try has its actions.",
                kept[-1],
            )
        self.earlier = [_as_recorded(each) for each in (kept[:-1] if faithful else kept)]
        self._open_files()

    @property
    def desk(self) -> Desk:
        return self.attempt.desk

    @property
    def t_s(self) -> float:
        return self.attempt.t_s

    @property
    def ended(self) -> bool:
        return self.assessment is not None

    @property
    def running(self) -> bool:
        return not (self.paused or self.ended)

    @property
    def status(self) -> str:
        pace = "Over" if self.ended else "Paused" if self.paused else f"{self.speed:g}×"
        return f"{pace}, try {len(self.tries)}" if self.earlier else pace

    @property
    def tries(self) -> list[Try]:
        return [*self.earlier, Try(self.attempt.header, self.attempt.events)]

    def tick(self, real_s: float) -> None:
        with self.lock:
            if self.running:
                self._due_s += self.speed * real_s
                self.attempt.advance(self._due_s)
            if self.attempt.has_run_out and not self.ended:
                self.act(INSTRUCTOR, _FINISH)
            progress = self.attempt.play.simulation.frames, len(self.attempt.events)
            if news := progress != self._progress:
                self._progress = progress
            overdue = time.monotonic() - self._noted_at_s > NOTE_THE_CLOCK_EVERY_S
            if self.running and (news or overdue):
                self._note_the_clock()
            if news:
                self.changed()

    def catch_up(self, t_s: float) -> None:
        with self.lock:
            self.attempt.advance(t_s)
            self._due_s = self.t_s
            self._note_the_clock()

    def act(self, who: str, action: Played | Directing) -> None:
        if isinstance(action, DeskAction) and not (self.begun or self.may_begin):
            raise InputError("Wait for the instructor to begin.")
        with self.lock:
            try:
                if isinstance(action, Rewind):
                    self._rewind(min(action.t_s, self.t_s))
                else:
                    self._do(Entry(t_s=self.t_s, who=who, action=action))
                    self._save()
            finally:
                self.changed()

    def close(self) -> None:
        """The journal does not end, so that the try can be taken up again."""
        self.attempt.end("interrupted")
        with self.lock:
            if not self.ended:
                self._note_the_clock()

    def _new_attempt(self) -> Attempt:
        return LockstepAttempt(self._setting.scenario, self._setting.strategy, self.trainee)

    def _do(self, entry: Entry) -> None:
        match action := entry.action:
            case None:
                pass
            case Speed():
                self.speed = action.speed
            case _ if self.ended and not isinstance(action, TakeNote):
                raise InputError("The drill is over.")
            case Begin():
                self.paused, self.begun = self.paused and self.begun, True
            case Pace(do="finish"):
                self.attempt.end("finished")
                self._assess()
            case Pace():
                self.paused, self.begun = action.do == "pause", True
            case _:
                self.attempt.apply(entry.who, action)
                if self.ended:
                    self.assessment = assess(self.attempt.header, self.attempt.events)
        self._journal.append(entry)

    def _replay(self, entries: Iterable[Entry]) -> bool:
        """Whether all goes as it went."""
        self.attempt, self.assessment, faithful = self._new_attempt(), None, True
        self._journal: list[Entry] = []
        for entry in entries:
            self.attempt.advance(entry.t_s)
            digest = entry.digest and self._digest()
            faithful &= digest == entry.digest
            try:
                self._do(entry.model_copy(update={"digest": digest}))
            except InputError:
                faithful = False
        self.was_running, self.paused, self._due_s = self.running, True, self.t_s
        return faithful

    def _falls_short_of(self, folder: Path) -> bool:
        """Whether the record there holds more than its journal has brought back."""
        recorded = _as_recorded(folder).events if (folder / FILE_NAME).exists() else ()
        debriefed = any(isinstance(each, Yardstick) for each in recorded)
        return any(each.t_s > self.t_s for each in recorded) or (debriefed and not self.ended)

    def _rewind(self, t_s: float) -> None:
        if not self.ended:
            self._note_the_clock()
            self.attempt.end("interrupted")
            self._assess()
            self._save()
        left, speed = self.attempt, Speed(do="speed", speed=self.speed)
        kept = takewhile(lambda each: each.t_s <= t_s and each.action != _FINISH, self._journal)
        self._replay([*kept, Entry(t_s=t_s, who=INSTRUCTOR, action=speed)])
        if self.attempt.hints != left.hints:
            self._do(Entry(t_s=self.t_s, who=INSTRUCTOR, action=Hints(do="hints", on=left.hints)))
        self.earlier.append(Try(left.header, left.events))
        self._open_files()

    def _assess(self) -> None:
        attempt, self.begun = self.attempt, True
        attempt.events += self._setting.yardsticks.beside(self._journal, self.t_s)
        self.assessment = assess(attempt.header, attempt.events)

    def _digest(self) -> str:
        with self.attempt.field_lock:
            return self.attempt.play.scores().digest[:_DIGEST_LENGTH]

    def _note_the_clock(self) -> None:
        self._noted_at_s = time.monotonic()
        self._journal.append(Entry(t_s=self.t_s, digest=self._digest()))
        self._save()

    def _open_files(self) -> None:
        folder, self._files = self._folder and self._folder / f"try-{len(self.tries)}", None
        if folder:
            self._files = TryFiles(folder, *self.tries[-1], self._journal)
        self._save()

    def _save(self) -> None:
        if self._files:
            self._files.catch_up()
            if self.ended:
                replace_file(self._files.folder / "debrief.html", debrief(*self.tries[-1]))


def _tries_in(folder: Path) -> list[Path]:
    numbered = (folder / f"try-{number}" for number in count(1))
    return list(takewhile(lambda each: any(each.glob("*.jsonl")), numbered))


def _as_recorded(folder: Path) -> Try:
    record = open_record(folder)
    return Try(record.header, list(record.events()))
