"""What every OpenDSS element tells of itself."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Phasors


@dataclass
class Element:
    name: str
    """With its class, as in `line.650632`."""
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
    def active(cls, dss: Any) -> Self:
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
            element.Name().lower(), buses, nodes, phases, element.Enabled(), closed, drawn_kva
        )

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
    dss.Circuit.SetActiveElement(element.name)
    size = sum(map(len, element.nodes))
    return np.array(dss.CktElement.YPrim(), float).view(complex).reshape(size, size)


def setting(dss: Any, element: str, name: str) -> str:
    dss.Text.Command(f"? {element}.{name}")
    return dss.Text.Result().strip().lower()
