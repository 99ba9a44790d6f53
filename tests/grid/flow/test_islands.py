"""Power flows whose sources are batteries, against OpenDSS and pandapower."""

import numpy as np
import pandapower as pp
import pytest
from gfm import in_opendss
from islands import battery, chain_file, lateral, with_sources

from relume.grid import InputError, load_network, power_flow, to_pandapower
from relume.grid.flow.islands import output_kva, overload_of
from support import grid


@pytest.mark.parametrize(("opened", "buses"), [("l2", ["b2", "b3"]), ("l2 l3", ["b2"])])
def test_the_worked_island_has_the_voltages_and_the_power_of_opendss(tmp_path, opened, buses):
    network, opened = load_network(path := chain_file(tmp_path)), ["l1", *opened.split()]
    flow, theirs = power_flow(network, opened, islands=["battery"]), in_opendss(path, opened)
    for bus in buses:
        assert flow.phase_v_pu[network.bus_index(bus)] == pytest.approx(
            theirs.voltages_pu[bus], abs=1e-6
        )
    assert output_kva(flow, network.bus_index("b2"), 0) == pytest.approx(
        theirs.output_kva, abs=1e-3
    )
    assert flow.voltages_pu["b1"] == 0


def test_each_phase_gives_what_it_does_in_opendss(tmp_path):
    more = """
    new load.one bus1=b2.1 phases=1 kv=7.2 kw=60 kvar=10
    new load.two bus1=b3.2.3 phases=1 conn=delta kv=12.47 kw=30 kvar=5 model=2
    new load.own bus1=b2.1.2 phases=1 conn=delta kv=12.47 kw=10 kvar=2
    """
    network = load_network(path := chain_file(tmp_path, more))
    flow = power_flow(network, ["l1", "l2"], islands=["battery"])
    given_kva = output_kva(flow, network.bus_index("b2"), 0)
    assert given_kva == pytest.approx(in_opendss(path, ["l1", "l2"]).output_kva, abs=0.1)
    source = network.forming_sources[0].model_copy(update={"kw": 550})
    assert "on phase a, over its 183 kVA a phase" in overload_of(source, given_kva)


@pytest.mark.parametrize("bus", ["a", "b", "c"])
def test_a_balanced_island_gives_what_a_slack_does_in_pandapower(bus):
    lines = "S-a; a-b r_ohm=2 x_ohm=3 b_us=400; b-c r_ohm=1 x_ohm=4 ratio=1.04 shift_deg=30"
    network = with_sources(
        grid(lines, b={"p_kw": 80, "capacitor_kvar": 50}), battery(bus, v_pu=1.02)
    )
    flow, row = power_flow(network, ["S-a"], islands=[f"B{bus}"]), network.bus_index(bus)
    net = to_pandapower(network, np.array([False, True, True]))
    slack = pp.create_ext_grid(net, row, 1.02)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    assert flow.v_pu == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-7)
    given_kva = output_kva(flow, row, network.circuit.load_kva[row]).sum()
    assert given_kva == pytest.approx(1e3 * complex(*net.res_ext_grid.loc[slack]), abs=1e-3)


def test_the_voltage_droops_with_the_load():
    """Half of its kVA, at 4 % for the whole."""
    flow = power_flow(lateral(battery("d", p_droop=0.04)), ["b-c"], islands=["Bd"])
    assert flow.voltages_pu["d"] == pytest.approx(0.98, abs=1e-6)


@pytest.mark.parametrize(("opened", "islands"), [([], ["Bd"]), (["S-a"], ["Bb", "Bd"])])
def test_two_sources_are_not_joined(opened, islands):
    with pytest.raises(InputError, match="is joined to another source"):
        power_flow(lateral(battery("b"), battery("d")), opened, islands=islands)
