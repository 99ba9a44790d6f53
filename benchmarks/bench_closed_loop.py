"""One closed-loop step against one of pandapower, and a whole day as the network grows."""

import multiprocessing
import resource
import time

import numpy as np
import pandapower as pp

from harness.common import best_seconds, print_table, synthetic_network
from relume.grid import Network, load_network
from relume.sim import make_scenario
from relume.study import run

STEPS_A_DAY = 1440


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


def day_cost(buses: int) -> tuple[float, float]:
    """Seconds and peak megabytes of a day with two faults."""
    faults = [{"at": "9h", "branch": "3.4-3.5"}, {"at": "18h", "bus": "7.2"}]
    day = make_scenario(synthetic_network(buses), duration="1d", faults=faults)
    run("demo")
    began_s = time.perf_counter()
    run(day)
    return time.perf_counter() - began_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    sizes = (1000, 3000, 10_000)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        costs = pool.map(day_cost, sizes, chunksize=1)
    print_table(
        "A simulated day in one-minute steps",
        ["Buses", "Seconds", "Times that of 1,000", "Peak MB"],
        [
            [f"{buses:,}", f"{seconds:.2f}", f"{seconds / costs[0][0]:.1f}", f"{megabytes:.0f}"]
            for buses, (seconds, megabytes) in zip(sizes, costs, strict=True)
        ],
    )
    columns = ["Relume", "pandapower.runpp", "Ratio"]
    print_table("Milliseconds a step on pereira305", columns, [step_row()])
