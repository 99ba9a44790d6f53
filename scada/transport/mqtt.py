"""One connection to an MQTT broker, as a blocking inbox."""

import logging
import os
import secrets
import select
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ...grid.errors import InputError
from .address import PASSWORD_VARIABLE, Address
from .sizes import SizeWatch

log = logging.getLogger(__name__)

ALIVE_VARIABLE = "RELUME_ALIVE_FILE"
DEFAULT_USER = "relume"
QUEUE_DEPTH = 10_000
_QUEUE_BYTES = 64_000_000
_CONNECT_TIMEOUT_S = 5.0
_KEEPALIVE_S = 30
_ROUND_S = 0.05
_RECONNECT_EVERY_S = 0.5
_PARTING_S = 2.0


class Delivery(NamedTuple):
    """One MQTT message."""

    topic: str
    payload: bytes
    retained: bool = False


CONNECTED = Delivery("", b"")
"""In the inbox after each connection, for those who must then ask or announce something."""
LOST = Delivery("", b"lost")
"""In the inbox when the connection has dropped."""


class Connection:
    """Subscribed by the time it is made, and again after each reconnection.

    Everything goes at QoS 0: a higher level would queue a command while offline and deliver it
    late, and the protocol repairs losses by itself. So a full queue may drop, too.

    A change of thread delays a reply. So a thread that publishes writes to the socket itself,
    and the one that waits in `receive` reads from it. A caretaker thread reconnects, and
    reads while nobody else does. Each delivery is first offered to `intercept`, which returns True
    for those that it has dealt with.
    """

    def __init__(
        self,
        address: Address,
        topics: Iterable[str],
        will: Delivery | None = None,
        intercept: Callable[["Connection", Delivery], bool] | None = None,
    ) -> None:
        self._address, self._topics = address, list(dict.fromkeys(topics))
        self._intercept = intercept
        self._arrived: list[Delivery] = []
        self._inbox: deque[Delivery] = deque()
        self._bytes_in = self._bytes_out = self._unsent_bytes = 0
        self._sizes = SizeWatch()
        self._lock, self._reading = threading.Lock(), threading.Lock()
        self._attended_until_s, self._torn = -inf, False
        self._settled, self._closed = threading.Event(), threading.Event()
        self._caretaker = threading.Thread(target=self._keep_up, daemon=True)
        self._refusal: str | None = None
        self._online = self._overflowing = False
        self._alive_file, self._touched_at_s = os.environ.get(ALIVE_VARIABLE), -1.0
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"relume-{secrets.token_hex(8)}",
            protocol=MQTTProtocolVersion.MQTTv311,
            reconnect_on_failure=False,
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.connect_timeout = _CONNECT_TIMEOUT_S
        if will:
            client.will_set(will.topic, will.payload, retain=will.retained)
        if address.tls:
            client.tls_set_context(address.tls_context())
        if (password := address.password()) or address.user:
            client.username_pw_set(address.user or DEFAULT_USER, password)
        self._connect()

    @property
    def refused_bytes(self) -> int | None:
        """The size of the last message that the broker would not take."""
        return self._sizes.refused_bytes

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        with self._lock:
            waiting = self._client.want_write()
            self._unsent_bytes = len(topic) + len(payload) + waiting * self._unsent_bytes
            if self._online and self._has_room(not waiting or self._unsent_bytes < _QUEUE_BYTES):
                self._sizes.note_sent(len(payload))
                self._client.publish(topic, payload, retain=retain)

    def receive(self, timeout_s: float) -> Delivery | None:
        self._show_life()
        until_s, self._attended_until_s = time.monotonic() + timeout_s, inf
        try:
            while not self._inbox:
                left_s = max(until_s - time.monotonic(), 0)
                if self._wire() is None and not self._arrived:
                    time.sleep(min(left_s, _ROUND_S))
                elif self._reading.acquire(timeout=left_s):
                    try:
                        self._exchange(0 if self._inbox else min(left_s, _ROUND_S))
                    finally:
                        self._reading.release()
                if not (left_s or self._inbox):
                    return None
        finally:
            self._attended_until_s = time.monotonic() + (_PARTING_S if self._torn else _ROUND_S)
        delivery = self._inbox.popleft()
        self._bytes_out += len(delivery.payload)
        return delivery

    def close(self) -> None:
        """What has been published goes out first."""
        self._closed.set()
        with self._lock:
            was_online, self._online = self._online, False
            if was_online:
                self._client.disconnect()
        if was_online:
            self._caretaker.join(_PARTING_S)
        if isinstance(wire := self._client.socket(), socket.socket):
            wire.close()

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
            self._caretaker.start()
            if not self._settled.wait(_CONNECT_TIMEOUT_S):
                self._refusal = "it does not answer in MQTT. Check the port"
        if self._refusal:
            self.close()
            raise InputError(f"cannot reach the broker at {self._address}: {self._refusal}.")

    def _keep_up(self) -> None:
        while self._wire() or not self._closed.wait(_RECONNECT_EVERY_S):
            if not self._wire():
                with self._reading, suppress(OSError):
                    self._hand_over()
                    self._client.reconnect()
            elif time.monotonic() > self._attended_until_s or self._closed.is_set():
                with self._reading:
                    self._exchange(_ROUND_S)
            else:
                self._closed.wait(_ROUND_S)

    def _wire(self) -> socket.socket | None:
        wire = self._client.socket()
        return wire if isinstance(wire, socket.socket) and wire.fileno() >= 0 else None

    def _exchange(self, wait_s: float) -> None:
        client = self._client
        if (wire := self._wire()) is None:
            return self._hand_over()
        # TLS may hold bytes that have left the socket.
        readable = isinstance(wire, ssl.SSLSocket) and wire.pending()
        with suppress(OSError, ValueError):
            if self._torn:
                # Ctrl-C has struck in the middle of a packet, so only a new connection will do.
                self._torn = False
                wire.shutdown(socket.SHUT_RDWR)
            with self._lock:
                client.loop_misc()
                if self._online:
                    self._sizes.note_connected()
            writing = [wire] * client.want_write()
            readable = readable or select.select([wire], writing, [], wait_s)[0]
        with self._lock:
            try:
                if readable:
                    client.loop_read()
            except KeyboardInterrupt:
                self._torn = True
                raise
            if client.want_write():
                client.loop_write()
        return self._hand_over()

    def _hand_over(self) -> None:
        while self._arrived:
            delivery = self._arrived.pop(0)
            if self._intercept and self._intercept(self, delivery):
                continue
            waiting_bytes = self._bytes_in - self._bytes_out
            if self._has_room(len(self._inbox) < QUEUE_DEPTH and waiting_bytes < _QUEUE_BYTES):
                self._bytes_in += len(delivery.payload)
                self._inbox.append(delivery)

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
        if self._closed.is_set():
            client.disconnect()
            return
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
        self._online = True
        self._arrived.append(CONNECTED)
        self._settled.set()

    def _on_disconnect(self, *_: Any) -> None:
        if self._online:
            self._arrived.append(LOST)
            log.warning("Lost the broker at %s; trying again.", self._address)
            if self._sizes.note_hang_up():
                log.warning(
                    "The broker refuses a message of %s bytes: it hangs up on it each time. "
                    "In Mosquitto, the limit is max_packet_size.",
                    f"{self.refused_bytes:,}",
                )
        self._online = False
        wanted = "a client certificate that it trusts" if self._address.tls else "mqtts://"
        self._refuse(f"it hangs up. It may want {wanted}")

    def _refuse(self, why: str) -> None:
        if not self._settled.is_set():
            self._refusal = why
            self._settled.set()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._arrived.append(Delivery(message.topic, bytes(message.payload), message.retain))
