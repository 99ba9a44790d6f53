"""The controller against each trouble of the field, one at a time."""

from math import exp

import pytest

from relume.controller.core import Controller
from relume.sim.switchgear import Switchgear
from relume.sim.world import World
from support import (
    TWO_FEEDERS,
    assert_ends_well,
    fault,
    grid,
    only,
    play,
    said,
    scenario,
    switching,
    times,
)

TWO_TIES = f"{TWO_FEEDERS}; S3-f; c-f open switch_cost=2"


def back_at_min(events):
    """By bus: when its supply first returned."""
    returns = reversed(only("supply_restored", events))
    return {bus: event.t_s / 60 for event in returns for bus in event.buses}


def test_it_waits_for_lockout():
    network = grid(TWO_FEEDERS.replace("S1-a", "S1-a protection=recloser"))
    scores, events = play(scenario(network, fault(bus="b")))
    assert times("switched", events)[0] > times("reclosed", events)[-1] == 647
    assert_ends_well(network, scores)


def test_a_call_sends_a_patrol_and_the_rest_of_the_lateral_is_fed_round():
    network = grid(TWO_FEEDERS.replace("a-b", "a-b protection=fuse"))
    scores, events = play(scenario(network, fault(repair="2h", bus="b"), crews={}, duration="5h"))
    assert "fuse a-b may have blown" in said(events)
    back = back_at_min(events)
    assert back["c"] == back["d"] < back["b"] - 100
    assert_ends_well(network, scores)


def test_load_that_a_blown_fuse_has_cut_off_is_not_taken_for_lighter():
    # The meter falls from 600 to 300 kW. 15 A at 10 kV is 260 kW: enough for e and d, not c too.
    fused = TWO_FEEDERS.replace("a-b", "a-b protection=fuse")
    network = grid(fused.replace("S2-e", "S2-e ampacity_a=15"), a=300)
    scores, events = play(scenario(network, fault(repair="2h", bus="b"), crews={}, duration="5h"))
    back = back_at_min(events)
    assert back["d"] < 120 < back["c"]
    assert scores.minutes_outside_limits == 0


def test_supply_through_a_fuse_does_not_clear_a_suspect():
    # The fuse blows unseen while it feeds e. Closing S2-e then meets the fault, but only once.
    network = grid(TWO_FEEDERS.replace("a-b", "a-b protection=fuse"))
    faults = fault(branch="S2-e"), fault("30min", "3h", branch="b-c")
    setting = scenario(network, *faults, crews={}, calls={"after": "1y"}, duration="8h")
    scores, events = play(setting)
    assert scores.closures_onto_fault == 1
    assert "open b-c" in switching(events)


def test_a_fuse_that_blows_again_is_not_replaced_until_a_crew_has_looked():
    # The second fault strikes in the dark, where no indicator can see it.
    network = grid("S1-a; a-b protection=fuse; b-c fixed; c-d fixed")
    faults = fault("10min", "2h", branch="a-b"), fault("160min", "1h", bus="d")
    crews = {"count": 3, "patrol": "10min"}
    scores, events = play(scenario(network, *faults, crews=crews, duration="9h"))
    assert scores.closures_onto_fault == 1
    assert "Closing a-b met a fault that no indicator places" in said(events)
    assert_ends_well(network, scores)


def test_a_fuse_that_blows_in_a_parallel_is_not_replaced_again_and_again():
    # The second fault strikes the open branch while a crew is on its way to close it.
    network = grid(TWO_FEEDERS.replace("a-b", "a-b protection=fuse"))
    first, settings = fault(branch="a-b"), {"crews": {}, "duration": "9h"}
    (repaired_s,) = times("repaired", play(scenario(network, first, **settings))[1])
    second = fault(f"{repaired_s + 300:.0f}s", branch="a-b")
    scores, events = play(scenario(network, first, second, **settings))
    assert "Close a-b. Takes over" in said(events)
    assert scores.closures_onto_fault == 1
    assert_ends_well(network, scores)


