"""What a pandapower net says is read as `runpp` reads it, or named."""

import json
import sys

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pandapower.control import DiscreteTapControl

from relume.controller import pose, restore
from relume.grid import InputError, load_network, power_flow, to_pandapower
from relume.grid.formats.pandapower.native import Pandapower

NAN = float("nan")


def station(three_windings=False, **cells):
    """One transformer, T, on tap -4, and a line to a load."""
    net = pp.create_empty_network()
    pp.create_buses(net, 4, [110, 20, 20, 10], name=["hv", "mv", "end", "lv"])
    pp.create_ext_grid(net, 0, name="grid")
    if three_windings:
        pp.create_transformer3w(net, 0, 1, 3, "63/25/38 MVA 110/20/10 kV", name="T", tap_pos=-4)
    else:
        pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", name="T", tap_pos=-4)
    pp.create_line_from_parameters(net, 1, 2, 4, 0.25, 0.35, 200, 0.4, name="L")
    pp.create_loads(net, [2, 3], 6, 1.8, name=["works", "mill"])
    for column, value in cells.items():
        net["trafo3w" if three_windings else "trafo"][column] = value
    return net


def saved(net, folder):
    pp.to_json(net, folder / "net.json")
    return folder / "net.json"


def as_version_2(file):
    document = json.loads(file.read_text())
    document["_object"].update(version="2.14.11", format_version="2.14.0")
    file.write_text(json.dumps(document))
    return file


def assert_as_runpp(network, net):
    pp.runpp(net, numba=False)
    flow, names = power_flow(network), net.bus.name[net.bus.in_service]
    at = [network.bus_index(name) for name in names]
    expected = net.res_bus.loc[names.index].fillna(0)
    assert flow.v_pu[at] == pytest.approx(expected.vm_pu.to_numpy(), abs=1e-6)
    if network.circuit.phases is None:
        phasors = expected.vm_pu * np.exp(1j * np.radians(expected.va_degree))
        assert flow.detail.v_pu[at] == pytest.approx(phasors.to_numpy(), abs=1e-6)


def warnings_of(net):
    network = load_network(net)
    return " ".join(network.approximated + network.dropped)


def with_table(net):
    steps = np.arange(-4, 5)
    table = {"id_characteristic": 7, "step": steps, "voltage_ratio": 1 + 0.017 * steps}
    table["angle_deg"] = 0.5 * steps
    for number, side in enumerate(("", "_hv", "_mv", "_lv")):
        table |= {f"vk{side}_percent": 12 + number + steps / 2, f"vkr{side}_percent": 0.5}
    net["trafo_characteristic_table"] = pd.DataFrame(table)
    return net


TABLE = {"tap_dependency_table": True, "id_characteristic_table": 7}
SECOND = {"tap2_side": "lv", "tap2_pos": 2, "tap2_neutral": 0, "tap2_step_percent": 1.0}
TAPS = {
    "no type": {"tap_changer_type": None, "tap_phase_shifter": False},
    "no neutral": {"tap_neutral": NAN},
    "no position": {"tap_pos": NAN, "tap_neutral": 2},
    "tabular without a table": {"tap_changer_type": "Tabular"},
    "symmetrical": {"tap_changer_type": "Symmetrical", "tap_step_degree": 90.0},
    "at an angle": {"tap_step_degree": 30.0},
    "ideal by percent": {"tap_changer_type": "Ideal"},
    "ideal by degree": {"tap_changer_type": "Ideal", "tap_step_percent": NAN, "tap_step_degree": 2},
    "table": TABLE,
    "table without a type": TABLE | {"tap_changer_type": None, "tap_neutral": NAN},
    "second": SECOND | {"tap2_changer_type": "Ratio"},
    "second without a type": SECOND,
    "table and second": TABLE | SECOND | {"tap2_changer_type": "Ratio"},
}


@pytest.mark.parametrize("side", ["hv", "lv"])
@pytest.mark.parametrize("tap", TAPS)
def test_taps(tap, side):
    net = with_table(station(tap_side=side, **TAPS[tap]))
    assert_as_runpp(load_network(net), net)


@pytest.mark.parametrize("at_star", [False, True])
@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("cells", [{"tap_step_degree": NAN}, {"tap_step_degree": 20.0}, TABLE])
def test_taps_of_three_windings(cells, side, at_star):
    net = with_table(station(True, tap_side=side, tap_at_star_point=at_star, **cells))
    assert_as_runpp(load_network(net), net)


