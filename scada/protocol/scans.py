"""Points as arrays. They become `Status`, `Current` and `Voltage` only to cross a real wire.

A scan says exactly what its messages would, and a client packs the messages that it hears into
scans. So it cannot tell the transports apart.
"""

import logging
from collections.abc import Iterable, Iterator
from itertools import groupby
from math import nan
from typing import NamedTuple, cast

import numpy as np

from ...grid.arrays import Indices, Reals, Records
from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...grid.solvers.compiling import kernel
from .messages import Current, FieldFrame, FieldMessage, Status, Voltage

log = logging.getLogger(__name__)

PointMessage = Status | Current | Voltage

READING = np.dtype([("point", np.int64), ("seq", np.int64), ("t_s", float), ("value", float)])
"""The value is in amperes, in per unit, or 1 for closed. NaN: only the whole message will do."""
_LARGEST_SEQ = 2**62


class PointList:
    """A network's points, numbered: each branch's status, each one's current, each voltage."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self.first_current, self.first_voltage = circuit.branch_count, 2 * circuit.branch_count
        self.first_voltmeter = self.first_voltage + len(circuit.sources)
        self.count = self.first_voltmeter + len(circuit.voltmeters)
        self._bus_ids = [circuit.bus_ids[bus] for bus in (*circuit.sources, *circuit.voltmeters)]
        self._bus_row = {name: row for row, name in enumerate(self._bus_ids)}

    def at(self, rtu: Site) -> list[int]:
        if rtu.kind == "branch":
            return [rtu.row, self.first_current + rtu.row]
        row = self._bus_row.get(rtu.name(self._circuit))
        return [] if row is None else [self.first_voltage + row]

    def message(self, point: int, seq: int, t_s: float, value: float) -> PointMessage:
        branch_ids = self._circuit.branch_ids
        if point < self.first_current:
            position = "closed" if value else "open"
            return Status(t_s=t_s, seq=seq, branch=branch_ids[point], position=position)
        if point < self.first_voltage:
            branch = branch_ids[point - self.first_current]
            return Current(t_s=t_s, seq=seq, branch=branch, current_a=value)
        bus = self._bus_ids[point - self.first_voltage]
        return Voltage(t_s=t_s, seq=seq, bus=bus, voltage_pu=value)

    def number(self, message: PointMessage) -> int | None:
        if isinstance(message, Voltage):
            first, row = self.first_voltage, self._bus_row.get(message.bus)
        else:
            first = self.first_current if isinstance(message, Current) else 0
            row = self._circuit.branch_index.get(message.branch)
        return None if row is None else first + row

    def packed(self, messages: Iterable["Heard"]) -> Iterator["Heard"]:
        """The same in the same order, with each run of points as one scan."""
        for are_points, run in groupby(messages, lambda each: type(each) in _POINT_TYPES):
            if are_points:
                yield self._scan_of(cast(Iterable[PointMessage], run))
            else:
                yield from run

    def _scan_of(self, messages: Iterable[PointMessage]) -> "Scan":
        readings, details = [], {}
        for message in messages:
            if (point := self.number(message)) is None:
                log.warning("Ignored a %s for an unknown point: %r", message.type, message)
            elif message.quality == "good" or not isinstance(message, Voltage):
                seq = max(-_LARGEST_SEQ, min(message.seq, _LARGEST_SEQ))
                readings.append((point, seq, message.t_s, _value_of(message)))
                details[point, seq] = message
        return Scan(self, np.array(readings, READING), details)


class Scan(NamedTuple):
    """Values of many points, in the order in which they are sent."""

    points: PointList
    readings: Records
    details: dict[tuple[int, int], PointMessage]
    """By point and `seq`: the message of each reading whose value is NaN, and perhaps others."""

    def part(self, positions: list[int] | Indices) -> "Scan":
        return Scan(self.points, self.readings.take(positions), self.details)

    def message(self, position: int) -> PointMessage:
        reading = self.readings.item(position)
        return self.details.get(reading[:2]) or self.points.message(*reading)


Heard = FieldMessage | Scan
_POINT_TYPES = frozenset([Status, Current, Voltage])


class Frame(NamedTuple):
    """A `FieldFrame` on its way to a link, whose points are still scans."""

    run: str
    seq: int
    t_s: float
    messages: tuple[Heard, ...]

    def for_the_wire(self) -> FieldFrame:
        messages = tuple(spelled_out(self.messages))
        return FieldFrame(run=self.run, seq=self.seq, t_s=self.t_s, messages=messages)


def spelled_out(messages: Iterable[Heard]) -> Iterator[FieldMessage]:
    for each in messages:
        if isinstance(each, Scan):
            yield from map(each.message, range(len(each.readings)))
        else:
            yield each


class PointTable:
    """The newest reading of each point. Until it has one, a point is as in the normal state."""

    def __init__(self, circuit: Circuit) -> None:
        self.points = points = PointList(circuit)
        self._seq: Indices = np.full(points.count, -_LARGEST_SEQ)
        self.t_s: Reals = np.full(points.count, -np.inf)
        no_current = np.full(circuit.branch_count, nan)
        no_voltage = np.full(len(circuit.voltmeters), nan)
        self.values: Reals = np.concatenate(
            [circuit.normally_closed, no_current, circuit.source_pu, no_voltage]
        )
        self._details: dict[int, PointMessage] = {}

    def hear(self, scan: Scan) -> tuple[list[PointMessage], bool]:
        """The news, which is each change of position and each NaN; and whether it had a meter."""
        table = self._seq, self.t_s, self.values
        positions, measured = _keep_newest(scan.readings, self.points.first_current, *table)
        news = []
        for position in positions.tolist():
            news.append(message := scan.message(position))
            self._details[scan.readings.item(position)[0]] = message
        return news, measured

    def snapshot(self) -> Scan:
        heard = np.flatnonzero(self.t_s > -np.inf)
        readings = np.empty(len(heard), READING)
        readings["point"], readings["seq"] = heard, self._seq[heard]
        readings["t_s"], readings["value"] = self.t_s[heard], self.values[heard]
        details = {(point, each.seq): each for point, each in self._details.items()}
        return Scan(self.points, readings, details)


def _value_of(message: PointMessage) -> float:
    match message:
        case Voltage():
            return message.voltage_pu
        case Current(quality="good"):
            return message.current_a
        case Status(quality="good", position="open" | "closed", tripped=None, indicator="clear"):
            return float(message.position == "closed")
        case _:
            return nan


@kernel
def _keep_newest(
    readings: Records, first_current: int, seq: Indices, t_s: Reals, values: Reals
) -> tuple[Indices, bool]:
    news, count, measured = np.empty(len(readings), np.intp), 0, False
    for position in range(len(readings)):
        each = readings[position]
        measured |= each.point >= first_current
        if each.seq >= seq[each.point]:
            moved = each.point < first_current and each.value != values[each.point]
            if moved or np.isnan(each.value):
                news[count] = position
                count += 1
            seq[each.point], t_s[each.point], values[each.point] = each.seq, each.t_s, each.value
    return news[:count], measured
