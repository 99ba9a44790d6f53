"""What a utility's script says is honoured or named. Expected values are OpenDSS's own."""

import json

import pytest

from decks import TWO_SOURCES, current_a, deck, gap_pu, opendss, read
from relume.controller import pose, restore
from relume.grid import InputError, load_network, power_flow
from relume.grid.formats.opendss.properties import CLASSES
from support import fault, only, play, scenario, steps

ONE_SOURCE = TWO_SOURCES.replace("new vsource", "! ")
BEHIND_A_TIE = """
new line.head bus1=west bus2=far switch=yes
new line.tie bus1=near bus2=far switch=yes enabled=no
new load.near bus1=near kv=12.47 kw=1200 pf=0.97
new load.far bus1=far kv=12.47 kw=2400 pf=0.97
"""
FEED = "new line.feed bus1=east bus2=near linecode=oh length=1 units=km"
THROUGH_THE_TIE = "\ndisable line.head\nenable line.tie"


def plan(network, *faults):
    return restore(pose(network, faults))


@pytest.mark.parametrize(
    ("feed", "loose", "tight"),
    [
        ("new line.feed bus1=east bus2=near linecode=oh normamps=", 200, 150),
        ("new reactor.feed bus1=east bus2=near r=0.1 x=0.4 normamps=", 200, 150),
        (
            "new transformer.feed buses=[east near] kvs=[12.47 12.47] kvas=[6000 6000] normhkva=",
            4400,
            3000,
        ),
        (f"{FEED}\nnew fuse.feed monitoredobj=line.feed delay=9 ratedcurrent=", 200, 150),
    ],
    ids=["line", "reactor", "transformer", "fuse"],
)
def test_a_plan_keeps_within_any_rating(tmp_path, feed, loose, tight):
    """The two loads draw 3,600 kW / 0.97 / √3 / 12.7 kV = 169 A, or 3,711 kVA."""
    for rating, supplied_kw in ((loose, 3600), (tight, 1200)):
        network = read(tmp_path, deck(TWO_SOURCES, f"{feed}{rating}", BEHIND_A_TIE))
        assert plan(network, "head").outcome.supplied_kw == pytest.approx(supplied_kw)


@pytest.mark.parametrize(
    ("code", "line", "ampacity_a"),
    [("", "normamps=400", 400), ("normamps=400", "", 400), ("", "", None)],
)
def test_400_amperes_count_where_they_are_written(tmp_path, code, line, ampacity_a):
    network = read(tmp_path, deck(f"{TWO_SOURCES}~ {code}", f"{FEED} {line}", BEHIND_A_TIE))
    assert network.branches[network.branch_index("feed")].ampacity_a == ampacity_a


@pytest.mark.parametrize(("lock", "supplied_kw"), [("yes", 1200), ("no", 3600)])
def test_a_locked_switch_stays_as_it_stands(tmp_path, lock, supplied_kw):
    control = f"new swtcontrol.tie switchedobj=line.tie normal=open state=open lock={lock}"
    text = deck(TWO_SOURCES, FEED, BEHIND_A_TIE.replace(" enabled=no", ""), control)
    assert plan(read(tmp_path, text), "head").outcome.supplied_kw == pytest.approx(supplied_kw)


def test_solar_behind_a_service_is_not_counted_on(tmp_path):
    text = deck(
        TWO_SOURCES,
        "new line.head bus1=west.2 bus2=street.2 phases=1 switch=yes",
        "new line.tie bus1=east.2 bus2=street.2 phases=1 switch=yes enabled=no normamps=18",
        "new transformer.pole phases=1 windings=3 buses=[street.2 homes.1.0 homes.0.2]",
        "~ kvs=[7.2 0.12 0.12] kvas=[250 250 250] xhl=2 xht=2 xlt=1.4",
        "new load.homes bus1=homes.1.2 phases=1 kv=0.24 kw=160 pf=1",
        "new pvsystem.roofs bus1=homes.1.2 phases=1 kv=0.24 kva=70 pmpp=60 irradiance=1 pf=1",
        kv="12.47 0.208",
    )
    assert current_a(opendss(text + THROUGH_THE_TIE), "line.tie") < 18
    assert current_a(opendss(f"{text}{THROUGH_THE_TIE}\ndisable pvsystem.roofs"), "line.tie") > 18
    network = read(tmp_path, text)
    assert network.circuit.generator_kva.real.sum() == pytest.approx(60, abs=0.1)
    assert network.circuit.load_kva.real.sum() == pytest.approx(160, abs=1)
    assert steps(plan(network, "head")) == ["open head"]


