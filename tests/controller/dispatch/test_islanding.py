"""The controller forms, keeps and ends islands, from what SCADA tells it."""

import pytest
from islands import battery, lateral

from relume.study import run, start
from support import assert_ends_well, fault, only, play, said, scenario, slow, switching

BAD_LINKS = {"loss": 0.3, "delay": "3s", "repeat": 0.2}
HOSPITAL = {"p_kw": 100, "priority": 10}


def outage(network, *more, repair="2h", strategy="default", **settings):
    setting = scenario(
        network, fault("10min", repair, branch="S-a"), *more, duration="9h", **settings
    )
    scores, events = play(setting, strategy)
    assert_ends_well(setting.network, scores)
    assert (scores.island_collapses, scores.strategy_failures) == (0, 0)
    return scores, events


def dark_min(events, bus):
    """Of each interruption."""
    lost, back = (
        [each.t_s for each in only(kind, events) if bus in each.buses]
        for kind in ("supply_lost", "supply_restored")
    )
    return [(end - begin) / 60 for begin, end in zip(lost, back, strict=True)]


def test_it_goes_back_by_a_dead_transfer():
    scores, events = outage(lateral(battery("d", kw=900, kwh=3000)))
    first_min, transfer_min = dark_min(events, "d")
    assert first_min < 3
    assert transfer_min < 0.5
    assert scores.island_energy_kwh == pytest.approx(400 * (120 - first_min) / 60, rel=0.02)
    assert [each.state for each in only("source", events)] == ["starting", "forming", "standby"]


@pytest.mark.parametrize("at", ["S-a", "c-d"])
def test_or_in_step_so_that_its_own_bus_is_not_interrupted_again(at):
    _, events = outage(lateral(battery("d", kw=900, kwh=3000, synchronises_at=at)))
    assert len(dark_min(events, "d")) == 1
    assert len(dark_min(events, "a")) == (1 if at == "S-a" else 2)


def test_it_sheds_the_lesser_load_when_the_repair_is_put_off():
    """The crew finds five hours of work, where an average repair was expected."""
    network = lateral(battery("d", kw=900, kwh=1000), d=HOSPITAL)
    _, events = outage(network, repair="5h", crews={"count": 1})
    assert "Sheds" in said(events)
    assert sum(dark_min(events, "d")) < 4
    assert dark_min(events, "c")[0] < 4


def test_it_stops_a_source_before_it_runs_out():
    _, events = outage(lateral(battery("d", kwh=100)), repair="4h")
    _, formed, stopped = only("source", events)
    assert 50 < (stopped.t_s - formed.t_s) / 60 < 60
    assert stopped.by == "controller"


def test_it_sheds_as_the_load_grows():
    rises = [{"at": f"{at}min", "lasts": "3h", "scale": 1.05} for at in range(30, 120, 6)]
    _, events = outage(lateral(battery("d", kw=450, kwh=9000), d=HOSPITAL), demand_changes=rises)
    assert "Relieving an island: Bd would give" in said(events)
    assert len(dark_min(events, "b")) <= 3
    assert sum(dark_min(events, "d")) < 4


def test_it_leaves_a_source_idle_whose_load_has_grown_too_cold_and_says_so():
    manual = [{"ids": ["c-d"], "remote": False}]
    scores, events = outage(lateral(battery("d", kw=240)), cold_load={}, branches=manual)
    assert scores.islands_formed == 0
    assert "Bd stays idle" in said(events)


@pytest.mark.parametrize(("kw", "bus"), [(300, "c"), (2000, "c"), (2000, "a")])
def test_a_fault_in_the_island_is_found_by_trying_again_in_steps(kw, bus):
    _, events = outage(
        lateral(battery("d", kw=kw, kwh=5000)), fault("1h", "3h", bus=bus), repair="5h"
    )
    assert f"Bd has met a fault as it picked up bus {bus}." in said(events)
    assert sum(dark_min(events, "d")) < 10


