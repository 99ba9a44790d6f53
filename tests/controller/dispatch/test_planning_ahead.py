"""Risk, emergency ratings, and plans that are revised in time. At 10 kV, 1 A is 17.32 kW."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from relume.controller import Plan, Problem, pose, restore
from relume.controller.dispatch.deciding.searching import Search
from relume.controller.dispatch.deciding.threats import Threat, threat_in
from relume.controller.dispatch.deciding.worth import Worth
from relume.controller.restoration.situation import Situation
from relume.grid.faults import Site
from relume.scada import Rules
from support import (
    TWO_FEEDERS,
    assert_ends_well,
    fault,
    grid,
    only,
    play,
    said,
    scenario,
    steps,
    switching,
    times,
)

HOMES = {"consumer_class": "residential"}
PLANT = {"generator": "steady"}


def test_a_risk_is_a_margin():
    assert [Rules(risk=risk).margin for risk in (1, 0.5, 0.1)] == pytest.approx([0, 1, 3])
    assert Rules.model_validate_json(Rules(risk=0.2).model_dump_json()) == Rules(risk=0.2)
    with pytest.raises(ValidationError, match="Give only one"):
        Rules(risk=0.5, margin=2)


@pytest.mark.parametrize(("risk", "used"), [(0.6, True), (0.25, False)])
def test_part_of_a_feeder_is_less_certain_than_the_whole(risk, used):
    """Each of four equal loads is 100 ± 10 kW. One of a known sum is ± 10 √(3/4), or 0.5 A."""
    network = grid("S1-a; a-b; b-c; c-d; S2-e; d-e open ampacity_a=6.45")
    _, events = play(scenario(network, fault(branch="c-d"), rules={"risk": risk}, duration="15min"))
    assert ("close d-e" in switching(events)) == used
    refusal = "Tie d-e not used: with bus d, branch d-e would carry 5.8 ± 0.5 A against 6.5 A"
    assert (refusal in said(events)) != used


def test_load_is_picked_up_for_the_afternoon_and_shed_before_the_peak():
    """Homes draw 44 % of their 100 kW at 15:00, 69 % at 17:00 and 61 % at 22:00."""
    network = grid("S1-a; S2-b; a-b open ampacity_a=4", a=HOMES, b=HOMES)
    trouble = fault("1min", "9h", branch="S1-a")
    scores, events = play(scenario(network, trouble, start="2026-01-12 15:00", duration="10h"))
    assert switching(events)[:3] == ["close a-b", "open a-b", "close a-b"]
    up_h, shed_h, again_h = (15 + t_s / 3600 for t_s in times("switched", events)[:3])
    assert (up_h < 15.1, 16.5 < shed_h < 17, 21.5 < again_h < 23) == (True,) * 3
    assert scores.minutes_outside_limits == 0


def test_a_voltage_that_sinks_later_is_relieved():
    """Over 40 Ω, 200 kW leave 0.912 pu, and 300 kW 0.86."""
    network = grid("S1-a; S2-b r_ohm=40 x_ohm=0; a-b open")
    surge = {"at": "30min", "buses": ["b"], "scale": 2}
    setting = scenario(network, fault(repair="2h", branch="S1-a"), demand_changes=[surge])
    scores, events = play(setting)
    assert "Relieving the low voltage" in said(events)
    assert 0 < scores.minutes_outside_limits < 2
    assert_ends_well(network, scores)


def test_load_too_heavy_for_any_flow_is_a_threat():
    """At 10 kV, 40 Ω deliver 625 kW at the most."""
    network = grid("S1-a r_ohm=40 x_ohm=0; a-b")
    ahead = Situation.at_rated_load(network, [], scale=4)
    assert threat_in(ahead, Rules(), None) == Threat(buses=(network.bus_index("b"),))


def test_a_loop_that_cannot_be_opened_is_not_held_against_the_strategy():
    class Eager:
        def plans(self, problem):
            yield Plan(close=["a-c"])

    network = grid("S1-a; S2-b; a-b open; S2-c; a-c open")
    looped = np.array([True, True, True, False, False])
    situation = Situation.at_rated_load(network, [Site("branch", 3)])
    search = Search(Eager())
    order = search.order(Problem(replace(situation, closed=looped, stuck=looped), Rules()), 1)
    assert (order.steps, search.failure) == ((), None)


def test_an_emergency_rating_is_used_for_no_longer_than_its_time():
    network = grid(TWO_FEEDERS.replace("S2-e", "S2-e ampacity_a=15 emergency_a=20"))
    setting = scenario(network, fault(repair="3h", bus="b"), rules={"emergency_h": 1})
    scores, events = play(setting)
    assert "counts on the emergency rating of S2-e" in said(events)
    assert only("supply_lost", events)[1].buses == ("c",)
    assert 45 < scores.minutes_outside_limits <= 60
    assert scores.minutes_beyond_emergency == 0
    assert_ends_well(network, scores)


def test_a_breaker_is_not_loaded_beyond_its_pickup():
    network = grid(TWO_FEEDERS.replace("S2-e", "S2-e ampacity_a=15 emergency_a=20"))
    scores, events = play(scenario(network, fault(bus="b"), overload={"pickup": 1.05}))
    assert ("d",) in [each.buses for each in only("supply_restored", events)]
    assert (scores.overload_trips, scores.minutes_outside_limits) == (0, 0)


@pytest.mark.parametrize(
    ("dark_kw", "left_h", "worthy"), [(3, 3, False), (3, 8, True), (9, 3, True)]
)
def test_three_operations_are_not_spent_on_under_fifteen_kilowatt_hours(dark_kw, left_h, worthy):
    lines = "S1-a; S2-b ampacity_a=11.6; b-c; a-b open; S3-d; c-d open"
    order = restore(problem := pose(grid(lines, a=dark_kw), ["S1-a"]))
    assert steps(order) == ["open S1-a", "close c-d", "open b-c", "close a-b"]
    assert steps(Worth(problem, left_h).best(order, ())) == steps(order)[: 4 if worthy else 1]


@pytest.mark.parametrize(("lately", "other"), [("a-b", "a-c"), ("a-c", "a-b")])
def test_a_switch_that_has_just_moved_is_spared(lately, other):
    situation = pose(network := grid("S1-a; S2-b; S3-c; a-b open; a-c open"), ["S1-a"]).situation
    moved = [each.id == lately for each in network.branches]
    order = restore(Problem(replace(situation, lately_moved=moved), Rules()))
    assert steps(order)[-1] == f"close {other}"


def test_one_crew_goes_to_all_switches_that_a_pickup_needs():
    lines = "S1-a; a-b; b-c remote=0; S2-d ampacity_a=16; c-d open remote=0"
    _, events = play(scenario(grid(lines), fault(repair="2h", bus="a"), crews={"count": 3}))
    assert only("supply_restored", events)[0].buses == ("c",)
    assert times("supply_restored", events)[0] < (10 + 20 + 2) * 60


@pytest.mark.parametrize("ampacity_a", [12, 18, 22])
def test_cold_load_without_ties_costs_no_more_than_leaving_it_to_the_crew(ampacity_a):
    """Two hours make 200 kW 338, or 19.5 A. Waiting would only make that more."""
    network = grid(f"S-a ampacity_a={ampacity_a}; a-b fixed")
    setting = scenario(network, fault(repair="2h", bus="a"), cold_load={"scatter": 0})
    with_controller, alone = (play(setting, each)[0] for each in ("default", "none"))
    half_a_minute_kwh = 200 / 120
    assert (
        with_controller.energy_not_supplied_kwh < alone.energy_not_supplied_kwh + half_a_minute_kwh
    )


def test_more_is_picked_up_once_a_generator_is_back():
    """The tie carries 173 kW. With d's 80 kW made on the spot, that is enough for c too."""
    network = grid("S1-c; c-d; S2-e; d-e open ampacity_a=10", d=PLANT | {"generator_kw": 80})
    scores, events = play(scenario(network, fault(repair="2h", branch="S1-c")))
    first, second = only("supply_restored", events)
    assert (first.buses, second.buses) == (("d",), ("c",))
    assert 15 * 60 < second.t_s - first.t_s < 22 * 60
    assert scores.minutes_outside_limits == 0