def regulated(settings):
    return deck(
        TWO_SOURCES,
        "new line.head bus1=west bus2=a switch=yes",
        "new line.ab bus1=a bus2=b linecode=oh length=3 units=km",
        "new transformer.reg buses=[b c] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.02 %loadloss=0",
        f"new regcontrol.reg transformer=reg winding=2 vreg=124 band=2 ptratio=60 {settings}",
        "new line.cut bus1=c bus2=d switch=yes",
        "new line.feed bus1=east bus2=e linecode=oh length=8 units=km",
        "new line.tie bus1=e bus2=d switch=yes enabled=no",
        *(f"new load.{bus} bus1={bus} kv=12.47 kw=900 pf=0.95 vminpu=0.7" for bus in "ade"),
    )


@pytest.mark.parametrize(
    ("settings", "supplied_kw"),
    [
        ("", 1800),
        ("reversible=yes revvreg=121 revband=2", 2700),
        ("reversible=yes revneutral=yes", 2700),
    ],
)
def test_a_regulator_that_is_fed_backwards(tmp_path, settings, supplied_kw):
    """One that cannot reverse runs to its last tap, and leaves `a` under 0.9 pu."""
    network = read(tmp_path, text := regulated(settings))
    flow = power_flow(network, open=["head"], close=["tie"])
    assert gap_pu(flow, opendss(text + THROUGH_THE_TIE)) < 0.007
    assert plan(network, "head").outcome.supplied_kw == pytest.approx(supplied_kw)


def test_a_regulator_that_is_reversed_in_the_normal_state(tmp_path):
    text = regulated("reversible=yes revvreg=122 revband=2 revthreshold=50") + THROUGH_THE_TIE
    assert gap_pu(power_flow(read(tmp_path, text)), opendss(text)) < 1e-4


def test_a_reverse_band_of_zero_is_not_the_forward_band(tmp_path):
    """It holds 122 V of 120 to within half a step, where the forward band would let it rest."""
    text = regulated("band=30 reversible=yes revvreg=122 revband=0")
    flow = power_flow(read(tmp_path, text), open=["head"], close=["tie"])
    assert flow.voltages_pu["b"] == pytest.approx(122 / 120, abs=0.005)


@pytest.mark.parametrize("second", ["3.2", "2.3"])
def test_regulators_in_open_delta(tmp_path, second):
    winding = "phases=1 conns=[delta delta] kvs=[12.47 12.47] kvas=[2000 2000] xhl=1"
    text = deck(
        ONE_SOURCE,
        f"new transformer.ab {winding} buses=[west.1.2 out.1.2] taps=[1 1.0125]",
        f"new transformer.cb {winding} buses=[west.{second} out.{second}] taps=[1 1.0375]",
        "new line.common phases=1 bus1=west.2 bus2=out.2 r1=0.001 r0=0.001 x1=0 x0=0 c1=0 c0=0",
        "new line.main bus1=out bus2=farm linecode=oh length=3 units=km",
        "new load.farm bus1=farm conn=delta kv=12.47 kw=1500",
    )
    flow, dss = power_flow(read(tmp_path, text)), opendss(text)
    assert gap_pu(flow, dss) < 1e-4
    assert flow.losses_kw == pytest.approx(dss.Circuit.Losses()[0] / 1e3, rel=2e-3)


