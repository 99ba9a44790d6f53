"""OpenDSS's loads, capacitors and generators, as rows of the loads table."""

from itertools import combinations
from math import sqrt
from typing import Any

import numpy as np

from ..draft import Draft
from .elements import Element, admittances, letters

_TOTALS = {
    "load": ("p_kw", "q_kvar"),
    "capacitor": ("shunt_kw", "capacitor_kvar"),
    "generator": ("generator_kw", "generator_kvar"),
}
_EXPONENTS = {1: (0, 0), 2: (2, 2), 3: (0, 2), 5: (1, 1), 6: (0, 0), 7: (0, 2)}
_CVR, _ZIP = 4, 8


def add_load(dss: Any, element: Element, draft: Draft) -> None:
    each, bus, nodes = dss.Loads, element.buses[0], element.nodes[0]
    element.activate(dss)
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
    }
    columns |= {"v_low_pu": min(each.Vminpu(), 1), "v_high_pu": max(each.Vmaxpu(), 1)}
    kva = complex(each.kW(), each.kvar()) * (1 if each.Status() else dss.Solution.LoadMult())
    if each.Model() == _ZIP:
        shares = [*each.ZipV(), *[0] * 6]
        parts = {
            (2 - k, 2 - k): complex(kva.real * shares[k], kva.imag * shares[3 + k])
            for k in range(3)
        }
    else:
        cvr = each.CVRwatts(), each.CVRvars()
        parts = {cvr if each.Model() == _CVR else _EXPONENTS.get(each.Model(), (0, 0)): kva}
    for (p_exponent, q_exponent), part_kva in parts.items():
        exponents = {"p_exponent": p_exponent, "q_exponent": q_exponent}
        _add(draft, "load", bus, phases, part_kva, **columns, **exponents)
    if each.NumCust() != 1:
        draft.add_to(bus, customers=each.NumCust())


def add_shunt(dss: Any, element: Element, draft: Draft) -> None:
    """A capacitor or reactor, in whatever state and connection its admittances show."""
    bus, nodes = element.buses[0], [node for terminal in element.nodes for node in terminal]
    floating = sorted(set(nodes) - {0, 1, 2, 3})
    incidence = np.equal.outer([1, 2, 3, *floating], nodes)
    y = incidence @ admittances(dss, element) @ incidence.T
    kva = (
        (y[:3, :3] - y[:3, 3:] @ np.linalg.pinv(y[3:, 3:]) @ y[3:, :3])
        * 1e3
        * draft.buses[bus]["kv"] ** 2
    )
    for phase, letter in enumerate("abc"):
        _add(draft, "capacitor", bus, letter, kva[phase].sum() / 3)
    for one, other in combinations(range(3), 2):
        _add(
            draft, "capacitor", bus, "abc"[one] + "abc"[other], -kva[one, other], connection="delta"
        )


def add_as_solved(element: Element, draft: Draft, generates: bool) -> None:
    """At constant power: what its first terminal takes in the solved circuit."""
    bus, nodes, total_kva = element.buses[0], element.nodes[0], complex(element.drawn_kva.sum())
    generates = generates and total_kva.real <= 0
    kind, sign = ("generator", -1) if generates else ("load", 1)
    if len(nodes) == 2 and letters(nodes):
        _add(draft, kind, bus, letters(nodes), sign * total_kva, connection="delta")
    else:
        for node, kva in zip(nodes, element.drawn_kva, strict=True):
            if letters([node]):
                _add(draft, kind, bus, letters([node]), sign * kva)
    if generates and element.kind != "pvsystem":
        draft.buses[bus]["generator"] = "steady"


def _add(draft: Draft, kind: str, bus: str, phases: str, kva: complex, **columns: Any) -> None:
    p_kw, q_kvar = round(float(kva.real), 6), round(float(kva.imag), 6)
    if p_kw or q_kvar:
        draft.add_to(bus, **dict(zip(_TOTALS[kind], (p_kw, q_kvar), strict=True)))
        row = {"bus": bus, "kind": kind, "phases": phases, "p_kw": p_kw, "q_kvar": q_kvar}
        draft.rows["loads"].append(row | columns)
