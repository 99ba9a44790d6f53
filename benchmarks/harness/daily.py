"""OpenDSS's daily solution in one-minute steps, on the load curves that Relume follows."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from opendssdirect import dss

from relume.grid import Network
from relume.sim.scenario.curves import POINTS_PER_H, built_in_classes

STEPS_A_DAY = 1440


def day_of_network(network: Network) -> Callable[[], None]:
    """For a balanced network of plain lines, with sources as stiff as Relume's."""
    engine, number = dss.NewContext(), network.circuit.bus_index
    lines = []
    for bus in network.buses:
        place = f"bus1=b{number[bus.id]}"
        if bus.kind == "source":
            kind = "vsource" if lines else "circuit"
            lines.append(f"new {kind}.s{number[bus.id]} {place} basekv={bus.kv} x1=1e-6 x0=1e-6")
            lines.append(f"~ r1=0 r0=0 pu={bus.v_pu}")
    lines += _shapes()
    for bus in network.buses:
        if bus.kind != "source":
            size = f"kv={bus.kv} kw={bus.load_kva.real} kvar={bus.load_kva.imag} vminpu=0.8"
            row = number[bus.id]
            lines.append(f"new load.l{row} bus1=b{row} {size} daily={bus.consumer_class}")
    for row, line in enumerate(network.branches):
        ends = f"bus1=b{number[line.from_bus]} bus2=b{number[line.to_bus]}"
        ohms = f"r1={line.r_ohm} x1={line.x_ohm} r0={line.r_ohm} x0={line.x_ohm} c1=0 c0=0"
        lines.append(f"new line.l{row} {ends} {ohms} enabled={line.closed}")
    engine.Text.Commands([*lines, f"set voltagebases=[{network.buses[0].kv}]", "calcvoltagebases"])
    return _day(engine)


def day_of_file(master: Path) -> Callable[[], None]:
    """Every load follows the residential curve. Regulators and capacitors act as the file says."""
    engine = dss.NewContext()
    engine.Basic.AllowChangeDir(False)
    engine.Basic.AllowEditor(False)
    engine.Text.Commands([f'redirect "{master}"', *_shapes()])
    engine.Text.Command("set maxiterations=30 maxcontroliter=100")
    engine.Text.Commands(["batchedit load..* daily=residential status=variable"])
    return _day(engine)


def _shapes() -> list[str]:
    quarters = np.arange(STEPS_A_DAY) * POINTS_PER_H / 60
    return [
        f"new loadshape.{name} npts={STEPS_A_DAY} minterval=1 "
        f"mult={np.interp(quarters, np.arange(len(each.week)), each.week).tolist()}"
        for name, each in built_in_classes().items()
    ]


def _day(engine: type[dss]) -> Callable[[], None]:
    def solve() -> None:
        engine.Text.Command(f"set mode=daily stepsize=1m number={STEPS_A_DAY} hour=0")
        engine.Solution.Solve()
        assert engine.Solution.Converged()
        assert round(engine.Solution.DblHour()) == 24

    return solve
