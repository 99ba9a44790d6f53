from math import sqrt

import pytest

from support import fault, grid, only, play, scenario, times

RECLOSER = "S-a protection=recloser; a-b protection=fuse; b-c"


def test_a_recloser_locks_out_after_its_shots():
    scores, events = play(scenario(grid(RECLOSER), fault(bus="a")), "none")
    assert times("reclosed", events) == [602, 617, 647]
    assert times("tripped", events) == [600, 602, 617, 647]
    assert (scores.saifi, scores.closures_onto_fault) == (1, 0)


def test_a_recloser_clears_a_temporary_fault_and_saves_the_fuse():
    scores, events = play(scenario(grid(RECLOSER), fault(bus="c", temporary=True)))
    assert [event.branch for event in only("tripped", events)] == ["S-a"]
    assert times("supply_restored", events) == [602]
    assert (scores.saifi, scores.maifi, scores.switch_operations) == (0, 1, 0)


def test_a_permanent_fault_blows_the_fuse():
    scores, events = play(scenario(grid(RECLOSER), fault(bus="c")), "none")
    assert [event.branch for event in only("tripped", events)] == ["a-b"]
    assert scores.saifi == pytest.approx(2 / 3)


@pytest.mark.parametrize("multiple", [1.2, 2.0, 4.0])
def test_the_overload_curve(multiple):
    """A line without impedance carries 100 kW / (√3 × 10 kV), and trips after 3·T / (M² − 1)."""
    network = grid(f"S-a r_ohm=0 x_ohm=0 ampacity_a={10 / sqrt(3) / multiple}")
    _, events = play(scenario(network, overload={"pickup": 1, "time": "1min"}), "none")
    assert only("tripped", events)[0].cause == "overload"
    assert times("tripped", events)[0] == pytest.approx(180 / (multiple**2 - 1), abs=0.01)


def test_a_short_overload_does_not_trip():
    surge = {"at": "10min", "lasts": "30s", "scale": 2}
    setting = scenario(grid("S-a ampacity_a=6"), overload={}, demand_changes=[surge])
    scores, _ = play(setting, "none")
    assert (scores.overload_trips, scores.minutes_outside_limits) == (0, 0.5)
