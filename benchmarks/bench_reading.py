"""How the time to read a network grows with its size."""

import tempfile
from functools import partial
from pathlib import Path

import pandapower as pp

from harness.common import best_seconds, print_table, synthetic_network
from relume.grid import Network, load_network, save_network, to_pandapower


def write_matpower(network: Network, path: Path) -> None:
    circuit = network.circuit
    buses = (
        f"{row + 1} {3 if bus.kind == 'source' else 1} {bus.p_kw / 1e3} 0 0 0 1 1 0 {bus.kv};\n"
        for row, bus in enumerate(network.buses)
    )
    branches = (
        f"{start + 1} {end + 1} {z.real} {z.imag} 0 0 0 0 0 0 {closed:d};\n"
        for start, end, z, closed in zip(
            circuit.from_bus, circuit.to_bus, circuit.z_pu, circuit.normally_closed, strict=True
        )
    )
    tables = f"mpc.bus = [{''.join(buses)}];\nmpc.branch = [{''.join(branches)}];"
    path.write_text(f"mpc.baseMVA = 1;\nmpc.gen = [1 0 0 0 0 1 1 1];\n{tables}")


def write_opendss(network: Network, path: Path) -> None:
    def name(bus: str) -> str:
        return "S" if bus.startswith("S") else bus.replace(".", "_")

    lines = ["new circuit.c basekv=13.8 bus1=S r1=0 x1=1e-5 r0=0 x0=1e-5"]
    lines += [
        f"new line.{row} {name(each.from_bus)} {name(each.to_bus)} r1={each.r_ohm} x1={each.x_ohm}"
        for row, each in enumerate(network.branches)
        if each.closed
    ]
    lines += [
        f"new load.{row} bus1={name(each.id)} kv=13.8 kw={each.p_kw}"
        for row, each in enumerate(network.buses)
    ]
    path.write_text("\n".join(lines))


WRITERS = {
    "csv": save_network,
    "json": lambda network, path: pp.to_json(to_pandapower(network), path),
    "m": write_matpower,
    "dss": write_opendss,
}


def row(suffix: str, networks: list[Network], folder: Path) -> list[object]:
    paths = [folder / f"{network.name}.{suffix}" for network in networks]
    for network, path in zip(networks, paths, strict=True):
        WRITERS[suffix](network, path)
    small_s, large_s = best_seconds(*(partial(load_network, path) for path in paths), repeats=1)
    return [suffix, f"{small_s:.1f}", f"{large_s:.1f}", f"{large_s / small_s:.1f}"]


if __name__ == "__main__":
    networks = [synthetic_network(10_000), synthetic_network(100_000)]
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Seconds to read",
            ["Format", "10,000 buses", "100,000 buses", "Ratio"],
            (row(suffix, networks, Path(folder)) for suffix in WRITERS),
        )
