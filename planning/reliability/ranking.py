"""What one more device saves: the most promising are fitted, and their faults analysed again."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from ...grid.geography import geography_of
from ...grid.topology import Tree
from .candidates import Screen
from .devices import Device, Kind, fitted
from .effects import Effect, FailureModes
from .indices import YearlyIndices, indices_of, served

_NO_GAIN_MIN = 1e-6
# Beyond the places that are asked for, as capacity may spoil what the screen promises.
_SPARE_TRIES = 3


@dataclass(frozen=True)
class Saving:
    """By how much one device, alone, lowers the system's indices for a year."""

    device: Device
    """What it is, and where."""
    saidi_min: float
    """The fall in SAIDI, in minutes."""
    saifi: float
    """The fall in SAIFI."""
    energy_not_supplied_kwh: float
    """The fall in the energy not supplied, in kWh."""


Ranking = tuple[Saving, ...]
"""The greatest fall in SAIDI first."""


def rank_devices(
    modes: FailureModes, effects: list[Effect], top: int, longest_tie_km: float
) -> tuple[Ranking, list[str]]:
    """The best `top` of each kind, and what was assumed for them."""
    if not top:
        return (), []
    screen, ranking, tried, places = Screen(modes, effects), [], 0, 0
    for kind in get_args(Kind):
        candidates = screen.best(kind, longest_tie_km)
        savings = [
            _saving(modes, effects, each.device) for each in candidates[: top + _SPARE_TRIES]
        ]
        ranking += _best_first(savings)[:top]
        tried, places = tried + len(savings), places + len(candidates)
    geography = geography_of(modes.network)
    by = "along the lines, for want of coordinates" if geography.xy_km is None else "by road"
    assumed = [
        f"Of {places:,} places for a device, at most one a section, the {tried} most promising "
        "were analysed. Each saving is that of one device alone, which never fails and has no "
        "settings.",
        f"A new tie is remote, of the median conductor, and up to {longest_tie_km:g} km long {by}.",
    ]
    if any(each.device.kind == "tie" for each in ranking):
        assumed += geography.assumed
    return tuple(_best_first(ranking)), assumed


def _best_first(savings: list[Saving]) -> list[Saving]:
    helpful = (each for each in savings if each.saidi_min > _NO_GAIN_MIN)
    return sorted(helpful, key=lambda each: (-round(each.saidi_min, 6), -round(each.saifi, 9)))


def _saving(modes: FailureModes, effects: list[Effect], device: Device) -> Saving:
    """Only the faults that darken the device's place, or lie beyond it, can go another way."""
    network, circuit = modes.network, modes.network.circuit
    near = np.zeros(circuit.bus_count, bool)
    if device.branch is None:
        near[[network.bus_index(each or "") for each in (device.bus, device.to_bus)]] = True
    else:
        own = np.arange(circuit.branch_count) == network.branch_index(device.branch)
        near = Tree(circuit, circuit.normally_closed).nearest_above(own) >= 0
        near &= device.kind == "recloser"
        near[[*circuit.ends(int(own.argmax()))]] = True
    other = FailureModes(fitted(network, device), modes.basis)
    affected = np.zeros(other.network.circuit.branch_count, bool)
    for each in effects:
        if near[each.out].any() and modes.tally([each]).minutes.any():
            affected[each.branches] = True
    before = _system(modes, [each for each in effects if affected[each.branches[0]]])
    after = _system(other, list(other.effects(affected)))
    return Saving(
        device,
        before.saidi_min - after.saidi_min,
        before.saifi - after.saifi,
        before.energy_not_supplied_kwh - after.energy_not_supplied_kwh,
    )


def _system(modes: FailureModes, effects: list[Effect]) -> YearlyIndices:
    return indices_of(modes.network, modes.tally(effects), np.flatnonzero(served(modes.network)))
