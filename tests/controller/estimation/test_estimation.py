from datetime import datetime
from math import sqrt

import numpy as np
import pytest

from oracles import pandapower_flow
from relume.controller.estimation.bands import FuzzyLoads
from relume.controller.estimation.loads import LoadEstimator
from relume.controller.estimation.state import estimate_state
from relume.grid import load_network
from relume.grid.flow.series import FlowSeries
from relume.scada.protocol.patterns import Level, LoadPattern
from support import changed, grid, only, play, scenario

MONDAY = datetime(2026, 1, 12)


def flat(m, alpha):
    day = [Level(m=m, alpha=alpha)] * 24
    return LoadPattern(weekday=day, weekend=day)


def learn(estimator, network, readings_a, closed=None, t_s=0):
    circuit = network.circuit
    readings = np.array([readings_a.get(branch, np.nan) for branch in circuit.branch_ids])
    closed = circuit.normally_closed if closed is None else np.array(closed, bool)
    for _ in range(3):
        estimator.learn(t_s, closed, circuit.source_pu, readings)
    return estimator.now(t_s)


def published_estimates(name, levels, head, feeder_a):
    """Currents are S/V without √3, as Pereira (2000) has them."""
    network = changed(load_network(name), {bus: {"consumer_class": bus} for bus in levels})
    patterns = {bus.consumer_class: flat(*levels.get(bus.id, (1, 0))) for bus in network.buses}
    loads = learn(LoadEstimator(network, patterns, MONDAY), network, {head: feeder_a / sqrt(3)})
    at = [network.bus_index(bus) for bus in levels]
    m_a = abs(loads.centre_kva[at]) / network.buses[0].kv
    return np.column_stack([m_a, m_a * loads.spread[at]])


def test_feeder_of_the_40_bus_example():
    levels = {"25": (0.9, 0.176), "28": (0.85, 0.243), "31": (0.86, 0.135)}
    published = np.array([(145.767, 27.886), (70.406, 19.665), (41.827, 6.566)])
    estimates = published_estimates("pereira40", levels, "F3-25", 258)
    assert estimates == pytest.approx(published, rel=0.05)


def test_feeder_of_the_11_bus_example():
    levels = {"1.1": (0.35, 0.062), "1.2": (0.12, 0.015), "1.3": (0.74, 0.096)}
    by_equations = np.array([(4.43, 0.78), (1.28, 0.16), (11.59, 1.5)])
    estimates = published_estimates("pereira11", levels, "AL1-1.1", 17.3)
    assert estimates == pytest.approx(by_equations, rel=0.01)


@pytest.mark.parametrize(
    "branches",
    ["S-a; a-b; b-c; c-d", "a-S; b-a; c-b; d-c", "S-a; S-a' r_ohm=0.4; a-b; b-c; c-d"],
)
def test_each_meter_corrects_its_own_zone(branches):
    def network_of(upper_kw, lower_kw):
        a = {"p_kw": upper_kw, "q_kvar": upper_kw / 2, "capacitor_kvar": 100}
        return grid(branches, a=a, b=upper_kw, c=lower_kw, d=lower_kw)

    network, truth = network_of(100, 100), network_of(250, 60)
    net = pandapower_flow(truth, truth.circuit.normally_closed)
    currents_a = dict(zip(net.line.name, 1000 * net.res_line.i_ka, strict=True))
    readings_a = {name: i_a for name, i_a in currents_a.items() if "S" in name or {*name} > {*"bc"}}
    loads = learn(LoadEstimator(network, {"constant": flat(1, 0.1)}, MONDAY), network, readings_a)
    assert loads.centre_kva == pytest.approx(truth.circuit.load_kva, rel=1e-3)


def test_a_dark_load_keeps_its_scale_and_is_forecast_at_its_coming_peak():
    network = grid("S-a r_ohm=0 x_ohm=0")
    day = [Level(m=m, alpha=m / 10) for m in [0.5, 0.6, 0.9, 0.7, 1.0] + [0.5] * 19]
    estimator = LoadEstimator(network, {"constant": LoadPattern(weekday=day, weekend=day)}, MONDAY)
    learn(estimator, network, {"S-a": 100 / (10 * sqrt(3))})
    learn(estimator, network, {"S-a": 0}, closed=[0], t_s=60)
    assert estimator.heaviest(0, ahead_h=3).centre_kva[1] == pytest.approx(2 * 90)
    # It drifts by 3.5 % in a quarter of an hour, counted from 3 minutes, for at most 90.
    soon, late = (estimator.now(60 * minutes) for minutes in (12, 600))
    assert (soon.shared[1], late.shared[1]) == pytest.approx(0.035 * np.array([1, 6]) ** 0.75)
    assert late.spread[1] == pytest.approx(np.hypot(0.1, late.shared[1]))


def test_three_load_state_example():
    network = grid(
        "S-a r_ohm=0.10404 x_ohm=0.16656; a-b r_ohm=0.49446 x_ohm=0.53856;"
        "b-c r_ohm=1.92465 x_ohm=1.13365",
        kv=13.8,
    )
    published_kv = np.array([13.8, 13.78474 - 0.00922j, 13.73956 - 0.02521j, 13.633 - 0.02467j])
    centre_kva = published_kv * np.conj([0, 23.06 - 10.31j, 16.93 - 6.31j, 40.98 - 24.42j])
    loads = FuzzyLoads(centre_kva, np.array([0, 0.243 / 0.85, 0.135 / 0.86, 0.073 / 0.72]))
    state = estimate_state(FlowSeries(network.circuit), np.ones(3, bool), loads, np.ones(1), 0.05)
    assert 13.8 * state.v_pu.m[1:] == pytest.approx([13.785, 13.739, 13.633], abs=0.001)
    assert state.i_a.m[0] * sqrt(3) == pytest.approx(abs(80.97 - 41.04j), rel=0.002)
    assert state.load_kva.m[1:] == pytest.approx([346.78, 245.17, 645.26], rel=0.015)
    # The published spreads come from arithmetic that narrows them.
    assert 13.8 * state.v_pu.alpha[1:] == pytest.approx([0.690, 0.688, 0.683], rel=0.06)
    assert (13.8 * state.v_pu.alpha[1:] >= [0.690, 0.688, 0.683]).all()
    assert state.load_kva.alpha[1:] == pytest.approx([103.86, 43.67, 78.88], rel=0.2)
    assert abs(state.losses_kw.m - 7.372) < 0.3 < state.losses_kw.alpha
    assert state.voltage_label(3) == "good"


def test_a_capacitor_that_swamps_the_meter_at_night_does_not_lose_the_load():
    """At light load, less load means more current. The estimate must not settle on that side."""
    load = {"p_kw": 1000, "q_kvar": 600, "consumer_class": "residential"}
    network = grid("S-a", a=load | {"capacitor_kvar": 600})
    quiet = {"loads": {"step": "5min"}, "scada": {"period": "5min"}}
    _, events = play(scenario(network, exact=False, duration="26h", **quiet))
    truth_kw = only("sample", events)[-1].demand_kw
    assert only("estimated", events)[-1].demand_kw[0] == pytest.approx(truth_kw, rel=0.1)
