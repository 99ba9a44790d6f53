"""The units that can form an island. pandapower has no word for that, so a column must say it."""

from ..draft import Columns, Draft
from .tables import Row

FLAG = "grid_forming"
TABLES = "storage", "gen", "sgen"


def can_form(row: Row) -> bool:
    return row.table in TABLES and row.flag(FLAG)


def add_forming_source(row: Row, bus: str, running_kva: complex, draft: Draft) -> None:
    # A storage counts as a load does, so it gives the most at its `min_p_mw`.
    limit, sign = ("min_p_mw", -1) if row.table == "storage" else ("max_p_mw", 1)
    kw, kva = 1e3 * sign * row.number(limit, 0), 1e3 * row.number("sn_mva", 0)
    if max(kw, kva) <= 0:
        raise row.error(f"it is {FLAG}, but has no rating. Give it sn_mva or {limit}.")
    columns: Columns = {"kw": min(each for each in (kw, kva) if each > 0), "kva": kva or None}
    if row.table == "storage":
        columns |= _store(row)
    else:
        draft.assumed["Engines do not run out of fuel"].append(row.id)
        columns |= {"kind": "engine", "least_kw": max(1e3 * row.number("min_p_mw", 0), 0)}
        columns |= {"v_pu": row.number("vm_pu", 1)}
    draft.add_forming_source(row.id, bus, running_kva, **columns)


def _store(row: Row) -> Columns:
    mwh = row.positive("max_e_mwh")
    shares = {"charge": row.number("soc_percent", 100) / 100}
    return {"kwh": 1e3 * mwh, "reserve": row.number("min_e_mwh", 0) / mwh, **shares}
