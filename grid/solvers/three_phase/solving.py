"""The three-phase power flow of one topology, and the figures that its limits are held on."""

from typing import NamedTuple

import numpy as np

from ...arrays import Indices, Mask, Phasors, Reals
from .. import sweep
from ..compiling import inlined, kernel
from ..sweep import DIVERGED, MESHED, SOLVED, TOLERANCE_PU, Branching, Ordering, Wiring, squared
from .links import Links
from .loads import current_of
from .state import (
    PHASE_KVA,
    SEVERAL,
    PhaseTables,
    PhaseWork,
    Triple,
    blank_work,
    on_phase,
    row_of,
    times,
    upper_currents,
)
from .sweep import converge, prepare

DEAD_PHASE_PU = 1e-3
"""The voltage of a bus that is connected, but not on a phase that has load."""


class PhaseResult(NamedTuple):
    """By bus or by branch, and then by phase."""

    v_pu: Phasors
    i_a: Reals
    """At the end where it is the larger."""
    v_low_pu: Reals
    v_high_pu: Reals
    i_largest_a: Reals
    sent_kva: Phasors
    """Into the `from` end, on all phases."""
    roots: Indices
    given_kva: Phasors
    """By root: what it gives to its own bus's load, and to its branches."""


@kernel
def _blank_result(buses: int, branches: int, roots: Indices) -> PhaseResult:
    v_pu, sent_kva = np.zeros((buses, 3), np.complex128), np.zeros(branches, np.complex128)
    low, high = np.zeros(buses), np.zeros(buses)
    i_a, given_kva = np.zeros((branches, 3)), np.zeros((len(roots), 3), np.complex128)
    return PhaseResult(v_pu, i_a, low, high, np.zeros(branches), sent_kva, roots, given_kva)


def solve_phases(
    tables: PhaseTables,
    wiring: Wiring,
    closed: Mask,
    roots: Indices,
    within_pu: float,
    *powers: np.ndarray,
) -> tuple[int, float, PhaseResult]:
    """The status, the losses in kW and the rest. `powers` are root_pu, load and generation."""
    status, losses_kw, result = _solve_tree(tables, wiring, closed, roots, powers, within_pu)
    if status != MESHED:
        return status, losses_kw, result

    order = sweep.blank_ordering(wiring)
    size, spares = sweep.grow(wiring, closed, roots, order)
    work = blank_work(tables, size)
    links = Links(tables, wiring, order, size, spares, work)
    converged = links.settle(*powers)
    losses_kw = _scatter(tables, wiring, order, size, converged, work, result)
    for link, *ends in zip(links.branches, *links.terminals(), strict=True):
        losses_kw += _note_branch(wiring, link, 0, tuple(ends), result)
        for bus, v, i in ((wiring.from_bus[link], *ends[:2]), (wiring.to_bus[link], *ends[2:])):
            result.given_kva[roots == bus] += PHASE_KVA * v * i.conj()
    return MESHED, losses_kw, result


@kernel
def solve_trees(
    tables: PhaseTables, wiring: Wiring, closed: Mask, roots: Indices, powers: tuple
) -> tuple[Indices, Reals, Reals, Reals]:
    """As `sweep.solve_many`, with the lowest phase's voltage and the heaviest's current."""
    root_pu, load_kva, generation_kva = powers
    status, losses_kw = np.empty(len(closed), np.intp), np.empty(len(closed))
    v_pu, i_a = np.empty((len(closed), len(tables.loaded))), np.empty(closed.shape)
    for case in range(len(closed)):
        own = root_pu, load_kva[case % len(load_kva)], generation_kva
        status[case], losses_kw[case], result = _solve_tree(
            tables, wiring, closed[case], roots, own, TOLERANCE_PU
        )
        for bus, low_pu in enumerate(result.v_low_pu):
            v_pu[case, bus] = low_pu
        for branch, largest_a in enumerate(result.i_largest_a):
            i_a[case, branch] = largest_a
    return status, v_pu, i_a, losses_kw


@kernel
def _solve_tree(
    tables: PhaseTables,
    wiring: Wiring,
    closed: Mask,
    roots: Indices,
    powers: tuple,
    within_pu: float,
) -> tuple[int, float, PhaseResult]:
    """The result stays blank if a closed branch is spare."""
    order, (root_pu, load_kva, generation_kva) = sweep.blank_ordering(wiring), powers
    size, spares = sweep.grow(wiring, closed, roots, order)
    result = _blank_result(len(load_kva), len(closed), roots)
    if spares:
        return MESHED, 0.0, result
    tree, work = (order.bus, order.above, order.branch), blank_work(tables, size)
    prepare(tables, tree, size, root_pu, load_kva, generation_kva, work)
    converged = converge(tables, tree, size, len(roots), work, within_pu, sweep.MAX_SWEEPS)
    losses_kw = _scatter(tables, wiring, order, size, converged, work, result)
    return SOLVED if converged else DIVERGED, losses_kw, result


