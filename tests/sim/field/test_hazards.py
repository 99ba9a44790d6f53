"""A fault that nothing clears: 200 ohms at b draw 48 A, under the relay's 100."""

import pytest

from protected import definite, feeder, short, story, trips
from relume.study import compare, open_record, run
from relume.study.comparing.tables import tables_of
from relume.study.running.timeline import score_facts
from support import assert_ends_well, only, scenario, times

NETWORK = feeder(
    "S1-a; a-b; b-c; S2-d; c-d open",
    definite("S1-a", 100, 1),
    definite("S2-d", 100, 1),
    c={"p_kw": 100, "customers": 1},
)
CALLS = {"after": "0s"}


def test_without_crews_it_burns_until_it_is_repaired():
    scores, events = story(NETWORK, short("b", "a", 200), calls=CALLS)
    (call,) = only("called", events)
    assert (call.t_s, call.bus, "wire is down" in call.text) == (720, "b", True)
    assert (scores.uncleared_fault_min, scores.saifi, trips(events)) == (60, 0, [])
    assert score_facts(scores)["Faults left live"] == "60.0 min"


def test_a_cleared_fault_is_no_hazard():
    scores, events = story(NETWORK, short("b"))
    assert not only("uncleared", events)
    assert "Faults left live" not in score_facts(scores)


def test_one_that_takes_minutes_to_clear_is_a_hazard_until_then():
    scores, _ = story(feeder("S-a", definite("S-a", 100, 180)), short("a"))
    assert scores.uncleared_fault_min == 3


@pytest.mark.parametrize("temporary", [False, True])
@pytest.mark.parametrize("strategy", ["none", "default"])
def test_a_crew_makes_it_dead_before_it_starts_work(strategy, temporary):
    """2 minutes to the call, 3 to send the crew, 20 to travel and 3 to patrol.

    A dispatcher's order takes a second more.
    """
    wire = short("b", "a", 200, temporary=temporary)
    scores, events = story(NETWORK, wire, strategy=strategy, calls=CALLS, crews={})
    assert scores.uncleared_fault_min == pytest.approx(28 + (strategy == "default") / 60)
    assert [(each.branch, each.by_crew) for each in only("tripped", events)] == [("S1-a", True)]
    assert_ends_well(NETWORK, scores)
    if strategy == "default" and not temporary:
        assert scores.saifi == 1 / 4


def test_other_switching_meanwhile_is_no_closing_onto_it():
    faults = short("b", "a", 200, repair="3h"), short("d", at="20min", repair="10min")
    scores, events = story(NETWORK, *faults)
    assert (times("supply_restored", events), scores.closures_onto_fault) == ([1800], 0)


def test_a_second_and_worse_fault_there_ends_it():
    scores, events = story(NETWORK, short("b", "a", 200), short("b", "abc", at="20min"))
    assert trips(events) == [("S1-a", 601)]
    assert scores.uncleared_fault_min == pytest.approx(601 / 60)


@pytest.mark.slow
def test_a_comparison_shows_it_and_the_record_keeps_it(tmp_path):
    wire = scenario(NETWORK, short("b", "a", 200))
    assert run(wire, "none", out=tmp_path) == open_record(tmp_path).scores()
    comparison = compare(wire, ["none"], runs=2, workers=1)
    assert ["Faults left live, min", "60.0"] in tables_of(comparison)[0].rows
