"""Fault location: follow the indicators that saw one fault current to where their trail ends.

The indicators stay set until supply returns or a crew resets them, so the field holds the
evidence, and a controller that has just started finds the same faults as one that saw the trip.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..grid.faults import Site
from ..grid.topology import Tree, island, label_islands
from ..grid.words import buses_named
from ..scada.messages import Indication
from .picture import Picture


@dataclass(frozen=True)
class Suspicion:
    """One fault, which lies at one of `sites`."""

    sites: tuple[Site, ...]
    reason: str = field(compare=False)
    unheard: tuple[int, ...] = field(default=(), compare=False)
    """Indicators that could narrow it down, but have not reported since."""


def locate(picture: Picture) -> list[Suspicion]:
    flashes: dict[float, dict[int, Indication]] = defaultdict(dict)
    for branch, status in sorted(picture.flags.items()):
        flashes[status.flagged_s or 0.0][branch] = status.indicator
    return [each for t_s, flags in flashes.items() for each in _trail_ends(picture, t_s, flags)]


def _trail_ends(picture: Picture, t_s: float, flags: dict[int, Indication]) -> Iterator[Suspicion]:
    circuit = picture.circuit
    unflagged = picture.closed.copy()
    unflagged[list(flags)] = False
    cell = label_islands(circuit, unflagged)
    live = Tree(circuit, picture.closed, circuit.sources[picture.source_pu > 0]).reached

    entered: dict[int, tuple[int, int]] = {}
    left: set[int] = set()
    for branch, indication in flags.items():
        start, end = circuit.ends(branch)
        if indication == "on_branch":
            left |= {cell[start], cell[end]}
            name = circuit.branch_ids[branch]
            reason = f"The fault is on branch {name}: its current went in at one end and not out."
            yield Suspicion((Site("branch", branch),), reason)
        else:
            tail, head = (start, end) if indication == "toward_to" else (end, start)
            left.add(cell[tail])
            entered[cell[head]] = (branch, head)

    known_clear = circuit.indicator & (picture.heard_s > t_s)
    for number, (branch, head) in entered.items():
        if number not in left and not live[head]:
            area = island(circuit, unflagged & ~known_clear, head)
            unheard = unflagged & circuit.indicator & ~known_clear & circuit.touching(area)
            where = buses_named(circuit.name_buses(area))
            yield Suspicion(
                tuple(Site("bus", bus) for bus in np.flatnonzero(area).tolist()),
                f"The fault is in the section of {where}: its current passed "
                f"{circuit.branch_ids[branch]}, and no indicator beyond shows it.",
                tuple(np.flatnonzero(unheard).tolist()),
            )
