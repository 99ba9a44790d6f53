"""Every radial state of a small network.

Each switch gets one bit for each tie whose loop it lies on. A set of open switches leaves a tree
just when their bits are independent, modulo 2. Switches with the same bits lie in series.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from ....grid.arrays import Mask
from ..task import Task

_MOST_TIES = 200
_BATCH = 1024


def count_states(task: Task) -> float:
    """By Kirchhoff's theorem, on the loops."""
    if len(task.ties(task.start)) > _MOST_TIES:
        return np.inf
    loops = _loops(task).astype(float)
    return float(np.exp(min(np.linalg.slogdet(loops @ loops.T)[1], 700)).round())


def all_states(task: Task) -> Iterator[Mask]:
    """In batches."""
    in_series: dict[int, list[int]] = defaultdict(list)
    for branch, column in enumerate((loops := _loops(task)).T):
        in_series[sum(1 << int(row) for row in np.flatnonzero(column))].append(branch)
    in_series.pop(0, None)
    for chosen in _independent(list(in_series.items()), len(loops)):
        choices = product(*chosen)
        while opened := list(islice(choices, _BATCH)):
            states = np.tile(task.start | task.free, (len(opened), 1))
            np.put_along_axis(states, np.array(opened, np.intp), False, axis=1)
            yield states


def _loops(task: Task) -> np.ndarray:
    """By tie and by branch: 1 or -1 for a switch that its loop runs along or against."""
    circuit, tree, ties = task.circuit, task.tree(task.start), task.ties(task.start)
    loops = np.zeros((len(ties), circuit.branch_count), int)
    for loop, tie in zip(loops, ties.tolist(), strict=True):
        loop[tie] = 1
        for end, direction in zip(circuit.ends(tie), (1, -1), strict=True):
            loop[tree.path(end)] += direction
    return loops * task.free


def _independent(groups: list[tuple[int, list[int]]], count: int) -> Iterator[list[list[int]]]:
    """Gauss's elimination, one choice at a time."""
    if not count:
        yield []
        return
    for number, (pivot, switches) in enumerate(groups[: len(groups) - count + 1]):
        rest = ((min(bits, bits ^ pivot), each) for bits, each in groups[number + 1 :])
        rest = [group for group in rest if group[0]]
        if len(rest) >= count - 1:
            yield from ([switches, *others] for others in _independent(rest, count - 1))
