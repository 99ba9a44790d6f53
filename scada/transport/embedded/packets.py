"""MQTT's packets, as a server reads and writes them."""

from enum import IntEnum
from typing import NamedTuple

_MOST_LEVELS = 200
_FLAGS_OF = {6: 2, 8: 2, 10: 2}


class Kind(IntEnum):
    """A packet's type."""

    CONNECT = 1
    CONNACK = 2
    PUBLISH = 3
    PUBACK = 4
    PUBREC = 5
    PUBREL = 6
    PUBCOMP = 7
    SUBSCRIBE = 8
    SUBACK = 9
    UNSUBSCRIBE = 10
    UNSUBACK = 11
    PINGREQ = 12
    PINGRESP = 13
    DISCONNECT = 14


class ProtocolViolationError(ValueError):
    """The client is to be disconnected [4.8.0-1]."""


class Publication(NamedTuple):
    """An application message."""

    topic: str
    payload: bytes
    qos: int
    retain: bool


class Packet:
    """One that has arrived. Its fields are read in their order."""

    def __init__(self, first_byte: int, body: bytes) -> None:
        self.kind, self.flags = divmod(first_byte, 16)
        self._body, self._read = body, 0
        require(self.kind == Kind.PUBLISH or self.flags == _FLAGS_OF.get(self.kind, 0))

    @property
    def has_more(self) -> bool:
        return self._read < len(self._body)

    def byte(self) -> int:
        return self._take(1)[0]

    def number(self) -> int:
        return int.from_bytes(self._take(2))

    def binary(self) -> bytes:
        return self._take(self.number())

    def text(self) -> str:
        try:
            text = self.binary().decode()
        except UnicodeDecodeError:
            raise ProtocolViolationError from None
        require("\0" not in text)
        return text

    def topic(self) -> str:
        topic = self.text()
        require(bool(topic) and "+" not in topic and "#" not in topic)
        return topic

    def rest(self) -> bytes:
        return self._body[self._read :]

    def _take(self, count: int) -> bytes:
        self._read += count
        require(self._read <= len(self._body))
        return self._body[self._read - count : self._read]


def require(rule_is_kept: bool) -> None:
    if not rule_is_kept:
        raise ProtocolViolationError


def take_packet(received: bytearray, most_bytes: int) -> Packet | None:
    """Takes the first packet out of `received`, if all of it has come."""
    length = 0
    for position, digit in enumerate(received[1:5]):
        length |= (digit & 127) << 7 * position
        if digit < 128:
            require(length <= most_bytes)
            if len(received) < (end := position + 2 + length):
                return None
            packet = Packet(received[0], bytes(received[position + 2 : end]))
            del received[:end]
            return packet
    require(len(received) < 5)
    return None


def is_filter(text: str) -> bool:
    """Whether each wildcard is a level of its own, and `#` is the last [4.7.1-2, 4.7.1-3]."""
    *levels, last = text.split("/")
    plain = [level for level in (*levels, last.replace("#", "+")) if level != "+"]
    return bool(text) and len(levels) < _MOST_LEVELS and not set("".join(plain)) & set("+#")


def encoded(kind: Kind, body: bytes = b"", flags: int = 0) -> bytes:
    header, length = [kind << 4 | flags | _FLAGS_OF.get(kind, 0)], len(body)
    while length >= 128:
        length, digit = divmod(length, 128)
        header.append(digit | 128)
    return bytes([*header, length]) + body


def encoded_publication(message: Publication, number: int = 0, again: bool = False) -> bytes:
    topic = message.topic.encode()
    head = len(topic).to_bytes(2) + topic + (number.to_bytes(2) if message.qos else b"")
    flags = again << 3 | message.qos << 1 | message.retain
    return encoded(Kind.PUBLISH, head + message.payload, flags)
