"""Service transformers that are not modelled, as the load and the generation behind them."""

from collections import defaultdict
from math import sqrt
from typing import Any

import numpy as np

from ..draft import Draft
from . import loads
from .branches import obstacle
from .elements import GENERATORS, Element
from .transformers import common_phase, is_low_voltage, winding_kv


def face_the_grid(dss: Any, elements: list[Element]) -> None:
    """Turn round each service that was written with its low-voltage winding first."""
    for each in elements:
        if each.kind != "transformer" or len(each.buses) != 2:
            continue
        lumped = (obstacle(each) or common_phase(each)) and is_low_voltage(dss, each)
        if lumped and winding_kv(dss, each, 1) < winding_kv(dss, each, 2):
            each.drawn_kva = np.array(dss.CktElement.Powers()).view(complex)[len(each.nodes[0]) :]
            for by_terminal in (each.buses, each.nodes, each.closed):
                by_terminal.reverse()


def is_service(dss: Any, element: Element, kept: set[str]) -> bool:
    leads_out = element.buses[0] in kept and kept.isdisjoint(element.buses[1:])
    return element.kind == "transformer" and leads_out and is_low_voltage(dss, element)


def add_services(
    dss: Any,
    draft: Draft,
    services: list[Element],
    beyond: list[Element],
    volts: dict[tuple[str, int], complex],
) -> None:
    """`beyond` is everything on the buses that are not kept."""
    from scipy.cluster.hierarchy import DisjointSet

    secondaries = DisjointSet(bus for each in (*services, *beyond) for bus in each.buses)
    for buses in [each.buses[1:] for each in services] + [
        each.buses for each in beyond if each.conducts
    ]:
        for bus in buses[1:]:
            secondaries.merge(buses[0], bus)
    feeding, behind = defaultdict(list), defaultdict(list)
    for each in services:
        feeding[secondaries[each.buses[1]]].append(each)
    for each in beyond:
        if each.kind in ("load", *GENERATORS):
            behind[secondaries[each.buses[0]]].append(each)
    for secondary, transformers in feeding.items():
        _add_secondary(dss, draft, transformers, behind[secondary], volts)
    if services:
        used_kw = sum(each.drawn_kva.sum().real for key in feeding for each in behind[key])
        lost_kw = sum(each.drawn_kva.sum().real for each in services) - used_kw
        remark = (
            "Service transformers stand as the load and generation behind them, with no limits "
            f"of their own; their losses, {lost_kw:,.1f} kW in the solved circuit, count as load"
        )
        draft.approximated[remark] = [each.name for each in services]


def _add_secondary(
    dss: Any,
    draft: Draft,
    transformers: list[Element],
    behind: list[Element],
    volts: dict[tuple[str, int], complex],
) -> None:
    """Exact in the solved circuit. Elsewhere it follows the voltage as its loads do on average."""
    generators = [each for each in behind if each.generates]
    consumers = [each for each in behind if each.kind == "load" and not each.generates]
    legs = [(each.buses[0], *leg) for each in transformers for leg in loads.legs_of(each)]
    made_kva = -complex(sum(each.drawn_kva.sum() for each in generators)) / len(legs)
    response, (low_pu, high_pu) = _mean_response(dss, consumers)
    customers = loads.customers_of(dss, consumers)
    for number, (bus, phases, drawn_kva) in enumerate(legs):
        across = [volts.get((bus, "abc".index(phase) + 1), 0) for phase in phases]
        line_v = abs(across[0] - across[1]) if len(phases) == 2 else sqrt(3) * abs(across[0])
        v_pu = line_v / (1e3 * draft.buses[bus]["kv"]) or 1.0
        wiring = {"connection": "delta" if len(phases) == 2 else "wye"}
        bounds = {"v_low_pu": min(low_pu / v_pu, 1), "v_high_pu": max(high_pu / v_pu, 1)}
        share = None if customers is None else len(range(number, customers, len(legs)))
        columns = wiring | response | bounds | {"rated_pu": v_pu, "customers": share}
        loads.add_row(draft, "load", bus, phases, drawn_kva + made_kva, **columns)
        loads.add_row(draft, "generator", bus, phases, made_kva, **wiring)
        loads.note_generators(draft, bus, generators)


def _mean_response(
    dss: Any, consumers: list[Element]
) -> tuple[dict[str, float], tuple[float, ...]]:
    rows, sizes = [], []
    for each in consumers:
        for exponents, kva in loads.parts_of(dss, each).items():
            rows.append((*exponents, dss.Loads.Vminpu(), dss.Loads.Vmaxpu()))
            sizes.append(abs(kva) + 1e-9)
    p, q, *bounds = np.average(rows, 0, sizes).round(4).tolist() if rows else (2, 2, 0, 2)
    return {"p_exponent": p, "q_exponent": q}, tuple(bounds)
