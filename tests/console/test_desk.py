"""The operators' desk without its pages: alarms, previews, sheets, tags and permits."""

import pytest

from drilling import alarms, carry_out, copy_on, do, operate, shown, wait, write
from relume.grid import InputError
from relume.grid.faults import Site
from support import TWO_FEEDERS, fault, only, switching

MANUAL = TWO_FEEDERS.replace("b-c", "b-c remote=0")


def states(copy):
    return [step.state for step in copy.desk.sheets.open.steps]


def test_tags_crews_stuck_switches_and_cut_links():
    copy = copy_on(MANUAL, crews={"travel": "5min"})
    do(copy, "hang_tag", id="a-b")
    do(copy, "stick", id="c-d")
    do(copy, "cut_link", id="d-e")
    operate(copy, "open a-b", "open b-c", "open c-d")
    do(copy, "send_crew", 310, id="b-c")
    assert alarms(copy, "notice") == ["A crew stands by at b-c."]
    assert set(alarms(copy, "warning")) == {
        "Failed to open a-b: tagged.",
        "Failed to open b-c: no crew.",
        "Failed to open c-d: it does not move.",
        "d-e does not answer.",
    }
    do(copy, "remove_tag", id="a-b")
    operate(copy, "open b-c", "open a-b")
    assert switching(copy.attempt.events) == ["open b-c", "open a-b"]


def test_the_preview_warns_of_loops_overloads_and_faults():
    copy = copy_on(TWO_FEEDERS.replace("d-e open", "d-e open ampacity_a=1"))
    assert "It closes a loop" in shown(copy, "d-e")["selection"]
    assert "Beyond limits: branch d-e carries" in shown(copy, "d-e")["selection"]
    assert "Cuts off 66 customers at buses c, d" in shown(copy, "b-c")["selection"]
    do(copy, "fault", kind="bus", id="b")
    assert "would energise a suspected fault, at bus b" in shown(copy, "S1-a")["selection"]
    do(copy, "hints", on=False)
    assert "fault, at bus b" not in shown(copy, "S1-a")["selection"]


@pytest.mark.parametrize(("move", "breaker"), [("close S1-a", "S1-a"), ("close d-e", "S2-e")])
def test_each_closing_onto_a_fault_sounds_a_trip(move, breaker):
    copy = copy_on(TWO_FEEDERS, fault("1s", bus="b"))
    wait(copy, 10)
    operate(copy, move, f"close {breaker}")
    assert len(alarms(copy, "trip")) == 3
    assert alarms(copy, "trip")[0] == f"{breaker} has tripped again."


@pytest.mark.parametrize(
    ("branches", "why"), [(TWO_FEEDERS, "it does not move"), (MANUAL, "no crew")]
)
def test_a_step_that_fails_stays_next_until_it_is_skipped(branches, why):
    copy = copy_on(branches, stuck_switches=[{"branch": "b-c"}] * (branches != MANUAL))
    write(copy, "open b-c", "close d-e")
    carry_out(copy)
    assert (states(copy), switching(copy.attempt.events)) == (["failed", "pending"], [])
    assert alarms(copy) == [f"Failed to open b-c: {why}."]
    do(copy, "remove_step", id="1")
    carry_out(copy)
    assert states(copy) == ["skipped", "done"]


def test_an_approved_step_that_fails_sounds_an_alarm():
    copy = copy_on(TWO_FEEDERS, fault("1s", branch="b-c"), stuck_switches=[{"branch": "b-c"}])
    wait(copy, 10)
    do(copy, "approve", 120, id=copy.desk.proposal.id)
    assert states(copy) == ["failed", "skipped", "skipped"]
    assert alarms(copy, "warning") == ["Failed to open b-c: it does not move."]


def test_an_edited_proposal_becomes_a_sheet():
    copy = copy_on(TWO_FEEDERS, fault("1s", branch="b-c"))
    wait(copy, 10)
    do(copy, "edit", 120, id=copy.desk.proposal.id)
    assert [step.branch for step in copy.desk.sheets.open.steps] == ["b-c", "S1-a", "d-e"]
    assert switching(copy.attempt.events) == []


