"""What a comparison's results add up to."""

from array import array
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any

import numpy as np

from ...grid.arrays import Reals
from ..running.reference import REFERENCE
from ..running.scores import Scores
from .results import Results

ENERGY = "energy_not_supplied_kwh"
FIGURES = (*(each.name for each in fields(Scores) if each.type in (int, float)), "planning_s")
SELDOM = ("uncleared_fault_min", "etr_told_share", "etr_error_min", "etr_late_share")
SELDOM += ("island_energy_kwh", "islands_formed", "island_collapses")
"""Figures that are 0 in many scenarios, and that older results lack."""
_WORST_RUNS = 3
_SAME_KWH = 0.5


@dataclass(frozen=True)
class Comparison:
    """What `compare` found, over the cases that every strategy has played.

    Its statistics are `mean`, `ci95` (the half-width of the mean's 95 % confidence interval; NaN
    for one case), `p95` and `max`. Each is a dictionary by the name of a numeric field of `Scores`,
    or `planning_s` for the real seconds that the strategy spent.
    """

    about: dict[str, Any]
    """The names of the `scenario` and the `network`, and the `sweep_key` or None."""
    cases: int
    """How many cases the statistics rest on."""
    strategies: dict[str, dict[str, Any]]
    """By strategy: the four statistics, and more.

    `crashed_or_hung` counts such runs. `worst` lists the worst three, each with the `command` that
    replays it. If `reference` was compared, `from_reference` has the statistics of the distance
    from it.
    """
    differences: list[dict[str, Any]]
    """For each pair: the statistics of `strategy` less `minus`, case by case.

    `better` and `worse` count the cases in which `strategy` left over 0.5 kWh less, or more,
    unsupplied.
    """
    sweep: list[dict[str, Any]]
    """For each swept `value`: under `strategies`, the four statistics by strategy."""


class Table:
    """`figures` is by strategy, case and figure."""

    def __init__(self, results: Results) -> None:
        self.results, self.names = results, results.header["strategies"]
        flat = array("d")
        for row in results.rows():
            flat.extend([self.names.index(row["strategy"]), row["case"], row["status"] != "ok"])
            # Results that lack this score come from runs without emergency ratings.
            row.setdefault("minutes_beyond_emergency", row["minutes_outside_limits"])
            row = dict.fromkeys(SELDOM, 0.0) | row
            flat.extend(row[name] for name in FIGURES)
        rows = np.reshape(flat, (-1, 3 + len(FIGURES)))
        cases, column = np.unique(rows[:, 1].astype(int), return_inverse=True)
        whole = np.full((len(self.names), len(cases), 1 + len(FIGURES)), np.nan)
        whole[rows[:, 0].astype(int), column] = rows[:, 2:]
        complete = ~np.isnan(whole).any(axis=(0, 2))
        self.cases, self.dead = cases[complete], whole[:, complete, 0]
        self.figures: Reals = whole[:, complete, 1:]
        self.energy_kwh: Reals = self.figure(ENERGY)

    def figure(self, name: str) -> Reals:
        return self.figures[:, :, FIGURES.index(name)]


def summarise(table: Table) -> Comparison:
    names, figures, header = table.names, table.figures, table.results.header
    strategies = {
        name: _spread(figures[row])
        | {"crashed_or_hung": int(table.dead[row].sum()), "worst": worst}
        for row, (name, worst) in enumerate(zip(names, _worst(table), strict=True))
    }
    if REFERENCE in names:
        for name, distance in zip(names, figures - figures[names.index(REFERENCE)], strict=True):
            strategies[name]["from_reference"] = _spread(distance)
    differences = []
    for one, other in combinations(range(len(names)), 2):
        gain_kwh = table.energy_kwh[one] - table.energy_kwh[other]
        counts = {
            "better": int((gain_kwh > _SAME_KWH).sum()),
            "worse": int((gain_kwh < -_SAME_KWH).sum()),
        }
        pair = {"strategy": names[other], "minus": names[one]}
        differences.append(pair | counts | _spread(figures[other] - figures[one]))
    values = header["sweep_values"] if header["sweep_key"] else []
    sweep = [
        {
            "value": value,
            "strategies": dict(zip(names, map(_spread, figures[:, among]), strict=True)),
        }
        for number, value in enumerate(values)
        if (among := table.cases % len(values) == number).any()
    ]
    about = {key: header[key] for key in ("scenario", "network", "sweep_key")}
    return Comparison(about, len(table.cases), strategies, differences, sweep)


def ci95(by_case: Reals) -> Reals:
    """By column: the half-width of Student's interval for the mean; one case gives none."""
    from scipy.special import stdtrit

    count = len(by_case)
    deviation = by_case.std(axis=0, ddof=1) if count > 1 else np.full(by_case.shape[1], np.nan)
    return stdtrit(max(count - 1, 1), 0.975) * deviation / np.sqrt(count)


def _spread(by_case: Reals) -> dict[str, Any]:
    measures = {
        "mean": by_case.mean(axis=0),
        "ci95": ci95(by_case),
        "p95": np.percentile(by_case, 95, axis=0),
        "max": by_case.max(axis=0),
    }
    return {key: dict(zip(FIGURES, each.tolist(), strict=True)) for key, each in measures.items()}


def _worst(table: Table) -> list[list[dict[str, Any]]]:
    """By strategy: where it died, then where it is furthest behind the best, then the dearest."""
    energy_kwh = table.energy_kwh
    behind_kwh = energy_kwh - energy_kwh.min(axis=0)
    worst_first = np.lexsort([energy_kwh, behind_kwh.round(), table.dead])[:, ::-1]
    wanted = {
        (name, int(table.cases[column])): {
            ENERGY: float(energy_kwh[row, column]),
            "behind_best_kwh": float(behind_kwh[row, column]),
        }
        for row, name in enumerate(table.names)
        for column in worst_first[row, :_WORST_RUNS]
    }
    for row in table.results.rows():
        if found := wanted.get((row["strategy"], row["case"])):
            found.update(status=row["status"], command=row["command"])
    return [[run for (whose, _), run in wanted.items() if whose == name] for name in table.names]