def test_a_plan_that_has_tripped_a_breaker_is_not_tried_again():
    # No meter shows that e draws 300 kW, and not 100. 26 A at 10 kV is 450 kW.
    network = grid(TWO_FEEDERS.replace("S2-e", "S2-e ampacity_a=26 meter=0"))
    heavy = [{"at": "0s", "buses": ["e"], "scale": 3}]
    relays = {"pickup": 1, "time": "2s"}
    scores, _ = play(scenario(network, fault(bus="b"), demand_changes=heavy, overload=relays))
    assert scores.overload_trips == 1
    assert_ends_well(network, scores)


def test_indicators_that_all_miss_lead_to_one_trial_and_a_patrol():
    network = grid(TWO_FEEDERS)
    setting = scenario(network, fault(bus="c"), indicators={"miss": 1}, crews={}, duration="5h")
    scores, events = play(setting)
    assert "finds" in [event.activity for event in only("crew", events)]
    assert_ends_well(network, scores)


def test_a_lying_indicator_widens_the_zone_until_a_crew_has_looked():
    network = grid("S1-a; a-b; a-c; S2-d; c-d open")
    setting = scenario(network, fault(repair="2h", bus="b"), indicators={"lie": 1}, crews={})
    scores, events = play(setting)
    assert "The indicators disagree" in said(events)
    back = back_at_min(events)
    assert back["a"] < 12 < 30 < back["c"] < 45 < back["b"]
    assert scores.closures_onto_fault == 0


def test_remote_switches_come_first_and_then_a_crew():
    network = grid(TWO_FEEDERS.replace("d-e open", "d-e open remote=0"))
    scores, events = play(scenario(network, fault(bus="b"), crews={"travel": "20min"}))
    back = back_at_min(events)
    assert (back["a"], back["d"]) == pytest.approx((10.5, 31), abs=0.5)
    assert_ends_well(network, scores)


def test_a_no_load_switch_is_never_opened_under_load():
    network = grid(TWO_FEEDERS.replace("b-c", "b-c load_break=0"))
    scores, events = play(scenario(network, fault(bus="b")))
    assert switching(events).index("open b-c") < switching(events).index("close d-e")
    assert_ends_well(network, scores)


def test_a_no_load_switch_that_the_field_will_not_open_is_planned_around(monkeypatch):
    usual = Switchgear._refusal
    monkeypatch.setattr(
        Switchgear,
        "_refusal",
        lambda self, command: "under_load" if command.only_if_dead else usual(self, command),
    )
    network = grid(TWO_FEEDERS.replace("b-c", "b-c load_break=0"))
    scores, events = play(scenario(network, fault(repair="20min", bus="b")))
    assert [each.branch for each in only("refused", events)] == ["b-c", "b-c"]
    assert switching(events)[:4] == ["open a-b", "open c-d", "close S1-a", "close d-e"]
    assert_ends_well(network, scores)


def test_more_load_is_taken_as_cold_load_decays():
    """After an hour dark, each bus draws 163 kW. The tie carries 310 kW."""
    network = grid(TWO_FEEDERS.replace("d-e open", "d-e open remote=0 ampacity_a=17.9"))
    settings = {"cold_load": {"gain": 1, "scatter": 0}, "rules": {"margin": 0}, "duration": "3h"}
    scores, events = play(
        scenario(network, fault(repair="5h", bus="b"), crews={"travel": "1h"}, **settings)
    )
    back = back_at_min(events)
    assert back["d"] + 10 < back["c"]
    assert scores.minutes_outside_limits == 0


def test_load_that_solar_hides_is_allowed_for():
    """The meter sees 40 of 200 kW. The tie carries 150 kW, so it can take one bus of the two."""
    roof = {"generator_kw": 80}
    network = grid("S1-c; c-d; S2-e; d-e open ampacity_a=8.7", c=roof, d=roof)
    noon = {"start": "2026-06-01 11:50", "duration": "15min", "generators": {"cloud": 0}}
    scores, events = play(scenario(network, fault(branch="S1-c"), **noon))
    assert list(back_at_min(events)) == ["d"]
    assert scores.minutes_outside_limits == 0


