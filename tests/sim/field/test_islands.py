"""The truth of islands, switched by hand with no check in the way."""

from math import exp

import pytest
from gfm import in_opendss
from islands import battery, chain_file, lateral

from relume.grid import load_network, power_flow
from relume.study import start
from support import fault, only, scenario


class Hand:
    """A run in which S-a has just failed, and has tripped."""

    def __init__(self, network, *more_faults, repair="9h", **settings):
        self.events, settings = [], {"duration": "8h", "scada": {"switch_time": 0}} | settings
        struck = fault("1min", repair, branch=settings.pop("branch", "S-a"))
        self.run = start(
            scenario(network, struck, *more_faults, **settings), on_event=self.events.append
        )
        self.run.advance(61)

    def do(self, *moves):
        """Returns the last result."""
        for action, name in map(str.split, moves):
            is_source = action in ("start", "stop")
            result = (self.run.run_source if is_source else self.run.operate)(name, action)
            self.run.advance(61 if action == "start" else 1)
        return result

    @property
    def trips(self):
        return [each.tripped for each in only("source", self.events) if each.tripped]

    @property
    def violations(self):
        return [(each.kind, *each.branches) for each in only("violation", self.events)]

    @property
    def dark(self):
        dark = set()
        for each in self.events:
            if each.event in ("supply_lost", "supply_restored"):
                (dark.update if each.event == "supply_lost" else dark.difference_update)(each.buses)
        return "".join(sorted(dark))

    def held_min(self):
        self.run.finish()
        _, formed, ended = only("source", self.events)[:3]
        return (ended.t_s - formed.t_s) / 60


@pytest.mark.parametrize(("opened", "cold"), [("l2 l3", False), ("l2", False), ("l2", True)])
def test_the_worked_island_lasts_as_in_opendss(tmp_path, opened, cold):
    network, opened = load_network(path := chain_file(tmp_path)), ["l1", *opened.split()]
    settings = {
        "buses": [{"ids": "all", "consumer_class": "constant"}],
        "forming_sources": [{"id": "battery", "step": 1}],
        **({"cold_load": {"scatter": 0}} if cold else {}),
    }
    hand = Hand(network, branch="l1", **settings)
    hand.do(*(f"open {each}" for each in opened))
    hand.run.advance(599 - hand.run.t_s)
    hand.do("start battery")
    chill = 0.8 * (1 - exp(-10 / 60)) * cold
    theirs_min = in_opendss(path, opened, chill).lasts_min
    assert hand.held_min() == pytest.approx(theirs_min, abs=1)
    assert (hand.trips, hand.run.scores().island_collapses) == (["empty"], 1)


def test_it_serves_just_what_it_holds():
    hand = Hand(lateral(battery("d", kwh=500, efficiency=0.9, reserve=0.2)))
    hand.do("open c-d", "start Bd")
    assert hand.held_min() == pytest.approx(216, abs=0.01)
    assert hand.run.scores().island_energy_kwh == pytest.approx(360, abs=0.01)
    assert hand.dark == "abcd"


@pytest.mark.parametrize(("dark_min", "trips"), [(8, []), (29, ["step"])])
def test_cold_load_makes_the_first_step_too_large(dark_min, trips):
    """220 kW are 247 after ten dark minutes, and 289 after thirty."""
    hand = Hand(lateral(battery("d", kw=500), d=220), cold_load={"scatter": 0})
    hand.do("open c-d")
    hand.run.advance(60 * dark_min)
    hand.do("start Bd")
    assert hand.trips == trips


def test_a_step_that_is_too_large_drops_the_whole_island():
    hand = Hand(lateral(battery("d", kw=500)))
    hand.do("open c-d", "start Bd")
    assert hand.dark == "abc"
    hand.do("close c-d")
    assert (hand.trips, hand.dark) == (["step"], "abcd")


@pytest.mark.parametrize(("load", "detail"), [(210, "310 kW, over its 300 kW"), (100, None)])
def test_an_overload_drops_it_too(load, detail):
    rise = {"at": "1h", "buses": ["c"], "scale": load / 100}
    hand = Hand(lateral(battery("d", kw=300, step=1)), demand_changes=[rise])
    hand.do("open b-c", "start Bd")
    hand.run.advance("2h")
    assert [each.detail for each in only("source", hand.events) if each.tripped] == [detail] * bool(
        detail
    )


def test_reactive_power_counts_against_its_kva():
    hand = Hand(lateral(battery("d", kw=200, step=1), d={"p_kw": 150, "q_kvar": 150}))
    hand.do("open c-d", "start Bd")
    assert hand.trips == ["overload"]


def test_a_fault_in_the_island_stops_its_source_and_trips_nothing():
    hand = Hand(lateral(battery("d")), fault("20min", "1h", bus="c"))
    hand.do("open b-c", "start Bd")
    hand.run.advance("30min")
    assert (hand.trips, hand.dark, len(only("tripped", hand.events))) == (["fault"], "abcd", 1)
    assert hand.run.scores().island_collapses == 0


