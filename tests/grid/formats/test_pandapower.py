import json

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relume.controller import pose, restore
from relume.grid import InputError, load_network, power_flow, to_pandapower
from support import assert_ends_well, fault, play, scenario

CABLE = "NA2XS2Y 1x185 RM/25 12/20 kV"


def substation():
    """Two transformers on unlike taps, each with bays of its own, and a ring with an open point."""
    net = pp.create_empty_network()
    hv, mv = pp.create_buses(net, 3, 110), pp.create_buses(net, 7, 20)
    pp.create_ext_grid(net, hv[0], 1.02)
    for bay, tap in ((1, -1), (2, 1)):
        pp.create_transformer(net, hv[bay], mv[bay], "25 MVA 110/20 kV", tap_pos=tap)
        pp.create_switches(net, [hv[0], mv[0]], [hv[bay], mv[bay]], "b", type="CB")
    ring = [mv[0], *mv[3:], mv[0]]
    lines = pp.create_lines(net, ring[:-1], ring[1:], 2.0, CABLE)
    ends = [ring[0], ring[1], ring[2], ring[3], ring[5]]
    types = ["CB", "LBS", "LBS", "LBS", "CB"]
    pp.create_switches(net, ends, lines, "l", [True, True, False, True, True], types)
    pp.create_loads(net, mv[3:], 1.5, 0.4, scaling=0.8)
    return net


def oddities():
    net = substation()
    extra = pp.create_buses(net, 5, [20, 10, 0.4, 20, 20], in_service=[True] * 4 + [False])
    pp.create_transformer3w(net, 0, extra[0], extra[1], "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    lv_tap = {"tap_side": "lv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 2.5}
    rating = 0.63, 20.5, 0.41, 1.2, 6, 1.5, 0.4
    pp.create_transformer_from_parameters(
        net, 6, extra[2], *rating, tap_changer_type="Ratio", parallel=2, **lv_tap
    )
    pp.create_impedance(net, 9, extra[3], 0.01, 0.02, 10)
    pp.create_loads(net, extra, [3, 5, 0.5, 1, 1], 0.1)
    pp.create_load(net, 7, 9, in_service=False)
    pp.create_shunt(net, 8, -0.6, 0.01, vn_kv=21, step=2, max_step=3)
    pp.create_ward(net, 7, 0.2, 0.1, 0.3, -0.1)
    pp.create_motor(net, 6, 0.3, 0.85, efficiency_percent=92)
    pp.create_storage(net, 8, -0.4, 1, q_mvar=0.1)
    pp.create_sgen(net, 9, 0.7, -0.2, scaling=0.5)
    pp.create_measurement(net, "v", "bus", 1, 0.01, 0)
    return net


def voltage_dependent():
    net = substation()
    net.load[["const_z_p_percent", "const_i_q_percent"]] = 60.0
    return net


NETS = {
    "oberrhein": lambda: pn.mv_oberrhein("generation"),
    "cigre": lambda: pn.create_cigre_network_mv(with_der="all"),
    "substation": substation,
    "oddities": oddities,
    "case33bw": pn.case33bw,
}


def assert_alike(flow, net):
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    named = net.bus.name.notna().all()
    expected = net.res_bus.vm_pu.rename(net.bus.name if named else str).fillna(0).rename(str)
    expected = expected[net.bus.in_service.to_numpy()].to_dict()
    assert {bus: flow.voltages_pu[bus] for bus in expected} == pytest.approx(expected, abs=1e-6)
    tables = net.res_line, net.res_trafo, net.res_trafo3w, net.res_impedance
    assert flow.losses_kw == pytest.approx(1e3 * sum(each.pl_mw.sum() for each in tables), rel=1e-4)


