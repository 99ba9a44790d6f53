"""The bundled `hard-storm` on other networks.

The controller's settings were chosen on those of `PRACTICE`. Those of `HELD_OUT` are only reported.
"""

import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relume.grid import Network, load_network
from relume.grid.flow.solving import solve
from relume.sim import Scenario, load_scenario, make_scenario

_CLASSES = {"residential": 0.6, "commercial": 0.25, "industrial": 0.15}
_BUSIEST_LOADING = 0.8
_SCAN = "2min"


class Exam(NamedTuple):
    network: Callable[[], Network]
    scale: float
    """Of the true loads."""
    v_max_pu: float = 1.05


def simbench_grid(code: str) -> Network:
    import pandapower
    import simbench

    with tempfile.TemporaryDirectory() as folder:
        pandapower.to_json(simbench.get_simbench_net(code), path := f"{folder}/{code}.json")
        return load_network(path)


PRACTICE = {
    "pereira40": Exam(partial(load_network, "pereira40"), 1.4),
    "baran33": Exam(partial(load_network, "baran33"), 1.0),
    "tpc84": Exam(partial(load_network, "tpc84"), 1.1),
    "SimBench rural": Exam(partial(simbench_grid, "1-MV-rural--0-sw"), 1.4, 1.1),
}
HELD_OUT = {
    "mantovani136": Exam(partial(load_network, "mantovani136"), 1.1),
    "zhang118": Exam(partial(load_network, "zhang118"), 0.75),
    "belin49": Exam(partial(load_network, "belin49"), 2.7),
    "SimBench semiurban": Exam(partial(simbench_grid, "1-MV-semiurb--0-sw"), 1.4, 1.1),
}


@cache
def _setting(name: str) -> tuple[Exam, Network]:
    """Any other name is a network file, at its own load. Regulators may hold it over 1.05 pu."""
    given = (PRACTICE | HELD_OUT).get(name) or Exam(partial(load_network, Path(name)), 1.0, 1.1)
    return given, given.network()


def exam(name: str, seed: int, **rules: Any) -> Scenario:
    given, network = _setting(name)
    settings = dict(load_scenario("hard-storm").as_given[0])
    del settings["network"]
    settings["loads"] = settings["loads"] | {"scale": given.scale, "step": _SCAN}
    settings["rules"] = settings["rules"] | {"v_max_pu": given.v_max_pu} | rules
    refits = {"buses": _mixed_classes(network), "branches": _ratings(network, given.scale)}
    return make_scenario(network, **settings | refits, seed=seed, scada={"period": _SCAN})


def _mixed_classes(network: Network) -> list[dict[str, Any]]:
    """A network of one class gets a seeded mix, or its loads would all move in step."""
    if len({bus.consumer_class for bus in network.buses}) > 1:
        return []
    ids = np.array(network.circuit.bus_ids)
    drawn = np.random.default_rng(0).choice(list(_CLASSES), len(ids), p=list(_CLASSES.values()))
    return [{"ids": ids[drawn == name].tolist(), "consumer_class": name} for name in _CLASSES]


def _ratings(network: Network, scale: float) -> list[dict[str, Any]]:
    """A network without any gets one for all, which its busiest branch fills to 80 %."""
    circuit = network.circuit
    if np.isfinite(circuit.ampacity_a).any():
        return []
    busiest_a = solve(circuit, circuit.normally_closed, scale * circuit.load_kva).i_a.max()
    return [{"ids": "all", "ampacity_a": round(busiest_a / _BUSIEST_LOADING)}]
