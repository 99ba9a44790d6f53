"""What exposes an element to faults: its length, whether it is buried, its rate and its repair."""

from collections.abc import Mapping
from typing import Any

from ..draft import Columns, Draft
from .elements import Element, Given

_KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 0.3048e-3,
    "in": 0.0254e-3,
    "cm": 1e-5,
    "mm": 1e-6,
}
_LONGEST_KM = 1e4


def route_of(line: Element, library: Mapping[str, Given]) -> Columns:
    """`library` holds the line codes and geometries, by class and name."""
    given = line.given
    code, geometry = (
        library.get(f"{kind}.{given.get(key)}".lower(), {})
        for kind, key in (("linecode", "linecode"), ("linegeometry", "geometry"))
    )
    conductors = given.get("conductors") or geometry.get("conductors") or []
    kind = given.get("linetype") or code.get("linetype") or geometry.get("linetype") or ""
    is_cable = any(str(each).lower().startswith(("cndata.", "tsdata.")) for each in conductors)
    columns: Columns = {"underground": is_cable or kind.lower().startswith("ug")}
    # A length without a unit is in that of the impedances: the code's, or metres for wires.
    units = given.get("units"), code.get("units"), "m" if conductors else None
    km_per_unit = next((_KM_PER_UNIT[each] for each in units if each in _KM_PER_UNIT), None)
    if km_per_unit and 0 <= (km := given.get("length", 1) * km_per_unit) <= _LONGEST_KM:
        columns["length_km"] = round(km, 9)
    return columns


def failures_of(dss: Any, element: Element, draft: Draft) -> Columns:
    """OpenDSS's default rate is per unit of length, be that a foot or a mile, so it is not used."""
    given, columns = element.given, {}
    if has_rate := bool(given.keys() & {"faultrate", "pctperm"}):
        length = element.figure(dss, "length") if element.kind == "line" else 1.0
        per_year = length * element.figure(dss, "faultrate")
        permanent = element.figure(dss, "pctperm")
        if per_year and permanent < 100:
            remark = "Temporary faults, the rest of pctperm, are not counted"
            draft.dropped[remark].append(element.name)
        columns["failures_per_year"] = per_year * permanent / 100
    if "repair" not in given and not (has_rate and columns["failures_per_year"]):
        return columns
    if (repair_h := element.figure(dss, "repair")) > 0:
        columns["repair_h"] = repair_h
        if "repair" not in given:
            remark = f"With a fault rate but no repair, OpenDSS's {repair_h:g} h is taken"
            draft.assumed[remark].append(element.name)
    elif "repair" in given:
        draft.leave_unused(element.name, ["repair"])
    return columns
