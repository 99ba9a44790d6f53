"""A controller that is killed in the middle of an outage, and whose successor has seen nothing."""

import pytest
from islands import battery, lateral

from relume.grid import load_network
from relume.scada.transport.links import MemoryLink
from relume.sim import Lockstep
from relume.study.running.child import controller_session
from relume.study.running.playing import Play
from relume.study.running.record import Header
from support import TWO_FEEDERS, assert_ends_well, fault, grid, only, play, scenario, switching


class Succession(MemoryLink):
    """A link on which a new controller takes the place of the old."""

    def __init__(self):
        super().__init__(controller_session("default"))

    restart = __init__


def play_with_restart(setting, after, number):
    """The controller dies at that `number` of the events called `after`, before it hears of it."""
    link, events = Succession(), []

    def hear(event):
        events.append(event)
        if event.event == after and len(only(after, events)) == number:
            link.restart()

    header = Header.of(setting, "run", "default")
    return Play(setting, header, link, Lockstep(), on_event=hear).to_the_end(), events


def restarts_after_each_step(setting):
    steps = switching(play(setting)[1])
    assert len(steps) > 3
    for number in range(1, len(steps) + 1):
        yield play_with_restart(setting, "switched", number)


def back_before_the_repair(events):
    (repaired,) = only("repaired", events)
    returns = (each for each in only("supply_restored", events) if each.t_s < repaired.t_s)
    return {bus for each in returns for bus in each.buses}


def test_dark_loads_are_not_taken_for_lighter_than_the_live_ones():
    # Each load is truly 200 kW. 30 A at 10 kV is 520 kW: enough for e and d, but not for c too.
    network = grid(TWO_FEEDERS.replace("S2-e", "S2-e ampacity_a=30"))
    setting = scenario(network, fault(bus="b"), loads={"scale": 2}, duration="2h")
    for scores, events in restarts_after_each_step(setting):
        assert scores.minutes_outside_limits == 0
        assert back_before_the_repair(events) == {"a", "d"}
        assert_ends_well(network, scores)


def test_the_indicators_tell_how_cold_the_dark_loads_are():
    # After an hour c and d draw 100 (1 + 0.8 (1 - 1/e)) = 151 kW each. 21.5 A is 372 kW.
    tie = TWO_FEEDERS.replace("d-e open", "d-e open remote=0")
    network = grid(tie.replace("S2-e", "S2-e ampacity_a=21.5"))
    troubles = {"crews": {"count": 2, "travel": "1h"}, "cold_load": {"scatter": 0}}
    setting = scenario(network, fault(bus="b", repair="3h"), duration="8h", **troubles)
    scores, events = play_with_restart(setting, "crew", 4)
    assert scores.minutes_outside_limits == 0
    assert "d" in back_before_the_repair(events)
    assert_ends_well(network, scores)


@pytest.mark.parametrize("synchronises_at", ["", "c-d"])
def test_an_island_is_taken_over(synchronises_at):
    network = lateral(battery("d", kw=500, kwh=3000, synchronises_at=synchronises_at))
    setting = scenario(network, fault("10min", "2h", branch="S-a"), duration="5h")
    at_the_source = [play_with_restart(setting, "source", number) for number in (1, 2, 3)]
    for scores, events in [*restarts_after_each_step(setting), *at_the_source]:
        assert (scores.islands_formed, scores.island_collapses) == (1, 0)
        assert back_before_the_repair(events) == set("abcd")
        assert only("source", events)[-1].state == "standby"
        assert_ends_well(network, scores)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "branch", "scale", "settings"),
    [
        ("pereira40", "F3-25", 1.8, {}),
        ("tpc84", "1", 1.37, {"cold_load": {}, "branches": [{"ids": "all", "ampacity_a": 410}]}),
    ],
)
def test_after_any_step_of_a_long_order(name, branch, scale, settings):
    network, trouble = load_network(name), fault("20min", branch=branch)
    setting = scenario(
        network, trouble, exact=False, duration="5h", loads={"scale": scale}, **settings
    )
    for scores, _ in restarts_after_each_step(setting):
        assert (scores.minutes_outside_limits, scores.closures_onto_fault) == (0, 0)
        assert_ends_well(network, scores)