@pytest.mark.parametrize("name", NETS)
@pytest.mark.slow
def test_flows_match_from_a_file_and_survive_a_round_trip(name, tmp_path):
    pp.to_json(net := NETS[name](), tmp_path / "net.json")
    network = load_network(tmp_path / "net.json")
    assert_alike(power_flow(network), net)
    assert_alike(power_flow(network), exported := to_pandapower(network))
    again = load_network(exported)
    assert_alike(power_flow(again), net)
    for column in ("switch", "normally_closed"):
        kept = (
            set(each.circuit.name_branches(getattr(each.circuit, column)))
            for each in (network, again)
        )
        assert set.symmetric_difference(*kept) == set()


def test_loads_that_follow_the_voltage():
    assert_alike(power_flow(load_network(voltage_dependent())), voltage_dependent())


def test_a_loop_through_two_transformers():
    net = NETS["cigre"]()
    flow = power_flow(load_network(net), close=["switch 4"])
    net.switch.loc[4, "closed"] = True
    assert not flow.radial
    assert_alike(flow, net)
    assert flow.currents_a["Line 1-2"] == pytest.approx(1e3 * net.res_line.i_ka[0], rel=1e-5)


def test_a_line_switched_at_one_end_takes_its_other_bus_with_it():
    problem = pose(load_network(substation()), ["line 1"])
    assert problem.circuit.name_buses(problem.faulted) == ["7", "line 1 end"]


def test_a_plans_end_state_is_exported():
    network = load_network(substation())
    outcome = restore(pose(network, ["line 4"], load_scale=1)).outcome
    assert outcome.operations
    assert_alike(outcome.flow, to_pandapower(network, outcome.closed))


@pytest.mark.parametrize(
    ("name", "branch"),
    [
        ("oberrhein", "Line 62"),
        ("cigre", "Line 12-13"),
        ("substation", "line 0"),
        ("substation", "trafo 0"),
    ],
)
def test_a_fault_in_the_closed_loop(name, branch):
    network = load_network(NETS[name]())
    setting = scenario(
        network, fault(branch=branch), exact=False, start="2026-06-01 11:00", duration="2h"
    )
    scores, _ = play(setting)
    assert_ends_well(network, scores)
    assert (scores.strategy_failures, scores.closures_onto_fault) == (0, 0)
    without = play(setting, "none")[0].energy_not_supplied_kwh
    assert scores.energy_not_supplied_kwh <= without * (1.01 if name == "cigre" else 0.6)


def test_nothing_is_dropped_silently():
    network = load_network(oddities())
    assert network.dropped == (
        "Buses out of service, and all that is on them: 14.",
        "Out of service: load 9.",
        "These tables are not used: measurement.",
    )
    assert "trafo 0, trafo 1" in network.approximated[0]


@pytest.fixture(scope="module")
def document():
    return pp.to_json(oddities())


def test_the_order_of_keys_does_not_matter(tmp_path, document):
    backwards = dict(reversed(json.loads(document).items()))
    (tmp_path / "net.json").write_text(json.dumps(backwards))
    assert_alike(power_flow(load_network(tmp_path / "net.json")), oddities())


def test_a_network_may_be_named_like_a_pandapower_net(tmp_path):
    network = load_network("pereira11").model_copy(update={"name": "pandapowerNet"})
    (tmp_path / "net.json").write_text(network.model_dump_json(by_alias=True))
    assert load_network(tmp_path / "net.json").name == "pandapowerNet"


@given(st.integers(0, 10**6), st.sampled_from([None, 0, -1, 1e300, "x", [], True, 3]))
def test_damage_gives_a_network_or_an_input_error(tmp_path_factory, document, seed, junk):
    content, rng = json.loads(document), np.random.default_rng(seed)
    frame = content["_object"][rng.choice(["bus", "line", "trafo", "trafo3w", "switch", "load"])]
    table = json.loads(frame["_object"])
    table["data"][0][rng.integers(len(table["columns"]))] = junk
    frame["_object"] = json.dumps(table)
    (file := tmp_path_factory.mktemp("damaged") / "net.json").write_text(json.dumps(content))
    try:
        outcome = power_flow(load_network(file))
    except InputError as error:
        outcome = str(error)
    assert "net.json" in outcome if isinstance(outcome, str) else outcome.radial
