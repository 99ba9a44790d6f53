"""Fault currents against OpenDSS: the gap to its `Fault` element, and the time of its fault study.

Name the master files of circuits, such as the IEEE test feeders. Without any, a small made-up
feeder is used.
"""

import sys
from pathlib import Path

import numpy as np
import opendssdirect

from harness.common import best_seconds, print_table
from relume.grid import load_network, short_circuit

MOST_BUSES_COMPARED = 150
FAULTS = {
    "three_phase_by_phase_a": [("phases=3 bus1={0}.1.2.3 bus2={0}.0.0.0", 0)],
    "line_line_by_pair_a": [
        (f"phases=1 bus1={{0}}.{1 + pair} bus2={{0}}.{1 + (pair + 1) % 3}", pair)
        for pair in range(3)
    ],
    "line_ground_by_phase_a": [
        (f"phases=1 bus1={{0}}.{1 + phase} bus2={{0}}.0", phase) for phase in range(3)
    ],
}
# What `relume short-circuit` takes for granted.
AT_REST = """set controlmode=off
batchedit load..* enabled=no
batchedit capacitor..* enabled=no
batchedit generator..* enabled=no
batchedit vsource..* pu=1"""


def opened(path: Path) -> opendssdirect.OpenDSSDirect.OpenDSSDirect:
    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Text.Commands(
        f'redirect "{path.resolve()}"\nset maxiterations=100 maxcontroliter=100\nsolve'
    )
    return dss


def worst_gaps(path: Path) -> list[float]:
    """By kind of fault, in percent, over every phase of the buses that are compared."""
    network, dss = load_network(path), opened(path)
    for regulator in network.regulators:
        for name in (
            regulator.branch,
            *network.branches[network.branch_index(regulator.branch)].other_names,
        ):
            dss.Text.Command(f"edit {name} taps=[1 1]")
    dss.Text.Commands(f"{AT_REST}\nnew fault.trial r=1e-7 bus1={dss.Circuit.AllBusNames()[0]}")
    ours, known = short_circuit(network), set(dss.Circuit.AllBusNames())
    rows = [row for row, name in enumerate(network.circuit.bus_ids) if name in known]
    rows = np.random.default_rng(0).permutation(rows)[:MOST_BUSES_COMPARED]
    gaps = dict.fromkeys(FAULTS, 0.0)
    for row in rows:
        for kind, faults in FAULTS.items():
            for connection, column in faults:
                ours_a = getattr(ours, kind)[row]
                if ours_a[column] > 0:
                    where = connection.format(network.circuit.bus_ids[row])
                    dss.Text.Commands(f"edit fault.trial {where} r=1e-7\nsolve")
                    dss.Circuit.SetActiveElement("fault.trial")
                    theirs_a = dss.CktElement.CurrentsMagAng()[: 2 * dss.CktElement.NumPhases() : 2]
                    own_a = ours_a[column : column + len(theirs_a)]
                    gaps[kind] = max(gaps[kind], *100 * abs(own_a / theirs_a - 1))
    return list(gaps.values())


def row(path: Path) -> list[object]:
    network, dss = load_network(path), opened(path)
    # A copy that has never been studied, so that nothing is remembered from the round before.
    fresh = [type(network).model_validate(network.model_dump()) for _ in range(4)]
    for each in fresh:
        _ = each.circuit

    def theirs() -> None:
        dss.Text.Command("solve mode=faultstudy")

    ours_s, theirs_s = best_seconds(lambda: short_circuit(fresh.pop()), theirs, repeats=3)
    sizes = f"{len(network.buses):,} / {dss.Circuit.NumBuses():,}"
    gaps = " / ".join(f"{each:.2f}" for each in worst_gaps(path))
    return [
        path.stem,
        sizes,
        gaps,
        f"{1e3 * ours_s:,.1f}",
        f"{1e3 * theirs_s:,.1f}",
        f"{theirs_s / ours_s:.1f}",
    ]


if __name__ == "__main__":
    own = Path(__file__).parent.parent / "tests/data/feeder.dss"
    print_table(
        "All buses' fault currents. Gaps are three-phase / line-line / line-ground",
        [
            "Circuit",
            "Buses, Relume / OpenDSS",
            "Worst gap, %",
            "Relume, ms",
            "OpenDSS, ms",
            "Ratio",
        ],
        map(row, [Path(each) for each in sys.argv[1:]] or [own]),
    )
