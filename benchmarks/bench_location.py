"""What a relay's measured current saves in patrol time, over the same storms.

Name the files of networks, such as public feeders. Without any, two bundled ones are used, with
one switch in ten left in their lines. Every feeder's breaker gets a synthetic, sensitive relay.
"""

import sys
from unittest.mock import patch

import numpy as np

from harness.common import print_table
from relume.controller.location import currents
from relume.grid import Network, load_network, power_flow
from relume.sim import make_scenario
from relume.sim.workforce.repairs import Repairs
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


def storms(network: Network) -> np.ndarray:
    """By storm: minutes on patrol, energy not supplied, closures onto a fault, and violations."""
    rows, tell = [], Repairs._tell_findings
    for seed in range(STORMS):
        # Each patrol ends by telling of the places that it has seen, which take a minute each.
        with patch.object(Repairs, "_tell_findings", autospec=True, side_effect=tell) as patrols:
            scores = run(make_scenario(network, **STORM), seed=seed)
        patrol_min = sum(len(each.args[1]) for each in patrols.call_args_list)
        mishaps = scores.closures_onto_fault, scores.safety_violations
        rows.append([patrol_min, scores.energy_not_supplied_kwh, *mishaps])
    return np.array(rows)


def row(name: str, thinned: bool) -> list[object]:
    network = with_relays(name, thinned)
    with patch("relume.controller.core.weigh_current"):
        whole = storms(network)
    with patch.object(currents, "_possibilities", return_value=np.ones(len(network.buses))):
        from_the_top = storms(network)
    results = whole, from_the_top, storms(network)
    minutes, kwh = (" / ".join(f"{each[:, n].mean():,.0f}" for each in results) for n in (0, 1))
    saved = " / ".join(
        f"{1 - results[2][:, 0].sum() / each[:, 0].sum():.0%}" for each in results[:2]
    )
    mishaps = (" / ".join(f"{each[:, n].sum():.0f}" for each in results) for n in (2, 3))
    return [network.name, minutes, saved, kwh, *mishaps]


if __name__ == "__main__":
    cases = [(each, False) for each in sys.argv[1:]] or [("pereira305", True), ("bernal417", True)]
    print_table(
        f"Means of {STORMS} storms: the whole section / from its top to the fault / by current",
        [
            "Network",
            "Patrol, min",
            "Current saves",
            "Unsupplied, kWh",
            "Onto a fault",
            "Violations",
        ],
        (row(*case) for case in cases),
    )
