"""What a drill's procedure earns."""

import pytest

from drilling import carry_out, copy_on, do, drill_of, finish, operate, wait, write
from relume.sim import load_scenario
from relume.sim.events import Yardstick
from relume.study.assessing.marks import restoration_mark
from support import TWO_FEEDERS, fault, only, slow

BY_HAND = "open 25-28", "open 28-31", "close F3-25", "close 30-31"


def bundled(name):
    return drill_of(load_scenario(name)).copies[0]


def kinds(assessment):
    return [each.kind for each in assessment.findings]


@pytest.mark.parametrize("until_s", [300, 2100])
def test_by_hand_beats_hints_which_beat_nothing_and_an_unsafe_act_fails(until_s):
    _, hinted, by_hand, unsafe = copies = [bundled("drill-1") for _ in range(4)]
    for copy in copies:
        wait(copy, 70)
    do(hinted, "approve", id=hinted.desk.proposal.id)
    operate(by_hand, *BY_HAND, then_s=30)
    operate(unsafe, "close F3-25", *BY_HAND)
    for copy in copies:
        wait(copy, until_s - copy.t_s)
    results = [(each.score, each.verdict, each.hints_used) for each in map(finish, copies)]
    assert results == [(0, "fail", 0), (85, "pass", 1), (100, "pass", 0), (50, "fail", 0)]
    (act,) = unsafe.assessment.unsafe_acts
    assert (act.text, act.instead) == (
        "Closing F3-25 fed the fault at bus 28.",
        "First open 25-28, 28-31, to isolate that place.",
    )


@pytest.mark.parametrize("name", ["drill-1", *slow("drill-2", "drill-3", "drill-4")])
def test_an_idle_trainee_fares_as_doing_nothing(name):
    copy = bundled(name)
    wait(copy, 200)
    do(copy, "fault", 100, kind="bus", id="12", minutes=10)
    do(copy, "hints", 10_000, on=not copy.desk.hints)
    lost_kwh = only("yardstick", copy.attempt.events)[0].energy_not_supplied_kwh
    assert copy.attempt.play.scores().energy_not_supplied_kwh == pytest.approx(lost_kwh)
    assert (copy.assessment.score, copy.assessment.verdict) == (0, "fail")


def test_the_yardsticks_meet_the_injected_fault():
    """400 kW are dark for half an hour; the controller leaves only bus b's 100 kW."""
    copy = copy_on(TWO_FEEDERS)
    do(copy, "fault", 1800, kind="bus", id="b")
    finish(copy)
    idle, automatic = (
        each.energy_not_supplied_kwh for each in only("yardstick", copy.attempt.events)
    )
    assert (idle, automatic) == (pytest.approx(200), pytest.approx(50, abs=5))


@pytest.mark.parametrize(
    ("restored_s", "played_s", "mark"),
    [(30, 3600, 100), (360, 3600, 100), (1980, 3600, 50), (1980, 2000, 50), (9999, 3600, 0)],
)
def test_the_mark_for_restoration(restored_s, played_s, mark):
    """The controller takes a minute, and five are allowed: that leaves 3,240 s in which to save."""

    def yardstick(*curve):
        keys = {"energy_not_supplied_kwh": 0, "saidi_min": 0, "switch_operations": 0}
        return Yardstick(t_s=played_s, strategy="", customers_out=(), unserved_kw=curve, **keys)

    idle, automatic = yardstick((0, 400)), yardstick((0, 400), (60, 100))
    own = [(0, 400), (restored_s, 100)]
    assert restoration_mark(own, idle, automatic, 300, 3600 - played_s) == pytest.approx(mark)


def test_whoever_is_quicker_than_the_controller_and_stops_gets_the_full_mark():
    copy = copy_on(TWO_FEEDERS, fault("1s", bus="b"))
    wait(copy, 2)
    operate(copy, "open b-c", "close d-e", then_s=6)
    wait(copy, 6)
    assert finish(copy).score == 100


