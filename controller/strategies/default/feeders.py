"""Compiled: how far one feeder is beyond its limits.

Sources hold their voltage, so feeders do not affect each other, and a search need solve only those
that it changes. Verdicts are remembered under the XOR of the keys of the feeder's edges.
"""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Mask, Phasors, Reals
from ....grid.protection.relaying import Relaying
from ....grid.solvers.compiling import helper
from ....grid.solvers.sweep import (
    BASE_KVA,
    TOLERANCE_PU,
    Phasing,
    blank_phasing,
    converge,
    refer,
    squared,
    sweep_once,
)
from ....grid.solvers.three_phase import sweep as phase_sweep
from ....grid.solvers.three_phase.solving import DEAD_PHASE_PU, terminals, voltage_range
from ....grid.solvers.three_phase.state import PhaseTables, PhaseWork, blank_work
from ..edges import Physics
from .reaching import Reach, mark_unreached

_MEMO_SIZE = 2**16
# Enough to choose by. What is chosen on three phases is solved again in full.
_CLOSE_PU = 1e-5
_MOST_SWEEPS = 80
_GLANCE_PU, _GROSS_OVERLOAD = 0.02, 1.4
_SWEEPS_TO_SETTLE, _SETTLING_PU = 4, 0.01
_LEAST_EXCESS_KW = 1e-3
# Load is spread along a line, so more must go than if it all stood at the lowest voltage.
_SPREAD_OF_LOAD = 1.3


class Walk(NamedTuple):
    """One part of the network, by place. Place 0 is its source."""

    bus: Indices
    above: Indices
    edge: Indices

    @staticmethod
    def blank(buses: int) -> "Walk":
        return Walk(*np.empty((3, buses + 1), np.intp))


class Scratch(NamedTuple):
    """Working memory."""

    closed: Mask
    walk: Walk
    at: Phasing
    z_path_pu: Phasors
    relief_pu: Reals
    memo_keys: Indices
    memo_verdicts: Reals
    phased: PhaseWork | None
    no_generation: Phasors
    reach: Reach | None

    @staticmethod
    def of(physics: Physics, closed: Mask) -> "Scratch":
        buses = len(physics.source_pu)
        phased = physics.phases and blank_work(physics.phases, buses + 1)
        by_place = blank_phasing(buses + 1), np.empty(buses + 1, complex), np.empty(buses + 1)
        memo = np.zeros(_MEMO_SIZE, np.intp), np.empty((_MEMO_SIZE, 2))
        rest = phased, np.zeros(buses, complex), physics.relaying and Reach.blank(buses + 1)
        return Scratch(closed.copy(), Walk.blank(buses), *by_place, *memo, *rest)


@helper
def key_of(edge: int) -> int:
    """The edge's number, scrambled; 0 for -1, which stands for no edge."""
    key = (edge + 1) * -7046029254386353131
    key = (key ^ (key >> 30)) * -4658895280553007687
    key = (key ^ (key >> 27)) * -7723592293110705685
    return key ^ (key >> 31)


@helper
def explore(physics: Physics, closed: Mask, first: int, walk: Walk) -> tuple[int, int]:
    """Walk from bus `first` without passing a source. Returns the size, and the head or -1."""
    wiring = physics.wiring
    walk.bus[1], walk.above[1], walk.edge[1] = first, 0, -1
    here, size, head = 1, 2, -1
    while here < size:
        bus = walk.bus[here]
        for k in range(wiring.first[bus], wiring.first[bus + 1]):
            edge, neighbour = wiring.via[k], wiring.neighbour[k]
            if closed[edge] and edge != walk.edge[here]:
                if physics.source_pu[neighbour] > 0:
                    walk.bus[0], head = neighbour, edge
                else:
                    walk.bus[size], walk.above[size], walk.edge[size] = neighbour, here, edge
                    size += 1
        here += 1
    walk.edge[1] = head
    return size, head


@helper
def descend(physics: Physics, closed: Mask, head: int, walk: Walk) -> int:
    """Walk a feeder from its head down. Returns its size."""
    start, end = physics.wiring.from_bus[head], physics.wiring.to_bus[head]
    return explore(physics, closed, end if physics.source_pu[start] > 0 else start, walk)[0]


@helper
def verdict(physics: Physics, scratch: Scratch, head: int, key: int) -> tuple[float, float]:
    """Roughly the kW too many that a feeder carries (just 0 if within limits), and its losses."""
    if head < 0 or key == 0:
        return 0.0, 0.0
    slot = key & (_MEMO_SIZE - 1)
    remembered = scratch.memo_verdicts[slot]
    if scratch.memo_keys[slot] != key:
        scratch.memo_keys[slot] = key
        excess_kw, losses_kw = solve_feeder(physics, scratch, head)
        remembered[0], remembered[1] = excess_kw, 0.0 if np.isnan(losses_kw) else losses_kw
    return remembered[0], remembered[1]


