"""The order of repairs, against enumeration and a case worked by hand."""

import numpy as np
import pytest

from harness.repair_cases import Case
from relume.controller import FirstCome, LoadPerHour
from relume.controller.dispatch.crews.rules import by_load_per_hour
from relume.study import run

# A with B below it, C with D below it, and E.
WORKED = Case([-1, 0, -1, 2, -1], [100, 900, 300, 200, 240], [3, 1, 2, 4, 3])


def letters(jobs):
    return "".join("ABCDE"[int(job.id)] for job in jobs)


def test_the_worked_case():
    workload = WORKED.workload(crews=1)
    assert letters(by_load_per_hour(workload.jobs)) == "ABCED"
    assert workload.lost_kwh(LoadPerHour().order(workload)) == pytest.approx(10_460)
    assert letters(FirstCome().order(workload)) == "ABCDE"
    assert workload.lost_kwh(workload.jobs[row] for row in (3, 4, 2, 1, 0)) == pytest.approx(19_180)


def test_with_two_crews_moves_and_swaps_find_what_the_list_misses():
    workload = WORKED.workload(crews=2)
    assert workload.lost_kwh(by_load_per_hour(workload.jobs)) == pytest.approx(6_740)
    assert workload.lost_kwh(LoadPerHour().order(workload)) == pytest.approx(6_440)


def test_one_crew_meets_the_enumerated_optimum_by_the_list_alone():
    for case in map(Case.drawn, range(200)):
        listed = [int(job.id) for job in by_load_per_hour(case.workload(1).jobs)]
        assert case.lost_kwh(listed, 1) == case.dispatched_kwh(1) == case.least_kwh(1)


@pytest.mark.parametrize("crews", [2, 3])
def test_several_crews_come_within_one_percent(crews):
    ratios = [
        each.dispatched_kwh(crews) / each.least_kwh(crews) for each in map(Case.drawn, range(60))
    ]
    assert min(ratios) == 1
    assert np.mean(ratios) < 1.01


@pytest.mark.parametrize(
    ("crews", "rule", "kwh"),
    [(1, "default", 10_460), (2, "default", 6_440), (1, "first-come", 10_820)],
)
def test_the_worked_case_in_the_closed_loop(crews, rule, kwh):
    """The faults are located as A to E: 100 · 3 + 900 · 4 + 300 · 6 + 200 · 10 + 240 · 13."""
    scores = run(WORKED.scenario(crews), dispatch=rule)
    assert scores.energy_not_supplied_kwh == pytest.approx(kwh, rel=0.005)
    assert (scores.strategy_failures, scores.safety_violations) == (0, 0)


@pytest.mark.slow
def test_seeded_cases_in_the_closed_loop():
    for case in map(Case.drawn, range(20)):
        lost_kwh = run(case.scenario(1)).energy_not_supplied_kwh
        assert lost_kwh == pytest.approx(case.least_kwh(1), rel=0.01)
