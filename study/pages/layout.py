"""Where to draw each bus and branch: on a map, if there are coordinates, and in a schematic."""

from math import cos, radians
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Reals
from ...grid.circuit import Circuit
from ...grid.network import Network
from .outline import Outline
from .rows import in_rows

_MAPPED_SHARE = 0.7
# No two buses stay nearer than this share of a usual branch, so that a zoom can part them.
_LEAST_GAP = 0.5
_ASIDE = 0.35
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
# The eye can follow this many ties across rows, however long they are.
_FEW_TIES = 10
_MOST_BUSES_BY_STRESS = 1000
_STRESS_ROUNDS = 200
# Breakers crowd round their source, and a tie's symbol is large. Other branches have length 1.
_HEAD_LENGTH, _TIE_LENGTH = 2.5, 1.5


class Layout(NamedTuple):
    """The place of each bus, and the way that each branch takes."""

    xy: Reals
    bends: dict[int, Reals]
    """By branch, unless it is straight: its corners, from its `from` bus on."""
    stretch: float
    """How many times one axis may be drawn larger than the other, to fill a box."""


def lay_out(network: Network, outline: Outline) -> dict[str, Layout]:
    """The layouts that a network can have, by name. A diagram opens with the first."""
    given = np.array([(bus.x, bus.y) for bus in network.buses], float)
    if np.isfinite(given).all(axis=1).mean() > _MAPPED_SHARE and np.nanstd(given, axis=0).any():
        return {"Geographic": _geographic(given, outline), "Schematic": _schematic(outline)}
    return {"Schematic": _schematic(outline)}


def lateral_lengths(xy: Reals, outline: Outline) -> Reals:
    """By bus: the length of its lateral, from the fork where that leaves a longer one."""
    span = np.linalg.norm(xy - xy[outline.above], axis=1)
    length = span.copy()
    for bus in reversed(outline.downwards):
        length[bus] += max(length[outline.below[bus]], default=0)
    for bus in outline.downwards:
        if outline.below[bus] and not outline.trunk[bus]:
            length[max(outline.below[bus], key=length.__getitem__)] = length[bus]
    return length


def _geographic(xy: Reals, outline: Outline) -> Layout:
    middle = longitude, latitude = np.nanmean(xy, axis=0)
    xy = xy - middle
    if abs(longitude) <= 180 and abs(latitude) < 80 and np.nanstd(xy, axis=0).max() < 0.5:
        xy[:, 0] *= cos(radians(latitude))
    for bus in outline.downwards:
        if not np.isfinite(xy[bus]).all():
            xy[bus] = 0 if outline.above[bus] < 0 else xy[outline.above[bus]]
    lengths = _lengths(xy, outline.circuit)
    xy /= np.median(lengths[lengths > 0]) if lengths.any() else np.ptp(xy)
    xy = _parted(xy, outline)
    return Layout(xy, _side_by_side(xy, outline.circuit), stretch=1)


def _schematic(outline: Outline) -> Layout:
    """In rows, unless those would vanish behind their ties."""
    circuit, xy = outline.circuit, in_rows(outline)
    lengths, ties = _lengths(xy, circuit), ~circuit.normally_closed
    tangled = np.count_nonzero(ties) > _FEW_TIES and lengths[ties].sum() > lengths[~ties].sum() / 2
    if tangled and circuit.bus_count <= _MOST_BUSES_BY_STRESS:
        xy = _parted(_by_stress(outline), outline)
        return Layout(xy, _side_by_side(xy, circuit), stretch=2)
    return Layout(xy, _along_rows(xy, outline) | _side_by_side(xy, circuit), stretch=4)


def _lengths(xy: Reals, circuit: Circuit) -> Reals:
    return np.linalg.norm(xy[circuit.from_bus] - xy[circuit.to_bus], axis=1)


