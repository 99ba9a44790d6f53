"""Compiled: simulated annealing on a tree whose loads draw fixed currents.

With the currents fixed, closing a tie and opening the branch above bus `u` changes the losses by
R·|F|² + 2·F·ΔE. F is the current into `u`, R the resistance of the loop, and ΔE the resistive drop
on the loop's other side less that on the side of `u`. So one walk round a loop prices all its
exchanges, and none needs a power flow. A current is a vector, with parts for the periods.
"""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Indices, Mask, Reals
from ....grid.solvers.compiling import helper, inlined, kernel

_HOPELESS_TEMPERATURES = 12.0


class LossRates(NamedTuple):
    """By branch."""

    from_bus: Indices
    to_bus: Indices
    r_kw: Reals  # the losses of a unit current
    free: Mask
    price_kw: Reals  # of being closed and not open, like `operations`
    operations: Indices


class Radial(NamedTuple):
    """By bus."""

    above: Indices  # the bus that feeds it, or -1
    branch: Indices  # from there
    current: Reals  # through that


class _Loop(NamedTuple):
    buses: Indices  # those below its branches: first on the tie's `from` side, then on the other
    seen: Indices
    drop: Reals


_Shape = tuple[int, int, int]
"""A loop's tie, and how many of its buses lie on the `from` side, and in all."""


@kernel
def anneal(
    rates: LossRates,
    start: Radial,
    ties: Indices,
    spare_operations: int,
    temperatures_kw: Reals,
    rng: np.random.Generator,
) -> tuple[Indices, Reals]:
    """One run from `start` for each row of temperatures, with one visit to each tie at each.

    Gives the branches that end open in place of `ties`, and the change of cost.
    """
    runs, (buses, parts) = len(temperatures_kw), start.current.shape
    opened, changes_kw = np.empty((runs, len(ties)), np.intp), np.zeros(runs)
    loop = _Loop(np.empty(buses, np.intp), np.full(buses, -1, np.intp), np.empty(parts))
    visit = 0
    for run in range(runs):
        tree = Radial(start.above.copy(), start.branch.copy(), start.current.copy())
        spare = spare_operations
        for slot, tie in enumerate(ties):
            opened[run, slot] = tie
        for temperature_kw in temperatures_kw[run]:
            for slot, tie in enumerate(opened[run]):
                visit += 1
                shape = _trace(rates, tree, loop, tie, visit)
                cut, change_kw = _choose(rates, tree, loop, shape, spare, temperature_kw, rng)
                if cut >= 0:
                    opened[run, slot] = switch = tree.branch[loop.buses[cut]]
                    spare -= int(rates.operations[tie] - rates.operations[switch])
                    changes_kw[run] += change_kw
                    _exchange(rates, tree, loop, shape, cut)
    return opened, changes_kw


@inlined
def _trace(rates: LossRates, tree: Radial, loop: _Loop, tie: int, visit: int) -> _Shape:
    bus = rates.from_bus[tie]
    while bus >= 0:
        loop.seen[bus], bus = visit, tree.above[bus]
    top = rates.to_bus[tie]
    while top >= 0 and loop.seen[top] != visit:
        top = tree.above[top]
    near = size = 0
    for bus in (rates.from_bus[tie], rates.to_bus[tie]):
        near = size
        while bus != top and tree.above[bus] >= 0:
            loop.buses[size], bus = bus, tree.above[bus]
            size += 1
    return tie, near, size


@inlined
def _choose(
    rates: LossRates,
    tree: Radial,
    loop: _Loop,
    shape: _Shape,
    spare: int,
    temperature_kw: float,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """Draw the place to cut, or -1 for none, with Boltzmann's odds."""
    tie, near, size = shape
    r_kw, parts = rates.r_kw[tie], len(loop.drop)
    loop.drop[:] = 0
    for place in range(size):
        bus = loop.buses[place]
        own_kw = rates.r_kw[tree.branch[bus]]
        r_kw += own_kw
        for part in range(parts):
            loop.drop[part] += (-own_kw if place < near else own_kw) * tree.current[bus, part]
    cut, change_kw, least_kw = -1, 0.0, temperature_kw * _gumbel(rng)
    for place in range(size):
        bus, side = loop.buses[place], 2.0 if place < near else -2.0
        switch = tree.branch[bus]
        if rates.free[switch] and rates.operations[tie] - rates.operations[switch] <= spare:
            more_kw = rates.price_kw[tie] - rates.price_kw[switch]
            for part in range(parts):
                moved = tree.current[bus, part]
                more_kw += moved * (r_kw * moved + side * loop.drop[part])
            if more_kw < _HOPELESS_TEMPERATURES * temperature_kw:
                drawn_kw = more_kw + temperature_kw * _gumbel(rng)
                if drawn_kw < least_kw:
                    cut, change_kw, least_kw = place, more_kw, drawn_kw
    return cut, change_kw


@inlined
def _gumbel(rng: np.random.Generator) -> float:
    return np.log(rng.standard_exponential())


@helper
def _exchange(rates: LossRates, tree: Radial, loop: _Loop, shape: _Shape, cut: int) -> None:
    """Feed the buses below `cut` through the tie, which turns round the path up to them."""
    tie, near, size = shape
    first, end = (0, near) if cut < near else (near, size)
    for part in range(len(loop.drop)):
        moved = tree.current[loop.buses[cut], part]
        for place in range(size):
            tree.current[loop.buses[place], part] += -moved if first <= place < end else moved
        for place in range(cut, first, -1):
            tree.current[loop.buses[place], part] = -tree.current[loop.buses[place - 1], part]
        tree.current[loop.buses[first], part] = moved
    for place in range(cut, first, -1):
        bus, below = loop.buses[place], loop.buses[place - 1]
        tree.above[bus], tree.branch[bus] = below, tree.branch[below]
    bus = loop.buses[first]
    tree.above[bus], tree.branch[bus] = rates.from_bus[tie] + rates.to_bus[tie] - bus, tie