def test_a_generator_is_not_put_where_it_would_lift_the_voltage_too_far():
    """Over 10 Ω at 10 kV, an export of 800 kW lifts the voltage by over 0.07 pu."""
    lines = "S1-a; S2-b r_ohm=10; a-b open; S3-c; a-c open switch_cost=3"
    network = grid(lines, a=PLANT | {"generator_kw": 1000})
    scores, events = play(scenario(network, fault(branch="S1-a")))
    assert switching(events)[0] == "close a-c"
    assert scores.minutes_outside_limits == 0


def test_a_voltage_that_export_lifts_later_is_relieved():
    """When b's 600 kW fall to 60, the 900 kW from a must go all the way to the source."""
    lines = "S1-a; S2-b r_ohm=10; a-b open; S3-c; a-c open switch_cost=3"
    network = grid(lines, a=PLANT | {"generator_kw": 1000, "p_kw": 100}, b=600)
    lull = [{"at": f"{40 + 2 * step}min", "buses": ["b"], "scale": 0.9} for step in range(22)]
    setting = scenario(network, fault(repair="3h", branch="S1-a"), demand_changes=lull)
    scores, events = play(setting)
    assert switching(events)[:2] == ["close a-b", "close a-c"]
    assert "Relieving the high voltage" in said(events)
    assert scores.minutes_outside_limits < 3


def test_the_timeline_says_why_even_when_there_is_nothing_to_switch():
    network = grid("S1-a; S2-b; a-b open ampacity_a=5")
    _, events = play(scenario(network, fault(branch="S1-a"), duration="1h"))
    assert switching(events) == []
    assert said(events).count("Left dark: bus a. Tie a-b not used") == 1
