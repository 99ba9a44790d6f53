"""Compiled: whether some device on the way to the source would see each fault of a radial state.

Faults are from 1.0 pu, with the load left out. Searches call this on their own walks of a feeder.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals, Records
from ..solvers.compiling import helper, inlined, kernel
from ..solvers.sweep import Branching, Wiring, blank_ordering, forget, grow, squared
from ..solvers.three_phase.loads import ALL
from .impedances import UNGROUNDED_PU
from .relaying import GROUND, NO_DEVICE, PHASE, WITH_SETTINGS, Relaying
from .thevenin import add_impedance

KINDS = "three-phase", "line-line", "line-ground"
THREE_PHASE, LINE_LINE, LINE_GROUND = range(3)

_LAG = complex(-0.5, -(3**0.5) / 2)
_LEAD = _LAG.conjugate()
FLOATS_ABOVE_PU = UNGROUNDED_PU / 100
# So that a fault at an ideal source has a current.
LEAST_PU = 1e-9

_PLACE = np.dtype(
    [
        ("device", np.int64),  # the nearest place, here or above, that is fed through one; or -1
        ("stop", np.int64),  # likewise, but transformers count too
        ("z1_pu", complex),
        ("depth_pu", float),  # the size of that
        ("infeed_pu", float),  # of the generators here and below
        ("lift_pu", float),  # by which all infeed raises the voltage here, but for a constant
        ("even", np.bool_),  # its phases are alike
    ],
    align=True,
)
_SIGHTING = np.dtype(
    [
        ("multiple", float),  # of the pickup; infinite if the fault is not judged
        ("place", np.int64),  # of the device
        ("element", np.int64),
        ("seen_pu", float),
        ("a_pu", complex),  # at the fault
        ("b_pu", complex),
        ("c_pu", complex),
    ]
)

Currents = tuple[complex, complex, complex]


class Sight(NamedTuple):
    """Working memory, and the findings; by place."""

    z_pu: Phasors
    live: Indices
    places: Records
    faults: Records
    """By place and kind: the one that is seen worst, and by which device it is seen best."""


@kernel
def blank_sight(size: int) -> Sight:
    z_pu, live = np.empty((size, 3, 3), np.complex128), np.empty(size, np.intp)
    return Sight(z_pu, live, np.empty(size, _PLACE), np.empty((size, 3), _SIGHTING))


@kernel
def survey(relaying: Relaying, tree: Branching, roots: int) -> Sight:
    sight = blank_sight(len(tree[0]))
    look(relaying, tree, len(tree[0]), roots, sight)
    return sight


@kernel
def shortfalls(
    relaying: Relaying, wiring: Wiring, closed: Mask, roots: Indices, i_a: Reals
) -> Reals:
    """By radial state: the sum of what reach and load lack, as shares. 0 if it is protected."""
    order, sight = blank_ordering(wiring), blank_sight(len(wiring.shunt_pu))
    totals, tree = np.zeros(len(closed)), (order.bus, order.above, order.branch)
    for row in range(len(closed)):
        size, _ = grow(wiring, closed[row], roots, order)
        look(relaying, tree, size, len(roots), sight)
        for place in range(len(roots), size):
            i_pu = i_a[row, order.branch[place]] / wiring.base_a[order.branch[place]]
            totals[row] += shortfall(relaying, tree, sight, place, i_pu)
        forget(order, size)
    return totals


@inlined
def shortfall(relaying: Relaying, tree: Branching, sight: Sight, place: int, i_pu: float) -> float:
    """After `look`: what reach lacks at a place, and by what the load `i_pu` into it is over."""
    bus, branch = tree[0][place], tree[2][place]
    total, most_pu = 0.0, relaying.load_pu[_way(relaying, tree, place), branch]
    if i_pu > most_pu:
        total += i_pu / most_pu - 1
    for kind in range(3):
        if sight.faults[place, kind].multiple < relaying.need[bus, kind]:
            total += 1 - sight.faults[place, kind].multiple / relaying.need[bus, kind]
    return total


@inlined
def is_beyond_reach(relaying: Relaying, tree: Branching, sight: Sight, place: int) -> bool:
    return shortfall(relaying, tree, sight, place, 0.0) > 0


@helper
def look(relaying: Relaying, tree: Branching, size: int, roots: int, sight: Sight) -> None:
    """Fills `sight`. No device further up is asked once one sees a fault well enough."""
    for place in range(roots):
        look_at_root(relaying, tree, sight, place)
    for place in range(roots, size):
        _trace(relaying, tree, sight, place)
    if relaying.has_infeed:
        _add_infeed(relaying, tree, size, roots, sight)
    for place in range(roots, size):
        _try_faults(relaying, tree, sight, place)


@inlined
def look_at_root(relaying: Relaying, tree: Branching, sight: Sight, place: int) -> None:
    here = sight.places[place]
    for row in range(3):
        sight.faults[place, row].multiple = np.inf
        for col in range(3):
            sight.z_pu[place, row, col] = relaying.model.source_z_pu[tree[0][place], row, col]
    sight.live[place], here.device, here.stop, here.even = ALL, -1, -1, True
    here.z1_pu = sight.z_pu[place, 0, 0] - sight.z_pu[place, 0, 1]


@inlined
def look_one_further(relaying: Relaying, tree: Branching, sight: Sight, place: int) -> None:
    """For a walk that grows by one place, where there is no infeed."""
    _trace(relaying, tree, sight, place)
    _try_faults(relaying, tree, sight, place)


@inlined
def _way(relaying: Relaying, tree: Branching, place: int) -> int:
    return int(relaying.model.from_bus[tree[2][place]] == tree[0][place])


@inlined
def _trace(relaying: Relaying, tree: Branching, sight: Sight, place: int) -> None:
    above, branch, way = int(tree[1][place]), int(tree[2][place]), _way(relaying, tree, place)
    here, up = sight.places[place], sight.places[above]
    add_impedance(relaying.model, way, branch, above, place, sight.z_pu, sight.live)
    guarded = relaying.guard[branch] != NO_DEVICE
    here.device = place if guarded else up.device
    here.stop = place if guarded or relaying.transforms[branch] else up.stop
    here.even = up.even and relaying.even[branch]
    here.z1_pu = up.z1_pu + relaying.model.z1_pu[way, branch]


@inlined
def _add_infeed(relaying: Relaying, tree: Branching, size: int, roots: int, sight: Sight) -> None:
    (buses, above, _), places = tree, sight.places
    for place in range(size):
        live = sight.live[place]
        phases = (live & 1) + (live >> 1 & 1) + (live >> 2 & 1)
        places[place].infeed_pu = relaying.model.infeed_pu[buses[place]] * 3 / max(phases, 1)
        places[place].depth_pu, places[place].lift_pu = np.sqrt(squared(places[place].z1_pu)), 0.0
    for place in range(size - 1, roots - 1, -1):
        places[above[place]].infeed_pu += places[place].infeed_pu
    for place in range(roots, size):
        here, up = places[place], places[above[place]]
        here.lift_pu = up.lift_pu + here.infeed_pu * (here.depth_pu - up.depth_pu)


@inlined
def _try_faults(relaying: Relaying, tree: Branching, sight: Sight, place: int) -> None:
    for kind in range(3):
        sight.faults[place, kind].multiple = np.inf
    device = sight.places[place].device
    if device < 0 or relaying.guard[tree[2][device]] != WITH_SETTINGS:
        return
    z_pu, live, even = sight.z_pu, sight.live[place], sight.places[place].even
    r_pu = float(relaying.fault_r_pu[tree[0][place]]) + LEAST_PU
    if live == ALL and even:
        i_pu = _over(1 + 0j, z_pu[place, 0, 0] - z_pu[place, 0, 1] + r_pu)
        _follow(relaying, tree, sight, place, THREE_PHASE, (i_pu, i_pu * _LAG, i_pu * _LEAD))
    elif live == ALL:
        _follow(relaying, tree, sight, place, THREE_PHASE, _three_phase(z_pu, place, r_pu))
    for one in range(1 if even else 3):
        other, own_pu = (one + 1) % 3, z_pu[place, one, one]
        if live >> one & live >> other & 1:
            mutual_pu = z_pu[place, one, other] + z_pu[place, other, one]
            i_pu = _over(1 - _LAG, own_pu + z_pu[place, other, other] - mutual_pu + r_pu)
            _follow(relaying, tree, sight, place, LINE_LINE, _from_phase(one, i_pu, -i_pu))
        if live >> one & 1 and squared(own_pu) < FLOATS_ABOVE_PU**2:
            i_pu = _over(1 + 0j, own_pu + r_pu)
            _follow(relaying, tree, sight, place, LINE_GROUND, _from_phase(one, i_pu, 0j))


@inlined
def _follow(
    relaying: Relaying, tree: Branching, sight: Sight, place: int, kind: int, fault_pu: Currents
) -> None:
    """One fault's current, up through the devices and transformers."""
    need, stop = relaying.need[tree[0][place], kind], sight.places[place].stop
    best, by, element, seen_pu, i_pu = -1.0, -1, PHASE, 0.0, fault_pu
    while stop >= 0 and best < need:
        branch, way, lower_pu = int(tree[2][stop]), _way(relaying, tree, stop), i_pu
        if relaying.transforms[branch]:
            i_pu = _referred_up(relaying.model.transfer, way, branch, i_pu)
        if relaying.guard[branch] == WITH_SETTINGS:
            a, b, c = lower_pu if way else i_pu
            phase_pu = np.sqrt(max(squared(a), squared(b), squared(c)))
            if relaying.has_infeed:
                phase_pu = _with_infeed(sight, place, stop, phase_pu)
            multiple = phase_pu / relaying.pickup_pu[way, branch, PHASE]
            if multiple > best:
                best, by, element, seen_pu = multiple, stop, PHASE, phase_pu
            if kind == LINE_GROUND:
                ground_pu = np.sqrt(squared(a + b + c))
                multiple = ground_pu / relaying.pickup_pu[way, branch, GROUND]
                if multiple > best:
                    best, by, element, seen_pu = multiple, stop, GROUND, ground_pu
        stop = sight.places[tree[1][stop]].stop
    found = sight.faults[place, kind]
    if best < found.multiple:
        found.multiple, found.place, found.element, found.seen_pu = best, by, element, seen_pu
        found.a_pu, found.b_pu, found.c_pu = fault_pu


