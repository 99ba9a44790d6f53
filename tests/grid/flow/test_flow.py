import weakref

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from oracles import pandapower_flow, random_network
from relume.grid import InputError, load_network, power_flow, power_flows
from relume.grid.flow.solving import solve
from relume.grid.flow.variations import Variations
from relume.scenarios import bundled_networks
from support import grid, rows


@pytest.mark.parametrize("case", rows("reference_flows.csv"), ids=lambda row: row["network"])
def test_reference_topologies(case):
    network, opened = load_network(case["network"]), case["open"].split()
    flow = power_flow(network, opened, set(network.circuit.branch_ids) - set(opened))
    assert flow.losses_kw == pytest.approx(float(case["losses_kw"]), abs=6e-4)
    assert flow.v_min_pu == pytest.approx(float(case["v_min_pu"]), abs=6e-6)
    assert flow.radial == (case["case"] != "all_closed")


def assert_like_pandapower(network, closed):
    flow, net = (
        solve(network.circuit, closed, network.circuit.load_kva),
        pandapower_flow(network, closed),
    )
    expected = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    assert abs(flow.detail.v_pu - np.nan_to_num(expected.to_numpy())).max() < 1e-7
    currents_a = [flow.currents_a[name] for name in net.line.name]
    assert currents_a == pytest.approx(1000 * net.res_line.i_ka.fillna(0).to_numpy(), abs=1e-3)


@pytest.mark.parametrize("name", bundled_networks())
@pytest.mark.parametrize("meshed", [False, True])
def test_bundled_networks_match_pandapower(name, meshed):
    network = load_network(name)
    assert_like_pandapower(network, network.circuit.normally_closed | meshed)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.floats(0.6, 1))
def test_any_switching_of_random_networks_matches_pandapower(seed, share_closed):
    network = random_network(seed, ideal=0.25, capacitors=0.3)
    closed = np.random.default_rng(seed).random(len(network.branches)) < share_closed
    assume(closed[0])
    assert_like_pandapower(network, closed)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_a_spliced_flow_equals_a_whole_one(seed):
    network = random_network(seed, loads=12, ties=6, capacitors=0.3)
    circuit, rng = network.circuit, np.random.default_rng(seed)
    variations = Variations(circuit, circuit.load_kva, circuit.source_pu)
    for closed in circuit.normally_closed ^ (rng.random((20, circuit.branch_count)) < 0.1):
        spliced, whole = variations._splice(closed), solve(circuit, closed, circuit.load_kva)
        assert spliced.radial == whole.radial
        for name in ("sent_kva", "v_pu", "i_a", "losses_kw"):
            assert getattr(spliced, name) == pytest.approx(getattr(whole, name), abs=1e-4)


def test_parallel_lines_are_no_loop_and_share_by_impedance():
    network = grid("S-a r_ohm=1 x_ohm=1; a-S' r_ohm=3 x_ohm=3; a-b")
    flow = power_flow(network)
    assert flow.radial
    assert flow.currents_a["S-a"] == pytest.approx(3 * flow.currents_a["a-S'"])
    assert_like_pandapower(network, network.circuit.normally_closed)


def test_sources_at_different_voltages_drive_a_circulating_current():
    network = grid("S1-a; a-S2 open", S1={"v_pu": 1.02})
    assert_like_pandapower(network, np.array([True, True]))


@pytest.mark.parametrize("close", [[], ["33"]])
def test_non_convergence_is_a_result(close):
    flow = power_flow(load_network("baran33"), close=close, load_scale=10)
    assert not flow.converged
    assert np.isnan(flow.losses_kw)
    assert flow.live.all()


def test_batch_covers_radial_meshed_dark_and_collapsed_cases():
    network = load_network("baran33")
    closed = np.tile(network.circuit.normally_closed, (5, 1))
    closed[1], closed[2, 0] = True, False
    flows = power_flows(network, closed, np.outer([1, 1, 1, 10, 1], network.circuit.load_kva))
    expected_kw = [202.677, 123.291, 0, np.nan, 202.677]
    assert flows.losses_kw == pytest.approx(expected_kw, abs=1e-3, nan_ok=True)
    assert flows.converged.tolist() == [True, True, True, False, True]
    assert flows.radial.tolist() == [True, False, True, True, True]
    assert flows.v_pu[0].min() == pytest.approx(0.91309, abs=1e-5)


def test_batch_refuses_rows_of_the_wrong_length():
    with pytest.raises(InputError, match="37 values"):
        power_flows(load_network("baran33"), np.ones((2, 36), bool))


def test_remembered_flows_go_with_their_owner():
    circuit = load_network("baran33").circuit
    variations = Variations(circuit, circuit.load_kva, circuit.source_pu)
    voltages = weakref.ref(variations.flow(circuit.normally_closed).v_pu)
    del variations
    assert voltages() is None
