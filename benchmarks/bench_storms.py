"""A thousand storms, which must all end well; and what bad links and the margin are worth.

This takes about an hour on two cores. Give a number to run fewer storms.
"""

import faulthandler
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from harness.common import print_table
from harness.storms import NETWORKS, Ending, weather

HANG_S = 120
WAIT_S = 30 * 60
COMPARED = 60
QUICK_RELAYS = {"overload": {"pickup": 1, "time": "2s"}}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "none": ("none", {}),
    "default, clean links": ("default", {"comms": {}}),
    "default, bad links": ("default", {}),
    "default, bad links, no margin": ("default", {"rules": {"margin": 0}}),
    "default, bad links, quick relays": ("default", QUICK_RELAYS),
    "default, bad links, quick relays, no margin": (
        "default",
        QUICK_RELAYS | {"rules": {"margin": 0}},
    ),
}


class Job(NamedTuple):
    case: str
    seed: int

    def run(self) -> Ending:
        strategy, changes = CASES[self.case]
        faulthandler.dump_traceback_later(HANG_S)
        ending = weather(self.seed, strategy, **changes)
        faulthandler.cancel_dump_traceback_later()
        if strategy != "none" and not (
            ending.well and ending.normal and ending.last_wait_s <= WAIT_S
        ):
            print(self, ending, file=sys.stderr)
        return ending


def robustness_row(name: str, endings: list[Ending]) -> list[object]:
    scores = [each.scores for each in endings]
    waits_min = [each.last_wait_s / 60 for each in endings]
    return [
        name,
        len(endings),
        sum(each.faults for each in endings),
        sum(each.safety_violations for each in scores),
        sum(each.closures_onto_fault for each in scores),
        sum(each.customers_out_at_end > 0 for each in scores),
        sum(not each.normal for each in endings),
        f"{np.median(waits_min):.0f} / {max(waits_min):.0f}",
    ]


def comparison_row(case: str, endings: list[Ending], baseline: list[Ending]) -> list[object]:
    def mean(score: str, among: list[Ending] = endings) -> float:
        return float(np.mean([getattr(each.scores, score) for each in among]))

    energy = "energy_not_supplied_kwh"
    return [
        case,
        f"{mean(energy):,.0f}",
        f"{mean(energy) / mean(energy, baseline):.0%}",
        f"{mean('saidi_min'):.0f}",
        sum(each.scores.overload_trips for each in endings),
        sum(each.scores.closures_onto_fault for each in endings),
        f"{mean('minutes_outside_limits'):.1f}",
    ]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    first = range(min(count, COMPARED))
    faulthandler.enable()
    with ProcessPoolExecutor() as pool:
        endings = {
            case: list(pool.map(Job.run, (Job(case, seed) for seed in first))) for case in CASES
        }
        print_table(
            f"The first {len(first)} storms",
            [
                *("Case", "Unsupplied kWh", "Of none's", "SAIDI", "Overload trips"),
                *("Closures onto a fault", "Minutes outside"),
            ],
            (comparison_row(case, endings[case], endings["none"]) for case in CASES),
        )
        case = "default, bad links"
        rest = list(pool.map(Job.run, (Job(case, seed) for seed in range(COMPARED, count))))
    every = endings[case] + rest
    print_table(
        "All storms",
        [
            *("Network", "Storms", "Faults", "Violations", "Closures onto a fault"),
            *("End dark", "End abnormal", "Last wait, min"),
        ],
        (robustness_row(name, every[row :: len(NETWORKS)]) for row, name in enumerate(NETWORKS)),
    )
