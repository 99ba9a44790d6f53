"""Reliability by analysis against OpenDSS's `RelCalc`, and what ranking new devices costs.

Name the master files of circuits with one feeder, such as the IEEE and EPRI ones. Those have no
failure data and few devices, so a script adds seeded rates, repair times and fuses.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from bench_short_circuit import opened
from opendssdirect.OpenDSSDirect import OpenDSSDirect

from harness.common import best_seconds, print_table
from relume.grid import load_network
from relume.planning import Basis, analyse_reliability

FUSED_SHARE = 0.05
RANKED = 3
# `RelCalc` checks no capacity, so both tools are made to wait for the repair.
NO_SWITCHING = Basis(remote_switching_s=24 * 3600, manual_switching_s=24 * 3600)
COLUMNS = [
    "Circuit",
    "Lines",
    "Fuses",
    "SAIFI, Relume / OpenDSS",
    "SAIDI, min",
    "Seconds",
    "With the ranking, s",
]


def first_line(dss: OpenDSSDirect) -> str:
    dss.Topology.First()
    while not dss.Topology.BranchName().startswith("Line."):
        dss.Topology.ForwardBranch()
    return dss.Topology.BranchName()


def with_failure_data(master: Path) -> Iterator[str]:
    """Services do not fail, as Relume takes them for load."""
    dss, chance = opened(master), np.random.default_rng(0)
    head = first_line(dss)
    yield f'redirect "{master.resolve()}"'
    yield from (f"batchedit {kind}..* faultrate=0" for kind in ("line", "transformer", "capacitor"))
    yield "batchedit load..* numcust=1"
    yield f"new relay.head monitoredobj={head} phasetrip=1e5 shots=1"
    yield f"{'edit' if dss.Meters.Count() else 'new'} energymeter.{meter_of(dss)} element={head}"
    for line in dss.Lines:
        name, length = line.Name(), line.Length()
        dss.Circuit.SetActiveBus(line.Bus1())
        if dss.Bus.kVBase() > 1 and not line.IsSwitch():
            per_year, repair_h = chance.uniform([0.001, 1], [0.01, 8])
            yield f"edit line.{name} faultrate={per_year / length} pctperm=100 repair={repair_h}"
            if chance.random() < FUSED_SHARE:
                yield f"new fuse.{name} monitoredobj=line.{name} ratedcurrent=1e4"


def meter_of(dss: OpenDSSDirect) -> str:
    return next(iter(dss.Meters.AllNames()), "head")


def row(master: Path) -> list[object]:
    with TemporaryDirectory() as folder:
        script = Path(folder, "failing.dss")
        script.write_text("\n".join(with_failure_data(master)))
        network, dss = load_network(script), opened(script)
    ours_s, theirs_s = best_seconds(
        lambda: analyse_reliability(network, NO_SWITCHING),
        lambda: dss.Text.Command("relcalc restore=no"),
        repeats=3,
    )
    began_s = time.perf_counter()
    analyse_reliability(network, top=RANKED)
    ranking_s = time.perf_counter() - began_s
    ours = analyse_reliability(network, NO_SWITCHING).system
    dss.Meters.First()
    return [
        master.parent.name,
        f"{dss.Lines.Count():,}",
        dss.Fuses.Count(),
        f"{ours.saifi:.6f} / {dss.Meters.SAIFI():.6f}",
        f"{ours.saidi_min:.3f} / {60 * dss.Meters.SAIDI():.3f}",
        f"{ours_s:.3f} / {theirs_s:.4f}",
        f"{ranking_s:.1f}",
    ]


if __name__ == "__main__":
    if masters := [Path(each) for each in sys.argv[1:]]:
        print_table("A year's indices", COLUMNS, map(row, masters))
    else:
        print(__doc__)
