"""One self-contained HTML page for a run or a comparison."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ...grid.arrays import Reals
from ...grid.errors import InputError
from ...grid.network import Network
from ...scada.durations import MINUTE_S
from ...sim import events
from ..comparing import results
from ..comparing.statistics import ENERGY, Table, summarise
from ..comparing.tables import TextTable, tables_of
from ..running.outages import time_without_supply
from ..running.record import Header, Record, open_record
from ..running.scores import Scorer
from ..running.timeline import narrate, score_facts
from .coordination import time_current_charts
from .drawing import drawing
from .history import History
from .html import templates

Chart = dict[str, Any]
_MOST_POINTS = 3000
_MOST_LINES = 2000
_BAND = "#f0a84830"


def report(source: str | Path) -> str:
    """Make one self-contained HTML page of a run or a comparison.

    Args:
        source: The folder that was `out` for `run` or `compare`, or the `.jsonl` file in it.

    Returns:
        The page's text. Nothing is written; save it as UTF-8.

    Raises:
        InputError: The source is missing or damaged, no case of a comparison is complete, or the
            extra `pages` is not installed.
    """
    path = Path(source)
    is_comparison = path.name == results.FILE_NAME or (path / results.FILE_NAME).is_file()
    try:
        if is_comparison:
            content = _of_comparison(results.open_results(path))
        else:
            content = _of_run(open_record(path))
    except KeyError as error:
        raise InputError(f"{path}: it is damaged: {error} is missing, or does not fit.") from None
    return templates().get_template("report.html").render(content)


def _chart(title: str, unit: str, traces: list[dict[str, Any]], across: str = "") -> Chart:
    return {"title": title, "unit": unit, "across": across, "traces": traces}


def _thinned(values: Sequence[Any]) -> list[Any]:
    return list(values[:: 1 + len(values) // _MOST_POINTS])


def _of_comparison(stored: results.Results) -> dict[str, Any]:
    table = Table(stored)
    if not len(table.cases):
        raise InputError(f"{stored.path}: no case is complete yet. Let the comparison go on.")
    comparison, names, energy_kwh = summarise(table), table.names, table.energy_kwh
    shares = _thinned(np.linspace(0, 100, len(table.cases) + 1)[1:].tolist())

    def distribution(title: str, unit: str, by_strategy: Reals) -> Chart:
        traces = [
            {"name": name, "x": _thinned(sorted(row)), "y": shares, "line": {"shape": "hv"}}
            for name, row in zip(names, by_strategy.tolist(), strict=True)
        ]
        return _chart(title, "% of cases with at most this", traces, unit)

    def swept(name: str) -> dict[str, Any]:
        means_kwh = [each["strategies"][name]["mean"][ENERGY] for each in sweep]
        return {"name": name, "x": [str(each["value"]) for each in sweep], "y": means_kwh}

    about, sweep = comparison.about, comparison.sweep
    charts = [
        distribution("Energy not supplied", "kWh", energy_kwh),
        distribution("Behind the best of each case", "kWh", energy_kwh - energy_kwh.min(0)),
        distribution("Switch operations", "operations", table.figure("switch_operations")),
        distribution("Planning time a run", "s", table.figure("planning_s")),
    ]
    if sweep:
        lines = list(map(swept, names))
        charts.insert(0, _chart("Mean energy not supplied", "kWh", lines, about["sweep_key"]))
    first, *rest = tables_of(comparison)
    title = f"Strategies compared: {about['scenario']} on {about['network']}"
    if comparison.cases < (asked := stored.cases_asked()):
        title += f" (unfinished: {comparison.cases:,} of {asked:,} cases)"
    return {"title": title, "lead": first, "tables": rest, "data": {"charts": charts, "maps": []}}


def _of_run(record: Record) -> dict[str, Any]:
    header, network = record.header, record.header.network
    scorer, history, story = Scorer(network), History(network), list(record.events())
    for event in story:
        scorer(event)
        history(event)

    repaired_s = next((each.t_s for each in story if isinstance(each, events.Repaired)), np.inf)
    after_s = max(t_s for t_s in history.frames if t_s < repaired_s)
    maps = [
        ("Before", history.frames[0.0]),
        (f"After switching, at {_when(header, after_s)[11:]}", history.frames[after_s]),
    ]
    moves = (events.Faulted, events.Repaired, events.Tripped, events.Switched, events.Violation)
    told = (narrate(each, network, header.start) for each in story if isinstance(each, moves))
    lines = [[f"{each.when:%F %T}", each.text] for each in told if each]
    heading = f"Switching: {min(len(lines), _MOST_LINES):,} of {len(lines):,} events"
    strategy = header.strategy or "an outside controller"
    scores = list(map(list, score_facts(scorer.scores()).items()))
    tables = [TextTable(heading, ["When", "What"], lines[:_MOST_LINES])]
    if network.warnings:
        warnings = [[each] for each in network.warnings]
        tables.insert(0, TextTable("Approximated or dropped from the network", [""], warnings))
    title = f"{header.scenario} on {network.name}: {strategy}, seed {header.seed}"
    if not any(isinstance(each, events.Ended) and each.reason == "finished" for each in story):
        title += " (unfinished)"
    charts = _run_charts(header, story) + time_current_charts(network, story)
    return {
        "title": title,
        "lead": TextTable("Scores", ["", ">"], scores),
        "tables": tables,
        "data": {"charts": charts, "maps": maps, "drawing": drawing(network)},
    }


def _when(header: Header, t_s: float) -> str:
    return f"{header.start + timedelta(seconds=t_s):%F %T}"


def _run_charts(header: Header, story: list[events.Event]) -> list[Chart]:
    samples = _thinned([each for each in story if isinstance(each, events.Sample)])
    estimates = _thinned([each for each in story if isinstance(each, events.Estimated)])

    def line(name: str, at: Sequence[events.Event], values: Any, **style: Any) -> dict[str, Any]:
        times = [_when(header, each.t_s) for each in at]
        return {"name": name, "x": times, "y": list(values), **style}

    def belief(title: str, unit: str, key: str) -> Chart:
        centre, spread = np.transpose([getattr(each, key) for each in estimates])
        band = header.script["rules"]["margin"] * spread
        edge = {"line": {"width": 0}, "showlegend": False}
        traces = [
            line("truth", samples, (getattr(each, key) or None for each in samples)),
            line("estimate", estimates, (each or None for each in centre)),
            line("", estimates, centre - band, **edge),
            line("its band", estimates, centre + band, **edge, fill="tonexty", fillcolor=_BAND),
        ]
        return _chart(f"{title}: estimate against truth", unit, traces)

    step = {"line": {"shape": "hv"}}
    supply = [
        line("demand", samples, (each.demand_kw for each in samples), **step),
        line("supplied", samples, (each.demand_kw - each.unserved_kw for each in samples), **step),
    ]
    charts = [_chart("Supply", "kW", supply), _interruptions(header.network, story)]
    if estimates:
        charts += [belief("Demand", "kW", "demand_kw"), belief("Lowest voltage", "pu", "v_min_pu")]
    return charts


def _interruptions(network: Network, story: list[events.Event]) -> Chart:
    customers, dark_s = time_without_supply(network, story)
    customers, dark_s = np.append(customers, 0), np.append(dark_s, 0)
    minutes, group = np.unique((dark_s / MINUTE_S).round(2), return_inverse=True)
    counts = np.cumsum(np.bincount(group, customers * (dark_s > 0))[::-1])[::-1]
    style = {"line": {"shape": "vh"}, "fill": "tozeroy"}
    out = {"name": "out", "x": minutes.tolist(), "y": counts.tolist()} | style
    return _chart("How long customers were out", "customers out at least so long", [out], "minutes")
