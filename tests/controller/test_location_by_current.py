"""A bolted fault n lines out draws 2000 / n amperes."""

import pytest

from protected import definite, feeder, short, story
from support import only, said, times

TRUNK = "S-a; " + "; ".join(
    f"{one}-{other} fixed" for one, other in zip("abcde", "bcdef", strict=True)
)
CREWS = {"travel": "10min", "patrol": "5min"}


def patrol_min(network, fault):
    exact = {"fault_current_noise": 0}
    scores, events = story(
        network, fault, strategy="default", crews=CREWS, scada=exact, duration="6h"
    )
    assert (scores.safety_violations, scores.closures_onto_fault, scores.customers_out_at_end) == (
        0,
        0,
        0,
    )
    stages = {each.activity: each.t_s for each in only("crew", events)}
    return (stages["finds"] - stages["patrols"]) / 60, events


@pytest.mark.parametrize("bus", "adf")
def test_a_patrol_starts_where_the_current_fits(bus):
    """The whole section would take 30 minutes. A fault at a bus may be on the line beyond it."""
    minutes, _ = patrol_min(feeder(TRUNK, definite("S-a", 100, 0.1)), short(bus))
    assert minutes <= 10


def test_resistance_makes_a_fault_seem_further_and_it_is_still_found():
    """Through 10 ohms, a fault at b draws what a bolted one does at d. So c and b come next."""
    minutes, events = patrol_min(
        feeder(TRUNK, definite("S-a", 100, 0.1)), short("b", resistance_ohm=10)
    )
    assert minutes in (15, 20)
    assert "Its size fits bus" in said(events)


def test_a_section_too_far_for_the_current_is_restored_without_an_indicator():
    lines = "S-a; a-b fixed; b-c fixed; c-d indicator=0; S2-x; x-d open"
    network = feeder(lines, definite("S-a", 100, 0.1), d=100)
    _, events = patrol_min(network, short("a"))
    assert only("supply_restored", events)[0].buses == ("d",)
    assert times("supply_restored", events)[0] < 700


def minutes_of(activity, events):
    crews = only("crew", events)
    return {each.places[0]: round(each.t_s / 60) for each in crews if each.activity == activity}


def patrolled_from_a(*faults):
    """The trip is at minute 10 and the crew arrives at 20. It sees a by 25, and the rest by 50."""
    network, exact = feeder(TRUNK, definite("S-a", 100, 0.1)), {"fault_current_noise": 0}
    scores, events = story(
        network, *faults, strategy="default", crews=CREWS, scada=exact, duration="6h"
    )
    assert (scores.safety_violations, scores.closures_onto_fault) == (0, 0)
    return events, [round(t_s / 60) for t_s in times("supply_restored", events)]


@pytest.mark.parametrize("repair", ["1h", "5min"])
def test_a_second_fault_in_the_section_is_found_before_supply_returns(repair):
    events, back_min = patrolled_from_a(short("a", repair=repair), short("e", at="12min"))
    assert minutes_of("finds", events) == {"a": 25, "e": 50}
    assert minutes_of("tags", events) == {"a": 25, "e": 50 + 10}
    assert back_min == [50 + 10 + 60]


@pytest.mark.parametrize(("repair", "expected_min"), [("1h", 85), ("5min", 50)])
def test_supply_returns_when_both_the_repair_and_the_walk_are_over(repair, expected_min):
    assert patrolled_from_a(short("a", repair=repair))[1] == [expected_min]
