"""OpenDSS's two-winding transformers as branches."""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from ..draft import Columns, Draft
from .branches import add_branch
from .elements import Element, Given, admittances, letters

_LOW_VOLTAGE_KV = 1.0
_UNGROUNDED = {
    (False, False): "none",
    (True, False): "from",
    (False, True): "to",
    (True, True): "both",
}


class Winding(NamedTuple):
    """One side of a transformer, as OpenDSS gives it."""

    number: int
    bus: str
    kv: float
    """Across one phase's turns, or over the root of three if it has three in delta."""
    tap: float
    delta: bool
    r_percent: float
    taps: Columns
    neutral_ohm: complex | None
    """None if it has no path to ground."""


def windings_of(dss: Any, element: Element, shunts: list[Element]) -> tuple[Winding, Winding]:
    """`shunts` are all those reactors that may ground a neutral."""
    return _winding(dss, element, 1, shunts), _winding(dss, element, 2, shunts)


def is_low_voltage(dss: Any, element: Element) -> bool:
    return min(winding_kv(dss, element, number) for number in (1, 2)) < _LOW_VOLTAGE_KV


def winding_kv(dss: Any, element: Element, number: int) -> float:
    element.activate(dss)
    dss.Transformers.Wdg(number)
    return dss.Transformers.kV()


def common_phase(element: Element) -> str:
    """The one that a winding in open delta returns to; else empty."""
    return letters(element.nodes[0])[1:] if element.phases == 1 else ""


def add_transformer(
    dss: Any,
    element: Element,
    draft: Draft,
    windings: tuple[Winding, Winding],
    code: Given,
    regulated: bool,
) -> tuple[Columns, Columns | None]:
    """The branch, and its tap changer if it needs one. That sits in the second of `windings`."""
    (start, end), size, common = windings, element.phases, common_phase(element)
    element.activate(dss)
    dss.Transformers.Wdg(1)
    phase_kva, xhl = dss.Transformers.kVA() / size, dss.Transformers.Xhl()
    if min(phase_kva, start.kv, end.kv, start.tap, end.tap) <= 0:
        raise draft.error(element.name, "its kVA, kVs and taps must be above 0.")
    from_kv, to_kv = (draft.buses[each.bus]["kv"] for each in windings)
    tap, ratio = end.tap / start.tap, (end.kv / to_kv) / (start.kv / from_kv)
    if common and not (from_kv == to_kv and np.isclose(ratio, 1)):
        cause = "between two phases, only a regulator is modelled. Write the bank as one unit."
        raise draft.error(element.name, f"Relume cannot model this: {cause}")

    tapped = regulated or bool(common) or (size < 3 and tap != 1)
    end_kv = end.kv * (start.tap if tapped else end.tap)
    base_ohm = 1e3 * end_kv**2 / phase_kva
    z_ohm = complex(start.r_percent + end.r_percent, xhl) / 100 * base_ohm * np.eye(size)
    if None not in (start.neutral_ohm, end.neutral_ohm):
        z_ohm += (start.neutral_ohm or 0) * (end_kv / (start.kv * start.tap)) ** 2
    z_ohm += end.neutral_ohm or 0
    iron, magnetising = (element.figure(dss, key) for key in ("%noloadloss", "%imag"))
    y_us = 1e4 * complex(iron, -magnetising) / base_ohm * np.eye(size)

    rated = "normhkva" in element.given or "normhkva" in code
    rated_kva = element.figure(dss, "normhkva") / size if rated else phase_kva
    columns = {
        "ratio": ratio if tapped else ratio * tap,
        "ampacity_a": rated_kva / start.kv or None,
    }
    if size == 3 and None in (start.neutral_ohm, end.neutral_ohm):
        columns |= _without_zero_sequence(dss, element, draft, start, end)
        if start.neutral_ohm:
            draft.leave_unused(element.name, ["rneut, xneut"])
    branch = add_branch(dss, element, draft, (start.bus, end.bus), z_ohm, y_us, columns)
    if not tapped:
        return branch, None
    limits = {key: value / start.tap for key, value in end.taps.items()}
    phases = letters(element.nodes[0][:size])
    changer = {"branch": branch["id"], "phases": phases, "tap": tap, "reverse": "forward"}
    return branch, changer | limits | {"common": common or None}


def _without_zero_sequence(
    dss: Any, element: Element, draft: Draft, start: Winding, end: Winding
) -> Columns:
    lag_deg = -30 if element.setting(dss, "leadlag") in ("lead", "euro") else 30
    step_down = 1 if (start.kv, -start.number) > (end.kv, -end.number) else -1
    if end.delta and start.neutral_ohm is not None:
        draft.approximated["A wye that feeds a delta is not grounded"].append(element.name)
    if not (start.delta or end.delta) and {start.neutral_ohm, end.neutral_ohm} != {None}:
        remark = "A wye-wye with one floating neutral is taken to ground its other side, "
        draft.approximated[f"{remark}so ground faults there are overstated"].append(element.name)
    return {
        "connection": "delta",
        "shift_deg": lag_deg * step_down * (start.delta != end.delta),
        "ungrounded": _UNGROUNDED[start.neutral_ohm is None, end.neutral_ohm is None],
    }


def _winding(dss: Any, element: Element, number: int, shunts: list[Element]) -> Winding:
    bus, neutral = element.buses[number - 1], element.nodes[number - 1][-1]
    to_ground = [
        admittances(dss, each)[0, 0]
        for each in shunts
        if (each.buses[0], each.nodes[0]) == (bus, [neutral])
    ]
    each = dss.Transformers
    element.activate(dss)
    each.Wdg(number)
    least, most = each.MinTap(), each.MaxTap()
    taps = {"tap_min": least, "tap_max": most, "step": (most - least) / max(each.NumTaps(), 1) or 1}
    kv, delta = each.kV() / (sqrt(3) if element.phases > 1 else 1), each.IsDelta()
    if each.Rneut() >= 0:
        to_ground.append(1 / (complex(each.Rneut(), each.Xneut()) or 1e-9))
    if element.phases < 3 or not (delta or neutral):
        neutral_ohm = 0j
    else:
        neutral_ohm = 1 / complex(sum(to_ground)) if to_ground and not delta else None
    return Winding(number, bus, kv, each.Tap(), delta, each.R(), taps, neutral_ohm)
