"""A storm of hundreds of faults on a large network, and what playing it costs."""

import resource
import sys
import time
from typing import NamedTuple

import numpy as np

from relume.grid import Network, load_network
from relume.grid.geography import geography_of
from relume.sim import Scenario, make_scenario
from relume.sim.events import Event
from relume.study import run

from .common import synthetic_network

HOURS = 72
CREWS = 30
_FIRST_FAULT_S, _LAST_FAULT_S = 600, 12 * 3600
_MEAN_REPAIR_S, _REPAIR_SIGMA = 2 * 3600, 0.5


def major_storm(network: Network, faults: int, seed: int, hours: float = HOURS) -> Scenario:
    """Lines fail in proportion to their length. What is not set here is the product's default."""
    circuit, chance = network.circuit, np.random.default_rng(seed)
    exposed_km = geography_of(network).length_km * circuit.normally_closed
    branches = chance.choice(len(exposed_km), faults, False, exposed_km / exposed_km.sum())
    times_s = chance.uniform(_FIRST_FAULT_S, _LAST_FAULT_S, faults)
    repairs_s = _MEAN_REPAIR_S * chance.lognormal(-(_REPAIR_SIGMA**2) / 2, _REPAIR_SIGMA, faults)
    return make_scenario(
        network,
        seed=seed,
        duration=f"{hours}h",
        crews={"count": CREWS, "speed_kmh": 40},
        faults=[
            {"at": f"{at_s:.0f}s", "branch": circuit.branch_ids[at], "repair": f"{repair_s:.0f}s"}
            for at, at_s, repair_s in zip(branches, times_s, repairs_s, strict=True)
            if at_s < hours * 3600
        ],
    )


def network_of(source: str) -> Network:
    """A file, or the number of buses of a synthetic network."""
    return synthetic_network(int(source)) if source.isdecimal() else load_network(source)


class Played(NamedTuple):
    wall_s: float
    peak_mb: float
    last_back_h: float
    safety_violations: int
    customers_out_at_end: int


def play(source: str, faults: int, seed: int) -> Played:
    """The times are of the run alone. The memory is the peak of the whole process."""
    scenario = major_storm(network_of(source), faults, seed)
    back_s = [0.0]

    def note(event: Event) -> None:
        if event.event == "supply_restored":
            back_s.append(event.t_s)

    began_s = time.perf_counter()
    scores = run(scenario, "default", on_event=note)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Played(
        time.perf_counter() - began_s,
        peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
        back_s[-1] / 3600,
        scores.safety_violations,
        scores.customers_out_at_end,
    )
