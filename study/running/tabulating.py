"""A run's events as pandas tables."""

from collections.abc import Iterable
from datetime import datetime
from math import nan
from typing import TYPE_CHECKING, Any

from ...grid.errors import missing_extra
from ...grid.network import Network
from ...sim.events import Estimated, Event, Sample
from .outages import Outage, Outages
from .scores import is_simulated, is_sustained

if TYPE_CHECKING:
    from pandas import DataFrame

_INTERRUPTION = {
    "bus": str,
    "customers": int,
    "start_s": float,
    "end_s": float,
    "duration_s": float,
    "sustained": bool,
    "restored": bool,
}
_STATE = {
    "t_s": float,
    "demand_kw": float,
    "unserved_kw": float,
    "customers_out": int,
    "losses_kw": float,
    "v_min_pu": float,
    "max_loading": float,
    "within_limits": bool,
    "island_kw": float,
}
_BELIEF = ["estimated_demand_kw", "demand_spread_kw", "estimated_v_min_pu", "v_min_spread_pu"]


def events_table(events: Iterable[Event], start: datetime) -> "DataFrame":
    rows = [each.model_dump() for each in events if not isinstance(each, Sample | Estimated)]
    columns = dict.fromkeys(["t_s", "event", *(key for row in rows for key in row)])
    return _timed(_pandas().DataFrame(rows, columns=list(columns)), "t_s", start)


def interruptions_table(events: Iterable[Event], network: Network, start: datetime) -> "DataFrame":
    outages, rows = Outages(network), []

    def note(outage: Outage, until_s: float, restored: bool) -> None:
        length_s = round(until_s - outage.since_s, 3)
        rows.append((*outage[:3], until_s, length_s, is_sustained(length_s), restored))

    last_s = 0.0
    for event in events:
        last_s = event.t_s if is_simulated(event) else last_s
        for outage in outages.follow(event):
            note(outage, event.t_s, restored=True)
    for outage in outages.standing():
        note(outage, last_s, restored=False)
    rows.sort(key=lambda row: row[2])
    table = _pandas().DataFrame(rows, columns=list(_INTERRUPTION)).astype(_INTERRUPTION)
    return _timed(table, "start_s", start)


def series_table(events: Iterable[Event], network: Network, start: datetime) -> "DataFrame":
    outages = Outages(network)
    rows: dict[float, dict[str, Any]] = {}
    beliefs: dict[float, tuple[float, ...]] = {}
    for event in events:
        outages.follow(event)
        if isinstance(event, Sample):
            rows[event.t_s] = event.model_dump() | {"customers_out": outages.customers_out}
        elif isinstance(event, Estimated) and rows:
            beliefs[next(reversed(rows))] = (*event.demand_kw, *event.v_min_pu)
    table = _pandas().DataFrame(rows.values(), columns=list(_STATE)).astype(_STATE)
    for at, name in enumerate(_BELIEF):
        table[name] = [beliefs[t_s][at] if t_s in beliefs else nan for t_s in rows]
    return _timed(table, "t_s", start).set_index("time")


def _timed(table: "DataFrame", seconds: str, start: datetime) -> "DataFrame":
    since_start = _pandas().to_timedelta((1000 * table[seconds].astype(float)).round(), unit="ms")
    table.insert(0, "time", start + since_start)
    return table


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise missing_extra("a table", "pandas") from None
    return pandas
