"""Devices with settings. `protected.py` says how the currents follow by hand."""

from math import sqrt

import pytest

from protected import definite, feeder, short, story, trips
from relume.sim.world import World
from support import assert_ends_well, only, scenario, times

THREE = "S-a; a-b protection=breaker; b-c"
FUSED = "S-a protection=recloser dead_times_s=1; a-b protection=fuse; b-c"
FAST_AND_SLOW = definite("S-a", 100, 0.05, shots="fast"), definite("S-a", 100, 3, shots="slow")
STUCK = {"branch": "a-b", "fails_to_trip": True}


@pytest.mark.parametrize(
    ("curve", "phases", "ohm", "current_a", "time_s"),
    [
        ("iec_standard_inverse", "abc", 0, 1000, 0.14 / (5**0.02 - 1)),
        ("iec_very_inverse", "b", 10, 500, 13.5 / 1.5),
        ("iec_extremely_inverse", "bc", 0, 500 * sqrt(3), 80 / 17.75),
        ("ieee_very_inverse", "a", 0, 1000, 19.61 / 24 + 0.491),
    ],
)
def test_a_relay_takes_the_time_of_its_curve(curve, phases, ohm, current_a, time_s):
    network = feeder("S-a; a-b", {"branch": "S-a", "pickup_a": 200, "curve": curve})
    _, events = story(network, short("b", phases, ohm))
    (trip,), (struck,) = only("tripped", events), only("faulted", events)
    assert trip.t_s - 600 == pytest.approx(time_s, abs=0.001)
    assert trip.current_a == pytest.approx(current_a, abs=0.1)
    assert (struck.phases, struck.resistance_ohm) == (phases, ohm)


def test_it_sums_its_time_as_the_current_changes():
    """2 s at 500 A use 2/9 of its time. Two faults then draw 1000 A, which takes 3.375 s."""
    relay = {"branch": "S-a", "pickup_a": 200, "curve": "iec_very_inverse"}
    network = feeder("S-a; a-b; a-c", relay)
    _, events = story(network, short("b", "a", 10), short("c", "b", at="602s"))
    assert trips(events)[0] == ("S-a", pytest.approx(2 + 7 / 9 * 3.375, abs=0.001))


@pytest.mark.parametrize(("load_kw", "tripped"), [(0.001, 0), (3000, 1)])
def test_the_load_adds_to_the_fault(load_kw, tripped):
    """The load takes 105.6 A and leaves 0.947 pu, so the fault draws 473.6 A in place of 500."""
    network = feeder("S-a; a-b", definite("S-a", 550, 1), a=load_kw)
    _, events = story(network, short("b", "a", 10))
    assert [each.current_a for each in only("tripped", events)] == [579.2] * tripped


def test_a_ground_element_is_blind_between_phases():
    network = feeder("S-a", definite("S-a", 50, 1, element="ground"), definite("S-a", 900, 4))
    assert trips(story(network, short("a", "c"))[1]) == [("S-a", 1)]
    assert trips(story(network, short("a", "ca"))[1]) == [("S-a", 4)]


@pytest.mark.parametrize(
    ("upper_s", "opened"), [(1, ["a-b"]), (0.2, ["S-a"]), (0.5, ["S-a", "a-b"])]
)
def test_the_quicker_device_wins_wherever_it_is(upper_s, opened):
    network = feeder(THREE, definite("S-a", 100, upper_s), definite("a-b", 100, 0.5))
    scores, events = story(network, short("c"), strategy="default")
    assert sorted(name for name, _ in trips(events)) == opened
    assert_ends_well(network, scores)


@pytest.mark.parametrize(
    ("settings", "failed_s", "backup_s"),
    [
        ([definite("S-a", 100, 1), definite("a-b", 100, 0.5)], 600.5, 1),
        ([definite("S-a", 100, 1)], 600, 1),
        ([definite("a-b", 100, 0.5)], 600.5, 0.5),
        ([], 600, 0),
    ],
)
def test_the_next_breaker_backs_up_one_that_is_stuck(settings, failed_s, backup_s):
    _, events = story(feeder(THREE, *settings), short("c"), stuck_switches=[STUCK])
    assert (times("stuck", events), trips(events)) == ([failed_s], [("S-a", backup_s)])


@pytest.mark.parametrize("temporary", [False, True])
def test_a_source_shuts_down_if_its_own_breaker_is_stuck(temporary):
    network, stuck = feeder("S-a", definite("S-a", 100, 1)), STUCK | {"branch": "S-a"}
    scores, events = story(network, short("a", temporary=temporary), stuck_switches=[stuck])
    assert (times("supply_lost", events), times("supply_restored", events)) == ([601], [4200])
    assert_ends_well(network, scores)


def test_a_stuck_breaker_does_not_trip_on_overload_either():
    network, stuck = feeder("S-a ampacity_a=10", a=900), STUCK | {"branch": "S-a", "lasts": "30min"}
    _, events = story(network, overload={}, stuck_switches=[stuck])
    assert 1800 < times("tripped", events)[0] < 1900


def test_a_device_without_settings_acts_only_where_it_is_the_nearest():
    assert trips(story(feeder(THREE, definite("S-a", 100, 1)), short("c"))[1]) == [("a-b", 0)]
    assert trips(story(feeder(THREE, definite("a-b", 700, 1)), short("c"))[1]) == []


