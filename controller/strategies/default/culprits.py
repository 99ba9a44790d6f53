"""Compiled: where a feeder that is far beyond its limits must be cut, if it is to be mended.

On three phases each state is dear, so the search tries no cut that cannot help. Nor does it
where a bus is beyond the reach of protection.
"""

import numpy as np

from ....grid.arrays import Mask
from ....grid.protection.relaying import Relaying
from ....grid.solvers.compiling import helper
from ....grid.solvers.sweep import squared
from ....grid.solvers.three_phase.state import PhaseTables
from ..edges import Physics
from .feeders import Scratch, descend, lacks_a_phase, solve_feeder
from .reaching import mark_unreached

# Load that is shed elsewhere raises the voltage, and so could mend a smaller overload.
_PLAIN_OVERLOAD = 1.15


@helper
def mark_useful_cuts(
    physics: Physics,
    phases: PhaseTables | None,
    scratch: Scratch,
    head: int,
    size: int,
    useful: Mask,
) -> None:
    """By place: above a bus that lacks reach or a phase, or else about the worst overload."""
    useful[:size] = True
    unreached = _first_unreached(physics, physics.relaying, scratch, head)
    if unreached:
        _mark_path(scratch, unreached, size, useful)
        return
    if phases is None:
        return
    walk, solved = scratch.walk, not np.isnan(solve_feeder(physics, scratch, head)[1])
    culprit, worst = 0, _PLAIN_OVERLOAD**2
    for place in range(1, size):
        if lacks_a_phase(physics, phases, scratch, place):
            _mark_path(scratch, place, size, useful)
            return
        loading = squared(scratch.at.i_pu[place]) / physics.i_max_pu[walk.edge[place]] ** 2
        if solved and loading > worst:
            culprit, worst = place, loading
    if culprit:
        _mark_path(scratch, culprit, size, useful)
        for place in range(culprit + 1, size):
            useful[place] = walk.above[place] >= culprit and useful[walk.above[place]]


@helper
def _first_unreached(
    physics: Physics, relaying: Relaying | None, scratch: Scratch, head: int
) -> int:
    """Its place, or 0. Also 0 where there is infeed, as cutting that off might help."""
    if relaying is None:
        return 0
    walk, reach = scratch.walk, scratch.reach
    assert reach is not None
    if relaying.has_infeed:
        return 0
    size = descend(physics, scratch.closed, head, walk)
    return mark_unreached(relaying, (walk.bus, walk.above, walk.edge), size, reach)


@helper
def _mark_path(scratch: Scratch, place: int, size: int, useful: Mask) -> None:
    useful[:size] = False
    while place > 0:
        useful[place] = True
        place = scratch.walk.above[place]
