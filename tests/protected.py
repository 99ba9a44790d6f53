"""Feeders whose fault currents can be worked out in the head.

At 10·√3 kV a phase has 10 kV. The source is stiff and each line is 5 ohms of resistance in every
sequence, so a bolted fault n lines out draws 2000 / n amperes.
"""

from math import sqrt

from relume.grid import Network
from support import fault, grid, only, play, scenario

LINE = "r_ohm=5 x_ohm=0 r0_ohm=5 x0_ohm=0"
IDLE = {"p_kw": 0.001, "customers": 1}


def feeder(branches, *settings, curves=(), **buses):
    rows = [
        f"{name} {LINE} {' '.join(words)}"
        for name, *words in (each.split() for each in branches.split(";"))
    ]
    ends = {end for row in rows for end in row.split()[0].split("-")}
    usual = {end: {"sc_mva": 1e9} if end.startswith("S") else IDLE for end in ends}
    network = grid(";".join(rows), kv=10 * sqrt(3), **usual | buses)
    tables = {"protection_settings": settings, "protection_curves": curves}
    return Network(**network.model_dump() | tables)


def definite(branch, pickup_a, time_s, **more):
    return {"branch": branch, "pickup_a": pickup_a, "curve": "definite", "dial": time_s} | more


def short(bus, phases="a", resistance_ohm=0, **more):
    return fault(bus=bus, phases=phases, resistance_ohm=resistance_ohm, **more)


def story(network, *faults, strategy="none", **settings):
    return play(scenario(network, *faults, **settings), strategy)


def trips(events):
    """Each with its seconds since the fault at ten minutes."""
    return [(each.branch, round(each.t_s - 600, 3)) for each in only("tripped", events)]
