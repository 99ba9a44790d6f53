"""What a relay's measured current saves in the search for faults, over the same storms.

Name the files of networks, such as public feeders. Without any, two bundled ones are used, with
one switch in ten left in their lines. Every feeder's breaker gets a synthetic, sensitive relay.
"""

import sys
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from harness.common import print_table
from relume.controller.location import currents
from relume.grid import Network, load_network, power_flow
from relume.sim import make_scenario
from relume.sim.events import CrewMoved, Event, Faulted
from relume.study import run

STORMS = 50
STORM = {
    "duration": "1d",
    "loads": {"step": "30min"},
    "scada": {"period": "30min"},
    "storm": {"faults_per_hour": 1, "lasts": "3h"},
    "crews": {"count": 4, "patrol": "1min"},
    "fault_types": {"resistance_ohm": 2},
}
COLUMNS = ["To find, min", "Walked, min", "Unsupplied, kWh", "Onto a fault", "Violations"]


def with_relays(name: str, thinned: bool) -> Network:
    network = load_network(name)
    circuit, data = network.circuit, network.model_dump()
    kept = np.random.default_rng(0).random(circuit.branch_count) < (0.1 if thinned else 1)
    for row in np.flatnonzero(circuit.normally_closed & ~circuit.breaker & ~kept):
        data["branches"][row]["switch"] = False
    # Well over the load, and quick.
    heads = np.flatnonzero(circuit.breaker & ~circuit.fuse)
    load_a = 1.5 * np.maximum(power_flow(network).i_a[heads], 20)
    data["protection_settings"] = [
        {"branch": circuit.branch_ids[row], "element": element, "pickup_a": a, "dial": 0.2}
        for row, phase_a in zip(heads.tolist(), load_a.tolist(), strict=True)
        for element, a in (("phase", 1.5 * phase_a), ("ground", 0.3 * phase_a))
    ]
    return Network(**data)


def search_minutes(network: Network, events: list[Event]) -> Iterator[float]:
    """For each fault that is found: the time since the last patrol began that would pass it."""
    ends = {each.id: (each.from_bus, each.to_bus) for each in network.branches}
    kinds = {each.id: each.kind for each in events if isinstance(each, Faulted)}
    began_s: dict[str, float] = {}
    for event in (each for each in events if isinstance(each, CrewMoved)):
        if event.activity == "patrols":
            began_s |= dict.fromkeys(event.places, event.t_s)
        elif event.activity == "finds":
            (place,) = event.places
            near = [place, *ends[place]] if kinds[place] == "branch" else [place]
            yield (event.t_s - max(began_s.get(each, 0) for each in near)) / 60


def storms(network: Network) -> list[str]:
    """A figure for each of the `COLUMNS`."""
    rows, searches_min = [], []
    for seed in range(STORMS):
        events: list[Event] = []
        scores = run(make_scenario(network, **STORM), seed=seed, on_event=events.append)
        searches_min += search_minutes(network, events)
        # Every patrol sees all of its places, which take a minute each.
        crews = (each for each in events if isinstance(each, CrewMoved))
        walked_min = sum(len(each.places) for each in crews if each.activity == "patrols")
        mishaps = scores.closures_onto_fault, scores.safety_violations
        rows.append([walked_min / STORMS, scores.energy_not_supplied_kwh / STORMS, *mishaps])
    return [f"{np.mean(searches_min):.1f}", *(f"{each:,.0f}" for each in np.sum(rows, axis=0))]


def row(name: str, thinned: bool) -> list[object]:
    network = with_relays(name, thinned)
    with patch("relume.controller.core.weigh_current"):
        whole = storms(network)
    with patch.object(currents, "_possibilities", return_value=np.ones(len(network.buses))):
        from_the_top = storms(network)
    return [network.name, *map(" / ".join, zip(whole, from_the_top, storms(network), strict=True))]


if __name__ == "__main__":
    cases = [(each, False) for each in sys.argv[1:]] or [("pereira305", True), ("bernal417", True)]
    print_table(
        f"{STORMS} storms: the whole section first / from its top / by current",
        ["Network", *COLUMNS],
        (row(*case) for case in cases),
    )
