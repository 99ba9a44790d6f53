"""The state of charge of forming sources, and what they give."""

from collections import defaultdict
from collections.abc import Sequence

from ...sim.events import Charge, Event, SourceChanged
from ..running.record import Header
from .charts import Chart, Trace, chart, thinned, when

_MOST_SOURCES = 12


def charge_charts(header: Header, story: Sequence[Event]) -> list[Chart]:
    """Of the sources that were started; none if none was."""
    started = dict.fromkeys(each.source for each in story if isinstance(each, SourceChanged))
    readings: dict[str, list[Charge]] = defaultdict(list)
    for each in story:
        if isinstance(each, Charge) and each.source in started:
            readings[each.source].append(each)
    stored, given = list[Trace](), list[Trace]()
    for name in list(started)[:_MOST_SOURCES]:
        source, own = (
            header.network.forming_sources[header.network.forming_index(name)],
            readings[name],
        )
        own = [*thinned(own), own[-1].model_copy(update={"t_s": story[-1].t_s})]
        times = [when(header.start, each.t_s) for each in own]
        given.append(
            {
                "name": name,
                "x": times,
                "y": [each.output_kw for each in own],
                "line": {"shape": "hv"},
            }
        )
        if source.kwh:
            stored.append(
                {
                    "name": name,
                    "x": times,
                    "y": [100 * (each.stored_kwh or 0) / source.kwh for each in own],
                }
            )
    for name in list(started)[:1] if len(stored) == len(given) == 1 else ():
        source = header.network.forming_sources[header.network.forming_index(name)]
        level = [100 * source.reserve_kwh / (source.kwh or 1)] * 2
        ends = [stored[0]["x"][0], stored[0]["x"][-1]]
        stored.append({"name": "its reserve", "x": ends, "y": level, "line": {"dash": "dot"}})
    charts = [chart("State of charge", "%", stored, levels=[0, 105])] if stored else []
    return charts + ([chart("Output of forming sources", "kW", given)] if given else [])
