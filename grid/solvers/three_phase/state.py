"""Compiled: what the three-phase sweep reads and writes, and one branch's currents.

Values are per unit of one phase. A set of phases is a bit mask, with phase a in the lowest bit.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Indices, Mask, Phasors, Reals, Records
from ..compiling import inlined, kernel
from ..sweep import BASE_KVA

PHASE_KVA = BASE_KVA / 3
BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
SEVERAL = -1

Triple = tuple[complex, complex, complex]


class PhaseTables(NamedTuple):
    """Matrices are by way (0 when fed from `from`, else 1) and by branch."""

    transfer: Phasors  # from the upper end's voltages to the lower end's, without load
    z_pu: Phasors
    y_pu: Phasors  # at the lower end
    floats: Mask  # its lower end has no ground
    from_bus: Indices
    carried: Indices  # the branch's phases
    transforms: Mask  # its transfer may differ from the identity
    mixes: Mask  # it passes nothing unless it has all three phases
    regulator_spans: Indices  # by branch: its first row of `regulators`, and the row after its last
    regulators: Records
    load_spans: Indices  # by bus, likewise
    loads: Records
    loaded: Indices  # by bus: the phases that customers hang on
    source_turn: Phasors  # by bus, as in `Wiring`


class PhaseWork(NamedTuple):
    """By place, and then by phase. Where just one phase is live, only its own entries count."""

    v_pu: Phasors
    i_pu: Phasors
    drawn_pu: Phasors  # by links
    before_pu: Phasors  # the voltages before a sweep
    moved_pu: Phasors  # how far the last sweep moved them
    transfer: Phasors  # of the branch above, with its taps; like `z_pu`
    z_pu: Phasors
    y_pu: Phasors
    live: Indices
    lone: Indices  # the one live phase, or SEVERAL
    way: Indices
    to_ground_pu: Phasors  # of the ungrounded system that begins here; else 0
    neutral_pu: Phasors  # how far that system's neutral stands from ground
    s_pu: Phasors  # by row of the loads
    tap: Reals  # by row of the regulators


@kernel
def blank_work(tables: PhaseTables, size: int) -> PhaseWork:
    rows, grids = np.empty((5, size, 3), np.complex128), np.empty((3, size, 3, 3), np.complex128)
    marks, ground = np.empty((3, size), np.intp), np.empty((2, size), np.complex128)
    s_pu, tap = np.empty(len(tables.loads), np.complex128), np.empty(len(tables.regulators))
    return PhaseWork(
        *(rows[0], rows[1], rows[2], rows[3], rows[4]),
        *(grids[0], grids[1], grids[2], marks[0], marks[1], marks[2]),
        *(ground[0], ground[1], s_pu, tap),
    )


@inlined
def row_of(by_place: Phasors, place: int) -> Triple:
    return by_place[place, 0], by_place[place, 1], by_place[place, 2]


@inlined
def on_phase(phase: int, value: complex) -> Triple:
    return value if phase == 0 else 0j, value if phase == 1 else 0j, value if phase == 2 else 0j


@inlined
def times(matrix: Phasors, x: Triple) -> Triple:
    return (
        matrix[0, 0] * x[0] + matrix[0, 1] * x[1] + matrix[0, 2] * x[2],
        matrix[1, 0] * x[0] + matrix[1, 1] * x[1] + matrix[1, 2] * x[2],
        matrix[2, 0] * x[0] + matrix[2, 1] * x[1] + matrix[2, 2] * x[2],
    )


@inlined
def upper_currents(tables: PhaseTables, work: PhaseWork, place: int, branch: int) -> Triple:
    """What the branch above `place` takes, but for its shunt at that end."""
    i, lone = row_of(work.i_pu, place), work.lone[place]
    if not tables.transforms[branch]:
        return i
    if lone != SEVERAL:
        return on_phase(lone, work.transfer[place, lone, lone] * work.i_pu[place, lone])
    # Transfers are real, so the transpose needs no conjugate.
    return times(work.transfer[place].T, i)
