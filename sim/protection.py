"""Which breakers clear a fault, and which indicators see its current."""

from typing import NamedTuple

import numpy as np

from ..grid.arrays import Mask
from ..grid.circuit import Circuit
from ..grid.faults import Site
from ..grid.topology import Tree, in_parallel
from ..scada.messages import Indication


class Clearing(NamedTuple):
    breakers: list[int]
    indications: dict[int, Indication]
    """By branch, for each that carried the fault current from those breakers on."""
    sources: list[int]
    """Sources that no breaker parts from the fault. Their own protection shuts them down."""


def clear(circuit: Circuit, closed: Mask, working_sources: list[int], site: Site) -> Clearing:
    """The nearest breakers that cut every supply to an energised fault."""
    on_a_switch = site.kind == "branch" and bool(circuit.switch[site.row] and closed[site.row])
    if on_a_switch and circuit.breaker[site.row]:
        return Clearing([site.row], {site.row: "on_branch"}, [])

    unprotected = closed & ~circuit.breaker
    zone = Tree(circuit, unprotected, site.buses(circuit, unprotected))
    around = closed & circuit.leaving(zone.reached)
    lost = [source for source in working_sources if zone.reached[source]]
    still_fed = Tree(circuit, closed & ~around, set(working_sources) - set(lost)).reached
    # Breakers at a faulted source open too, as they would on undervoltage.
    at_lost_source = np.isin(circuit.from_bus, lost) | np.isin(circuit.to_bus, lost)
    breakers = np.flatnonzero(around & (circuit.touching(still_fed) | at_lost_source)).tolist()

    indications: dict[int, Indication] = {}
    for breaker in breakers:
        bus = next(end for end in circuit.ends(breaker) if zone.reached[end])
        indications[breaker] = _toward(circuit, breaker, bus)
        for step in zone.path(bus):
            bus = circuit.far_end(step, bus)
            for branch in in_parallel(circuit, step):
                if closed[branch]:
                    indications[branch] = _toward(circuit, branch, bus)
    if on_a_switch:
        indications[site.row] = "on_branch"
    return Clearing(breakers, indications, lost)


def _toward(circuit: Circuit, branch: int, bus: int) -> Indication:
    return "toward_to" if circuit.to_bus[branch] == bus else "toward_from"
