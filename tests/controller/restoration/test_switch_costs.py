from datetime import datetime

import pytest

from relume.controller import pose, restore
from relume.controller.restoration.switch_costs import agreement, expense, period_at, priority_index
from relume.grid import Network, load_network, power_flow
from relume.scada import Rules
from support import fault, grid, play, scenario, switching, write_network


@pytest.mark.parametrize(
    ("counts", "combined"),
    [("533624", 0.84), ("012121", 0.39), ("233423", 0.72), ("644544", 0.88), ("223321", 0.61)],
)
def test_published_questionnaire(counts, combined):
    assert agreement((int(yes), 15) for yes in counts).m == pytest.approx(combined, abs=0.005)


def test_one_factor_has_its_sampling_error():
    assert agreement([(5, 25)]).alpha == pytest.approx(0.08)


def test_answers_for_a_period_replace_those_for_always(tmp_path):
    write_network(grid("S-a; a-b"), tmp_path)
    (tmp_path / "questionnaire.csv").write_text(
        "branch,factor,period,asked,cheap,expensive\n"
        "a-b,access,night,10,0,8\na-b,access,,10,5,2\na-b,type,,10,0,5\n"
    )
    network = load_network(tmp_path)
    assert expense(network, "day")[1] == pytest.approx((1 - 0.8 * 0.5) * 0.5)
    assert expense(network, "night")[1] == pytest.approx(1 - 0.2 * 0.5)


def test_op_is_half_the_expense_where_the_voltage_is_one_spread_off():
    answers = {"branch": "S-a", "factor": "type", "asked": 10, "cheap": 0, "expensive": 6}
    network = grid("S-a", S={"v_pu": 0.975}, a=0)
    network = Network(**network.model_dump() | {"questionnaire": [answers]})
    assert priority_index(network, "day", power_flow(network))[0] == pytest.approx(0.3)


def test_the_rule_base_charges_more_for_more_customers_and_at_night():
    network = grid("S-a; a-b; b-c")
    by_day, by_night = expense(network, "day"), expense(network, "night")
    assert 1 > by_day[0] > by_day[1] > by_day[2] > 0
    assert (by_night > by_day).all()


def test_periods():
    friday_noon = datetime(2026, 1, 16, 12)
    assert [period_at(friday_noon, 3600 * h) for h in (0, 8, 24)] == ["day", "night", "weekend"]


@pytest.mark.parametrize(
    ("costs", "offline", "in_a_run"),
    [(None, "a-b", "a-c"), ("count", "a-b", "a-b"), ("fuzzy", "a-c", "a-c")],
)
def test_which_costs_rank_the_plans(costs, offline, in_a_run):
    """Tie a-b has the lower losses, but every operator who was asked finds it expensive."""
    plain = grid("S1-a; S2-b r_ohm=20; S3-c r_ohm=21; a-b open; a-c open")
    votes = {"factor": "access", "period": "always", "asked": 10}
    answers = [
        {"branch": "a-b", "cheap": 0, "expensive": 10} | votes,
        {"branch": "a-c", "cheap": 10, "expensive": 0} | votes,
    ]
    network = Network(buses=plain.buses, branches=plain.branches, questionnaire=answers)
    order = restore(pose(network, ["S1-a"], rules=Rules(switch_costs=costs)))
    rules = {"switch_costs": costs} if costs else {}
    _, events = play(scenario(network, fault(branch="S1-a"), rules=rules, duration="15min"))
    assert (order.steps[-1].branch, switching(events)) == (offline, [f"close {in_a_run}"])