def test_a_battery_that_charges_is_not_taken_for_load_or_for_a_bad_meter():
    _, events = outage(lateral(battery("d", kw=3000, kwh=9000, recharge_kw=1000)), repair="5h")
    charging_s = [each.t_s for each in only("charge", events) if each.output_kw == -1000]
    meanwhile = [
        each.demand_kw[0]
        for each in only("estimated", events)
        if min(charging_s) < each.t_s < max(charging_s)
    ]
    assert meanwhile == pytest.approx([400] * max(len(meanwhile), 10), rel=0.1)
    assert "A is expected" not in said(events)


def test_the_grid_keeps_off_a_source_that_cannot_be_stopped():
    deaf = [{"bus": "d", "at": "1h", "lasts": "3h"}]
    _, events = outage(lateral(battery("d", kw=900, kwh=9000)), rtu_outages=deaf)
    assert "No answer from Bd" in said(events)
    assert sum(dark_min(events, "a")) < 8
    assert only("source", events)[-1].t_s > 4 * 3600


def test_it_leaves_to_a_battery_what_the_tie_has_no_room_for():
    network = lateral(battery("d", kw=600, kwh=1500), ties="S2-a open ampacity_a=15", d=HOSPITAL)
    _, events = outage(network)
    assert "close S2-a" in switching(events)
    assert max(sum(dark_min(events, bus)) for bus in "abcd") < 5


def test_a_crew_is_sent_to_a_manual_switch_that_an_island_needs():
    manual = [{"ids": ["a-b", "b-c", "c-d"], "remote": False}]
    scores, events = outage(lateral(battery("d", kw=300)), repair="3h", branches=manual)
    assert scores.islands_formed == 1
    assert 20 < dark_min(events, "d")[0] < 25


@pytest.mark.parametrize("changes", [{"strategy": "heuristic"}, {"rules": {"islands": False}}])
def test_none_is_formed_unless_it_is_asked_for(changes):
    assert outage(lateral(battery("d")), **changes)[0].islands_formed == 0


def test_an_adviser_starts_and_stops_nothing_without_approval():
    network, advisory = lateral(battery("d", kw=1200, kwh=3000)), {"mode": "advisory"}
    assert run(scenario(network, fault(branch="S-a"), rules=advisory)).islands_formed == 0
    scores, events = outage(network, rules=advisory, operator={"approves_after": "7min"})
    assert scores.islands_formed == 1
    assert "awaits approval: start Bd." in said(events)
    assert "awaits approval: stop Bd, close S-a." in said(events)


def test_it_gets_round_an_island_that_somebody_else_has_formed():
    setting = scenario(lateral(battery("d")), fault(branch="S-a"))
    with start(setting, "heuristic") as stepped:
        stepped.advance("15min")
        stepped.operate("c-d", "open")
        stepped.run_source("Bd", "start")
        scores = stepped.finish()
    assert_ends_well(setting.network, scores)
    assert scores.island_energy_kwh == pytest.approx(100 * 54 / 60, abs=3)


@pytest.mark.parametrize("seed", [*range(4), *slow(*range(4, 30))])
def test_bad_links_and_sticking_switches_bring_no_violation(seed):
    sources = (
        battery("b", kw=500, kwh=700, synchronises_at="a-b"),
        battery("d", kind="engine", kw=900),
    )
    troubles = {
        "comms": BAD_LINKS,
        "switches": {"stick": 0.1},
        "crews": {"count": 1},
        "cold_load": {},
    }
    scores, _ = outage(
        lateral(*sources), fault("1h", "1h", bus="c"), seed=seed, exact=False, **troubles
    )
    assert scores.islands_formed


def test_the_bundled_hospital_is_dark_for_under_two_minutes():
    scores, events = play("hospital")
    assert sum(dark_min(events, "25")) < 2
    assert (scores.safety_violations, scores.island_collapses, scores.customers_out_at_end) == (
        0,
        0,
        0,
    )
