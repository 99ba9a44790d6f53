"""Compiled: the backward/forward sweep on three phases.

It is the method of Pereira, Murari and Castro (1996), summing currents in place of powers. Most of
a real feeder has one phase, so such places skip the matrices.
"""

import numpy as np

from ...arrays import Phasors, Reals
from ..compiling import helper, inlined, kernel
from ..sweep import COLLAPSED_PU, Branching, squared
from .loads import ALL, CAPACITOR, GENERATOR, LOAD, current_of
from .relaxation import relax, remember_voltages
from .state import (
    BALANCED,
    PHASE_KVA,
    SEVERAL,
    PhaseTables,
    PhaseWork,
    row_of,
    times,
    upper_currents,
)
from .taps import MOST_TAP_ROUNDS, ROUGH_PU, apply_taps, move_taps, start_taps

_LEAST_CHARGING_PU = 1e-9
# A sweep that leaves this share of the last one's change needs help.
_SLOW = 0.7


@kernel
def prepare(
    tables: PhaseTables,
    tree: Branching,
    size: int,
    root_pu: Reals,
    load_kva: Phasors,
    generation_kva: Phasors,
    work: PhaseWork,
) -> None:
    """Start from the voltages without load, and the taps of the normal state."""
    buses, above, feeding = tree
    floating = False
    for place in range(size):
        bus = buses[place]
        for row in range(tables.load_spans[bus, 0], tables.load_spans[bus, 1]):
            load = tables.loads[row]
            whole = load_kva[bus] if load.kind == LOAD else 1 + 0j
            whole = -generation_kva[bus] if load.kind == GENERATOR else whole
            work.s_pu[row] = load.share * whole * (1 / PHASE_KVA)
        work.to_ground_pu[place] = work.neutral_pu[place] = 0
        for phase in range(3):
            work.v_pu[place, phase] = work.i_pu[place, phase] = work.drawn_pu[place, phase] = 0
        if place < len(root_pu):
            work.live[place], work.lone[place] = ALL, SEVERAL
            for phase in range(3):
                work.v_pu[place, phase] = root_pu[place] * tables.source_turn[bus] * BALANCED[phase]
                for other in range(3):
                    work.y_pu[place, phase, other] = 0
        else:
            _connect(tables, work, place, above[place], feeding[place], bus)
            _lower_voltages(tables, work, place, above[place], feeding[place])
            floating |= tables.floats[work.way[place], feeding[place]]
    if floating:
        _find_ungrounded(tables, tree, size, len(root_pu), work)


@inlined
def _connect(
    tables: PhaseTables, work: PhaseWork, place: int, up: int, branch: int, bus: int
) -> None:
    way, live = int(tables.from_bus[branch] == bus), work.live[up] & tables.carried[branch]
    live = 0 if tables.mixes[branch] and live != ALL else live
    regulated = tables.regulator_spans[branch, 0] < tables.regulator_spans[branch, 1]
    lone = live >> 1 if live in (1, 2, 4) and not regulated else SEVERAL
    work.way[place], work.live[place], work.lone[place] = way, live, lone
    if lone != SEVERAL:
        work.transfer[place, lone, lone] = tables.transfer[way, branch, lone, lone]
        work.z_pu[place, lone, lone] = tables.z_pu[way, branch, lone, lone]
        work.y_pu[place, lone, lone] = tables.y_pu[way, branch, lone, lone]
        work.y_pu[up, lone, lone] += tables.y_pu[1 - way, branch, lone, lone]
        return
    for phase in range(3):
        for other in range(3):
            work.y_pu[place, phase, other] = 0
            if live >> phase & live >> other & 1:
                work.y_pu[place, phase, other] = tables.y_pu[way, branch, phase, other]
                work.y_pu[up, phase, other] += tables.y_pu[1 - way, branch, phase, other]
    if regulated:
        start_taps(tables, work, branch, way)
    _set_series(tables, work, place, branch)


@helper
def _set_series(tables: PhaseTables, work: PhaseWork, place: int, branch: int) -> None:
    """The matrices of the branch above `place`, at its present taps and for its live phases."""
    way, live = work.way[place], work.live[place]
    for phase in range(3):
        for other in range(3):
            work.transfer[place, phase, other] = work.z_pu[place, phase, other] = 0
            if live >> phase & live >> other & 1:
                work.transfer[place, phase, other] = tables.transfer[way, branch, phase, other]
                work.z_pu[place, phase, other] = tables.z_pu[way, branch, phase, other]
    if tables.regulator_spans[branch, 0] < tables.regulator_spans[branch, 1]:
        apply_taps(tables, work.tap, branch, way, work.transfer[place], work.z_pu[place])


