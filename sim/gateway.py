"""The field's end of the protocol: it packs messages into frames, and unpacks replies."""

import logging
from math import ceil
from typing import Literal

from ..scada.protocol.messages import CONTROLLER, ControlFrame, Death, Hello
from ..scada.protocol.scans import Frame
from ..scada.transport.links import Link
from ..scada.transport.mqtt import Delivery
from .world import World

log = logging.getLogger(__name__)


class Gateway:
    """Stands between the simulated world and the link to its clients."""

    def __init__(self, world: World, link: Link, run: str, speed: float | None) -> None:
        self.world, self.link = world, link
        self._run, self._speed = run, speed
        self._seq = 0
        self._hello_heard = False
        self._wake_at_s: dict[str, float] = {}
        self._sessions: dict[str, str] = {}
        self.answered = 0
        """The last frame that the controller has answered."""

    @property
    def controller_session(self) -> str | None:
        return self._sessions.get(CONTROLLER)

    @property
    def next_event_s(self) -> float:
        end_s = self.world.scenario.script.duration_s
        return min(self.world.env.peek(), end_s, *self._wake_at_s.values())

    @property
    def frame_due(self) -> bool:
        if self.world.outbox or self._hello_heard:
            return True
        return bool(self._wake_at_s) and min(self._wake_at_s.values()) <= self.world.env.t_s

    def send_frame(self) -> Frame:
        t_s = self.world.env.t_s
        introduction = self.world.introduce(self._speed) if self._hello_heard else []
        messages = (*introduction, *self.world.outbox)
        self.world.outbox.clear()
        self._hello_heard = False
        self._wake_at_s = {client: at_s for client, at_s in self._wake_at_s.items() if at_s > t_s}
        self._seq += 1
        frame = Frame(self._run, self._seq, t_s, messages)
        self.link.send(frame)
        return frame

    def send_death(self, reason: Literal["finished", "interrupted"]) -> None:
        t_s, death = self.world.env.t_s, Death(reason=reason)
        self.link.send(Frame(self._run, self._seq + 1, t_s, (death,)))

    def receive(self, frame: ControlFrame | Delivery) -> None:
        if isinstance(frame, Delivery):
            self.world.bench.hear(frame)
            return
        if frame.run not in (None, self._run):
            log.warning("Ignored a frame from %s: it is for run %s.", frame.client, frame.run)
            return
        lockstep = self._speed is None
        if Hello in map(type, frame.messages):
            # In lockstep a known session gets its frame again anyway, and a second birth would
            # make the run depend on the timing of the network.
            self._hello_heard |= not lockstep or self._sessions.get(frame.client) != frame.session
            self._sessions[frame.client] = frame.session
        if frame.answers is not None and not self._take_answer(frame, frame.answers):
            return
        delay_s = self.world.scenario.script.scada.think_time_s if lockstep else 0.0
        for message in frame.messages:
            if not isinstance(message, Hello):
                self.world.receive(message, frame.client, delay_s)

    def _take_answer(self, frame: ControlFrame, answers: int) -> bool:
        """False for the controller's answers that are repeats, or come from an ousted session."""
        if frame.client == CONTROLLER:
            if frame.session != self.controller_session or not self.answered < answers <= self._seq:
                return False
            self.answered = answers
        self._wake_at_s.pop(frame.client, None)
        if frame.wake_at_s is not None:
            soonest_s = self.world.env.t_s + 0.001
            self._wake_at_s[frame.client] = ceil(max(frame.wake_at_s, soonest_s) * 1000) / 1000
        return True
