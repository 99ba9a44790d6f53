"""Memory through a simulated year of random faults, bad links and crews."""

import psutil

from harness.common import print_table
from harness.storms import storm
from relume.scada.durations import YEAR_S
from relume.sim.events import Event
from relume.study import run

LOOKS = 6

if __name__ == "__main__":
    slow = {"loads": {"step": "10min"}, "scada": {"period": "10min", "integrity": "6h"}}
    year = storm("pereira40", 1, duration="1y", storm=None, failures={"per_branch_year": 4}, **slow)
    rows: list[list[object]] = []
    faults = 0

    def look(event: Event) -> None:
        global faults
        faults += event.event == "faulted"
        if event.t_s >= (len(rows) + 1) * YEAR_S / LOOKS:
            megabytes = psutil.Process().memory_info().rss / 1e6
            rows.append([12 * (len(rows) + 1) // LOOKS, faults, f"{megabytes:.1f}"])

    run(year, on_event=look)
    print_table("Resident memory", ["Months", "Faults", "MB"], rows)
