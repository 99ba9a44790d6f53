"""What every OpenDSS element tells of itself."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...arrays import Phasors

NUMEROUS = {"line": "Lines", "load": "Loads", "transformer": "Transformers"}
GENERATORS = ("generator", "pvsystem", "storage")

Given = dict[str, Any]
"""The properties that the script has set, by name in lower case."""


@dataclass(eq=False)
class Element:
    """One element of a circuit, with its terminals."""

    name: str
    """With its class, as in `line.650632`."""
    number: int
    """Within its class, from 1."""
    buses: list[str]
    nodes: list[list[int]]
    """By terminal and conductor. 1 to 3 are the phases, and 0 is ground."""
    phases: int
    enabled: bool
    closed: list[bool]
    """By terminal."""
    open_phases: int
    drawn_kva: Phasors
    """By conductor of the first terminal, in the solved circuit."""
    given: Given

    @classmethod
    def active(cls, dss: Any, number: int, given: dict[str, Given]) -> Self:
        element = dss.CktElement
        phases, conductors, buses, nodes = element.NumPhases(), element.NumConductors(), [], []
        usual = [*range(1, phases + 1), *[0] * (conductors - phases)]
        for bus, *named in (each.lower().split(".") for each in element.BusNames()):
            buses.append(bus)
            numbers = [int(each) if each.isdecimal() else 0 for each in named]
            nodes.append([*numbers, *usual[len(named) :]][:conductors])
        closed = [not element.IsOpen(terminal, 0) for terminal in range(1, len(buses) + 1)]
        ends = [terminal for terminal, is_closed in enumerate(closed, start=1) if not is_closed]
        opened = sum(any(element.IsOpen(end, 1 + n) for end in ends) for n in range(phases))
        name, enabled = element.Name().lower(), element.Enabled()
        powers = element.Powers()[: 2 * conductors] if enabled else [0.0] * 2 * conductors
        drawn_kva = np.array(powers, float).view(complex)
        state = enabled, closed, opened, drawn_kva
        return cls(name, number, buses, nodes, phases, *state, given[name])

    def activate(self, dss: Any) -> None:
        """By number where there may be many, as OpenDSS finds a name slowly in a large circuit."""
        if self.kind in NUMEROUS:
            getattr(dss, NUMEROUS[self.kind]).Idx(self.number)
        else:
            dss.Circuit.SetActiveElement(self.name)

    def setting(self, dss: Any, name: str) -> str:
        self.activate(dss)
        return dss.Properties.Value(name).strip().lower()

    def figure(self, dss: Any, name: str) -> float:
        return float(self.setting(dss, name))

    def says_yes(self, dss: Any, name: str) -> bool:
        return self.setting(dss, name) in ("yes", "true")

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    @property
    def short_name(self) -> str:
        return self.name.partition(".")[2]

    @property
    def branch_id(self) -> str:
        return self.short_name if self.kind == "line" else self.name

    @property
    def joins_buses(self) -> bool:
        return len(set(self.buses)) > 1

    @property
    def conducts(self) -> bool:
        return self.enabled and all(self.closed)

    @property
    def generates(self) -> bool:
        """Planners often write a generator as a negative load."""
        if self.kind == "load":
            return self.given.get("kw", 0) < 0 or self.drawn_kva.sum().real < -1e-6
        return self.kind in GENERATORS and self.drawn_kva.sum().real <= 0


def letters(nodes: list[int]) -> str:
    """Empty unless they are distinct phases."""
    proper = set(nodes) <= {1, 2, 3} and len(set(nodes)) == len(nodes)
    return "".join("abc"[node - 1] for node in nodes) if proper else ""


def admittances(dss: Any, element: Element) -> Phasors:
    """In siemens, between all conductors of all terminals."""
    element.activate(dss)
    size = sum(map(len, element.nodes))
    return np.array(dss.CktElement.YPrim(), float).view(complex).reshape(size, size)


def given_to(dss: Any, kind: str) -> dict[str, Given]:
    """By the name of each object of one class."""
    dss.Circuit.SetActiveClass(kind)
    objects = json.loads(dss.ActiveClass.ToJSON(), strict=False) if dss.ActiveClass.Count() else []
    return {
        f"{kind}.{each['Name']}".lower(): {_as_in_scripts(key): each[key] for key in each}
        for each in objects
    }


def elements_of(dss: Any) -> Iterator[Element]:
    kinds = Counter(name.partition(".")[0] for name in dss.Circuit.AllElementNames())
    for kind, count in kinds.items():
        given = given_to(dss, kind)
        for number in range(1, count + 1):
            (dss.ActiveClass.First if number == 1 else dss.ActiveClass.Next)()
            yield Element.active(dss, number, given)


def solved_volts(dss: Any) -> dict[tuple[str, int], complex]:
    """To ground, by bus and node."""
    nodes = (name.rpartition(".") for name in dss.Circuit.AllNodeNames())
    volts = np.array(dss.Circuit.AllBusVolts(), float).view(complex).tolist()
    return dict(zip(((bus, int(node)) for bus, _, node in nodes), volts, strict=True))


def _as_in_scripts(key: str) -> str:
    return "pctperm" if key.lower() == "pctperm" else key.lower().replace("pct", "%", 1)