@pytest.mark.parametrize("three_windings", [False, True])
@pytest.mark.parametrize(
    "cells",
    [
        {},
        {"tap_phase_shifter": True},
        {"tap_phase_shifter": True, "tap_step_percent": NAN, "tap_step_degree": 2.0},
    ],
)
@pytest.mark.slow
def test_taps_of_version_2(tmp_path, cells, three_windings):
    net = station(three_windings, **cells)
    for table in (net.trafo, net.trafo3w):
        table.pop("tap_changer_type")
    file = as_version_2(saved(net, tmp_path))
    assert_as_runpp(load_network(file), pp.from_json(file))


def test_a_tap_that_does_nothing_is_named():
    assert "tap_pos does nothing without a valid tap_neutral: T." in warnings_of(
        station(tap_neutral=NAN)
    )


def test_a_step_that_the_table_lacks_is_refused():
    with pytest.raises(InputError, match="trafo 0: trafo_characteristic_table has no step 5"):
        load_network(with_table(station(tap_pos=5, **TABLE)))


def test_a_shunts_table():
    net = station()
    table = {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-1.0, -3.5], "p_mw": [0.0, 0.02]}
    net["shunt_characteristic_table"] = pd.DataFrame(table)
    by_table = {"step_dependency_table": True, "id_characteristic_table": 0}
    pp.create_shunt(net, 2, -1, vn_kv=21, step=2, max_step=2, **by_table)
    assert_as_runpp(load_network(net), net)


def two_feeders(tie="b", far_kv=20.0, **switch):
    """The load at `far` takes about 100 A, which after a fault on `head` must pass `tie`."""
    net = pp.create_empty_network()
    pp.create_buses(net, 4, [far_kv, far_kv, 20, 20], name=["west", "far", "east", "near"])
    for bus, name in ((0, "head"), (2, "other")):
        pp.create_ext_grid(net, bus)
        line = pp.create_line_from_parameters(net, bus, bus + 1, 1, 0.2, 0.3, 0, 0.4, name=name)
        pp.create_switches(net, [bus, bus + 1], [line] * 2, "l", name=[f"{name} 1", f"{name} 2"])
    pp.create_loads(net, [1, 3], [3.5, 1.0])
    if tie == "b":
        pp.create_switch(net, 1, 3, "b", name="tie", **{"closed": False} | switch)
        return net
    line = pp.create_line_from_parameters(net, 1, 3, 2, 0.2, 0.3, 250, 0.4, name="tie")
    pp.create_switch(net, 1, line, "l", name="tie 1", **{"closed": False} | switch)
    if tie != "one end":
        pp.create_switch(net, 3, line, "l", name="tie 2", closed=tie == "other end closed")
    return net


def restores_far(net):
    network = load_network(net)
    return restore(pose(network, ["head"])).outcome.flow.voltages_pu["far"] > 0


TIES = ["b", "one end", "both ends", "other end closed"]


@pytest.mark.parametrize("tie", TIES)
def test_a_plan_keeps_within_a_switchs_rating(tie):
    assert restores_far(two_feeders(tie, in_ka=0.125))
    assert not restores_far(two_feeders(tie, in_ka=0.063))


def test_a_switchs_rating_is_exported():
    net = to_pandapower(load_network(two_feeders(in_ka=0.063)))
    assert net.switch.set_index("name").in_ka.dropna().to_dict() == {"tie": 0.063}


@pytest.mark.parametrize("tap_pos", [-9, 9])
@pytest.mark.parametrize("in_ka", [(NAN, NAN), (0.05, 2.0), (0.63, 0.3)])
def test_a_transformer_is_as_loaded_as_its_weakest_part(in_ka, tap_pos):
    net = station(tap_pos=tap_pos, tap_side="lv", vn_hv_kv=115, i0_percent=0, pfe_kw=0)
    pp.create_switches(net, [0, 1], [0, 0], "t", in_ka=in_ka)
    network = load_network(net)
    loading = power_flow(network).loading[network.branch_index("T")]
    for each in (net, to_pandapower(network)):
        pp.runpp(each, numba=False)
        worst = np.nanmax([*each.res_switch.loading_percent, *each.res_trafo.loading_percent])
        assert 100 * loading == pytest.approx(worst)


