"""The units that can form an island: a `Storage` in GFM mode, and a `Generator` on its own fuel."""

import re
from typing import Any

from ..draft import Columns, Draft
from .elements import Element, letters

_USED = {
    "storage": "controlmode kwhrated kwhstored %stored %reserve %effcharge %effdischarge",
    "generator": "usefuel fuelkwh %fuel %reserve",
}
# OpenDSS puts this behind a GFM inverter, on its own kVA. Being negative, it lifts the voltage.
_GFM_Z_PU = -0.001 * (1 + 4j) / abs(1 + 4j)


def forming_units(dss: Any, elements: list[Element], draft: Draft) -> list[Element]:
    """An `InvControl` in GFM mode says that its units can, whatever mode they are in now."""
    named = set(draft.declared_forming)
    for control in (each for each in elements if each.kind == "invcontrol" and each.enabled):
        if control.setting(dss, "mode") == "gfm":
            named.update(re.findall(r"storage\.[^\s,\]]+", control.setting(dss, "derlist")))
    return [each for each in elements if _can_form(dss, each, each.name in named)]


def _can_form(dss: Any, element: Element, in_gfm_mode: bool) -> bool:
    if element.kind not in _USED or len(letters(element.nodes[0][:3])) < 3:
        return False
    if element.kind == "storage":
        return in_gfm_mode
    return element.says_yes(dss, "usefuel") and element.figure(dss, "fuelkwh") > 0


def properties_used(element: Element) -> list[str]:
    """Those that mean nothing for a unit that only follows."""
    return _USED[element.kind].split()


def add_forming_source(dss: Any, element: Element, draft: Draft) -> None:
    bus, running_kva = element.buses[0], -complex(element.drawn_kva.sum().round(6))
    columns = (_battery if element.kind == "storage" else _engine)(dss, element, draft)
    if element.kind == "storage" and element.setting(dss, "state") == "idling":
        running_kva = 0j
    elif element.name in draft.declared_forming:
        draft.approximated["In the normal state, units in GFM mode follow"].append(element.name)
    kva = element.figure(dss, "kva")
    columns |= {
        "kw": min(columns["kw"], kva),
        "kva": kva,
        "reserve": element.figure(dss, "%reserve") / 100,
        "v_pu": round(element.figure(dss, "kv") / draft.buses[bus]["kv"], 6),
        "grounded": element.setting(dss, "conn") == "wye",
    }
    taken = any(each["id"] == element.short_name for each in draft.rows["forming_sources"])
    draft.add_forming_source(
        element.name if taken else element.short_name, bus, running_kva, **columns
    )


def _battery(dss: Any, element: Element, draft: Draft) -> Columns:
    kw, efficiency = element.figure(dss, "kwrated"), element.figure(dss, "%effdischarge")
    if element.figure(dss, "%effcharge") != efficiency:
        draft.approximated["%effcharge is taken to be %effdischarge"].append(element.name)
    kwh = element.figure(dss, "kwhrated")
    return {
        "kw": kw * element.figure(dss, "%kwrated") / 100,
        "kwh": kwh,
        "charge": round(element.figure(dss, "kwhstored") / kwh, 9) if kwh else 0.0,
        "efficiency": efficiency / 100,
        "idle_kw": kw * element.figure(dss, "%idlingkw") / 100,
        "p_droop": round(_GFM_Z_PU.real, 9),
        "q_droop": round(_GFM_Z_PU.imag, 9),
    }


def _engine(dss: Any, element: Element, draft: Draft) -> Columns:
    draft.assumed["A generator with usefuel=yes can form an island"].append(element.name)
    fuel = {"kwh": element.figure(dss, "fuelkwh"), "charge": element.figure(dss, "%fuel") / 100}
    return {"kind": "engine", "kw": element.figure(dss, "kw"), **fuel}
