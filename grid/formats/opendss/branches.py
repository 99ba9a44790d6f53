"""OpenDSS's lines, series elements and sources as branches."""

from math import sqrt
from typing import Any

import numpy as np

from ...arrays import Phasors
from ..draft import Columns, Draft
from .elements import Element, admittances, letters
from .exposure import failures_of
from .script import DEFAULT_AMPS

# Further apart than this, two voltage bases are two levels, and not two names for one.
_ONE_LEVEL = 1.1


def obstacle(element: Element) -> str | None:
    """Why it cannot be a branch, if it cannot."""
    first, *others = (nodes[: element.phases] for nodes in element.nodes)
    if element.kind not in ("line", "reactor", "capacitor", "transformer"):
        return f"no {element.kind} is modelled. Write it as a transformer or a line."
    if len(others) > 1:
        return "it has more than two windings. Write it as transformers of two, in a star."
    if not letters(first):
        return "it has a conductor that is no phase. Reduce the neutral out (kron=yes, reduce=yes)."
    if others != [first]:
        return "its phases change their numbers from end to end. Give both ends the same nodes."
    returns = {nodes[-1] for nodes in element.nodes}
    if element.kind != "transformer" or element.phases == 3 or returns == {0}:
        return None
    if element.phases == 1 and len(returns) == 1 and letters(element.nodes[0]):
        return None
    return "its windings must both return to ground, or both to one other phase."


def add_line(dss: Any, element: Element, draft: Draft) -> Columns:
    """Or a reactor or capacitor in series."""
    y, size = admittances(dss, element), element.phases
    series = -y[:size, size:]
    columns: Columns = {}
    amps = dss.CktElement.NormalAmps()
    rated = amps != DEFAULT_AMPS if element.kind == "line" else "normamps" in element.given
    if rated:
        columns["ampacity_a"] = round(amps, 6) if amps > 0 else None
    else:
        draft.assumed["What is left at OpenDSS's default rating has no limit"].append(element.name)
    start, end = element.buses
    # Volts are the same at both ends, whatever the buses' bases.
    columns["ratio"] = draft.buses[start]["kv"] / draft.buses[end]["kv"]
    if not (element.conducts or on_one_level(element, draft)):
        columns["ratio"] = 1.0
    z_ohm, y_us = np.linalg.pinv(series), 2e6 * (y[:size, :size] - series)
    return add_branch(dss, element, draft, (start, end), z_ohm, y_us, columns)


def on_one_level(element: Element, draft: Draft) -> bool:
    kv = [draft.buses[bus]["kv"] for bus in element.buses]
    return max(kv) < _ONE_LEVEL * min(kv)


def add_source(dss: Any, element: Element, draft: Draft) -> Columns:
    """An ideal source on a bus of its own, behind its impedance."""
    size, bus, nodes = element.phases, element.buses[0], element.nodes[0]
    if not letters(nodes) or element.joins_buses:
        raise draft.error(element.name, "a source must stand between phases and ground.")
    z_ohm, kv = np.linalg.pinv(admittances(dss, element)[:size, :size]), draft.buses[bus]["kv"]
    dss.Vsources.Name(element.short_name)
    v_pu = dss.Vsources.PU() * dss.Vsources.BasekV() * (sqrt(3) if size == 1 else 1) / kv
    angle_deg = (dss.Vsources.AngleDeg() + 120 * (nodes[0] - 1) + 180) % 360 - 180
    where = {axis: draft.buses[bus].get(axis) for axis in "xy"}
    draft.add_bus(element.name, kv, kind="source", v_pu=v_pu, angle_deg=angle_deg, **where)
    columns = {"upstream": True, "failures_per_year": 0.0}
    return add_branch(dss, element, draft, (element.name, bus), z_ohm, 0 * z_ohm, columns)


def add_branch(
    dss: Any,
    element: Element,
    draft: Draft,
    ends: tuple[str, str],
    z_ohm: Phasors,
    y_us: Phasors,
    columns: Columns,
) -> Columns:
    """The matrices are by conductor. Its own r and x are those of the positive sequence."""
    name, phases = element.branch_id, letters(element.nodes[0][: element.phases])
    rows, cols = np.triu_indices(len(phases))
    draft.rows["impedance_matrices"] += [
        {"branch": name, "row": phases[row], "col": phases[col]}
        | {
            "r_ohm": z_ohm[row, col].real,
            "x_ohm": z_ohm[row, col].imag,
            "b_us": y_us[row, col].imag,
        }
        for row, col in zip(rows.tolist(), cols.tolist(), strict=True)
        if row == col or z_ohm[row, col] or y_us[row, col]
    ]
    mutual = z_ohm[rows, cols][rows != cols]
    z1_ohm = complex(z_ohm.diagonal().mean() - (mutual.mean() if len(mutual) else 0))
    columns |= {"phases": "".join(sorted(phases)), "g_us": round(y_us[0, 0].real, 9)}
    return draft.add_branch(name, *ends, z1_ohm, **columns | failures_of(dss, element, draft))
