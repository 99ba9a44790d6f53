"""Compiled kernels: ordering a topology from its sources, and the backward/forward sweep.

The sweep works on *places*, the positions of the live buses in breadth-first order, so that it
reads memory in sequence whatever the topology.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from .compiling import helper, kernel

BASE_KVA = 1000.0
TOLERANCE_PU = 1e-8
MAX_SWEEPS = 200
COLLAPSED_PU = 0.05

SOLVED, DIVERGED, MESHED = 0, 1, 2

Branching = tuple[Indices, Indices, Indices]
"""By place: its bus, the place that feeds it, and the branch from there."""


class Wiring(NamedTuple):
    """Bus `b` reaches `neighbour[k]` through branch `via[k]`, for `first[b] <= k < first[b+1]`."""

    first: Indices
    neighbour: Indices
    via: Indices
    from_bus: Indices
    to_bus: Indices
    z_pu: Phasors
    y_end_pu: Phasors
    ratio: Phasors  # of an ideal transformer at the `from` end
    base_a: Reals
    upstream: Mask  # its losses do not count
    shunt_pu: Phasors  # by bus
    source_turn: Phasors  # by bus: a source's angle, as a unit phasor
    plain: bool  # no branch has a ratio or a shunt, or is upstream

    @staticmethod
    def of(shunt_pu: Phasors, source_turn: Phasors, *by_branch: np.ndarray) -> "Wiring":
        """`by_branch` are the fields from `from_bus` to `upstream`."""
        from_bus, to_bus, z_pu, y_end_pu, ratio, base_a, upstream = map(np.array, by_branch)
        near, far = np.concatenate([from_bus, to_bus]), np.concatenate([to_bus, from_bus])
        ends = np.argsort(near, kind="stable")
        first = np.searchsorted(near[ends], np.arange(len(shunt_pu) + 1))
        graph = first, far[ends], ends % len(z_pu), from_bus, to_bus
        plain = bool((ratio == 1).all() and not y_end_pu.any() and not upstream.any())
        by_bus = shunt_pu.copy(), source_turn.copy()
        return Wiring(*graph, z_pu, y_end_pu, ratio, base_a, upstream, *by_bus, plain)


class Ordering(NamedTuple):
    """A spanning forest. All but `place` and `spare` are indexed by place."""

    bus: Indices
    above: Indices  # the place that feeds this one, or -1 at a root
    branch: Indices  # the branch from there, or -1 at a root
    place: Indices  # by bus; -1 where it was not reached
    spare: Indices  # closed branches that the forest does not need


class Phasing(NamedTuple):
    """The sweep's working arrays, by place."""

    s_pu: Phasors
    y_pu: Phasors
    z_pu: Phasors
    v_pu: Phasors
    i_pu: Phasors
    scale: Phasors  # the true voltage over `v_pu`


@kernel
def blank_ordering(wiring: Wiring) -> Ordering:
    buses = len(wiring.shunt_pu)
    return Ordering(
        np.empty(buses, np.intp),
        np.empty(buses, np.intp),
        np.empty(buses, np.intp),
        np.full(buses, -1, np.intp),
        np.empty(len(wiring.z_pu), np.intp),
    )


@kernel
def blank_phasing(size: int) -> Phasing:
    rows = np.empty((6, size), np.complex128)
    return Phasing(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])


@kernel
def grow(wiring: Wiring, closed: Mask, roots: Indices, order: Ordering) -> tuple[int, int]:
    """Fill a blank `order` from `roots`. Returns the numbers of places and of spare branches."""
    size = spares = 0
    for root in roots:
        order.bus[size], order.above[size], order.branch[size] = root, -1, -1
        order.place[root] = size
        size += 1
    here = 0
    while here < size:
        bus = order.bus[here]
        for k in range(wiring.first[bus], wiring.first[bus + 1]):
            branch, neighbour = wiring.via[k], wiring.neighbour[k]
            if not closed[branch]:
                continue
            if order.place[neighbour] < 0:
                order.bus[size], order.above[size], order.branch[size] = neighbour, here, branch
                order.place[neighbour] = size
                size += 1
            elif order.place[neighbour] > here:
                order.spare[spares] = branch
                spares += 1
        here += 1
    return size, spares


@helper
def forget(order: Ordering, size: int) -> None:
    """Make `order` blank again, at a cost that follows its size and not the network's."""
    for place in range(size):
        order.place[order.bus[place]] = -1


@helper
def doubled_place(wiring: Wiring, order: Ordering, spare: int) -> int:
    """The place whose feeding branch `spare` runs beside, or -1 if it closes a real loop."""
    one, other = order.place[wiring.from_bus[spare]], order.place[wiring.to_bus[spare]]
    upper, lower = int(min(one, other)), int(max(one, other))
    return lower if order.above[lower] == upper else -1