@helper
def _find_ungrounded(
    tables: PhaseTables, tree: Branching, size: int, roots: int, work: PhaseWork
) -> None:
    """Behind a delta winding only charging leads to ground. A load in wye would be a ground."""
    buses, above, feeding = tree
    for place in range(size - 1, roots - 1, -1):
        branch, live, total = feeding[place], work.live[place], work.to_ground_pu[place]
        for phase in range(3):
            for other in range(3):
                total += work.y_pu[place, phase, other] if live >> phase & live >> other & 1 else 0j
        for row in range(tables.load_spans[buses[place], 0], tables.load_spans[buses[place], 1]):
            if tables.loads[row].other < 0:
                total += (
                    work.s_pu[row].conjugate() if tables.loads[row].kind == CAPACITOR else np.nan
                )
        if not tables.mixes[branch]:
            work.to_ground_pu[above[place]] += total
        floats = tables.floats[work.way[place], branch] and abs(total) > _LEAST_CHARGING_PU
        work.to_ground_pu[place] = total if floats else 0j


@inlined
def _lower_voltages(
    tables: PhaseTables, work: PhaseWork, place: int, up: int, branch: int
) -> float:
    """Returns the square of the largest change."""
    lone = work.lone[place]
    if lone != SEVERAL:
        new = work.v_pu[up, lone] * (
            work.transfer[place, lone, lone].real if tables.transforms[branch] else 1.0
        )
        return _moved(
            work, place, lone, new - work.z_pu[place, lone, lone] * work.i_pu[place, lone]
        )
    v, i = row_of(work.v_pu, up), row_of(work.i_pu, place)
    if tables.transforms[branch]:
        a, b, c = times(work.transfer[place], v)
        if work.to_ground_pu[place] != 0:
            # The neutral moves until no current is left to return through the ground.
            work.neutral_pu[place] -= (i[0] + i[1] + i[2]) / work.to_ground_pu[place]
        v = a + work.neutral_pu[place], b + work.neutral_pu[place], c + work.neutral_pu[place]
    drop, change = times(work.z_pu[place], i), 0.0
    for phase in range(3):
        if work.live[place] >> phase & 1:
            change = max(change, _moved(work, place, phase, v[phase] - drop[phase]))
    return change


@inlined
def _moved(work: PhaseWork, place: int, phase: int, new_pu: complex) -> float:
    if not COLLAPSED_PU**2 < squared(new_pu) < 1e4:
        return np.inf
    change = squared(new_pu - work.v_pu[place, phase])
    work.v_pu[place, phase] = new_pu
    return change


@inlined
def _own_currents(tables: PhaseTables, work: PhaseWork, place: int, bus: int) -> None:
    v, i, lone = work.v_pu, work.i_pu, work.lone[place]
    if lone != SEVERAL:
        i[place, lone] = work.y_pu[place, lone, lone] * v[place, lone] + work.drawn_pu[place, lone]
    else:
        charging = times(work.y_pu[place], row_of(v, place))
        for phase in range(3):
            i[place, phase] = charging[phase] + work.drawn_pu[place, phase]
    for row in range(tables.load_spans[bus, 0], tables.load_spans[bus, 1]):
        load = tables.loads[row]
        if load.phases & work.live[place] == load.phases:
            across = v[place, load.one] - (v[place, load.other] if load.other >= 0 else 0)
            current = current_of(load, work.s_pu[row], across)
            i[place, load.one] += current
            if load.other >= 0:
                i[place, load.other] -= current


@kernel
def sweep_once(
    tables: PhaseTables, tree: Branching, size: int, roots: int, work: PhaseWork
) -> float:
    """Currents up, voltages down. Returns the square of the largest voltage change."""
    buses, above, feeding = tree
    for place in range(roots, size):
        _own_currents(tables, work, place, buses[place])
    for place in range(size - 1, roots - 1, -1):
        taken = upper_currents(tables, work, place, feeding[place])
        for phase in range(3):
            work.i_pu[above[place], phase] += taken[phase]
    change = 0.0
    for place in range(roots, size):
        change = max(change, _lower_voltages(tables, work, place, above[place], feeding[place]))
    return change


@kernel
def regulate(tables: PhaseTables, tree: Branching, size: int, roots: int, work: PhaseWork) -> bool:
    """One round of all regulators. True if any moved."""
    moved = False
    for place in range(roots, size):
        first, last = tables.regulator_spans[tree[2][place]]
        if first < last and move_taps(tables, work, tree, place):
            _set_series(tables, work, place, tree[2][place])
            moved = True
    return moved


@helper
def converge(
    tables: PhaseTables,
    tree: Branching,
    size: int,
    roots: int,
    work: PhaseWork,
    within_pu: float,
    most_sweeps: int,
) -> bool:
    """Taps stay where they are unless it is to be solved more than roughly."""
    tap_rounds = MOST_TAP_ROUNDS if len(tables.regulators) and within_pu < ROUGH_PU else 0
    change, slow, share = np.inf, False, 0.0
    for _ in range(most_sweeps):
        if slow:
            remember_voltages(work, size)
        last, change = change, sweep_once(tables, tree, size, roots, work)
        if tap_rounds and change < ROUGH_PU**2:
            tap_rounds = tap_rounds - 1 if regulate(tables, tree, size, roots, work) else 0
            change, share = np.inf, 0.0
        elif change < within_pu**2:
            return True
        elif change == np.inf:
            break
        elif slow:
            share = relax(work, size, share)
        else:
            slow = change > _SLOW**2 * last
    return False
