import random

import pytest

from relume.controller import Default
from relume.grid import InputError
from relume.sim import load_scenario
from relume.study import open_record, run, start
from support import TWO_FEEDERS, fault, grid, scenario


def faulted(branches=TWO_FEEDERS, **settings):
    """At 10 min bus b is faulted, for an hour. Each of a, b, c and d takes 100 kW."""
    stepped = start(scenario(grid(branches), fault(bus="b"), duration="2h", **settings))
    assert stepped.advance_to_news()
    return stepped


@pytest.mark.parametrize("strategy", ["none", "default"])
def test_looking_on_changes_nothing(strategy):
    stepped, lengths = start("bad-links", strategy, seed=3), random.Random(0)
    while not stepped.ended:
        stepped.advance_to_news(at_most=lengths.uniform(0, 900))
        stepped.scores(), stepped.scada().estimated_currents_a
    assert stepped.scores() == run("bad-links", strategy, seed=3)


def test_scada_shows_the_trip_but_not_the_fault():
    scada = faulted().scada()
    assert (scada.t_s, scada.tripped, scada.open) == (600, {"S1-a": "fault"}, ("S1-a", "d-e"))
    assert scada.indicators == {"S1-a": "toward_to", "a-b": "toward_to"}
    assert (scada.dark_buses, scada.faults_found) == (tuple("abcd"), ())
    assert scada.currents_a == {"S1-a": 0, "S2-e": 5.77}
    assert scada.estimated_loads_kva["e"].m == pytest.approx(100, rel=0.01)


def test_restoring_by_hand():
    stepped = faulted()
    moves = [("a-b", "open"), ("S1-a", "close"), ("b-c", "open"), ("d-e", "close")]
    assert [stepped.operate(*move) for move in moves] == ["done"] * 4
    # Each takes a second to send and ten to move: a is back after two, and c and d after four.
    assert (stepped.t_s, stepped.scada().dark_buses) == (644, ("b",))
    stepped.advance("10min")
    assert stepped.scores().energy_not_supplied_kwh == pytest.approx((22 + 2 * 44 + 644) / 36)


def test_what_can_come_of_a_command():
    stepped = faulted(
        TWO_FEEDERS + " remote=false",
        stuck_switches=[{"branch": "a-b"}],
        rtu_outages=[{"branch": "c-d", "at": "11min"}],
    )
    moves = [("S1-a", "close"), ("a-b", "open"), ("d-e", "close")]
    assert [stepped.operate(*move) for move in moves] == ["tripped", "stuck", "no_crew"]
    stepped.advance(60)
    assert stepped.operate("c-d", "open") == "no_answer"
    assert stepped.scores().closures_onto_fault == 1


def test_crews():
    stepped = faulted(TWO_FEEDERS + " remote=false", crews={"count": 2})
    stepped.patrol(bus="b")
    stepped.send_crew("d-e")
    stepped.operate("b-c", "open")
    while not stepped.scada().crew_at:
        assert stepped.advance_to_news()
    assert stepped.operate("d-e", "close") == "done"
    while not stepped.scada().faults_found:
        assert stepped.advance_to_news()
    assert stepped.scada().faults_found == (("bus", "b"),)


def test_a_copy_goes_its_own_way_and_meets_the_same_future(tmp_path):
    stepped = start(load_scenario("storm").lasting(7200), seed=1)
    stepped.advance_to_news()
    stepped.advance("1min")
    stepped.operate(stepped.scada().open[-1], "close")
    same, other = stepped.copy(out=tmp_path), stepped.copy()
    assert (same.scada(), same.scores()) == (stepped.scada(), stepped.scores())
    other.operate("F3-25", "open")
    assert other.finish() != stepped.finish() == same.finish() == open_record(tmp_path).scores()


def test_a_strategy_that_does_not_repeat_itself_cannot_be_copied():
    class OnlyOnce:
        def plans(self, problem):
            return Default().plans(problem) if not asked and not asked.append(1) else []

    asked = []
    stepped = start("demo", OnlyOnce())
    stepped.advance("40min")
    with pytest.raises(InputError, match="does not repeat itself"):
        stepped.copy()


def test_leaving_early_closes_the_record(tmp_path):
    with start("demo", out=tmp_path) as stepped:
        stepped.advance("30min")
    *_, last = open_record(tmp_path).events()
    assert (last.t_s, last.reason) == (1800, "interrupted")
    with pytest.raises(InputError, match="has ended"):
        stepped.advance(1)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda run: run.advance("10"), "with a unit"),
        (lambda run: run.advance(-1), "from 0 up"),
        (lambda run: run.advance(float("nan")), "from 0 up"),
        (lambda run: run.operate("b-a", "open"), "Did you mean 'a-b'"),
        (lambda run: run.operate("a-b", "closed"), "Did you mean 'close'"),
        (lambda run: run.send_crew("b-c"), "has no switch"),
        (lambda run: run.patrol(), "either a bus or a branch"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_run_as_it_was(mistake, message):
    stepped = faulted("S1-a; a-b; b-c fixed")
    with pytest.raises(InputError, match=message):
        mistake(stepped)
    assert (stepped.t_s, stepped.ended) == (600, False)


def test_location_can_be_left_to_the_control_room():
    stepped = faulted(crews={})
    assert stepped.scada().faults_suspected == ()
    stepped.locate_faults()
    assert stepped.advance_until(lambda: stepped.scada().faults_suspected, at_most="1min")
    assert stepped.scada().faults_suspected == (("bus", "b"),)
    assert stepped.advance_until(lambda: stepped.scada().faults_found)
    assert stepped.copy().scada() == stepped.scada()
    assert not stepped.advance_until(lambda: False, at_most=5)
