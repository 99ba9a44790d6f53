"""The three-phase flow against OpenDSS: the gap, and the time with a new topology each call.

Name the master files of circuits, such as the IEEE test feeders. Without any, a small made-up
feeder is used.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import opendssdirect

from harness.common import best_seconds, print_table
from relume.grid import Network, load_network, power_flow, power_flows
from relume.grid.topology import Tree

CALLS = 200


def last_lines(network: Network, lines: list[str]) -> list[str]:
    """Those that feed one bus, so that opening one leaves nearly all the work to be done."""
    circuit = network.circuit
    tree = Tree(circuit, circuit.normally_closed)
    ends = tree.buses[tree.sum_below(np.ones(circuit.bus_count))[tree.buses] == 1]
    names = [circuit.branch_ids[branch] for branch in tree.feeding_branch[ends]]
    return [name for name in names if name in lines]


def row(path: Path) -> list[object]:
    network, dss = load_network(path), opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Text.Commands(f'redirect "{path.resolve()}"\nset maxiterations=100\nsolve')
    v_pu, buses = power_flow(network).phase_v_pu, network.circuit.bus_index
    nodes = [name.split(".") for name in dss.Circuit.AllNodeNames()]
    gap_pu = max(
        abs(v_pu[buses[bus], int(node) - 1] - theirs_pu)
        for (bus, node), theirs_pu in zip(nodes, dss.Circuit.AllBusMagPu(), strict=True)
        if bus in buses
    )
    lines = np.resize(last_lines(network, dss.Lines.AllNames()), CALLS).tolist()
    states = np.tile(network.circuit.normally_closed, (CALLS, 1))
    states[np.arange(CALLS), [network.branch_index(line) for line in lines]] = False

    def theirs(tolerance: float) -> None:
        dss.Solution.Convergence(tolerance)
        for line in lines:
            dss.Lines.Name(line)
            dss.CktElement.Open(1, 0)
            dss.Solution.Solve()
            dss.Circuit.AllBusMagPu()
            dss.Lines.Name(line)
            dss.CktElement.Close(1, 0)

    seconds = best_seconds(
        lambda: power_flows(network, states),
        lambda: [power_flow(network, open=[line]) for line in lines],
        *(partial(theirs, tolerance) for tolerance in (1e-8, 1e-4)),
    )
    batch, single, alike, loose = 1e6 * np.array(seconds) / CALLS
    times = (f"{each:,.0f}" for each in (batch, single, alike))
    ratios = (f"{theirs / batch:.1f} / {theirs / single:.1f}" for theirs in (alike, loose))
    return [path.stem, len(nodes), f"{gap_pu:.0e}", *times, *ratios]


if __name__ == "__main__":
    own = Path(__file__).parent.parent / "tests/data/feeder.dss"
    print_table(
        "Microseconds a power flow. Ratios are batch / one call",
        ["Circuit", "Nodes", "Gap, pu", "Batch", "One call", "OpenDSS", "Ratio", "At 1e-4 pu"],
        map(row, map(Path, sys.argv[1:] or [own])),
    )
