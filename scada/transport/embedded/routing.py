"""Who gets a message: subscriptions, retained messages, and what each client is still owed."""

import logging
from asyncio import WriteTransport
from dataclasses import dataclass
from itertools import cycle

from paho.mqtt.matcher import MQTTMatcher

from .packets import Kind, Publication, encoded, encoded_publication

log = logging.getLogger(__name__)

_MOST_IN_FLIGHT = 60_000
_MOST_WAITING_BYTES = 128_000_000


@dataclass
class _InFlight:
    """A message above QoS 0 that its receiver has yet to acknowledge in full."""

    message: Publication
    sent: bool
    received: bool = False


class ClientSession:
    """What is kept for one client. Unless it is `clean`, that outlasts the connection."""

    def __init__(self, name: str, clean: bool) -> None:
        self.name, self.clean = name, clean
        self.wire: WriteTransport | None = None
        self.filters: set[str] = set()
        self.unreleased: set[int] = set()
        """The numbers of its QoS 2 messages that have been passed on, and may come again."""
        self._in_flight: dict[int, _InFlight] = {}
        self._in_flight_bytes = 0
        self._numbers = cycle(range(1, 2**16))
        self._overflowing = False

    def deliver(self, message: Publication) -> None:
        wire = self.wire if self.wire and not self.wire.is_closing() else None
        waiting_bytes = max(self._in_flight_bytes, wire.get_write_buffer_size() if wire else 0)
        if waiting_bytes > _MOST_WAITING_BYTES or len(self._in_flight) >= _MOST_IN_FLIGHT:
            if not self._overflowing:
                log.warning("Client %r reads too slowly, so the broker drops messages.", self.name)
            self._overflowing = True
            return
        number = 0
        if message.qos:
            number = next(each for each in self._numbers if each not in self._in_flight)
            self._in_flight[number] = _InFlight(message, sent=wire is not None)
            self._in_flight_bytes += len(message.payload)
        if wire:
            wire.write(encoded_publication(message, number))

    def note_received(self, number: int) -> None:
        if number in self._in_flight:
            self._in_flight[number].received = True

    def note_complete(self, number: int) -> None:
        if done := self._in_flight.pop(number, None):
            self._in_flight_bytes -= len(done.message.payload)

    def resume(self, wire: WriteTransport) -> None:
        """What was left unfinished goes out first, in its order [4.4.0-1, 4.6.0-1]."""
        self.wire = wire
        for number, each in self._in_flight.items():
            if each.received:
                wire.write(encoded(Kind.PUBREL, number.to_bytes(2)))
            else:
                wire.write(encoded_publication(each.message, number, again=each.sent))
            each.sent = True


class Router:
    """All that the clients of one broker share."""

    def __init__(self) -> None:
        self.sessions: dict[str, ClientSession] = {}
        self._retained: dict[str, Publication] = {}
        self._qos_by_filter: dict[str, dict[ClientSession, int]] = {}
        self._matcher = MQTTMatcher()

    def publish(self, message: Publication) -> None:
        if message.retain and message.payload:
            self._retained[message.topic] = message
        elif message.retain:
            self._retained.pop(message.topic, None)
        # Filters that overlap give one copy, at the highest of their levels [3.3.5-1].
        granted: dict[ClientSession, int] = {}
        for subscribers in self._matcher.iter_match(message.topic):
            for session, qos in subscribers.items():
                granted[session] = max(qos, granted.get(session, 0))
        for session, qos in granted.items():
            session.deliver(message._replace(qos=min(qos, message.qos), retain=False))

    def subscribe(self, session: ClientSession, topic_filter: str, qos: int) -> None:
        """It alone gets the retained messages that match, marked as such [3.3.1-6, 3.3.1-8]."""
        self._matcher[topic_filter] = subscribers = self._qos_by_filter.setdefault(topic_filter, {})
        subscribers[session] = qos
        session.filters.add(topic_filter)
        alone = MQTTMatcher()
        alone[topic_filter] = True
        for topic, message in self._retained.items():
            if any(alone.iter_match(topic)):
                session.deliver(message._replace(qos=min(qos, message.qos)))

    def unsubscribe(self, session: ClientSession, topic_filter: str) -> None:
        if topic_filter in session.filters:
            session.filters.remove(topic_filter)
            del self._qos_by_filter[topic_filter][session]
            if not self._qos_by_filter[topic_filter]:
                del self._qos_by_filter[topic_filter], self._matcher[topic_filter]

    def discard(self, session: ClientSession) -> None:
        for topic_filter in list(session.filters):
            self.unsubscribe(session, topic_filter)
        del self.sessions[session.name]
