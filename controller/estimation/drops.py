"""A sudden drop in a reading: the loads may be lighter, or a switch may have opened unreported."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.flow.solving import Flow
from ...grid.topology import Tree
from ...scada.durations import HOUR_S
from ..frontend.openings import Openings
from ..frontend.picture import Picture
from .state import State

_LEAST_SHARE, _LEAST_A, _LEAST_SPREADS = 0.1, 1.0, 2.0
# The loads behind one switch may be this much heavier than their share of the meter's reading.
_HEAVIER_BY = 1.5
# By then a customer would have called, and a crew have found the fuse.
_DOUBTED_FOR_S = 4 * HOUR_S


class DropWatch:
    """Doubts a low reading for as long as a switch that has not been heard could explain it."""

    def __init__(self, picture: Picture, openings: Openings) -> None:
        self._picture, self._circuit, self._openings = picture, picture.circuit, openings
        self._drops: dict[int, float] = {}
        """By meter: when it first read too little."""
        self._excused: Reals = np.full(self._circuit.branch_count, np.inf)
        """By meter: how much lower its next reading may be. The first tells the loads' size."""

    def excuse(self, share: float) -> None:
        """The estimate has been raised by this `share` as a precaution, which meters may undo."""
        self._excused += share

    def weigh(
        self, predicted: Flow, gross_a: Reals, expected: Callable[[], State | None]
    ) -> Iterator[str]:
        """`gross_a` is the prediction without generators. `expected` adds the costly spreads."""
        if not (self._drops or self._openings.possible):
            return
        picture, expected = self._picture, cache(expected)
        read = (picture.metered_s >= picture.changed_s) & ~np.isnan(picture.current_a)
        missing_a = predicted.i_a - picture.current_a
        share = missing_a / np.maximum(gross_a, 1e-9) - self._excused
        low = read & (gross_a > 0) & (share > _LEAST_SHARE) & (missing_a > _LEAST_A)
        former = self._drops
        self._drops = {meter: t_s for meter, t_s in former.items() if not read[meter]}
        for meter in np.flatnonzero(low).tolist():
            read_s = picture.metered_s.item(meter)
            since_s = former.get(meter, read_s)
            if read_s - since_s >= _DOUBTED_FOR_S or not (state := expected()):
                continue
            if meter not in former and missing_a[meter] < _LEAST_SPREADS * state.i_a.alpha[meter]:
                continue
            suspects = self._suspects(meter, since_s, share[meter], state)
            if not suspects.any():
                continue
            self._drops[meter] = since_s
            if meter not in former:
                self._openings.question(suspects, since_s)
                yield (
                    f"The meter on {self._circuit.branch_ids[meter]} reads "
                    f"{picture.current_a[meter]:.0f} A where {predicted.i_a[meter]:.0f} A is "
                    "expected: a switch or a fuse below it may have opened."
                )
        read[list(self._drops)] = False
        self._excused[read] = 0

    def doubted(self) -> list[int]:
        """The meters that have dropped, and all branches above, which miss the same load."""
        if not self._drops:
            return []
        tree = Tree(self._circuit, self._picture.closed)
        ends = (bus for meter in self._drops for bus in self._circuit.ends(meter))
        return [*self._drops, *(at for bus in ends if tree.reached[bus] for at in tree.path(bus))]

    def _suspects(self, meter: int, since_s: float, share: float, state: State) -> Mask:
        """The unconfirmed switches below it; none if they feed too small a `share` of its load."""
        circuit = self._circuit
        tree = Tree(circuit, self._picture.closed)
        below = tree.nearest_above(np.arange(circuit.branch_count) == meter) >= 0
        suspects = self._openings.unconfirmed(since_s) & circuit.touching(below)
        load_kva = state.load_kva.m * below
        behind_kva = load_kva[tree.nearest_above(suspects) >= 0].sum()
        return suspects & (_HEAVIER_BY * behind_kva >= share * load_kva.sum())
