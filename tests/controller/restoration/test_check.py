from dataclasses import replace

import numpy as np
import pytest

from relume.controller import Plan, Problem, pose
from relume.controller.planner.orders import order_for
from relume.controller.restoration.check import UnsafePlanError, check
from relume.controller.restoration.plans import Step
from relume.scada import Rules
from support import grid, steps

NETWORK = grid(
    """
    S1-a; a-b; b-c; c-g
    S2-d; d-e; e-f fixed
    a-d open; b-e open; c-f open ampacity_a=8; g-d open r_ohm=50; b-g open
    """
)


@pytest.mark.parametrize(
    ("order", "rules", "objection"),
    [
        ("close a-b", {}, r"step 2 \(close a-b\): it would energise a fault"),
        ("open e-f", {}, "may not be moved"),
        ("open a-d", {}, "in that position already"),
        ("close c-f", {}, "branch c-f carries 17 A, over its 8 A"),
        ("close g-d", {}, "bus b is at 0.8.* pu, under 0.9 pu"),
        ("close a-d", {}, "it leaves a loop"),
        ("close a-d, close b-e, open S1-a", {}, "a loop is still standing"),
        ("close a-d, open S1-a", {"brief_parallel": False}, "parallels are not allowed"),
        ("close b-g", {}, "a loop in a dark area"),
        ("open d-e", {}, "cuts off healthy load at e, f"),
        ("open c-g, close b-e", {"max_operations": 1}, "takes 2 operations"),
        ("close c-f, open b-c, open c-g", {}, r"step 2 \(close c-f\)"),
    ],
)
def test_each_kind_of_unsafe_order_is_refused(order, rules, objection):
    problem = pose(NETWORK, ["a-b"], rules=Rules(**rules))
    with pytest.raises(UnsafePlanError, match=objection):
        check(problem, [Step(*step.split(), "") for step in order.split(", ")])


def test_a_pickup_waits_for_its_splits():
    order = order_for(pose(NETWORK, ["a-b"]), Plan(close=["c-f"], open=["b-c", "c-g"]))
    assert steps(order) == ["open a-b", "open b-c", "open c-g", "close c-f"]
    assert [step.picked_up_kw for step in order.steps] == [0, 0, 0, 100]


def test_sections_that_are_safe_only_together_are_joined_in_the_dark():
    """Alone, a gets 0.82 pu, from v² - v + 0.1 × 1.5 = 0. With the capacitor it gets 1."""
    network = grid(
        "S1-a; S1-c; S2-a open x_ohm=10; a-c open", a={"q_kvar": 1500}, c={"capacitor_kvar": 1500}
    )
    order = order_for(pose(network, ["S1-a", "S1-c"]), Plan(close=["S2-a", "a-c"]))
    assert steps(order)[-2:] == ["close a-c", "close S2-a"]
    assert order.steps[-1].v_min_pu == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("brief_parallel", "second_source_pu", "expected"),
    [
        (True, 1.0, ["close a-b", "open S1-a"]),
        (False, 1.0, ["open S1-a", "close a-b"]),
        (True, 1.04, ["open S1-a", "close a-b"]),
    ],
)
def test_a_transfer_closes_first_if_it_may_and_can(brief_parallel, second_source_pu, expected):
    network = grid("S1-a; S2-b; a-b open ampacity_a=50", S2={"v_pu": second_source_pu})
    problem = pose(network, rules=Rules(brief_parallel=brief_parallel))
    assert steps(order_for(problem, Plan(open=["S1-a"], close=["a-b"]))) == expected


def test_an_earlier_violation_may_stay_but_not_grow():
    network = grid("S1-a ampacity_a=1; S2-b; S3-c; a-b open; b-c open")
    problem = pose(network, ["S2-b"])
    assert problem.what_if(close=["b-c"]).safe
    assert "S1-a carries 12 A" in problem.what_if(close=["a-b"]).objection


def test_a_no_load_switch_that_the_re_closing_energises_is_not_offered():
    usual = pose(grid("S1-a; a-b load_break=0; b-c; c-d load_break=0"), ["b-c"]).situation
    head = np.array([True, False, False, False])
    problem = Problem(replace(usual, closed=usual.closed & ~head, tripped=head), Rules())
    assert problem.sectionalisers == ["S1-a", "c-d"]
