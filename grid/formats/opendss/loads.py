"""OpenDSS's loads, capacitors and generators, as rows of the loads table."""

from collections.abc import Iterator
from itertools import combinations
from math import sqrt
from typing import Any

import numpy as np

from ...circuit import customers_for
from ...network import TOTALS
from ..draft import Draft
from .elements import Element, admittances, letters

_EXPONENTS = {1: (0, 0), 2: (2, 2), 3: (0, 2), 5: (1, 1), 6: (0, 0), 7: (0, 2)}
_CVR, _ZIP = 4, 8
_RATED_BEYOND_THEIR_BOUNDS = (3, _CVR)


def add_load(dss: Any, element: Element, draft: Draft) -> None:
    each, bus, nodes = dss.Loads, element.buses[0], element.nodes[0]
    parts = parts_of(dss, element)
    if element.phases == 1:
        phases, delta = letters(nodes) or letters(nodes[:1]), bool(letters(nodes))
    else:
        phases, delta = letters(nodes[: element.phases]), each.IsDelta()
    if not phases:
        raise draft.error(element.name, "it is not on phases 1 to 3. Mend its bus1.")
    line_kv = each.kV() * (sqrt(3) if len(phases) == 1 else 1)
    columns = {
        "connection": "delta" if delta else "wye",
        "rated_pu": line_kv / draft.buses[bus]["kv"],
        "v_low_pu": min(each.Vminpu(), 1),
        "v_high_pu": max(each.Vmaxpu(), 1),
        "rated_beyond": each.Model() in _RATED_BEYOND_THEIR_BOUNDS,
        "customers": customers_of(dss, [element]),
    }
    for (p_exponent, q_exponent), kva in parts.items():
        add_row(
            draft, "load", bus, phases, kva, p_exponent=p_exponent, q_exponent=q_exponent, **columns
        )
        columns["customers"] = None if columns["customers"] is None else 0


def parts_of(dss: Any, element: Element) -> dict[tuple[float, float], complex]:
    """A load's rated kVA, by the exponents of P and Q. It is left as the active one."""
    each = dss.Loads
    element.activate(dss)
    kva = complex(each.kW(), each.kvar()) * (1 if each.Status() else dss.Solution.LoadMult())
    if each.Model() == _ZIP:
        shares = [*each.ZipV(), *[0] * 6]
        return {
            (2 - k, 2 - k): complex(kva.real * shares[k], kva.imag * shares[3 + k])
            for k in range(3)
        }
    cvr = each.CVRwatts(), each.CVRvars()
    return {cvr if each.Model() == _CVR else _EXPONENTS.get(each.Model(), (0, 0)): kva}


def customers_of(dss: Any, loads: list[Element]) -> int | None:
    """None if the script counts none of them."""
    if not any("numcust" in each.given for each in loads):
        return None
    return sum(
        each.given.get("numcust", customers_for(sum(parts_of(dss, each).values()).real))
        for each in loads
    )


def count_customers(draft: Draft) -> None:
    """Where the script counts some of a bus's customers, the rest go by their load."""
    rows = [row for row in draft.rows["loads"] if row["kind"] == "load"]
    counted = {row["bus"] for row in rows if row.get("customers") is not None}
    for row in rows:
        if row["bus"] in counted:
            if row.get("customers") is None:
                row["customers"] = customers_for(row["p_kw"])
            bus = draft.buses[row["bus"]]
            bus["customers"] = bus.get("customers", 0) + row["customers"]


def add_shunt(dss: Any, element: Element, draft: Draft) -> None:
    """A capacitor or reactor, in whatever state and connection its admittances show."""
    bus, nodes = element.buses[0], [node for terminal in element.nodes for node in terminal]
    floating = sorted(set(nodes) - {0, 1, 2, 3})
    incidence = np.equal.outer([1, 2, 3, *floating], nodes)
    y = incidence @ admittances(dss, element) @ incidence.T
    y = y[:3, :3] - y[:3, 3:] @ np.linalg.pinv(y[3:, 3:]) @ y[3:, :3]
    kva = y * 1e3 * draft.buses[bus]["kv"] ** 2
    for phase, letter in enumerate("abc"):
        add_row(draft, "capacitor", bus, letter, kva[phase].sum() / 3)
    for one, other in combinations(range(3), 2):
        phases = "abc"[one] + "abc"[other]
        add_row(draft, "capacitor", bus, phases, -kva[one, other], connection="delta")


def add_as_solved(element: Element, draft: Draft) -> None:
    """At constant power: what it gives or takes in the solved circuit."""
    bus, (kind, sign) = element.buses[0], ("generator", -1) if element.generates else ("load", 1)
    for phases, kva in legs_of(element):
        connection = "delta" if len(phases) == 2 else "wye"
        add_row(draft, kind, bus, phases, sign * kva, connection=connection)
    note_generators(draft, bus, [element])


def legs_of(element: Element) -> Iterator[tuple[str, complex]]:
    """What its first terminal draws in the solved circuit: between two phases, or from each."""
    nodes = element.nodes[0]
    if len(nodes) == 2 and letters(nodes):
        yield letters(nodes), complex(element.drawn_kva.sum())
        return
    for node, kva in zip(nodes, element.drawn_kva.tolist(), strict=True):
        if letters([node]):
            yield letters([node]), kva


def note_generators(draft: Draft, bus: str, generators: list[Element]) -> None:
    for each in generators:
        draft.approximated["Generators give what they gave in the solved circuit"].append(each.name)
        if each.generates and each.kind != "pvsystem":
            draft.buses[bus]["generator"] = "steady"


def add_row(draft: Draft, kind: str, bus: str, phases: str, kva: complex, **columns: Any) -> None:
    p_kw, q_kvar = round(float(kva.real), 6), round(float(kva.imag), 6)
    if p_kw or q_kvar or columns.get("customers"):
        draft.add_to(bus, **dict(zip(TOTALS[kind], (p_kw, q_kvar), strict=True)))
        row = {"bus": bus, "kind": kind, "phases": phases, "p_kw": p_kw, "q_kvar": q_kvar}
        draft.rows["loads"].append(row | columns)
