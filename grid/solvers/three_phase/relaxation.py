"""Compiled: Aitken's relaxation of a slow sweep, in the form of Irons and Tuck (1969).

On a long, heavily loaded feeder each sweep overshoots, and may swing for ever about a solution.
"""

from ..compiling import helper
from ..sweep import squared
from .state import PhaseWork

_LEAST_SHARE = 0.3


@helper
def remember_voltages(work: PhaseWork, size: int) -> None:
    for place in range(size):
        for phase in range(3):
            work.before_pu[place, phase] = work.v_pu[place, phase]


@helper
def relax(work: PhaseWork, size: int, last_share: float) -> float:
    """Keep only a share of the sweep's move, and return it. `last_share` is 0 the first time."""
    along = across = 0.0
    for place in range(size):
        for phase in range(3):
            moved = work.v_pu[place, phase] - work.before_pu[place, phase]
            if last_share:
                turn = moved - work.moved_pu[place, phase]
                along += (work.moved_pu[place, phase].conjugate() * turn).real
                across += squared(turn)
            work.moved_pu[place, phase] = moved
    share = min(max(-last_share * along / across, _LEAST_SHARE), 1.0) if across else 1.0
    for place in range(size):
        for phase in range(3):
            work.v_pu[place, phase] -= (1 - share) * work.moved_pu[place, phase]
    return share
