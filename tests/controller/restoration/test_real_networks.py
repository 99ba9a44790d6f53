"""What real models are full of: old violations, dead sections, phase shifts, lone phases."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandapower.networks
import pytest

from relume.controller import Default, Plan, Problem, pose, restore
from relume.controller.dispatch.deciding.worth import Worth
from relume.controller.restoration.check import UnsafePlanError, check
from relume.controller.restoration.darkness import explain_darkness
from relume.controller.restoration.plans import Step
from relume.controller.strategies.default.polishing import polished
from relume.grid import Network, load_network
from relume.scada import Rules
from support import fault, grid, only, play, said, scenario, steps, switching

STRATEGIES = ["default", "exact:warm=false", "heuristic", "ga"]


def with_impedance_load(network, bus):
    loads = [{"bus": bus, "p_exponent": 2, "q_exponent": 2}]
    return Network(buses=network.buses, branches=network.branches, loads=loads)


@pytest.mark.parametrize("cold_load", [{}, {"cold_load": {"gain": 0.5}}], ids=["warm", "cold"])
@pytest.mark.parametrize("service_a", [3, 5.5])
def test_a_service_at_or_over_its_rating_keeps_no_feeder_dark(service_a, cold_load):
    """It draws 5.4 A, and 5.6 A once the spur is gone and the voltage has risen."""
    lines = f"S-a r_ohm=3; a-shop fixed ampacity_a={service_a}; a-spur"
    network = with_impedance_load(grid(lines, a=1000, spur=900), "shop")
    setting = scenario(network, fault(branch="a-spur", repair="3h"), duration="1h", **cold_load)
    scores, events = play(setting)
    assert switching(events) == ["open a-spur", "close S-a"]
    assert scores.customers_out_at_end == 300


@pytest.mark.parametrize(("dark_kw", "supplied"), [(100, True), (900, False)])
def test_an_old_undervoltage_may_deepen_by_a_hair(dark_kw, supplied):
    """`far` is at 0.89 pu. Through 1 Ω at 10 kV, each 100 kW more lowers it by 0.0011 pu."""
    network = grid("S1-a; S2-b r_ohm=1; b-far fixed r_ohm=9; a-b open", a=dark_kw, far=1000)
    outcome = restore(pose(network, ["S1-a"])).outcome
    assert outcome.flow.voltages_pu["far"] < 0.9
    assert (outcome.flow.voltages_pu["a"] > 0) == supplied


def test_a_limit_that_an_old_violation_widens_is_named():
    """1,000 kW through 10 Ω at 10 kV leave `far` at (1 + √0.6) / 2 = 0.887 pu."""
    network = grid("S1-a; S2-b r_ohm=1; b-far fixed r_ohm=9; a-b open", a=900, b=0, far=1000)
    order = restore(problem := pose(network, ["S1-a"]))
    assert re.fullmatch(r"Old .*, bus far is at 0.887\d pu, under 0.9 pu\.", order.notes[-1])
    [dark] = explain_darkness(problem, order.outcome)
    assert re.search(r"old undervoltage of 0.885\d pu on a limit of 0.9 pu", dark.why)
    assert "Old" not in str(restore(pose(network, ["S1-a"], rules=Rules(v_min_pu=0.8))).notes)


def test_a_tie_that_waits_for_a_crew_is_named():
    network = grid("S1-a; a-b; b-c; S2-d; c-d open remote=false; S3-e; d-e open remote=false")
    _, events = play(scenario(network, fault(bus="b"), duration="30min"))
    assert "It could be reached through c-d, which cannot be closed now." in str(events)


@pytest.mark.parametrize(("tie", "supplied_kw"), [("a-c", 2100), ("a-b", 1100)])
def test_an_old_overload_may_grow_with_the_voltage_but_takes_no_new_load(tie, supplied_kw):
    """1,000 kW more through 3 Ω lower the busbar by 3 %, and so raise the current of `bar-b`."""
    lines = f"S1-a; S2-bar r_ohm=3; bar-b ampacity_a=50; b-d; bar-c; {tie} open"
    network = grid(lines, a=1000, bar=0, b=900)
    assert restore(pose(network, ["S1-a"])).outcome.supplied_kw == supplied_kw


def test_a_feeder_is_re_closed_though_its_neighbour_is_overloaded_by_an_earlier_plan():
    """`bar-b` carries `a` too. With `c` back, the busbar sags by 2 %, and that current grows."""
    lines = "S1-a; S2-bar r_ohm=2; bar-b ampacity_a=50; a-b open; bar-c protection=breaker; c-d"
    network = grid(lines, a=500, bar=0, b=500, c=1000)
    ids, usual = network.circuit.branch_ids, pose(network, ["S1-a", "c-d"]).situation
    closed = ~np.isin(ids, ["S1-a", "bar-c"])
    problem = Problem(replace(usual, closed=closed, tripped=np.isin(ids, ["bar-c"])), Rules())
    assert steps(restore(problem, None)) == ["open c-d", "close bar-c"]


def test_the_reason_tells_an_old_overload_from_a_rating():
    problem = pose(grid("S1-a; S2-b ampacity_a=5; a-b open"), ["S1-a"])
    (dark,) = explain_darkness(problem, restore(problem).outcome)
    assert "carries 12 A, over its old overload of 6 A on a rating of 5 A" in dark.why


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_section_that_is_normally_dead_stays_dead(strategy):
    """Neither for its own load, nor as a way through."""
    network = grid("S1-a; a-b; S2-c; b-c open; c-quarry open; S1-d; d-quarry open")
    order = restore(pose(network, ["a-b", "S1-d"]), strategy)
    assert steps(order) == ["open a-b", "open S1-d", "close b-c"]
    assert order.outcome.supplied_kw == 300


@pytest.mark.parametrize(
    ("shift", "angle_deg", "allowed_deg", "parallel"),
    [
        (0, 0, 10, True),
        (30, 0, 10, False),
        (0, 12, 10, False),
        (30, -30, 10, True),
        (0, 12, 15, True),
    ],
)
def test_no_parallel_is_made_across_a_large_angle(shift, angle_deg, allowed_deg, parallel):
    """Only once `c` has gone to the third feeder can the second, which is weak, carry `a`."""
    lines = (
        f"S1-a; S1-b fixed r_ohm=7; b-c; a-b open; S2-d fixed x_ohm=2 shift_deg={shift}; c-d open"
    )
    network = grid(lines, a=900, c=900, S2={"angle_deg": -angle_deg})
    problem = pose(network, ["S1-a"], rules=Rules(parallel_angle_deg=allowed_deg))
    transfer = ["close c-d", "open b-c"]
    order = restore(problem)
    assert steps(order) == ["open S1-a", *transfer[:: 1 if parallel else -1], "close a-b"]
    if not parallel:
        with pytest.raises(UnsafePlanError, match="degrees apart"):
            check(problem, [Step(*step.split(), "") for step in transfer])


def test_a_safe_end_without_a_safe_order_is_no_fault_of_the_strategy():
    """`b` and `c` are to change feeders. A feeder without either rises to 1.06 pu."""
    lines = "S1-a x_ohm=6; a-b; S2-d x_ohm=6; d-c; a-c open; d-b open; S3-e"
    bank, coil = {"capacitor_kvar": 1000}, {"q_kvar": 1000}
    network = grid(lines, a=bank, d=bank, b=coil, c=coil)
    swap = SimpleNamespace(plans=lambda _: [Plan(open=["a-b", "d-c"], close=["a-c", "d-b"])])
    order = restore(pose(network, ["S3-e"]), swap)
    assert (steps(order), order.failure) == (["open S3-e"], None)
    assert "no safe order was found" in order.notes[0]


def test_a_single_phase_tie_picks_up_only_what_is_on_its_phase():
    lines = "S1-a; a-b phases=b; b-c phases=b; a-d phases=c; S2-e; c-e open phases=b"
    problem = pose(grid(lines), ["S1-a"])
    order = restore(problem)
    assert steps(order) == ["open S1-a", "open a-b", "close c-e"]
    assert [each.limited_by for each in explain_darkness(problem, order.outcome)] == ["voltage"]


def test_polishing_adds_what_one_switch_gives_and_drops_what_is_of_no_use():
    """40 A carry all but `g`, and leave no need to move `e` away."""
    lines = "S1-a; a-b; b-c; c-g; S2-d ampacity_a=40; a-d open; d-e; S3-f; e-f open"
    problem = pose(grid(lines, g=900), ["S1-a"])
    wasteful = problem.what_if(open=["a-b", "d-e"], close=["a-d", "e-f"])
    plan = problem.plan(polished(problem, wasteful).closed)
    assert (plan.open, plan.close) == (("c-g",), ("a-d",))


@pytest.mark.parametrize(("moved_kw", "worthy"), [(50, True), (150, False)])
def test_a_review_interrupts_no_more_than_it_gains(moved_kw, worthy):
    """`a` can be had only if `c` moves to the third feeder, and it must go dark on its way."""
    rating_a = 12 + moved_kw / 100
    lines = f"S1-a; S2-b ampacity_a={rating_a}; b-c; a-b open; S3-d; c-d open"
    problem = pose(grid(lines, c=moved_kw), ["S1-a"], rules=Rules(brief_parallel=False))
    order = restore(problem, Default())
    assert steps(order) == ["open S1-a", "open b-c", "close c-d", "close a-b"]
    review = Worth(Problem(replace(problem.situation, second_look=True), problem.rules), left_h=3)
    assert steps(review.best(order, ())) == steps(order)[: 4 if worthy else 1]


def test_a_breaker_is_not_re_closed_onto_nothing():
    scores, events = play(scenario(grid("S-bar; bar-a", bar=0), fault(branch="bar-a")))
    before_repair = [each for each in events if each.t_s < 70 * 60]
    assert switching(before_repair) == ["open bar-a"]
    assert scores.customers_out_at_end == 0


@pytest.mark.slow
def test_oberrhein_is_restored_by_one_plan_that_cuts_nobody_off():
    network = load_network(pandapower.networks.mv_oberrhein())
    struck = fault("20min", "3h", branch="Line 175")
    scores, events = play(scenario(network, struck, exact=False, duration="3h"))
    assert said(events).count("Plan:") == len(only("supply_lost", events)) == 1
    assert scores.customers_out_at_end == scores.minutes_outside_limits == 0
    assert scores.switch_operations <= 5


def test_a_loop_whose_tie_is_stuck_is_opened_where_it_carries_least():
    """Each source feeds two of the four equal loads, so nothing flows from b to c."""
    network = grid("S1-a; a-b; b-c; c-d; S2-d open")
    tie = np.array([each.id == "S2-d" for each in network.branches])
    situation = replace(pose(network).situation, closed=np.ones(5, bool), stuck=tie)
    assert steps(restore(Problem(situation, Rules()), None)) == ["open b-c"]
