"""Every table, column and option of pandapower: used, harmless, or else warned of."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from math import inf
from typing import Any

from ..draft import Classed, Draft
from .forming import can_form
from .tables import Net, Row

_LABELS = "std_type type zone geo coords description"
_CONVERTERS_LABELS = "subnet voltLvl substation phys_type origin_id origin_class uuid equipment"
_DISPATCH = "controllable min_p_mw max_p_mw min_q_mvar max_q_mvar"
_CAPABILITY = "id_q_capability_characteristic reactive_capability_curve curve_style"
_PHASES = "p_a_mw p_b_mw p_c_mw q_a_mvar q_b_mvar q_c_mvar"
_WARD = "bus ps_mw qs_mvar pz_mw qz_mvar"
_TAP = "tap_side tap_neutral tap_pos tap_step_percent tap_step_degree tap_changer_type"
_TAP += " tap_phase_shifter"
_WINDING = f"hv_bus lv_bus vn_hv_kv vn_lv_kv pfe_kw i0_percent {_TAP} tap_dependency_table"
_WINDING += " id_characteristic_table"
_TAP_RANGE = "tap_min tap_max tap2_min tap2_max oltc autoTapSide autoTapSetp"


def _table(used: str, harmless: str = "") -> Classed:
    return Classed.of(f"name in_service {used}", f"{_LABELS} {_CONVERTERS_LABELS} {harmless}")


# Harmless are labels, and what serves only peak currents, optimal flows or an unused option.
TABLES = {
    "bus": _table("vn_kv"),
    "ext_grid": _table(
        "bus vm_pu va_degree s_sc_max_mva s_sc_min_mva rx_max rx_min "
        "r0x0_max x0x_max r0x0_min x0x_min",
        "slack_weight controllable",
    ),
    "load": _table(
        "bus p_mw q_mvar scaling const_z_percent const_i_percent "
        "const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent",
        f"sn_mva {_DISPATCH}",
    ),
    "asymmetric_load": _table(f"bus scaling {_PHASES}", "sn_mva sn_a_mva sn_b_mva sn_c_mva"),
    "asymmetric_sgen": _table(
        f"bus scaling {_PHASES}", "sn_mva sn_a_mva sn_b_mva sn_c_mva current_source"
    ),
    "motor": _table(
        "bus pn_mech_mw cos_phi efficiency_percent loading_percent scaling",
        "cos_phi_n efficiency_n_percent lrc_pu rx vn_kv",
    ),
    "ward": _table(_WARD),
    "xward": _table(_WARD, "r_ohm x_ohm vm_pu slack_weight"),
    "sgen": _table(
        "bus p_mw q_mvar scaling sn_mva k grid_forming",
        f"{_DISPATCH} {_CAPABILITY} rx current_source generator_type lrc_pu max_ik_ka kappa",
    ),
    "gen": _table(
        "bus p_mw vm_pu scaling slack sn_mva xdss_pu grid_forming",
        f"{_DISPATCH} {_CAPABILITY} slack_weight vn_kv rdss_ohm cos_phi "
        "pg_percent power_station_trafo",
    ),
    "storage": _table(
        "bus p_mw q_mvar scaling grid_forming",
        f"sn_mva {_DISPATCH} soc_percent min_e_mwh max_e_mwh",
    ),
    "shunt": _table(
        "bus p_mw q_mvar vn_kv step step_dependency_table id_characteristic_table", "max_step"
    ),
    "switch": Classed.of(
        "name bus element et type closed in_ka z_ohm", f"{_LABELS} {_CONVERTERS_LABELS}"
    ),
    "line": _table(
        "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km max_i_ka "
        "type df parallel alpha temperature_degree_celsius r0_ohm_per_km x0_ohm_per_km",
        "c0_nf_per_km g0_us_per_km endtemp_degree q_mm2 tdpf "
        "voltage_rating wind_speed_m_per_s wind_angle_degree conductor_outer_diameter_m "
        "air_temperature_degree_celsius reference_temperature_degree_celsius emissivity "
        "solar_radiation_w_per_sq_m solar_absorptivity r_theta_kelvin_per_mw mc_joule_per_m_k",
    ),
    "impedance": _table(
        "from_bus to_bus sn_mva rft_pu xft_pu rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu",
        "gf0_pu bf0_pu gt0_pu bt0_pu",
    ),
    "trafo": _table(
        f"{_WINDING} {_TAP.replace('tap_', 'tap2_')} sn_mva vk_percent vkr_percent shift_degree "
        "parallel df vector_group vk0_percent vkr0_percent xn_ohm rn_ohm",
        f"{_TAP_RANGE} mag0_percent mag0_rx si0_hv_partial "
        "pt_percent power_station_unit id_characteristic_spline",
    ),
    "trafo3w": _table(
        f"{_WINDING} mv_bus vn_mv_kv sn_hv_mva sn_mv_mva sn_lv_mva shift_mv_degree "
        "shift_lv_degree vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent "
        "vkr_lv_percent tap_at_star_point loss_side",
        f"{_TAP_RANGE} vector_group vk0_x vkr0_x id_characteristic_spline",
    ),
}
_NET = Classed.of(
    "name f_hz version format_version user_pf_options bus_geodata res_gen "
    "trafo_characteristic_table shunt_characteristic_table",
    "sn_mva converged OPF_converged std_types line_geodata poly_cost pwl_cost group substation "
    "output_writer q_capability_curve_table q_capability_characteristic "
    "trafo_characteristic_spline shunt_characteristic_spline",
)
OPTIONS = Classed.of(
    "trafo_model trafo3w_losses switch_rx_ratio voltage_depend_loads consider_line_temperature",
    "algorithm init init_vm_pu init_va_degree max_iteration tolerance_mva numba lightsim2grid "
    "check_connectivity recycle only_v_results use_umfpack permc_spec v_debug delta delta_q "
    "tdpf_update_r_theta tdpf_delay_s mode ac copy_constraints_to_ppc",
)
OPTION_DEFAULTS = {"calculate_voltage_angles": True, "trafo_loading": "current"} | dict.fromkeys(
    (
        "enforce_p_lims",
        "enforce_q_lims",
        "distributed_slack",
        "tdpf",
        "neglect_open_switch_branches",
    ),
    False,
)
"""Of those that change the answer of `runpp`, and are not used."""

_HUGE = 1e6
_SAYS_NOTHING = {
    # The customary band of 10 % is no narrower than Relume's own.
    "min_vm_pu": (-inf, 0.9),
    "max_vm_pu": (1.1, inf),
    "max_loading_percent": (100, 100),
    "temperature_degree_celsius": (20, 20),
    "leakage_resistance_ratio_hv": (0.5, 0.5),
    "leakage_reactance_ratio_hv": (0.5, 0.5),
    "tap_dependent_impedance": (0, 0),
    "autoTap": (0, 0),
    "min_p_mw": (-inf, 0),
    "min_q_mvar": (-inf, -_HUGE),
    "max_p_mw": (_HUGE, inf),
    "max_q_mvar": (_HUGE, inf),
}
_SOURCE_RATINGS = ["sn_mva", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"]


def name_unused(net: Net, draft: Draft) -> None:
    others = [name for name, value in net.settings.cells.items() if _is_given(value)]
    for table in sorted(_NET.unused([*net.tables, *others])):
        rows = net.rows(table)
        if table in TABLES:
            # A branch that is out of service may be a tie.
            for row in (row for row in rows if row.in_service or table == "line"):
                name = f"bus {row.id}" if row.id == row.index else row.id
                draft.leave_unused(name, _unused_columns(row, net))
        elif rows and "in_service" in rows[0].columns:
            for row in (row for row in rows if row.in_service):
                draft.dropped[f"The table {table} is not used"].append(_described(row, net))
        else:
            draft.dropped["These tables are not used"].append(table)
    for row in (row for row in net.rows("storage") if row.in_service):
        if can_form(row) and row.number("p_mw") >= 0:
            continue
        remark = "Stores keep their power for ever, whatever soc_percent and max_e_mwh say"
        draft.approximated[remark].append(row.id)
    options = net.options.cells
    changed = [name for name in options if options[name] != OPTION_DEFAULTS.get(name)]
    draft.leave_unused("user_pf_options", OPTIONS.unused(changed))


def _unused_columns(row: Row, net: Net) -> list[str]:
    unused = TABLES[row.table].unused(row.cells)
    if row.table == "gen" and row.flag("slack"):
        unused += _SOURCE_RATINGS
    if row.table == "line" and not net.options.flag("consider_line_temperature"):
        unused.append("temperature_degree_celsius")
    clock = re.search(r"\d{1,2}$", row.text("vector_group"))
    if (
        row.table == "trafo"
        and clock
        and (30 * int(clock[0]) - row.number("shift_degree", 0)) % 360
    ):
        unused.append("vector_group")
    return [column for column in unused if _says_something(column, row.cells.get(column))]


def _says_something(column: str, value: Any) -> bool:
    if isinstance(value, int | float) and column in _SAYS_NOTHING:
        low, high = _SAYS_NOTHING[column]
        return not low <= value <= high
    return _is_given(value)


def _is_given(value: Any) -> bool:
    return len(value) > 0 if isinstance(value, str | list | dict) else value is not None


def _described(row: Row, net: Net) -> str:
    """A controller or a relay goes by its class and by what it acts on."""
    if (thing := row.cells.get("object")) is None:
        return row.id
    kind, fields = type(thing).__name__, getattr(thing, "__dict__", {})
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        kind, fields = thing["_class"], dict(json.loads(thing["_object"]))
    table = _first(fields, "element", "trafotable") or "switch"
    indices = _first(fields, "element_index", "tid", "switch_index")
    if isinstance(indices, dict):
        indices = indices.get("_object")
    wanted = re.findall(r"\b\d+\b", str(getattr(indices, "tolist", lambda: indices)()))
    names = [each.id for each in net.rows(str(table)) if each.index in wanted]
    more = f" and {len(names) - 1} more" if len(names) > 1 else ""
    return f"{kind} on {names[0]}{more}" if names else f"{kind} ({row.id})"


def _first(fields: Mapping[str, Any], *names: str) -> Any:
    return next((fields[name] for name in names if name in fields), None)
