"""A fault as the workforce deals with it."""

from dataclasses import dataclass, field

import simpy

from ...grid.circuit import Circuit
from ...grid.faults import Site

Area = frozenset[Site]


@dataclass(eq=False)
class Fault:
    """One fault, and how far its repair has come."""

    site: Site
    repair_s: float
    temporary: bool
    noticed: simpy.Event
    mended: simpy.Event
    zone: Area
    """Where crews look if the control room names no better place."""
    over_s: float
    """When the repair ends. A crew sets it anew as it starts work."""
    breakers: list[int] = field(default_factory=list)
    found: bool = False
    patrolled_s: float = 0.0
    """When the rest of its area will have been seen. It is not handed back sooner."""


def bus_at(circuit: Circuit, site: Site) -> int:
    """Where a crew goes for it."""
    return site.row if site.kind == "bus" else int(circuit.to_bus[site.row])