def test_transformers_in_parallel_keep_the_ratings_of_their_bays():
    net = station()
    bays = pp.create_buses(net, 2, 20, name=["bay 1", "bay 2"])
    pp.create_transformer(net, 0, bays[1], "25 MVA 110/20 kV", name="U", tap_pos=0)
    net.trafo.loc[0, ["lv_bus", "tap_pos"]] = bays[0], 0
    pp.create_switches(net, [1, 1], bays, "b", in_ka=[0.55, 0.33])
    network = load_network(net)
    ampacities = [network.branches[network.branch_index(name)].ampacity_a for name in "TU"]
    assert ampacities == pytest.approx([100, 60])


def test_an_open_switch_is_not_hidden_by_another_at_the_same_end():
    net = two_feeders("one end")
    pp.create_switch(net, 1, 2, "l", name="isolator", type="DS")
    assert_as_runpp(load_network(net), net)
    assert "act as one: tie 1, isolator." in warnings_of(net)


@pytest.mark.parametrize("kind", ["DS", "LBS"])
def test_a_disconnector_breaks_no_load(kind):
    network = load_network(two_feeders(type=kind))
    for each in (network, load_network(to_pandapower(network))):
        assert each.branches[each.branch_index("tie")].load_break == (kind == "LBS")


@pytest.mark.parametrize("tie", TIES)
def test_a_tie_between_voltage_levels_is_never_closed(tie):
    net = two_feeders(tie, far_kv=10)
    assert not restores_far(net)
    assert load_network(net).dropped == ("Between two voltage levels, so never closed: tie.",)
    net.switch["closed"] = True
    with pytest.raises(InputError, match="tie joins buses of 10 and 20 kV"):
        load_network(net)


@pytest.mark.parametrize(("tie", "z_ohm"), [("b", 3.0), ("one end", 0.0)])
def test_a_small_mismatch_of_voltages_is_solved_as_in_runpp(tie, z_ohm):
    net = two_feeders(tie, far_kv=21, closed=True, z_ohm=z_ohm)
    net.ext_grid.loc[0, "in_service"] = False
    assert_as_runpp(load_network(net), net)
    assert "count as one voltage: tie." in warnings_of(net)


@pytest.mark.parametrize("bus", [2, 3])
def test_a_bus_out_of_service_leaves_a_line_charged_and_two_windings_at_work(bus):
    net = station(True)
    net.bus.loc[bus, "in_service"] = False
    assert_as_runpp(load_network(net), net)


def test_a_sources_angle_is_read_and_exported():
    net = two_feeders("both ends")
    net.ext_grid["va_degree"] = 10.0, -5.0
    network = load_network(net)
    assert_as_runpp(network, net)
    assert list(to_pandapower(network).ext_grid.va_degree) == [10, -5]
    net.switch["closed"] = True
    pp.runpp(net, numba=False)
    flow = power_flow(network, close=["tie"])
    assert flow.currents_a["tie"] == pytest.approx(1e3 * net.res_line.i_ka[2], rel=1e-5)


@pytest.mark.parametrize("table", ["ext_grid", "gen", "bus"])
def test_a_source_out_of_service_supplies_nothing(table):
    net = two_feeders()
    if table == "gen":
        net.ext_grid.drop(1, inplace=True)
        pp.create_gen(net, 2, 0, slack=True)
    net[table].loc[{"ext_grid": 1, "gen": 0, "bus": 2}[table], "in_service"] = False
    assert_as_runpp(load_network(net), net)
    assert not restores_far(net)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"voltage_depend_loads": False},
        {"trafo_model": "pi"},
        {"trafo3w_losses": "mv"},
        {"consider_line_temperature": True},
    ],
)
def test_options_and_loads_with_unlike_shares(options):
    net = station(True, i0_percent=5.0)
    net.line["temperature_degree_celsius"] = 80.0
    pp.create_load(net, 2, 0.5, 0.4, const_z_p_percent=100, const_i_q_percent=60)
    pp.create_sgen(net, 2, 2, 0.3)
    pp.set_user_pf_options(net, **options)
    assert_as_runpp(load_network(net), net)


@pytest.mark.parametrize(
    ("table", "column", "value", "named"),
    [
        ("bus", "min_vm_pu", 0.97, "hv, mv, end, lv"),
        ("bus", "max_vm_pu", 2.0, None),
        ("line", "max_loading_percent", 60.0, "L"),
        ("line", "max_loading_percent", 100.0, None),
        ("line", "r0_ohm_per_km", 1.0, None),
        ("line", "temperature_degree_celsius", 70.0, "L"),
        ("line", "failure_rate", 0.2, "L"),
        ("line", "remote", False, "L"),
        ("line", "remark", "", None),
        ("load", "customers", [1, None], "works"),
        ("ext_grid", "max_p_mw", 5.0, "grid"),
        ("trafo", "leakage_reactance_ratio_hv", 0.2, "T"),
        ("trafo", "vector_group", "Dyn11", "T"),
        ("trafo", "vector_group", "Dyn5", None),
    ],
)
def test_a_column_that_could_matter_is_named(tmp_path, table, column, value, named):
    net = station()
    net[table][column] = value
    expected = (f"{column} is not used: {named}.",) if named else ()
    assert load_network(net).dropped == load_network(saved(net, tmp_path)).dropped == expected