ROUTES = [("pole", "x", 1), ("x", "pad", 1), ("pole", "y", 3), ("y", "pad", 3)]


def test_phases_that_part_and_meet_again(tmp_path):
    text = deck(
        ONE_SOURCE,
        "new line.main bus1=west bus2=pole linecode=oh",
        *(f"new line.{a}{b} phases=1 bus1={a}.{n} bus2={b}.{n} length=9" for a, b, n in ROUTES),
        *(f"new load.p{n} phases=1 bus1=pad.{n} kv=7.2 kw={100 * n}" for n in (1, 3)),
    )
    flow, dss = power_flow(read(tmp_path, text)), opendss(text)
    assert flow.radial
    assert flow.v_min_pu == pytest.approx(min(dss.Circuit.AllBusMagPu()), abs=1e-5)
    assert flow.losses_kw == pytest.approx(dss.Circuit.Losses()[0] / 1e3, rel=2e-3)


def test_phases_may_part_in_relumes_own_tables_too(tmp_path):
    """100 kW on one phase of 10 kV through 2 Ω: v² - v + 0.006 = 0."""
    loads = {"pad": {"p_a_kw": 100, "p_c_kw": 50}}
    buses = [
        {"id": bus, "kind": "load", "kv": 10} | loads.get(bus, {}) for bus in ("x", "y", "pad")
    ]
    branches = [
        {"id": a + b, "from": a, "to": b, "phases": "abc"[n - 1]}
        | {"r_ohm": 1, "x_ohm": 0, "switch": False, "closed": True}
        for a, b, n in ROUTES
    ]
    buses.append({"id": "pole", "kind": "source", "kv": 10})
    (tmp_path / "net.json").write_text(json.dumps({"buses": buses, "branches": branches}))
    flow = power_flow(load_network(tmp_path / "net.json"))
    assert flow.v_min_pu == pytest.approx(0.993964, abs=1e-6)


def test_sources_keep_their_angles(tmp_path):
    text = deck(TWO_SOURCES, "edit vsource.east angle=25", FEED, BEHIND_A_TIE)
    flow = power_flow(read(tmp_path, text), close=["tie"])
    theirs_a = current_a(opendss(f"{text}\nenable line.tie"), "line.tie")
    assert flow.currents_a["tie"] == pytest.approx(theirs_a, rel=1e-3)
    assert theirs_a > 2000


def test_what_is_lost_behind_the_source_is_not_the_networks(tmp_path):
    text = deck(TWO_SOURCES, "edit vsource.east r1=0.8 x1=2 r0=0.8 x0=2", FEED, BEHIND_A_TIE)
    theirs_kw = opendss(text).Circuit.Losses()[0] / 1e3
    assert power_flow(read(tmp_path, text)).losses_kw == pytest.approx(theirs_kw, rel=1e-3)


def test_a_tie_between_voltage_levels_is_never_closed(tmp_path):
    text = deck(
        TWO_SOURCES,
        "new transformer.down buses=[east near] kvs=[12.47 4.16] kvas=[9000 9000]",
        BEHIND_A_TIE.replace("near kv=12.47", "near kv=4.16"),
        kv="12.47 4.16",
    )
    network = read(tmp_path, text)
    assert steps(plan(network, "head")) == ["open head"]
    assert "two voltage levels, so it is never closed: line.tie." in " ".join(network.warnings)