@kernel
def gather(
    wiring: Wiring, order: Ordering, size: int, load_kva: Phasors, root_pu: Reals, at: Phasing
) -> None:
    """Copy loads and impedances to their places, and start each at its source's voltage."""
    for place in range(size):
        bus = order.bus[place]
        at.s_pu[place] = load_kva[bus] * (1 / BASE_KVA)
        at.y_pu[place] = wiring.shunt_pu[bus]
        if place < len(root_pu):
            at.z_pu[place], at.v_pu[place] = 0, root_pu[place] * wiring.source_turn[bus]
        else:
            at.z_pu[place] = wiring.z_pu[order.branch[place]]
            at.v_pu[place] = at.v_pu[order.above[place]]


@helper
def refer(wiring: Wiring, tree: Branching, size: int, roots: int, at: Phasing) -> None:
    """Refer everything to its source's side of the transformers, which then drop out."""
    bus, above, feeding = tree
    at.scale[:roots] = 1
    for place in range(roots, size):
        branch, up = feeding[place], above[place]
        forwards, ratio = wiring.to_bus[branch] == bus[place], wiring.ratio[branch]
        at.scale[place] = at.scale[up] * (ratio if forwards else 1 / ratio)
        at_to_end = squared(at.scale[place if forwards else up])
        y_end_pu = wiring.y_end_pu[branch] * at_to_end
        at.z_pu[place] /= at_to_end
        at.y_pu[place] = at.y_pu[place] * squared(at.scale[place]) + y_end_pu
        at.y_pu[up] += y_end_pu


@helper
def merge_parallels(wiring: Wiring, order: Ordering, spares: int, at: Phasing) -> bool:
    """Fold parallel branches into one impedance. False if a spare branch closes a real loop."""
    for spare in order.spare[:spares]:
        place = doubled_place(wiring, order, spare)
        if place < 0:
            return False
        one, other = at.z_pu[place], wiring.z_pu[spare]
        at.z_pu[place] = one * other / (one + other) if one + other != 0 else 0
    return True


@helper
def squared(phasor: Any) -> float:
    return phasor.real * phasor.real + phasor.imag * phasor.imag


@helper
def sweep_once(above: Indices, size: int, roots: int, at: Phasing) -> float:
    """Currents up, voltages down. Returns the square of the largest voltage change."""
    s, y, z, v, i, _ = at
    for place in range(size):
        per_v2 = 1 / squared(v[place])
        i[place] = (complex(s[place].real * per_v2, -s[place].imag * per_v2) + y[place]) * v[place]
    # Unsigned indices spare each access a test for one that counts from the end.
    for step in range(1, size - roots + 1):
        place = np.uintp(size - step)
        i[np.uintp(above[place])] += i[place]
    change = 0.0
    for place in range(np.uintp(roots), np.uintp(size)):
        new = v[np.uintp(above[place])] - z[place] * i[place]
        if not squared(new) > COLLAPSED_PU**2:
            return np.inf
        change = max(change, squared(new - v[place]))
        v[place] = new
    return change


@helper
def converge(above: Indices, size: int, roots: int, at: Phasing, within_pu: float) -> bool:
    for _ in range(MAX_SWEEPS):
        change = sweep_once(above, size, roots, at)
        if change < within_pu**2:
            return True
        if change == np.inf:
            break
    return False


@kernel
def scatter(
    wiring: Wiring,
    order: Ordering,
    size: int,
    spares: int,
    at: Phasing,
    v_pu: Phasors,
    i_pu: Phasors,
) -> None:
    """Copy voltages to their buses, and currents (from `from` to `to`) to their branches."""
    for place in range(size):
        bus, branch = order.bus[place], order.branch[place]
        v_pu[bus] = at.v_pu[place] if wiring.plain else at.v_pu[place] * at.scale[place]
        if branch >= 0:
            i_pu[branch] = at.i_pu[place] if wiring.to_bus[branch] == bus else -at.i_pu[place]
            if not wiring.plain:
                i_pu[branch] /= at.scale[order.place[wiring.to_bus[branch]]].conjugate()
    for spare in order.spare[:spares]:
        place = doubled_place(wiring, order, spare)
        main = order.branch[place]
        if wiring.z_pu[spare] != 0:
            taken = at.i_pu[place] * at.z_pu[place] / wiring.z_pu[spare]
        else:
            taken = at.i_pu[place] if wiring.z_pu[main] != 0 else 0j
        i_pu[spare] = taken if wiring.to_bus[spare] == order.bus[place] else -taken
        i_pu[main] -= taken if wiring.to_bus[main] == order.bus[place] else -taken


