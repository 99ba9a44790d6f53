"""The one place where a circuit is handed to the balanced solver or to the three-phase one."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from . import sweep
from .compiling import kernel
from .meshed import solve_meshed
from .sweep import Wiring
from .three_phase.solving import PhaseResult, solve_phases, solve_trees
from .three_phase.state import PhaseTables
from .warm import WarmSweep


class Phasor(NamedTuple):
    """A balanced flow's voltages, and its currents into each `from` end."""

    v_pu: Phasors
    """By bus: the complex voltage, per unit."""
    i_pu: Phasors
    """By branch: the complex current, per unit."""


class Solution(NamedTuple):
    """One flow, in the same terms from either solver."""

    status: int
    v_low_pu: Reals
    i_largest_a: Reals
    losses_kw: float
    detail: Phasor | PhaseResult


def solve_one(
    wiring: Wiring,
    phases: PhaseTables | None,
    closed: Mask,
    roots: Indices,
    within_pu: float,
    root_pu: Reals,
    load_kva: Phasors,
    generation_kva: Phasors | None,
) -> Solution:
    """With loops too. The status is then `MESHED`, and the losses NaN if it did not converge."""
    if phases is not None:
        powers = root_pu, load_kva, 0 * load_kva if generation_kva is None else generation_kva
        status, losses_kw, result = solve_phases(phases, wiring, closed, roots, within_pu, *powers)
        return Solution(status, result.v_low_pu, result.i_largest_a, losses_kw, result)
    net_kva = load_kva if generation_kva is None else load_kva - generation_kva
    case = wiring, closed, net_kva, roots, root_pu
    status, *phasors, v_pu, i_a, losses_kw = sweep.solve_one(*case, within_pu)
    if status == sweep.MESHED:
        phasors = solve_meshed(*case)
        losses_kw = sweep.measure(wiring, closed, *phasors, v_pu, i_a)
    return Solution(status, v_pu, i_a, losses_kw, Phasor(*phasors))


Solver = Callable[[Reals, Phasors, Phasors | None], Solution]
"""From the voltages of the sources, the loads and the generation."""


def solver_for(
    wiring: Wiring,
    phases: PhaseTables | None,
    closed: Mask,
    roots: Indices,
    root_pu: Reals,
    within_pu: float,
) -> Solver:
    """For many flows of one topology.

    Three phases always start afresh, so that taps stand where a plan for that load expects them.
    """
    afresh = partial(solve_one, wiring, phases, closed, roots, within_pu)
    if phases is not None:
        return afresh
    warm = WarmSweep(wiring, closed, roots, root_pu, within_pu)

    def solve(root_pu: Reals, load_kva: Phasors, generation_kva: Phasors | None) -> Solution:
        net_kva = load_kva if generation_kva is None else load_kva - generation_kva
        if results := warm.solve(net_kva, root_pu):
            return Solution(sweep.SOLVED, *results[2:], Phasor(*results[:2]))
        return afresh(root_pu, load_kva, generation_kva)

    return solve


@kernel
def solve_many(
    wiring: Wiring,
    phases: PhaseTables | None,
    closed: Mask,
    roots: Indices,
    root_pu: Reals,
    load_kva: Phasors,
    generation_kva: Phasors,
) -> tuple[Indices, Reals, Reals, Reals]:
    """As `sweep.solve_many`, for trees only. Numba compiles just the branch that is taken."""
    if phases is None:
        net_kva = np.empty_like(load_kva)
        for case, bus in np.ndindex(load_kva.shape):
            net_kva[case, bus] = load_kva[case, bus] - generation_kva[bus]
        return sweep.solve_many(wiring, closed, net_kva, roots, root_pu)
    return solve_trees(phases, wiring, closed, roots, (root_pu, load_kva, generation_kva))
