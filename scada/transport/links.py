"""The ways that frames travel: in memory, or through a broker."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from contextlib import closing
from math import inf
from typing import Protocol, TypeVar

from ...grid.errors import InputError
from ..protocol.coding import (
    Joiner,
    MalformedFrameError,
    decode_control,
    decode_field,
    encode,
    encode_field,
)
from ..protocol.messages import ControlFrame, Death, FieldFrame
from ..protocol.scans import Frame
from ..protocol.session import Session
from ..protocol.topics import Topics
from .address import Address
from .claims import SILENCE_S, ChannelClaim, ControllerSeat
from .mqtt import LOST, Connection, Delivery
from .sizes import Packer

log = logging.getLogger(__name__)

MAX_CONTROL_FRAME_BYTES = 4_000_000
_HELLO_EVERY_S = 0.5
_SIGN_OF_LIFE_EVERY_S = 1.0
_DISMISSALS = {
    "refused": "another controller is at work on channel {}. Stop it, choose another --channel, "
    "or add --take-over.",
    "replaced": "another controller has taken over channel {}.",
}

F = TypeVar("F")


class Link(Protocol):
    """The field's view of its clients and devices."""

    def send(self, frame: Frame) -> None: ...

    def publish(self, topic: str, payload: bytes) -> None: ...

    def receive(self, timeout_s: float) -> ControlFrame | Delivery | None: ...


class MemoryLink:
    """Clients in this process, which answer before `send` returns. The controller goes last."""

    def __init__(self, *sessions: Session) -> None:
        self._sessions = sessions
        self._inbox = deque(session.hello() for session in sessions)

    def send(self, frame: Frame) -> None:
        self._inbox.extend(filter(None, (session.answer(frame) for session in self._sessions)))

    def publish(self, topic: str, payload: bytes) -> None:
        """No device is there to hear it."""

    def receive(self, timeout_s: float) -> ControlFrame | None:
        if self._inbox:
            return self._inbox.popleft()
        time.sleep(timeout_s)
        return None


class MqttLink:
    """The field's connection to a broker. What comes on `device_topics` is handed on as it is."""

    def __init__(
        self, address: Address, topics: Topics, run: str, device_topics: Collection[str] = ()
    ) -> None:
        self._topics, self._device_topics = topics, set(device_topics)
        self._claim, self._seat, self._packer = (
            ChannelClaim(topics, run),
            ControllerSeat(),
            Packer(),
        )
        lost = FieldFrame(run=run, seq=0, t_s=0, messages=(Death(reason="lost"),))
        wanted = [topics.controls, topics.claim, *device_topics]
        will = Delivery(topics.field, encode(lost))
        self._connection = Connection(address, wanted, will, self._claim.intercept)

    def claim_channel(self, take_over: bool = False) -> None:
        """Refuses to share it with another simulator."""
        self._claim.stake(self._connection, take_over)

    def send(self, frame: Frame) -> None:
        whole = encode_field(frame, self._seat.dismissed)
        for payload in self._packer.payloads(frame, whole, self._connection.refused_bytes):
            self.publish(self._topics.field, payload)

    def publish(self, topic: str, payload: bytes) -> None:
        self._connection.publish(topic, payload)

    def receive(self, timeout_s: float) -> ControlFrame | Delivery | None:
        self._claim.check()
        delivery = self._connection.receive(timeout_s)
        if delivery is None or not delivery.topic or delivery.topic in self._device_topics:
            return delivery
        if len(delivery.payload) > MAX_CONTROL_FRAME_BYTES:
            return _ignore(delivery, f"it is over {MAX_CONTROL_FRAME_BYTES:,} bytes.")
        if (frame := _read(delivery, decode_control)) is None:
            return None
        if delivery.topic != self._topics.control(frame.client):
            return _ignore(delivery, f"client {frame.client!r} must use its own topic.")
        if admitted := self._seat.admit(frame):
            self._packer.hear(frame)
        return admitted

    def close(self) -> None:
        self._connection.close()


class ClientLink:
    """A client's connection to a broker. Any thread may `say` something through it."""

    def __init__(self, session: Session, address: Address, topics: Topics) -> None:
        self._session, self._topics = session, topics
        self._connection, self._joiner = Connection(address, [topics.field]), Joiner()
        self._said_at_s = self._heard_at_s = -inf
        self._closed, self._thinking = threading.Event(), False
        threading.Thread(target=self._show_life, daemon=True).start()
        log.info("Listening for a simulator at %s on channel %s.", address, topics.channel)

    def say(self, frame: ControlFrame) -> None:
        self._said_at_s = time.monotonic()
        self._connection.publish(self._topics.control(frame.client), encode(frame))

    def listen(self, take_over: bool = False) -> None:
        """Answer the next frame, if one comes soon. While it is adrift, say hello."""
        session, now_s = self._session, time.monotonic()
        adrift = not session.in_step or now_s - self._heard_at_s > SILENCE_S
        if adrift and now_s - self._said_at_s > _HELLO_EVERY_S:
            self.say(session.hello(take_over and self._heard_at_s == -inf))
        if (delivery := self._connection.receive(_HELLO_EVERY_S / 2)) is LOST:
            session.in_step = False
        if delivery and delivery.topic:
            self._thinking = True
            if frame := _read(delivery, lambda each: self._joiner.whole(decode_field(each))):
                self._answer(frame)
            self._thinking = False

    def close(self) -> None:
        self._closed.set()
        self._connection.close()

    def _answer(self, frame: FieldFrame) -> None:
        if why := (frame.dismissed or {}).get(self._session.id):
            raise InputError(_DISMISSALS[why].format(self._topics.channel))
        if answer := self._session.answer(frame):
            self.say(answer)
            self._heard_at_s = time.monotonic()

    def _show_life(self) -> None:
        """So that a long search is not taken for a controller's death."""
        while not self._closed.wait(_SIGN_OF_LIFE_EVERY_S / 4):
            if self._thinking and time.monotonic() - self._said_at_s > _SIGN_OF_LIFE_EVERY_S:
                self.say(self._session.unprompted())


def serve(
    session: Session,
    address: Address,
    topics: Topics,
    stop: threading.Event,
    take_over: bool = False,
) -> None:
    """Keep a client on the wire until its run ends or `stop` is set."""
    with closing(ClientLink(session, address, topics)) as link:
        while not (session.ended or stop.is_set()):
            link.listen(take_over)


def _read(delivery: Delivery, decode: Callable[[bytes], F]) -> F | None:
    if delivery.retained:
        return _ignore(delivery, "it was retained, so its age is unknown.")
    try:
        return decode(delivery.payload)
    except MalformedFrameError as error:
        return _ignore(delivery, f"it is malformed: {error}")


def _ignore(delivery: Delivery, why: str) -> None:
    log.warning("Ignored a message on %r: %s", delivery.topic, why)
