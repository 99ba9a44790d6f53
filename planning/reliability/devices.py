"""One more remote switch, recloser or tie, and the network that has it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...grid.arrays import Mask
from ...grid.geography import geography_of
from ...grid.network import Branch, Bus, Network

Kind = Literal["remote_switch", "recloser", "tie"]
_USUAL_OHM_PER_KM = 0.3 + 0.4j


@dataclass(frozen=True)
class Device:
    """A device that the network might be given."""

    kind: Kind
    """`remote_switch`, `recloser` or `tie`."""
    bus: str
    """The id of the bus at which it stands, or at which a tie begins."""
    branch: str | None = None
    """The id of the branch that a switch or recloser heads. None for a tie."""
    upgrade: bool = False
    """Whether that branch's own switch or breaker is changed, so that none is added."""
    to_bus: str | None = None
    """The id of the bus at a tie's other end."""
    length_km: float | None = None
    """A tie's length, in km."""


def fitted(network: Network, device: Device) -> Network:
    """New rows come last, so that the others keep their places. The device never fails."""
    buses, branches = list(network.buses), list(network.branches)
    known = {*network.circuit.bus_ids, *network.circuit.branch_ids}
    name = next(each for number in range(len(known) + 1) if (each := f"new {number}") not in known)
    new = {"id": name, "from": device.bus, "switch": True, "failures_per_year": 0}
    gear = {"remote": True, "load_break": True, "indicator": True}
    if device.kind == "recloser":
        gear |= {"protection": "recloser", "sectionaliser_counts": None}
    if device.branch is None:
        tie = {"to": device.to_bus, "closed": False} | _conductor(network, device)
        branches.append(Branch.model_validate(new | tie))
    elif device.upgrade:
        row = network.branch_index(device.branch)
        branches[row] = branches[row].model_copy(update=gear)
    else:
        at, row = buses[network.bus_index(device.bus)], network.branch_index(device.branch)
        buses.append(Bus(id=name, kind="load", kv=at.kv, x=at.x, y=at.y))
        end = "from_bus" if branches[row].from_bus == at.id else "to_bus"
        branches[row] = branches[row].model_copy(update={end: name})
        ideal = {"to": name, "closed": True, "r_ohm": 0, "x_ohm": 0, "phases": branches[row].phases}
        branches.append(Branch.model_validate(new | ideal | gear))
    fields = {key: getattr(network, key) for key in Network.model_fields}
    return Network.model_validate(fields | {"buses": buses, "branches": branches})


def three_phase(network: Network) -> Mask:
    """By branch."""
    return np.array([len(each.phases) == 3 for each in network.branches])


def _conductor(network: Network, tie: Device) -> dict[str, float | None]:
    """The median of the three-phase lines at its voltage."""
    circuit, length_km = network.circuit, geography_of(network).length_km
    level = circuit.kv[circuit.to_bus] == circuit.kv[network.bus_index(tie.bus)]
    like = level & three_phase(network) & (length_km > 0) & ~circuit.transforms
    per_km, rated = _USUAL_OHM_PER_KM, circuit.ampacity_a[like & (circuit.ampacity_a < np.inf)]
    if like.any():
        each_per_km = (circuit.z_pu * circuit.base_ohm)[like] / length_km[like]
        per_km = complex(np.median(each_per_km.real), np.median(each_per_km.imag))
    z_ohm = per_km * (tie.length_km or 0)
    ampacity_a = float(np.median(rated)) if len(rated) else None
    return {"r_ohm": z_ohm.real, "x_ohm": z_ohm.imag, "ampacity_a": ampacity_a}
