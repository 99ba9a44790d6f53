"""One retained MQTT topic a point, and a command topic for each switch."""

import json
import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta

from ..protocol.messages import Action
from ..protocol.topics import Topics
from ..transport.address import Address
from ..transport.mqtt import CONNECTED, Connection, Delivery
from .concentrator import Changes, Concentrator, Request
from .points import as_level

log = logging.getLogger(__name__)

_ACTIONS: dict[str, Action] = {
    **dict.fromkeys(("close", "closed", "1", "on", "true"), "close"),
    **dict.fromkeys(("open", "0", "off", "false"), "open"),
}


@contextmanager
def point_topics(concentrator: Concentrator, address: Address, topics: Topics) -> Iterator[None]:
    board = _Board(concentrator, topics)
    offline = Delivery(topics.gateway, b"offline", retained=True)
    with closing(Connection(address, [topics.command("#")], offline, board.hear)) as connection:
        try:
            yield
        finally:
            concentrator.lose_touch()
            connection.publish(*offline)


class _Board:
    """Publishes what changes, and everything after each connection."""

    def __init__(self, concentrator: Concentrator, topics: Topics) -> None:
        self._concentrator, self._topics = concentrator, topics
        self._topic_of = {each: each.topic(topics) for each in concentrator.readings}
        self._switch_at = {each.topic(topics): each.id for each in concentrator.points.controls}
        self._connection: Connection | None = None
        concentrator.on_changes.append(self._show)
        concentrator.on_progress.append(self._show_progress)

    def hear(self, connection: Connection, delivery: Delivery) -> bool:
        if delivery is CONNECTED:
            with self._concentrator.lock:
                self._connection = connection
                self._show(self._concentrator.readings)
            connection.publish(self._topics.gateway, b"online", retain=True)
        elif delivery.topic and delivery.payload:
            self._obey(delivery)
        return True

    def _obey(self, delivery: Delivery) -> None:
        word = delivery.payload[:20].decode(errors="replace").strip().lower()
        switch, action = self._switch_at.get(delivery.topic), _ACTIONS.get(word)
        if switch and action and not delivery.retained:
            self._concentrator.command(switch, action, by="mqtt")
            return
        reason = (
            "retained" if delivery.retained else "not_open_or_close" if switch else "not_a_switch"
        )
        log.warning("Refused %r on %r: %s.", word, delivery.topic, reason.replace("_", " "))
        level = delivery.topic.removeprefix(self._topics.command(""))
        self._publish(
            self._topics.ack(level), {"action": word, "status": "refused", "reason": reason}
        )

    def _show(self, changes: Changes) -> None:
        start = self._concentrator.birth.start
        for point, (value, good, t_s) in changes.items():
            content = {
                "value": value if point.unit else int(value),
                "unit": point.unit,
                "quality": "good" if good else "invalid",
                "t_s": t_s,
                "time": (start + timedelta(seconds=t_s)).isoformat(timespec="milliseconds"),
            }
            self._publish(self._topic_of[point], content, retain=True)

    def _show_progress(self, request: Request) -> None:
        command = request.command
        content = {"action": command.action, "status": request.status, "reason": request.reason}
        self._publish(self._topics.ack(as_level(command.branch)), content)

    def _publish(self, topic: str, content: dict, retain: bool = False) -> None:
        if self._connection:
            self._connection.publish(topic, json.dumps(content).encode(), retain)
