"""OpenDSS's lines, sources and transformers, as pieces from which branches are made."""

from dataclasses import dataclass, field
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Phasors
from ..draft import Columns, Draft
from .elements import Element, admittances, letters

_DEFAULT_AMPS = (400, 600)


@dataclass
class Piece:
    """Pieces between the same buses on different phases make one branch."""

    element: Element
    ends: tuple[str, str]
    phases: str
    z_ohm: Phasors
    y_us: Phasors
    """Both matrices are in the order of `phases`."""
    columns: Columns = field(default_factory=dict)
    regulator: Columns | None = None


class _Winding(NamedTuple):
    bus: str
    phase_kv: float
    tap: float
    delta: bool
    r_percent: float
    taps: Columns


def is_supported(element: Element) -> bool:
    """It must have two ends, and keep each phase on itself."""
    first, *others = (nodes[: element.phases] for nodes in element.nodes)
    if element.kind != "transformer":
        return (
            element.kind in ("line", "reactor", "capacitor")
            and others == [first]
            and bool(letters(first))
        )
    returns = {nodes[-1] for nodes in element.nodes}
    grounded = element.phases == 3 or returns == {0}
    return others == [first] and bool(letters(first)) and grounded


def line(dss: Any, element: Element, draft: Draft) -> Piece:
    """Or a reactor or capacitor in series."""
    y, size = admittances(dss, element), element.phases
    series = -y[:size, size:]
    ends, phases = (element.buses[0], element.buses[1]), letters(element.nodes[0])
    amps = dss.CktElement.NormalAmps(), dss.CktElement.EmergAmps()
    piece = Piece(element, ends, phases, np.linalg.pinv(series), 2e6 * (y[:size, :size] - series))
    if element.kind == "line" and amps != _DEFAULT_AMPS:
        piece.columns["ampacity_a"] = amps[0] or None
    elif element.kind == "line":
        draft.assumed["Lines left at OpenDSS's default rating have no limit"].append(
            element.short_name
        )
    return piece


def source(dss: Any, element: Element, draft: Draft) -> Piece:
    """An ideal source on a bus of its own, behind its impedance."""
    size, bus = element.phases, element.buses[0]
    if not (phases := letters(element.nodes[0])) or element.joins_buses:
        raise draft.error(element.name, "a source must stand between phases and ground.")
    z_ohm, kv = np.linalg.pinv(admittances(dss, element)[:size, :size]), draft.buses[bus]["kv"]
    dss.Vsources.Name(element.short_name)
    v_pu = dss.Vsources.PU() * dss.Vsources.BasekV() * (sqrt(3) if size == 1 else 1) / kv
    where = {axis: draft.buses[bus].get(axis) for axis in "xy"}
    draft.add_bus(element.name, kv, kind="source", v_pu=v_pu, **where)
    return Piece(element, (element.name, bus), phases, z_ohm, 0 * z_ohm)


def transformer(dss: Any, element: Element, draft: Draft, control: Element | None) -> Piece:
    """Its `to` end is the winding that a regulator taps."""
    size, phases = element.phases, letters(element.nodes[0][: element.phases])
    start, end = (_winding(dss, element, number) for number in (1, 2))
    dss.Transformers.Wdg(1)
    phase_kva, xhl = dss.Transformers.kVA() / size, dss.Transformers.Xhl()
    if min(phase_kva, start.phase_kv, end.phase_kv, start.tap, end.tap) <= 0:
        raise draft.error(element.name, "its kVA, kVs and taps must be above 0.")
    if control and control.setting(dss, "tapwinding") == "1":
        start, end = end, start
    from_kv, to_kv = (draft.buses[each.bus]["kv"] / sqrt(3) for each in (start, end))

    tap, ratio = end.tap / start.tap, (end.phase_kv / to_kv) / (start.phase_kv / from_kv)
    tapped = bool(control) or (size < 3 and tap != 1)
    base_ohm = 1e3 * (end.phase_kv * (start.tap if tapped else end.tap)) ** 2 / phase_kva
    z_ohm = complex(start.r_percent + end.r_percent, xhl) / 100 * base_ohm
    iron, magnetising = (float(element.setting(dss, key)) for key in ("%noloadloss", "%imag"))
    y_us = 1e4 * complex(iron, -magnetising) / base_ohm
    columns = {"ratio": ratio if tapped else ratio * tap, "ampacity_a": phase_kva / start.phase_kv}
    floating = size == 3 and any(nodes[-1] for nodes in element.nodes)
    if size == 3 and (start.delta or end.delta or floating):
        lag_deg = -30 if element.setting(dss, "leadlag") in ("lead", "euro") else 30
        step_down = 1 if start.phase_kv >= end.phase_kv else -1
        columns |= {
            "connection": "delta",
            "shift_deg": lag_deg * step_down * (start.delta != end.delta),
        }
        if end.delta and not (start.delta or floating):
            draft.approximated["A wye that feeds a delta is not grounded"].append(element.name)
    piece = Piece(
        element, (start.bus, end.bus), phases, z_ohm * np.eye(size), y_us * np.eye(size), columns
    )
    if tapped:
        piece.regulator = {"phases": phases, "tap": tap} | end.taps
        if control:
            piece.regulator |= _control(dss, control, phases, end, to_kv, draft)
    return piece


