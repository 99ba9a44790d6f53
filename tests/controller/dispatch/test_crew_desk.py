"""The controller as the crews' dispatcher. Times are worked out by hand."""

import pytest

from relume.controller import Default
from relume.grid import InputError
from relume.study import compare, run
from support import fault, grid, only, play, relume, relume_json, said, scenario, write_network

CREW = {"count": 1, "travel": "20min", "patrol": "0s"}


def repaired(events):
    return [each.id for each in only("repaired", events)]


def two_feeders(*faults, crews=CREW, lines="S-a; S-b", **buses):
    return scenario(grid(lines, **buses), *faults, crews=crews, duration="8h")


def test_priority_counts_as_load_does():
    faults = fault(bus="a"), fault(bus="b")
    assert repaired(play(two_feeders(*faults, a=300))[1]) == ["a", "b"]
    assert repaired(play(two_feeders(*faults, a=300, b={"priority": 5}))[1]) == ["b", "a"]


def test_load_that_a_tie_has_restored_waits_for_no_repair():
    faults, lines = (fault(bus="a"), fault(bus="b")), "S-a; a-c; S-b; S-d"
    assert repaired(play(two_feeders(*faults, lines=lines, b=600, c=900))[1]) == ["a", "b"]
    tied = two_feeders(*faults, lines=f"{lines}; c-d open", b=600, c=900)
    assert repaired(play(tied)[1]) == ["b", "a"]


def test_the_rule_learns_a_repairs_time_only_from_a_patrol():
    seen = []

    class Watcher:
        def order(self, workload):
            seen.extend((job.task, job.work_s) for job in workload.jobs)
            return workload.jobs

    crews = CREW | {"expected_repair": "90min"}
    run(two_feeders(fault(bus="a", repair="5h"), crews=crews), dispatch=Watcher())
    assert seen == [("patrol", 5400), ("repair", 18_000)]


def test_a_crew_is_turned_round_for_a_far_larger_outage():
    setting = two_feeders(fault("10min", bus="a"), fault("15min", bus="b"), b=2000)
    _, events = play(setting)
    trips = [each.places for each in only("crew", events) if each.activity == "travels"]
    assert (trips, repaired(events)) == ([("a",), ("b",), ("a",)], ["b", "a"])
    assert only("repaired", events)[0].t_s == pytest.approx((15 + 20 + 60) * 60, abs=5)
    assert repaired(play(setting, dispatch="first-come")[1]) == ["a", "b"]


def test_the_nearest_crew_goes():
    crews = {"named": [{"name": "West", "depot": "a"}, {"name": "East", "depot": "b"}]}
    lines = "S-a length_km=10; S-b length_km=10"
    _, events = play(two_feeders(fault(bus="b"), crews=crews, lines=lines))
    assert {each.crew for each in only("crew", events)} == {"East"}


def test_damage_that_the_public_has_seen_is_not_closed_onto():
    faults = fault("10min", "3h", bus="a"), fault("20min", "2h", bus="c")
    scores, events = play(two_feeders(*faults, lines="S-a; a-b; b-c", b=2000))
    assert (repaired(events), scores.closures_onto_fault) == (["a", "c"], 0)
    assert only("supply_restored", events)[0].t_s < (10 + 20 + 180 + 2) * 60


def test_customers_are_told_the_80th_percentile_and_it_is_scored():
    """Of a mean of 2 h, that is exp(0.8416 × 0.5 − 0.125) × 2 h = 161 min; from 60 draws, ± 13."""
    scores, events = play(two_feeders(fault("10min", "1h", bus="a")))
    first, second = only("promised", events)
    assert (first.buses, first.t_s) == (("a",), pytest.approx(900, abs=2))
    assert first.at_s / 60 == pytest.approx(10 + 20 + 161 + 2, abs=30)
    assert second.at_s / 60 == 10 + 20 + 60 + 5
    (back,) = only("supply_restored", events)
    assert scores.etr_error_min == pytest.approx((first.at_s - back.t_s) / 60)
    assert (scores.etr_told_share, scores.etr_late_share) == (1, 0)


def test_a_promise_is_broken_by_a_long_repair_even_if_the_run_ends_first():
    scores, events = play(two_feeders(fault("10min", "20h", bus="a")))
    assert scores.etr_late_share == 1
    assert scores.etr_error_min == pytest.approx(8 * 60 - only("promised", events)[0].at_s / 60)


@pytest.mark.parametrize("answer", [lambda _: 1 / 0, lambda _: ["T1"], lambda _: None])
def test_a_rule_that_fails_is_counted_and_the_work_goes_on(answer):
    rule = type("Mine", (), {"order": staticmethod(answer)})()
    scores, events = play(two_feeders(fault(bus="a"), fault(bus="b")), dispatch=rule)
    assert (scores.strategy_failures, scores.customers_out_at_end) == (1, 0)
    assert "Mine failed, so crews go first come, first served" in said(events)