@inlined
def _with_infeed(sight: Sight, place: int, stop: int, phase_pu: float) -> float:
    """The lesser, with the generators beyond the device on or off.

    They raise the fault's current, but give more than that themselves. They are balanced current
    sources, and so take nothing from a ground element.
    """
    device = sight.places[stop]
    lift_pu = sight.places[place].lift_pu - device.lift_pu + device.infeed_pu * device.depth_pu
    return max(min(phase_pu, phase_pu * (1 + lift_pu) - device.infeed_pu), 0.0)


@inlined
def _referred_up(transfer: Reals, way: int, branch: int, i_pu: Currents) -> Currents:
    a = b = c = 0j
    for row in range(3):
        a += transfer[way, branch, row, 0] * i_pu[row]
        b += transfer[way, branch, row, 1] * i_pu[row]
        c += transfer[way, branch, row, 2] * i_pu[row]
    return a, b, c


@inlined
def _from_phase(phase: int, i_pu: complex, next_pu: complex) -> Currents:
    if phase == 0:
        return i_pu, next_pu, 0j
    return (0j, i_pu, next_pu) if phase == 1 else (next_pu, 0j, i_pu)


@inlined
def _three_phase(z_pu: Phasors, place: int, r_pu: float) -> Currents:
    """By elimination, which keeps its digits where there is no path to ground."""
    aa, ab, ac = z_pu[place, 0, 0] + r_pu, z_pu[place, 0, 1], z_pu[place, 0, 2]
    of_b, of_c = _over(z_pu[place, 1, 0], aa), _over(z_pu[place, 2, 0], aa)
    bb, bc = z_pu[place, 1, 1] + r_pu - of_b * ab, z_pu[place, 1, 2] - of_b * ac
    cb, cc = z_pu[place, 2, 1] - of_c * ab, z_pu[place, 2, 2] + r_pu - of_c * ac
    vb, vc, share = _LAG - of_b, _LEAD - of_c, _over(cb, bb)
    c = _over(vc - share * vb, cc - share * bc)
    b = _over(vb - bc * c, bb)
    return _over(1 - ab * b - ac * c, aa), b, c


@inlined
def _over(top: complex, bottom: complex) -> complex:
    return top * bottom.conjugate() * (1 / squared(bottom))
