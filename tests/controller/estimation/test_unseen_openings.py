"""Switches that open unreported. Each load is 100 kW, and 100 kW at 10 kV is 5.8 A."""

import pytest

from support import fault, grid, only, play, said, scenario, switching

TRUNK = "S1-a protection=recloser; a-b; b-c; c-d {}; d-e; S2-x ampacity_a=10; e-x open"
"""The tie has room for 73 kW. If the 200 kW beyond c passed for lighter loads, e would seem 60."""
SECTIONALISER = "sectionaliser_counts=1"
NO_CALLS = {"after": "1y"}


def demands_kw(events, from_s=0):
    return [each.demand_kw[0] for each in only("estimated", events) if each.t_s >= from_s]


def silent(lasts):
    return [{"branch": "c-d", "at": "9min", "lasts": lasts}]


def story(network, *faults, **settings):
    return play(scenario(network, *faults, calls=NO_CALLS, **{"duration": "3h"} | settings))


@pytest.mark.parametrize(
    ("device", "settings"),
    [
        (SECTIONALISER, {"rtu_outages": silent("15min")}),
        (f"{SECTIONALISER} remote=0", {"crews": {}}),
        ("protection=fuse", {"crews": {}}),
        ("protection=breaker", {"rtu_outages": silent("15min")}),
    ],
)
def test_load_that_is_cut_off_unreported_keeps_its_size(device, settings):
    scores, events = story(grid(TRUNK.format(device)), fault(bus="d", repair="2h"), **settings)
    assert demands_kw(events) == pytest.approx([600] * len(demands_kw(events)), rel=0.01)
    assert "reads 17 A where 29 A is expected: a switch or a fuse" in said(events)
    assert "close e-x" not in switching(events)
    assert scores.minutes_outside_limits == 0


def test_a_drop_too_small_to_doubt_is_undone_once_the_switch_is_heard():
    """200 kW of 2,500 go. The status comes with the scan of all switches, at minute 30.

    By then 3 % of the heaviest is forgotten: 6 kW of the dark loads, where the meter took 16.
    """
    network = grid(TRUNK.format(SECTIONALISER), a=2100)
    _, events = story(network, fault(bus="d", repair="2h"), rtu_outages=silent("15min"))
    assert demands_kw(events, 1200)[0] == pytest.approx(2400, rel=0.005)
    assert demands_kw(events, 2000)[0] == pytest.approx(2600, abs=6)


def test_sectionalisers_are_polled_after_a_reclosers_shots():
    """It opens at 600 s, and the recloser holds at 602 s. Its link is back a second later."""
    network = grid(TRUNK.format(SECTIONALISER), a=2100)
    _, events = story(network, fault(bus="d"), rtu_outages=silent("63s"))
    assert next(each.t_s for each in only("said", events) if each.topic == "location") < 615


@pytest.mark.parametrize(
    ("device", "heavy_kw", "believed_by_s"),
    [(SECTIONALISER, 100, 900), ("protection=fuse", 2100, 900), ("protection=fuse", 100, 15500)],
)
def test_loads_that_really_drop_are_believed(device, heavy_kw, believed_by_s):
    """When the switch answers, at once if the fuse feeds too little, or else after four hours."""
    lighter = [{"at": "10min", "buses": [*"abcde"], "scale": 0.7}]
    network = grid(TRUNK.format(device), a=heavy_kw)
    _, events = story(
        network, demand_changes=lighter, duration="5h", scada={"current_noise": 0.001}
    )
    expected_kw = 100 + 0.7 * (400 + heavy_kw)
    assert demands_kw(events, believed_by_s)[0] == pytest.approx(expected_kw, rel=0.01)
