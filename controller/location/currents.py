"""Fault location from the current that a relay has measured.

The fault's resistance is unknown, and makes it seem further away. So a place whose bolted fault
would draw less than was measured is ruled out, and one that would draw more only grows less likely.
"""

import numpy as np

from ...grid.arrays import Reals
from ...grid.network import Network
from ...grid.protection.impedances import impedances_of
from ...grid.protection.short_circuit import Short, fault_currents_pu
from ...grid.protection.thevenin import Thevenin
from ...grid.topology import Tree
from ...scada.protocol.messages import FaultRecord
from ..frontend.picture import Picture

# A fifth more than a place can draw is some four times a relay's error.
_TOO_MUCH = 0.2
_RULED_OUT = 0.05
# So that resistance alone never clears a place of suspicion.
_WITH_RESISTANCE = 0.7


def weigh_current(network: Network, picture: Picture, record: FaultRecord) -> None:
    relay = network.circuit.branch_index[record.branch]
    if record.t_s >= picture.by_current.get(relay, (0,))[0]:
        picture.by_current[relay] = record.t_s, _possibilities(network, picture, record)


def _possibilities(network: Network, picture: Picture, record: FaultRecord) -> Reals:
    """By bus: how possible it is, from 0 to 1, that the fault is there or on the way to it."""
    circuit, closed = network.circuit, picture.closed.copy()
    closed[relay := circuit.branch_index[record.branch]] = True
    grid = Thevenin(network, closed, circuit.sources[picture.source_pu > 0])
    drawn_pu = abs(fault_currents_pu(grid, Short(record.phases))).max(axis=1)
    least_a = np.nan_to_num(drawn_pu) * circuit.base_a[relay]
    tree = grid.tree
    most_a = np.where(least_a > 0, np.maximum(least_a, least_a[_buses_above(tree)]), 0)
    over = record.current_a / np.maximum(most_a, 1e-9) - 1
    share = np.minimum(record.current_a / np.maximum(least_a, 1e-9), 1)
    possible = np.where(
        over > 0,
        np.maximum(np.exp(-(np.minimum(over / _TOO_MUCH, 9) ** 2)), _RULED_OUT),
        _WITH_RESISTANCE + (1 - _WITH_RESISTANCE) * share**4,
    )
    # Beyond a delta winding the relay sees other phases than the fault has.
    nearest = tree.nearest_above(
        impedances_of(network).mixes | (np.arange(circuit.branch_count) == relay)
    )
    return np.where(nearest == relay, possible, _WITH_RESISTANCE)


def _buses_above(tree: Tree) -> np.ndarray:
    """A bus that has none stands for itself."""
    (buses, above, _), parents = tree.branching, np.arange(tree.circuit.bus_count)
    parents[buses[above >= 0]] = buses[above[above >= 0]]
    return parents
