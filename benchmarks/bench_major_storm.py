"""What three days of a major storm cost, and how that grows with the number of faults.

Name the files of networks, such as the IEEE 8500-node feeder's. Without any, a synthetic network
of 10,000 buses is used. Each run has a new process, so that its memory is its own.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from harness.common import print_table
from harness.major_storm import CREWS, HOURS, Played, play

FAULTS = 30, 300
SEED = 2
COLUMNS = [
    "Network",
    "Faults",
    "Seconds",
    "Times real time",
    "Over the small storm's",
    "Peak MB",
    "Last back, h",
    "Violations",
    "Out at the end",
]


def alone(source: str, faults: int) -> Played:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(play, source, faults, SEED).result()


def rows(source: str) -> list[list[object]]:
    runs = [alone(source, faults) for faults in FAULTS]
    return [
        [
            Path(source).parent.name or source,
            faults,
            f"{run.wall_s:.1f}",
            f"{HOURS * 3600 / run.wall_s:,.0f}",
            f"{run.wall_s / runs[0].wall_s:.1f}",
            f"{run.peak_mb:.0f}",
            f"{run.last_back_h:.1f}",
            run.safety_violations,
            run.customers_out_at_end,
        ]
        for faults, run in zip(FAULTS, runs, strict=True)
    ]


if __name__ == "__main__":
    every = (row for source in sys.argv[1:] or ["10000"] for row in rows(source))
    print_table(f"{HOURS} hours with {CREWS} crews", COLUMNS, every)
