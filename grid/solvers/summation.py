"""The power summation flow, as corrected from Fernandes (2018). It serves plain radial circuits.

Powers are summed towards the sources, and each voltage is then a root of V⁴ + 2A·V² + C = 0.
"""

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from . import sweep
from .compiling import helper, kernel
from .sweep import BASE_KVA, Ordering, Wiring


@kernel
def sum_powers(
    wiring: Wiring, closed: Mask, load_kva: Phasors, roots: Indices, root_pu: Reals
) -> tuple[Indices, Reals, Reals, Reals]:
    """As `sweep.solve_many`."""
    cases, buses = len(closed), load_kva.shape[1]
    status, losses_kw = np.full(cases, sweep.DIVERGED, np.intp), np.zeros(cases)
    v_pu, i_a = np.zeros((cases, buses)), np.zeros(closed.shape)
    order, at = sweep.blank_ordering(wiring), sweep.blank_phasing(buses)
    for case in range(cases):
        size, spares = sweep.grow(wiring, closed[case], roots, order)
        sweep.gather(wiring, order, size, load_kva[case % len(load_kva)], root_pu, at)
        v_squared, i_squared = np.square(np.abs(at.v_pu[:size])), np.zeros(size)
        if spares:
            status[case] = sweep.MESHED
        elif _converge(order, len(roots), at, v_squared, i_squared):
            status[case] = sweep.SOLVED
            for place in range(size):
                v_pu[case, order.bus[place]] = np.sqrt(v_squared[place])
            for place in range(len(roots), size):
                branch = order.branch[place]
                i_a[case, branch] = np.sqrt(i_squared[place]) * wiring.base_a[branch]
                losses_kw[case] += BASE_KVA * at.z_pu[place].real * i_squared[place]
        sweep.forget(order, size)
    return status, v_pu, i_a, losses_kw


@helper
def _converge(
    order: Ordering, roots: int, at: sweep.Phasing, v_squared: Reals, i_squared: Reals
) -> bool:
    arriving, size = at.i_pu, len(v_squared)
    for _ in range(sweep.MAX_SWEEPS):
        for place in range(size):
            arriving[place] = at.s_pu[place] + at.y_pu[place].conjugate() * v_squared[place]
        for place in range(size - 1, roots - 1, -1):
            arriving[order.above[place]] += arriving[place] + at.z_pu[place] * i_squared[place]
        change = 0.0
        for place in range(roots, size):
            s, z = arriving[place], at.z_pu[place]
            a = s.real * z.real + s.imag * z.imag - v_squared[order.above[place]] / 2
            c = sweep.squared(z) * sweep.squared(s)
            if a >= 0 or a * a < c:
                return False
            new = np.sqrt(a * a - c) - a
            change = max(change, abs(new - v_squared[place]))
            v_squared[place], i_squared[place] = new, sweep.squared(s) / new
        if change < sweep.TOLERANCE_PU:
            return True
    return False
