"""Power flow with a new topology each time, against power-grid-model's batch, one thread each."""

from functools import partial

import numpy as np
import power_grid_model as pgm

from harness.common import best_seconds, print_table, synthetic_network
from relume.grid import Network, load_network, power_flow, power_flows
from relume.grid.arrays import Mask
from relume.grid.topology import Tree

ITERATING = ("newton_raphson", "iterative_current")
APPROXIMATE = ("linear", "linear_current")


def exchanges(network: Network, count: int) -> Mask:
    """Radial topologies, each one branch exchange from the normal one and unlike the last."""
    circuit, rng = network.circuit, np.random.default_rng(0)
    tree, ties = Tree(circuit, circuit.normally_closed), np.flatnonzero(~circuit.normally_closed)
    rows = []
    while len(rows) < count:
        tie = ties[len(rows) % len(ties)]
        closed = circuit.normally_closed.copy()
        closed[tie], closed[rng.choice(tree.loop(tie))] = True, False
        if power_flows(network, closed).v_pu.min() > 0.85:
            rows.append(closed)
    return np.array(rows)


def table(kind: str, name: str, ids: np.ndarray, **columns: object) -> np.ndarray:
    array = pgm.initialize_array(kind, name, ids.shape)
    for column, values in (columns | {"id": ids}).items():
        array[column] = values
    return array


def peer(network: Network, closed: Mask) -> tuple[pgm.PowerGridModel, dict]:
    """The model, and an update that names only the lines that move."""
    circuit, buses = network.circuit, np.arange(len(network.buses))
    lines = len(buses) + np.arange(len(network.branches))
    normal, load_va = circuit.normally_closed, 1000 * circuit.load_kva
    components = {
        "node": (buses, {"u_rated": [1000 * bus.kv for bus in network.buses]}),
        "line": (
            lines,
            {"from_node": circuit.from_bus, "to_node": circuit.to_bus, "c1": 0, "tan1": 0}
            | {"from_status": normal, "to_status": normal}
            | {"r1": [each.r_ohm for each in network.branches]}
            | {"x1": [each.x_ohm for each in network.branches]},
        ),
        "sym_load": (
            10**6 + buses,
            {"node": buses, "status": 1, "type": pgm.LoadGenType.const_power}
            | {"p_specified": load_va.real, "q_specified": load_va.imag},
        ),
        "source": (
            2 * 10**6 + circuit.sources,
            {"node": circuit.sources, "status": 1, "u_ref": 1, "sk": 1e20},
        ),
    }
    model = pgm.PowerGridModel(
        {name: table("input", name, ids, **columns) for name, (ids, columns) in components.items()}
    )
    moved = np.nonzero(closed != normal)[1].reshape(len(closed), 2)
    status = np.take_along_axis(closed, moved, axis=1)
    return model, {
        "line": table("update", "line", lines[moved], from_status=status, to_status=status)
    }


def compare(network: Network, count: int) -> list[object]:
    closed = exchanges(network, count)
    model, update = peer(network, closed)

    def theirs(method: str) -> dict:
        return model.calculate_power_flow(
            calculation_method=method,
            update_data=update,
            error_tolerance=1e-8,
            max_iterations=100,
            threading=-1,
            output_component_types={"node": ["u_pu"], "line": ["i_from"]},
        )

    gap_pu = abs(power_flows(network, closed).v_pu - theirs(ITERATING[0])["node"]["u_pu"]).max()
    seconds = best_seconds(
        lambda: power_flows(network, closed),
        lambda: [power_flow(network) for _ in closed],
        *(partial(theirs, method) for method in ITERATING + APPROXIMATE),
    )
    ours, one_call, *others = 1e6 * np.array(seconds) / count
    exact, rough = min(others[:2]), min(others[2:])
    times = (f"{ours:,.1f}", f"{one_call:,.1f}", f"{exact:,.1f}", f"{exact / ours:.1f}")
    return [f"{len(network.buses):,}", *times, f"{rough / ours:.1f}", f"{gap_pu:.0e}"]


if __name__ == "__main__":
    print_table(
        "Microseconds a power flow",
        [
            "Buses",
            "Relume, batch",
            "Relume, one call",
            "power-grid-model",
            "Ratio",
            "Ratio to its linear methods",
            "Gap, pu",
        ],
        [
            compare(load_network("baran33"), 2000),
            compare(load_network("bernal417"), 500),
            compare(synthetic_network(10_000), 50),
        ],
    )
