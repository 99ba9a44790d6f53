"""Which breakers clear a fault, and which indicators see its current."""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask
from ....grid.circuit import Circuit
from ....grid.faults import Indication, Site, toward
from ....grid.topology import Tree, in_parallel


class Clearing(NamedTuple):
    """What one fault current does to breakers, indicators and sources."""

    breakers: list[int]
    indications: dict[int, Indication]
    """By branch, for each that carried the fault current from those breakers on."""
    bystanders: dict[int, Indication]
    """What the other branches of the zone would show if they flagged falsely."""
    sources: list[int]
    """Sources that no breaker parts from the fault. Their own protection shuts them down."""


def clear(
    protective: Mask, circuit: Circuit, closed: Mask, working_sources: list[int], site: Site
) -> Clearing:
    """The nearest of the `protective` branches that cut every supply to an energised fault."""
    if _on_a_switch(circuit, closed, site) and protective[site.row]:
        return Clearing([site.row], {site.row: "on_branch"}, {}, [])

    unprotected = closed & ~protective
    zone = Tree(circuit, unprotected, site.buses(circuit, unprotected))
    around = closed & circuit.leaving(zone.reached)
    lost = [source for source in working_sources if zone.reached[source]]
    still_fed = Tree(circuit, closed & ~around, set(working_sources) - set(lost)).reached
    # Breakers at a faulted source open too, as they would on undervoltage.
    at_lost_source = np.isin(circuit.from_bus, lost) | np.isin(circuit.to_bus, lost)
    breakers = np.flatnonzero(around & (circuit.touching(still_fed) | at_lost_source)).tolist()
    return _traced(breakers, lost, zone, closed, site)


def cut_by(breaker: int, circuit: Circuit, closed: Mask, site: Site) -> Clearing:
    """What one breaker does as it trips for a fault, however many others lie between them."""
    if site == Site("branch", breaker) and circuit.switch[breaker]:
        return Clearing([breaker], {breaker: "on_branch"}, {}, [])
    others = closed.copy()
    others[breaker] = False
    return _traced([breaker], [], Tree(circuit, others, site.buses(circuit, others)), closed, site)


def _on_a_switch(circuit: Circuit, closed: Mask, site: Site) -> bool:
    return site.kind == "branch" and bool(circuit.switch[site.row] and closed[site.row])


def _traced(breakers: list[int], lost: list[int], zone: Tree, closed: Mask, site: Site) -> Clearing:
    """Follows the current from the breakers and the `lost` sources to the root of `zone`."""
    circuit = zone.circuit
    indications: dict[int, Indication] = {}

    def follow_from(bus: int) -> None:
        for step in zone.path(bus):
            bus = circuit.far_end(step, bus)
            for branch in in_parallel(circuit, step):
                if closed[branch]:
                    indications[branch] = toward(circuit, branch, bus)

    for breaker in breakers:
        # In a loop, both of its ends lead to the fault.
        inside = [end for end in circuit.ends(breaker) if zone.reached[end]]
        bus = min(inside, key=lambda end: len(zone.path(end))) if inside[1:] else inside[0]
        indications[breaker] = toward(circuit, breaker, bus)
        follow_from(bus)
    for source in lost:
        follow_from(source)
    if _on_a_switch(circuit, closed, site):
        indications[site.row] = "on_branch"
    away = {int(zone.feeding_branch[bus]): bus for bus in zone.buses.tolist()}
    bystanders: dict[int, Indication] = {
        branch: toward(circuit, branch, bus)
        for branch, bus in away.items()
        if branch >= 0 and branch not in indications
    }
    return Clearing(breakers, indications, bystanders, lost)
