"""What every OpenDSS element tells of itself."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...arrays import Phasors

NUMEROUS = {"line": "Lines", "load": "Loads", "transformer": "Transformers"}


@dataclass
class Element:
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
    drawn_kva: Phasors
    """By conductor of the first terminal, in the solved circuit."""

    @classmethod
    def active(cls, dss: Any, number: int) -> Self:
        element = dss.CktElement
        phases, conductors, buses, nodes = element.NumPhases(), element.NumConductors(), [], []
        for bus, *given in (each.lower().split(".") for each in element.BusNames()):
            usual = [*range(1, phases + 1), *[0] * (conductors - phases)]
            buses.append(bus)
            nodes.append(
                [*(int(n) if n.isdecimal() else 0 for n in given), *usual[len(given) :]][
                    :conductors
                ]
            )
        closed = [not element.IsOpen(terminal, 0) for terminal in range(1, len(buses) + 1)]
        powers = element.Powers()[: 2 * conductors] if element.Enabled() else [0.0] * 2 * conductors
        drawn_kva = np.array(powers, float).view(complex)
        return cls(
            element.Name().lower(),
            number,
            buses,
            nodes,
            phases,
            element.Enabled(),
            closed,
            drawn_kva,
        )

    def activate(self, dss: Any) -> None:
        """By number where there may be many, as OpenDSS finds a name slowly in a large circuit."""
        if self.kind in NUMEROUS:
            getattr(dss, NUMEROUS[self.kind]).Idx(self.number)
        else:
            dss.Circuit.SetActiveElement(self.name)

    def setting(self, dss: Any, name: str) -> str:
        self.activate(dss)
        return dss.Properties.Value(name).strip().lower()

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    @property
    def short_name(self) -> str:
        return self.name.partition(".")[2]

    @property
    def joins_buses(self) -> bool:
        return len(set(self.buses)) > 1


def letters(nodes: list[int]) -> str:
    """Empty unless they are distinct phases."""
    proper = set(nodes) <= {1, 2, 3} and len(set(nodes)) == len(nodes)
    return "".join("abc"[node - 1] for node in nodes) if proper else ""


def admittances(dss: Any, element: Element) -> Phasors:
    """In siemens, between all conductors of all terminals."""
    element.activate(dss)
    size = sum(map(len, element.nodes))
    return np.array(dss.CktElement.YPrim(), float).view(complex).reshape(size, size)


def elements_of(dss: Any) -> Iterator[Element]:
    kinds = Counter(name.partition(".")[0] for name in dss.Circuit.AllElementNames())
    for kind, count in kinds.items():
        dss.Circuit.SetActiveClass(kind)
        for number in range(1, count + 1):
            (dss.ActiveClass.First if number == 1 else dss.ActiveClass.Next)()
            yield Element.active(dss, number)
