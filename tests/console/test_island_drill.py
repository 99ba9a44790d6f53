"""A trainee starts and stops a source."""

import pytest

from drilling import alarms, carry_out, do, drill_of, finish, operate, wait, write
from relume.console import views
from relume.console.control_room.preview import preview
from relume.console.control_room.view import Focus
from relume.grid import InputError
from relume.grid.faults import Site
from relume.sim import load_scenario

ISLANDING = "open 22", "close 1", "open 24", "start BESS"


@pytest.fixture
def copy():
    copy = drill_of(load_scenario("drill-5")).copies[0]
    wait(copy, 70)
    return copy


def told(copy, *steps):
    *_, last = preview(copy.desk, copy.desk.t_s, map(str.split, steps))
    return {each.text: each.tone for each in last.effects}


def says(effects, words, tone):
    return any(words in text and own == tone for text, own in effects.items())


def page(copy):
    site = Site("bus", copy.desk.birth.network.bus_index("25"))
    return str(views.operator_parts(copy, Focus(site), "Ana", debrief_is_open=False))


def islanded(copy):
    write(copy, *ISLANDING)
    carry_out(copy)
    wait(copy, 50)
    operate(copy, "close 24")


def test_the_preview_knows_what_a_source_can_take(copy):
    assert says(told(copy, "open 22", "start BESS"), "over its 700 kW", "bad")
    assert says(told(copy, *ISLANDING), "Supplies 140 customers at bus 25", "good")
    assert "bad" not in told(copy, *ISLANDING, "close 24").values()
    assert says(told(copy, *ISLANDING, "close 24", "close 22"), "cannot synchronise", "bad")
    in_step = told(copy, *ISLANDING, "close 22", "close 24")
    assert says(in_step, "BESS synchronises", "quiet")
    assert "bad" not in in_step.values()


def test_a_trainee_who_islands_and_synchronises_passes(copy):
    assert "Standing by" in page(copy)
    islanded(copy)
    assert "Holding an island" in page(copy)
    assert [each.state for each in copy.desk.sheets.open.steps] == ["done"] * 4
    wait(copy, 3670 - copy.t_s)
    operate(copy, "open 24", "close 22", "close 24")
    wait(copy, 600)
    assessment = finish(copy)
    assert (assessment.verdict, list(assessment.findings)) == ("pass", [])


def test_closing_out_of_step_fails_the_drill(copy):
    islanded(copy)
    wait(copy, 3670 - copy.t_s)
    operate(copy, "close 22")
    assessment = finish(copy)
    assert (assessment.verdict, [each.kind for each in assessment.unsafe_acts]) == (
        "fail",
        ["out_of_step"],
    )


def test_a_collapse_sounds_an_alarm_and_costs_points(copy):
    operate(copy, "open 22")
    do(copy, "run_source", 70, action="start", id="BESS")
    assert "BESS has stopped: the step of load was too large." in alarms(copy, "trip")
    assert "collapse" in [each.kind for each in finish(copy).findings]


def test_starting_onto_the_fault_is_an_unsafe_act(copy):
    do(copy, "run_source", 70, action="start", id="BESS")
    assert [each.text for each in finish(copy).unsafe_acts] == [
        "Starting BESS fed the fault at branch 22."
    ]


def test_a_refusal_is_shown_and_an_unknown_source_is_named():
    copy = drill_of(load_scenario("drill-5")).copies[0]
    do(copy, "run_source", action="start", id="BESS")
    assert "Failed to start BESS: live bus." in alarms(copy)
    with pytest.raises(InputError, match="forming source 'diesel'"):
        do(copy, "run_source", action="start", id="diesel")


def test_an_approved_hint_starts_the_source():
    copy = drill_of(load_scenario("drill-5").with_mode("advisory")).copies[0]
    wait(copy, 70)
    for _ in range(2):
        do(copy, "approve", 60, id=copy.desk.proposal.id)
    assert [(str(each), each.state) for each in copy.desk.sheets.open.steps] == [
        ("open 24", "done"),
        ("start BESS", "done"),
    ]
