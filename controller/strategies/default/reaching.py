"""Compiled: which buses of one feeder are beyond the reach of its protection.

Without transformers, uneven lines or infeed, every device on the way sees the fault's whole
current. Two sums of impedance then say what `reach.look` would, at much less cost.
"""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask, Records
from ....grid.protection.reach import (
    FLOATS_ABOVE_PU,
    LEAST_PU,
    LINE_GROUND,
    LINE_LINE,
    THREE_PHASE,
    Sight,
    blank_sight,
    is_beyond_reach,
    look,
)
from ....grid.protection.relaying import GROUND, NO_DEVICE, PHASE, WITH_SETTINGS, Relaying
from ....grid.solvers.compiling import inlined
from ....grid.solvers.sweep import Branching, squared

_PLACE = np.dtype(
    [
        ("z1_pu", complex),  # from the source, like the next
        ("own_pu", complex),  # of one phase and ground
        ("phase_pu", float),  # the least pickup on the way
        ("ground_pu", float),  # likewise, of those that see a ground fault
        ("judged", np.bool_),  # the nearest device has settings
        ("beyond", np.bool_),
    ],
    align=True,
)


class Reach(NamedTuple):
    """Working memory, and the findings."""

    sight: Sight
    places: Records
    ever_lacked: Mask  # one flag, for all the feeders that have been looked at

    @staticmethod
    def blank(size: int) -> "Reach":
        return Reach(blank_sight(size), np.empty(size, _PLACE), np.zeros(1, bool))


@inlined
def mark_unreached(relaying: Relaying, tree: Branching, size: int, reach: Reach) -> int:
    """Fills `beyond` of each place. Returns the first place that is, or 0."""
    if relaying.has_infeed or not _by_sums(relaying, tree, size, reach.places):
        look(relaying, tree, size, 1, reach.sight)
        for place in range(1, size):
            reach.places[place].beyond = is_beyond_reach(relaying, tree, reach.sight, place)
    for place in range(1, size):
        if reach.places[place].beyond:
            reach.ever_lacked[0] = True
            return place
    return 0


@inlined
def _by_sums(relaying: Relaying, tree: Branching, size: int, places: Records) -> bool:
    """False if the feeder is not of the simple kind."""
    (buses, above, edges), model, root = tree, relaying.model, places[0]
    root.own_pu = model.source_z_pu[buses[0], 0, 0]
    root.z1_pu = root.own_pu - model.source_z_pu[buses[0], 0, 1]
    root.phase_pu, root.ground_pu, root.judged = np.inf, np.inf, False
    for place in range(1, size):
        bus, edge, here, up = buses[place], edges[place], places[place], places[above[place]]
        if relaying.transforms[edge] or not relaying.even[edge]:
            return False
        way = int(model.from_bus[edge] == bus)
        here.own_pu = up.own_pu + model.z_pu[way, edge, 0, 0]
        here.z1_pu = up.z1_pu + model.z_pu[way, edge, 0, 0] - model.z_pu[way, edge, 0, 1]
        here.phase_pu, here.ground_pu, here.judged = up.phase_pu, up.ground_pu, up.judged
        if relaying.guard[edge] != NO_DEVICE:
            here.judged = relaying.guard[edge] == WITH_SETTINGS
            if here.judged:
                here.phase_pu = min(up.phase_pu, relaying.pickup_pu[way, edge, PHASE])
                ground_pu = relaying.pickup_pu[way, edge, GROUND]
                here.ground_pu = min(up.ground_pu, here.phase_pu, ground_pu)
        here.beyond = here.judged and _is_too_far(relaying, bus, here)
    return True


@inlined
def _is_too_far(relaying: Relaying, bus: int, here: Records) -> bool:
    need, r_pu = relaying.need, relaying.fault_r_pu[bus] + LEAST_PU
    if (need[bus, THREE_PHASE] * here.phase_pu) ** 2 * squared(here.z1_pu + r_pu) > 1:
        return True
    if (need[bus, LINE_LINE] * here.phase_pu) ** 2 * squared(2 * here.z1_pu + r_pu) > 3:
        return True
    if squared(here.own_pu) >= FLOATS_ABOVE_PU**2:
        return False
    return (need[bus, LINE_GROUND] * here.ground_pu) ** 2 * squared(here.own_pu + r_pu) > 1
