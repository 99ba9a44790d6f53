"""Where to draw each bus: at its coordinates, or else in a one-line diagram made for it."""

from collections import defaultdict
from math import cos, inf, radians
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Reals
from ...grid.circuit import Circuit
from ...grid.network import Network
from ...grid.topology import Tree, forest

# With more ties than this for each bus, rows of feeders would vanish behind their ties.
_MESHY_SHARE = 0.2
_MOST_BUSES_BY_STRESS = 600
_STUB_SHARE = 0.25


class Layout(NamedTuple):
    """The place of each bus in a drawing."""

    xy: Reals
    in_rows: bool
    """If so, lines bend at right angles."""
    to_scale: bool = False


def lay_out(network: Network) -> Layout:
    circuit = network.circuit
    tree = forest(circuit, circuit.normally_closed)
    given = np.array([(bus.x, bus.y) for bus in network.buses], float)
    if np.isfinite(given).all(axis=1).mean() > 0.7 and np.nanstd(given, axis=0).any():
        return Layout(_from_coordinates(given, tree), in_rows=False, to_scale=True)
    ties = np.count_nonzero(~circuit.normally_closed)
    if ties > _MESHY_SHARE * circuit.bus_count and circuit.bus_count <= _MOST_BUSES_BY_STRESS:
        return Layout(_by_stress(circuit), in_rows=False)
    return Layout(_in_rows(tree), in_rows=True)


def _above(tree: Tree, bus: int) -> int | None:
    branch = int(tree.feeding_branch[bus])
    return None if branch < 0 else tree.circuit.far_end(branch, bus)


def _from_coordinates(xy: Reals, tree: Tree) -> Reals:
    circuit, (longitude, latitude) = tree.circuit, np.nanmean(xy, axis=0)
    if abs(longitude) <= 180 and abs(latitude) < 80 and np.nanstd(xy, axis=0).max() < 0.5:
        xy[:, 0] *= cos(radians(latitude))
    for bus in tree.buses.tolist():
        if np.isnan(xy[bus]).any():
            above = _above(tree, bus)
            xy[bus] = np.nanmean(xy, axis=0) if above is None else xy[above]
    # A switch between two buses at one spot gets some room, along the line that leaves it.
    degree = np.diff(circuit.wiring.first)
    for branch in np.flatnonzero((xy[circuit.from_bus] == xy[circuit.to_bus]).all(axis=1)).tolist():
        bus = min(circuit.ends(branch)[::-1], key=degree.__getitem__)
        others = [circuit.far_end(each, bus) for each in circuit.branches_at(bus) if each != branch]
        if others:
            xy[bus] += _STUB_SHARE * (xy[others].mean(axis=0) - xy[bus])
    return xy


def _by_stress(circuit: Circuit) -> Reals:
    import networkx

    graph = networkx.Graph(zip(circuit.from_bus.tolist(), circuit.to_bus.tolist(), strict=True))
    graph.add_nodes_from(range(circuit.bus_count))
    firsts = [min(part) for part in networkx.connected_components(graph)]
    networkx.add_path(graph, firsts)
    places = networkx.kamada_kawai_layout(graph)
    xy = np.array([places[bus] for bus in range(circuit.bus_count)])
    # Turned so that its long side lies along the screen's.
    return xy @ np.linalg.svd(xy - xy.mean(axis=0), full_matrices=False)[2].T


def _in_rows(tree: Tree) -> Reals:
    """Each trunk runs to the right, and its laterals drop to the first row that has room."""
    xy, length = np.zeros((tree.circuit.bus_count, 2)), np.ones(tree.circuit.bus_count, int)
    below: dict[int | None, list[int]] = defaultdict(list)
    for bus in tree.buses.tolist()[::-1]:
        below[above := _above(tree, bus)].insert(0, bus)
        if above is not None:
            length[above] = max(length[above], length[bus] + 1)

    taken_from: dict[int, float] = defaultdict(lambda: inf)
    waiting = [(root, 0, -1) for root in reversed(below[None])]
    while waiting:
        bus, x, row = waiting.pop()
        is_feeder = x <= 1
        first_row = row = row + 1
        if is_feeder:
            row = max(taken_from, default=-1) + 1
        while taken_from[row] <= x + length[bus]:
            row += 1
        for passed in range(first_row, row + 1):
            taken_from[passed] = min(taken_from[passed], x - 1)
        while True:
            xy[bus], x = (x, -row), x + 1
            if not (branches := sorted(below[bus], key=length.__getitem__, reverse=True)):
                break
            bus, *laterals = branches
            waiting += [(lateral, x, row) for lateral in laterals]
    return xy
