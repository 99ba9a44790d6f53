"""Every strategy on every single fault and 100 double faults of four stressed networks.

This takes most of an hour, nearly all of it in `exact`. Name networks to run only those.
"""

import sys
import time
from typing import NamedTuple

import numpy as np

from harness import cases
from harness.common import print_table
from relume.controller import Default, Exact, Genetic, Heuristic, Order, Strategy, restore
from relume.controller.restoration.darkness import explain_darkness
from relume.grid import Network

# `exact` is spared the search for least losses, which the comparison does not use.
STRATEGIES: dict[str, Strategy] = {
    "exact": Exact(time_limit_s=15, losses=False),
    "default": Default(),
    "heuristic": Heuristic(),
    "ga": Genetic(),
}


class Result(NamedTuple):
    supplied_kw: float
    restored_kw: float
    operations: int
    solve_s: float
    hard: bool
    proved: bool


def solve(network: Network, faults: list[str], strategy: Strategy) -> Result:
    began_s = time.perf_counter()
    problem = cases.problem(network, faults)
    order: Order = restore(problem, strategy)
    solve_s, outcome = time.perf_counter() - began_s, order.outcome
    if order.failure:
        print(f"{network.name} {faults}: {order.failure}", file=sys.stderr)
    shed = any(
        each.limited_by not in ("fault", "no tie") for each in explain_darkness(problem, outcome)
    )
    transfers = problem.start & ~outcome.closed & problem.circuit.touching(problem.start_flow.live)
    restored_kw = outcome.supplied_kw - problem.supplied_kw(problem.start_flow)
    proved = order.proof is not None and order.proof.settles(outcome)
    hard = shed or bool(transfers.any())
    return Result(outcome.supplied_kw, restored_kw, outcome.operations, solve_s, hard, proved)


def rows(name: str, results: dict[str, np.ndarray]) -> list[list[object]]:
    exact_kw, _, exact_operations, exact_s, _, proved = results["exact"].T
    hard = results["default"][:, Result._fields.index("hard")]
    table = []
    for strategy, figures in results.items():
        supplied_kw, _, operations, solve_s, _, _ = figures.T
        same_load = abs(supplied_kw - exact_kw) < 0.01
        same = same_load & (operations == exact_operations)
        better = np.where(same_load, operations < exact_operations, supplied_kw > exact_kw)
        short = np.max(1 - supplied_kw / np.maximum(exact_kw, 1e-9), where=exact_kw > 0, initial=0)
        about = f"{name}: {len(proved)}, {hard.mean():.0%} hard, {proved.sum():.0f} proved"
        counts = same.sum(), better.sum(), (~same & ~better).sum()
        times = f"{solve_s.sum():,.1f}", f"{exact_s.sum() / solve_s.sum():,.0f}"
        table.append(
            [about if strategy == "exact" else "", strategy, *counts, f"{short:.2%}", *times]
        )
    return table


def measure(name: str) -> dict[str, np.ndarray]:
    network = cases.stressed(name)
    results: dict[str, list[Result]] = {strategy: [] for strategy in STRATEGIES}
    for strategy in STRATEGIES.values():
        solve(network, cases.faults(network)[5], strategy)
    for faults in cases.faults(network):
        for label, strategy in STRATEGIES.items():
            results[label].append(solve(network, faults, strategy))
        print(name, faults, results["exact"][-1], results["default"][-1], file=sys.stderr)
    return {strategy: np.array(figures) for strategy, figures in results.items()}


if __name__ == "__main__":
    by_network = {name: measure(name) for name in sys.argv[1:] or cases.STRESSES}
    by_network["all"] = {
        strategy: np.concatenate([each[strategy] for each in by_network.values()])
        for strategy in STRATEGIES
    }
    print_table(
        "Load and operations against exact",
        [
            "Faults",
            "Strategy",
            "Same",
            "Better",
            "Worse",
            "Most load short",
            "Seconds",
            "Times faster",
        ],
        [row for name, results in by_network.items() for row in rows(name, results)],
    )
