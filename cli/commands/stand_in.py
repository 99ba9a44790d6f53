"""`relume stand-in`"""

import queue
import sys
import threading
from collections.abc import Iterable
from contextlib import closing, suppress

from pydantic import TypeAdapter, ValidationError

from ...grid.errors import InputError
from ...scada.devices.binding import Topic
from ...scada.devices.stand_ins import STAND_INS, StandIn
from ...scada.transport.broker import reach
from ...scada.transport.mqtt import CONNECTED, Connection, Delivery
from ..arguments.stand_in import StandInArguments
from ..printing.output import remark, say

_MOODS = ("obey", "refuse", "silent", "nonsense")
_HELP = f"Type press, watts N, or one of: {', '.join(_MOODS)}."


def stand_in(args: StandInArguments) -> None:
    try:
        device = STAND_INS[args.kind](TypeAdapter(Topic).validate_python(args.topic), args.on)
    except ValidationError:
        raise InputError(f"topic {args.topic!r}: give a plain one, such as bench1.") from None
    typed: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=lambda: list(map(typed.put, sys.stdin)), daemon=True).start()
    will = device.presence(online=False)
    with (
        reach(args.broker) as address,
        closing(Connection(address, [device.subscription], will)) as wire,
    ):
        player = _Player(device, wire)
        try:
            while True:
                if delivery := wire.receive(0.05):
                    player.hear(delivery)
                while not typed.empty():
                    player.obey(*typed.get().lower().split()[:2])
        finally:
            wire.publish(*will)


class _Player:
    """A stand-in on the broker, which answers its messages and obeys what is typed."""

    def __init__(self, device: StandIn, wire: Connection) -> None:
        self._device, self._wire, self._mood = device, wire, "obey"

    def hear(self, delivery: Delivery) -> None:
        device = self._device
        if delivery is CONNECTED:
            self._tell([device.presence(online=True), *device.announce()])
            say(f"{device.topic} is online. {_HELP}")
        elif delivery.topic and self._mood != "silent":
            was_on = device.on
            self._tell(device.answer(delivery.topic, delivery.payload.decode(errors="replace")))
            if device.on != was_on:
                say(f"The relay is switched {'on' if device.on else 'off'}.")

    def obey(self, word: str = "", amount: str = "") -> None:
        device = self._device
        if word in _MOODS:
            self._mood, device.refusing = word, word != "obey"
        elif word == "press":
            device.on = not device.on
        elif word == "watts":
            with suppress(ValueError):
                device.watts = float(amount)
        else:
            remark(_HELP)
        if self._mood != "silent":
            self._tell(device.announce())
        say(f"{self._mood}: the relay is {'on' if device.on else 'off'}, at {device.watts:g} W.")

    def _tell(self, messages: Iterable[Delivery]) -> None:
        for topic, payload, retained in messages:
            self._wire.publish(topic, b"\xff?" if self._mood == "nonsense" else payload, retained)
