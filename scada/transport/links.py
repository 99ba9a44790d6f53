"""The ways that frames travel: in memory, or through a broker."""

import logging
import threading
import time
from collections import deque
from collections.abc import Collection
from typing import Protocol, TypeVar

from pydantic import BaseModel, ValidationError

from ...grid.model import dotted, first_mistake
from ..protocol.messages import ControlFrame, Death, FieldFrame
from ..protocol.scans import Frame
from ..protocol.session import Session
from ..protocol.topics import Topics
from .address import Address
from .mqtt import Connection, Delivery

log = logging.getLogger(__name__)

MAX_CONTROL_FRAME_BYTES = 4_000_000
_HELLO_EVERY_S = 0.5
_SILENCE_S = 3.0

F = TypeVar("F", bound=BaseModel)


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
        lost = FieldFrame(run=run, seq=0, t_s=0, messages=(Death(reason="lost"),))
        will = Delivery(topics.field, _encode(lost))
        self._connection = Connection(address, [topics.controls, *device_topics], will)

    def send(self, frame: Frame) -> None:
        self.publish(self._topics.field, _encode(frame.for_the_wire()))

    def publish(self, topic: str, payload: bytes) -> None:
        self._connection.publish(topic, payload)

    def receive(self, timeout_s: float) -> ControlFrame | Delivery | None:
        delivery = self._connection.receive(timeout_s)
        if delivery is None or not delivery.topic or delivery.topic in self._device_topics:
            return delivery
        if len(delivery.payload) > MAX_CONTROL_FRAME_BYTES:
            return _ignore(delivery, f"it is over {MAX_CONTROL_FRAME_BYTES:,} bytes.")
        frame = _decode(delivery, ControlFrame)
        if frame and delivery.topic != self._topics.control(frame.client):
            return _ignore(delivery, f"client {frame.client!r} must use its own topic.")
        return frame

    def close(self) -> None:
        self._connection.close()


def serve(session: Session, address: Address, topics: Topics, stop: threading.Event) -> None:
    """Keep a client on the wire until its run ends or `stop` is set."""
    connection = Connection(address, [topics.field])
    log.info("Listening for a simulator at %s on channel %s.", address, topics.channel)
    heard_at_s = hello_at_s = -_SILENCE_S

    def say(frame: ControlFrame) -> None:
        connection.publish(topics.control(frame.client), _encode(frame))

    try:
        while not (session.ended or stop.is_set()):
            now_s = time.monotonic()
            adrift = not session.in_step or now_s - heard_at_s > _SILENCE_S
            if adrift and now_s - hello_at_s > _HELLO_EVERY_S:
                say(session.hello())
                hello_at_s = now_s
            delivery = connection.receive(_HELLO_EVERY_S / 2)
            frame = delivery and delivery.topic and _decode(delivery, FieldFrame)
            if frame and (answer := session.answer(frame)):
                say(answer)
                heard_at_s = time.monotonic()
    finally:
        connection.close()


def _encode(frame: BaseModel) -> bytes:
    return frame.model_dump_json(by_alias=True).encode()


def _decode(delivery: Delivery, model: type[F]) -> F | None:
    if delivery.retained:
        return _ignore(delivery, "it was retained, so its age is unknown.")
    try:
        return model.model_validate_json(delivery.payload)
    except ValidationError as error:
        location, cause = first_mistake(error, model)
        return _ignore(delivery, f"it is malformed: {dotted(location) or 'payload'}: {cause}")


def _ignore(delivery: Delivery, why: str) -> None:
    log.warning("Ignored a message on %r: %s", delivery.topic, why)
