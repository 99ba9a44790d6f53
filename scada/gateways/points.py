"""A network's points, and the address of each in every protocol."""

from collections.abc import Iterator
from typing import Literal, NamedTuple
from urllib.parse import quote

import numpy as np

from ...grid.circuit import Circuit
from ..protocol.topics import Topics

ADDRESSES = 2**16
"""How many there are in a table, in DNP3 and in Modbus."""

_MEANINGS = {
    "closed": "The switch is closed. While it travels, it is neither closed nor open",
    "open": "The switch is open",
    "tripped": "Protection has opened it",
    "reclosing": "It has shots left, and will close by itself",
    "fault_toward_to": "Fault current passed towards bus {to}",
    "fault_toward_from": "Fault current passed towards bus {from}",
    "fault_on_branch": "Fault current went in and not out",
    "tagged": "It carries a do-not-operate tag",
    "crew_hold": "It must be open for a fault that a crew has found",
    "current": "The current",
    "voltage": "The voltage of the lowest phase",
    "time": "Simulated seconds since the start",
    "command": "1 closes the switch between {from} and {to}, and 0 opens it",
}
INDICATIONS = ("fault_toward_to", "fault_toward_from", "fault_on_branch")
_UNITS = {"current": "A", "voltage": "pu", "time": "s"}
# DNP3 carries whole numbers.
_COUNTS_A_UNIT = {"current": 100, "voltage": 10_000, "time": 1}
_NOT_IN_A_TOPIC = "/+#%"


class Point(NamedTuple):
    """One quantity of one element."""

    kind: Literal["branch", "bus", "run"]
    id: str
    quantity: str

    @property
    def unit(self) -> str:
        return _UNITS.get(self.quantity, "")

    @property
    def counts_a_unit(self) -> int:
        return _COUNTS_A_UNIT[self.quantity]

    def topic(self, topics: Topics) -> str:
        if self.quantity == "command":
            return topics.command(as_level(self.id))
        return topics.point(self.kind, as_level(self.id), self.quantity)


CLOCK = Point("run", "clock", "time")


class PointMap:
    """Binaries, analogs and controls are each numbered from 0, in the network's order."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        switches = np.flatnonzero(circuit.operable).tolist()
        self.binaries = [point for row in switches for point in self._binaries_of(row)]
        measured = (circuit.bus_ids[bus] for bus in (*circuit.sources, *circuit.voltmeters))
        self.analogs = [
            CLOCK,
            *(Point("branch", name, "current") for name in circuit.name_branches(circuit.meter)),
            *(Point("bus", name, "voltage") for name in dict.fromkeys(measured)),
        ]
        self.controls = [Point("branch", circuit.branch_ids[row], "command") for row in switches]

    @property
    def inputs(self) -> list[Point]:
        return [*self.binaries, *self.analogs]

    def table(self, topics: Topics) -> Iterator[tuple[object, ...]]:
        """The point list, with its heading."""
        yield (
            *("element", "id", "quantity", "unit", "topic"),
            *("dnp3_type", "dnp3_index", "dnp3_scale"),
            *("modbus_table", "modbus_address", "modbus_good_input", "meaning"),
        )

        def row(point: Point, *addresses: object) -> tuple[object, ...]:
            return *point, point.unit, point.topic(topics), *addresses, self._meaning(point)

        first_good = len(self.binaries)
        for at, point in enumerate(self.binaries):
            yield row(point, "binary_input", at, "", "discrete_input", at, first_good + at)
        for at, point in enumerate(self.analogs):
            dnp3 = "analog_input", at, 1 / point.counts_a_unit
            yield row(point, *dnp3, "input_register", 2 * at, 2 * first_good + at)
        for at, point in enumerate(self.controls):
            yield row(point, "binary_output", at, "", "coil", at, "")

    def _binaries_of(self, row: int) -> list[Point]:
        circuit, quantities = self._circuit, ["closed", "open"]
        quantities += ["tripped"] * int(circuit.breaker[row])
        quantities += ["reclosing"] * int(circuit.recloser[row])
        quantities += INDICATIONS * int(circuit.indicator[row])
        quantities += ["tagged", "crew_hold"]
        return [Point("branch", circuit.branch_ids[row], each) for each in quantities]

    def _meaning(self, point: Point) -> str:
        circuit, ends = self._circuit, {}
        if point.kind == "branch":
            row = circuit.branch_index[point.id]
            ends["from"] = circuit.bus_ids[circuit.from_bus[row]]
            ends["to"] = circuit.bus_ids[circuit.to_bus[row]]
        return _MEANINGS[point.quantity].format_map(ends)


def as_level(name: str) -> str:
    """An id as one level of a topic. What would mean something else is written as in a URL."""
    return "".join(
        quote(each, safe="") if each in _NOT_IN_A_TOPIC or not each.isprintable() else each
        for each in name
    )
