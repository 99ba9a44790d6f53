"""Every method of reconfiguration on every test network, and `default` against `exact`."""

import time
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from harness.common import print_table
from harness.rival import incumbents
from relume.controller import Reconfiguration, reconfigure
from relume.controller.reconfiguration.methods.loading import load_method, warm_up
from relume.controller.reconfiguration.task import Marks, Task
from relume.grid import Network, load_network, power_flows

TO_REACH_KW = {
    "baran33": 139.551,
    "tpc84": 469.878,
    "zhang118": 869.730,
    "mantovani136": 280.193,
    "bernal417": 581.555,
    "pereira40": 222.678,
    "pereira305": 610.788,
}
CLOSE_ENOUGH = 1.0001
SEEDS = range(10)
COLD = "exact:warm=false"
METHODS = ["default", COLD, "multistart", "multistart:local=steepest", "opf"]
METHODS += ["opf:shortlist=currents", "random-keys", "binary", "fuzzy-ga"]


class Run(NamedTuple):
    result: Reconfiguration
    ends_s: float
    holds_s: float
    """Until the search first held the best known losses. Infinite if it never did."""


def timed(network: Network, method: str, seed: int = 0) -> Run:
    judge, held_s, enough_kw = Task.judge, [], TO_REACH_KW[network.name] * CLOSE_ENOUGH

    def watched(task: Task, *arguments: object) -> Marks:
        marks = judge(task, *arguments)
        if not held_s and task.best_objective <= enough_kw:
            held_s.append(time.perf_counter())
        return marks

    warm_up(load_method(method), network)
    with patch.object(Task, "judge", watched), incumbents() as found:
        began_s = time.perf_counter()
        result = reconfigure(network, method, seed=seed)
        ended_s = time.perf_counter()
    for at_s, closed in found if held_s else []:
        flows = power_flows(network, closed[None])
        if flows.losses_kw[0] <= enough_kw and flows.v_pu.all():
            held_s.append(at_s)
    return Run(result, ended_s - began_s, min(held_s, default=np.inf) - began_s)


def race_row(network: Network, exact: Run) -> list[object]:
    runs = [timed(network, "default", seed) for seed in SEEDS]
    holds_s, ends_s = np.median([(each.holds_s, each.ends_s) for each in runs], axis=0)

    def milliseconds(seconds: float) -> str:
        return f"{1e3 * seconds:,.1f}" if seconds < np.inf else "never"

    both_hold, proved = max(holds_s, exact.holds_s) < np.inf, exact.result.proved
    return [
        network.name,
        f"{sum(each.holds_s < np.inf for each in runs)} of {len(SEEDS)}",
        *map(milliseconds, (holds_s, ends_s, exact.holds_s)),
        milliseconds(exact.ends_s) if proved else f"bound {exact.result.bound_kw:.1f} kW",
        f"{exact.holds_s / holds_s:,.1f}" if both_hold else "",
        f"{exact.ends_s / ends_s:,.0f}" if proved else "",
    ]


def cell(run: Run) -> str:
    return f"{run.result.losses_kw:.3f}<br>{run.result.power_flows:,}<br>{run.ends_s:.3g} s"


if __name__ == "__main__":
    networks = list(map(load_network, TO_REACH_KW))
    runs = {method: [timed(each, method) for each in networks] for method in METHODS}
    rows = ([f"`{method}`", *map(cell, runs[method])] for method in METHODS)
    print_table("Losses in kW, power flows and time", ["Method", *TO_REACH_KW], rows)
    print_table(
        "Milliseconds; `default`'s are medians of ten seeds",
        [
            *("Network", "Reached", "`default` holds it", "`default` ends"),
            *("`exact` holds it", "`exact` proves it", "Ratio to hold", "Ratio to the end"),
        ],
        map(race_row, networks, runs[COLD]),
    )