def _parted(xy: Reals, outline: Outline) -> Reals:
    """With buses that lie on top of each other pushed apart."""
    from scipy.spatial import KDTree

    # A nudge towards all that a bus feeds makes those at one spot part in the order of their line.
    fed = np.column_stack([outline.tree.sum_below(axis) for axis in xy.T]) / outline.size[:, None]
    onwards = (fed - xy) / np.linalg.norm(fed - xy, axis=1, keepdims=True).clip(1e-9)
    depth = outline.tree.sum_above(np.ones(outline.circuit.branch_count))
    angle = _GOLDEN_ANGLE * np.arange(len(xy))
    xy = xy + 1e-5 * depth[:, None] * onwards + 1e-6 * np.c_[np.cos(angle), np.sin(angle)]
    for _ in range(50):
        one, other = KDTree(xy).query_pairs(0.9 * _LEAST_GAP, output_type="ndarray").T
        apart = xy[one] - xy[other]
        push = apart * (_LEAST_GAP / np.linalg.norm(apart, axis=1, keepdims=True) - 1) / 4
        np.add.at(xy, one, push)
        np.add.at(xy, other, -push)
    return xy


def _by_stress(outline: Outline) -> Reals:
    """Distances in the drawing follow those along the lines, ties too, so that ties are short."""
    from scipy.sparse.csgraph import shortest_path
    from scipy.spatial.distance import pdist, squareform

    circuit = outline.circuit
    lengths = np.zeros((circuit.bus_count, circuit.bus_count))
    is_head = np.isin(np.arange(circuit.branch_count), outline.feeder)
    lengths[circuit.from_bus, circuit.to_bus] = np.select(
        [is_head, ~circuit.normally_closed], [_HEAD_LENGTH, _TIE_LENGTH], 1
    )
    wanted = shortest_path(lengths, directed=False)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max()

    # Classical scaling gives a start with few folds, and stress majorisation evens it out.
    squares = wanted**2 - (wanted**2).mean(axis=0)
    values, vectors = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
    xy = _parted(vectors[:, -2:] * np.sqrt(values[-2:].clip(0) / 2), outline)
    weight = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    spread = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(_STRESS_ROUNDS):
        pull = weight * wanted / squareform(pdist(xy)).clip(1e-9)
        xy = spread @ (pull.sum(axis=1, keepdims=True) * xy - pull @ xy)
    # Turned so that its long side lies along the screen's.
    return xy @ np.linalg.svd(xy - xy.mean(axis=0), full_matrices=False)[2].T


def _along_rows(xy: Reals, outline: Outline) -> dict[int, Reals]:
    """Lines turn at right angles. Ties go straight, or round the row or column that they join."""
    circuit, bends = outline.circuit, {}
    fed_by = {branch: bus for bus, branch in enumerate(outline.tree.feeding_branch.tolist())}
    for branch in range(circuit.branch_count):
        start, end = xy[list(circuit.ends(branch))]
        in_line = bool((start == end).any())
        if branch not in fed_by and in_line:
            # Below or to the right, where laterals and forks are not.
            bends[branch] = _detour(start, end, _ASIDE if (start > end).any() else -_ASIDE)
        elif branch in fed_by and not in_line:
            bus = fed_by[branch]
            (x, y), (fork_x, fork_y) = xy[bus], xy[outline.above[bus]]
            bends[branch] = np.array([(fork_x, y) if outline.trunk[bus] else (x, fork_y)])
    return bends


def _side_by_side(xy: Reals, circuit: Circuit) -> dict[int, Reals]:
    """Branches in parallel go round the first of them, on either side in turn."""
    bends = {}
    for group in circuit.parallel_groups:
        start, end = xy[list(circuit.ends(group[0]))]
        for turn, branch in enumerate(group[1:]):
            corners = _detour(start, end, _ASIDE * (turn // 2 + 1) * (-1) ** turn)
            is_reversed = circuit.from_bus[branch] != circuit.from_bus[group[0]]
            bends[branch] = corners[::-1] if is_reversed else corners
    return bends


def _detour(start: Reals, end: Reals, aside: float) -> Reals:
    length = np.linalg.norm(end - start)
    along = (end - start) / length
    lead, across = along * min(0.25, length / 4), aside * np.array([-along[1], along[0]])
    return np.array([start + lead + across, end - lead + across])
