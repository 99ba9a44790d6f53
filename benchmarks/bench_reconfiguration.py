"""Every method of reconfiguration on every test network, and `default` against `exact`."""

import time
from unittest.mock import patch

import numpy as np

from harness.common import print_table
from relume.controller import Reconfiguration, reconfigure
from relume.controller.reconfiguration.methods.loading import load_method, warm_up
from relume.controller.reconfiguration.task import Marks, Task
from relume.grid import Network, load_network

TO_REACH_KW = {
    "baran33": 139.551,
    "tpc84": 469.878,
    "zhang118": 869.730,
    "mantovani136": 280.193,
    "bernal417": 581.555,
    "pereira40": 223.489,
    "pereira305": 661.033,
}
CLOSE_ENOUGH = 1.0001
SEEDS = range(10)
METHODS = ["default", "exact", "multistart", "multistart:local=steepest", "opf"]
METHODS += ["opf:shortlist=currents", "random-keys", "binary", "fuzzy-ga"]


def timed(network: Network, method: str, seed: int = 0) -> tuple[Reconfiguration, float, float]:
    """The seconds in all, and until the search first held the best known losses."""
    judge, reached_s = Task.judge, []

    def watched(task: Task, *arguments: object) -> Marks:
        marks = judge(task, *arguments)
        if not reached_s and task.best_objective <= TO_REACH_KW[network.name] * CLOSE_ENOUGH:
            reached_s.append(time.perf_counter() - began_s)
        return marks

    warm_up(load_method(method), network)
    with patch.object(Task, "judge", watched):
        began_s = time.perf_counter()
        result = reconfigure(network, method, seed=seed)
    return result, time.perf_counter() - began_s, min(reached_s, default=np.inf)


def race_row(network: Network, exact: Reconfiguration, exact_s: float) -> list[object]:
    results, all_s, reached_s = zip(*(timed(network, "default", x) for x in SEEDS), strict=True)
    hits = sum(each.losses_kw <= TO_REACH_KW[network.name] * CLOSE_ENOUGH for each in results)
    seconds = np.median(reached_s), np.median(all_s)
    return [
        network.name,
        f"{hits} of {len(SEEDS)}",
        *(f"{1e3 * each:,.1f}" for each in seconds),
        f"{exact_s:.1f}",
        "proved" if exact.proved else f"{exact.bound_kw:.1f}",
        *(f"{exact_s / each:,.0f}" for each in seconds),
    ]


def cell(result: Reconfiguration, seconds: float) -> str:
    return f"{result.losses_kw:.3f}<br>{result.power_flows:,}<br>{seconds:.3g} s"


if __name__ == "__main__":
    networks = list(map(load_network, TO_REACH_KW))
    runs = {method: [timed(each, method)[:2] for each in networks] for method in METHODS}
    rows = ([f"`{method}`", *(cell(*run) for run in runs[method])] for method in METHODS)
    print_table("Losses in kW, power flows and time", ["Method", *TO_REACH_KW], rows)
    print_table(
        "Medians of ten seeds",
        [
            *("Network", "Reached", "Gets there, ms", "Ends, ms", "`exact` ends, s", "Its bound"),
            *("Times sooner there", "Times sooner at its end"),
        ],
        (race_row(each, *run) for each, run in zip(networks, runs["exact"], strict=True)),
    )