@pytest.mark.parametrize("meters", [True, False])
@pytest.mark.parametrize(
    "incomer",
    [
        "new line.in bus1=lv bus2=bar switch=yes",
        "new line.in bus1=lv bus2=bar switch=yes\nnew energymeter.in element=line.in",
        "new line.in bus1=lv bus2=bar switch=yes\nnew relay.in monitoredobj=line.in phasetrip=900",
        "new reactor.in bus1=lv bus2=bar r=0.01 x=0.3",
    ],
    ids=["switch", "meter", "relay", "reactor"],
)
def test_a_fault_trips_only_its_own_feeder_and_counts_its_customers(tmp_path, incomer, meters):
    lines = [
        "new circuit.station basekv=115 bus1=hv",
        "new transformer.t buses=[hv lv] conns=[delta wye] kvs=[115 12.47] kvas=[20000 20000]",
        incomer,
    ]
    for name, kw, customers in (("works", 2500, 1), ("homes", 400, 79)):
        lines += [
            f"new line.{name}_cb bus1=bar bus2={name}0 switch=yes",
            f"new line.{name} bus1={name}0 bus2={name} length=2 units=km",
            f"new load.{name} bus1={name} kv=12.47 kw={kw} numcust={customers}",
            f"new energymeter.{name} element=line.{name}_cb" * meters,
        ]
    network = read(tmp_path, deck(*lines, kv="115 12.47"))
    scores, events = play(scenario(network, fault(branch="works"), duration="2h"), "none")
    assert [each.branch for each in only("tripped", events)] == ["works_cb"]
    assert (scores.saifi, scores.saidi_min) == pytest.approx((1 / 80, 60 / 80))


def test_failure_rates(tmp_path):
    """0.2 a year and km, over 5 km, of which 30 % are permanent."""
    feed = f"{FEED} length=5 faultrate=0.2 pctperm=30 repair=7"
    network = read(tmp_path, deck(TWO_SOURCES, feed, BEHIND_A_TIE))
    assert network.branches[network.branch_index("feed")].failures_per_year == pytest.approx(0.3)
    assert network.branches[network.branch_index("feed")].repair_h == 7


@pytest.mark.parametrize(
    "naming", ["mult=(file=Data\\DAY.Csv)", 'csvfile="DATA/Day.CSV"', "csv=[Data/DAY.csv]"]
)
def test_data_files_are_found_as_on_windows(tmp_path, naming):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/day.csv").write_text("0.5\n1\n")
    text = deck(TWO_SOURCES, f"new loadshape.day npts=2 interval=12 {naming}", FEED, BEHIND_A_TIE)
    assert power_flow(read(tmp_path, text)).converged


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        ("edit line.feed emergamps=90", "emergamps is not used: line.feed."),
        ("edit load.far vminnorm=0.97", "vminnorm is not used: load.far."),
        ("new loadshape.s npts=1 mult=[1]\nedit load.far daily=s", "daily is not used: load.far."),
        ("new transformer.t buses=[far x] normamps=9", "normamps is not used: transformer.t."),
        ("set normvminpu=0.97", "normvminpu is not used: set."),
        ("new isource.odd bus1=far amps=0", "Not modelled: isource.odd."),
    ],
)
def test_what_is_not_used_is_named(tmp_path, edit, warning):
    assert warning in read(tmp_path, deck(TWO_SOURCES, FEED, BEHIND_A_TIE, edit)).warnings


def test_a_property_that_nobody_has_classed_is_unused():
    assert CLASSES["line"].unused(["length", "linetype", "sag"]) == ["sag"]


def test_what_cannot_be_modelled_is_refused_with_its_one_cause(tmp_path):
    three = "new transformer.t windings=3 buses=[east near far] kvs=[12.47 12.47 12.47]"
    with pytest.raises(InputError, match=r"transformer\.t: .* more than two windings"):
        read(tmp_path, deck(TWO_SOURCES, three, BEHIND_A_TIE))


def test_an_order_names_every_pole_of_a_bank(tmp_path):
    poles = [
        f"new line.tie{n} phases=1 bus1=near.{n} bus2=far.{n} switch=yes enabled=no"
        for n in (1, 2, 3)
    ]
    network = read(
        tmp_path, deck(TWO_SOURCES, FEED, BEHIND_A_TIE.replace("new line.tie", "!"), *poles)
    )
    step = plan(network, "head").steps[-1]
    assert step.branch == "tie1"
    assert step.reason.endswith("With it, on the other phases: tie2, tie3.")
    assert power_flow(network, ["head"], ["tie3"]).voltages_pu["far"] > 0.9


