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
    circuit: Circuit, closed: Mask, sources: list[int], site: Site, spare_fuses: bool
) -> Clearing:
    """The nearest breakers that cut every supply to an energised fault.

    A recloser's first trip is faster than a fuse, so with `spare_fuses` it goes first.
    """
    if spare_fuses:
        early = _clear_by(circuit.breaker & ~circuit.fuse, circuit, closed, sources, site)
        if early.breakers and circuit.recloser[early.breakers].all():
            return early
    return _clear_by(circuit.breaker, circuit, closed, sources, site)


def _clear_by(
    protective: Mask, circuit: Circuit, closed: Mask, working_sources: list[int], site: Site
) -> Clearing:
    on_a_switch = site.kind == "branch" and bool(circuit.switch[site.row] and closed[site.row])
    if on_a_switch and protective[site.row]:
        return Clearing([site.row], {site.row: "on_branch"}, {}, [])

    unprotected = closed & ~protective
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
        indications[breaker] = toward(circuit, breaker, bus)
        for step in zone.path(bus):
            bus = circuit.far_end(step, bus)
            for branch in in_parallel(circuit, step):
                if closed[branch]:
                    indications[branch] = toward(circuit, branch, bus)
    if on_a_switch:
        indications[site.row] = "on_branch"
    away = {int(zone.feeding_branch[bus]): bus for bus in zone.buses.tolist()}
    bystanders: dict[int, Indication] = {
        branch: toward(circuit, branch, bus)
        for branch, bus in away.items()
        if branch >= 0 and branch not in indications
    }
    return Clearing(breakers, indications, bystanders, lost)
