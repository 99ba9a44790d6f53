"""Any network files, held against the tool that they were written for.

    python benchmarks/bench_real_feeders.py Master.dss net.json case.m

It prints how well the flows agree, how the closed loop fares through seeded faults, and how long a
plan takes beside the tool's own solutions. Without files, a small made-up feeder is used.
"""

import re
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import opendssdirect

from harness.common import print_table
from harness.seeded_faults import FAULTS, Trial
from relume.controller import pose, restore
from relume.grid import Network, load_network, power_flow
from relume.grid.formats.native import NativeTool
from relume.study.verifying import native_tool


def agreement(network: Network, tool: NativeTool) -> list[object]:
    ours, theirs = power_flow(network), tool.solve(network.circuit.normally_closed, 1.0, True)
    gap_pu = np.nanmax(abs(np.stack([ours.v_pu - theirs.v_pu, ours.v_high_pu - theirs.v_high_pu])))
    services = re.search(r"their losses, (\S+) kW", " ".join(network.approximated))
    losses = f"{ours.losses_kw:,.1f}", services[1] if services else "", f"{theirs.losses_kw:,.1f}"
    return [f"{network.circuit.bus_count:,}", f"{gap_pu:.5f}", *losses]


def closed_loop(network: Network, tool: NativeTool) -> list[object]:
    trial = Trial(network, tool)
    for complaint in trial.complaints:
        print(f"{network.name}: {complaint}", file=sys.stderr)
    counts = trial.left_dark, trial.useless_steps, trial.beyond_limits, trial.not_back_to_normal
    same = "yes" if trial.same_over_a_broker() else "no"
    return [trial.through_ties, trial.orders, trial.reliefs, trial.steps, *counts, same]


def planning(path: Path, network: Network) -> list[object]:
    """A fault on each closed switch in turn. OpenDSS solves with each of the same ones open."""
    circuit, dss = network.circuit, opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    dss.Text.Commands(f'redirect "{path.resolve()}"\nset maxiterations=100 maxcontroliter=100')
    dss.Solution.Solve()
    lines = set(dss.Lines.AllNames())
    switches = circuit.name_branches(circuit.operable & circuit.normally_closed)
    plans_s, solutions_s = [], []
    for switch in filter(lines.__contains__, switches):
        restore(pose(network, [switch]), None)
        began_s = time.perf_counter()
        restore(pose(network, [switch]))
        plans_s.append(time.perf_counter() - began_s)
        for action in ("open", "close"):
            dss.Text.Command(f"{action} line.{switch} 1")
            began_s = time.perf_counter()
            # Where its controls hunt, it gives up, and that is no solution.
            with suppress(opendssdirect.DSSException):
                dss.Solution.Solve()
                solutions_s.append(time.perf_counter() - began_s)
    seconds = np.median(solutions_s), np.median(plans_s), max(plans_s)
    return [len(plans_s), *(f"{1e3 * s:,.0f}" for s in seconds), f"{seconds[2] / seconds[0]:.1f}"]


def _name(path: Path) -> str:
    """Master files often share their name."""
    return f"{path.parent.name}/{path.stem}"


def main(paths: list[Path]) -> None:
    networks = {path: load_network(path) for path in paths}
    tools = {path: native_tool(path, network) for path, network in networks.items()}
    print_table(
        "The normal state",
        ["Network", "Buses", "Gap, pu", "Losses, kW", "Services' share", "In the native tool"],
        ([_name(path), *agreement(networks[path], tools[path])] for path in paths),
    )
    counts = ["Left dark", "Useless steps", "Beyond limits", "Not back to normal"]
    print_table(
        f"{FAULTS} seeded faults in the closed loop",
        ["Network", "Through ties", "Orders", "Reliefs", "Steps", *counts, "Same over a broker"],
        ([_name(path), *closed_loop(networks[path], tools[path])] for path in paths),
    )
    with_ties = [
        path
        for path, network in networks.items()
        if path.suffix.lower() == ".dss" and not network.circuit.normally_closed.all()
    ]
    restore(pose(networks[paths[0]], [networks[paths[0]].branches[-1].id]))
    print_table(
        "Milliseconds",
        ["Network", "Faults", "OpenDSS solution", "Median plan", "Slowest plan", "In solutions"],
        ([_name(path), *planning(path, networks[path])] for path in with_ties),
    )


if __name__ == "__main__":
    own = Path(__file__).parent.parent / "tests/data/feeder.dss"
    main(list(map(Path, sys.argv[1:] or [own])))
