"""What kind of fault each one is: as it is scripted, or else drawn."""

import numpy as np

from ...grid.arrays import Mask
from ...grid.caching import per_network
from ...grid.faults import Site
from ...grid.network import Network
from ...grid.phases import LETTERS
from ...grid.protection.devices import devices_of
from ...grid.protection.short_circuit import PAIRS, Short
from ...grid.protection.thevenin import Thevenin
from ...grid.words import listed
from .script import Script
from .troubles import PHASE_COUNTS, FaultType, FaultTypes, ScriptedFault


def draw_short(
    chance: np.random.Generator, usual: FaultTypes, present: str, given: ScriptedFault | None
) -> Short:
    """On the phases that are `present`, with all that is `given`."""
    # Always as many draws, so that to script one fault leaves the others as they were.
    which_type, which_phases, how_high, how_much = chance.random(4).tolist()
    possible: list[FaultType] = [each for each in PHASE_COUNTS if _ways(each, present)]
    up_to = np.cumsum([getattr(usual, each) for each in possible])
    drawn = possible[int((up_to > which_type * up_to[-1]).argmax())]
    ways = _ways((given and given.type) or drawn, present)
    phases = (given and given.phases) or ways[int(which_phases * len(ways))]
    if given and given.resistance_ohm is not None:
        return Short(phases, given.resistance_ohm)
    if len(phases) > 1:
        return Short(phases)
    if how_high < usual.high_resistance:
        return Short(phases, usual.high_resistance_ohm)
    return Short(phases, round(usual.resistance_ohm * abs(float(np.log1p(-how_much))), 3))


def phases_at(network: Network, site: Site) -> str:
    """Those that reach it in the normal state; for a dead place, those of its branches."""
    circuit, live = network.circuit, _live_phases(network)
    rows = [site.row] if site.kind == "branch" else circuit.branches_at(site.row).tolist()
    wired = "".join(network.branches[row].phases for row in rows) or LETTERS
    present = np.array([phase in wired for phase in LETTERS])
    for bus in circuit.ends(site.row) if site.kind == "branch" else [site.row]:
        if (present & live[bus]).any():
            present &= live[bus]
    return "".join(phase for phase, there in zip(LETTERS, present, strict=True) if there)


def misfit(network: Network, fault: ScriptedFault) -> tuple[str, str] | None:
    """The key and the cause, if the place lacks the phases for this fault."""
    if not (fault.phases or fault.type):
        return None
    site = fault.site(network)
    present = phases_at(network, site)
    has = f"{site.label(network.circuit)} has only {' and '.join(present)}"
    if set(fault.phases or "") - set(present):
        return "phases", f"{has}. Choose among those phases."
    if fault.type and not _ways(fault.type, present):
        return "type", f"{has}: too few phases for {fault.type}."
    return None


def caveats(script: Script, network: Network) -> list[str]:
    """Where a run will not tell kinds of fault apart as its files lead one to expect."""
    if not network.protection_settings:
        kinds = [(each.type, each.phases, each.resistance_ohm) for each in script.faults]
        typed = "fault_types" in script.model_fields_set or any(map(any, kinds))
        return [
            "The types and resistances of faults are ignored: the network has no protection "
            "settings, so the nearest device clears every fault."
        ] * typed
    if network.circuit.phases is not None:
        return []
    fuses = [
        network.branches[row].id for row, each in devices_of(network).items() if each.kind == "fuse"
    ]
    return [f"The network is balanced, so a fuse opens all three phases: {listed(fuses)}."] * bool(
        fuses
    )


def _ways(kind: FaultType, present: str) -> list[str]:
    every = {1: tuple(LETTERS), 2: PAIRS, 3: (LETTERS,)}[PHASE_COUNTS[kind]]
    return [phases for phases in every if set(phases) <= set(present)]


@per_network
def _live_phases(network: Network) -> Mask:
    return Thevenin(network, network.circuit.normally_closed).phases
