"""The test bench: outside devices in the place of parts of the simulated grid.

Devices live by the wall clock, so nothing here is a SimPy process. The paced clock calls `hear` and
`tick`.
"""

import logging
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from math import isnan
from typing import NamedTuple

import simpy

from ...scada.devices.device import Device, Publish
from ...scada.devices.rack import TICK_S, Rack, Receive
from ...scada.protocol.messages import Action
from ...scada.transport.mqtt import Delivery
from ..environment import Environment
from ..events import DeviceChanged
from ..field.plant import Plant
from ..scenario.loading import Scenario
from .rtus import Rtus

log = logging.getLogger(__name__)

_PRESSED = "the device itself"
_OUT_OF_POSITION = (
    "%s is not in its normal position; the grid follows it. "
    'To have it moved there instead, set at_start = "normal".'
)


class _Order(NamedTuple):
    """A command that a real switch has yet to carry out."""

    by: str | None
    deadline_s: float
    done: simpy.Event


@dataclass(eq=False)
class _Bound:
    """A device, and the row of the bus or branch that it stands for."""

    device: Device
    row: int
    problem: str | None = None
    overdue: bool = False
    known: float | bool | None = None
    """The value that the simulation has last taken from it, or wanted of it."""
    order: _Order | None = None


class Bench:
    """Keeps the real devices and the simulated plant in step with each other.

    The plant follows a switch's device, except where the plant has moved first, as in a trip. Then
    the device is commanded until it agrees, and is not believed before.
    """

    def __init__(
        self, env: Environment, scenario: Scenario, plant: Plant, rtus: Rtus, publish: Publish
    ) -> None:
        self._env, self._plant, self._rtus = env, plant, rtus
        self._rack = Rack(scenario.script.devices, publish)
        self._speed, self._ticked_at_s = 1.0, 0.0
        self._bound: dict[Device, _Bound] = {}
        network = scenario.network
        for device in self._rack.devices:
            binding = device.binding
            row = (
                network.branch_index(binding.branch)
                if binding.branch
                else network.bus_index(binding.bus or "")
            )
            self._bound[device] = bound = _Bound(device, row)
            if binding.role == "switch":
                plant.drives[row] = partial(self._drive, bound)
                bound.known = bool(plant.closed[row])
        plant.hooks.solved.append(self._pass_on)

    @property
    def has_devices(self) -> bool:
        return bool(self._bound)

    @property
    def settled(self) -> bool:
        return self._rack.settled

    def start(self) -> None:
        for device, bound in self._bound.items():
            if device.binding.at_start == "normal":
                device.want(bool(bound.known), self._rack.now_s())
        self._pass_on()

    def hear(self, delivery: Delivery) -> None:
        for device in self._rack.hear(delivery):
            self._follow(self._bound[device])

    def tick(self, speed: float) -> None:
        if self._bound and (now_s := self._rack.now_s()) - self._ticked_at_s > TICK_S:
            self._ticked_at_s, self._speed = now_s, speed
            self._rack.tick()
            for bound in self._bound.values():
                self._follow(bound)

    def make_safe(self, receive: Receive) -> None:
        """The run is over, so the plant no longer follows."""
        with closing(self._rack):
            unsafe = self._rack.make_safe(receive)
        for device in unsafe:
            log.warning("%s has not confirmed its safe state. Check it.", device.binding.name)
        for device in unsafe:
            self._record(device, "it has not confirmed its safe state")

    def _drive(self, bound: _Bound, action: Action, by: str | None) -> simpy.Event:
        """Its value is whether the device reported the position in time."""
        device, now_s, done = bound.device, self._rack.now_s(), self._env.event()
        if bound.problem or bound.order or device.value is None or not device.agrees:
            return done.succeed(False)
        timeout_s = device.binding.timeout_s
        bound.order = _Order(by, now_s + timeout_s, done)
        if bound.row not in self._plant.moving:
            self._plant.moving.add(bound.row)
            self._rtus.report([bound.row])
        device.order(action == "close", now_s, round(self._env.t_s + timeout_s * self._speed, 3))
        return done

    def _follow(self, bound: _Bound) -> None:
        device, now_s, role = bound.device, self._rack.now_s(), bound.device.binding.role
        by = self._conclude(bound, bound.order, now_s) if bound.order else _PRESSED
        problem, overdue = device.problem(now_s), device.is_overdue(now_s)
        troubled = bool(problem) != bool(bound.problem)
        if troubled or overdue > bound.overdue:
            self._record(device, problem)
        bound.problem, bound.overdue = problem, overdue
        if role == "switch":
            self._follow_switch(bound, troubled, by)
        elif role != "output" and (troubled or device.value != bound.known):
            bound.known = device.value
            self._take_reading(bound, None if problem else device.value)

    def _conclude(self, bound: _Bound, order: _Order, now_s: float) -> str | None:
        """Ends the order if it has come to anything. Returns to whom a move is to be put down."""
        device = bound.device
        reached = device.agrees
        if reached or device.refusal or device.problem(now_s) or now_s > order.deadline_s:
            if device.refusal and not reached:
                log.warning("%s refuses a command: %r.", device.binding.name, device.refusal[:100])
            device.release(now_s)
            self._end_order(bound, reached)
        return order.by if reached else _PRESSED

    def _follow_switch(self, bound: _Bound, troubled: bool, by: str | None) -> None:
        device, name = bound.device, bound.device.binding.name
        if troubled:
            (self._rtus.unsure.add if bound.problem else self._rtus.unsure.discard)(bound.row)
        if device.wanted is not None and device.agrees:
            device.release(self._rack.now_s())
        if device.wanted is None and device.value not in (None, bound.known):
            if not self._env.t_s and by is _PRESSED:
                log.warning(_OUT_OF_POSITION, name)
            bound.known = device.value
            action = "close" if device.value else "open"
            self._plant.operate(bound.row, action, f"device {name}" if by is _PRESSED else by)
        elif troubled:
            self._rtus.report([bound.row])

    def _record(self, device: Device, problem: str | None) -> None:
        self._env.record(
            DeviceChanged(t_s=self._env.t_s, device=device.binding.name, problem=problem)
        )

    def _take_reading(self, bound: _Bound, value: float | None) -> None:
        match bound.device.binding.role:
            case "meter":
                self._rtus.outside_a[bound.row] = value
            case "load":
                self._plant.loads.outside_kw[bound.row] = value
                self._plant.follow_load()
            case _:
                self._plant.indicators.outside[bound.row] = None if value is None else bool(value)
                self._rtus.report([bound.row])

    def _pass_on(self) -> None:
        """Protection cannot wait for a relay, so a trip comes first here, as an output does."""
        for device, bound in self._bound.items():
            if device.binding.is_driven:
                value = self._truth(device.binding.quantity or "closed", bound.row)
                if value != bound.known and not isnan(value):
                    self._end_order(bound, reached=device.wanted == value)
                    bound.known = value
                    device.want(value, self._rack.now_s())

    def _end_order(self, bound: _Bound, reached: bool) -> None:
        if order := bound.order:
            bound.order = None
            self._plant.moving.discard(bound.row)
            order.done.succeed(reached)

    def _truth(self, quantity: str, row: int) -> float:
        plant, flow = self._plant, self._plant.flow
        if quantity == "fault":
            return row in plant.indicators.flags
        by_row = {
            "current_a": flow.i_a,
            "closed": plant.closed,
            "voltage_pu": flow.v_pu,
            "load_kw": plant.demand_kva.real * flow.live,
            "live": flow.live,
        }
        return float(by_row[quantity][row])
