"""Whether an island is protected. Its source feeds a fault too weakly for the feeder's devices.

So the source's own protection must see every fault, which it does if the fault takes all the
current that it can give: its voltage then gives way.
"""

import numpy as np

from ....grid.arrays import Mask
from ....grid.network import Network
from ....grid.protection.devices import devices_of
from ....grid.protection.impedances import UNGROUNDED_PU
from ....grid.protection.short_circuit import PAIRS, Short, base_a, fault_currents_pu
from ....grid.protection.thevenin import Thevenin
from ....grid.words import listed
from ....scada.protocol.rules import Rules

_LOW_VOLTAGE_KV = 1.0


def lack_of_reach(network: Network, rules: Rules, index: int, closed: Mask) -> str | None:
    """Of the island of the forming source `index`, as a clause; None if it lacks nothing."""
    circuit, source = network.circuit, network.forming_sources[index]
    bus = circuit.forming_bus.item(index)
    grid, usual = (
        Thevenin(network, closed, np.array([bus])),
        Thevenin(network, circuit.normally_closed),
    )
    # A service transformer has a fuse of its own, which models seldom show.
    judged = grid.tree.reached & (circuit.kv >= min(_LOW_VOLTAGE_KV, circuit.kv[bus]))
    floats = _floats(grid)
    if not source.grounded:
        deltas = np.array([each.connection == "delta" for each in network.branches])
        floats |= grid.tree.nearest_above(deltas) < 0
    if lost := circuit.name_buses(judged & floats & ~_floats(usual)):
        return f"{source.id} gives no ground to {listed(lost)}, so a ground fault would go unseen"
    need_pu = rules.reach_margin * source.fault_a(circuit.kv[bus]) / base_a(circuit)[bus]
    for phases in ("abc", *PAIRS, *"abc"):
        buses = np.flatnonzero(judged & ~(floats & (len(phases) == 1))).tolist()
        drawn_pu = fault_currents_pu(grid, Short(phases, rules.fault_resistance_ohm), buses)
        sizes_pu = np.nan_to_num(abs(drawn_pu).max(axis=1), nan=np.inf)
        if sizes_pu.min(initial=np.inf) < need_pu:
            name, to_a = circuit.bus_ids[buses[sizes_pu.argmin()]], base_a(circuit)[bus]
            return (
                f"a fault at bus {name} is beyond reach: it would take "
                f"{sizes_pu.min() * to_a:.0f} A from {source.id}, "
                f"where {need_pu * to_a:.0f} A is needed"
            )
    return None


def blind_devices(network: Network, index: int, buses: Mask, closed: Mask) -> str:
    """A sentence on the devices in the island that its fault current cannot start, if any."""
    circuit, source = network.circuit, network.forming_sources[index]
    blind = [
        circuit.branch_ids[branch]
        for branch, device in devices_of(network).items()
        if closed[branch] and buses[start := circuit.from_bus[branch]]
        if source.fault_a(circuit.kv.item(start))
        < min(each.starts_a for group in device.groups.values() for each in group)
    ]
    fault_a = source.fault_a(circuit.kv.item(circuit.forming_bus.item(index)))
    unseen = f", too little for {listed(blind)}" if blind else ""
    return (
        f"It feeds a fault with {fault_a:,.0f} A{unseen}. Any fault there stops the whole island."
    )


def _floats(grid: Thevenin) -> Mask:
    return abs(np.einsum("bii->bi", grid.z_pu)).max(axis=1) > UNGROUNDED_PU / 100
