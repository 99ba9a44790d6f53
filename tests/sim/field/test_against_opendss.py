"""What devices see and do, beside OpenDSS's currents and its event log."""

import re

import numpy as np
import pytest

from decks import current_a, deck, opendss, read
from protected import definite, feeder, short, story
from relume.grid import Network
from support import changed, only

CURVES = {"quick": [(1, 0.5), (20, 0.05)], "lazy": [(1, 40), (20, 1.5)]}
STEP_S = 0.001
CIRCUIT = f"""
clear
new circuit.x basekv={10 * 3**0.5} bus1=s r1=0 x1=1e-6 r0=0 x0=1e-6
new line.sa bus1=s bus2=a r1=2 x1=3 r0=4 x0=9 c1=0 c0=0 length=1
new line.ab bus1=a bus2=b r1=2 x1=3 r0=4 x0=9 c1=0 c0=0 length=1
new load.a bus1=a kv={10 * 3**0.5} kw=300 kvar=100 model=2
new tcc_curve.quick npts=2 c_array=[1 20] t_array=[0.5 0.05]
new tcc_curve.lazy npts=2 c_array=[1 20] t_array=[40 1.5]
new recloser.sa monitoredobj=line.sa phasefast=quick phasedelayed=lazy phasetrip=150
~ numfast=2 shots=4 recloseintervals=(0.5 2 2)
new fuse.ab monitoredobj=line.ab fusecurve=tlink ratedcurrent={{rating_a}}
new fault.f bus1=b.1 phases=1 r=2 ontime=0.1
set mode=time controlmode=time stepsize={STEP_S} number=18000 time=(0,0)
solve
"""


def opendss_log(rating_a):
    dss = pytest.importorskip("opendssdirect")
    dss.Text.Commands(CIRCUIT.format(rating_a=rating_a))
    found = (
        re.search(
            r"Sec=([\d.]+).*Element=(\w+)\.\w+, Action=.*?(APPLIED|OPENED|CLOSED|BLOWN)", line
        )
        for line in dss.Solution.EventLog()
    )
    (struck_s, _), *log = [(float(each[1]), each[3]) for each in found if each]
    return [what for _, what in log], [t_s - struck_s for t_s, _ in log]


@pytest.mark.parametrize(("rating_a", "moves"), [(100, 5), (300, 7)], ids=["blows", "locks out"])
def test_a_recloser_and_a_fuse(rating_a, moves):
    line = "r_ohm=2 x_ohm=3 r0_ohm=4 x0_ohm=9"
    network = feeder(
        f"S-a {line} protection=recloser fast_shots=2; a-b {line} protection=fuse",
        {"branch": "S-a", "pickup_a": 150, "curve": "quick", "shots": "fast"},
        {"branch": "S-a", "pickup_a": 150, "curve": "lazy", "shots": "slow"},
        {"branch": "a-b", "pickup_a": rating_a},
        curves=[
            {"curve": name, "multiple": multiple, "time_s": t_s}
            for name, points in CURVES.items()
            for multiple, t_s in points
        ],
        a={"p_kw": 300, "q_kvar": 100},
    )
    _, events = story(network, short("b", "a", 2), reclosers={"dead_times": ["0.5s", "2s", "2s"]})
    ours = sorted([*only("tripped", events), *only("reclosed", events)], key=lambda each: each.t_s)
    words = {("tripped", "S-a"): "OPENED", ("reclosed", "S-a"): "CLOSED"}
    what, times_s = opendss_log(rating_a)
    assert [words.get((each.event, each.branch), "BLOWN") for each in ours] == what
    assert len(what) == moves
    # OpenDSS notices a current a step late, and acts at the next step after its time is up.
    waits_s = np.diff([600, *(each.t_s for each in ours)])
    assert waits_s == pytest.approx(np.diff([0, *times_s]), rel=0.005, abs=3 * STEP_S)


LOADED = deck(
    "new circuit.c basekv=12.47 bus1=s mvasc3=150 mvasc1=130",
    "new linecode.u nphases=3 units=km rmatrix=[.3|.1 .32|.09 .11 .35] cmatrix=[0|0 0|0 0 0]",
    "~ xmatrix=[.7|.3 .72|.22 .27 .69]",
    "new line.sa bus1=s bus2=a linecode=u length=1 units=km",
    "new line.ba bus1=b bus2=a linecode=u length=8 units=km",
    "new line.one bus1=b.3 bus2=c.3 phases=1 rmatrix=[6] xmatrix=[3] cmatrix=[0]",
    "new transformer.dy buses=[b d] conns=[delta wye] kvs=[12.47 4.16] kvas=[900 900] xhl=5",
    "new load.a bus1=a kv=12.47 kw=1500 kvar=500 model=2",
    "new load.c bus1=c.3 phases=1 kv=7.2 kw=60 kvar=20 model=2",
    kv="12.47 4.16",
)


@pytest.mark.parametrize(
    ("bus", "phases", "connection"),
    [
        ("c", "c", "bus1=c.3 phases=1"),
        ("b", "ca", "bus1=b.3 bus2=b.1 phases=1"),
        ("b", "abc", "bus1=b phases=3"),
        ("d", "b", "bus1=d.2 phases=1"),
        ("d", "ab", "bus1=d.1 bus2=d.2 phases=1"),
    ],
)
def test_fault_and_load_on_an_unbalanced_feeder(tmp_path, bus, phases, connection):
    """The load's sag is left out, which is worth up to 2 % here."""
    settings = {"protection_settings": [definite("sa", 150, 1)]}
    network = changed(read(tmp_path, LOADED), branches={"sa": {"protection": "breaker"}})
    network = Network(**network.model_dump() | settings)
    constant = {"ids": "all", "consumer_class": "constant"}
    _, events = story(network, short(bus, phases, 1), buses=[constant], duration="11min")
    expected_a = current_a(opendss(f"{LOADED}\nnew fault.f {connection} r=1"), "line.sa")
    assert only("tripped", events)[0].current_a == pytest.approx(expected_a, rel=0.02)


def test_the_flow_behind_a_fuse_that_has_blown_on_one_phase(tmp_path):
    loads = [f"new load.b{n} bus1=b.{n} phases=1 kv=7.2 kw={300 * n} model=2" for n in (1, 2, 3)]
    text = "\n".join([LOADED.replace("kv=12.47 kw=1500", "kv=12.47 kw=500"), *loads])
    text = "\n".join(line for line in text.splitlines() if "transformer" not in line)
    network = changed(read(tmp_path, text), branches={"ba": {"protection": "fuse"}})
    network = Network(**network.model_dump() | {"protection_settings": [definite("ba", 300, 1)]})
    constant = {"ids": "all", "consumer_class": "constant"}
    _, events = story(network, short("b", "a"), buses=[constant], duration="11min")
    dss = opendss(f"{text}\nopen line.ba 2 1")
    by_node = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))
    del by_node["b.1"]
    last = only("sample", events)[-1]
    assert last.v_min_pu == pytest.approx(min(by_node.values()), abs=1e-4)
    assert last.losses_kw == pytest.approx(dss.Circuit.Losses()[0] / 1000, rel=0.01)
