"""Software relays with a power meter, which talk as the real ones do.

They are written from the makers' pages and not from the presets, so that each checks the other.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

from ..transport.mqtt import Delivery

_VOLTS = 230.0
Said = Iterator[Delivery]


@dataclass
class StandIn:
    """A relay's state, and the messages by which it shows it."""

    topic: str
    on: bool = False
    watts: float = 1150.0
    refusing: bool = False
    words: ClassVar = ("online", "offline")

    @property
    def will_topic(self) -> str:
        return f"{self.topic}/status"

    @property
    def subscription(self) -> str:
        return f"{self.topic}/#"

    def presence(self, online: bool) -> Delivery:
        return Delivery(self.will_topic, self.words[not online].encode(), retained=True)

    def announce(self) -> Said:
        """What it says by itself when anything changes."""
        yield from ()

    def answer(self, topic: str, text: str) -> Said:
        yield from ()

    def _switch(self, on: bool) -> Said:
        if not self.refusing:
            self.on = on
            yield from self.announce()

    @property
    def _amps(self) -> float:
        return round(self.watts / _VOLTS, 3)

    @property
    def _word(self) -> str:
        return "ON" if self.on else "OFF"


class Tasmota(StandIn):
    """A relay with Tasmota's firmware."""

    words = ("Online", "Offline")

    @property
    def will_topic(self) -> str:
        return f"tele/{self.topic}/LWT"

    @property
    def subscription(self) -> str:
        return f"cmnd/{self.topic}/#"

    def announce(self) -> Said:
        yield _json(f"stat/{self.topic}/RESULT", {"POWER": self._word})
        yield Delivery(f"stat/{self.topic}/POWER", self._word.encode())

    def answer(self, topic: str, text: str) -> Said:
        name = topic.rpartition("/")[2].upper()
        if (name, text) == ("STATUS", "10"):
            energy = {"Power": self.watts, "Voltage": _VOLTS, "Current": self._amps}
            yield _json(f"stat/{self.topic}/STATUS10", {"StatusSNS": {"ENERGY": energy}})
        elif name.startswith("VAR"):
            yield _json(f"stat/{self.topic}/RESULT", {name.capitalize(): text})
        elif name not in ("POWER", "POWER0", "POWER1"):
            yield _json(f"stat/{self.topic}/RESULT", {"Command": "Unknown"})
        elif text and not self.refusing:
            yield from self._switch(text.upper() in ("ON", "1", "TRUE"))
        else:
            yield from self.announce()


class Shelly(StandIn):
    """A Shelly relay of the second generation, which takes RPC calls."""

    words = ("true", "false")

    @property
    def will_topic(self) -> str:
        return f"{self.topic}/online"

    @property
    def subscription(self) -> str:
        return f"{self.topic}/rpc"

    def announce(self) -> Said:
        params = {"switch:0": {"id": 0, "output": self.on}}
        yield _json(f"{self.topic}/events/rpc", {"method": "NotifyStatus", "params": params})

    def answer(self, topic: str, text: str) -> Said:
        request = _object(text)
        method, was_on = request.get("method"), self.on
        results = {
            "Switch.GetStatus": {"output": self.on, "apower": self.watts, "current": self._amps},
            "Input.GetStatus": {"state": self.on},
        }
        reply = {"error": {"code": -109, "message": "Precondition failed"}}
        if isinstance(method, str) and method in results:
            reply = {"result": {"id": 0} | results[method]}
        elif method == "Switch.Set" and not self.refusing:
            yield from self._switch(request["params"]["on"] is True)
            reply = {"result": {"was_on": was_on}}
        if "src" in request:
            yield _json(
                f"{request['src']}/rpc", {"id": request.get("id"), "src": self.topic} | reply
            )


class ShellyGen1(StandIn):
    """A Shelly of the first generation, with a relay, an input and an energy meter."""

    words = ("true", "false")

    @property
    def will_topic(self) -> str:
        return f"{self._base}/online"

    @property
    def subscription(self) -> str:
        return f"{self._base}/#"

    def announce(self) -> Said:
        states = {
            "relay/0": self._word.lower(),
            "input/0": int(self.on),
            "relay/0/power": self.watts,
            "emeter/0/current": self._amps,
        }
        for name, state in states.items():
            yield Delivery(f"{self._base}/{name}", str(state).encode())

    def answer(self, topic: str, text: str) -> Said:
        if topic == f"{self._base}/relay/0/command":
            yield from self._switch(text == "on")
        elif (topic, text) == (f"{self._base}/command", "update"):
            yield from self.announce()

    @property
    def _base(self) -> str:
        return self.topic if "/" in self.topic else f"shellies/{self.topic}"


class Esphome(StandIn):
    """Its components are named relay, input, current and power."""

    def announce(self) -> Said:
        states = {"switch/relay": self._word, "binary_sensor/input": self._word}
        for name, state in (
            states | {"sensor/current": self._amps, "sensor/power": self.watts}
        ).items():
            yield Delivery(f"{self.topic}/{name}/state", str(state).encode(), retained=True)

    def answer(self, topic: str, text: str) -> Said:
        if topic == f"{self.topic}/switch/relay/command":
            yield from self._switch(text == "ON")


class Generic(StandIn):
    """It takes 1 or 0 on TOPIC/set, and anything on TOPIC/get."""

    def announce(self) -> Said:
        yield _json(f"{self.topic}/state", {"relay": {"on": int(self.on)}, "watts": self.watts})

    def answer(self, topic: str, text: str) -> Said:
        if topic == f"{self.topic}/set":
            yield from self._switch(text == "1")
        elif topic == f"{self.topic}/get":
            yield from self.announce()


class Native(StandIn):
    """A device that speaks Relume's own messages."""

    @property
    def subscription(self) -> str:
        return f"{self.topic}/control"

    def announce(self) -> Said:
        position, flag = ("closed", "toward_to") if self.on else ("open", "clear")
        field = f"{self.topic}/field"
        yield _json(field, {"type": "status", "position": position, "indicator": flag})
        yield _json(
            field, {"type": "current", "current_a": self._amps, "load_kw": self.watts / 1000}
        )

    def answer(self, topic: str, text: str) -> Said:
        message = _object(text)
        if message.get("type") == "poll":
            yield from self.announce()
        elif message.get("type") == "command":
            status = "refused" if self.refusing else "accepted"
            yield _json(
                f"{self.topic}/field",
                {"type": "ack", "command": message.get("id"), "status": status},
            )
            yield from self._switch(message.get("action") == "close")


STAND_INS: dict[str, type[StandIn]] = {
    "tasmota": Tasmota,
    "shelly": Shelly,
    "esphome": Esphome,
    "generic": Generic,
    "relume": Native,
    "shelly_gen1": ShellyGen1,
}


def _json(topic: str, content: dict[str, Any]) -> Delivery:
    return Delivery(topic, json.dumps(content).encode())


def _object(text: str) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(content := json.loads(text), dict):
            return content
    return {}