@pytest.mark.parametrize(
    ("strategy", "rule", "words"),
    [
        ("default", "firstcome", "first-come"),
        ("default", "mine.py", "name the class too"),
        ("none", "first-come", "only the controller dispatches"),
        ("default:dispatch=default", "first-come", "names a dispatch rule already"),
    ],
)
def test_a_wrong_rule_is_refused(strategy, rule, words):
    with pytest.raises(InputError, match=words):
        run("demo", strategy, dispatch=rule)


def test_a_strategy_object_takes_a_rule_by_name():
    setting = two_feeders(fault(bus="a"), fault(bus="b"), b=900)
    assert repaired(play(setting, Default(), dispatch="first-come")[1]) == ["a", "b"]


@pytest.mark.slow
def test_a_users_rule_goes_the_same_way_in_memory_over_a_broker_and_in_a_comparison(tmp_path):
    write_network(grid("S-a; S-b", b=900), tmp_path / "net")
    (tmp_path / "mine.py").write_text(
        "class Least:\n    def order(self, workload):\n"
        "        return sorted(workload.jobs, key=lambda job: job.weight_kw)\n"
    )
    faults = "".join(f'[[faults]]\nat = "1min"\nbus = "{bus}"\nrepair = "1h"\n' for bus in "ab")
    (path := tmp_path / "s.toml").write_text(f'network = "net"\n[crews]\ncount = 1\n{faults}')
    rule = f"{tmp_path / 'mine.py'}:Least"
    mine = relume_json("run", path, "--dispatch", rule)
    assert relume_json("run", path, "--dispatch", rule, "--broker", "embedded") == mine
    names = ["default", f"default:dispatch={rule}"]
    usual, own = (
        each["mean"]["energy_not_supplied_kwh"]
        for each in compare(path, names, runs=1).strategies.values()
    )
    assert usual < own == pytest.approx(mine["energy_not_supplied_kwh"])
    assert "no [crews]" in relume("run", "demo", "--dispatch", "first-come").stderr


def test_the_repair_on_one_leg_does_not_clear_the_legs_that_nobody_has_walked():
    lines = "S-a length_km=2.5; a-b length_km=2.5 fixed; b-c length_km=2.5 fixed"
    faults = fault("10min", "1min", bus="a"), fault("11min", "1min", bus="c")
    scores, events = play(two_feeders(*faults, lines=lines, crews={"count": 1, "speed_kmh": 60}))
    assert sorted(repaired(events)) == ["a", "c"]
    assert (scores.closures_onto_fault, scores.customers_out_at_end) == (0, 0)


def test_a_crew_that_waits_for_the_wind_is_sent_to_a_larger_outage():
    """The wind is too strong for repairs from about 90 to 150 min."""
    wind = {"at": "0s", "lasts": "4h", "peak_m_s": 36, "median_m_s": 900}
    network = grid("S-a length_km=1; S-b length_km=1", b=2000)
    faults = fault("80min", bus="a"), fault("110min", bus="b")
    setting = scenario(network, *faults, crews=CREW, wind=wind, duration="8h")
    _, events = play(setting)
    waits = [each.places for each in only("crew", events) if each.activity == "waits"]
    assert (waits, repaired(events)) == ([("a",), ("b",)], ["b", "a"])
    assert repaired(play(setting, dispatch="first-come")[1]) == ["a", "b"]


def test_the_timeline_tells_of_a_sighting_and_does_not_repeat_what_is_dark():
    faults = fault(branch="S-a", repair="4h"), fault("20min", branch="b-c")
    _, events = play(two_feeders(*faults, lines="S-a; a-b; b-c"))
    assert said(events).count("Damage is reported at b-c, on a dead line.") == 1
    assert said(events).count("Left dark: buses a, b, c.") == 1


def test_a_leg_that_has_held_under_voltage_is_not_cut_off_again():
    """The only crew leaves the patrol for a long job, and S-a is closed 30 min after its repair."""
    lines = "S-a length_km=2.5; a-b length_km=2.5 fixed; b-c length_km=2.5 fixed; S-d length_km=0.1"
    faults = fault("10min", "30min", bus="a"), fault("50min", "3h", bus="d")
    setting = two_feeders(*faults, lines=lines, crews={"count": 1, "speed_kmh": 60}, d=5000)
    scores, events = play(setting)
    assert [each.buses for each in only("supply_lost", events)] == [("a", "b", "c"), ("d",)]
    back = only("supply_restored", events)
    assert [each.buses for each in back] == [("a", "b", "c"), ("d",)]
    assert scores.customers_out_at_end == 0
