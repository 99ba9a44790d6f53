"""A place that is struck again before it is repaired. All times are worked out by hand."""

import pytest

from support import fault, grid, only, play, scenario, times

CREW = {"count": 1, "travel": "20min", "patrol": "5min"}
"""It sets out three minutes after a trip, and so starts work after 28."""


def story(*faults, network="S-a", strategy="none", **settings):
    faults = [fault(at, repair, bus="a", temporary=bool(rest)) for at, repair, *rest in faults]
    return play(scenario(grid(network), *faults, duration="8h", **settings), strategy)


def minutes(kind, events):
    return [t_s / 60 for t_s in times(kind, events)]


@pytest.mark.parametrize(
    ("first", "second", "back_min", "back_with_crew_min"),
    [
        (("10min", "1h"), ("40min", "4h"), 280, 280),
        (("10min", "1h"), ("20min", "4h"), 260, 278),
        (("10min", "4h"), ("40min", "1h"), 250, 278),
        (("10min", "1h"), ("10min", "2h"), 130, 158),
        (("10min", "1h"), ("70min", "1h"), 130, 130),
        (("10min", "1h"), ("20min", "4h", "temporary"), 70, 98),
        (("10min", "1h", "temporary"), ("20min", "4h"), 260, 278),
        (("10min", "4h", "temporary"), ("11min", "1h"), 71, 98),
        (("10min", "1h", "temporary"), ("20min", "4h", "temporary"), 70, 38),
    ],
)
def test_supply_returns_when_both_are_over(first, second, back_min, back_with_crew_min):
    for settings, expected_min in (({}, back_min), ({"crews": CREW}, back_with_crew_min)):
        scores, events = story(first, second, **settings)
        assert minutes("repaired", events) == minutes("supply_restored", events) == [expected_min]
        assert (scores.saidi_min, scores.saifi) == (pytest.approx(expected_min - 10), 1)
        recorded = [each.temporary for each in only("faulted", events)]
        assert recorded == [len(first) > 2, len(second) > 2]


def test_a_permanent_fault_in_a_reclosers_dead_time_locks_it_out():
    faults = ("600s", "3h", "temporary"), ("601s", "1h")
    _, events = story(*faults, network="S-a protection=recloser")
    assert times("reclosed", events) == [602, 617, 647]
    assert times("supply_restored", events) == [601 + 3600]


@pytest.mark.parametrize("second", [("40min", "2h"), ("40min", "2h", "temporary")])
def test_a_place_that_is_live_again_trips_again(second):
    """The repair on the other feeder ends at minute 20, and its crew re-closes both breakers."""
    faults = [fault("5min", "15min", bus="b"), fault("10min", "1h", bus="a", temporary=True)]
    faults.append(fault(*second[:2], bus="a", temporary=len(second) > 2))
    _, events = play(scenario(grid("S-a; S-b"), *faults), "none")
    assert minutes("tripped", events) == [5, 10, 40]
    assert minutes("supply_restored", events) == [20, 20, 160]


@pytest.mark.parametrize("crews", [{}, {"crews": CREW}])
@pytest.mark.parametrize("strategy", ["none", "default"])
def test_every_fault_of_a_storm_is_recorded_and_ends(crews, strategy):
    """Some 60 are expected, with a standard deviation of 8, on only two branches."""
    storm = {"faults_per_hour": 30, "lasts": "2h", "repair": "30min", "temporary": 0.6}
    network = grid("S-a protection=recloser; a-b")
    scores, events = play(scenario(network, storm=storm, duration="10h", **crews), strategy)
    assert 36 < len(only("faulted", events)) < 84
    assert (scores.customers_out_at_end, scores.safety_violations) == (0, 0)
