"""The test bench: outside devices in the place of parts of the simulated grid.

Devices live by the wall clock, so nothing here is a SimPy process. The paced clock calls `hear` and
`tick`.
"""

import logging
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from math import isnan
from typing import NamedTuple

import simpy

from ...scada.devices.device import Device, Publish
from ...scada.protocol.messages import Action
from ...scada.transport.mqtt import CONNECTED, Delivery
from ..environment import Environment
from ..events import DeviceChanged
from ..field.plant import Plant
from ..scenario.loading import Scenario
from .rtus import Rtus

log = logging.getLogger(__name__)

_TICK_S = 0.02
_STALL_S = 0.3


class _Order(NamedTuple):
    """A command that a real switch has yet to carry out."""

    closed: bool
    by: str | None
    deadline_s: float
    done: simpy.Event


@dataclass(eq=False)
class _Bound:
    """A device, and the row of the bus or branch that it stands for."""

    device: Device
    row: int
    problem: str | None = None
    known: float | bool | None = None
    """The value that the simulation has last taken from it, or sent to it."""
    order: _Order | None = None


class Bench:
    """Keeps the real devices and the simulated plant in step with each other."""

    def __init__(
        self, env: Environment, scenario: Scenario, plant: Plant, rtus: Rtus, publish: Publish
    ) -> None:
        self._env, self._plant, self._rtus = env, plant, rtus
        self._speed = 1.0
        self._attentive_s = self._ticked_at_s = 1.0
        self._looked_at_s = time.monotonic()
        self._bound: list[_Bound] = []
        self._by_topic: dict[str, list[_Bound]] = defaultdict(list)
        network = scenario.network
        for binding in scenario.script.devices:
            row = (
                network.branch_index(binding.branch)
                if binding.branch
                else network.bus_index(binding.bus or "")
            )
            self._bound.append(bound := _Bound(Device(binding, publish, self._now_s()), row))
            for topic in {CONNECTED.topic, *bound.device.dialect.topics}:
                self._by_topic[topic].append(bound)
            if binding.role == "switch":
                plant.drives[row] = partial(self._drive, bound)
        plant.hooks.solved.append(self._send_outputs)
        plant.hooks.changed.append(self._pass_on_trips)

    @property
    def settled(self) -> bool:
        return all(bound.device.settled(self._now_s()) for bound in self._bound)

    def hear(self, delivery: Delivery) -> None:
        for bound in self._by_topic.get(delivery.topic, ()):
            if bound.device.hear(delivery, self._now_s()) and bound.device.binding.role == "output":
                bound.known = None
                self._send_outputs()
            self._follow(bound)

    def tick(self, speed: float) -> None:
        if self._bound and (now_s := self._now_s()) - self._ticked_at_s > _TICK_S:
            self._ticked_at_s, self._speed = now_s, speed
            for bound in self._bound:
                bound.device.tick(now_s)
                self._follow(bound)

    def _now_s(self) -> float:
        """The wall clock, less the stalls of this process, for which no device is to blame."""
        elapsed_s = time.monotonic() - self._looked_at_s
        self._looked_at_s += elapsed_s
        self._attentive_s += min(elapsed_s, _STALL_S)
        return self._attentive_s

    def _drive(self, bound: _Bound, action: Action, by: str | None) -> simpy.Event:
        """Its value is whether the device reported the position in time."""
        device, now_s, done = bound.device, self._now_s(), self._env.event()
        if bound.problem or bound.order or device.value is None:
            return done.succeed(False)
        timeout_s = device.binding.timeout_s
        bound.order = _Order(action == "close", by, now_s + timeout_s, done)
        self._plant.moving.add(bound.row)
        device.command(action == "close", now_s, round(self._env.t_s + timeout_s * self._speed, 3))
        return done

    def _follow(self, bound: _Bound) -> None:
        device, role = bound.device, bound.device.binding.role
        problem = device.problem(self._now_s())
        troubled = bool(problem) != bool(bound.problem)
        if troubled:
            self._env.record(
                DeviceChanged(t_s=self._env.t_s, device=device.binding.name, problem=problem)
            )
        bound.problem = problem
        if role == "switch":
            self._follow_switch(bound, troubled)
        elif role != "output" and (troubled or device.value != bound.known):
            bound.known = device.value
            self._take_reading(bound, None if problem else device.value)

    def _follow_switch(self, bound: _Bound, troubled: bool) -> None:
        plant, branch, order = self._plant, bound.row, bound.order
        closed, is_news = bound.device.value, bound.device.value != bound.known
        if troubled:
            (self._rtus.unsure.add if bound.problem else self._rtus.unsure.discard)(branch)
        reached = order is not None and not bound.problem and closed == order.closed
        if order and (
            reached or bound.problem or bound.device.refused or self._now_s() > order.deadline_s
        ):
            bound.order = None
            plant.moving.discard(branch)
            order.done.succeed(reached)
        if bound.known is None and closed is not None and closed != plant.closed[branch]:
            log.warning(
                "%s is not in its normal position; the grid follows it.", bound.device.binding.name
            )
        bound.known = closed
        if (reached or is_news) and closed != plant.closed[branch]:
            by = order.by if order and reached else f"device {bound.device.binding.name}"
            plant.operate(branch, "close" if closed else "open", by)
        elif troubled:
            self._rtus.report([branch])
            self._pass_on_trips([] if bound.problem else [branch])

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

    def _pass_on_trips(self, changed: list[int]) -> None:
        """Protection cannot wait for a relay, so a trip is the one move that comes first here."""
        for bound in self._bound:
            tripped = bound.row in changed and bound.row in self._plant.tripped
            if tripped and bound.device.binding.role == "switch" and bound.device.value:
                bound.device.command(False, self._now_s())
        self._send_outputs()

    def _send_outputs(self) -> None:
        for bound in self._bound:
            if (quantity := bound.device.binding.quantity) is not None:
                value = self._truth(quantity, bound.row)
                if value != bound.known and not isnan(value):
                    bound.known = value
                    bound.device.command(value, self._now_s())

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
