"""What the report of one run holds."""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from ...sim import events
from ..comparing.tables import TextTable
from ..running.outages import interruptions
from ..running.record import Header, Record
from ..running.scores import Scorer
from ..running.timeline import narrate, score_facts
from ..running.true_state import TrueState
from .charge import charge_charts
from .charts import Chart, chart, thinned, when
from .coordination import time_current_charts
from .crew_timeline import crew_timeline, stints
from .drawing import drawing
from .history import frame
from .supply import interruptions_chart, resilience_chart, worst_served

_MOST_LINES = 2000
_BAND = "#f0a84830"


def of_run(record: Record) -> dict[str, Any]:
    header, network = record.header, record.header.network
    scorer, story = Scorer(network), list(record.events())
    for event in story:
        scorer(event)

    maps, beside = _before_and_after(header, story), None
    if worst := worst_served(network, story):
        maps.append(("Time without supply", worst[0]))
        beside = worst[1]
    moves = (events.Faulted, events.Repaired, events.Tripped, events.Switched, events.Violation)
    moves += (events.SourceChanged,)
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
    charts = _restoration_charts(header, story) + _run_charts(header, story)
    charts += charge_charts(header, story)
    charts += time_current_charts(network, story)
    return {
        "title": title,
        "lead": TextTable("Scores", ["", ">"], scores),
        "beside": beside,
        "tables": tables,
        "data": {"charts": charts, "maps": maps, "drawing": drawing(network)},
    }


def _before_and_after(header: Header, story: list[events.Event]) -> list[tuple[str, Any]]:
    """The diagram at the start, and as it last was before the first repair."""
    state, after_s = TrueState(header.network.circuit), 0.0
    before = frame(state)
    repaired_s = next((each.t_s for each in story if isinstance(each, events.Repaired)), inf)
    for event in story:
        if event.t_s < repaired_s and state.follow(event):
            after_s = event.t_s
    after = f"After switching, at {when(header.start, after_s)[11:]}"
    return [("Before", before), (after, frame(state))]


def _restoration_charts(header: Header, story: list[events.Event]) -> list[Chart]:
    """They share an axis of time, which leaves out a long calm at the end of the run."""
    charts, work = [resilience_chart(header.network, story, header.start)], stints(story)
    charts += [crew_timeline(header, work)] if work else []
    end_s, changes = story[-1].t_s if story else 0.0, (events.SupplyLost, events.SupplyRestored)
    busy_s = [each.t_s for each in story if isinstance(each, changes)]
    busy_s += [each.until_s for each in work if each.activity != "rests"]
    if busy_s and all(each.is_over for each in interruptions(header.network, story)):
        end_s = min(end_s, 1.15 * max(busy_s))
    span = [when(header.start, 0), when(header.start, max(end_s, 1))]
    return [each | {"span": span} for each in charts]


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
    charts = [chart("Supply", "kW", supply), interruptions_chart(header.network, story)]
    if estimates:
        charts += [belief("Demand", "kW", "demand_kw"), belief("Lowest voltage", "pu", "v_min_pu")]
    return charts
