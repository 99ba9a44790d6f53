import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from oracles import random_network
from relume.grid import load_network
from relume.sim import load_scenario
from support import (
    TWO_FEEDERS,
    assert_ends_well,
    fault,
    grid,
    only,
    play,
    said,
    scenario,
    slow,
    switching,
)


def test_isolate_reclose_restore_and_return():
    _, events = play(scenario(grid(TWO_FEEDERS), fault(bus="b")))
    assert switching(events) == [
        *("open a-b", "open b-c", "close S1-a", "close d-e"),
        *("close a-b", "close b-c", "open d-e"),
    ]
    assert [event.buses for event in only("supply_restored", events)] == [
        ("a",),
        ("c", "d"),
        ("b",),
    ]
    assert "section of bus b" in only("said", events)[0].text


def test_without_an_indicator_the_wider_zone_is_isolated():
    network = grid(TWO_FEEDERS.replace("b-c", "b-c indicator=0"))
    scores, events = play(scenario(network, fault(bus="c")))
    assert switching(events)[:4] == ["open a-b", "open c-d", "close S1-a", "close d-e"]
    assert scores.closures_onto_fault == 0


def test_a_fault_hidden_in_the_dark_is_found_by_closing_onto_it_once():
    network = grid(TWO_FEEDERS)
    scores, events = play(scenario(network, fault(bus="a"), fault(at="10min 2s", bus="c")))
    assert scores.closures_onto_fault == 1
    assert [event.branch for event in only("tripped", events)] == ["S1-a", "S2-e"]
    assert scores.saifi == pytest.approx(3 / 5)
    assert_ends_well(network, scores)


def test_the_nearest_breaker_trips():
    _, events = play(
        scenario(grid(TWO_FEEDERS.replace("b-c", "b-c protection=breaker")), fault(bus="d"))
    )
    assert only("supply_lost", events)[0].buses == ("c", "d")


def test_a_fault_at_a_source_is_fed_round():
    network = grid(TWO_FEEDERS)
    scores, events = play(scenario(network, fault(bus="S1")))
    assert switching(events)[0] == "close d-e"
    assert scores.saifi == 0
    assert_ends_well(network, scores)


def test_parallel_heads_both_trip_and_both_return():
    network = grid("S1-a; S1-a'; a-b; b-c; S2-c open")
    scores, events = play(scenario(network, fault(bus="b")))
    assert [event.branch for event in only("tripped", events)] == ["S1-a", "S1-a'"]
    assert scores.saifi == pytest.approx(1 / 3)
    assert_ends_well(network, scores)


@pytest.mark.parametrize(("expected_outage_h", "tie_closed"), [(0, True), (3, False)])
def test_the_plan_allows_for_the_evening_peak(expected_outage_h, tie_closed):
    """Homes draw 44 % of their 100 kW at 15:00 and 87 % at 18:00; the tie carries 69 kW."""
    network = grid("S1-a; S2-b; a-b open ampacity_a=4", a={"consumer_class": "residential"})
    settings = {"start": "2026-01-12 15:00", "rules": {"expected_outage_h": expected_outage_h}}
    _, events = play(scenario(network, fault("1min", branch="S1-a"), duration="10min", **settings))
    assert ("close a-b" in switching(events)) == tie_closed


@pytest.mark.parametrize("strategy", ["default", *slow("heuristic")])
@pytest.mark.parametrize("name", ["pereira11", "baran33", "pereira40"])
def test_a_fault_on_any_branch(name, strategy):
    network = load_network(name)
    for branch in network.branches:
        setting = scenario(
            network, fault("2min", "10min", branch=branch.id), exact=False, duration="25min"
        )
        scores, _ = play(setting, strategy)
        assert scores.closures_onto_fault == 0 or not branch.closed
        assert_ends_well(network, scores)


@pytest.mark.parametrize("strategy", ["default", "heuristic", "ga", *slow("exact")])
def test_each_strategy_splits_the_demos_dark_area(strategy):
    scores, events = play(load_scenario("demo"), strategy)
    assert "open" in [event.action for event in only("switched", events) if event.t_s < 1800]
    assert (
        scores.energy_not_supplied_kwh
        < play(load_scenario("demo"), "none")[0].energy_not_supplied_kwh * 0.6
    )
    assert (scores.minutes_outside_limits, scores.strategy_failures) == (0, 0)


@settings(max_examples=40)
@given(
    st.integers(0, 10**6), st.lists(st.tuples(st.integers(0, 13), st.integers(0, 200)), max_size=3)
)
def test_overlapping_faults_on_random_networks(seed, faults):
    network = random_network(seed, ideal=0.2, fixed=0.3, capacitors=0.2, rated=0.5)
    script = [fault(f"{at_s}s", "10min", branch=f"l{row}") for row, at_s in faults]
    scores, events = play(scenario(network, *script, exact=False, duration="40min"))
    assert (scores.safety_violations, scores.customers_out_at_end) == (0, 0)
    # An overload of the normal state itself is a reason not to return to it.
    assume("Relieving" not in said(events))
    assert_ends_well(network, scores)
