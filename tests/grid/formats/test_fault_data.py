"""Settings and fault data from files, beside what OpenDSS and pandapower make of them."""

import re

import pandapower as pp
import pytest
from pandapower.shortcircuit import calc_sc

from decks import deck, opendss, read
from protected import definite, feeder, short, story
from relume.grid import InputError, load_network, save_network, short_circuit
from support import only, relume

FEEDER = """
new circuit.x basekv=12.47 bus1=s r1=0.1 x1=1 r0=0.1 x0=1
new line.sa bus1=s bus2=a r1=2 x1=3 r0=4 x0=9 c1=0 c0=0 length=1
new line.ab bus1=a bus2=b r1=1 x1=1 r0=2 x0=3 c1=0 c0=0 length=1
new load.b bus1=b kv=12.47 kw=1
new tcc_curve.own npts=2 c_array=[1 20] t_array=[4 0.1]
"""
RELAY = "new relay.d monitoredobj=line.sa eventlog=yes"
RECLOSER = "new recloser.d monitoredobj=line.sa"


def opendss_moves_s(text):
    timed = "new fault.f bus1=b.1 ontime=0.1\nset mode=time controlmode=time stepsize=0.002"
    dss = opendss(f"{text}\n{timed} number=6000 time=(0,0)")
    pattern = r"Sec=([\d.]+).*Action=.*?(APPLIED|OPENED|CLOSED|BLOWN)"
    struck_s, *moves_s = (
        float(m[1]) for line in dss.Solution.EventLog() if (m := re.search(pattern, line))
    )
    return [each - struck_s for each in moves_s]


@pytest.mark.parametrize(
    "devices",
    [
        f"{RELAY} phasecurve=very_inv phasetrip=200 tdphase=2 breakertime=0.1 shots=1",
        f"{RELAY} groundcurve=own groundtrip=100 groundinst=500 shots=2",
        f"{RELAY} delay=0.4 phasetrip=300 groundtrip=300 recloseintervals=(1 3)",
        f"{RECLOSER} phasetrip=150 numfast=2 tdphdelayed=0.5 delay=0.05",
        f"{RECLOSER} phasetrip=200 phasedelayed=own\n"
        "new fuse.f monitoredobj=line.ab ratedcurrent=80",
    ],
    ids=["curve", "ground and instantaneous", "definite", "recloser", "fuse"],
)
def test_a_file_s_devices_act_as_in_opendss(tmp_path, devices):
    network = read(tmp_path, text := deck(FEEDER, devices))
    assert network.warnings == ()
    _, events = story(network, short("b"), duration="11min")
    ours_s = sorted(
        each.t_s - 600 for kind in ("tripped", "reclosed") for each in only(kind, events)
    )
    assert ours_s == pytest.approx(opendss_moves_s(text), rel=0.005, abs=0.02)


def test_a_wrong_setting_is_named_by_its_line(tmp_path):
    save_network(read(tmp_path, deck(FEEDER, f"{RECLOSER} phasetrip=150")), tmp_path / "tables")
    (tmp_path / "tables/protection_settings.csv").write_text(
        "branch,pickup_a,curve\nsa,90,iec_very_invers"
    )
    with pytest.raises(InputError, match=r"line 2.*Did you mean 'iec_very_inverse'"):
        load_network(tmp_path / "tables")


@pytest.mark.parametrize("looped", [False, True])
def test_fault_currents_of_a_balanced_grid_are_pandapower_s(looped):
    net, vk, vkr = pp.create_empty_network(), 12, 0.4
    pp.create_buses(net, 5, [110, 20, 20, 20, 20])
    pp.create_ext_grid(net, 0, s_sc_min_mva=1800, rx_min=0.1, x0x_min=1.5, r0x0_min=0.2)
    zero = {"vk0_percent": vk, "vkr0_percent": vkr, "vector_group": "Dyn", "shift_degree": 150}
    zero |= {"mag0_percent": 100, "mag0_rx": 0, "si0_hv_partial": 0.9}
    for sn_mva in (25, 40):
        pp.create_transformer_from_parameters(net, 0, 1, sn_mva, 110, 20, vkr, vk, 0, 0, **zero)
    line = {"r0_ohm_per_km": 0.7, "x0_ohm_per_km": 1.3, "c0_nf_per_km": 0, "endtemp_degree": 20}
    for start, end, km in ((1, 2, 3), (2, 3, 5), (1, 4, 2), (3, 4, 1)):
        pp.create_line_from_parameters(net, start, end, km, 0.3, 0.35, 0, 0.3, **line)
    for bus in (3, 4):
        pp.create_switch(net, bus, 3, "l", closed=False)
    ours = short_circuit(load_network(net), close=["line 3"] * looped)
    net.switch["closed"] = looped
    for fault, own_a in (
        ("3ph", ours.three_phase_a),
        ("2ph", ours.line_line_a),
        ("1ph", ours.line_ground_a),
    ):
        calc_sc(net, fault=fault, case="min")
        assert [own_a[str(bus)] for bus in net.bus.index] == pytest.approx(
            1e3 * net.res_bus_sc.ikss_ka.values, rel=1e-3
        )
    assert ours.assumed == ()


def test_a_machine_s_fault_current_is_read():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.3, 0.35, 0, 0.3)
    pp.create_gen(net, 1, 1, sn_mva=2, xdss_pu=0.25)
    pp.create_sgen(net, 1, 1)
    assert load_network(net).buses[1].generator_fault_pu == pytest.approx((8 + 1.2) / 2)


def test_an_export_to_pandapower_says_what_it_leaves_out(tmp_path):
    save_network(feeder("S-a", definite("S-a", 100, 1)), tmp_path / "tables")
    done = relume("convert", tmp_path / "tables", tmp_path / "net.json")
    assert "leaves out protection_settings, r0_ohm, sc_mva, x0_ohm." in done.stderr


@pytest.mark.parametrize("name", ["protection-settings.csv", "Protection Settings.csv"])
def test_a_table_is_found_however_its_words_are_joined(tmp_path, name):
    save_network(feeder("S-a", definite("S-a", 100, 1)), tmp_path)
    (tmp_path / "protection_settings.csv").rename(tmp_path / name)
    assert len(load_network(tmp_path).protection_settings) == 1


def test_dead_times_that_may_be_one_or_two_are_refused():
    with pytest.raises(ValueError, match=r"Write 2\.15 or 2;15"):
        feeder("S-a protection=recloser dead_times_s=2,15")


def test_a_floating_wye_is_warned_of(tmp_path):
    unit = "new transformer.t buses=[b.1.2.3.4 c] kvs=[12.47 4.16] kvas=[500 500] conns=[wye wye]"
    network = read(tmp_path, deck(FEEDER, unit, kv="12.47 4.16"))
    assert any("overstated: transformer.t" in each for each in network.warnings)
