"""What not knowing the truth costs in a storm, and what each fuzzy part of the controller is worth.

    python benchmarks/bench_uncertainty.py [STORMS] [NETWORK ...]

A network is a name in `harness/exams.py`, or a file. With the name `parts`, each fuzzy part is
turned off in turn, on the practice networks. Without any, all that is done on the held-out ones.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from harness.common import print_table
from harness.exams import HELD_OUT, exam
from relume.controller.estimation.bands import FuzzyLoads
from relume.scada.protocol.patterns import Level, LoadPattern
from relume.study import Scores, run

FIRST_SEED = 1000
ENERGY = "energy_not_supplied_kwh"
_PARTS_ON = ("pereira40", "baran33", "tpc84")
_FLAT_DAY = [Level(m=0.6, alpha=0.09)] * 24


def _flat_patterns(scenario: Any, _stream: Any) -> dict[str, LoadPattern]:
    return dict.fromkeys(scenario.classes, LoadPattern(weekday=_FLAT_DAY, weekend=_FLAT_DAY))


def _patched(name: str, new: object) -> Callable[[], AbstractContextManager]:
    return partial(patch, f"relume.{name}", new)


class Change(NamedTuple):
    rules: dict[str, Any]
    patch: Callable[[], AbstractContextManager] = nullcontext


AS_IT_IS = "nothing"
PARTS = {
    AS_IT_IS: Change({}),
    "All spreads (`margin = 0`)": Change({"margin": 0}),
    "Pooling of the spreads": Change(
        {}, partial(patch.object, FuzzyLoads, "pooled", lambda loads, _live: loads)
    ),
    "The state estimate's verdict": Change(
        {}, _patched("controller.restoration.risks._of_load", lambda *_: None)
    ),
    "The classes' fuzzy levels": Change({}, _patched("sim.world.told_patterns", _flat_patterns)),
    "Rival suspects for a fault": Change(
        {}, _patched("controller.location.indicators._SUSPECT_FROM", 0.999)
    ),
    "Fuzzy switch costs": Change({"switch_costs": "count"}),
}


class Job(NamedTuple):
    network: str
    seed: int
    strategy: str = "default"
    without: str = AS_IT_IS

    def run(self) -> Scores:
        change = PARTS[self.without]
        with change.patch():
            return run(exam(self.network, self.seed, **change.rules), self.strategy)


def column(runs: list[Scores], score: str) -> np.ndarray:
    return np.array([getattr(each, score) for each in runs])


def harm(runs: list[Scores]) -> list[object]:
    totals = ("overload_trips", "closures_onto_fault", "safety_violations")
    beyond_min = column(runs, "minutes_beyond_emergency").mean()
    return [f"{beyond_min:.2f}", *(column(runs, score).sum() for score in totals)]


HARM = ["Minutes beyond emergency", "Overload trips", "Closures onto a fault", "Violations"]


def ratio(runs: list[Scores], baseline: list[Scores]) -> str:
    """Of the mean energies, with its 95 % interval from resampling the storms in pairs."""
    picks = np.random.default_rng(0).integers(len(runs), size=(2000, len(runs)))
    ours, theirs = column(runs, ENERGY), column(baseline, ENERGY)
    low, high = np.percentile(ours[picks].sum(axis=1) / theirs[picks].sum(axis=1), [2.5, 97.5])
    return f"{ours.sum() / theirs.sum():.2f} ({low:.2f} to {high:.2f})"


def against_the_reference(pool: ProcessPoolExecutor, network: str, seeds: range) -> list[object]:
    ours, theirs = (
        list(pool.map(Job.run, [Job(network, seed, strategy) for seed in seeds]))
        for strategy in ("default", "reference")
    )
    energies = (f"{column(runs, ENERGY).mean():,.0f}" for runs in (ours, theirs))
    return [network, *energies, ratio(ours, theirs), *harm(ours), harm(theirs)[0]]


def print_parts(pool: ProcessPoolExecutor, seeds: range) -> None:
    runs: dict[str, list[Scores]] = {}

    def row(part: str) -> list[object]:
        jobs = [Job(_PARTS_ON[seed % len(_PARTS_ON)], seed, without=part) for seed in seeds]
        runs[part] = these = list(pool.map(Job.run, jobs))
        means = (f"{column(these, each).mean():,.0f}" for each in (ENERGY, "switch_operations"))
        return [part, next(means), ratio(these, runs[AS_IT_IS]), next(means), *harm(these)]

    columns = ["Turned off", "Unsupplied kWh", "Times as much", "Operations", *HARM]
    print_table(f"{len(seeds)} storms on the practice networks", columns, map(row, PARTS))


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + int(sys.argv[1] if sys.argv[1:] else 50))
    names = sys.argv[2:] or [*HELD_OUT, "parts"]
    with ProcessPoolExecutor() as pool:
        if networks := [name for name in names if name != "parts"]:
            print_table(
                f"{len(seeds)} storms on each network",
                [
                    "Network",
                    "`default`, kWh",
                    "Reference, kWh",
                    "Ratio",
                    *HARM,
                    "Reference's minutes",
                ],
                (against_the_reference(pool, network, seeds) for network in networks),
            )
        if "parts" in names:
            print_parts(pool, seeds)
