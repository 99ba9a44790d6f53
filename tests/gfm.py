"""A battery's island in OpenDSS. Run as a program, it prints what it finds as JSON.

Late in a long process, OpenDSS's GFM mode has been seen to give NaN. So each case gets a fresh one.
"""

import json
import subprocess
import sys
from math import exp
from typing import NamedTuple


class Answer(NamedTuple):
    voltages_pu: dict
    """By bus and phase, in the first minute."""
    output_kva: list
    lasts_min: int


def in_opendss(path, opened, chill=0.0):
    """With those lines opened, and the load heavier by `chill`, which decays in 20 minutes."""
    command = [sys.executable, __file__, str(path), str(chill), *opened]
    printed = subprocess.run(command, capture_output=True, check=True, timeout=100).stdout
    voltages_pu, powers, lasts_min = json.loads(printed)
    return Answer(voltages_pu, [-complex(*powers[at : at + 2]) for at in (0, 2, 4)], lasts_min)


def _play(path, chill, *opened):
    import opendssdirect as dss

    dss.Text.Command(f'redirect "{path}"')
    for line in opened:
        dss.Text.Commands([f"open line.{line} 1", f"open line.{line} 2"])
    dss.Text.Command("edit storage.battery state=discharging controlmode=GFM")
    dss.Text.Command("set mode=daily stepsize=1m number=1 tolerance=1e-9 maxiterations=200")
    voltages_pu, powers = {}, []
    for minute in range(1000):
        dss.Solution.LoadMult(1 + float(chill) * exp(-(minute + 0.5) / 20))
        dss.Solution.Solve()
        for bus in [] if minute else dss.Circuit.AllBusNames():
            dss.Circuit.SetActiveBus(bus)
            voltages_pu[bus] = dss.Bus.puVmagAngle()[::2]
        dss.Circuit.SetActiveElement("storage.battery")
        powers = powers or dss.CktElement.Powers()
        if float(dss.Properties.Value("%stored")) <= 20 + 1e-9:
            break
    return voltages_pu, powers, minute + 1


if __name__ == "__main__":
    print(json.dumps(_play(*sys.argv[1:])))
