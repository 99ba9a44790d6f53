"""Power flow with closed loops, by compensation (Shirmohammadi and others, 1988).

Each loop is cut at one branch, the *link*, which is replaced by equal and opposite currents.
Radial sweeps alternate with corrections of those currents until each link obeys Ohm's law.
"""

import numpy as np

from . import sweep
from .arrays import Indices, Mask, Phasors, Reals
from .compiling import kernel
from .sweep import Ordering, Phasing, Wiring


def solve_meshed(
    wiring: Wiring, closed: Mask, load_kva: Phasors, roots: Indices, root_pu: Reals
) -> tuple[bool, Phasors, Phasors]:
    """Whether the flow converged, the voltage of each bus and the current of each branch."""
    order = sweep.blank_ordering(wiring)
    size, spares = sweep.grow(wiring, closed, roots, order)
    at = sweep.blank_phasing(size)
    sweep.gather(wiring, order, size, load_kva, root_pu, at)

    links = order.spare[:spares]
    ends = order.place[np.stack([wiring.from_bus[links], wiring.to_bus[links]])]
    z_link_pu = wiring.z_pu[links]
    z_loops_pu = _shared_impedances(order.above, at.z_pu, ends) + np.diag(z_link_pu)
    # A loop of ideal switches has no impedance, so the matrix may have no true inverse.
    y_loops_pu = np.linalg.pinv(z_loops_pu, rcond=1e-13)
    i_link_pu = np.zeros(spares, np.complex128)
    converged = _compensate(order, len(roots), at, ends, z_link_pu, y_loops_pu, i_link_pu)
    if not converged:
        at.v_pu[:] = at.i_pu[:] = i_link_pu[:] = np.nan

    v_pu, i_pu = np.zeros(len(load_kva), np.complex128), np.zeros(len(closed), np.complex128)
    sweep.scatter(wiring, order, size, 0, at, v_pu, i_pu)
    i_pu[links] = i_link_pu
    return converged, v_pu, i_pu


@kernel
def _shared_impedances(above: Indices, z_pu: Phasors, ends: Indices) -> Phasors:
    """The voltage across each link that a unit current through each link causes."""
    links, size = ends.shape[1], len(z_pu)
    shared = np.empty((links, links), np.complex128)
    for link in range(links):
        drop = np.zeros(size, np.complex128)
        for place, sign in ((ends[0, link], 1), (ends[1, link], -1)):
            while place >= 0:
                drop[place] += sign * z_pu[place]
                place = above[place]
        for place in range(size):
            if above[place] >= 0:
                drop[place] += drop[above[place]]
        for other in range(links):
            shared[other, link] = drop[ends[0, other]] - drop[ends[1, other]]
    return shared


@kernel
def _compensate(
    order: Ordering,
    roots: int,
    at: Phasing,
    ends: Indices,
    z_link_pu: Phasors,
    y_loops_pu: Phasors,
    i_link_pu: Phasors,
) -> bool:
    links, load_pu = len(i_link_pu), at.s_pu.copy()
    for _ in range(sweep.MAX_SWEEPS):
        for place in range(len(load_pu)):
            at.s_pu[place] = load_pu[place]
        for link in range(links):
            start, end = ends[0, link], ends[1, link]
            at.s_pu[start] += at.v_pu[start] * i_link_pu[link].conjugate()
            at.s_pu[end] -= at.v_pu[end] * i_link_pu[link].conjugate()
        error = sweep.sweep_once(order.above, len(load_pu), roots, at)
        if error == np.inf:
            break
        correction = np.zeros(links, np.complex128)
        for link in range(links):
            across = at.v_pu[ends[0, link]] - at.v_pu[ends[1, link]]
            mismatch = across - z_link_pu[link] * i_link_pu[link]
            error = max(error, sweep.squared(mismatch))
            for other in range(links):
                correction[other] += y_loops_pu[other, link] * mismatch
        if error < (sweep.TOLERANCE_PU / 100) ** 2:
            return True
        for link in range(links):
            i_link_pu[link] += correction[link]
    return False