def _winding(dss: Any, element: Element, number: int) -> _Winding:
    each = dss.Transformers
    element.activate(dss)
    each.Wdg(number)
    least, most = each.MinTap(), each.MaxTap()
    taps = {"tap_min": least, "tap_max": most, "step": (most - least) / max(each.NumTaps(), 1) or 1}
    phase_kv = each.kV() / (sqrt(3) if element.phases > 1 else 1)
    return _Winding(element.buses[number - 1], phase_kv, each.Tap(), each.IsDelta(), each.R(), taps)


def _control(
    dss: Any, control: Element, phases: str, winding: _Winding, base_kv: float, draft: Draft
) -> Columns:
    each = dss.RegControls
    each.Name(control.short_name)
    watched, pu_per_volt = control.setting(dss, "ptphase"), each.PTRatio() / (1e3 * base_kv)
    elsewhere = each.MonitoredBus() or each.Winding() != each.TapWinding() or winding.delta
    if elsewhere or not watched.isdecimal() or not each.MaxTapChange() or not each.CTPrimary():
        draft.approximated["Regulators that keep the tap of the solved circuit"].append(
            control.name
        )
        return {}
    first, ohm_per_volt = int(watched) - 1, each.PTRatio() / each.CTPrimary()
    return {
        "phases": phases[first:] + phases[:first],
        "v_pu": each.ForwardVreg() * pu_per_volt,
        "band_pu": each.ForwardBand() * pu_per_volt,
        "r_ohm": each.ForwardR() * ohm_per_volt,
        "x_ohm": each.ForwardX() * ohm_per_volt,
    }


def add_bank(draft: Draft, pieces: list[Piece]) -> Columns:
    """One branch, named after the first piece. Its r and x are those of the positive sequence."""
    first, cells = pieces[0], []
    name = first.element.short_name if first.element.kind == "line" else first.element.name
    for piece in pieces:
        ratios = (each.columns.get("ratio", 1) for each in (first, piece))
        if not np.isclose(*ratios) or (piece.regulator and piece.ends != first.ends):
            raise draft.error(piece.element.name, f"it must have the ratio and ends of {name}.")
        cells += [
            (piece.phases[row], piece.phases[col], piece.z_ohm[row, col], piece.y_us[row, col].imag)
            for row, col in zip(*np.triu_indices(len(piece.phases)), strict=True)
            if row == col or piece.z_ohm[row, col] or piece.y_us[row, col]
        ]
        if piece.regulator:
            draft.rows["regulators"].append({"branch": name} | piece.regulator)
    if len(pieces) > 1:
        draft.assumed["One branch stands for each bank, and bears its first name"].append(name)
    draft.rows["impedance_matrices"] += [
        {"branch": name, "row": row, "col": col, "r_ohm": z.real, "x_ohm": z.imag, "b_us": b_us}
        for row, col, z, b_us in cells
    ]
    own = np.mean([z for row, col, z, _ in cells if row == col])
    mutual = np.mean([z for row, col, z, _ in cells if row != col] or [0])
    phases = "".join(sorted("".join(piece.phases for piece in pieces)))
    columns = first.columns | {"phases": phases, "g_us": round(first.y_us[0, 0].real, 9)}
    return draft.add_branch(name, *first.ends, complex(own - mutual), **columns)