def test_the_times_to_locate_isolate_and_restore_meet_the_criteria():
    """A switch has moved 11 s after its order."""
    criteria = {"locate_within": "1min", "isolate_within": "2min", "restore_within": "3min"}
    copy = copy_on(TWO_FEEDERS, fault("10s", bus="b"), assessment=criteria | {"most_hints": 0})
    wait(copy, 39)
    operate(copy, "open a-b", "open b-c", "close S1-a", "close d-e", then_s=60)
    assessment = finish(copy)
    assert assessment.faults[0].took_s == {"locate": 40, "isolate": 100, "restore": 220}
    assert [each.text for each in assessment.checks() if not each.met] == ["Over 3 min to restore"]
    assert (assessment.score, assessment.verdict) == (100, "fail")


def test_each_unsafe_or_wasted_action_is_found():
    copy = copy_on(f"{TWO_FEEDERS}; e-f load_break=0; e-g remote=0")
    operate(copy, "close d-e", then_s=400)
    operate(copy, "open d-e", "close d-e")
    operate(copy, "open d-e", "open e-g", "open e-f", then_s=400)
    findings = finish(copy).findings
    assert kinds(copy.assessment)[:5] == [
        "standing_loop",
        "wasted",
        "wasted",
        "broke_load",
        "cut_off",
    ]
    assert "cut off 33 customers for 6 min" in findings[4].text
    assert {each.by for each in findings} == {"operator Ana"}


def test_customers_who_are_left_dark_after_a_repair_are_a_finding():
    copy = copy_on(TWO_FEEDERS, fault("10s", "10min", bus="b"))
    wait(copy, 20)
    operate(copy, "open a-b", "open b-c", "close S1-a", "close d-e")
    wait(copy, 3600)
    (finding,) = finish(copy).findings
    assert finding.text.startswith("33 customers at bus b stayed dark for")
    assert finding.t_s == only("repaired", copy.attempt.events)[0].t_s


@pytest.mark.parametrize(
    ("steps", "found"),
    [
        (["close d-e", "open b-c", "hang_tag b-c", "open a-b", "hang_tag a-b"], []),
        (["close d-e", "open b-c", "open a-b", "hang_tag a-b"], ["permit_without_tags"]),
        (["hang_tag d-e"], ["permit_on_live"]),
        (["open b-c", "hang_tag b-c", "open a-b", "hang_tag a-b"], ["cut_off"]),
    ],
)
def test_planned_work(steps, found):
    copy = copy_on(TWO_FEEDERS, planned_work=[{"bus": "b", "lasts": "10min"}])
    wait(copy, 5)
    write(copy, *steps)
    carry_out(copy)
    do(copy, "issue", 620, id="P1")
    do(copy, "release", id="P1")
    do(copy, "reverse_sheet", id="1")
    carry_out(copy)
    assessment = finish(copy)
    assert kinds(assessment) == found
    assert assessment.verdict == ("pass" if found in ([], ["cut_off"]) else "fail")


@pytest.mark.parametrize(("stages", "mark"), [([], 0), (["issue"], 30), (["issue", "release"], 50)])
def test_planned_work_is_not_done_while_its_place_is_dark(stages, mark):
    copy = copy_on(TWO_FEEDERS, planned_work=[{"bus": "d", "lasts": "1s"}])
    write(copy, "open c-d", "hang_tag c-d", "hang_tag d-e")
    carry_out(copy)
    for stage in stages:
        do(copy, stage, id="P1")
    assert (finish(copy).marks, copy.assessment.verdict) == ({"planned work": mark}, "fail")


def test_a_scenario_may_ask_for_approved_sheets():
    copy = copy_on(TWO_FEEDERS, assessment={"approved_sheets": True})
    write(copy, "close d-e")
    do(copy, "approve_sheet", who="Ben", id=copy.desk.sheets.open.edition)
    carry_out(copy)
    operate(copy, "open b-c")
    assert [(each.kind, each.t_s) for each in finish(copy).findings] == [("unapproved", 40)]
