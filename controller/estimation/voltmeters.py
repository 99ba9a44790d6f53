"""What the voltage at a bus tells of where along its feeder the load is."""

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.flow.solving import Flow
from ...grid.solvers.sweep import BASE_KVA
from ...grid.topology import Tree
from ...scada.durations import MINUTE_S
from .bands import FuzzyLoads
from .zones import Zones

_ERROR_PU = 0.002
# A voltmeter's error stays, so only readings this far apart count as independent.
_INDEPENDENT_S = 15 * MINUTE_S
# More than this is a tap that has moved, or a faulty voltmeter.
_MOST_SURPRISE_PU = 0.02


def tilt(
    loads: FuzzyLoads, flow: Flow, closed: Mask, zones: Zones, read_pu: Reals, elapsed_s: float
) -> Reals:
    """By bus: the least change of `loads` that explains the readings and keeps the zones' totals.

    `read_pu` is by voltmeter, and NaN where there is none. `flow` is that of `loads`.
    """
    circuit = flow.circuit
    tree, change = Tree(circuit, closed), np.zeros(circuit.bus_count)
    size_kva = abs(loads.centre_kva)
    variance = loads.own_kva2 / np.maximum(size_kva, 1e-9) ** 2
    noise_pu2 = _ERROR_PU**2 * max(_INDEPENDENT_S / max(elapsed_s, 1e-3), 1)
    for bus, v_pu in zip(circuit.voltmeters.tolist(), read_pu.tolist(), strict=True):
        if not (flow.v_pu[bus] and abs(v_pu - flow.v_pu[bus]) < _MOST_SURPRISE_PU):
            continue
        z_pu = circuit.z_pu * np.isin(np.arange(circuit.branch_count), tree.path(bus))
        # Each load lowers that voltage through the part of the way that the two have in common.
        r_pu, x_pu = tree.sum_above(z_pu.real), tree.sum_above(z_pu.imag)
        slope = -(r_pu * loads.centre_kva.real + x_pu * loads.centre_kva.imag) / BASE_KVA
        surprise_pu = v_pu - flow.v_pu[bus] - slope @ change
        mean = np.bincount(zones.of_bus, variance * size_kva * slope)
        mean /= np.maximum(np.bincount(zones.of_bus, variance * size_kva**2), 1e-12)
        slope -= zones.metered * mean[zones.of_bus] * size_kva
        change += variance * slope * surprise_pu / (variance @ slope**2 + noise_pu2)
    return np.maximum(1 + change, 0.5)
