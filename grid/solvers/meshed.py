"""Power flow with closed loops, by compensation (Shirmohammadi and others, 1988).

Each loop is cut at one branch, the *link*, which is replaced by equal and opposite currents.
Radial sweeps alternate with corrections of those currents until each link obeys Ohm's law.
"""

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from . import sweep
from .compiling import helper, kernel
from .sweep import Ordering, Phasing, Wiring


def solve_meshed(
    wiring: Wiring, closed: Mask, load_kva: Phasors, roots: Indices, root_pu: Reals
) -> tuple[Phasors, Phasors]:
    """The voltage of each bus and the current of each branch; NaN without convergence."""
    order = sweep.blank_ordering(wiring)
    size, spares = sweep.grow(wiring, closed, roots, order)
    at = sweep.blank_phasing(size)
    sweep.gather(wiring, order, size, load_kva, root_pu, at)
    _refer(wiring, order, size, len(roots), at)

    links = order.spare[:spares]
    ends = order.place[np.stack([wiring.from_bus[links], wiring.to_bus[links]])]
    # A link's voltage is the sum of those at its ends, each times its gain.
    gains = at.scale[ends] * [wiring.ratio[links], -np.ones(spares)]
    np.add.at(at.y_pu, ends, wiring.y_end_pu[links] * abs(gains) ** 2)
    z_link_pu = wiring.z_pu[links]
    z_loops_pu = _shared_impedances(order.above, at.z_pu, ends, gains) + np.diag(z_link_pu)
    # A loop of ideal switches has no impedance, so the matrix may have no true inverse.
    y_loops_pu = np.linalg.pinv(z_loops_pu, rcond=1e-13)
    i_link_pu = np.zeros(spares, np.complex128)
    converged = _compensate(order, len(roots), at, ends, gains, z_link_pu, y_loops_pu, i_link_pu)
    if not converged:
        at.v_pu[:] = at.i_pu[:] = i_link_pu[:] = np.nan

    v_pu, i_pu = np.zeros(len(load_kva), np.complex128), np.zeros(len(closed), np.complex128)
    sweep.scatter(wiring, order, size, 0, at, v_pu, i_pu)
    i_pu[links] = i_link_pu
    return v_pu, i_pu


@kernel
def _refer(wiring: Wiring, order: Ordering, size: int, roots: int, at: Phasing) -> None:
    sweep.refer(wiring, (order.bus, order.above, order.branch), size, roots, at)


@kernel
def _shared_impedances(above: Indices, z_pu: Phasors, ends: Indices, gains: Phasors) -> Phasors:
    """The voltage across each link that a unit current through each link causes."""
    links, size = ends.shape[1], len(z_pu)
    shared = np.empty((links, links), np.complex128)
    for link in range(links):
        drop = np.zeros(size, np.complex128)
        for end in range(2):
            place = ends[end, link]
            while place >= 0:
                drop[place] += gains[end, link].conjugate() * z_pu[place]
                place = above[place]
        for place in range(size):
            if above[place] >= 0:
                drop[place] += drop[above[place]]
        for other in range(links):
            shared[other, link] = _across(drop, ends, gains, other)
    return shared


@helper
def _across(v_pu: Phasors, ends: Indices, gains: Phasors, link: int) -> complex:
    return gains[0, link] * v_pu[ends[0, link]] + gains[1, link] * v_pu[ends[1, link]]


@kernel
def _compensate(
    order: Ordering,
    roots: int,
    at: Phasing,
    ends: Indices,
    gains: Phasors,
    z_link_pu: Phasors,
    y_loops_pu: Phasors,
    i_link_pu: Phasors,
) -> bool:
    links, load_pu = len(i_link_pu), at.s_pu.copy()
    for _ in range(sweep.MAX_SWEEPS):
        for place in range(len(load_pu)):
            at.s_pu[place] = load_pu[place]
        for link in range(links):
            for end in range(2):
                place = ends[end, link]
                at.s_pu[place] += gains[end, link] * at.v_pu[place] * i_link_pu[link].conjugate()
        error = sweep.sweep_once(order.above, len(load_pu), roots, at)
        if error == np.inf:
            break
        correction = np.zeros(links, np.complex128)
        for link in range(links):
            mismatch = _across(at.v_pu, ends, gains, link) - z_link_pu[link] * i_link_pu[link]
            error = max(error, sweep.squared(mismatch))
            for other in range(links):
                correction[other] += y_loops_pu[other, link] * mismatch
        if error < (sweep.TOLERANCE_PU / 100) ** 2:
            return True
        for link in range(links):
            i_link_pu[link] += correction[link]
    return False
