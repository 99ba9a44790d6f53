"""One connection to an MQTT broker, as a blocking inbox."""

import logging
import os
import queue
import secrets
import socket
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ...grid.errors import InputError
from .address import PASSWORD_VARIABLE, Address

log = logging.getLogger(__name__)

ALIVE_VARIABLE = "RELUME_ALIVE_FILE"
DEFAULT_USER = "relume"
QUEUE_DEPTH = 10_000
_INBOX_BYTES = 64_000_000
_CONNECT_TIMEOUT_S = 5.0
_KEEPALIVE_S = 30


class Delivery(NamedTuple):
    """One MQTT message."""

    topic: str
    payload: bytes
    retained: bool = False


CONNECTED = Delivery("", b"")
"""In the inbox after each connection, for those who must then ask or announce something."""


class Connection:
    """Subscribed by the time it is made, and again after each reconnection.

    Everything goes at QoS 0: a higher level would queue a command while offline and deliver it
    late, and the protocol repairs losses by itself. So a full queue may drop, too.
    """

    def __init__(
        self, address: Address, topics: Iterable[str], will: Delivery | None = None
    ) -> None:
        self._address, self._topics = address, list(dict.fromkeys(topics))
        self._inbox: queue.SimpleQueue[Delivery] = queue.SimpleQueue()
        # Each counter is written by one thread only.
        self._bytes_in = self._bytes_out = self._published = self._written = 0
        self._settled = threading.Event()
        self._refusal: str | None = None
        self._online = self._overflowing = False
        self._alive_file, self._touched_at_s = os.environ.get(ALIVE_VARIABLE), -1.0
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"relume-{secrets.token_hex(8)}",
            protocol=MQTTProtocolVersion.MQTTv311,
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.on_publish = self._on_publish
        client.connect_timeout = _CONNECT_TIMEOUT_S
        client.reconnect_delay_set(1, 2)
        if will:
            client.will_set(will.topic, will.payload, retain=will.retained)
        if address.tls:
            client.tls_set_context(address.tls_context())
        if (password := address.password()) or address.user:
            client.username_pw_set(address.user or DEFAULT_USER, password)
        self._connect()

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        if self._online and self._has_room(self._published - self._written < QUEUE_DEPTH):
            self._published += 1
            self._client.publish(topic, payload, retain=retain)

    def receive(self, timeout_s: float) -> Delivery | None:
        self._show_life()
        try:
            delivery = self._inbox.get(timeout=timeout_s)
        except queue.Empty:
            return None
        self._bytes_out += len(delivery.payload)
        return delivery

    def close(self) -> None:
        self._online = False
        self._client.disconnect()
        self._client.loop_stop()

    def _connect(self) -> None:
        try:
            self._client.connect(self._address.host, self._address.port, keepalive=_KEEPALIVE_S)
        except (OSError, ValueError) as error:
            cause, mend = getattr(error, "strerror", None) or error, "Check that one runs there"
            if problem := getattr(error, "verify_message", None):
                cause = f"its certificate fails the check: {problem.rstrip('.')}"
                mend = "Check the host's name, and name its authority with ?ca=FILE"
            self._refusal = f"{cause}. {mend}"
        else:
            self._client.loop_start()
            if not self._settled.wait(_CONNECT_TIMEOUT_S):
                self._refusal = "it does not answer in MQTT. Check the port"
        if self._refusal:
            self.close()
            raise InputError(f"cannot reach the broker at {self._address}: {self._refusal}.")

    def _has_room(self, room: bool) -> bool:
        if not (room or self._overflowing):
            self._overflowing = True
            log.warning("A queue to or from the broker is full, so messages are being dropped.")
        return room

    def _show_life(self) -> None:
        if self._alive_file and self._online and time.monotonic() - self._touched_at_s > 1:
            self._touched_at_s = time.monotonic()
            with suppress(OSError):
                Path(self._alive_file).touch()

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any
    ) -> None:
        if code.is_failure:
            mend = f"Check the user, and {PASSWORD_VARIABLE} or ?password_file="
            self._refuse(f"it says {str(code).lower()}. {mend}")
            return
        if isinstance(connection := client.socket(), socket.socket):
            # Without this, each small frame waits some 40 ms for the last one's acknowledgement.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe([(topic, 0) for topic in self._topics])

    def _on_subscribe(
        self, _client: Client, _data: Any, _id: int, codes: list[ReasonCode], _: Any
    ) -> None:
        if denied := [
            topic for topic, code in zip(self._topics, codes, strict=False) if code.is_failure
        ]:
            self._refuse(f"it does not let this user read {denied[0]}. Check its access rules")
            return
        if self._settled.is_set() and not self._refusal:
            log.warning("The broker at %s is back.", self._address)
        self._written, self._online = self._published, True
        self._inbox.put(CONNECTED)
        self._settled.set()

    def _on_disconnect(self, *_: Any) -> None:
        if self._online:
            log.warning("Lost the broker at %s; trying again.", self._address)
        self._online = False
        wanted = "a client certificate that it trusts" if self._address.tls else "mqtts://"
        self._refuse(f"it hangs up. It may want {wanted}")

    def _refuse(self, why: str) -> None:
        if not self._settled.is_set():
            self._refusal = why
            self._settled.set()

    def _on_publish(self, *_: Any) -> None:
        self._written += 1

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        waiting_bytes = self._bytes_in - self._bytes_out
        if self._has_room(self._inbox.qsize() < QUEUE_DEPTH and waiting_bytes < _INBOX_BYTES):
            self._bytes_in += len(message.payload)
            self._inbox.put(Delivery(message.topic, bytes(message.payload), message.retain))