def test_a_sheet_is_reordered_studied_approved_and_reversed():
    copy = copy_on(TWO_FEEDERS)
    write(copy, "open b-c", "close d-e")
    assert shown(copy, studied="1")["scada"]["buses"].count("d") == 2
    assert shown(copy)["scada"]["buses"].count("d") == 0
    read, sheet = copy.desk.sheets.open.edition, copy.desk.sheets.open
    do(copy, "move_up", id="2")
    assert shown(copy, studied="1")["scada"]["buses"].count("d") == 0
    with pytest.raises(InputError, match="has changed"):
        do(copy, "approve_sheet", who="Ben", id=read)
    with pytest.raises(InputError, match="second person"):
        do(copy, "approve_sheet", who="ANA", id=sheet.edition)
    do(copy, "approve_sheet", who="Ben", id=sheet.edition)
    carry_out(copy)
    # Each is ordered, and takes 1 s to arrive and 10 s to move.
    assert [(step.by, step.t_s) for step in sheet.steps] == [("Ana", 51), ("Ana", 71)]
    do(copy, "reverse_sheet", id=sheet.id)
    assert (sheet.approved_by, copy.desk.sheets.open.approved_by) == ("Ben", None)
    carry_out(copy)
    assert switching(copy.attempt.events) == ["close d-e", "open b-c", "close b-c", "open d-e"]


def test_a_scenario_may_leave_approval_to_the_instructor():
    copy = copy_on(TWO_FEEDERS, assessment={"approved_sheets": "instructor"})
    write(copy, "open b-c")
    with pytest.raises(InputError, match="only the instructor"):
        do(copy, "approve_sheet", who="Ana in a hat", id="1.1")
    do(copy, "approve_sheet", who="instructor", id="1.1")
    assert copy.desk.sheets.open.approved_by == "instructor"


def test_anothers_tag_comes_off_only_with_a_reason():
    copy = copy_on(TWO_FEEDERS)
    do(copy, "hang_tag", who="Ben", id="d-e", reason="Cracked insulator")
    assert "Tagged by Ben: Cracked insulator" in shown(copy, "d-e")["selection"]
    write(copy, "remove_tag d-e")
    for what, name in (("remove_tag", "d-e"), ("hang_tag", "d-e"), ("next_step", "1")):
        with pytest.raises(InputError, match="Ben's tag"):
            do(copy, what, id=name)
    do(copy, "remove_tag", id="d-e", reason="Ben has gone home")
    assert not copy.desk.picture.tagged.any()


def test_a_repair_waits_for_its_permit_whose_tags_stay():
    crews = {"travel": "1min", "patrol": "1s", "permits": True}
    copy = copy_on(TWO_FEEDERS, fault("1s", "5min", bus="b"), crews=crews, rules={"mode": "off"})
    wait(copy, 10)
    do(copy, "patrol", 900, kind="bus", id="b")
    assert only("repaired", copy.attempt.events) == []
    write(copy, "open a-b", "hang_tag a-b", "open b-c", "hang_tag b-c")
    carry_out(copy)
    do(copy, "issue", id="P1")
    with pytest.raises(InputError, match="stays until permit P1 is released"):
        do(copy, "remove_tag", id="a-b")
    wait(copy, 300)
    do(copy, "release", id="P1")
    do(copy, "remove_tag", id="a-b")
    assert len(only("repaired", copy.attempt.events)) == 1
    assert only("violation", copy.attempt.events) == []


def test_scripted_and_injected_words_reach_the_desk():
    calls = [{"at": "10s", "bus": "c", "text": "A wire is down."}]
    messages = [{"at": "20s", "by": "Fire service", "text": "Make it dead.", "urgent": True}]
    copy = copy_on(TWO_FEEDERS, scripted_calls=calls, messages=messages)
    wait(copy, 15)
    assert alarms(copy) == ["A caller at bus c: A wire is down."]
    do(copy, "message", text="Tea is ready.")
    assert alarms(copy, "danger") == alarms(copy)[:1] == ["Fire service: Make it dead."]
    assert "Supervisor: Tea is ready." in alarms(copy, "notice")
    assert ("call", "bus", 3) in shown(copy)["scada"]["badges"]


def test_a_trend_follows_a_reading():
    """At 10 kV, 100 kW take 5.77 A."""
    copy = copy_on(TWO_FEEDERS)
    wait(copy, 130)
    operate(copy, "open b-c", then_s=130)
    trend = copy.desk.trends.of(Site("branch", 0))
    assert (trend.measured, trend.unit) == (True, "A")
    assert (trend.values[0], trend.values[-1]) == pytest.approx((23.1, 11.5), rel=0.01)


def test_crews_are_shown_by_name_and_place():
    crews = {"travel": "5min", "named": [{"name": "<b>Ash</b>"}, {"name": "Elm", "depot": "e"}]}
    copy = copy_on(MANUAL, crews=crews)
    do(copy, "send_crew", id="b-c")
    assert [(each.name, each.doing) for each in copy.desk.board.crews.values()] == [
        ("<b>Ash</b>", "on its way to switch at branch b-c"),
        ("Elm", "free, at bus e"),
    ]
    wait(copy, 300)
    panel = shown(copy)["crews"]
    assert "&lt;b&gt;Ash&lt;/b&gt;" in panel
    assert "standing by at branch b-c" in panel