def test_a_locked_breaker_trips_but_is_never_ordered(tmp_path):
    text = deck(
        ONE_SOURCE,
        "new line.cb bus1=west bus2=a switch=yes",
        "new relay.cb monitoredobj=line.cb phasetrip=900 groundtrip=900",
        "new swtcontrol.cb switchedobj=line.cb lock=yes",
        "new line.ab bus1=a bus2=b switch=yes",
        *(f"new load.{bus} bus1={bus} kv=12.47 kw=100" for bus in ("west", "a", "b")),
    )
    network = read(tmp_path, text)
    order = plan(network, "ab")
    assert (steps(order), order.outcome.supplied_kw) == (["open ab"], 100)
    _, events = play(scenario(network, fault(branch="ab"), duration="2h"))
    assert [each.branch for each in only("tripped", events)] == ["cb"]
    assert {each.branch for each in only("switched", events) if each.by} == {"ab"}


def test_a_three_phase_regulator_in_delta_runs_away_too(tmp_path):
    text = regulated("ptratio=103.9").replace("xhl=0.02", "conns=[delta delta] xhl=0.02")
    network = read(tmp_path, text := text.replace("pf=0.95", "pf=0.95 conn=delta"))
    assert gap_pu(power_flow(network), opendss(text)) < 1e-3
    assert min(opendss(text + THROUGH_THE_TIE).Circuit.AllBusMagPu()) < 0.89
    assert plan(network, "head").outcome.supplied_kw == pytest.approx(1800)


@pytest.mark.parametrize(
    "way",
    [
        "cd Parts\nredirect t.dss",
        "set datapath=parts\nredirect T",
        "var @f=parts/t.dss\nredirect @f",
    ],
)
def test_files_are_found_through_folders_and_variables(tmp_path, way):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/t.dss").write_text(BEHIND_A_TIE)
    network = read(tmp_path, deck(TWO_SOURCES, "set datapath=c:\\gone", FEED, way))
    assert network.circuit.load_kva.real.sum() == pytest.approx(3600)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["feeder.dss", "parts"]


@pytest.mark.parametrize("power", ["kw=-500", "kva=-500 pf=1"])
def test_a_negative_load_is_a_generator(tmp_path, power):
    text = deck(TWO_SOURCES, FEED, BEHIND_A_TIE, f"new load.mill bus1=far kv=12.47 {power}")
    circuit = read(tmp_path, text).circuit
    assert circuit.generator_kva.real.sum() == pytest.approx(500, rel=1e-3)
    assert circuit.load_kva.real.sum() == pytest.approx(3600)


def test_a_service_may_be_written_low_side_first(tmp_path):
    service = "new transformer.p phases=1 buses=[home.1 far.2] kvs=[0.24 7.2] kvas=[250 250]"
    home = "new load.home bus1=home.1 phases=1 kv=0.24 kw=150"
    text = deck(TWO_SOURCES, FEED, BEHIND_A_TIE, service, home, kv="12.47 0.416")
    assert gap_pu(power_flow(read(tmp_path, text)), opendss(text)) < 2e-5


def test_a_thinner_wire_on_one_phase_is_named(tmp_path):
    wires = [
        f"new wiredata.w{amps} rac=0.3 runits=km gmrac=0.5 gmrunits=cm diam=1.5 radunits=cm"
        f" normamps={amps}"
        for amps in (500, 120)
    ]
    geometry = """new linegeometry.g nconds=3 nphases=3
        ~ cond=1 wire=w500 x=-1 h=10 units=m cond=2 wire=w500 x=0 h=10 cond=3 wire=w120 x=1 h=10"""
    feed = FEED.replace("linecode=oh", "geometry=g")
    network = read(tmp_path, deck(TWO_SOURCES, *wires, geometry, feed, BEHIND_A_TIE))
    assert "only the first one's counts: linegeometry.g." in " ".join(network.warnings)
    assert "line.feed" not in " ".join(network.warnings)
