"""The zones into which meters divide a network, and the fit of their loads to the readings."""

import numpy as np

from ...grid.arrays import Indices, Mask, Phasors, Reals
from ...grid.circuit import Circuit
from ...grid.flow.solving import Flow
from ...grid.solvers.compiling import inlined, kernel
from ...grid.solvers.sweep import squared
from ...grid.topology import Tree, in_parallel

LEAST_SCALE, _MOST_SCALE = 0.01, 100.0
# Where generators or capacitors hide load: how far a zone's scale lies from the typical one, and
# the errors of a reading and of what else it holds.
_ZONES_DIFFER, _READING_ERROR, _OTHERS_ERROR = 0.25, 0.01, 0.03
_FAVOUR_TO_THE_HEAVIER = 1.2
# A reading follows the load well if the cosine of the angle between them is at least this.
_IN_PHASE = 0.7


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
        self._zone, self._inlet = np.array(beside, np.intp).reshape(-1, 2).T.copy()
        downwards = self.of_bus[circuit.to_bus[self._inlet]] == self._zone
        self._downwards = np.where(downwards, 1, -1)
        self.doubt: Reals = np.zeros(len(meters) + 1)
        """By zone: the relative error of the last fit, where generators or capacitors blur it."""

    def describe(self, closed: Mask, usable: Mask) -> bool:
        return self._key == (closed.tobytes(), usable.tobytes())

    def even_out(self, scale: Reals, pattern_kva: Phasors, share: float) -> None:
        """Move each metered load's `scale` by that `share` of the way to its zone's mean."""
        _even_out(self.of_bus, len(self._meters), scale, pattern_kva, share)

    def fit(
        self, scale: Reals, pattern_kva: Phasors, flow: Flow, readings_a: Reals, generating: bool
    ) -> float:
        """Correct `scale` to make `flow` agree with the meters. Returns the largest change."""
        typical = 0.0
        if generating:
            size_kva = abs(pattern_kva) * flow.live / (1 + (self.doubt[self.of_bus] / 0.1) ** 2)
            typical = float(np.exp(np.average(np.log(scale), weights=size_kva + 1e-12)))
        inlets = self._zone, self._downwards, flow.sent_into_kva(self._inlet)
        meters = self._meters, self._above, readings_a, flow.i_a
        return _fit(
            self.of_bus, scale, pattern_kva, flow.v_pu, *inlets, *meters, typical, self.doubt
        )


@kernel
def _even_out(
    of_bus: Indices, zones: int, scale: Reals, pattern_kva: Phasors, share: float
) -> None:
    weight, weighted = np.zeros(zones + 1), np.zeros(zones + 1)
    for bus in range(len(scale)):
        size_kva = np.sqrt(squared(pattern_kva[bus]))
        weight[of_bus[bus]] += size_kva
        weighted[of_bus[bus]] += size_kva * scale[bus]
    for zone in range(zones):
        weighted[zone] /= max(weight[zone], 1e-12)
    for bus in range(len(scale)):
        if of_bus[bus] < zones and pattern_kva[bus] != 0:
            scale[bus] += share * (weighted[of_bus[bus]] - scale[bus])


@kernel
def _fit(
    of_bus: Indices,
    scale: Reals,
    pattern_kva: Phasors,
    v_pu: Reals,
    zone_of_inlet: Indices,
    downwards: Indices,
    sent_kva: Phasors,
    meters: Indices,
    above: Indices,
    readings_a: Reals,
    i_a: Reals,
    typical: float,
    doubt: Reals,
) -> float:
    zones = len(meters)
    powers_kva = np.zeros((5, zones + 1), np.complex128)
    modelled_kva, read_kva, own_kva, below_kva = (
        powers_kva[0],
        powers_kva[1],
        powers_kva[2],
        powers_kva[3],
    )
    typical_kva = powers_kva[4]
    for inlet, zone in enumerate(zone_of_inlet):
        modelled_kva[zone] += sent_kva[inlet] * downwards[inlet]
    for bus in range(len(scale)):
        if v_pu[bus] != 0:
            own_kva[of_bus[bus]] += pattern_kva[bus] * scale[bus]
            typical_kva[of_bus[bus]] += pattern_kva[bus] * (typical or 1.0)
    for zone, meter in enumerate(meters):
        read_kva[zone] = modelled_kva[zone] * (readings_a[meter] / max(i_a[meter], 1e-9))
        below_kva[above[zone]] += read_kva[zone] - modelled_kva[zone]

    ratios, largest = np.ones(zones + 1), 0.0
    for zone in range(zones):
        others_kva = modelled_kva[zone] + below_kva[zone] - own_kva[zone]
        ratios[zone], doubt[zone] = _ratio(
            own_kva[zone], others_kva, read_kva[zone], typical_kva[zone], typical > 0
        )
        largest = max(largest, abs(ratios[zone] - 1))
    for bus in range(len(scale)):
        scale[bus] = min(max(scale[bus] * ratios[of_bus[bus]], LEAST_SCALE), _MOST_SCALE)
    return largest


@inlined
def _ratio(
    own_kva: complex, others_kva: complex, read_kva: complex, typical_kva: complex, generating: bool
) -> tuple[float, float]:
    """|others + ratio · own| = |read| is a quadratic in the ratio. Returns a root, and its doubt.

    Mostly that is the only positive root. But a current has no sign, so where generators or
    capacitors may send power out, the root is the one nearer to the typical load; and where the
    reading says little of the load, it is drawn towards that.
    """
    size, read = np.sqrt(squared(own_kva)), np.sqrt(squared(read_kva))
    if not size > 1e-6:
        return 1.0, 0.0
    turned = others_kva * own_kva.conjugate() * (1 / size)
    reach = np.sqrt(max(read**2 - turned.imag**2, 0.0))
    heavier, lighter = (reach - turned.real) / size, (-reach - turned.real) / size
    typical = np.sqrt(squared(typical_kva)) / size
    if not generating and lighter <= 0 and reach >= _IN_PHASE * read:
        return min(max(heavier, 0.1), 10.0), 0.0

    exports = lighter > 0 and heavier * lighter > (_FAVOUR_TO_THE_HEAVIER * typical) ** 2
    error_kva = _READING_ERROR * read + _OTHERS_ERROR * np.sqrt(squared(others_kva))
    error = error_kva / (max(reach / max(read, 1e-9), 0.2) * size * typical)
    trust = 1 / (1 + (error / _ZONES_DIFFER) ** 2)
    ratio = typical + trust * ((lighter if exports else heavier) - typical)
    return min(max(ratio, 0.1), 10.0), np.sqrt(trust) * error
