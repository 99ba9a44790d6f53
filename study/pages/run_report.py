"""What the report of one run holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...grid.network import Network
from ...scada.durations import MINUTE_S
from ...sim import events
from ..comparing.tables import TextTable
from ..running.outages import time_without_supply
from ..running.record import Header, Record
from ..running.scores import Scorer
from ..running.timeline import narrate, score_facts
from .charts import Chart, chart, thinned, when
from .coordination import time_current_charts
from .drawing import drawing
from .history import History

_MOST_LINES = 2000
_BAND = "#f0a84830"


def of_run(record: Record) -> dict[str, Any]:
    header, network = record.header, record.header.network
    scorer, history, story = Scorer(network), History(network), list(record.events())
    for event in story:
        scorer(event)
        history(event)

    repaired_s = next((each.t_s for each in story if isinstance(each, events.Repaired)), np.inf)
    after_s = max(t_s for t_s in history.frames if t_s < repaired_s)
    maps = [
        ("Before", history.frames[0.0]),
        (f"After switching, at {when(header.start, after_s)[11:]}", history.frames[after_s]),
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


def _run_charts(header: Header, story: list[events.Event]) -> list[Chart]:
    samples = thinned([each for each in story if isinstance(each, events.Sample)])
    estimates = thinned([each for each in story if isinstance(each, events.Estimated)])

    def line(name: str, at: Sequence[events.Event], values: Any, **style: Any) -> dict[str, Any]:
        times = [when(header.start, each.t_s) for each in at]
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
        return chart(f"{title}: estimate against truth", unit, traces)

    step = {"line": {"shape": "hv"}}
    supply = [
        line("demand", samples, (each.demand_kw for each in samples), **step),
        line("supplied", samples, (each.demand_kw - each.unserved_kw for each in samples), **step),
    ]
    charts = [chart("Supply", "kW", supply), _interruptions(header.network, story)]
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
    return chart("How long customers were out", "customers out at least so long", [out], "minutes")
