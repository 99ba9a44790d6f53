"""pandapower's lines and transformers as branches, by its documented equivalent circuits."""

from cmath import phase
from collections.abc import Iterator
from math import copysign, degrees, pi, sqrt

from .draft import Columns, Draft
from .pandapower_tables import Row
from .pandapower_taps import Factors, Taps

NO_LIMIT_KA = 99999.0
_WINDINGS = ("hv", "mv", "lv")


def line(row: Row, f_hz: float) -> tuple[complex, Columns]:
    km, circuits = row.number("length_km"), row.positive("parallel", 1)
    z_ohm = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / circuits
    most_ka = row.cells.get("max_i_ka", 0)
    rated = isinstance(most_ka, int | float) and 0 < most_ka < NO_LIMIT_KA
    return z_ohm, {
        "b_us": 2e-3 * pi * f_hz * row.number("c_nf_per_km", 0) * km * circuits,
        "g_us": row.number("g_us_per_km", 0) * km * circuits,
        "ampacity_a": 1e3 * most_ka * row.number("df", 1) * circuits if rated else None,
    }


def impedance(row: Row, to_kv: float, draft: Draft) -> tuple[complex, Columns]:
    z_pu, base_ohm = (
        complex(row.number("rft_pu"), row.number("xft_pu")),
        to_kv**2 / row.positive("sn_mva"),
    )
    shunts = (row.number(column, 0) for column in ("gf_pu", "bf_pu", "gt_pu", "bt_pu"))
    if z_pu != complex(row.number("rtf_pu", z_pu.real), row.number("xtf_pu", z_pu.imag)) or any(
        shunts
    ):
        draft.approximated["Impedances are the same both ways, and have no shunts"].append(row.id)
    return z_pu * base_ohm, {}


def transformer(
    row: Row, impedances: Row, factors: Factors, from_kv: float, to_kv: float
) -> tuple[complex, Columns]:
    rated_kv = {side: row.positive(f"vn_{side}_kv") for side in ("hv", "lv")}
    tapped_kv = {side: kv * factors.get(side, 1) for side, kv in rated_kv.items()}
    sn_mva, units = row.positive("sn_mva"), row.positive("parallel", 1)
    base_ohm = abs(tapped_kv["lv"]) ** 2 / (sn_mva * units)
    vk, vkr = impedances.number("vk_percent") / 100, impedances.number("vkr_percent") / 100
    i0, iron = row.number("i0_percent", 0) / 100, row.number("pfe_kw", 0) / (1e3 * sn_mva)
    z_pu = complex(vkr, copysign(sqrt(max(vk**2 - vkr**2, 0)), vk))
    y_pu = complex(iron, -sqrt(max(i0**2 - iron**2, 0)))
    t_to_pi = 1 + z_pu * y_pu / 4
    y_us = 1e6 * y_pu / t_to_pi / base_ohm
    ratio = tapped_kv["lv"] / tapped_kv["hv"] * from_kv / to_kv
    return z_pu * t_to_pi * base_ohm, {
        "b_us": y_us.imag,
        "g_us": y_us.real,
        "ampacity_a": 1e3 * sn_mva * units * row.number("df", 1) / (sqrt(3) * rated_kv["hv"]),
        "ratio": abs(ratio),
        "shift_deg": row.number("shift_degree", 0) - degrees(phase(ratio)),
    }


def star_legs(row: Row, taps: Taps, draft: Draft) -> Iterator[tuple[str, Row, Factors]]:
    """A three-winding transformer as three of two. The first feeds the star point."""
    sn_mva = [row.positive(f"sn_{side}_mva") for side in _WINDINGS]
    impedances, factors, pairs = taps.impedances(row), taps.factors(row), []
    for number, side in enumerate(_WINDINGS):
        vk, vkr = (impedances.number(f"{part}_{side}_percent") for part in ("vk", "vkr"))
        rating_mva = min(sn_mva[number], sn_mva[(number + 1) % 3])
        pairs.append(complex(vkr, sqrt(max(vk**2 - vkr**2, 0))) / rating_mva)
    for number, side in enumerate(_WINDINGS):
        z = (sum(pairs) / 2 - pairs[(number + 1) % 3]) * sn_mva[number]
        cells = {
            "sn_mva": sn_mva[number],
            "vk_percent": copysign(abs(z), z.imag),
            "vkr_percent": z.real,
        }
        cells |= {"vn_hv_kv": row.positive("vn_hv_kv"), "vn_lv_kv": row.positive(f"vn_{side}_kv")}
        cells["shift_degree"] = row.number(f"shift_{side}_degree", 0)
        if side == "hv":
            cells |= {column: row.number(column, 0) for column in ("pfe_kw", "i0_percent")}
        leg = Row(draft, row.table, row.index, cells)
        leg.id = f"{row.id} {side}"
        terminal, star = ("lv", "hv") if number else ("hv", "lv")
        at_star = row.flag("tap_at_star_point")
        yield side, leg, {star: 1 / factors[side]} if at_star else {terminal: factors[side]}