def test_a_later_overload_is_relieved_before_it_trips():
    network = grid(TWO_TIES.replace("S2-e", "S2-e ampacity_a=22"))
    surge = {"at": "30min", "buses": ["e"], "scale": 2.2}
    setting = scenario(network, fault(repair="2h", bus="b"), demand_changes=[surge], overload={})
    scores, events = play(setting)
    assert "Relieving the overload" in said(events)
    assert (scores.overload_trips, scores.saifi) == (0, pytest.approx(1 / 6))
    assert 0 < scores.minutes_outside_limits < 3


@pytest.mark.parametrize(
    "trouble",
    [
        {"stuck_switches": [{"branch": "d-e"}]},
        {"rtu_outages": [{"branch": "d-e", "blocks": "commands"}]},
        {"rtu_outages": [{"branch": "d-e", "blocks": "both"}]},
    ],
)
def test_it_plans_around_a_switch_that_does_not_obey(trouble):
    network = grid(TWO_TIES)
    scores, events = play(scenario(network, fault(bus="b"), **trouble))
    assert "close c-f" in switching(events)
    assert back_at_min(events)["d"] < 14
    assert_ends_well(network, scores)


def test_a_new_fault_midway_changes_the_plan():
    network = grid(TWO_TIES)
    scores, events = play(scenario(network, fault(bus="b"), fault("10min 15s", bus="e")))
    assert "the rest of the order is dropped" in said(events)
    assert "close c-f" in switching(events)
    assert scores.closures_onto_fault == 0
    assert_ends_well(network, scores)


@pytest.mark.parametrize(
    ("trouble", "why"), [({"frozen": True}, "frozen"), ({"bias": -0.8}, "reads")]
)
def test_a_wrong_meter_is_set_aside(trouble, why):
    spell = {"branch": "S1-a", "at": "10min", "lasts": "20min"} | trouble
    _, events = play(scenario(grid(TWO_FEEDERS), exact=False, meter_faults=[spell], duration="1h"))
    aside, again = only("said", events)
    assert ("aside" in aside.text, why in aside.text, "credible" in again.text) == (True,) * 3
    assert 600 < aside.t_s < 1200 < 1800 <= again.t_s


def test_the_estimate_widens_as_its_meter_falls_silent():
    def spread(**settings):
        world = World(scenario(grid("S-a"), **settings), lambda _event: None)
        birth, *snapshot = world.introduce(None)
        controller = Controller(birth, None)
        for t_s in range(0, 7201, 60):
            world.env.advance_to(t_s)
            controller.step(t_s, snapshot + world.outbox)
            snapshot.clear()
            world.outbox.clear()
        return controller.observer.state.i_a.alpha[0] / controller.observer.state.i_a.m[0]

    # Two steady hours leave e⁻¹ of the square of the first drift, 3.5 % in a quarter of an hour.
    assert spread() == pytest.approx(0.035 * exp(-1 / 2) * (3 / 15) ** 0.75, rel=0.1)
    assert spread(rtu_outages=[{"branch": "S-a"}]) == pytest.approx(0.035 * 6**0.75, rel=0.05)


def test_an_advisory_controller_waits_for_approval():
    def switched_s(**settings):
        setting = scenario(grid(TWO_FEEDERS), fault(bus="b"), duration="30min", **settings)
        return times("switched", play(setting)[1])

    advisory = {"rules": {"mode": "advisory"}}
    assert switched_s(**advisory) == switched_s(rules={"mode": "off"}) == []
    approved_s = switched_s(**advisory, operator={"approves_after": "5min"})
    assert approved_s == pytest.approx([t_s + 300 for t_s in switched_s()], abs=3)