@helper
def solve_feeder(physics: Physics, scratch: Scratch, head: int) -> tuple[float, float]:
    """As `verdict`, but with NaN for the losses of a flow that was not finished."""
    walk, at = scratch.walk, scratch.at
    size = descend(physics, scratch.closed, head, walk)
    at.s_pu[0] = at.y_pu[0] = 0
    at.v_pu[:size] = physics.source_pu[walk.bus[0]]
    load_kw = 0.0
    for place in range(1, size):
        bus = walk.bus[place]
        at.s_pu[place] = physics.load_kva[bus] * (1 / BASE_KVA)
        at.y_pu[place] = physics.wiring.shunt_pu[bus]
        at.z_pu[place] = physics.wiring.z_pu[walk.edge[place]]
        load_kw += abs(at.s_pu[place].real) * BASE_KVA

    if not physics.plain:
        lacking_kw = _prepare_phases(physics, physics.phases, scratch, size)
        if lacking_kw > 0:
            return lacking_kw, np.nan
        if not _solve_in_full(physics, physics.phases, scratch, size):
            return load_kw + _LEAST_EXCESS_KW, np.nan
        excess_kw, losses_kw = _judge(physics, scratch, size)
        return max(excess_kw, _unreached_kw(physics, physics.relaying, scratch, size)), losses_kw

    # Two sweeps settle most cases, as most are far beyond a limit.
    if sweep_once(walk.above, size, 1, at) == np.inf:
        return load_kw + _LEAST_EXCESS_KW, np.nan
    # Counting only an overload would make a feeder that is also far too long look nearly mended.
    unreached_kw = _unreached_kw(physics, physics.relaying, scratch, size)
    if unreached_kw > 0:
        return max(unreached_kw, min(_excess(physics, scratch, size)[0], load_kw)), np.nan
    change = sweep_once(walk.above, size, 1, at)
    excess_kw, breach = _excess(physics, scratch, size)
    if change == np.inf or breach > 3 * np.sqrt(change):
        return min(excess_kw, load_kw) + _LEAST_EXCESS_KW, np.nan
    if breach > 0:
        # Near collapse the sweeps hardly settle, and a feeder within its limits is never near it.
        for _ in range(_SWEEPS_TO_SETTLE):
            change = sweep_once(walk.above, size, 1, at)
        if not change < _SETTLING_PU**2:
            return load_kw + _LEAST_EXCESS_KW, np.nan
    if not converge(walk.above, size, 1, at, TOLERANCE_PU):
        return min(excess_kw, load_kw) + _LEAST_EXCESS_KW, np.nan
    return _judge(physics, scratch, size)


@helper
def _judge(physics: Physics, scratch: Scratch, size: int) -> tuple[float, float]:
    excess_kw, breach = _excess(physics, scratch, size)
    losses_pu = 0.0
    for place in range(1, size):
        losses_pu += scratch.at.z_pu[place].real * squared(scratch.at.i_pu[place])
    if breach > 0:
        return excess_kw + _LEAST_EXCESS_KW, losses_pu * BASE_KVA
    return _overloaded_kw(physics, physics.relaying, scratch, size), losses_pu * BASE_KVA


@helper
def _unreached_kw(
    physics: Physics, relaying: Relaying | None, scratch: Scratch, size: int
) -> float:
    """The load at the buses that are beyond reach."""
    if relaying is None:
        return 0.0
    walk, reach, total_kw = scratch.walk, scratch.reach, 0.0
    assert reach is not None
    first = mark_unreached(relaying, (walk.bus, walk.above, walk.edge), size, reach)
    for place in range(first, size if first else 0):
        if reach.places[place].beyond:
            total_kw += abs(physics.load_kva[walk.bus[place]].real) + _LEAST_EXCESS_KW
    return float(total_kw)


@helper
def _overloaded_kw(
    physics: Physics, relaying: Relaying | None, scratch: Scratch, size: int
) -> float:
    """The load just behind the devices that carry too much in this direction."""
    if relaying is None:
        return 0.0
    walk, total_kw = scratch.walk, 0.0
    for place in range(1, size):
        bus, edge = walk.bus[place], walk.edge[place]
        way = int(relaying.model.from_bus[edge] == bus)
        if squared(scratch.at.i_pu[place]) > relaying.load_pu[way, edge] ** 2:
            total_kw += abs(physics.load_kva[bus].real) + _LEAST_EXCESS_KW
    return float(total_kw)


@helper
def lacks_a_phase(physics: Physics, phases: PhaseTables, scratch: Scratch, place: int) -> bool:
    """One that it did not lack before the fault."""
    work, bus = scratch.phased, scratch.walk.bus[place]
    assert work is not None
    lacking = work.live[place] == 0 or phases.loaded[bus] & ~work.live[place] != 0
    return bool(lacking and physics.v_min_pu[bus] > DEAD_PHASE_PU)