@inlined
def voltage_range(
    tables: PhaseTables, work: PhaseWork, place: int, bus: int
) -> tuple[float, float]:
    low, high = np.inf, DEAD_PHASE_PU**2
    for phase in range(3):
        if (work.live[place] | tables.loaded[bus]) >> phase & 1:
            v_squared = max(squared(work.v_pu[place, phase]), DEAD_PHASE_PU**2)
            low, high = min(low, v_squared), max(high, v_squared)
    return np.sqrt(min(low, high)), np.sqrt(high)


@inlined
def terminals(
    tables: PhaseTables, work: PhaseWork, tree: Branching, place: int
) -> tuple[Triple, Triple, Triple, Triple]:
    """Of the branch above `place`: voltages and currents into its upper end, and its lower."""
    branch, way = tree[2][place], work.way[place]
    v_up, v_down = row_of(work.v_pu, tree[1][place]), row_of(work.v_pu, place)
    a, c = upper_currents(tables, work, place, branch), row_of(work.i_pu, place)
    b = _charging(tables.y_pu[1 - way, branch], work, tree[1][place], work.lone[place])
    d = _charging(tables.y_pu[way, branch], work, place, work.lone[place])
    i_up, i_down = (a[0] + b[0], a[1] + b[1], a[2] + b[2]), (d[0] - c[0], d[1] - c[1], d[2] - c[2])
    return v_up, i_up, v_down, i_down


@inlined
def _charging(y_pu: Phasors, work: PhaseWork, place: int, lone: int) -> Triple:
    if lone == SEVERAL:
        return times(y_pu, row_of(work.v_pu, place))
    return on_phase(lone, y_pu[lone, lone] * work.v_pu[place, lone])


@inlined
def power_kva(v: Triple, i: Triple) -> complex:
    return PHASE_KVA * (v[0] * i[0].conjugate() + v[1] * i[1].conjugate() + v[2] * i[2].conjugate())


@kernel
def _scatter(
    tables: PhaseTables,
    wiring: Wiring,
    order: Ordering,
    size: int,
    converged: bool,
    work: PhaseWork,
    result: PhaseResult,
) -> float:
    losses_kw = 0.0
    if not converged:
        work.v_pu[:size] = work.i_pu[:size] = losses_kw = np.nan
    for place in range(size):
        bus, branch = order.bus[place], order.branch[place]
        for phase in range(3):
            result.v_pu[bus, phase] = work.v_pu[place, phase]
        extremes = voltage_range(tables, work, place, bus) if converged else (np.nan, np.nan)
        result.v_low_pu[bus], result.v_high_pu[bus] = extremes
        if branch >= 0:
            ends = terminals(tables, work, (order.bus, order.above, order.branch), place)
            losses_kw += _note_branch(wiring, branch, work.way[place], ends, result)
            if order.above[place] < len(result.roots):
                _note_given(ends[0], ends[1], result.given_kva[order.above[place]])
        else:
            _note_own_load(tables, work, place, bus, result.given_kva[place])
    return losses_kw


@inlined
def _note_given(v: Triple, i: Triple, given_kva: Phasors) -> None:
    for phase in range(3):
        given_kva[phase] += PHASE_KVA * v[phase] * i[phase].conjugate()


@inlined
def _note_own_load(
    tables: PhaseTables, work: PhaseWork, root: int, bus: int, given_kva: Phasors
) -> None:
    """The sweep passes it over, as it moves no voltage."""
    for row in range(tables.load_spans[bus, 0], tables.load_spans[bus, 1]):
        load = tables.loads[row]
        v_one, v_other = work.v_pu[root, load.one], 0j
        if load.other >= 0:
            v_other = work.v_pu[root, load.other]
        drawn = PHASE_KVA * current_of(load, work.s_pu[row], v_one - v_other).conjugate()
        given_kva[load.one] += v_one * drawn
        if load.other >= 0:
            given_kva[load.other] -= v_other * drawn


@inlined
def _note_branch(
    wiring: Wiring,
    branch: int,
    way: int,
    ends: tuple[Triple, ...],
    result: PhaseResult,
) -> float:
    """Returns its losses in kW."""
    v_up, i_up, v_down, i_down = ends
    for phase in range(3):
        i_a = np.sqrt(max(squared(i_up[phase]), squared(i_down[phase]))) * wiring.base_a[branch]
        result.i_a[branch, phase] = i_a
        if not i_a <= result.i_largest_a[branch]:
            result.i_largest_a[branch] = i_a
    upper_kva, lower_kva = power_kva(v_up, i_up), power_kva(v_down, i_down)
    result.sent_kva[branch] = lower_kva if way else upper_kva
    return 0.0 if wiring.upstream[branch] else (upper_kva + lower_kva).real
