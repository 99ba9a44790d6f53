"""pandapower's lines and transformers as branches, by its documented equivalent circuits."""

from cmath import phase
from collections.abc import Iterator
from math import copysign, degrees, inf, pi, sqrt
from typing import NamedTuple

from ..draft import Columns, Draft
from . import short_circuit
from .tables import Net, Row
from .taps import Factors, Taps

NO_LIMIT_KA = 99999.0
WINDINGS = ("hv", "mv", "lv")
_LINE_SIDES = {"from": "from", "to": "to"}
_RISE_PER_KELVIN = 0.004
_LONGEST_KM = 1e4


class Equivalent(NamedTuple):
    """A line or a transformer as a series impedance, with its other columns and limits."""

    z_ohm: complex
    columns: Columns
    limits_a: dict[str, float]
    """By end, `from` or `to`, and at that end's own voltage."""
    sides: dict[str, str]
    """By end: what pandapower calls it."""


def rating_a(row: Row, column: str) -> float:
    """Infinite if the column, which is in kA, sets no limit."""
    most_ka = 0 if row.cells.get(column) == inf else row.number(column, 0)
    return 1e3 * most_ka if 0 < most_ka < NO_LIMIT_KA else inf


def line(row: Row, from_kv: float, to_kv: float, net: Net) -> Equivalent:
    km, circuits = row.number("length_km"), row.positive("parallel", 1)
    z_ohm = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / circuits
    if net.options.flag("consider_line_temperature"):
        warmer_k = row.number("temperature_degree_celsius") - 20
        per_k = row.number("alpha", 0 if "alpha" in row.columns else _RISE_PER_KELVIN)
        z_ohm += z_ohm.real * per_k * warmer_k
    f_hz = net.settings.positive("f_hz", 50)
    y_us = complex(row.number("g_us_per_km", 0), 2e-3 * pi * f_hz * row.number("c_nf_per_km", 0))
    # pandapower's ohms are seen from the `from` bus, and Relume's from the `to` bus.
    seen_from_end = (to_kv / from_kv) ** 2
    y_us *= km * circuits / seen_from_end
    limit_a = rating_a(row, "max_i_ka") * row.number("df", 1) * circuits
    columns: Columns = {"b_us": y_us.imag, "g_us": y_us.real}
    columns["length_km"] = km if 0 <= km <= _LONGEST_KM else None
    columns["underground"] = row.text("type").lower() in ("cs", "cable")
    columns |= short_circuit.of_line(row, km / circuits * seen_from_end)
    return Equivalent(
        z_ohm * seen_from_end, columns, dict.fromkeys(_LINE_SIDES, limit_a), _LINE_SIDES
    )


def impedance(row: Row, to_kv: float, draft: Draft) -> Equivalent:
    z_pu, base_ohm = (
        complex(row.number("rft_pu"), row.number("xft_pu")),
        to_kv**2 / row.positive("sn_mva"),
    )
    shunts = (row.number(column, 0) for column in ("gf_pu", "bf_pu", "gt_pu", "bt_pu"))
    if z_pu != complex(row.number("rtf_pu", z_pu.real), row.number("xtf_pu", z_pu.imag)) or any(
        shunts
    ):
        draft.approximated["Impedances are the same both ways, and have no shunts"].append(row.id)
    return Equivalent(z_pu * base_ohm, {}, {}, _LINE_SIDES)


def transformer(
    row: Row, impedances: Row, factors: Factors, kv: list[float], options: Row, draft: Draft
) -> Equivalent:
    rated_kv = {side: row.positive(f"vn_{side}_kv") for side in ("hv", "lv")}
    tapped_kv = {side: kv * factors.get(side, 1) for side, kv in rated_kv.items()}
    sn_mva, units = row.positive("sn_mva"), row.positive("parallel", 1)
    base_ohm = abs(tapped_kv["lv"]) ** 2 / (sn_mva * units)
    vk, vkr = impedances.number("vk_percent") / 100, impedances.number("vkr_percent") / 100
    i0, iron = row.number("i0_percent", 0) / 100, row.number("pfe_kw", 0) / (1e3 * sn_mva)
    z_pu = complex(vkr, copysign(sqrt(max(vk**2 - vkr**2, 0)), vk))
    y_pu = complex(iron, -sqrt(max(i0**2 - iron**2, 0)))
    t_to_pi = 1 if options.text("trafo_model") == "pi" else 1 + z_pu * y_pu / 4
    y_us = 1e6 * y_pu / t_to_pi / base_ohm
    ratio = tapped_kv["lv"] / tapped_kv["hv"] * kv[0] / kv[1]
    columns = {"b_us": y_us.imag, "g_us": y_us.real, "ratio": abs(ratio)}
    columns["shift_deg"] = row.number("shift_degree", 0) - degrees(phase(ratio))
    columns |= short_circuit.of_transformer(row, base_ohm, draft)
    sides, most_kva = {"from": "hv", "to": "lv"}, 1e3 * sn_mva * units * row.number("df", 1)
    limits_a = {end: most_kva / (sqrt(3) * rated_kv[side]) for end, side in sides.items()}
    return Equivalent(z_pu * t_to_pi * base_ohm, columns, limits_a, sides)


def star_legs(
    row: Row, kv: list[float], taps: Taps, options: Row, draft: Draft
) -> Iterator[Equivalent]:
    """A three-winding transformer as three of two. The first feeds the star point."""
    sn_mva = [row.positive(f"sn_{side}_mva") for side in WINDINGS]
    loss_side = row.text("loss_side") or options.text("trafo3w_losses").lower() or "hv"
    if loss_side not in WINDINGS:
        draft.approximated["The iron losses are put on the hv winding"].append(row.id)
        loss_side = "hv"
    impedances, factors, pairs = taps.impedances(row), taps.factors(row), []
    for number, side in enumerate(WINDINGS):
        vk, vkr = (impedances.number(f"{part}_{side}_percent") for part in ("vk", "vkr"))
        rating_mva = min(sn_mva[number], sn_mva[(number + 1) % 3])
        pairs.append(complex(vkr, sqrt(max(vk**2 - vkr**2, 0))) / rating_mva)
    for number, side in enumerate(WINDINGS):
        z = (sum(pairs) / 2 - pairs[(number + 1) % 3]) * sn_mva[number]
        cells = {
            "sn_mva": sn_mva[number],
            "vk_percent": copysign(abs(z), z.imag),
            "vkr_percent": z.real,
        }
        cells |= {"vn_hv_kv": row.positive("vn_hv_kv"), "vn_lv_kv": row.positive(f"vn_{side}_kv")}
        cells["shift_degree"] = row.number(f"shift_{side}_degree", 0) if number else 0
        if side == loss_side:
            cells |= {column: row.number(column, 0) for column in ("pfe_kw", "i0_percent")}
        leg = Row(draft, row.table, row.index, cells)
        end, terminal, star = ("to", "lv", "hv") if number else ("from", "hv", "lv")
        at_star = row.flag("tap_at_star_point")
        tapped = {star: 1 / factors[side]} if at_star else {terminal: factors[side]}
        whole = transformer(leg, leg, tapped, [kv[0], kv[number]], options, draft)
        yield whole._replace(limits_a={end: whole.limits_a[end]}, sides={end: side})