@helper
def _prepare_phases(
    physics: Physics, phases: PhaseTables | None, scratch: Scratch, size: int
) -> float:
    """Returns the load at buses that lack a phase. If there are any, no flow is needed."""
    if phases is None:
        return 0.0
    walk, work, lacking_kw = scratch.walk, scratch.phased, 0.0
    assert work is not None
    tree = walk.bus, walk.above, walk.edge
    root_pu = physics.source_pu[walk.bus[0] : walk.bus[0] + 1]
    phase_sweep.prepare(phases, tree, size, root_pu, physics.load_kva, scratch.no_generation, work)
    for place in range(1, size):
        if lacks_a_phase(physics, phases, scratch, place):
            lacking_kw += abs(physics.load_kva[walk.bus[place]].real) + _LEAST_EXCESS_KW
    return float(lacking_kw)


@helper
def _solve_in_full(
    physics: Physics, phases: PhaseTables | None, scratch: Scratch, size: int
) -> bool:
    """Leaves at each place the voltage and the current that are nearest to their limits.

    Numba drops the half that the type of `phases` rules out, so only one is ever compiled.
    """
    walk, at, work = scratch.walk, scratch.at, scratch.phased
    tree = walk.bus, walk.above, walk.edge
    if phases is None:
        refer(physics.wiring, tree, size, 1, at)
        if not converge(walk.above, size, 1, at, TOLERANCE_PU):
            return False
        for place in range(1, size):
            at.v_pu[place] *= at.scale[place]
            at.i_pu[place] /= min(abs(at.scale[place]), abs(at.scale[walk.above[place]]))
        return True
    assert work is not None
    # Most states are far beyond a rating, which shows long before the taps have settled.
    if not phase_sweep.converge(phases, tree, size, 1, work, _GLANCE_PU, _MOST_SWEEPS):
        return False
    if _note_extremes(physics, phases, scratch, size) < _GROSS_OVERLOAD:
        if not phase_sweep.converge(phases, tree, size, 1, work, _CLOSE_PU, _MOST_SWEEPS):
            return False
        _note_extremes(physics, phases, scratch, size)
    return True


@helper
def _note_extremes(physics: Physics, phases: PhaseTables, scratch: Scratch, size: int) -> float:
    """Returns the highest loading."""
    walk, at, work, loading = scratch.walk, scratch.at, scratch.phased, 0.0
    assert work is not None
    for place in range(1, size):
        low, high = voltage_range(phases, work, place, walk.bus[place])
        at.v_pu[place] = high if high > physics.v_max_pu[walk.bus[place]] else low
        _, i_up, _, i_down = terminals(phases, work, (walk.bus, walk.above, walk.edge), place)
        largest = 0.0
        for i_pu in i_up + i_down:
            largest = max(largest, squared(i_pu))
        at.i_pu[place] = np.sqrt(largest)
        loading = max(loading, np.sqrt(largest) / physics.i_max_pu[walk.edge[place]])
    return loading


@helper
def _excess(physics: Physics, scratch: Scratch, size: int) -> tuple[float, float]:
    """The load that would have to go, and the worst breach as a fraction of its limit."""
    walk, at, z_path_pu, relief_pu = scratch.walk, scratch.at, scratch.z_path_pu, scratch.relief_pu
    z_path_pu[0] = 0
    relief_pu[:size] = 0
    for place in range(1, size):
        z_path_pu[place] = z_path_pu[walk.above[place]] + at.z_pu[place]
    breach = for_voltage_pu = 0.0
    for place in range(size - 1, 0, -1):
        bus, v_squared = walk.bus[place], squared(at.v_pu[place])
        if v_squared < physics.v_min_pu[bus] ** 2:
            lack_pu = physics.v_min_pu[bus] - np.sqrt(v_squared)
            breach = max(breach, lack_pu)
            reach_pu = lack_pu / np.sqrt(squared(z_path_pu[place]) + 1e-18)
            for_voltage_pu = max(for_voltage_pu, _SPREAD_OF_LOAD * reach_pu)
        elif v_squared > physics.v_max_pu[bus] ** 2:
            breach = max(breach, np.sqrt(v_squared) - physics.v_max_pu[bus])
        i_max_pu = physics.i_max_pu[walk.edge[place]]
        if squared(at.i_pu[place]) > i_max_pu**2:
            over_pu = np.sqrt(squared(at.i_pu[place])) - i_max_pu
            breach = max(breach, over_pu / i_max_pu)
            relief_pu[place] = max(relief_pu[place], over_pu)
        relief_pu[walk.above[place]] += relief_pu[place]
    power_factor = abs(at.i_pu[1].real) / np.sqrt(squared(at.i_pu[1]) + 1e-18)
    return max(relief_pu[0], for_voltage_pu) * power_factor * BASE_KVA, breach
