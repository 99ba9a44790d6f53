"""The closed loop as the network grows; a day beside OpenDSS; a storm beside the first release.

Give the master files of OpenDSS feeders to add those to the first table.
"""

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandapower as pp

from harness.common import best_seconds, print_table, synthetic_network
from harness.daily import STEPS_A_DAY, day_of_file, day_of_network
from relume.grid import Network, load_network
from relume.sim import make_scenario
from relume.study import run, start

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "b5f507b"
STORM_SEEDS = range(100, 160)
STORM_SCORES = (
    "energy_not_supplied_kwh",
    "saidi_min",
    "switch_operations",
    "minutes_outside_limits",
    "closures_onto_fault",
    "safety_violations",
)
PLAY_STORMS = """
import sys, time
from relume.study import run

run("storm", seed=0)
for seed in range(int(sys.argv[1]), int(sys.argv[1]) + 10):
    began_s = time.perf_counter()
    scores = run("storm", seed=seed)
    print([time.perf_counter() - began_s, *(float(getattr(scores, key)) for key in sys.argv[2:])])
"""


def to_pandapower(network: Network) -> pp.pandapowerNet:
    circuit, net = network.circuit, pp.create_empty_network()
    buses = pp.create_buses(net, circuit.bus_count, [bus.kv for bus in network.buses])
    pp.create_loads(net, buses, circuit.load_kva.real / 1000, circuit.load_kva.imag / 1000)
    for source in circuit.sources:
        pp.create_ext_grid(net, source)
    r_ohm, x_ohm = np.array([(each.r_ohm, each.x_ohm) for each in network.branches]).T
    ends, closed = (circuit.from_bus, circuit.to_bus), circuit.normally_closed
    pp.create_lines_from_parameters(net, *ends, 1.0, r_ohm, x_ohm, 0.0, 1.0, in_service=closed)
    return net


def step_row() -> list[str]:
    """Relume's is a whole day's run divided by its steps: loads, flow, telemetry and estimation."""
    network = load_network("pereira305")
    day, net = make_scenario(network, duration="1d"), to_pandapower(network)

    def their_steps() -> None:
        for scale in np.linspace(0.5, 1, 50):
            net.load["scaling"] = scale
            pp.runpp(net, numba=True)

    ours_s, theirs_s = np.divide(best_seconds(lambda: run(day), their_steps), (STEPS_A_DAY, 50))
    return [f"{1e3 * ours_s:.3f}", f"{1e3 * theirs_s:.2f}", f"{theirs_s / ours_s:.1f}"]


def day_row(network: Network, their_day: Callable[[], None]) -> list[str]:
    day = make_scenario(network, start="2026-01-12 00:00", duration="1d")
    repeats = 5 if len(network.buses) < 2000 else 2
    ours_s, theirs_s = best_seconds(lambda: run(day), their_day, repeats=repeats)
    figures = (f"{each:.2f}" for each in (ours_s, theirs_s, theirs_s / ours_s))
    return [network.name, f"{len(network.buses):,}", *figures]


def day_rows() -> Iterator[list[str]]:
    for network in (synthetic_network(1000), synthetic_network(10_000), load_network("bernal417")):
        yield day_row(network, day_of_network(network))
    for master in map(Path, sys.argv[1:]):
        yield day_row(load_network(master), day_of_file(master.resolve()))


def storm_rows() -> Iterator[list[str]]:
    """Each version plays in a process of its own, by turns, so that a slow spell hits both."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", "--prefix=relume/", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        environments = {RELEASE: os.environ | {"PYTHONPATH": folder}, "This": os.environ}
        rows: dict[str, list[list[float]]] = {name: [] for name in environments}
        for first, name in product(STORM_SEEDS[::10], environments):
            command = [sys.executable, "-P", "-c", PLAY_STORMS, str(first), *STORM_SCORES]
            lines = subprocess.check_output(command, env=environments[name]).splitlines()
            rows[name] += map(json.loads, lines)
    means = {name: np.mean(each, axis=0) for name, each in rows.items()}
    for name, (seconds, *scores) in means.items():
        yield [name, *(f"{each:,.2f}" for each in (seconds, means[RELEASE][0] / seconds, *scores))]


def hour_cost(buses: int) -> tuple[float, float, float, float]:
    """Seconds to start, for an hour with a fault, and for its slowest period; and peak MB."""
    hour = make_scenario(
        synthetic_network(buses),
        duration="1h",
        scada={"period": "10s"},
        loads={"step": "10s"},
        faults=[{"at": "10min", "branch": "3.4-3.5", "repair": "20min"}],
    )
    run("demo")
    moments_s = [time.perf_counter()]
    stepped = start(hour, "default")
    moments_s.append(time.perf_counter())
    while not stepped.ended:
        stepped.advance(10)
        moments_s.append(time.perf_counter())
    scores = stepped.scores()
    assert scores.switch_operations > 0
    assert scores.customers_out_at_end == 0
    start_s, *periods_s = np.diff(moments_s)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return start_s, sum(periods_s), max(periods_s), peak_mb


def growth_rows() -> Iterator[list[str]]:
    sizes = (10_000, 30_000, 100_000)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        costs = pool.map(hour_cost, sizes, chunksize=1)
    for buses, (*seconds, peak_mb) in zip(sizes, costs, strict=True):
        figures = (*seconds, seconds[1] / costs[0][1])
        yield [f"{buses:,}", *(f"{each:.2f}" for each in figures), f"{peak_mb:.0f}"]


if __name__ == "__main__":
    print_table(
        "Seconds for an hour at a SCADA period of 10 s",
        ["Buses", "Start", "The hour", "Slowest period", "Times that of 10,000", "Peak MB"],
        growth_rows(),
    )
    columns = ["Network", "Buses", "Relume", "OpenDSS", "Ratio"]
    print_table("Seconds for a day in one-minute steps", columns, day_rows())
    columns = ["Version", "Seconds", "Ratio", *STORM_SCORES]
    print_table(f"Means of {len(STORM_SEEDS)} runs of the bundled storm", columns, storm_rows())
    columns = ["Relume", "pandapower.runpp", "Ratio"]
    print_table("Milliseconds a step on pereira305", columns, [step_row()])
