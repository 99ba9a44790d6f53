"""A run's events as pandas tables."""

from collections.abc import Iterable
from datetime import datetime
from math import nan
from typing import TYPE_CHECKING, Any

from ...grid.errors import missing_extra
from ...grid.network import Network
from ...sim.events import Estimated, Event, Sample, SupplyLost, SupplyRestored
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
}
_BELIEF = ["estimated_demand_kw", "demand_spread_kw", "estimated_v_min_pu", "v_min_spread_pu"]


def events_table(events: Iterable[Event], start: datetime) -> "DataFrame":
    rows = [each.model_dump() for each in events if not isinstance(each, Sample | Estimated)]
    columns = dict.fromkeys(["t_s", "event", *(key for row in rows for key in row)])
    return _timed(_pandas().DataFrame(rows, columns=list(columns)), "t_s", start)


def interruptions_table(events: Iterable[Event], network: Network, start: datetime) -> "DataFrame":
    customers, rows = _customers(network), []
    dark_since_s: dict[str, float] = {}

    def note(bus: str, until_s: float, restored: bool) -> None:
        since_s = dark_since_s.pop(bus)
        length_s = round(until_s - since_s, 3)
        rows.append(
            (bus, customers[bus], since_s, until_s, length_s, is_sustained(length_s), restored)
        )

    last_s = 0.0
    for event in events:
        last_s = event.t_s if is_simulated(event) else last_s
        if isinstance(event, SupplyLost):
            dark_since_s |= dict.fromkeys(event.buses, event.t_s)
        for bus in event.buses if isinstance(event, SupplyRestored) else ():
            note(bus, event.t_s, restored=True)
    for bus in list(dark_since_s):
        note(bus, last_s, restored=False)
    rows.sort(key=lambda row: row[2])
    table = _pandas().DataFrame(rows, columns=list(_INTERRUPTION)).astype(_INTERRUPTION)
    return _timed(table, "start_s", start)


def series_table(events: Iterable[Event], network: Network, start: datetime) -> "DataFrame":
    customers, customers_out = _customers(network), 0
    rows: dict[float, dict[str, Any]] = {}
    beliefs: dict[float, tuple[float, ...]] = {}
    for event in events:
        if isinstance(event, SupplyLost | SupplyRestored):
            affected = sum(customers[bus] for bus in event.buses)
            customers_out += affected if isinstance(event, SupplyLost) else -affected
        elif isinstance(event, Sample):
            rows[event.t_s] = event.model_dump() | {"customers_out": customers_out}
        elif isinstance(event, Estimated) and rows:
            beliefs[next(reversed(rows))] = (*event.demand_kw, *event.v_min_pu)
    table = _pandas().DataFrame(rows.values(), columns=list(_STATE)).astype(_STATE)
    for at, name in enumerate(_BELIEF):
        table[name] = [beliefs[t_s][at] if t_s in beliefs else nan for t_s in rows]
    return _timed(table, "t_s", start).set_index("time")


def _customers(network: Network) -> dict[str, int]:
    return dict(zip(network.circuit.bus_ids, network.circuit.customers.tolist(), strict=True))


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
