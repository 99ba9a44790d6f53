"""The dispatch of crews: against the enumerated optimum, and against first come in large storms."""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from harness.common import print_table
from harness.repair_cases import Case
from harness.storms import equipment
from relume.grid import load_network
from relume.sim import Scenario, make_scenario
from relume.study import Scores, run

CASES, STORMS = 200, 50
NETWORKS = "pereira305", "zhang118", "mantovani136", "baran33", "pereira40"
RULES = "first-come", "default"


def against_the_optimum(crews: int) -> list[str]:
    cases = [Case.drawn(1000 + seed, most_jobs=7) for seed in range(CASES)]
    least_kwh = np.array([case.least_kwh(crews) for case in cases])
    planned = np.array([case.dispatched_kwh(crews) for case in cases]) / least_kwh - 1
    played = np.array([run(case.scenario(crews)).energy_not_supplied_kwh for case in cases])
    excesses = (
        f"{100 * f(each):.2f} %"
        for each in (planned, played / least_kwh - 1)
        for f in (np.mean, max)
    )
    return [str(crews), f"{(planned < 1e-9).sum()} of {CASES}", *excesses]


def large_storm(name: str, seed: int) -> Scenario:
    """Some 24 faults in six hours for four crews, on a mix of manual switches and fuses."""
    network = load_network(name)
    settings: dict[str, Any] = {
        "storm": {"faults_per_hour": 4, "lasts": "6h", "repair": "2h"},
        "crews": {"count": 4, "speed_kmh": 30, "assessment_error": 0.25},
        "branches": equipment(network, seed),
        "loads": {"step": "15min"},
        "scada": {"period": "15min"},
    }
    return make_scenario(network, seed=seed, duration="48h", **settings)


def both_ways(seed: int) -> list[Scores]:
    storm = large_storm(NETWORKS[seed % len(NETWORKS)], seed)
    return [run(storm, dispatch=rule) for rule in RULES]


def against_first_come(seeds: range) -> None:
    with ProcessPoolExecutor() as pool:
        storms = list(pool.map(both_ways, seeds))

    def figure(key: str) -> np.ndarray:
        return np.array([[getattr(each, key) for each in storm] for storm in storms])

    keys = {
        "energy_not_supplied_kwh": ("Energy not supplied, kWh", ",.0f"),
        "saidi_min": ("SAIDI, min", ",.0f"),
        "etr_error_min": ("Error of the first time told, min", ".0f"),
        "etr_late_share": ("Restored later than first told", ".0%"),
        "closures_onto_fault": ("Closures onto a fault", ".1f"),
        "safety_violations": ("Safety violations", ".2f"),
        "customers_out_at_end": ("Customers out at the end", ".1f"),
    }
    rows = [
        [label, *(f"{each:{form}}" for each in figure(key).mean(0))]
        for key, (label, form) in keys.items()
    ]
    print_table(f"Means of {len(seeds)} large storms", ["", *RULES], rows)
    first_come_kwh, default_kwh = figure("energy_not_supplied_kwh").T
    saved = 1 - default_kwh / first_come_kwh
    within = 1.96 * saved.std(ddof=1) / np.sqrt(len(saved))
    print(f"\nA storm costs {saved.mean():.1%} ± {within:.1%} less energy.")
    print(f"It costs less in {(saved > 0).sum()} of them.")


if __name__ == "__main__":
    if "storms" not in sys.argv:
        columns = ["Crews", "Optimal", "Mean excess", "Worst", "Played: mean excess", "Worst"]
        print_table("Above the enumerated optimum", columns, map(against_the_optimum, (1, 2, 3)))
    if "optimum" not in sys.argv:
        against_first_come(range(100, 100 + STORMS))
