"""Trying an outside controller against the protocol, in a lockstep run with mishaps on the wire."""

import json
import os
import signal
import subprocess
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from ..grid.errors import InputError
from ..scada.protocol.coding import MalformedFrameError, decode_control, encode_field
from ..scada.protocol.messages import CONTROLLER, Birth, Command, ControlFrame, Death
from ..scada.protocol.scans import Frame
from ..scada.protocol.topics import Topics
from ..scada.transport.address import Address
from ..scada.transport.claims import SILENCE_S, ChannelClaim
from ..scada.transport.mqtt import Connection
from ..sim.clocks import Lockstep
from ..sim.events import Event, Refused
from ..sim.gateway import RESEND_S
from ..sim.scenario.loading import Scenario
from .running.playing import Play
from .running.record import Header, new_run_id

JOINS = "Says hello, and joins"
WELL_FORMED = "Sends well-formed frames"
ANSWERS = "Answers every frame"
REPEATS = "Answers a repeated frame as before"
TOLERATES = "Ignores unknown keys and messages"
KEEPS_TO_ITS_RUN = "Ignores another run"
MINDS_A_GAP = "Says hello after a lost frame"
MINDS_SILENCE = "Says hello after a silence"
RESTARTS = "Rejoins after a restart, as a new session"
COMMANDS = "Gives commands that the field can take"
IS_SAFE = "Switches safely"
CASES = (
    *(JOINS, WELL_FORMED, ANSWERS, REPEATS, TOLERATES, KEEPS_TO_ITS_RUN),
    *(MINDS_A_GAP, MINDS_SILENCE, RESTARTS, COMMANDS, IS_SAFE),
)

_STARTS_WITHIN_S = 60.0
_THINKS_WITHIN_S = 30.0
_REACTS_WITHIN_S = 2.0
_ITS_OWN_FAULT = ("unknown_branch", "not_a_switch", "expired")


@dataclass(frozen=True)
class Finding:
    """How a controller fared in one case."""

    case: str
    tried: bool
    breach: str | None


class _GaveUpError(Exception):
    """The run cannot go on."""


def check_controller(
    scenario: Scenario, command: Sequence[str] | None, address: Address, topics: Topics
) -> list[Finding]:
    """Without a `command` to start it by, the controller is whichever comes to the channel."""
    if scenario.script.devices:
        raise InputError(f"{scenario.name}: a check cannot use real devices. Remove them.")
    header = Header.of(scenario, new_run_id(), strategy=None)
    claim = ChannelClaim(topics, header.run)
    wanted = [topics.control(CONTROLLER), topics.claim]
    with closing(Connection(address, wanted, intercept=claim.intercept)) as connection:
        claim.stake(connection, take_over=False)
        with closing(_Examiner(connection, topics, command)) as examiner:
            play = Play(scenario, header, examiner, Lockstep(), on_event=examiner.watch)
            with suppress(_GaveUpError):
                play.to_the_end()
    scores, breaches = play.scores(), examiner.breaches
    if scores.switch_operations:
        harm = f"{scores.safety_violations} of its moves broke a rule of safety."
        breaches[IS_SAFE] = harm if scores.safety_violations else None
    return [Finding(case, case in breaches, breaches.get(case)) for case in CASES]


