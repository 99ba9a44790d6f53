"""Reliability indices as tables, as JSON and as a file of load points."""

from dataclasses import asdict, astuple, fields
from math import isfinite
from pathlib import Path

from ...grid.files.sheets import is_workbook, write_csv, write_workbook
from ...grid.words import counted
from ...planning.reliability.analysis import AnalysedReliability
from ...planning.reliability.devices import Device
from ...planning.reliability.indices import Reliability, YearlyIndices
from ...study.reliability.simulation import SimulatedReliability
from .output import print_table, say

_MOST_ROWS = 10
_INDICES = {
    "saifi": ("SAIFI", 3),
    "saidi_min": ("SAIDI, min", 1),
    "caidi_min": ("CAIDI, min", 1),
    "maifi": ("MAIFI", 3),
    "energy_not_supplied_kwh": ("Not supplied, kWh", 0),
}
_COLUMNS = [">Customers", *(f">{title}" for title, _ in _INDICES.values())]


def facts_of(
    analysed: AnalysedReliability, simulated: SimulatedReliability | None
) -> dict[str, object]:
    result = simulated or analysed
    facts = asdict(result)
    for bus, feeder in facts.pop("feeder_of").items():
        facts["load_points"][bus]["feeder"] = feeder
    facts["ranking"] = [each.pop("device") | each for each in map(asdict, analysed.ranking)]
    if simulated:
        facts["analysis"] = asdict(analysed.system) | {"assumed": analysed.assumed}
    return facts.pop("system") | {"method": "simulation" if simulated else "analysis"} | facts


def write_load_points(result: Reliability, path: Path) -> None:
    header = ["bus", "feeder", *(each.name for each in fields(YearlyIndices))]
    rows = [
        [bus, result.feeder_of[bus], *astuple(each)] for bus, each in result.load_points.items()
    ]
    (write_workbook if is_workbook(path) else write_csv)(path, [header, *rows])


def print_reliability(
    analysed: AnalysedReliability, simulated: SimulatedReliability | None, ranked: bool
) -> None:
    result = simulated or analysed
    if simulated:
        _print_simulated(simulated, analysed.system)
    else:
        _titled("A year, by analysis", _COLUMNS, [_cells(result.system)])
    if len(result.feeders) > 1:
        rows = [[name, *_cells(each)] for name, each in result.feeders.items()]
        _titled("Feeders", ["Breaker", *_COLUMNS], rows)
    points = sorted(result.load_points.items(), key=lambda each: -round(each[1].saidi_min, 6))
    more = f": the worst {_MOST_ROWS} of {len(points):,}. --csv writes them all"
    rows = [[bus, result.feeder_of[bus], *_cells(each)] for bus, each in points[:_MOST_ROWS]]
    _titled(f"Load points{more * (len(points) > _MOST_ROWS)}", ["Bus", "Feeder", *_COLUMNS], rows)
    if analysed.ranking:
        rows = [
            [
                _worded(each.device),
                f"{each.saidi_min:,.2f}",
                _figure(each, "saifi"),
                _figure(each, "energy_not_supplied_kwh"),
            ]
            for each in analysed.ranking
        ]
        columns = ["Device", ">SAIDI, min", ">SAIFI", ">kWh"]
        _titled("What one more device would save in a year, by analysis", columns, rows)
    elif ranked:
        say("No remote switch, recloser or tie was found that would lower SAIDI.")
    for sentence in result.assumed:
        say(f"Assumed: {sentence}")
    for sentence in (each for each in analysed.assumed if each not in result.assumed):
        say(f"Assumed in the analysis: {sentence}")


def _print_simulated(result: SimulatedReliability, analysed: YearlyIndices) -> None:
    def interval(key: str, of: dict[str, tuple[float, float]]) -> str:
        low, high, digits = *of[key], _INDICES[key][1]
        return f"{low:,.{digits}f} to {high:,.{digits}f}" if isfinite(high) else ""

    rows = [
        [
            title,
            _figure(result.system, key),
            interval(key, result.intervals),
            _figure(result.without_major_events, key),
            interval(key, result.intervals_without_major_events),
            _figure(analysed, key),
        ]
        for key, (title, _) in _INDICES.items()
    ]
    columns = ["", ">All days", ">95 % interval", ">Without major events", ">95 % interval"]
    played = f"{counted(result.years, 'simulated year')}, with {counted(result.faults, 'fault')}"
    _titled(f"A year, as the mean of {played}", [*columns, ">By analysis"], rows)
    if not isfinite(threshold_min := result.major_event_threshold_min):
        say("Too few days had an interruption to tell major events from the rest.")
        return
    days = sorted(result.major_event_days, key=lambda each: -each.saidi_min)
    title = f"{counted(len(days), 'major event day')}, with a SAIDI over {threshold_min:,.1f} min"
    rows = [[str(each.year), str(each.day), f"{each.saidi_min:,.1f}"] for each in days[:_MOST_ROWS]]
    title += f". The worst {_MOST_ROWS}" * (len(days) > _MOST_ROWS)
    _titled(title, [">Year", ">Day", ">SAIDI, min"], rows)


def _titled(title: str, columns: list[str], rows: list[list[str]]) -> None:
    say(title, "bold")
    if rows:
        print_table(columns, rows)
    say("")


def _figure(holder: object, key: str) -> str:
    return f"{getattr(holder, key):z,.{_INDICES[key][1]}f}"


def _cells(indices: YearlyIndices) -> list[str]:
    return [f"{indices.customers:,}", *(_figure(indices, key) for key in _INDICES)]


def _worded(device: Device) -> str:
    if device.kind == "tie":
        return f"Tie from bus {device.bus} to bus {device.to_bus}, {device.length_km:.2f} km"
    if device.upgrade:
        what = "a recloser" if device.kind == "recloser" else "remote"
        return f"Make the switch of {device.branch} {what}"
    what = "Recloser" if device.kind == "recloser" else "Remote switch"
    return f"{what} on {device.branch}, at bus {device.bus}"
