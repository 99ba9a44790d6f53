"""A comparison as tables of text, for the terminal and for the report alike."""

from math import isnan
from typing import Any, NamedTuple

from ..running.reference import REFERENCE
from .statistics import ENERGY, SELDOM, Comparison

_LABELS = {
    ENERGY: ("Energy not supplied, kWh", 0),
    "saidi_min": ("SAIDI, min", 1),
    "saifi": ("SAIFI", 3),
    "maifi": ("MAIFI", 3),
    "etr_error_min": ("Error of restoration times, min", 0),
    "etr_late_share": ("  share later than told", 2),
    "island_energy_kwh": ("Served from islands, kWh", 0),
    "island_collapses": ("Island collapses", 2),
    "switch_operations": ("Operations", 1),
    "minutes_outside_limits": ("Minutes outside limits", 1),
    "minutes_beyond_emergency": ("  beyond emergency ratings", 1),
    "safety_violations": ("Safety violations", 2),
    "uncleared_fault_min": ("Faults left live, min", 1),
    "closures_onto_fault": ("Closures onto a fault", 2),
    "overload_trips": ("Overload trips", 2),
    "strategy_failures": ("Strategy failures", 2),
    "losses_kwh": ("Losses, kWh", 0),
    "planning_s": ("Planning, s", 3),
}


class TextTable(NamedTuple):
    """A titled table whose cells are formatted already."""

    title: str
    columns: list[str]
    """One that starts with `>` holds numbers."""
    rows: list[list[str]]


def tables_of(comparison: Comparison) -> list[TextTable]:
    by_name = comparison.strategies
    names = [f">{name}" for name in by_name]
    scores = [
        [label, *(_mean(each, key) for each in by_name.values())]
        for key, (label, _) in _LABELS.items()
        if key not in SELDOM or any(each["max"][key] for each in by_name.values())
    ]
    scores.insert(
        1, ["  its 95th percentile", *(f"{each['p95'][ENERGY]:,.0f}" for each in by_name.values())]
    )
    if REFERENCE in by_name:
        scores.insert(
            2,
            [
                "  above the reference",
                *(_mean(each["from_reference"], ENERGY) for each in by_name.values()),
            ],
        )
    scores.append(
        ["Runs crashed or hung", *(str(each["crashed_or_hung"]) for each in by_name.values())]
    )
    pairs = [
        [
            each["strategy"],
            each["minus"],
            _mean(each, ENERGY),
            _verdict(each),
            str(each["better"]),
            str(each["worse"]),
        ]
        for each in comparison.differences
    ]
    swept = [
        [str(each["value"]), *(_mean(x, ENERGY) for x in each["strategies"].values())]
        for each in comparison.sweep
    ]
    worst = [
        [f"{run[ENERGY]:,.0f}", f"{run['behind_best_kwh']:,.0f}", run["status"], run["command"]]
        for each in by_name.values()
        for run in each["worst"]
    ]
    tables = [
        TextTable(
            f"Means of {comparison.cases:,} cases, ± their 95 % confidence", ["", *names], scores
        ),
        TextTable(
            "Case by case",
            ["Strategy", "Against", ">Difference, kWh", "Verdict", ">Better in", ">Worse in"],
            pairs,
        ),
        TextTable("Energy not supplied, kWh", [str(comparison.about["sweep_key"]), *names], swept),
        TextTable("Worst runs", [">kWh", ">Behind the best", "Status", "To replay"], worst),
    ]
    return [table for table in tables if table.rows]


def _mean(spread: dict[str, Any], key: str) -> str:
    digits, mean, error = _LABELS[key][1], spread["mean"][key], spread["ci95"][key]
    return f"{mean:,.{digits}f}" + ("" if isnan(error) or not error else f" ± {error:,.{digits}f}")


def _verdict(difference: dict[str, Any]) -> str:
    mean, error = difference["mean"][ENERGY], difference["ci95"][ENERGY]
    return ("better" if mean < 0 else "worse") if abs(mean) > error else "no clear difference"