@pytest.mark.parametrize(("at", "violations"), [("b-c", []), ("c-d", [("out_of_step", "b-c")])])
def test_it_may_meet_the_grid_only_where_it_synchronises(at, violations):
    hand = Hand(lateral(battery("d", synchronises_at=at)), repair="10min")
    hand.do("open b-c", "start Bd")
    hand.run.advance("15min")
    hand.do("close S-a", "close b-c")
    assert (hand.violations, hand.dark) == (violations, "")
    assert len(only("supply_lost", hand.events)) == 1
    assert hand.run.scada().forming_sources["Bd"].state == "standby"


def test_two_islands_may_not_meet_either():
    hand = Hand(lateral(battery("a"), battery("d")))
    hand.do("open b-c", "start Ba", "start Bd", "close b-c")
    assert hand.violations == [("out_of_step", "b-c")]


@pytest.mark.parametrize(
    ("moves", "by"), [(["start Bd"], "Bd"), (["open c-d", "start Bd", "close c-d"], "c-d")]
)
def test_back_feeding_a_crew_is_a_violation(moves, by):
    hand = Hand(lateral(battery("d", step=1)), fault("2min", "5h", bus="c"), crews={"count": 2})
    hand.do("open b-c")
    hand.run.patrol(bus="c")
    hand.run.advance("2h")
    assert ("bus", "c") in hand.run.scada().faults_found
    hand.do(*moves)
    assert hand.violations == [("energised_tag", by)]


def test_it_refuses_a_live_bus_and_an_empty_store():
    hand = Hand(lateral(battery("a"), battery("d", charge=0)), branch="b-c")
    hand.do("open b-c", "close S-a")
    assert (hand.do("start Ba"), hand.do("start Bd")) == ("live_bus", "empty")


def sunny(source, **settings):
    """A steady 300 kW beside 100 kW of load, which returns ten minutes after the supply."""
    network = lateral(source, d={"p_kw": 100, "generator_kw": 300, "generator": "steady"})
    hand = Hand(network, **settings)
    hand.do("open c-d", "start Bd")
    hand.run.finish()
    formed_s = only("source", hand.events)[1].t_s
    return [
        ((each.t_s - formed_s) / 60, each.stored_kwh, each.output_kw)
        for each in only("charge", hand.events)
    ]


def test_followers_help_after_their_delay_and_are_curtailed_once_it_is_full():
    readings = sunny(battery("d", charge=0.5, efficiency=0.9))
    first_min, low_kwh, _ = next(each for each in readings if each[2] < 0)
    assert 10 <= first_min <= 11
    assert low_kwh == pytest.approx(500 - 100 / 0.9 * first_min / 60, abs=0.01)
    full_min, full_kwh, output_kw = readings[-1]
    assert full_min - first_min == pytest.approx(60 * (1000 - low_kwh) / (200 * 0.9), abs=1)
    assert (full_kwh, output_kw) == (1000, 0)


def test_an_engine_keeps_its_least_load_and_takes_its_time():
    readings = sunny(battery("d", kind="engine", least_kw=40, start_s=None))
    assert min(kw for minute, _, kw in readings if minute >= 0) == 40


def test_it_is_filled_again_once_the_grid_is_back():
    hand = Hand(lateral(battery("d", charge=0.8)), repair="1h")
    hand.do("open c-d", "start Bd")
    hand.run.advance("1h")
    hand.do("stop Bd", "close S-a", "close c-d")
    hand.run.finish()
    readings = only("charge", hand.events)
    assert min(each.output_kw for each in readings) == -80
    assert readings[-1].stored_kwh == 800


@pytest.mark.parametrize("load", ["enabled=no", "bus1=b2.1 phases=1 kv=7.2 kw=60 kvar=20"])
def test_it_charges_evenly_from_three_phases_whatever_load_its_bus_has(tmp_path, load):
    # As the same feeder with a balanced load in its place.
    (plain := tmp_path / "plain").mkdir()
    charger = "new load.charger bus1=b2 kv=12.47 kw=100 kvar=0"
    expected = power_flow(load_network(chain_file(plain, f"edit load.b2 {load}\n{charger}")))
    network = load_network(chain_file(tmp_path, f"edit load.b2 {load}"))
    steady = [{"ids": "all", "consumer_class": "constant"}]
    hand = Hand(network, branch="l1", repair="1h", duration="2h", buses=steady)
    hand.do("open l2", "open l3", "start battery", "close l3")
    hand.run.advance("1h")
    hand.do("stop battery", "close l1", "close l2", "close l3")
    hand.run.finish()
    assert only("charge", hand.events)[-1].output_kw == -100
    assert only("sample", hand.events)[-1].losses_kw == pytest.approx(expected.losses_kw, rel=2e-3)
