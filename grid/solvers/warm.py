"""The sweep on a topology that stays while its loads change."""

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from . import sweep
from .compiling import kernel
from .sweep import BASE_KVA, Ordering, Phasing, Wiring


class WarmSweep:
    """Orders the buses once, and starts each flow from the voltages of the last."""

    def __init__(
        self, wiring: Wiring, closed: Mask, roots: Indices, root_pu: Reals, within_pu: float
    ) -> None:
        order, at = sweep.blank_ordering(wiring), sweep.blank_phasing(len(wiring.shunt_pu))
        size, spares, self._radial = _lay_out(wiring, closed, roots, root_pu, order, at)
        self._laid_out = wiring, closed, order, size, spares, at, within_pu
        self._v_pu, self._flat_pu = at.v_pu, at.v_pu.copy()

    def solve(
        self, load_kva: Phasors, root_pu: Reals
    ) -> tuple[Phasors, Phasors, Reals, Reals, float] | None:
        """As `sweep.solve_one`; None if there is a loop, or it does not converge."""
        if not self._radial:
            return None
        results = _solve_again(*self._laid_out, load_kva, root_pu)
        if results[0]:
            return results[1:]
        self._v_pu[:] = self._flat_pu
        return None


@kernel
def _lay_out(
    wiring: Wiring, closed: Mask, roots: Indices, root_pu: Reals, order: Ordering, at: Phasing
) -> tuple[int, int, bool]:
    no_load_kva = np.zeros(len(wiring.shunt_pu), np.complex128)
    return sweep.lay_out(wiring, closed, no_load_kva, roots, root_pu, order, at)


@kernel
def _solve_again(
    wiring: Wiring,
    closed: Mask,
    order: Ordering,
    size: int,
    spares: int,
    at: Phasing,
    within_pu: float,
    load_kva: Phasors,
    root_pu: Reals,
) -> tuple[bool, Phasors, Phasors, Reals, Reals, float]:
    for place in range(size):
        load = load_kva[np.uintp(order.bus[place])]
        at.s_pu[place] = complex(load.real * (1 / BASE_KVA), load.imag * (1 / BASE_KVA))
    for place in range(len(root_pu)):
        at.v_pu[place] = root_pu[place] * wiring.source_turn[order.bus[place]]
    converged = sweep.converge(order.above, size, len(root_pu), at, within_pu)
    v_pu, i_pu = np.zeros(len(load_kva), np.complex128), np.zeros(len(closed), np.complex128)
    sweep.scatter(wiring, order, size, spares, at, v_pu, i_pu)
    v_abs_pu, i_a = np.empty(len(load_kva)), np.empty(len(closed))
    losses_kw = sweep.measure(wiring, closed, v_pu, i_pu, v_abs_pu, i_a)
    return converged, v_pu, i_pu, v_abs_pu, i_a, losses_kw
