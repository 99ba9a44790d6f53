"""A network and its state, in the form that `templates/diagram.js` draws."""

from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from ...grid.arrays import Indices, Mask, Reals
from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...grid.network import Network
from ...grid.topology import Tree
from .labels import site_labels
from .layout import Layout, lateral_lengths, lay_out
from .outline import Outline

Badge = Literal[
    "fault",
    "flag",
    "tripped",
    "tag",
    "stale",
    "overload",
    "crew",
    "moving",
    "new",
    "generator",
    "standby",
    "forming",
    "call",
    "patrol",
    "work",
    "worst",
]
Badges = dict[Badge, Iterable[Site]]
_COLOURS = 8
_DIGITS = 5


def drawing(network: Network) -> dict[str, Any]:
    """What never changes. A feeder goes by the row of its breaker, and -1 stands for none."""
    circuit, outline = network.circuit, Outline(network.circuit)
    kinds = [circuit.breaker & ~circuit.fuse, circuit.operable]
    return {
        "buses": circuit.bus_ids,
        "branches": circuit.branch_ids,
        "labels": site_labels(circuit.bus_ids, circuit.branch_ids),
        "from": circuit.from_bus.tolist(),
        "to": circuit.to_bus.tolist(),
        "kinds": "".join(np.select(kinds, ["b", "s"], "-")),
        "ties": "".join(np.where(circuit.normally_closed, "-", "t")),
        "sources": circuit.sources.tolist(),
        "feedingBranch": outline.tree.feeding_branch.tolist(),
        "busesBeyond": outline.size.tolist(),
        "laterals": "".join(np.where(outline.trunk, "-", "l")),
        "feederOf": outline.feeder.tolist(),
        "tiedFeeders": outline.neighbours,
        "layouts": [
            _layout(name, layout, outline) for name, layout in lay_out(network, outline).items()
        ],
    }


def marks(circuit: Circuit, closed: Mask, live: Mask, badges: Badges) -> dict[str, Any]:
    """One letter for each bus and branch: its feeder's colour, `d` if dark, or `o` if open."""
    tree = Tree(circuit, closed, circuit.sources[live[circuit.sources]])
    head = tree.nearest_above(circuit.breaker & ~circuit.fuse)
    colour = np.where(head < 0, "s", _colours(circuit)[head].astype("U1"))
    return _lettered(circuit, tree, closed, np.where(live, colour, "d"), badges)


def graded_marks(circuit: Circuit, live: Mask, grades: Reals, worst: list[Site]) -> dict[str, Any]:
    """The normal state, with each bus's grade from 0 to 5 as a letter from `A` to `F`."""
    closed, letters = circuit.normally_closed, np.array(list("ABCDEF"))[grades.astype(int)]
    buses = np.where(live, letters, "d")
    return _lettered(circuit, Tree(circuit, closed), closed, buses, {"worst": worst})


def _lettered(
    circuit: Circuit, tree: Tree, closed: Mask, buses: np.ndarray, badges: Badges
) -> dict[str, Any]:
    """A closed branch has the letter of the bus that it feeds."""
    fed_from_its_end = tree.feeding_branch[circuit.from_bus] == np.arange(circuit.branch_count)
    lower_end = np.where(
        fed_from_its_end | circuit.is_source[circuit.to_bus], circuit.from_bus, circuit.to_bus
    )
    return {
        "buses": "".join(buses),
        "branches": "".join(np.where(closed, buses[lower_end], "o")),
        "badges": sorted(
            {(badge, site.kind, int(site.row)) for badge, sites in badges.items() for site in sites}
        ),
    }


def of_forming_sources(circuit: Circuit, forming: Collection[int]) -> Badges:
    sites = [Site("bus", bus) for bus in circuit.forming_bus.tolist()]
    holding = {sites[index] for index in forming}
    return {"forming": holding, "standby": set(sites) - holding}


def on_branches(rows: Iterable[int]) -> list[Site]:
    return [Site("branch", row) for row in rows]


def _layout(name: str, layout: Layout, outline: Outline) -> dict[str, Any]:
    return {
        "name": name,
        "stretch": layout.stretch,
        "places": layout.xy.round(_DIGITS).tolist(),
        "bends": {row: corners.round(_DIGITS).tolist() for row, corners in layout.bends.items()},
        "lateralLengths": lateral_lengths(layout.xy, outline).round(_DIGITS).tolist(),
    }


@lru_cache(maxsize=4)
def _colours(circuit: Circuit) -> Indices:
    """By breaker: the next in turn that no feeder beside it, or tied to it, has."""
    heads = circuit.breaker & ~circuit.fuse
    head = Tree(circuit, circuit.normally_closed).nearest_above(heads)
    one, other = head[circuit.from_bus], head[circuit.to_bus]
    border = (one != other) & (np.minimum(one, other) >= 0)
    one, other = one[border], other[border]
    colours = np.full(circuit.branch_count, -1)
    for turn, breaker in enumerate(np.flatnonzero(heads).tolist()):
        beside = circuit.branches_at(circuit.ends(breaker)[0])
        taken = set(colours[np.concatenate([beside, one[other == breaker], other[one == breaker]])])
        choices = [(turn + step) % _COLOURS for step in range(_COLOURS)]
        colours[breaker] = min(choices, key=taken.__contains__)
    return colours
