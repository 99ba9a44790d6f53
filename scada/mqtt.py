"""One connection to an MQTT broker, as a blocking inbox."""

import logging
import queue
import secrets
import socket
import threading
from contextlib import suppress
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ..grid.errors import InputError

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 5.0
_KEEPALIVE_S = 30
_INBOX_DEPTH = 10_000


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, url: str) -> Self:
        with suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme == "mqtt" and parts.hostname and "@" not in parts.netloc:
                return cls(parts.hostname, parts.port or 1883)
        shown = url.rpartition("@")[2]
        raise InputError(f"broker {shown!r}: give it as mqtt://HOST or mqtt://HOST:PORT.")

    def __str__(self) -> str:
        return f"mqtt://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Connection:
    """Subscribed by the time it is made, and again after each reconnection.

    Everything goes at QoS 0: a higher level would queue a command while offline and deliver it
    late, and the protocol repairs losses by itself.
    """

    def __init__(self, address: Address, topic: str, will: tuple[str, bytes] | None = None) -> None:
        self._address, self._topic = address, topic
        self._inbox: queue.Queue[Delivery] = queue.Queue(_INBOX_DEPTH)
        self._settled = threading.Event()
        self._refusal: str | None = None
        self._online = False
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"relume-{secrets.token_hex(8)}",
            protocol=MQTTProtocolVersion.MQTTv311,
        )
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_disconnect = self._on_disconnect
        client.connect_timeout = _CONNECT_TIMEOUT_S
        client.reconnect_delay_set(1, 2)
        if will:
            client.will_set(*will)
        self._connect()

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload)

    def receive(self, timeout_s: float) -> Delivery | None:
        try:
            return self._inbox.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def close(self) -> None:
        self._online = False
        self._client.disconnect()
        self._client.loop_stop()

    def _connect(self) -> None:
        try:
            self._client.connect(*self._address, keepalive=_KEEPALIVE_S)
        except (OSError, ValueError) as error:
            self._refusal = getattr(error, "strerror", None) or str(error)
        else:
            self._client.loop_start()
            if not self._settled.wait(_CONNECT_TIMEOUT_S):
                self._refusal = "it does not answer in MQTT"
        if self._refusal:
            self.close()
            raise InputError(
                f"cannot reach the broker at {self._address}: {self._refusal}. "
                "Check the address and that a broker runs there."
            )

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any
    ) -> None:
        if code.is_failure:
            self._refusal = str(code)
            self._settled.set()
            return
        if isinstance(connection := client.socket(), socket.socket):
            # Without this, each small frame waits some 40 ms for the last one's acknowledgement.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(self._topic)

    def _on_subscribe(self, *_: Any) -> None:
        if self._settled.is_set():
            log.warning("The broker at %s is back.", self._address)
        self._online = True
        self._settled.set()

    def _on_disconnect(self, *_: Any) -> None:
        if self._online:
            log.warning("Lost the broker at %s; trying again.", self._address)
        self._online = False

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        # An overflow is one more lost frame, which the sequence numbers reveal.
        with suppress(queue.Full):
            self._inbox.put_nowait(Delivery(message.topic, bytes(message.payload), message.retain))
