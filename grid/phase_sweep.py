"""Compiled: the backward/forward sweep on three phases, with regulators.

It is the method of Pereira, Murari and Castro (1996), summing currents in place of powers. Values
are per unit of one phase. A set of phases is a bit mask, with phase a in the lowest bit.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Indices, Mask, Phasors, Reals, Records
from .compiling import helper, inlined, kernel
from .phase_loads import ALL, GENERATOR, LOAD, current_of, scaled
from .sweep import BASE_KVA, COLLAPSED_PU, MAX_SWEEPS, TOLERANCE_PU, Branching, squared

PHASE_KVA = BASE_KVA / 3
BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
MOST_TAP_ROUNDS = 12
_ROUGH_PU = 2e-4
# Regulators in series move together, and would overshoot if each made up its whole error.
_SHARE_OF_ERROR = 0.7

REGULATOR = np.dtype(
    [("phases", np.int64), ("watched", np.int64), ("z_pu", complex)]
    + [(name, float) for name in ("tap", "v_pu", "band_pu", "step", "tap_min", "tap_max")]
)

Triple = tuple[complex, complex, complex]


class PhaseTables(NamedTuple):
    """Matrices are by way (0 when fed from `from`, else 1) and by branch."""

    transfer: Phasors  # from the upper end's voltages to the lower end's, without load
    z_pu: Phasors
    y_pu: Phasors  # at the lower end
    from_bus: Indices
    carried: Indices  # the branch's phases
    transforms: Mask  # its transfer is not the identity
    mixes: Mask  # it passes nothing unless it has all three phases
    regulator_spans: Indices  # by branch: its first row of `regulators`, and the row after its last
    regulators: Records
    load_spans: Indices  # by bus, likewise
    loads: Records
    loaded: Indices  # by bus: the phases that customers hang on
    source_turn: Phasors  # by bus, as in `Wiring`


class PhaseWork(NamedTuple):
    """By place, and then by phase; but `s_pu` is by row of the loads."""

    v_pu: Phasors
    i_pu: Phasors
    drawn_pu: Phasors  # by links
    y_pu: Phasors
    tap: Reals  # 0 on a dead phase
    live: Indices
    way: Indices
    s_pu: Phasors


@kernel
def blank_work(tables: PhaseTables, size: int) -> PhaseWork:
    rows, y_pu = np.empty((3, size, 3), np.complex128), np.empty((size, 3, 3), np.complex128)
    live, way = np.empty(size, np.intp), np.empty(size, np.intp)
    s_pu = np.empty(len(tables.loads), np.complex128)
    return PhaseWork(rows[0], rows[1], rows[2], y_pu, np.empty((size, 3)), live, way, s_pu)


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
    for place in range(size):
        bus = buses[place]
        for row in range(tables.load_spans[bus, 0], tables.load_spans[bus, 1]):
            load = tables.loads[row]
            whole = load_kva[bus] if load.kind == LOAD else 1 + 0j
            whole = -generation_kva[bus] if load.kind == GENERATOR else whole
            work.s_pu[row] = load.share * whole * (1 / PHASE_KVA)
        for phase in range(3):
            work.i_pu[place, phase] = work.drawn_pu[place, phase] = 0
            for other in range(3):
                work.y_pu[place, phase, other] = 0
        if place < len(root_pu):
            work.live[place] = ALL
            for phase in range(3):
                work.v_pu[place, phase] = root_pu[place] * tables.source_turn[bus] * BALANCED[phase]
        else:
            _connect(tables, work, place, above[place], feeding[place], bus)
            _lower_voltages(tables, work, place, above[place], feeding[place])


@inlined
def _connect(
    tables: PhaseTables, work: PhaseWork, place: int, up: int, branch: int, bus: int
) -> None:
    way, live = int(tables.from_bus[branch] == bus), work.live[up] & tables.carried[branch]
    work.way[place] = way
    work.live[place] = 0 if tables.mixes[branch] and live != ALL else live
    for phase in range(3):
        work.tap[place, phase] = work.live[place] >> phase & 1
        work.v_pu[place, phase] = 0
        for other in range(3):
            work.y_pu[place, phase, other] += tables.y_pu[way, branch, phase, other]
            work.y_pu[up, phase, other] += tables.y_pu[1 - way, branch, phase, other]
    # A regulator that is fed backwards stands at neutral.
    if way == 0:
        for row in range(tables.regulator_spans[branch, 0], tables.regulator_spans[branch, 1]):
            _set_tap(work, place, tables.regulators[row].phases, tables.regulators[row].tap)


@inlined
def _set_tap(work: PhaseWork, place: int, phases: int, tap: float) -> None:
    for phase in range(3):
        if (phases & work.live[place]) >> phase & 1:
            work.tap[place, phase] = tap


@inlined
def row_of(by_place: Phasors, place: int) -> Triple:
    return by_place[place, 0], by_place[place, 1], by_place[place, 2]


@inlined
def times(matrix: Phasors, x: Triple) -> Triple:
    return (
        matrix[0, 0] * x[0] + matrix[0, 1] * x[1] + matrix[0, 2] * x[2],
        matrix[1, 0] * x[0] + matrix[1, 1] * x[1] + matrix[1, 2] * x[2],
        matrix[2, 0] * x[0] + matrix[2, 1] * x[1] + matrix[2, 2] * x[2],
    )


@inlined
def _before_tap(work: PhaseWork, place: int) -> Triple:
    (a, b, c), tap = row_of(work.i_pu, place), work.tap
    return scaled(a, tap[place, 0]), scaled(b, tap[place, 1]), scaled(c, tap[place, 2])


@inlined
def upper_currents(tables: PhaseTables, work: PhaseWork, place: int, branch: int) -> Triple:
    """What the branch above `place` takes, but for its shunt at that end."""
    i = _before_tap(work, place)
    if not tables.transforms[branch]:
        return i
    conjugates = i[0].conjugate(), i[1].conjugate(), i[2].conjugate()
    a, b, c = times(tables.transfer[work.way[place], branch].T, conjugates)
    return a.conjugate(), b.conjugate(), c.conjugate()


@inlined
def _lower_voltages(
    tables: PhaseTables, work: PhaseWork, place: int, up: int, branch: int
) -> float:
    """Returns the square of the largest change."""
    v, way = row_of(work.v_pu, up), work.way[place]
    if tables.transforms[branch]:
        v = times(tables.transfer[way, branch], v)
    drop, change = times(tables.z_pu[way, branch], _before_tap(work, place)), 0.0
    for phase in range(3):
        new = scaled(v[phase] - drop[phase], work.tap[place, phase])
        if work.tap[place, phase] and not COLLAPSED_PU**2 < squared(new) < 1e4:
            return np.inf
        change = max(change, squared(new - work.v_pu[place, phase]))
        work.v_pu[place, phase] = new
    return change


@kernel
def sweep_once(
    tables: PhaseTables, tree: Branching, size: int, roots: int, work: PhaseWork
) -> float:
    """Currents up, voltages down. Returns the square of the largest voltage change."""
    buses, above, feeding = tree
    v, i = work.v_pu, work.i_pu
    for place in range(roots, size):
        charging = times(work.y_pu[place], row_of(v, place))
        for phase in range(3):
            i[place, phase] = charging[phase] + work.drawn_pu[place, phase]
        for row in range(tables.load_spans[buses[place], 0], tables.load_spans[buses[place], 1]):
            load = tables.loads[row]
            if load.phases & work.live[place] == load.phases:
                across = v[place, load.one] - (v[place, load.other] if load.other >= 0 else 0)
                current = current_of(load, work.s_pu[row], across)
                i[place, load.one] += current
                if load.other >= 0:
                    i[place, load.other] -= current
    for place in range(size - 1, roots - 1, -1):
        taken = upper_currents(tables, work, place, feeding[place])
        for phase in range(3):
            i[above[place], phase] += taken[phase]
    change = 0.0
    for place in range(roots, size):
        change = max(change, _lower_voltages(tables, work, place, above[place], feeding[place]))
    return change


@kernel
def move_taps(
    tables: PhaseTables, feeding: Indices, size: int, roots: int, work: PhaseWork
) -> bool:
    """Each regulator that is out of its band moves by its error. True if any did."""
    moved = False
    for place in range(roots, size):
        first, last = tables.regulator_spans[feeding[place]]
        for row in range(first, first if work.way[place] else last):
            each = tables.regulators[row]
            tap = work.tap[place, each.watched]
            held = work.v_pu[place, each.watched] - each.z_pu * work.i_pu[place, each.watched]
            error = each.v_pu - np.sqrt(squared(held))
            if tap and abs(error) > max(each.band_pu, each.step) / 2 + _ROUGH_PU:
                steps = max(np.floor(_SHARE_OF_ERROR * abs(error) / each.step), 1.0)
                new = min(max(tap + np.sign(error) * steps * each.step, each.tap_min), each.tap_max)
                _set_tap(work, place, each.phases, new)
                moved |= new != tap
    return moved


@helper
def converge(tables: PhaseTables, tree: Branching, size: int, roots: int, work: PhaseWork) -> bool:
    tap_rounds = MOST_TAP_ROUNDS if len(tables.regulators) else 0
    for _ in range(MAX_SWEEPS):
        change = sweep_once(tables, tree, size, roots, work)
        if tap_rounds and change < _ROUGH_PU**2:
            tap_rounds = tap_rounds - 1 if move_taps(tables, tree[2], size, roots, work) else 0
        elif change < TOLERANCE_PU**2:
            return True
        elif change == np.inf:
            break
    return False
