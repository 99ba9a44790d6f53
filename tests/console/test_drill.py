"""The drill without its pages."""

import pytest
from pydantic import TypeAdapter

from relume.console import views
from relume.console.actions import InstructorAction, OperatorAction
from relume.console.drill import Drill
from relume.controller import Default
from relume.grid.faults import Site
from relume.sim.events import Yardstick
from relume.study.assessing.findings import Finding, grade, review
from support import TWO_FEEDERS, fault, grid, only, scenario, switching

ACTIONS = TypeAdapter(OperatorAction), TypeAdapter(InstructorAction)


def drill_on(branches, *faults, **settings):
    return Drill(scenario(grid(branches), *faults, **settings), Default(), speed=1)


def do(drill, do, then_s=20, **keys):
    instructors = do in ("fault", "stick", "cut_link", "rewind", "finish", "hints")
    drill.act("Ana", ACTIONS[instructors].validate_python({"do": do} | keys))
    drill.attempt.advance(drill.attempt.t_s + then_s)


def alarms(drill):
    return [alarm.text for alarm in drill.attempt.desk.alarms.listed()]


def test_a_rewind_brings_back_the_same_events():
    drill = drill_on(TWO_FEEDERS, exact=False, comms={"loss": 0.3, "delay": "2s"})
    do(drill, "fault", 70.3, kind="bus", id="b")
    do(drill, "operate", 100.77, action="open", id="b-c")
    first = list(drill.attempt.events)
    do(drill, "operate", 100, action="close", id="d-e")
    do(drill, "rewind", 0, t_s=171)
    assert drill.attempt.events == first
    assert switching(first) == ["open b-c"]


def test_tags_crews_stuck_switches_and_cut_links():
    drill = drill_on(TWO_FEEDERS.replace("b-c", "b-c remote=0"), crews={"travel": "5min"})
    do(drill, "hang_tag", id="a-b")
    do(drill, "stick", id="c-d")
    do(drill, "cut_link", id="d-e")
    for branch in ("a-b", "b-c", "c-d"):
        do(drill, "operate", action="open", id=branch)
    do(drill, "send_crew", 310, id="b-c")
    assert set(alarms(drill)) == {
        "Failed to open a-b: tagged.",
        "Failed to open b-c: no crew.",
        "Failed to open c-d: it does not move.",
        "A crew stands by at b-c.",
        "d-e does not answer.",
    }
    do(drill, "remove_tag", id="a-b")
    for branch in ("b-c", "a-b"):
        do(drill, "operate", action="open", id=branch)
    assert switching(drill.attempt.events) == ["open b-c", "open a-b"]


def test_the_preview_warns_of_loops_overloads_and_faults():
    def preview(branch):
        site = Site("branch", drill.scenario.network.branch_index(branch))
        return views.parts(drill, "operator", site)["selection"]

    drill = drill_on(TWO_FEEDERS.replace("d-e open", "d-e open ampacity_a=1"))
    assert "It closes a loop" in preview("d-e")
    assert "Beyond limits: branch d-e carries" in preview("d-e")
    assert "Cuts off 66 customers at buses c, d" in preview("b-c")
    do(drill, "fault", kind="bus", id="b")
    assert "would energise a suspected fault, at bus b" in preview("S1-a")
    do(drill, "hints", on=False)
    assert "fault, at bus b" not in preview("S1-a")


def test_an_edited_proposal_becomes_the_order():
    drill = drill_on(TWO_FEEDERS, fault("1s", branch="b-c"))
    drill.attempt.advance(10)
    do(drill, "edit", 120, id=drill.attempt.desk.proposal.id)
    assert [step.branch for step in drill.attempt.desk.order.values()] == ["b-c", "S1-a", "d-e"]
    assert switching(drill.attempt.events) == []


def test_each_unsafe_or_wasted_action_is_found():
    drill = drill_on(f"{TWO_FEEDERS}; e-f load_break=0; e-g remote=0")
    moves = [("close", "d-e", 400), ("open", "d-e", 20), ("close", "d-e", 20), ("open", "d-e", 400)]
    for action, branch, then_s in [*moves, ("open", "e-g", 20), ("open", "e-f", 400)]:
        do(drill, "operate", then_s, action=action, id=branch)
    do(drill, "finish", 0)
    findings = review(drill.scenario.network, drill.attempt.events)
    assert [each.kind for each in findings] == [
        "violation",
        "wasted",
        "wasted",
        "cut off",
        "violation",
    ]
    assert "cut off 33 customers for 6 min" in findings[3].text
    assert {each.by for each in findings} == {"operator Ana"}


def test_the_yardsticks_meet_the_injected_fault():
    """400 kW are dark for half an hour; the controller leaves only bus b's 100 kW."""
    drill = drill_on(TWO_FEEDERS)
    do(drill, "fault", 1800, kind="bus", id="b")
    do(drill, "finish", 0)
    idle, automatic = (
        each.energy_not_supplied_kwh for each in only("yardstick", drill.attempt.events)
    )
    assert (idle, automatic) == (pytest.approx(200), pytest.approx(50, abs=5))


@pytest.mark.parametrize(
    ("lost_kwh", "kinds", "score"), [(400, [], 75), (100, ["onto fault"], 90), (2000, [], 0)]
)
def test_the_score(lost_kwh, kinds, score):
    def yardstick(kwh):
        keys = {"saidi_min": 0, "switch_operations": 0, "customers_out": ()}
        return Yardstick(t_s=0, strategy="", energy_not_supplied_kwh=kwh, **keys)

    findings = [Finding(0, kind, "", "") for kind in kinds]
    assert grade(lost_kwh, yardstick(1000), yardstick(200), findings).score == score
