"""All the devices of one bench, with the lines that reach them and the clock that they live by."""

import queue
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from ...grid.errors import missing_extra
from ..transport.mqtt import CONNECTED, Delivery
from .binding import Binding
from .device import Device, Publish
from .presets import dialect_of

if TYPE_CHECKING:
    from .modbus import ModbusLine

TICK_S = 0.02
_STALL_S = 0.3

Receive = Callable[[float], object]
"""Waits up to so many seconds for what the broker has next."""


def topics_of(bindings: Iterable[Binding]) -> list[str]:
    """What to subscribe to."""
    return [topic for each in bindings if not each.modbus for topic in dialect_of(each).topics]


def need_a_broker(bindings: Iterable[Binding]) -> bool:
    return not all(each.modbus for each in bindings)


class Rack:
    """MQTT devices are reached through `publish`, and heard through `hear`."""

    def __init__(self, bindings: Iterable[Binding], publish: Publish) -> None:
        self._attentive_s, self._looked_at_s = 1.0, time.monotonic()
        self._lines: dict[tuple[str, int, int], ModbusLine] = {}
        self._from_lines: queue.SimpleQueue[Delivery] = queue.SimpleQueue()
        ways = [(each, self._line_to(each) or publish) for each in bindings]
        self.devices = [Device(binding, way, self.now_s()) for binding, way in ways]
        self._by_topic: dict[str, list[Device]] = defaultdict(list)
        for device in self.devices:
            of_the_broker = [] if device.binding.modbus else [CONNECTED.topic]
            for topic in {*of_the_broker, *device.dialect.topics}:
                self._by_topic[topic].append(device)

    def now_s(self) -> float:
        """The wall clock, less the stalls of this process, for which no device is to blame."""
        elapsed_s = time.monotonic() - self._looked_at_s
        self._looked_at_s += elapsed_s
        self._attentive_s += min(elapsed_s, _STALL_S)
        return self._attentive_s

    @property
    def settled(self) -> bool:
        return all(device.settled(self.now_s()) for device in self.devices)

    def hear(self, delivery: Delivery) -> list[Device]:
        """Returns the devices that it concerns."""
        devices = self._by_topic.get(delivery.topic, [])
        for device in devices:
            device.hear(delivery, self.now_s())
        return devices

    def tick(self) -> None:
        while not self._from_lines.empty():
            self.hear(self._from_lines.get())
        now_s = self.now_s()
        for device in self.devices:
            device.tick(now_s)

    def attend(self, receive: Receive) -> None:
        """One short round, for when no simulation drives the rack."""
        if isinstance(heard := receive(TICK_S), Delivery):
            self.hear(heard)
        self.tick()

    def make_safe(self, receive: Receive) -> list[Device]:
        """Returns the devices that have not confirmed their safe state within their timeout."""
        began_s, driven = self.now_s(), []
        for device in self.devices:
            device.release(began_s)
            if device.binding.is_driven and (value := device.binding.safe_value) is not None:
                device.want(value, began_s)
                driven.append(device)
        while any(
            not each.agrees and self.now_s() - began_s < each.binding.timeout_s for each in driven
        ):
            self.attend(receive)
        return [each for each in driven if not each.agrees]

    def close(self) -> None:
        for line in self._lines.values():
            line.close()

    def _line_to(self, binding: Binding) -> Publish | None:
        if (point := binding.modbus) is None:
            return None
        try:
            from .modbus import ModbusLine
        except ImportError:
            raise missing_extra("a Modbus device", "modbus") from None
        if (unit := (point.host, point.port, point.unit)) not in self._lines:
            self._lines[unit] = ModbusLine(binding, self._from_lines.put)
        return partial(self._lines[unit].request, binding)