def test_a_recloser_takes_fast_shots_then_slow_ones_with_its_own_dead_times():
    network = feeder("S-a protection=recloser fast_shots=2", *FAST_AND_SLOW)
    own = {"ids": ["S-a"], "dead_times_s": "1;20;5"}
    scores, events = story(network, short("a"), branches=[own])
    assert [t_s for _, t_s in trips(events)] == [0.05, 1.1, 24.1, 32.1]
    assert times("reclosed", events) == [601.05, 621.1, 629.1]
    assert (scores.saifi, scores.closures_onto_fault, scores.uncleared_fault_min) == (1, 0, 0)


def test_a_recloser_begins_anew_once_it_has_held():
    faults = [short("a", at=at, temporary=True) for at in ("600s", "605s", "700s")]
    _, events = story(feeder("S-a protection=recloser", *FAST_AND_SLOW), *faults)
    assert [t_s for _, t_s in trips(events)] == [0.05, 8, 100.05]


@pytest.mark.parametrize(
    ("rating_a", "temporary", "expected"),
    [
        (1000 / 6, True, [("S-a", 0.05)]),
        (1000 / 6, False, [("S-a", 0.05), ("a-b", 1.05 + 1.4)]),
        (1000 / 50, True, [("a-b", 0.02)]),
        (None, True, [("S-a", 0.05)]),
        (None, False, [("a-b", 0)]),
    ],
)
def test_a_fuse_is_saved_only_if_it_is_the_slower(rating_a, temporary, expected):
    """A T link melts in 1.4 s at 6 times its rating, and in 0.02 s at 50 times."""
    fuse = [{"branch": "a-b", "pickup_a": rating_a}] if rating_a else []
    network = feeder(FUSED, *FAST_AND_SLOW, *fuse)
    scores, events = story(network, short("b", temporary=temporary), crews={})
    assert trips(events) == expected
    assert_ends_well(network, scores)


@pytest.mark.parametrize(
    ("settings", "opens_s"), [([], 2), ([definite("S-a", 100, 0.5)], 3)], ids=["plain", "timed"]
)
@pytest.mark.parametrize("strategy", ["none", "default"])
def test_a_sectionaliser_opens_in_the_dead_time_after_its_count(settings, opens_s, strategy):
    lines = "S-a protection=recloser; a-b sectionaliser_counts=2; a-c sectionaliser_counts=1"
    network = feeder(lines, *settings)
    scores, events = story(network, short("b"), strategy=strategy, crews={})
    assert trips(events)[1:] == [("S-a", opens_s), ("a-b", opens_s)]
    assert scores.saifi == pytest.approx(1 / 3)
    assert_ends_well(network, scores)


def test_a_sectionaliser_forgets():
    network = feeder("S-a protection=recloser; a-b sectionaliser_counts=2")
    _, events = story(network, short("b", temporary=True), short("b", at="20min", temporary=True))
    assert trips(events) == [("S-a", 0), ("S-a", 600)]


@pytest.mark.parametrize(("direction", "first"), [("toward_to", "S-a"), ("toward_from", "b-a")])
def test_a_directional_element_sees_one_way(direction, first):
    settings = definite("S-a", 100, 2), definite("b-a", 100, 1, direction=direction)
    _, events = story(feeder("S-a; b-a protection=breaker", *settings), short("b"))
    assert [name for name, _ in trips(events)] == [first]


def test_a_fault_in_a_loop_is_cleared_from_both_sides():
    settings = definite("S1-a", 100, 1), definite("S2-b", 100, 2)
    events = []
    world = World(scenario(feeder("S1-a; a-b open; S2-b", *settings), short("a")), events.append)
    world.plant.operate(1, "close", "tester")
    world.env.advance_to(700)
    assert trips(events) == [("S1-a", 1), ("S2-b", 2)]
    assert [each.current_a for each in only("tripped", events)] == [2000, 1000]


def test_cold_load_trips_a_relay():
    """900 kW take 30.5 A. After an hour dark they are 1 + 0.8·(1 − 1/e) times that: 46.2 A."""
    network = feeder("S-a", definite("S-a", 40, 5), a=900)
    scores, events = story(network, short("a"), cold_load={"scatter": 0}, duration="80min")
    _, again = only("tripped", events)
    assert (again.t_s, again.cause, scores.overload_trips) == (4205, "overload", 1)
    assert again.current_a == pytest.approx(46.2, abs=0.2)


def test_shots_onto_a_fault_do_not_cut_an_interruption_in_pieces():
    network = feeder("S-a protection=recloser; a-b", definite("S-a", 100, 2))
    scores, events = story(network, short("b", repair="20min"))
    assert len(trips(events)) == 4
    assert (scores.saifi, scores.maifi) == (1, 0)
    assert scores.saidi_min == pytest.approx(20 - 2 / 60)


def test_reclosers_in_series_lock_out():
    """Each is closed and quiet for as long as the other waits, which must not reset it."""
    settings = [
        definite(branch, 100, t_s, shots=shots)
        for branch, slow_s in (("S-a", 1.2), ("a-b", 0.8))
        for shots, t_s in (("fast", 0.04), ("slow", slow_s))
    ]
    network = feeder("S-a protection=recloser fast_shots=2; a-b protection=recloser", *settings)
    _, events = story(network, short("b"))
    assert [name for name, _ in trips(events)].count("a-b") == 4
    assert trips(events)[-1][1] < 120
