"""Where a fault lies, and what must be opened to isolate it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Mask
from .circuit import Circuit
from .network import Network
from .topology import Tree


class Site(NamedTuple):
    """A bus or a branch, by its row in the network's tables."""

    kind: Literal["bus", "branch"]
    """Which table it is in."""
    row: int
    """Its position in that table, counted from 0."""

    @classmethod
    def named(cls, circuit: Circuit, kind: Literal["bus", "branch"], name: str) -> "Site":
        """The place of this `kind` whose id in `circuit` is exactly `name`."""
        return cls(kind, (circuit.bus_index if kind == "bus" else circuit.branch_index)[name])

    @classmethod
    def find(cls, network: Network, kind: Literal["bus", "branch"], name: str) -> "Site":
        """The place of this `kind` that a user means by `name` in `network`, or an `InputError`."""
        return cls(kind, network.bus_index(name) if kind == "bus" else network.branch_index(name))

    def name(self, circuit: Circuit) -> str:
        """Its id in `circuit`."""
        return (circuit.bus_ids if self.kind == "bus" else circuit.branch_ids)[self.row]

    def label(self, circuit: Circuit) -> str:
        """Its kind and its id in `circuit`, as in `branch 2-5`."""
        return f"{self.kind} {self.name(circuit)}"

    def buses(self, circuit: Circuit, closed: Mask) -> list[int]:
        """The buses of `circuit` in contact with it, while the branches in `closed` are closed."""
        if self.kind == "bus":
            return [self.row]
        start, end = circuit.ends(self.row)
        if closed[self.row]:
            return [start, end]
        if circuit.breaker[self.row] and not circuit.switch[self.row]:
            # A breaker alone opens only its own end: the source's, or else `from`.
            return [start if circuit.is_source[end] else end]
        return []


Indication = Literal["clear", "toward_from", "toward_to", "on_branch"]
"""What the fault indicators of a switched branch show."""


def pointed_at(circuit: Circuit, branch: int, indication: Indication) -> Site:
    if indication == "on_branch":
        return Site("branch", branch)
    return Site("bus", circuit.ends(branch)[indication == "toward_to"])


def toward(circuit: Circuit, branch: int, bus: int) -> Indication:
    return "toward_to" if circuit.to_bus[branch] == bus else "toward_from"


@dataclass(frozen=True, eq=False)
class Isolation:
    """The smallest area that switches can cut off around the faults."""

    dead: Mask
    """The buses that cannot be parted from a fault."""
    boundary: Mask
    """The branches that must be open."""


def isolate(circuit: Circuit, closed: Mask, faults: Iterable[Site], stuck: Mask) -> Isolation:
    """The least that must stay dark, when `stuck` switches cannot be moved from where they are."""
    unbreakable = closed & (stuck | ~circuit.operable)
    boundary = np.zeros(circuit.branch_count, bool)
    faulted_buses: list[int] = []
    for site in faults:
        faulted_buses += site.buses(circuit, unbreakable)
        if site.kind == "branch":
            boundary[site.row] = True
    dead = Tree(circuit, unbreakable, faulted_buses).reached
    inside = dead[circuit.from_bus] & dead[circuit.to_bus]
    boundary = (boundary | circuit.leaving(dead)) & ~inside & ~unbreakable
    return Isolation(dead, boundary)


def points_of_isolation(circuit: Circuit, closed: Mask, site: Site) -> list[int]:
    """The open switches around all that `site` is joined to. Each could bring it supply."""
    joined = Tree(circuit, closed, site.buses(circuit, closed)).reached
    points = circuit.leaving(joined)
    if site.kind == "branch" and not joined.any():
        points[site.row] = True
    return np.flatnonzero(points & circuit.operable).tolist()
