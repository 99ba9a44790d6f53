"""Picking up an island in stages, none of which is too large a step for its source."""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Mask, Reals
from ....grid.topology import Tree


class Stage(NamedTuple):
    """Buses that are picked up at once."""

    switch: int
    """The one that is closed for them, or -1 for those that the source starts on."""
    buses: Mask


def stages_of(
    tree: Tree, closed: Mask, movable: Mask, live: Mask, step_kw: Reals, most_kw: float
) -> list[Stage]:
    """As few as can be, each after the one that feeds it (Kundu and Misra, 1977).

    `tree` is the whole island. Its `live` buses have supply, and the switches stand at `closed`.
    """
    buses, above, branches = (each.tolist() for each in tree.branching)
    kw = (step_kw * ~live)[tree.buses].tolist()
    cut = [up >= 0 and not closed[branch] for up, branch in zip(above, branches, strict=True)]
    # By place: the switches that may still be cut below it, with the load beyond each.
    spare: list[list[tuple[float, int]]] = [[] for _ in buses]
    for place in reversed(range(len(buses))):
        up = above[place]
        heads_a_block = up < 0 or cut[place] or movable[branches[place]]
        for beyond_kw, lower in sorted(spare[place], reverse=True) if heads_a_block else ():
            if kw[place] > most_kw:
                kw[place], cut[lower] = kw[place] - beyond_kw, True
        if up >= 0 and not cut[place]:
            kw[up] += kw[place]
            spare[up] += [(kw[place], place)] if heads_a_block else spare[place]
    switches = [branch for branch, is_cut in zip(branches, cut, strict=True) if is_cut]
    feeding = tree.nearest_above(np.isin(np.arange(len(closed)), switches))
    stages = [Stage(each, tree.reached & ~live & (feeding == each)) for each in (-1, *switches)]
    return [each for each in stages if each.buses.any() or each.switch >= 0]
