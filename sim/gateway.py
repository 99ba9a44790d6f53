"""The field's end of the protocol: it packs messages into frames, and unpacks replies."""

import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, inf
from typing import Literal

from ..scada.protocol.messages import CONTROLLER, ControlFrame, Death, Hello
from ..scada.protocol.scans import Frame, Heard
from ..scada.transport.links import Link
from ..scada.transport.mqtt import Delivery
from .world import World

log = logging.getLogger(__name__)

RESEND_S = 2.0


@dataclass
class _Client:
    """Where one client stands in the run."""

    session: str
    birth_seq: int | None = None
    """The frame that last had a birth for it; None while it waits for one."""
    answered: int = 0


class Gateway:
    """Stands between the simulated world and the link to its clients."""

    def __init__(self, world: World, link: Link, run: str, speed: float | None) -> None:
        self.world, self.link = world, link
        self._run, self._speed = run, speed
        self._seq = 0
        self._wake_at_s: dict[str, float] = {}
        self._clients: dict[str, _Client] = {}
        self._birth_due, self._birth_arrives_by_s = False, -inf
        self.answered = 0
        """The last frame that the controller has answered."""

    @property
    def has_clients(self) -> bool:
        return bool(self._clients)

    @property
    def has_controller(self) -> bool:
        return CONTROLLER in self._clients

    @property
    def controller_awaits_birth(self) -> bool:
        return self._birth_due and self.has_controller and not self._clients[CONTROLLER].birth_seq

    @property
    def next_event_s(self) -> float:
        end_s = self.world.scenario.script.duration_s
        return min(self.world.env.peek(), end_s, *self._wake_at_s.values())

    @property
    def frame_due(self) -> bool:
        if self.world.outbox or self._birth_due:
            return True
        return bool(self._wake_at_s) and min(self._wake_at_s.values()) <= self.world.env.t_s

    def send_frame(self) -> Frame:
        if not self._birth_due:
            return self._send(())
        began_s, self._birth_due = time.monotonic(), False
        frame = self._send(self.world.introduce(self._speed))
        for client in self._clients.values():
            client.birth_seq = client.birth_seq or frame.seq
        # A large network is slow to send and to read, and its client says hello meanwhile.
        now_s = time.monotonic()
        self._birth_arrives_by_s = now_s + 2 * (now_s - began_s) + RESEND_S * (not self._speed)
        return frame

    def _send(self, introduction: Iterable[Heard]) -> Frame:
        t_s, messages = self.world.env.t_s, (*introduction, *self.world.outbox)
        self.world.outbox.clear()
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
        if (hello := frame.hello) and self._needs_birth(frame, hello):
            self._clients[frame.client], self._birth_due = _Client(frame.session), True
        if frame.answers is not None and not self._take_answer(frame, frame.answers):
            return
        delay_s = 0.0 if self._speed else self.world.scenario.script.scada.think_time_s
        for message in frame.messages:
            if not isinstance(message, Hello):
                self.world.receive(message, frame.client, delay_s)

    def _needs_birth(self, frame: ControlFrame, hello: Hello) -> bool:
        """In lockstep, a needless birth would make the run depend on the network's timing."""
        client = self._clients.get(frame.client)
        if client is None or client.session != frame.session or client.birth_seq is None:
            return True
        if client.answered < client.birth_seq:
            # This hello may have crossed with the birth, which a lockstep controller gets again.
            resent = frame.client == CONTROLLER and not self._speed
            return not resent and time.monotonic() > self._birth_arrives_by_s
        return bool(self._speed) or (hello.resumes_after or -1) < self._seq - 1

    def _take_answer(self, frame: ControlFrame, answers: int) -> bool:
        """False for the controller's answers that are repeats, or come from an ousted session."""
        client = self._clients.get(frame.client)
        known = client is not None and client.session == frame.session
        if client and known:
            client.answered = max(client.answered, answers)
        if frame.client == CONTROLLER:
            if not (known and self.answered < answers <= self._seq):
                return False
            self.answered = answers
        self._wake_at_s.pop(frame.client, None)
        if frame.wake_at_s is not None:
            soonest_s = self.world.env.t_s + 0.001
            self._wake_at_s[frame.client] = ceil(max(frame.wake_at_s, soonest_s) * 1000) / 1000
        return True
