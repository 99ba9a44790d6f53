"""What a pandapower net says is read as `runpp` reads it, or named."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from relume.controller import pose, restore
from relume.grid import InputError, load_network, power_flow, to_pandapower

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
