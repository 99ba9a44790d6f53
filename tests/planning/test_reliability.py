"""Reliability by analysis, against figures worked by hand and against OpenDSS."""

import pytest

from decks import opendss, read
from fused import random_deck, worked_deck, worked_grid
from relume.grid import InputError
from relume.planning import Basis, analyse_reliability
from support import grid

HALF_AN_HOUR = Basis(manual_switching_s=1800)
MANUAL = "remote=false"


def hours_out(result):
    return [each.saidi_min / 60 for each in result.load_points.values()]


def by_point(result, index):
    return [getattr(each, index) for each in result.load_points.values()]


def test_the_worked_case(tmp_path):
    result = analyse_reliability(read(tmp_path, worked_deck()))
    system = result.system
    assert (system.saifi, system.saidi_min) == pytest.approx((1.025, 195))
    assert (system.energy_not_supplied_kwh, system.maifi) == pytest.approx((6840, 0))
    assert system.caidi_min / 60 == pytest.approx(3.1707, abs=1e-4)
    assert by_point(result, "saifi") == pytest.approx([0.85, 1.10, 1.35])
    assert hours_out(result) == pytest.approx([2.9, 3.4, 3.9])
    assert result.feeders == {"m1": system}


@pytest.mark.parametrize(
    ("tie", "hours", "saidi_h", "kwh"),
    [(None, [1.5, 3.05, 3.9], 2.445, 5195), (MANUAL, [1.5, 2.35, 2.15], 1.885, 4005)],
    ids=["switches", "switches and a tie"],
)
def test_the_worked_case_with(tie, hours, saidi_h, kwh):
    result = analyse_reliability(worked_grid(MANUAL, tie), HALF_AN_HOUR)
    assert hours_out(result) == pytest.approx(hours)
    assert (result.system.saifi, result.system.saidi_min) == pytest.approx((1.025, saidi_h * 60))
    assert result.system.energy_not_supplied_kwh == pytest.approx(kwh)


@pytest.mark.parametrize("seed", [None, 1, 2, 3, 4, 5])
def test_the_indices_are_those_of_relcalc(tmp_path, seed):
    text = worked_deck() if seed is None else random_deck(seed)
    result, dss = analyse_reliability(read(tmp_path, text)), opendss(text)
    dss.Text.Command("relcalc restore=no")
    dss.Meters.First()
    assert result.system.saifi == pytest.approx(dss.Meters.SAIFI(), rel=1e-9)
    assert result.system.saidi_min / 60 == pytest.approx(dss.Meters.SAIDI(), rel=1e-9)
    for bus, indices in result.load_points.items():
        dss.Circuit.SetActiveBus(bus)
        assert indices.saifi == pytest.approx(dss.Bus.N_interrupts(), rel=1e-9)


@pytest.mark.parametrize(
    ("ampacity_a", "load_scale", "hours"),
    [
        (70, 1, [1.5, 2.35, 2.15]),
        (40, 1, [1.5, 3.05, 2.15]),
        (20, 1, [1.5, 3.05, 3.9]),
        (40, 0.5, [1.5, 2.35, 2.15]),
    ],
)
def test_a_tie_takes_only_what_it_can_carry(ampacity_a, load_scale, hours):
    """At 10 kV, c alone takes 23 A, and b and c together 64 A."""
    network = worked_grid(MANUAL, f"{MANUAL} ampacity_a={ampacity_a}")
    basis = Basis(manual_switching_s=1800, load_scale=load_scale)
    assert hours_out(analyse_reliability(network, basis)) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("remote_s", "saifi", "maifi"),
    [(300, [0.45, 0.8, 0.85], [0.4, 0.3, 0.5]), (301, [0.85, 1.1, 1.35], [0, 0, 0])],
)
def test_up_to_five_minutes_is_momentary(remote_s, saifi, maifi):
    result = analyse_reliability(worked_grid("", ""), Basis(remote_switching_s=remote_s))
    assert by_point(result, "saifi") == pytest.approx(saifi)
    assert by_point(result, "maifi") == pytest.approx(maifi)


def test_a_recloser_makes_temporary_faults_momentary_for_all():
    """The feeder has 2.1 permanent faults a year, and so 6.3 temporary ones."""
    basis = Basis().with_temporary(3)
    system = analyse_reliability(worked_grid(head="protection=recloser"), basis).system
    assert (system.saifi, system.saidi_min, system.maifi) == pytest.approx((1.025, 195, 6.3))


def test_each_feeder_has_its_own_indices():
    network = grid(
        "S-a fixed length_km=2; S-b fixed length_km=5", a={"customers": 30}, b={"customers": 10}
    )
    result = analyse_reliability(network)
    assert {name: each.saidi_min for name, each in result.feeders.items()} == pytest.approx(
        {"S-a": 48, "S-b": 120}
    )
    assert result.system.saifi == pytest.approx((30 * 0.2 + 10 * 0.5) / 40)


def test_what_is_filled_in_is_named():
    said = " ".join(analyse_reliability(grid("S-a fixed; a-b; b-c open")).assumed)
    assert "a branch has 0.1 faults per km a year: S-a, a-b." in said
    assert "a branch takes 4 h: S-a, a-b." in said
    assert "one for each 3 kW" in said
    assert "no supply in the normal state, and are left out: c." in said


def test_a_network_without_customers_is_refused():
    with pytest.raises(InputError, match="supplies no customers"):
        analyse_reliability(grid("S-a", a=0))
