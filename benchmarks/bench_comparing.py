"""Two workers against one, and the parent's memory over 10,000 runs."""

import time

import psutil

from harness.common import print_table
from relume.study import compare

SHORT_STORM = {"duration": "2h", "storm.lasts": "1h", "loads.scale": 1.0}
BRIEF = {"duration": "25min", "loads.step": "5min", "scada.period": "5min", "loads.scale": 1.0}


def seconds(workers: int, runs: int) -> float:
    """From the call to its return, with the start of the workers."""
    began_s = time.perf_counter()
    compare("storm", ["default"], runs, settings=SHORT_STORM, workers=workers)
    return time.perf_counter() - began_s


if __name__ == "__main__":
    one_s, two_s = seconds(1, 300), seconds(2, 300)
    row = [f"{one_s:.1f}", f"{two_s:.1f}", f"{one_s / two_s:.2f}", f"{one_s / 300:.3f}"]
    print_table("300 storms of two hours", ["One worker, s", "Two, s", "Ratio", "A run, s"], [row])

    rows = []

    def look(done: int, _total: int) -> None:
        if done in (100, 2500, 5000, 7500, 10_000):
            rows.append([f"{done:,}", f"{psutil.Process().memory_info().rss / 1e6:.1f}"])

    compare("demo", ["none", "default"], 5000, settings=BRIEF, on_progress=look)
    print_table("The parent's memory", ["Runs", "MB"], rows)
