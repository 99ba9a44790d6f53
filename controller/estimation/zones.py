"""The zones into which meters divide a network, and the fit of their loads to the readings."""

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.circuit import Circuit
from ...grid.flow.solving import Flow
from ...grid.topology import Tree, in_parallel


class Zones:
    """Each bus belongs to the nearest meter above it. One last zone holds those that have none."""

    def __init__(self, circuit: Circuit, closed: Mask, usable: Mask) -> None:
        self._key = (closed.tobytes(), usable.tobytes())
        tree = Tree(circuit, closed)
        nearest = tree.nearest_above(usable)
        self._meters = meters = np.unique(nearest[nearest >= 0])
        self.metered: Mask = nearest >= 0
        self.of_bus = np.where(self.metered, meters.searchsorted(nearest), len(meters))

        forwards = tree.feeding_branch[circuit.to_bus[meters]] == meters
        self._above = self.of_bus[
            np.where(forwards, circuit.from_bus[meters], circuit.to_bus[meters])
        ]
        # A meter speaks for the branches in parallel with its own, too.
        beside = [
            (zone, each)
            for zone, meter in enumerate(meters)
            for each in in_parallel(circuit, meter)
        ]
        self._zone, self._inlet = np.array(beside, np.intp).reshape(-1, 2).T
        downwards = self.of_bus[circuit.to_bus[self._inlet]] == self._zone
        self._downwards = np.where(downwards, 1, -1)

    def describe(self, closed: Mask, usable: Mask) -> bool:
        return self._key == (closed.tobytes(), usable.tobytes())

    def total(self, by_bus: Reals) -> Reals:
        return np.bincount(self.of_bus, by_bus, len(self._meters) + 1).astype(float)

    def ratios(self, flow: Flow, load_kva: Phasors, readings_a: Reals) -> Reals:
        """By bus: the factor on its zone's loads that makes the flow agree with the meter."""
        meters = self._meters
        modelled_kva = np.zeros(len(meters), complex)
        np.add.at(modelled_kva, self._zone, flow.sent_kva[self._inlet] * self._downwards)
        read_kva = modelled_kva * (readings_a[meters] / np.maximum(flow.i_a[meters], 1e-9))
        drawn_kva = load_kva * flow.live
        own_kva = (self.total(drawn_kva.real) + 1j * self.total(drawn_kva.imag))[:-1]

        below_kva = np.zeros(len(meters) + 1, complex)
        np.add.at(below_kva, self._above, read_kva - modelled_kva)
        others_kva = modelled_kva + below_kva[:-1] - own_kva

        # |others + ratio · own| = |read| is a quadratic in the ratio; take the root nearest to 1.
        size = np.maximum(abs(own_kva), 1e-6)
        turned = others_kva * np.conj(own_kva) / size
        reach = np.sqrt(np.maximum(abs(read_kva) ** 2 - turned.imag**2, 0))
        ratio = (np.where(size + turned.real > 0, reach, -reach) - turned.real) / size
        return np.append(np.where(size > 1e-6, np.clip(ratio, 0.1, 10), 1), 1)[self.of_bus]
