"""Compiled: the buses that protection could reach by some way, whatever the load.

A search that knows the rest to be lost can stop once it has supplied these.
"""

import numpy as np

from ....grid.arrays import Indices, Mask
from ....grid.protection.reach import blank_sight, is_beyond_reach, look_at_root, look_one_further
from ....grid.protection.relaying import Relaying
from ....grid.solvers.compiling import kernel
from ....grid.solvers.sweep import Wiring
from ..edges import FORBIDDEN, Edges

_MOST_STEPS = 200_000


def unreachable(edges: Edges, wanted: Mask) -> Mask:
    """Those of `wanted` to which no way stays within reach; none if there are too many ways."""
    assert edges.relaying
    # Infeed only takes reach away.
    relaying, roots = edges.relaying._replace(has_infeed=False), np.flatnonzero(edges.source_pu)
    return _missed(relaying, edges.wiring, edges.operations < FORBIDDEN, roots, wanted)


@kernel
def _missed(relaying: Relaying, wiring: Wiring, usable: Mask, roots: Indices, wanted: Mask) -> Mask:
    """Depth first, so the walk is one path, and a place is its depth."""
    count = len(wanted)
    buses, edges, turns = (
        np.zeros(count, np.intp),
        np.zeros(count, np.intp),
        np.zeros(count, np.intp),
    )
    tree, sight = (buses, np.arange(count) - 1, edges), blank_sight(count)
    missing, left, steps = wanted.copy(), wanted.sum(), 0
    on_path = np.zeros(count, np.bool_)
    for root in roots:
        on_path[root] = True
    for root in roots:
        place, buses[0], turns[0] = 0, root, wiring.first[root]
        look_at_root(relaying, tree, sight, 0)
        while place >= 0 and left > 0:
            turn = turns[place]
            if turn == wiring.first[buses[place] + 1]:
                on_path[buses[place]] = place == 0
                place -= 1
                continue
            turns[place] += 1
            bus = wiring.neighbour[turn]
            if on_path[bus] or not usable[wiring.via[turn]]:
                continue
            steps += 1
            if steps > _MOST_STEPS:
                return np.zeros(count, np.bool_)
            buses[place + 1], edges[place + 1] = bus, wiring.via[turn]
            look_one_further(relaying, tree, sight, place + 1)
            if not is_beyond_reach(relaying, tree, sight, place + 1):
                place += 1
                turns[place], on_path[bus] = wiring.first[bus], True
                left -= missing[bus]
                missing[bus] = False
    return missing