def test_tables_and_options_that_could_matter_are_named(tmp_path):
    net = station()
    DiscreteTapControl(net, 0, 0.99, 1.01)
    pp.create_dcline(net, 1, 2, 1, 0, 0, 1, 1, name="link")
    pp.create_poly_cost(net, 0, "ext_grid", 1)
    pp.set_user_pf_options(net, enforce_q_lims=True, tdpf=False, max_iteration=20)
    net["profiles"] = {"load": pd.DataFrame({"day": [1.0]})}
    for source in (net, saved(net, tmp_path)):
        assert load_network(source).dropped == (
            "The table controller is not used: DiscreteTapControl on T.",
            "The table dcline is not used: link.",
            "These tables are not used: profiles.",
            "enforce_q_lims is not used: user_pf_options.",
        )


@pytest.mark.parametrize("tie", TIES)
def test_the_native_tool_solves_a_plan_on_the_users_own_net(tmp_path, tie):
    net = two_feeders(tie)
    pp.create_sgen(net, 1, 2)
    pp.create_storage(net, 3, -1, 1)
    pp.create_storage(net, 3, 0.4, 1)
    tool = Pandapower(saved(net, tmp_path))
    outcome = restore(pose(tool.network, ["head"], load_scale=0.5)).outcome
    net.switch["closed"] = ~net.switch.name.str.startswith("head")
    net.sgen["in_service"], net.storage["in_service"] = False, [False, True]
    net.load["scaling"] = net.storage["scaling"] = 0.5
    pp.runpp(net, numba=False)
    for each in (tool, Pandapower.exported(tool.network)):
        solution = each.solve(outcome.closed, load_scale=0.5)
        assert solution.v_pu[:4] == pytest.approx(net.res_bus.vm_pu.to_numpy())
        assert solution.i_a[:2] == pytest.approx([0, 1e3 * net.res_line.i_ka[1]])
        assert solution.losses_kw == pytest.approx(1e3 * net.res_line.pl_mw.sum())
        assert solution.v_pu == pytest.approx(outcome.flow.v_pu)


@pytest.mark.parametrize("opened", [[], ["T hv"], ["T lv"], ["L"], ["S"]])
def test_the_native_tool_knows_windings_and_lone_switches(tmp_path, opened):
    net = station(True)
    pp.create_switch(net, 1, 0, "t3", name="S")
    net.trafo3w.pop("tap_changer_type")
    tool = Pandapower(as_version_2(saved(net, tmp_path)))
    closed = ~np.isin(tool.network.circuit.branch_ids, opened)
    flow, solution = power_flow(tool.network, open=opened), tool.solve(closed)
    ours = [tool.network.bus_index(bus) for bus in ("hv", "mv", "end", "lv", "T star")]
    assert solution.v_pu[ours] == pytest.approx(flow.v_pu[ours], abs=1e-6)
    # Relume opens a winding at the star point too, and knows its current at both ends.
    assert solution.i_a == pytest.approx(flow.i_a, rel=1e-3, abs=1e-3)


def test_the_native_tool_may_find_no_answer_or_be_absent(tmp_path, monkeypatch):
    tool = Pandapower(file := saved(station(), tmp_path))
    assert tool.solve(tool.network.circuit.normally_closed, load_scale=100) is None
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(InputError, match="needs an extra"):
        Pandapower(file)


def test_the_native_tool_imports_nothing_that_a_file_names(tmp_path):
    DiscreteTapControl(net := station(), 0, 0.99, 1.01)
    file = saved(net, tmp_path)
    file.write_text(file.read_text().replace("pandapower.control.controller", "absent_module"))
    tool = Pandapower(file)
    assert tool.solve(tool.network.circuit.normally_closed).v_pu[0] == 1


def test_names_that_cannot_serve_as_ids_are_listed():
    """Of the eight switches of this network, only the three ties have names."""
    assumed = " ".join(load_network(pn.create_cigre_network_mv()).assumed)
    assert "S2 is switch 1, S3 is switch 2, S1 is switch 4" in assumed
