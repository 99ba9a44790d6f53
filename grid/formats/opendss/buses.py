"""Which of a circuit's buses are kept, and their voltage levels."""

from collections import defaultdict
from math import sqrt
from typing import Any

from ..draft import Draft
from .branches import obstacle
from .elements import Element
from .transformers import common_phase, is_low_voltage


def within_reach(dss: Any, elements: list[Element]) -> set[str]:
    """The buses that a source reaches through what can be modelled, open or not."""
    neighbours = defaultdict(list)
    for element in elements:
        if element.joins_buses and not obstacle(element) and not _is_delta_service(dss, element):
            for bus in element.buses:
                neighbours[bus] += element.buses
    waiting = [each.buses[0] for each in elements if each.kind == "vsource"]
    reached = set(waiting)
    while waiting:
        fresh = set(neighbours[waiting.pop()]) - reached
        reached |= fresh
        waiting += fresh
    return reached


def add_buses(dss: Any, draft: Draft, elements: list[Element], kept: set[str]) -> None:
    """Closing everything shows the voltage level of dark buses, and every impedance."""
    if not (solved := _bases_of_live_buses(dss)):
        draft.assumed["The voltage bases are those of the source and the transformers"] = []
        dss.Settings.VoltageBases(sorted(_rated_kv(dss, elements)))
        dss.Text.Command("calcvoltagebases")
        solved = _bases_of_live_buses(dss)
    for element in elements:
        if not element.conducts:
            close(dss, element)
    dss.Text.Command("calcvoltagebases")
    dss.Solution.BuildYMatrix(2, True)
    for number, name in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(number)
        where = {"x": dss.Bus.X(), "y": dss.Bus.Y()} if dss.Bus.Coorddefined() else {}
        if name in kept:
            draft.add_bus(name, round(sqrt(3) * (solved.get(name) or dss.Bus.kVBase()), 9), **where)


def _bases_of_live_buses(dss: Any) -> dict[str, float]:
    bases = {}
    for number, name in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(number)
        if dss.Bus.kVBase() and max(dss.Bus.puVmagAngle()[::2], default=0) > 0.3:
            bases[name] = dss.Bus.kVBase()
    return bases


def close(dss: Any, element: Element) -> None:
    dss.Text.Command(f"enable {element.name}")
    for terminal in range(1, len(element.buses) + 1):
        dss.Text.Command(f"close {element.name} {terminal}")


def _is_delta_service(dss: Any, element: Element) -> bool:
    return (
        element.kind == "transformer"
        and bool(common_phase(element))
        and is_low_voltage(dss, element)
    )


def _rated_kv(dss: Any, elements: list[Element]) -> set[float]:
    levels = set()
    for element in elements:
        to_line = sqrt(3) if element.phases == 1 and element.nodes[0][-1] == 0 else 1
        if element.kind == "vsource":
            dss.Vsources.Name(element.short_name)
            levels.add(dss.Vsources.BasekV() * (sqrt(3) if element.phases == 1 else 1))
        for number in range(len(element.buses)) if element.kind == "transformer" else ():
            element.activate(dss)
            dss.Transformers.Wdg(number + 1)
            if all(abs(dss.Transformers.kV() * to_line / kv - 1) > 0.05 for kv in levels if kv):
                levels.add(dss.Transformers.kV() * to_line)
    return levels
