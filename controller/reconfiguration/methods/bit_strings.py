"""The genetic algorithm of Fernandes (2018), on random keys or on one bit for each switch."""

from abc import abstractmethod
from math import ceil

import numpy as np
from pydantic import Field

from ....grid.arrays import Mask, Reals
from ....grid.model import Model
from ....grid.solvers.summation import sum_powers
from ..task import Found, Task
from .spanning import heaviest_trees, search_trees

_KEY_BITS = 8
_PENALTY_OF_LOAD = 0.6
_LARGEST_BY_RULE = 200
_MOST_REMEMBERED = 200_000


class _BitStrings(Model):
    """The search that both encodings share."""

    population: int | None = Field(default=None, ge=2, le=10_000)
    """Like `generations`: by default the source's rule for the number of buses, up to 200."""
    generations: int | None = Field(default=None, ge=1)
    crossover: float = Field(default=0.8, ge=0, le=1)
    mutation: float = Field(default=0.04, ge=0, le=1)
    tournament: int = Field(default=3, ge=1, le=100)

    @abstractmethod
    def rule(self, buses: int) -> tuple[float, float]:
        """The population and the generations."""

    @abstractmethod
    def encoded(self, switches: Mask) -> Mask: ...

    @abstractmethod
    def decoded(self, task: Task, strings: Mask) -> Mask: ...

    def sizes(self, buses: int) -> tuple[int, int]:
        in_tens = (10 * ceil(each / 10 - 1e-3) for each in self.rule(buses))
        size, generations = (min(each, _LARGEST_BY_RULE) for each in in_tens)
        return self.population or size, self.generations or generations

    def search(self, task: Task) -> Found:
        size, generations = self.sizes(task.circuit.bus_count)
        present, memory = self.encoded(task.start[task.free]), {}
        strings = np.vstack([present, task.rng.random((size - 1, len(present))) < 0.5])
        costs_kw = _costs_kw(task, self.decoded(task, strings), memory)
        for _ in range(generations if len(present) > 1 else 0):
            children = self._children(task.rng, strings, costs_kw)
            strings = np.vstack([strings[costs_kw.argmin()], children[: size - 1]])
            costs_kw = _costs_kw(task, self.decoded(task, strings), memory)
        return Found(self.decoded(task, strings[None, costs_kw.argmin()])[0])

    def _children(self, rng: np.random.Generator, strings: Mask, costs_kw: Reals) -> Mask:
        pairs, bits = ceil(len(strings) / 2), strings.shape[1]
        drawn = rng.integers(len(strings), size=(2, pairs, self.tournament))
        winners = np.take_along_axis(drawn, costs_kw[drawn].argmin(axis=2)[..., None], axis=2)
        parents = strings[winners[..., 0]]
        cuts = np.where(rng.random(pairs) < self.crossover, rng.integers(1, bits, pairs), bits)
        children = np.where(np.arange(bits) < cuts[:, None], parents, parents[::-1])
        return children.reshape(-1, bits) ^ (rng.random((2 * pairs, bits)) < self.mutation)


class Binary(_BitStrings):
    """The method `binary`: one bit for each switch."""

    def rule(self, buses: int) -> tuple[float, float]:
        return 0.5882 * buses + 30.588, 1.7647 * buses + 21.765

    def encoded(self, switches: Mask) -> Mask:
        return switches

    def decoded(self, task: Task, strings: Mask) -> Mask:
        states = np.tile(task.start, (len(strings), 1))
        states[:, task.free] = strings
        return states


class RandomKeys(_BitStrings):
    """Each switch has a weight, and the state is the lightest spanning tree."""

    def rule(self, buses: int) -> tuple[float, float]:
        return 1.1765 * (buses + 1), 1.1765 * (buses + 1)

    def encoded(self, switches: Mask) -> Mask:
        return np.repeat(~switches, _KEY_BITS)

    def decoded(self, task: Task, strings: Mask) -> Mask:
        keys = np.zeros((len(strings), len(task.free)))
        keys[:, task.free] = np.packbits(strings, axis=1)
        # Of equal keys the earlier branch is the lighter.
        return heaviest_trees(task, -keys - np.linspace(0, 0.5, len(task.free)))


def _costs_kw(task: Task, states: Mask, memory: dict[bytes, float]) -> Reals:
    """The inverse of the fitness. A state beyond its limits is penalised as a collapse is."""
    if len(memory) > _MOST_REMEMBERED:
        memory.clear()
    keys = [row.tobytes() for row in np.packbits(states, axis=1)]
    new = {key: row for row, key in enumerate(keys) if key not in memory}
    trees, flaws = search_trees(task, states[list(new.values())])
    marks = task.judge(trees, sum_powers if task.circuit.plain else None)
    cut_off = trees.sum(axis=1) < task.start.sum()
    flaws = flaws + np.where(cut_off, 0, np.sign(marks.breach) + np.tanh(marks.breach))
    penalty_kw = _PENALTY_OF_LOAD * abs(task.mean.load_kva.real).sum()
    memory.update(zip(new, (marks.cost_kw + penalty_kw * flaws).tolist(), strict=True))
    return np.array([memory[key] for key in keys])
