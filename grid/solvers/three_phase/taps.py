"""Compiled: voltage regulators and other tap changers, whichever way they are fed."""

import numpy as np

from ...arrays import Phasors, Reals, Records
from ..compiling import helper, inlined, kernel
from ..sweep import Branching, squared
from .state import PHASE_KVA, PhaseTables, PhaseWork, Triple, row_of, upper_currents

ROUGH_PU = 2e-4
"""Taps move once the sweep has settled this far."""
MOST_TAP_ROUNDS = 24
# Regulators in series move together, and would overshoot if each made up its whole error.
_SHARE_OF_ERROR = 0.7

NEUTRAL, FORWARD, REGULATE, COGEN = range(4)
"""What a regulator does in reverse. See `network.Regulator`."""

_AIM = np.dtype([("v_pu", float), ("band_pu", float), ("z_pu", complex)])
REGULATOR = np.dtype(
    [(name, np.int64) for name in ("phases", "watched", "common", "watches_from", "reverse")]
    + [("ahead", _AIM), ("back", _AIM)]
    + [(name, float) for name in ("reverse_kw", "tap", "step", "tap_min", "tap_max")]
)
"""`common` is -1 for a winding to ground, and `reverse_kw` NaN if the feed alone decides."""


@helper
def start_taps(tables: PhaseTables, work: PhaseWork, branch: int, way: int) -> None:
    for row in range(tables.regulator_spans[branch, 0], tables.regulator_spans[branch, 1]):
        each = tables.regulators[row]
        at_neutral = way == 1 and each.reverse == NEUTRAL and np.isnan(each.reverse_kw)
        work.tap[row] = 1.0 if at_neutral else each.tap


@kernel
def apply_taps(
    tables: PhaseTables, taps: Reals, branch: int, way: int, transfer: Phasors, z_pu: Phasors
) -> None:
    """Put the taps, which lie between its impedance and its `to` end, into a branch's matrices."""
    for row in range(tables.regulator_spans[branch, 0], tables.regulator_spans[branch, 1]):
        each, tap = tables.regulators[row], taps[row]
        for phase in range(3):
            if not each.phases >> phase & 1:
                continue
            if way == 0:
                _scale_row(transfer, phase, each.common, tap)
                _scale_row(z_pu, phase, each.common, tap)
                _scale_row(z_pu.T, phase, each.common, tap)
                continue
            for lower in range(3):
                if each.common >= 0:
                    transfer[lower, each.common] += (1 - 1 / tap) * transfer[lower, phase]
                transfer[lower, phase] *= 1 / tap


@inlined
def _scale_row(matrix: Phasors, phase: int, common: int, tap: float) -> None:
    for column in range(3):
        base = matrix[common, column] if common >= 0 else 0j
        matrix[phase, column] = base + tap * (matrix[phase, column] - base)


@helper
def move_taps(tables: PhaseTables, work: PhaseWork, tree: Branching, place: int) -> bool:
    """Each regulator above `place` that is out of its band moves by its error. True if any did."""
    branch, way, moved = tree[2][place], work.way[place], False
    a, b, c = upper_currents(tables, work, place, branch)
    upper = row_of(work.v_pu, tree[1][place]), (-a, -b, -c)
    lower = row_of(work.v_pu, place), row_of(work.i_pu, place)
    for row in range(tables.regulator_spans[branch, 0], tables.regulator_spans[branch, 1]):
        each = tables.regulators[row]
        if work.live[place] >> each.watched & 1:
            v, i = upper if way != each.watches_from else lower
            tap = _next_tap(each, work.tap[row], way, v, i)
            moved |= tap != work.tap[row]
            work.tap[row] = tap
    return moved


@inlined
def _next_tap(each: Records, tap: float, way: int, v: Triple, i: Triple) -> float:
    """`v` is at the end that it watches, and `i` flows out there."""
    common_pu, out_kw = v[each.common] if each.common >= 0 else 0j, 0.0
    for phase in range(3):
        if each.phases >> phase & 1:
            out_kw += PHASE_KVA * ((v[phase] - common_pu) * i[phase].conjugate()).real
    by_feed = np.isnan(each.reverse_kw)
    backwards = way != each.watches_from if by_feed else -out_kw > each.reverse_kw
    mode = each.reverse if backwards else FORWARD
    if mode == NEUTRAL:
        return 1.0
    aim = each.ahead if mode == FORWARD else each.back
    held_pu = np.sqrt(squared(v[each.watched] - common_pu - aim.z_pu * i[each.watched]))
    held_pu /= np.sqrt(3) if each.common >= 0 else 1
    # In reverse it infers the other side's voltage from its tap, and moves the other way.
    error = aim.v_pu - (held_pu / tap if mode == REGULATE else held_pu)
    if abs(error) <= max(aim.band_pu, each.step) / 2 + ROUGH_PU:
        return tap
    steps = max(np.floor(_SHARE_OF_ERROR * np.rint(abs(error) / each.step)), 1.0)
    sense = -1.0 if mode == REGULATE or each.watches_from else 1.0
    return min(max(tap + sense * np.sign(error) * steps * each.step, each.tap_min), each.tap_max)
