"""One client's connection, from its CONNECT to its will."""

import asyncio
import secrets
import time
from hmac import compare_digest
from typing import cast

from .packets import (
    Kind,
    Packet,
    ProtocolViolationError,
    Publication,
    encoded,
    is_filter,
    require,
    take_packet,
)
from .routing import ClientSession, Router

MAX_PACKET_BYTES = 64_000_000
_MAX_CONNECT_BYTES = 400_000
_CONNECT_WITHIN_S = 10.0
_VERSIONS = {"MQTT": 4, "MQIsdp": 3}
_ACCEPTED, _WRONG_VERSION, _BAD_NAME, _NOT_AUTHORISED = 0, 1, 2, 5
_FILTER_REFUSED = 0x80


class Visit(asyncio.Protocol):
    """Admits a client that gives the password, or anyone if there is none."""

    def __init__(self, router: Router, password: str | None, visits: set["Visit"]) -> None:
        self._router, self._password, self._visits = router, password, visits
        self._received = bytearray()
        self._session: ClientSession | None = None
        self._will: Publication | None = None
        self._heard_at_s, self._patience_s = time.monotonic(), _CONNECT_WITHIN_S

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._wire = cast(asyncio.Transport, transport)
        self._visits.add(self)

    def data_received(self, data: bytes) -> None:
        self._received += data
        if self._session:
            self._heard_at_s = time.monotonic()
        try:
            while not self._wire.is_closing():
                most_bytes = MAX_PACKET_BYTES if self._session else _MAX_CONNECT_BYTES
                if (packet := take_packet(self._received, most_bytes)) is None:
                    return
                if self._session:
                    self._obey(packet, self._session)
                else:
                    self._admit(packet)
        except ProtocolViolationError:
            self.end()

    def connection_lost(self, exc: Exception | None) -> None:
        self.end()

    @property
    def is_overdue(self) -> bool:
        return 0 < self._patience_s < time.monotonic() - self._heard_at_s

    @property
    def has_unsent(self) -> bool:
        return bool(self._wire.get_write_buffer_size())

    def end(self) -> None:
        """Unless the client has taken its leave, its will is published [3.1.2-8]."""
        self._visits.discard(self)
        self._wire.abort()
        session, will, self._session, self._will = self._session, self._will, None, None
        if session:
            session.wire = None
            if session.clean:
                self._router.discard(session)
        if will:
            self._router.publish(will)

    def _admit(self, packet: Packet) -> None:
        require(packet.kind == Kind.CONNECT)
        require((protocol := packet.text()) in _VERSIONS)
        if packet.byte() != _VERSIONS[protocol]:
            return self._turn_away(_WRONG_VERSION)
        flags, keepalive_s, name = packet.byte(), packet.number(), packet.text()
        clean, has_will, will_qos = bool(flags & 2), flags & 4, flags >> 3 & 3
        require(not flags & 1 and will_qos < 3 and bool(has_will or not flags & 0x38))
        will = None
        if has_will:
            will = Publication(packet.topic(), packet.binary(), will_qos, bool(flags & 0x20))
        _user, password = (packet.binary() if flags & bit else b"" for bit in (0x80, 0x40))
        if self._password and not compare_digest(self._password.encode(), password):
            return self._turn_away(_NOT_AUTHORISED)
        if not (name or clean):
            return self._turn_away(_BAD_NAME)
        self._will, self._heard_at_s, self._patience_s = will, time.monotonic(), 1.5 * keepalive_s
        return self._begin(name or secrets.token_hex(16), clean)

    def _turn_away(self, code: int) -> None:
        self._wire.write(encoded(Kind.CONNACK, bytes([0, code])))
        self._wire.close()

    def _begin(self, name: str, clean: bool) -> None:
        """A client of the same name is disconnected first [3.1.4-2]."""
        router = self._router
        if (former := router.sessions.get(name)) and former.wire:
            cast(Visit, former.wire.get_protocol()).end()
        if clean and name in router.sessions:
            router.discard(router.sessions[name])
        self._wire.write(encoded(Kind.CONNACK, bytes([name in router.sessions, _ACCEPTED])))
        self._session = router.sessions.setdefault(name, ClientSession(name, clean))
        self._session.resume(self._wire)

    def _obey(self, packet: Packet, session: ClientSession) -> None:
        match packet.kind:
            case Kind.PUBLISH:
                self._publish(packet, session)
            case Kind.PUBACK | Kind.PUBCOMP:
                session.note_complete(packet.number())
            case Kind.PUBREC:
                session.note_received(number := packet.number())
                self._reply(Kind.PUBREL, number)
            case Kind.PUBREL:
                session.unreleased.discard(number := packet.number())
                self._reply(Kind.PUBCOMP, number)
            case Kind.SUBSCRIBE:
                self._subscribe(packet, session)
            case Kind.UNSUBSCRIBE:
                number = packet.number()
                require(packet.has_more)
                while packet.has_more:
                    self._router.unsubscribe(session, packet.text())
                self._reply(Kind.UNSUBACK, number)
            case Kind.PINGREQ:
                self._wire.write(encoded(Kind.PINGRESP))
            case Kind.DISCONNECT:
                self._will = None
                self.end()
            case _:
                raise ProtocolViolationError

    def _publish(self, packet: Packet, session: ClientSession) -> None:
        topic, qos = packet.topic(), packet.flags >> 1 & 3
        number = packet.number() if qos else 0
        require(qos < 3 and bool(number or not qos))
        if not (qos == 2 and number in session.unreleased):
            self._router.publish(Publication(topic, packet.rest(), qos, bool(packet.flags & 1)))
        if qos == 2:
            session.unreleased.add(number)
        if qos:
            self._reply(Kind.PUBACK if qos == 1 else Kind.PUBREC, number)

    def _subscribe(self, packet: Packet, session: ClientSession) -> None:
        number, wanted = packet.number(), []
        while packet.has_more:
            wanted.append((packet.text(), packet.byte()))
        require(bool(wanted) and all(qos < 3 for _, qos in wanted))
        codes = [qos if is_filter(each) else _FILTER_REFUSED for each, qos in wanted]
        self._reply(Kind.SUBACK, number, bytes(codes))
        for (topic_filter, qos), code in zip(wanted, codes, strict=True):
            if code != _FILTER_REFUSED:
                self._router.subscribe(session, topic_filter, qos)

    def _reply(self, kind: Kind, number: int, more: bytes = b"") -> None:
        self._wire.write(encoded(kind, number.to_bytes(2) + more))
