"""A client's end of the protocol: it joins a run and hands frames to a core, in order and once."""

import logging
import secrets
from collections.abc import Callable, Sequence
from typing import Protocol

from ...grid.checks import first_flaw
from .messages import (
    CONTROLLER,
    Birth,
    ControlFrame,
    ControlMessage,
    Death,
    FieldFrame,
    Hello,
)
from .scans import Frame, Heard

log = logging.getLogger(__name__)


class Core(Protocol):
    """Takes messages and time, and returns messages."""

    def step(self, t_s: float, messages: Sequence[Heard]) -> Sequence[ControlMessage]: ...

    @property
    def wake_at_s(self) -> float | None:
        """When to step again if nothing is heard before."""
        ...


class Session:
    """One client's place in a run: the frame it has reached, and its last answer."""

    def __init__(self, make_core: Callable[[Birth], Core], client: str = CONTROLLER) -> None:
        self._make_core = make_core
        self._client = client
        self.id = secrets.token_hex(8)
        self._core: Core | None = None
        self._run: str | None = None
        self._seq = 0
        self._last_answer: ControlFrame | None = None
        self.in_step = False
        """False until a birth arrives, and again after a gap or a silence."""
        self.ended = False

    def hello(self, take_over: bool = False) -> ControlFrame:
        self.in_step = False
        hello = Hello(resumes_after=self._seq or None, parts=True, take_over=take_over)
        return ControlFrame(client=self._client, session=self.id, messages=(hello,))

    def unprompted(self, *messages: ControlMessage) -> ControlFrame:
        """A frame that answers none."""
        return ControlFrame(client=self._client, session=self.id, run=self._run, messages=messages)

    def answer(self, frame: Frame | FieldFrame) -> ControlFrame | None:
        first = frame.messages[0] if frame.messages else None
        if frame.run != self._run and isinstance(first, Birth) and not self.in_step:
            self._join(frame, first)
        if frame.run != self._run or self._core is None:
            return None
        if isinstance(first, Death):
            return self._mourn(frame, first)
        if frame.seq <= self._seq:
            return self._last_answer if frame.seq == self._seq else None
        if frame.seq > self._seq + 1 and not isinstance(first, Birth):
            # Something was missed, so the core must not act until it has the whole state again.
            return self.hello() if self.in_step else None
        self._seq, self.in_step = frame.seq, True
        messages = self._core.step(frame.t_s, frame.messages)
        self._last_answer = self._reply(frame, messages, self._core.wake_at_s)
        return self._last_answer

    def _join(self, frame: Frame | FieldFrame, birth: Birth) -> None:
        classes = {bus.consumer_class for bus in birth.network.buses}
        if flaw := first_flaw(birth.network):
            log.warning("Ignored the birth of run %s: %s", frame.run, flaw.cause)
        elif missing := classes - set(birth.patterns):
            log.warning("Ignored the birth of run %s: no pattern for %r.", frame.run, min(missing))
        else:
            self._core, self._run, self._seq = self._make_core(birth), frame.run, 0
            log.info("Joined run %s on %s.", frame.run, birth.network.name)

    def _mourn(self, frame: Frame | FieldFrame, death: Death) -> ControlFrame | None:
        if death.reason == "lost":
            log.warning("Lost the simulator; waiting for it to return.")
            return self.hello()
        self.ended = True
        return self._reply(frame, (), None)

    def _reply(
        self, frame: Frame | FieldFrame, messages: Sequence[ControlMessage], wake_at_s: float | None
    ) -> ControlFrame:
        return ControlFrame(
            client=self._client,
            session=self.id,
            run=frame.run,
            answers=frame.seq,
            wake_at_s=wake_at_s,
            messages=tuple(messages),
        )
