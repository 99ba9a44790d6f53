"""The estimated loads with their spreads, and the spread of a sum of them.

A load's error has two parts. One is its own: those of many loads partly cancel, and wholly so
where a meter has read their sum. The other it shares with all loads, and that adds up in full.
"""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Indices, Mask, Phasors, Reals
from ...grid.topology import Tree

NEVER_METERED = -1


class FuzzyLoads(NamedTuple):
    """The estimate of every bus's load, with its uncertainty."""

    centre_kva: Phasors
    """By bus: the most plausible load, as kW + j kvar."""
    spread: Reals
    """By bus: the uncertainty, as a fraction of the centre."""
    shared: Reals | None = None
    """By bus: the part of `spread` by which all loads err together. If None, the whole."""
    cohort: Indices | None = None
    """By bus: a number that it has in common with the loads that a meter last read with it."""

    def at(self, spreads: float) -> Phasors:
        """Every load heavier by that many `spreads`, and every generation weaker by as many."""
        heavier = np.where(self.centre_kva.real < 0, -spreads, spreads)
        return self.centre_kva * np.maximum(1 + heavier * self.spread, 0)

    def times(self, factor: Reals | float) -> "FuzzyLoads":
        """The same with each centre multiplied by `factor`."""
        return FuzzyLoads(scaled_by(self.centre_kva, factor), *self[1:])

    def widened(self, shared: Reals) -> "FuzzyLoads":
        """With one more error that the loads share."""
        together = None if self.shared is None else np.hypot(self.shared, shared)
        return self._replace(spread=np.hypot(self.spread, shared), shared=together)

    @property
    def own_kva2(self) -> Reals:
        """By bus: the square of the error that is its own, in kVA²."""
        shared = self.spread if self.shared is None else self.shared
        return abs(self.centre_kva) ** 2 * np.maximum(self.spread**2 - shared**2, 0)

    def spread_of_sum(self, sizes: Reals) -> float:
        """Of all loads together, in the unit of their `sizes`."""
        if self.shared is None or self.cohort is None:
            return float(sizes @ self.spread)
        unmetered = sizes * self.spread * (self.cohort == NEVER_METERED)
        return float(np.hypot(sizes @ self.shared, np.linalg.norm(unmetered)))

    def pooled(self, live: Mask) -> "FuzzyLoads":
        """With spreads that may simply be added, for a search that cannot know its sums in advance.

        Live loads are taken to stay with their cohorts, and dark ones to be split at random.
        """
        if self.shared is None or self.cohort is None:
            return self
        group = np.unique(2 * self.cohort + live, return_inverse=True)[1]
        size_kva = np.maximum(np.bincount(group, abs(self.centre_kva)), 1e-9)
        own = (np.sqrt(np.bincount(group, self.own_kva2)) / size_kva)[group]
        own *= np.where(self.cohort == NEVER_METERED, 1, 0.5 * ~live)
        return FuzzyLoads(self.centre_kva, np.minimum(np.hypot(self.shared, own), self.spread))

    def uncancelled(self, tree: Tree, closed: Mask) -> Reals:
        """By branch: the spread of all the load that it feeds, over the sum of their spreads."""
        circuit, cohort = tree.circuit, self.cohort
        share = np.ones(circuit.branch_count)
        if self.shared is None or cohort is None:
            return share
        fed, within = tree.feeding_branch >= 0, cohort[circuit.from_bus] == cohort[circuit.to_bus]
        # Each joined piece of a cohort has one bus at its top.
        top = tree.reached & ~(fed & within[tree.feeding_branch])
        piece_kva2 = Tree(circuit, closed & within, np.flatnonzero(top)).sum_below(self.own_kva2)
        piece_kva2 = self.left_by_the_meter(piece_kva2, cohort)
        own_kva2 = tree.sum_below(piece_kva2 * top) + piece_kva2 * ~top
        size_kva = abs(self.centre_kva)
        spread_kva = np.sqrt(own_kva2 + tree.sum_below(size_kva * self.shared) ** 2)
        added_kva = np.maximum(tree.sum_below(size_kva * self.spread), 1e-9)
        share[tree.feeding_branch[fed]] = np.minimum(spread_kva / added_kva, 1)[fed]
        return share

    def left_by_the_meter(self, part_kva2: Reals, of_cohort: Indices) -> Reals:
        """What remains of the `own_kva2` of parts of cohorts, as each cohort's sum is known."""
        assert self.cohort is not None
        whole_kva2 = np.bincount(self.cohort - NEVER_METERED, self.own_kva2)
        whole_kva2[0] = np.inf
        whole_kva2 = np.maximum(whole_kva2[of_cohort - NEVER_METERED], 1e-12)
        return part_kva2 * np.maximum(1 - part_kva2 / whole_kva2, 0)


def scaled_by(load_kva: Phasors, factor: Reals | float) -> Phasors:
    return load_kva if isinstance(factor, float) and factor == 1 else load_kva * factor
