"""Spreads of sums, and what readings teach. At 10 kV, 1 A is 17.32 kW."""

from datetime import datetime
from math import hypot, sqrt

import numpy as np
import pytest

from relume.controller.core import Controller
from relume.controller.estimation.bands import FuzzyLoads
from relume.controller.estimation.loads import LoadEstimator, Passing
from relume.controller.estimation.state import estimate_state
from relume.grid.flow.series import FlowSeries
from relume.scada.protocol.patterns import Level, LoadPattern
from relume.scada.protocol.scans import spelled_out
from relume.sim.world import World
from support import grid, scenario

KW_PER_A = 10 * sqrt(3)
DAY = [Level(m=1, alpha=0.2)] * 24


def ideal(lines, **buses):
    return grid("; ".join(f"{line} r_ohm=0 x_ohm=0" for line in lines.split("; ")), **buses)


class Readings:
    """An estimator that is shown the kilowatts at each meter."""

    def __init__(self, network):
        self.circuit, patterns = (
            network.circuit,
            {"constant": LoadPattern(weekday=DAY, weekend=DAY)},
        )
        self.estimator = LoadEstimator(network, patterns, datetime(2026, 1, 12))

    def show(self, t_s, open, **kw_by_source):
        ids = self.circuit.branch_ids
        read_kw = np.array([kw_by_source.get(name.split("-")[0], np.nan) for name in ids])
        closed = ~np.isin(ids, open)
        made_kva = self.circuit.generator_kva
        passing = Passing(1.0, made_kva.copy() if made_kva.any() else None)
        self.estimator.learn(t_s, closed, self.circuit.source_pu, read_kw / KW_PER_A, passing)
        return dict(zip(self.circuit.bus_ids, self.estimator.now(t_s).centre_kva.real, strict=True))


@pytest.mark.parametrize(
    "cohorts", [[0, 0, 0, 0, 0], [-1] * 5, [0, 0, 1, 1, 1], [0, 0, 0, 1, 1], [-1, 0, 1, 1, 2]]
)
def test_the_spread_of_a_current_is_that_of_sampled_loads(cohorts):
    circuit = ideal("S-a; a-b; b-c; b-d", a=300, b=50, c=200).circuit
    size_kw, cohort = circuit.load_kva.real, np.array(cohorts)
    chance = np.random.default_rng(0)
    own_kw = 0.2 * size_kw * chance.normal(size=(100_000, 5))
    for number in set(cohorts) - {-1}:
        # Normal errors, given that their sum is zero.
        weight = (cohort == number) * size_kw**2
        own_kw -= np.outer(own_kw @ (cohort == number), weight / weight.sum())
    error_kw = own_kw + 0.03 * np.outer(chance.normal(size=100_000), size_kw)
    feeds = np.array([[0, 1, 1, 1, 1], [0, 0, 1, 1, 1], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]])

    loads = FuzzyLoads(circuit.load_kva, np.full(5, hypot(0.2, 0.03)), np.full(5, 0.03), cohort)
    state = estimate_state(FlowSeries(circuit), np.ones(4, bool), loads, np.ones(1), 0)
    ratios = state.i_a.alpha * KW_PER_A / (error_kw @ feeds.T).std(axis=0)
    assert ratios.min() > 0.99
    # Pieces of a cohort that do not touch are taken to err apart, which is on the safe side.
    assert ratios.max() < 1.01 or cohorts == [0, 0, 0, 1, 1]


def test_a_transfer_tells_the_size_of_what_was_moved():
    # In truth a draws 60 kW, b 140 and c 100. A fit in proportion would make b and c 120 each.
    readings = Readings(ideal("S1-a; a-b; S2-c; b-c open"))
    readings.show(0, ["b-c"], S1=200, S2=100)
    kw = readings.show(60, ["a-b"], S1=60, S2=240)
    assert (kw["a"], kw["b"], kw["c"]) == pytest.approx((60, 140, 100), abs=0.5)


def test_what_is_left_of_a_feeder_tells_the_size_of_what_is_dark():
    readings = Readings(ideal("S-a; a-b"))
    readings.show(0, [], S=200)
    readings.show(30, ["S-a"])
    assert readings.show(60, ["a-b"], S=80)["b"] == pytest.approx(120, abs=0.5)


def test_a_dark_load_follows_the_live_ones_of_its_class():
    readings = Readings(ideal("S1-a; S2-b"))
    readings.show(0, [], S1=100, S2=100)
    for minute in range(1, 21):
        kw = readings.show(60 * minute, ["S1-a"], S2=100 + minute)
    assert kw["a"] == pytest.approx(120)


@pytest.mark.parametrize(("swing", "drift"), [(1.0, 0.015), (1.1, np.log(1.1))])
def test_hours_of_readings_tell_how_fast_loads_stray(swing, drift):
    readings = Readings(ideal("S-a"))
    for quarter in range(48):
        readings.show(900 * quarter, [], S=100 * swing ** (quarter % 2))
    twelve_minutes_on = readings.estimator.now(900 * 47 + 720)
    assert twelve_minutes_on.shared[1] == pytest.approx(drift, rel=0.01)


@pytest.mark.parametrize("made_kw", [110, 400, 200])
def test_a_current_without_a_sign_is_read_by_the_other_feeders(made_kw):
    """All loads are 1.4 times their rating. With 110 kW made, 30 kW read could also mean 80."""
    readings = Readings(ideal("S1-a; S2-b", a={"generator_kw": made_kw}, b=1000))
    for minute in range(3):
        kw = readings.show(60 * minute, [], S1=abs(140 - made_kw), S2=1400)
    assert kw["a"] == pytest.approx(140, rel=0.02)


def test_a_rise_beyond_the_pattern_is_taken_to_go_on():
    readings = Readings(ideal("S1-a; S2-b"))
    for minute in range(120):
        kw = readings.show(60 * minute, ["S1-a"], S2=100 * 1.004**minute)
    ahead_kw = readings.estimator.heaviest(60 * 119, ahead_h=1 / 6).centre_kva.real
    assert ahead_kw[3] / kw["b"] == pytest.approx(1.004**10, rel=0.003)


@pytest.mark.parametrize(("far_end", "far_kw"), [({}, 1000), ({"voltmeter": True}, 1200)])
def test_a_voltmeter_tells_where_along_the_feeder_the_load_is(far_end, far_kw):
    """The head reads the same whether 200 kW are near or far. At the far end that is 0.01 pu."""
    network = grid("S-a r_ohm=0.01; a-b r_ohm=5", a=1000, b={"p_kw": 1000} | far_end)
    shifts = [{"buses": ["a"], "scale": 0.8}, {"buses": ["b"], "scale": 1.2}]
    world = World(scenario(network, demand_changes=shifts), lambda _event: None)
    birth, *snapshot = world.introduce(None)
    controller = Controller(birth, None)
    for t_s in range(0, 3601, 60):
        world.env.advance_to(t_s)
        # As messages, so that the readings are known to cross a wire.
        controller.step(t_s, list(spelled_out(snapshot + world.outbox)))
        snapshot.clear()
        world.outbox.clear()
    assert controller.observer.loads.now(3600).centre_kva[2].real == pytest.approx(far_kw, abs=25)