class _Examiner:
    """The field's link. Each trial takes the place of one frame's plain sending."""

    def __init__(
        self, connection: Connection, topics: Topics, command: Sequence[str] | None
    ) -> None:
        self._connection, self._topics, self._command = connection, topics, command
        self.breaches: dict[str, str | None] = {}
        """By case that has been tried: the first thing that went wrong."""
        self._inbox: deque[ControlFrame] = deque()
        self._commands: dict[str, tuple[str, str]] = {}
        self._session: str | None = None
        self._seq = 0
        self._trials: deque[Callable[[Frame], None]] = deque(
            [self._add_the_unknown, self._play_another_run, self._lose_a_frame, self._fall_silent]
        )
        self._restart_due = False
        self._process = self._launch()
        self._await(JOINS, f"No hello came on {topics.control(CONTROLLER)}.", _STARTS_WITHIN_S)

    def publish(self, topic: str, payload: bytes) -> None:
        self._connection.publish(topic, payload)

    def send(self, frame: Frame) -> None:
        first = frame.messages[0] if frame.messages else None
        is_new, self._seq = frame.seq > self._seq, frame.seq
        if isinstance(first, Death) or not is_new:
            self._tell(frame)
        elif isinstance(first, Birth):
            self._trials = deque(each for each in self._trials if each != self._after_the_gap)
            self._exchange(frame, JOINS)
        elif self._restart_due:
            self._restart()
        else:
            (self._trials.popleft() if self._trials else self._exchange)(frame)

    def receive(self, timeout_s: float) -> ControlFrame | None:
        if not self._inbox and self._deadline_s < time.monotonic():
            self._give_up(*self._awaited)
        if not self._inbox:
            self._listen(timeout_s)
        return self._inbox.popleft() if self._inbox else None

    def watch(self, event: Event) -> None:
        if isinstance(event, Refused) and event.reason in _ITS_OWN_FAULT:
            why = event.reason.replace("_", " ")
            self._note(COMMANDS, f"To {event.action} {event.branch} was refused: {why}.")

    def close(self) -> None:
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_REACTS_WITHIN_S)
            _kill(self._process)

    def _exchange(self, frame: Frame, case: str = ANSWERS) -> None:
        """The first answer is asked for twice, and so is each that has a command."""
        self._await(case, f"Frame {frame.seq} got no answer.", _THINKS_WITHIN_S)

        def ends_the_wait(said: ControlFrame) -> bool:
            """A hello is for the field to act on, unless it has crossed with this birth."""
            return said.answers == frame.seq or (case != JOINS and _greets(said))

        answer = None
        while answer is None and time.monotonic() < self._deadline_s:
            self._tell(frame)
            answer = self._listen(RESEND_S, ends_the_wait)
        if answer is None or answer.answers != frame.seq:
            return
        self._note(case)
        commands = [each for each in answer.messages if isinstance(each, Command)]
        if commands or REPEATS not in self.breaches:
            self._tell(frame)
            again = self._listen(_REACTS_WITHIN_S, lambda each: each.answers == frame.seq)
            if again and again.messages == answer.messages:
                self._note(REPEATS)
            else:
                self._note(REPEATS, f"Frame {frame.seq} got {'another' if again else 'no'} answer.")
            if again:
                self._inbox.pop()
        self._restart_due |= bool(commands and self._command) and RESTARTS not in self.breaches

    def _add_the_unknown(self, frame: Frame) -> None:
        messages = json.loads(encode_field(frame))["messages"]
        later = [{"type": "of_a_later_release"}, *(each | {"later": 1} for each in messages)]
        self._tell(frame, messages=later, later=1)
        self._await(TOLERATES, "It did not recover from a frame with some.", _THINKS_WITHIN_S)
        if self._listen(2 * _REACTS_WITHIN_S, lambda each: each.answers == frame.seq):
            self._note(TOLERATES)
        else:
            self._note(TOLERATES, "A frame with some got no answer.")

    def _play_another_run(self, frame: Frame) -> None:
        self._await(KEEPS_TO_ITS_RUN, "It did not recover.", _THINKS_WITHIN_S)
        self._tell(frame, run="another", messages=[])
        if self._listen(_REACTS_WITHIN_S / 4, lambda each: each.answers == frame.seq):
            self._note(KEEPS_TO_ITS_RUN, "It answered a frame of another run.")
            self._inbox.pop()
        self._note(KEEPS_TO_ITS_RUN)
        self._exchange(frame)

    def _lose_a_frame(self, frame: Frame) -> None:
        """The field is answered in the controller's stead, so its next frame comes after a gap."""
        stand_in = ControlFrame(session=self._session or "-", run=frame.run, answers=frame.seq)
        self._inbox.append(stand_in)
        self._await(MINDS_A_GAP, "It did not rejoin.", _THINKS_WITHIN_S)
        self._trials.appendleft(self._after_the_gap)

    def _after_the_gap(self, frame: Frame) -> None:
        self._tell(frame)
        said = self._listen(
            _REACTS_WITHIN_S, lambda each: each.answers == frame.seq or _greets(each)
        )
        self._note(MINDS_A_GAP, None if said and _greets(said) else "It sent no hello.")

    def _fall_silent(self, frame: Frame) -> None:
        self._await(MINDS_SILENCE, "It did not rejoin.", _THINKS_WITHIN_S)
        hello = self._listen(SILENCE_S + _REACTS_WITHIN_S, _greets)
        self._note(MINDS_SILENCE, None if hello else "It sent none in five seconds.")
        self._tell(frame)

    def _restart(self) -> None:
        """It is killed just after its first command."""
        assert self._process
        former, self._restart_due = self._session, False
        _kill(self._process)
        self._process = self._launch()
        self._await(RESTARTS, "It did not rejoin.", _STARTS_WITHIN_S + _THINKS_WITHIN_S)
        hello = self._listen(_STARTS_WITHIN_S, _greets)
        if hello is None:
            self._give_up(RESTARTS, "It sent no hello.")
        self._note(RESTARTS, "It used its old session." if self._session == former else None)

    def _launch(self) -> subprocess.Popen[bytes] | None:
        if not self._command:
            return None
        try:
            # Its output must not mix with --json.
            return subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
            )
        except OSError as error:
            raise InputError(f"cannot start {self._command[0]}: {error.strerror}.") from None

    def _tell(self, frame: Frame, **changes: Any) -> None:
        content = json.loads(encode_field(frame)) | changes
        self.publish(self._topics.field, json.dumps(content).encode())

    def _listen(
        self, timeout_s: float, ends_it: Callable[[ControlFrame], bool] = bool
    ) -> ControlFrame | None:
        """Up to the first frame that `ends_it`. All that comes is kept for the field."""
        until_s = time.monotonic() + timeout_s
        while (left_s := until_s - time.monotonic()) > 0:
            delivery = self._connection.receive(min(left_s, 0.1))
            if delivery is None and self._process and (status := self._process.poll()) is not None:
                self._give_up(self._awaited[0], f"Its process ended, with status {status}.")
            if delivery and delivery.topic and (frame := self._read(*delivery[1:])):
                self._inbox.append(frame)
                if ends_it(frame):
                    return frame
        return None

    def _read(self, payload: bytes, retained: bool) -> ControlFrame | None:
        try:
            frame = decode_control(payload)
        except MalformedFrameError as error:
            return self._note(WELL_FORMED, f"One is malformed: {error}")
        if retained or frame.client != CONTROLLER:
            flaw = "was retained" if retained else f"names the client {frame.client!r}"
            return self._note(WELL_FORMED, f"One {flaw}.")
        self._note(WELL_FORMED)
        self._session = frame.session if _greets(frame) else self._session
        for each in frame.messages:
            if isinstance(each, Command):
                move = each.action, each.branch
                reused = self._commands.setdefault(each.id, move) != move
                self._note(COMMANDS, f"The id {each.id!r} names two commands." if reused else None)
        return frame

    def _await(self, case: str, breach: str, timeout_s: float) -> None:
        self._awaited, self._deadline_s = (case, breach), time.monotonic() + timeout_s

    def _note(self, case: str, breach: str | None = None) -> None:
        self.breaches[case] = self.breaches.get(case) or breach

    def _give_up(self, case: str, breach: str) -> None:
        self._note(case, breach)
        raise _GaveUpError


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With its children, as it may be no more than a launcher."""
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _greets(frame: ControlFrame) -> bool:
    return frame.hello is not None
