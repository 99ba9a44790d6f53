"""What each crew did through a run, as a chart with a row for each."""

from collections.abc import Sequence
from typing import NamedTuple

from ...grid.words import listed
from ...scada.durations import format_duration
from ...sim.events import CrewMoved, Event
from ...sim.scenario.crews import CrewSettings, NamedCrew
from ..running.record import Header
from .charts import Chart, Trace, chart, when

_MOST_ROWS, _MOST_BARS = 100, 10_000
# What the legend calls each, its colour, and the share of its row that it fills.
_LOOKS = {
    "travels": ("travels", "#58a6ff", 0.4),
    "patrols": ("patrols", "#d2a8ff", 0.75),
    "stands_by": ("switches", "#ffd166", 0.75),
    "waits": ("waits", "#ff7b72", 0.4),
    "tags": ("repairs", "#56d364", 0.75),
    "rests": ("off shift", "#3d4a5e", 0.2),
}


class Stint(NamedTuple):
    """One crew at one activity."""

    crew: str
    activity: str
    places: tuple[str, ...]
    from_s: float
    until_s: float


def stints(story: Sequence[Event]) -> list[Stint]:
    """In order of their starts. A crew that is free has none."""
    done, until_s = [], {}
    for event in reversed(story):
        if isinstance(event, CrewMoved) and event.crew and not event.activity.startswith("finds"):
            end_s, until_s[event.crew] = until_s.get(event.crew, story[-1].t_s), event.t_s
            if event.activity in _LOOKS and end_s > event.t_s:
                done.append(Stint(event.crew, event.activity, event.places, event.t_s, end_s))
    return done[::-1]


def crew_timeline(header: Header, every: Sequence[Stint]) -> Chart:
    names = _names(header, every)
    rows = {name: row for row, name in enumerate(names[:_MOST_ROWS])}
    of_rows = [each for each in every if each.crew in rows]
    shown, remark = of_rows[:_MOST_BARS], "In the gaps a crew is free. Drag to zoom."
    if len(names) > len(rows):
        remark += f" Only the first {len(rows)} crews are shown."
    if len(of_rows) > len(shown):
        remark += f" What began after {when(header.start, shown[-1].from_s)} is left out."

    def bars(activity: str) -> Trace:
        own = [each for each in shown if each.activity == activity]
        name, colour, width = _LOOKS[activity]
        return {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": [rows[each.crew] for each in own],
            "base": [when(header.start, each.from_s) for each in own],
            # Plotly measures an axis of dates in milliseconds.
            "x": [round(1000 * (each.until_s - each.from_s)) for each in own],
            "width": width,
            "marker": {"color": colour, "line": {"width": 0}},
            "hoverinfo": "text",
            "hovertext": [_told(header, each) for each in own],
        }

    traces = [each for each in map(bars, _LOOKS) if each["y"]]
    return chart("Crews", "", traces, rows=list(rows), remark=remark, wide=True)


def _names(header: Header, every: Sequence[Stint]) -> list[str]:
    """As the scenario lists them, those that had no job too."""
    table = header.script.get("crews") or {}
    named = tuple(NamedCrew.model_construct(**each) for each in table.get("named", ()))
    settings = CrewSettings.model_construct(named=named)
    names = map(settings.name_of, range(min(table.get("count", 0), _MOST_ROWS + 1)))
    return list(dict.fromkeys([*names, *(each.crew for each in every)]))


def _told(header: Header, stint: Stint) -> str:
    length, began = format_duration(stint.until_s - stint.from_s), when(header.start, stint.from_s)
    what = f"{stint.crew}: {_LOOKS[stint.activity][0]}, {length} from {began[11:16]}"
    return f"{what} ({listed(stint.places, most=2)})" if stint.places else what
