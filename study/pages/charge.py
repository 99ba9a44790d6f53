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
    network = header.network
    sources = [network.forming_sources[network.forming_index(name)] for name in started]
    stored, given = list[Trace](), list[Trace]()
    for source in sources[:_MOST_SOURCES]:
        own = readings[source.id]
        own = [*thinned(own), own[-1].model_copy(update={"t_s": story[-1].t_s})]
        times = [when(header.start, each.t_s) for each in own]
        output_kw = [each.output_kw for each in own]
        given.append({"name": source.id, "x": times, "y": output_kw, "line": {"shape": "hv"}})
        if not source.kwh:
            continue
        percent = [100 * (each.stored_kwh or 0) / source.kwh for each in own]
        stored.append({"name": source.id, "x": times, "y": percent})
        if len(sources) == 1:
            ends, level = [times[0], times[-1]], [100 * source.reserve_kwh / source.kwh] * 2
            stored.append({"name": "its reserve", "x": ends, "y": level, "line": {"dash": "dot"}})
    charts = [chart("State of charge", "%", stored, levels=[0, 105])] if stored else []
    return charts + ([chart("Output of forming sources", "kW", given)] if given else [])
