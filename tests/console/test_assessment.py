"""What a drill's procedure earns."""

import pytest

from drilling import carry_out, copy_on, do, drill_of, finish, operate, shown, wait, write
from protected import definite, feeder, short
from relume.sim import load_scenario
from relume.sim.events import Yardstick
from relume.study.assessing.marks import restoration_mark
from support import TWO_FEEDERS, fault, only, scenario, slow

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
    assert [each.text for each in assessment.checks() if not each.met] == [
        "Not restored within 3 min"
    ]
    assert (assessment.score, assessment.verdict) == (100, "fail")


def test_the_times_count_from_the_trip_of_a_relay_that_takes_its_time():
    network = feeder("S1-a; a-b; b-c; S2-d; c-d open", definite("S1-a", 100, 2))
    copy = drill_of(scenario(network, short("b", at="10s"))).copies[0]
    wait(copy, 41)
    operate(copy, "open a-b", "open b-c", "close S1-a", "close c-d", then_s=60)
    assert finish(copy).faults[0].took_s == {"locate": 40, "isolate": 100, "restore": 220}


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
    assert assessment.marks == {"planned work": 0 if found == ["permit_on_live"] else 100}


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
    assert [each.text for each in copy.assessment.checks() if not each.met] == [
        "1 unapproved operation"
    ]


def test_a_hint_that_is_read_and_copied_costs_as_one_that_is_approved():
    copy = bundled("drill-1")
    wait(copy, 70)
    assert "25-28" not in shown(copy)["advice"]
    for what in ("reveal", "reveal"):
        do(copy, what, 1, id=copy.desk.proposal.id)
    assert "open 25-28" in shown(copy)["advice"]
    operate(copy, *BY_HAND)
    assert (finish(copy).hints_used, copy.assessment.score) == (1, 85)


@pytest.mark.parametrize(("tie", "found"), [("30-31", "overload"), ("34-31", "beyond_limits")])
def test_no_one_tie_wins_the_drill_that_says_so(tie, found):
    copy = bundled("drill-2")
    wait(copy, 70)
    operate(copy, f"close {tie}", then_s=3600)
    assert (found in kinds(copy.assessment), copy.assessment.verdict) == (True, "fail")


def test_an_overload_is_laid_to_the_closing_that_caused_it():
    """With c and d, S2-e carries 17.3 A: it trips after 3 × 60 s / (1.37² − 1), some 200 s."""
    branches = TWO_FEEDERS.replace("S2-e", "S2-e ampacity_a=12") + "; S3-y; y-z"
    copy = copy_on(branches, overload={})
    operate(copy, "open b-c", "close d-e", "open y-z")
    do(copy, "operate", 300, who="Ben", action="close", id="y-z")
    found = {each.kind: each for each in finish(copy).findings}
    assert found["overload"].text == "Closing d-e overloaded S2-e, which tripped."
    assert found["cut_off"].text == "Opening y-z cut off 33 customers for 20 s."
    assert (len(found), copy.assessment.score) == (2, 0)


def test_a_fault_on_a_dead_line_counts_only_once_it_has_shown():
    copy = copy_on(TWO_FEEDERS, fault("1s", bus="a"), fault("5s", bus="d"))
    wait(copy, 10)
    operate(copy, "open a-b", "close d-e", "close S2-e")
    assessment = finish(copy)
    assert [each.text for each in assessment.unsafe_acts] == [
        "Closing S2-e fed the fault at bus d."
    ]
    assert [each.struck_s for each in assessment.faults] == [1, 41]


@pytest.mark.parametrize(("repair", "met"), [("2min", True), ("1h", False)])
def test_a_time_is_met_by_an_early_repair_and_not_by_an_early_end(repair, met):
    copy = copy_on(
        TWO_FEEDERS, fault("1s", repair, bus="b"), assessment={"isolate_within": "10min"}
    )
    wait(copy, 240)
    assert list(finish(copy).checks())[-1].met == met


def test_what_lasts_costs_by_its_length():
    """The permit is 25 minutes late, and c and d are dark for 54."""
    copy = copy_on(TWO_FEEDERS, planned_work=[{"bus": "b"}])
    operate(copy, "open a-b")
    wait(copy, 55 * 60 - 40)
    penalties = {each.kind: each.penalty for each in finish(copy).findings}
    assert penalties == {"kept_waiting": 15, "cut_off": 30}


def test_the_wait_for_a_busy_crew_is_excused():
    crews = {"count": 1, "travel": "5min", "patrol": "1s"}
    faults = fault("1s", "5min", bus="c"), fault("8min", "1h", bus="e")
    copy = copy_on(
        "S1-a; a-b; b-c protection=fuse; S2-e", *faults, crews=crews, calls={"after": "1s"}
    )
    while not only("repaired", copy.attempt.events):
        wait(copy, 30)
    do(copy, "send_crew", id="b-c")
    while not copy.desk.picture.attendance.branches:
        wait(copy, 30)
    operate(copy, "close b-c")
    assert copy.t_s - only("repaired", copy.attempt.events)[0].t_s > 20 * 60
    assert finish(copy).findings == []
