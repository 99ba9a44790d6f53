"""What pandapower's tables say for fault currents alone. None of it changes a balanced flow."""

import re
from math import sqrt

from ..draft import Columns, Draft
from .tables import Row

# IEC 60909's voltage factor, which the largest short-circuit power has in it.
_C_MAX = 1.1
_VECTOR_GROUP = re.compile(r"(yn?|zn?|d)(yn?|zn?|d)\d*")
_UNGROUNDED = {(True, True): "none", (False, True): "from", (True, False): "to"}


def of_source(row: Row) -> Columns:
    """The weakest case that is given, as that decides a relay's reach."""
    case = next((each for each in ("min", "max") if row.number(f"s_sc_{each}_mva", 0) > 0), None)
    if case is None:
        return {}
    columns = {"sc_mva": row.number(f"s_sc_{case}_mva") / (_C_MAX if case == "max" else 1)}
    if f"rx_{case}" in row.cells:
        columns["sc_x_r"] = 1 / max(row.number(f"rx_{case}"), 1e-9)
    if (x0_x1 := row.number(f"x0x_{case}", 0)) > 0:
        columns["sc_x0_x1"] = x0_x1
    if f"r0x0_{case}" in row.cells:
        columns["sc_r0_x0"] = row.number(f"r0x0_{case}")
    return columns


def of_line(row: Row, km: float) -> Columns:
    """`km` is what its figures for one kilometre are multiplied by."""
    z0_ohm = complex(row.number("r0_ohm_per_km", 0), row.number("x0_ohm_per_km", 0)) * km
    return _zero_sequence(z0_ohm)


def of_transformer(row: Row, base_ohm: float, draft: Draft) -> Columns:
    vk0, vkr0 = (row.number(f"{part}0_percent", 0) / 100 for part in ("vk", "vkr"))
    z0_ohm = complex(vkr0, sqrt(max(vk0**2 - vkr0**2, 0))) * base_ohm
    if not (windings := _VECTOR_GROUP.fullmatch(row.text("vector_group").lower())):
        return _zero_sequence(z0_ohm)
    high, low = windings.groups()
    if neutral_ohm := complex(row.number("rn_ohm", 0), row.number("xn_ohm", 0)):
        if z0_ohm and low.endswith("n"):
            z0_ohm += 3 * neutral_ohm
        else:
            draft.leave_unused(row.id, ["rn_ohm, xn_ohm"])
    if z0_ohm and high + low in ("ynd", "yny", "yyn", "ynyn"):
        remark = "For ground faults, a transformer grounds no bus that feeds it, and has no mag0"
        draft.approximated[remark].append(row.id)
    if high == low == "yn":
        return _zero_sequence(z0_ohm)
    ungrounded = _UNGROUNDED.get((high.endswith("n"), low.endswith("n")), "both")
    return _zero_sequence(z0_ohm) | {"connection": "delta", "ungrounded": ungrounded}


def fault_kva(row: Row) -> float | None:
    """What a generator gives to a fault at its rated voltage, if that is said."""
    rated_kva = 1e3 * row.number("sn_mva", 0)
    if row.table == "gen":
        return rated_kva / xdss_pu if rated_kva and (xdss_pu := row.number("xdss_pu", 0)) else None
    return rated_kva * row.number("k", 0) or None


def _zero_sequence(z0_ohm: complex) -> Columns:
    return {"r0_ohm": max(z0_ohm.real, 0), "x0_ohm": z0_ohm.imag} if z0_ohm else {}
