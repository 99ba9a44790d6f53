from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decks import gap_pu, opendss, read
from oracles import random_network
from relume.grid import InputError, Network, load_network, power_flow, power_flows, save_network
from support import DATA, grid

FEEDER = (DATA / "feeder.dss").read_text()
FIXED_TAPS = "\nset controlmode=off\n"


def test_pereiras_example():
    """The converged solution of Pereira (2000), annex B."""
    flow = power_flow(load_network(DATA / "pereira_3ph"))
    phase_kv = [[11.7854, 11.7793, 11.781], [11.7275, 11.736, 11.7277], [11.3514, 11.6336, 11.1188]]
    assert flow.phase_v_pu[1:] * 20.4382 / sqrt(3) == pytest.approx(np.array(phase_kv), abs=1e-4)
    assert flow.phase_i_a[0] == pytest.approx([122.305, 142.161, 142.307], abs=2e-3)
    assert flow.losses_kw == pytest.approx(61.125, abs=2e-3)


def test_voltages_currents_and_losses_match_opendss(tmp_path):
    flow, dss = power_flow(read(tmp_path, FEEDER)), opendss(FEEDER)
    assert gap_pu(flow, dss) < 2e-5
    dss.Circuit.SetActiveElement("line.north")
    theirs_a = np.reshape(dss.CktElement.CurrentsMagAng()[::2], (2, 3)).max(axis=0)
    assert flow.phase_i_a[flow.circuit.branch_index["north"]] == pytest.approx(theirs_a, rel=1e-3)
    assert flow.losses_kw == pytest.approx(dss.Circuit.Losses()[0] / 1e3, rel=2e-3)


@pytest.mark.parametrize(
    ("opened", "closed"),
    [(["gate"], ["tie"]), ([], ["tie"]), ([], ["tie", "wire"]), (["spur"], [])],
)
def test_other_topologies_match_opendss(tmp_path, opened, closed):
    text = FEEDER.replace("New RegControl", "! ") + "edit transformer.rb taps=[1 1.025]"
    moves = [f"open line.{each} 1" for each in opened] + [f"close line.{each} 2" for each in closed]
    flow = power_flow(read(tmp_path, text), opened, closed)
    assert gap_pu(flow, opendss("\n".join([text, *moves]))) < 5e-5
    assert flow.radial == bool(opened)


def test_regulators_follow_the_load_as_opendss_does(tmp_path):
    network = read(tmp_path, FEEDER)
    flow = power_flow(network, load_scale=1.8)
    assert gap_pu(flow, opendss(f"{FEEDER}\nset loadmult=1.8")) < 1e-3
    assert gap_pu(flow, opendss(f"{FEEDER}{FIXED_TAPS}set loadmult=1.8")) > 0.02


def test_a_single_phase_tie_cannot_feed_three_phases(tmp_path):
    flow = power_flow(
        read(tmp_path, FEEDER.replace("bus2=cottage.2 phases", "bus2=n4.2 phases")),
        ["gate"],
        ["wire"],
    )
    assert flow.voltages_pu["cottage"] > 0.95
    assert 0 < flow.voltages_pu["n5"] < 0.01


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_three_equal_phases_are_the_balanced_flow(seed):
    network = random_network(seed, ideal=0.2, capacitors=0.3, transformers=0.3)
    phased = Network(buses=network.buses, branches=network.branches, loads=[{"bus": "b1"}])
    closed = np.random.default_rng(seed).random((4, len(network.branches))) < 0.8
    load_kva = np.outer([1, 0.8, 0.6, 0.4], network.circuit.load_kva)
    ours, theirs = (power_flows(each, closed, load_kva) for each in (phased, network))
    for name in ("v_pu", "i_a", "losses_kw", "radial"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-4, abs=1e-4)


def test_switches_protection_and_coordinates(tmp_path):
    (tmp_path / "XY.csv").write_text("n1, 3, 4\n")
    network = read(tmp_path, FEEDER + "Buscoords xy.CSV\nExport voltages\nShow losses")
    circuit = network.circuit
    assert circuit.name_branches(circuit.switch & ~circuit.normally_closed) == ["tie", "wire"]
    protection = {
        each.id: each.protection for each in network.branches if each.protection != "none"
    }
    assert protection == {"north": "recloser", "spur": "fuse", "south": "breaker"}
    assert (
        network.buses[network.bus_index("N1")].y,
        circuit.customers[circuit.bus_index["cottage"]],
    ) == (4, 45)
    assert "These commands were skipped: export, show." in network.dropped
    assert sorted(each.name for each in tmp_path.iterdir()) == ["XY.csv", "feeder.dss"]


def test_a_split_phase_service_becomes_the_load_that_it_draws(tmp_path):
    service = (
        "New Transformer.pole phases=1 windings=3 buses=[s2.3 home.1.0 home.0.2]\n"
        "~ kvs=[7.2 .12 .12]\n"
        "New Load.home bus1=home.1.2 phases=1 kv=0.24 kw=200\nSet Voltage"
    )
    text = FEEDER.replace("Set Voltage", service)
    network = read(tmp_path, text)
    assert gap_pu(power_flow(network), opendss(text)) < 2e-5
    assert "transformer.pole" in " ".join(network.approximated)
    assert "load.home" in " ".join(network.dropped)


def test_what_dos_editors_leave_at_the_ends_of_lines_is_passed_over(tmp_path):
    littered = read(tmp_path, FEEDER.replace("\n", "\0\r\n") + "\x1a")
    assert gap_pu(power_flow(littered), opendss(FEEDER)) < 2e-5
    with pytest.raises(InputError, match="not a text file"):
        read(tmp_path, FEEDER + "\0\1\2")


def test_the_csv_form_holds_it_all(tmp_path):
    network = read(tmp_path, FEEDER)
    save_network(network, tmp_path / "tables")
    assert load_network(tmp_path / "tables").model_dump() == network.model_dump()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Calc", "Redirect feeder.dss\nCalc", "line 49: the limits are 20 levels"),
        ("Calc", "Redirect lost.dss\nCalc", "line 49: there is no file 'lost.dss'"),
        ("length=3 ", "lenght=3 ", "line 13: .*lenght"),
        ("bus2=cottage.2 line", "bus2=cottage.1 line", "line.lane: Relume cannot model this"),
        ("Calc", "New Line.NORTH n1 n2\nCalc", "line 49: .*Duplicate new element"),
        (FEEDER, "! empty", "it defines no circuit"),
    ],
    ids=range(6),
)
def test_mistakes_name_their_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, FEEDER.replace(old, new))


def test_a_sweep_that_would_swing_for_ever_is_brought_to_rest():
    """An impedance of 100 Ω behind 110 Ω gets 100 / 210 of the voltage."""
    network = grid("S-a r_ohm=110 x_ohm=0", a=1000)
    loads = [{"bus": "a", "p_exponent": 2}]
    flow = power_flow(Network(buses=network.buses, branches=network.branches, loads=loads))
    assert flow.v_min_pu == pytest.approx(100 / 210)