@kernel
def measure(
    wiring: Wiring, closed: Mask, v_pu: Phasors, i_pu: Phasors, v_abs_pu: Reals, i_a: Reals
) -> float:
    """Fill in the magnitudes, and move `i_pu` to the `from` ends. Returns the losses in kW."""
    for bus in range(len(v_pu)):
        v_abs_pu[bus] = np.sqrt(squared(v_pu[bus]))
    losses_pu = 0.0
    for branch in range(len(i_pu)):
        largest = squared(i_pu[branch])
        lost_pu = wiring.z_pu[branch].real * largest
        if not wiring.plain and closed[branch]:
            ratio, y_pu = wiring.ratio[branch], wiring.y_end_pu[branch]
            v_in, v_out = ratio * v_pu[wiring.from_bus[branch]], v_pu[wiring.to_bus[branch]]
            i_out = i_pu[branch] - y_pu * v_out
            i_pu[branch] = ratio.conjugate() * (i_pu[branch] + y_pu * v_in)
            largest = max(squared(i_pu[branch]), squared(i_out))
            lost_pu += y_pu.real * (squared(v_in) + squared(v_out))
            lost_pu *= not wiring.upstream[branch]
        losses_pu += lost_pu
        i_a[branch] = np.sqrt(largest) * wiring.base_a[branch]
    return losses_pu * BASE_KVA


@helper
def lay_out(
    wiring: Wiring,
    closed: Mask,
    load_kva: Phasors,
    roots: Indices,
    root_pu: Reals,
    order: Ordering,
    at: Phasing,
) -> tuple[int, int, bool]:
    """Make ready to sweep. Returns the numbers of places and spares, and whether a sweep serves."""
    size, spares = grow(wiring, closed, roots, order)
    gather(wiring, order, size, load_kva, root_pu, at)
    if not wiring.plain:
        refer(wiring, (order.bus, order.above, order.branch), size, len(roots), at)
    # Transformers in parallel may drive a current round, which only a meshed solution finds.
    return size, spares, (wiring.plain or not spares) and merge_parallels(wiring, order, spares, at)


@helper
def solve_radial(
    wiring: Wiring,
    closed: Mask,
    load_kva: Phasors,
    roots: Indices,
    root_pu: Reals,
    within_pu: float,
    order: Ordering,
    at: Phasing,
    v_pu: Phasors,
    i_pu: Phasors,
) -> int:
    """Write one topology's flow into `v_pu` and `i_pu`; dark parts are left as they are."""
    size, spares, radial = lay_out(wiring, closed, load_kva, roots, root_pu, order, at)
    status = MESHED
    if radial:
        status = SOLVED if converge(order.above, size, len(roots), at, within_pu) else DIVERGED
        if status == DIVERGED:
            at.v_pu[:size] = at.i_pu[:size] = np.nan
        scatter(wiring, order, size, spares, at, v_pu, i_pu)
    forget(order, size)
    return status


@kernel
def solve_one(
    wiring: Wiring,
    closed: Mask,
    load_kva: Phasors,
    roots: Indices,
    root_pu: Reals,
    within_pu: float,
) -> tuple[int, Phasors, Phasors, Reals, Reals, float]:
    buses, branches = len(load_kva), len(closed)
    v_pu, i_pu = np.zeros(buses, np.complex128), np.zeros(branches, np.complex128)
    order, at = blank_ordering(wiring), blank_phasing(buses)
    status = solve_radial(
        wiring, closed, load_kva, roots, root_pu, within_pu, order, at, v_pu, i_pu
    )
    v_abs_pu, i_a = np.empty(buses), np.empty(branches)
    return status, v_pu, i_pu, v_abs_pu, i_a, measure(wiring, closed, v_pu, i_pu, v_abs_pu, i_a)


@kernel
def solve_many(
    wiring: Wiring, closed: Mask, load_kva: Phasors, roots: Indices, root_pu: Reals
) -> tuple[Indices, Reals, Reals, Reals]:
    """One flow for each row of `closed`. `load_kva` has as many rows, or one for all."""
    (cases, branches), buses = closed.shape, load_kva.shape[1]
    status, losses_kw = np.empty(cases, np.intp), np.empty(cases)
    v_abs_pu, i_a = np.empty((cases, buses)), np.empty((cases, branches))
    v_pu, i_pu = np.empty(buses, np.complex128), np.empty(branches, np.complex128)
    order, at = blank_ordering(wiring), blank_phasing(buses)
    for case in range(cases):
        v_pu[:] = 0
        i_pu[:] = 0
        loads = load_kva[case % len(load_kva)]
        status[case] = solve_radial(
            wiring, closed[case], loads, roots, root_pu, TOLERANCE_PU, order, at, v_pu, i_pu
        )
        losses_kw[case] = measure(wiring, closed[case], v_pu, i_pu, v_abs_pu[case], i_a[case])
    return status, v_abs_pu, i_a, losses_kw
