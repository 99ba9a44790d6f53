"""Every strategy on every single fault and 100 double faults of five stressed networks.

This takes an hour of one core, nearly all of it in `exact`. Name networks to run only those.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np

from harness import cases
from harness.common import print_table
from harness.rival import incumbents
from relume.controller import Default, Exact, Genetic, Heuristic, Outcome, Strategy, restore
from relume.controller.planner.warm_up import warm_up

STRATEGIES: dict[str, Strategy] = {
    "default": Default(),
    "heuristic": Heuristic(),
    "ga": Genetic(),
}
# `exact` is spared the search for least losses, which the comparison does not use.
COLD = Exact(time_limit_s=15, losses=False, warm=False)
WARM = Exact(time_limit_s=15, losses=False)
stressed = cache(cases.stressed)


class Worth(NamedTuple):
    """Of two plans, the greater is the better."""

    supplied_kw: float
    fewer_operations: int

    @staticmethod
    def of(outcome: Outcome) -> "Worth":
        return Worth(round(outcome.supplied_kw, 2), -outcome.operations)


class Attempt(NamedTuple):
    worth: Worth
    ends_s: float
    holds_s: float
    """When it first held a plan that good. Only `exact` is watched; the rest count to the end."""
    proved: bool
    most_kw: float
    """The bound that it proved on the load."""


class Fault(NamedTuple):
    attempts: dict[str, Attempt]
    cold: Attempt
    judge: Attempt
    """`cold` if that proved its plan, and otherwise `exact` from `default`'s plan."""

    @property
    def best(self) -> Worth:
        return max(each.worth for each in (*self.attempts.values(), self.cold, self.judge))

    def short(self, strategy: str) -> float:
        return 1 - self.attempts[strategy].worth.supplied_kw / (self.best.supplied_kw or 1e-9)


def attempt(network: str, faults: list[str], strategy: Strategy) -> Attempt:
    warm_up(strategy)
    with incumbents() as found:
        began_s = time.perf_counter()
        problem = cases.problem(stressed(network), faults)
        posed_s = time.perf_counter()
        order = restore(problem, strategy)
        ended_s = time.perf_counter()
    if order.failure:
        print(f"{network} {faults}: {order.failure}", file=sys.stderr)
    worth, held_s = Worth.of(order.outcome), ended_s
    for at_s, closed in reversed([(posed_s, problem.start), *found] if order.proof else []):
        if (outcome := problem.assess(closed)).safe and Worth.of(outcome) >= worth:
            held_s = at_s
    proved = order.proof is not None and order.proof.settles(order.outcome)
    most_kw = order.proof.most_weighted_kw if order.proof else np.inf
    return Attempt(worth, ended_s - began_s, held_s - began_s, proved, most_kw)


def measure(network: str, faults: list[str]) -> Fault:
    attempts = {name: attempt(network, faults, each) for name, each in STRATEGIES.items()}
    cold = attempt(network, faults, COLD)
    fault = Fault(attempts, cold, cold if cold.proved else attempt(network, faults, WARM))
    if fault.judge.proved and fault.best > fault.judge.worth:
        print(f"{network} {faults}: a proof is wrong: {fault}", file=sys.stderr)
    elif attempts["default"].worth < fault.best:
        print(f"{network} {faults}: default loses: {fault}", file=sys.stderr)
    return fault


def quality_cell(faults: list[Fault], strategy: str) -> str:
    met = sum(each.attempts[strategy].worth == each.best for each in faults)
    short = max((each.short(strategy) for each in faults if each.best.supplied_kw), default=0)
    return f"{met} ({short:.1%})"


def quality_row(name: str, faults: list[Fault]) -> list[object]:
    return [name, len(faults), *(quality_cell(faults, each) for each in STRATEGIES)]


def gap_to_bound(faults: list[Fault]) -> str:
    bounds_kw = [min(each.cold.most_kw, each.judge.most_kw) for each in faults]
    supplied_kw = [each.attempts["default"].worth.supplied_kw for each in faults]
    return f"{np.max(1 - np.divide(supplied_kw, bounds_kw), initial=0):.1%}"


def time_row(name: str, faults: list[Fault]) -> list[object]:
    own_s = [sum(each.attempts[strategy].ends_s for each in faults) for strategy in STRATEGIES]
    holds_s, ends_s = np.sum([(each.cold.holds_s, each.cold.ends_s) for each in faults], axis=0)
    sooner = np.median([each.cold.holds_s / each.attempts["default"].ends_s for each in faults])
    seconds = (f"{each:,.1f}" for each in (*own_s, holds_s, ends_s))
    ratios = f"{holds_s / own_s[0]:.0f} ({sooner:.1f})", f"{ends_s / own_s[0]:.0f}"
    return [name, len(faults), *seconds, *ratios]


def report(by_network: dict[str, list[Fault]]) -> None:
    def parted(proved: bool) -> dict[str, list[Fault]]:
        return {
            name: [each for each in faults if each.judge.proved == proved]
            for name, faults in by_network.items()
        }

    columns = ["Network", "Faults", *(f"`{each}`" for each in STRATEGIES)]
    print_table(
        "Proved optima that each meets (and the most load that it is short)",
        columns,
        (quality_row(*each) for each in parted(True).items()),
    )
    print_table(
        "Unproved faults: the best known plans that each meets",
        [*columns, "`default`, most under the bound"],
        ([*quality_row(name, f), gap_to_bound(f)] for name, f in parted(False).items() if f),
    )
    print_table(
        "Seconds in all, over the faults that `exact` proves from cold",
        [*columns, "`exact` holds it", "`exact` proves it", "Ratio (median)", "Ratio to the proof"],
        (time_row(name, [x for x in f if x.cold.proved]) for name, f in by_network.items()),
    )


if __name__ == "__main__":
    results: dict[str, list[Fault]] = {}
    with ProcessPoolExecutor() as pool:
        for name in sys.argv[1:] or cases.STRESSES:
            faults = cases.faults(stressed(name))
            results[name] = list(pool.map(measure, [name] * len(faults), faults))
            print(*quality_row(name, results[name]), file=sys.stderr)
    report(results | {"All": [each for faults in results.values() for each in faults]})
