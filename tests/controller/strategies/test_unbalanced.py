import itertools

import pytest

from relume.controller import pose, restore
from relume.grid import load_network
from relume.scada import Rules
from support import DATA, assert_ends_well, changed, fault, only, play, scenario, steps


@pytest.fixture(scope="module")
def feeder():
    return load_network(DATA / "feeder.dss")


def best_by_enumeration(problem):
    switches = problem.ties + problem.sectionalisers
    choices = (
        c for size in range(len(switches) + 1) for c in itertools.combinations(switches, size)
    )
    outcomes = (
        problem.what_if(set(each) - set(problem.ties), set(each) & set(problem.ties))
        for each in choices
    )
    return max(outcome.rank[:3] for outcome in outcomes)


@pytest.mark.parametrize("strategy", ["default", "exact:warm=false", "ga"])
@pytest.mark.parametrize("v_min_pu", [0.9, 0.95, 0.97])
@pytest.mark.slow
def test_strategies_equal_enumeration(feeder, strategy, v_min_pu):
    network = changed(
        feeder, branches={each: {"switch": True} for each in ("n23", "n45", "lane", "s12")}
    )
    for branch in ("north", "n23", "gate", "south"):
        problem = pose(network, [branch], rules=Rules(v_min_pu=v_min_pu))
        order = restore(problem, strategy)
        assert (order.failure, order.outcome.rank[:3]) == (None, best_by_enumeration(problem))


def test_a_limit_holds_on_each_phase(feeder):
    """Through the tie, phase a takes 62 A of bus n5, and the mean of the phases is 38 A."""
    order = restore(
        problem := pose(changed(feeder, branches={"tie": {"ampacity_a": 50}}), ["gate"])
    )
    assert "close tie" not in steps(order)
    assert problem.what_if(close=["tie"]).objection.startswith("phase a of branch tie carries")
    assert problem.what_if(close=["wire"]).objection.endswith("lacks a phase")


def test_the_closed_loop(feeder):
    scores, events = play(scenario(feeder, fault(branch="N23"), exact=False, duration="90min"))
    assert only("supply_restored", events)[0].buses == ("n4", "n5", "cottage")
    assert (scores.strategy_failures, scores.minutes_outside_limits) == (0, 0)
    assert_ends_well(feeder, scores)
