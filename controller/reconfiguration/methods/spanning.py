"""Compiled: spanning trees, from weights and from any string of bits."""

import heapq

import numpy as np

from ....grid.arrays import Indices, Mask, Reals
from ....grid.solvers import sweep
from ....grid.solvers.compiling import kernel
from ....grid.solvers.sweep import Wiring
from ..task import Task


def heaviest_trees(task: Task, weights: Reals) -> Mask:
    """Prim's maximum spanning tree for each row. Of equals, that at the latest bus is taken."""
    weights = np.where(task.free, weights, np.where(task.start, np.inf, np.nan))
    return _prim(task.circuit.wiring, np.flatnonzero(task.edges.source_pu), weights)


def search_trees(task: Task, states: Mask) -> tuple[Mask, Indices]:
    """Each row's breadth-first tree, and its count of loops and of buses that are cut off."""
    roots = np.flatnonzero(task.edges.source_pu)
    trees, loops, reached = _search(task.circuit.wiring, roots, states)
    return trees, loops + np.count_nonzero(task.live) - reached


@kernel
def _prim(wiring: Wiring, roots: Indices, weights: Reals) -> Mask:
    trees = np.zeros(weights.shape, np.bool_)
    for row, weight in enumerate(weights):
        reached, count = np.zeros(len(wiring.shunt_pu), np.bool_), 0
        frontier = [(-np.inf, -len(reached), -1, root) for root in roots]
        while frontier:
            _, _, branch, bus = heapq.heappop(frontier)
            if reached[bus]:
                continue
            reached[bus], count = True, count + 1
            if branch >= 0:
                trees[row, branch] = True
            for k in range(wiring.first[bus], wiring.first[bus + 1]):
                onward, neighbour = wiring.via[k], wiring.neighbour[k]
                if not (reached[neighbour] or np.isnan(weight[onward])):
                    heapq.heappush(frontier, (-weight[onward], -count, onward, neighbour))
    return trees


@kernel
def _search(wiring: Wiring, roots: Indices, states: Mask) -> tuple[Mask, Indices, Indices]:
    trees, order = np.zeros(states.shape, np.bool_), sweep.blank_ordering(wiring)
    loops, reached = np.empty(len(states), np.intp), np.empty(len(states), np.intp)
    for row in range(len(states)):
        reached[row], loops[row] = sweep.grow(wiring, states[row], roots, order)
        for place in range(len(roots), reached[row]):
            trees[row, order.branch[place]] = True
        sweep.forget(order, reached[row])
    return trees, loops, reached
