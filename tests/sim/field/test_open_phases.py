"""A fuse that blows on one phase of three. Every figure is worked out by hand."""

import pytest

from protected import definite, feeder, short, story
from relume.grid import Network
from relume.study.running.outages import time_without_supply
from relume.study.running.tabulating import interruptions_table
from relume.study.running.timeline import narrate
from support import only, scenario

FUSE = definite("a-b", 100, 1)
BY_PHASE = {"p_kw": 0, "p_a_kw": 10, "p_b_kw": 20, "p_c_kw": 30, "customers": 6}


def lateral(*settings, more="", loads=(), **buses):
    """Bus b has 1, 2 and 3 customers on phases a, b and c. Bus c has 4 on a, and d 5 on b."""
    lines = f"S-a; a-b protection=fuse; b-c phases=a fixed; b-d phases=b fixed{more}"
    usual = {"b": BY_PHASE, "c": {"p_kw": 4, "customers": 4}, "d": {"p_kw": 5, "customers": 5}}
    network = feeder(lines, *settings or [FUSE], definite("S-a", 500, 5), **usual | buses)
    return Network(**network.model_dump() | {"loads": loads})


def told(network, events):
    start = scenario(network).script.start
    kinds = "tripped", "switched", "supply_lost", "supply_restored"
    return [narrate(each, network, start).text for each in events if each.event in kinds]


def test_only_the_faulted_phases_customers_go_dark():
    network = lateral()
    scores, events = story(network, short("b", "a"), duration="2h")
    assert told(network, events)[1:] == [
        "Supply lost: 4 customers at bus c.",
        "Supply lost on phase a: 1 customer at bus b.",
        "A crew re-closes a-b.",
        "Supply back: 4 customers at bus c.",
        "Supply back on phase a: 1 customer at bus b.",
    ]
    assert told(network, events)[0].startswith("Fuse a-b blows on phase a at ")
    assert scores.saifi == pytest.approx(5 / 16)
    assert scores.energy_not_supplied_kwh == pytest.approx(14 * 3599 / 3600)
    assert (scores.minutes_outside_limits, scores.uncleared_fault_min) == (0, 0)
    assert (scores.final_open, scores.customers_out_at_end) == ((), 0)


def test_a_fault_between_two_phases_takes_both():
    scores, events = story(lateral(), short("b", "bc"), duration="30min")
    assert [each.phases for each in only("tripped", events)] == ["bc"]
    assert scores.customers_out_at_end == 2 + 3 + 5


def test_the_last_phase_opens_the_fuse_and_each_customer_counts_once():
    network = lateral()
    faults = short("c", "a"), short("b", "bc", at="20min", repair="50min")
    scores, events = story(network, *faults, duration="2h")
    assert [each.phases for each in only("tripped", events)] == ["a", ""]
    assert scores.saifi == pytest.approx(15 / 16)
    assert scores.saidi_min == pytest.approx((5 * 3599 + 10 * 2999) / 60 / 16)
    table = interruptions_table(events, network, scenario(network).script.start)
    assert table.query("bus == 'b'").customers.tolist() == [1, 2, 3]
    customers, dark_s = time_without_supply(network, events)
    assert customers @ dark_s == pytest.approx(5 * 3599 + 10 * 2999)


def test_a_fault_on_the_dead_phase_draws_nothing_and_keeps_the_link_out():
    faults = short("b", "a"), short("c", "a", at="20min", repair="2h")
    scores, events = story(lateral(), *faults, duration="3h")
    assert len(only("tripped", events)) == 1
    assert [each.t_s for each in only("switched", events)] == [8400]
    assert (scores.closures_onto_fault, scores.customers_out_at_end) == (0, 0)


def test_a_three_phase_customer_is_out_with_any_phase():
    loads = [
        {"bus": "b", "phases": "abc", "p_kw": 90, "customers": 1},
        {"bus": "b", "phases": "c", "p_kw": 10, "customers": 7},
    ]
    network = lateral(loads=loads, b={"p_kw": 100, "customers": 8})
    scores, events = story(network, short("b", "a"), duration="30min")
    assert scores.customers_out_at_end == 1 + 4
    last = only("sample", events)[-1]
    assert last.unserved_kw == pytest.approx(90 + 4)
    # 1 A on c and 0.5 A on b through two lines of 5 ohms, and the latter through a third.
    assert last.losses_kw == pytest.approx((10 * 1 + 15 * 0.25) / 1000, abs=1e-3)


def test_nothing_passes_a_delta_winding_that_lacks_a_phase():
    network = lateral(more="; b-t connection=delta fixed", t={"p_kw": 9, "customers": 20})
    scores, _ = story(network, short("b", "c"), duration="30min")
    assert scores.customers_out_at_end == 3 + 20


def test_an_interruption_of_all_leaves_the_dead_phases_clock_running():
    faults = short("c", "a"), short("a", "b", at="20min", repair="10min")
    scores, _ = story(lateral(), *faults, duration="2h")
    assert scores.saifi == pytest.approx(1)
    assert scores.saidi_min == pytest.approx((5 * 3599 + 11 * 595) / 60 / 16)


def test_an_overload_blows_the_heaviest_phase_until_a_crew_has_come():
    change = {"at": "10min", "lasts": "1min", "buses": ["b"], "scale": 2}
    network = lateral(definite("a-b", 5, 1))
    scores, events = story(network, demand_changes=[change], duration="1h")
    assert [(each.phases, each.cause) for each in only("tripped", events)] == [("c", "overload")]
    assert scores.saidi_min == pytest.approx(3 * 20 / 16)


@pytest.mark.parametrize("strategy", ["none", "default"])
def test_a_crew_opens_the_other_phases_before_it_works(strategy):
    network = lateral()
    scores, events = story(network, short("b", "a"), strategy=strategy, crews={}, duration="6h")
    first, second = only("tripped", events)
    (tags,) = [each for each in only("crew", events) if each.activity == "tags"]
    assert (first.phases, second.by_crew) == ("a", True)
    assert first.t_s + 1200 < second.t_s <= tags.t_s
    assert {each.bus for each in only("called", events) if each.t_s < second.t_s} <= {"b", "c"}
    assert (scores.safety_violations, scores.customers_out_at_end) == (0, 0)


def test_a_temporary_fault_leaves_its_link_blown_until_a_crew_replaces_it():
    scores, events = story(lateral(), short("b", "a", temporary=True), crews={}, duration="6h")
    assert len(only("tripped", events)) == 1
    assert (scores.saifi, scores.customers_out_at_end) == (pytest.approx(5 / 16), 0)
