import itertools

import numpy as np
import pytest

from oracles import pandapower_flow, random_network
from relume.controller import reconfigure
from relume.controller.reconfiguration.methods.loading import METHODS
from relume.grid import InputError, load_network, power_flow, power_flows
from relume.scada import Rules
from relume.sim import load_scenario
from support import (
    DATA,
    changed,
    fault,
    grid,
    play,
    relume,
    relume_json,
    said,
    scenario,
    steps,
    switching,
    times,
)

# Published, but for the last two: those are the least found here, and pandapower confirms them.
BEST_KNOWN_KW = {
    "baran33": 139.551,
    "tpc84": 469.878,
    "zhang118": 869.730,
    "mantovani136": 280.193,
    "bernal417": 581.555,
    "pereira40": 222.678,
    "pereira305": 610.788,
}
COLD_MODEL = "exact:enumerate=0:warm=false"


@pytest.mark.parametrize("name", BEST_KNOWN_KW)
def test_the_default_reaches_the_best_known_losses(name):
    result = reconfigure(network := load_network(name))
    assert result.losses_kw <= BEST_KNOWN_KW[name] * 1.0001
    net = pandapower_flow(network, ~np.isin(network.circuit.branch_ids, result.open))
    assert result.losses_kw == pytest.approx(1e3 * net.res_line.pl_mw.sum(), rel=1e-6)
    assert net.res_bus.vm_pu.notna().all()


def radial_states(network, most_operations=None):
    """By brute force. Branches in parallel are left out of these networks."""
    circuit = network.circuit
    switches, ties = np.flatnonzero(circuit.switch), np.count_nonzero(~circuit.normally_closed)
    closed = np.ones(
        (len(opened := list(itertools.combinations(switches, ties))), circuit.branch_count), bool
    )
    np.put_along_axis(closed, np.array(opened), False, axis=1)
    flows = power_flows(network, closed)
    usable = flows.converged & (flows.v_pu > 0).all(axis=1)
    usable &= (closed != circuit.normally_closed).sum(axis=1) <= (most_operations or 99)
    usable &= (flows.i_a <= circuit.ampacity_a).all(axis=1) & (flows.v_pu.max(axis=1) <= 1.05)
    return flows.losses_kw[usable], flows.v_pu[usable].min(axis=1)


def binding_cases():
    """Networks whose least losses break a voltage limit that some other state keeps."""
    for seed in itertools.count():
        network = random_network(
            seed,
            11,
            3,
            ideal=0.1,
            fixed=0.2,
            capacitors=0.2,
            rated=0.2,
            transformers=0.1 * (seed % 2),
        )
        if network.circuit.parallel_groups or not power_flow(network).converged:
            continue
        losses_kw, v_min_pu = radial_states(network, operations := [None, 4, 2][seed % 3])
        if len(losses_kw) and (limit_pu := v_min_pu[losses_kw.argmin()] + 1e-4) < v_min_pu.max():
            rules = Rules(v_min_pu=limit_pu, max_operations=operations)
            yield network, rules, losses_kw[v_min_pu >= limit_pu].min()


@pytest.mark.slow
def test_default_and_exact_equal_brute_force_with_binding_limits():
    for network, rules, least_kw in itertools.islice(binding_cases(), 8):
        for method in ("default", "exact", COLD_MODEL):
            result = reconfigure(network, method, rules)
            assert result.losses_kw == pytest.approx(least_kw, abs=2e-3), (network.name, method)
            assert (result.violation, result.proved) == (None, method != "default")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_limits_fixed_branches_and_the_cap(method):
    changes = {"14": {"switch": False}, "9": {"switch": False}, "34": {"ampacity_a": 5}}
    network = changed(load_network("baran33"), branches=changes)
    result = reconfigure(network, method, Rules(v_min_pu=0.92, max_operations=4))
    opened, closed = ([s.branch for s in result.steps if s.action == a] for a in ("open", "close"))
    flow = power_flow(network, opened, closed)
    assert (flow.radial, flow.live.all(), flow.losses_kw) == (True, True, result.losses_kw)
    assert (flow.v_min_pu >= 0.92, flow.loading.max() <= 1, len(result.steps) <= 4) == (True,) * 3
    assert not {"14", "9"} & set(opened)


@pytest.mark.parametrize("method", [*METHODS, COLD_MODEL])
def test_parallels_dark_buses_and_generators(method):
    """Bus b draws 10 kW net, and stays with a. Bus c goes to S2, and d stays dark."""
    lines = (
        "S1-a; S1-a'; a-b; b-c r_ohm=5; S2-c open; S2-c' open; S2-b open r_ohm=90; c-d open; d-e"
    )
    network = grid(lines, b={"p_kw": 100, "generator_kw": 90})
    result = reconfigure(network, method)
    assert steps(result) == ["close S2-c", "open b-c"]
    assert result.losses_kw == pytest.approx((110**2 / 2 + 10**2 + 100**2) * 1e-6, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "lines", ["S-a; a-b", "S-a fixed; a-b fixed; S-b open", "S1-a; S1-S2 open"]
)
def test_a_network_with_no_choice(method, lines):
    assert reconfigure(grid(lines), method).steps == ()


def test_exact_out_of_time_is_no_worse_than_default():
    result = reconfigure(load_network("zhang118"), "exact:time_limit_s=0.01")
    assert (result.losses_kw, result.proved) == (pytest.approx(869.730, abs=1e-3), False)


def test_an_unbalanced_network():
    network = load_network(DATA / "feeder.dss")
    assert reconfigure(network).open == reconfigure(network, "exact").open


def test_limits_that_cannot_be_met_are_named_and_get_no_worse():
    network = load_network("baran33")
    result = reconfigure(network, rules=Rules(v_min_pu=0.96))
    assert "under 0.96 pu" in result.violation
    assert result.losses_kw < result.losses_before_kw
    after = power_flows(network, ~np.isin(network.circuit.branch_ids, result.open)).v_pu[0]
    assert (after >= np.minimum(power_flow(network).v_pu, 0.96) - 1e-6).all()


@pytest.mark.parametrize("method", ["default", "exact", COLD_MODEL])
def test_a_day_is_not_its_peak(method):
    """Bus m joins whichever side is light while it is heavy: a, though a's peak is the higher."""
    classes = {"a": {"p_kw": 400, "consumer_class": "night"}, "b": 300}
    network = grid("S1-a; S2-b; b-m; a-m open", m={"consumer_class": "day"}, **classes)
    day = {"constant": [1] * 24, "night": [1] * 12 + [0] * 12, "day": [0] * 12 + [1] * 12}
    assert reconfigure(network, method).steps == ()
    result = reconfigure(network, method, day=day)
    squares = 300**2 + 400**2 / 2 + 2 * 100**2 / 2
    assert result.open == ("b-m",)
    assert result.losses_kw == pytest.approx(squares * 0.1 / 10**2 / 1e3, rel=2e-3)
    with pytest.raises(InputError, match="bus a: there is no class 'night'"):
        reconfigure(network, day={"constant": [1] * 24, "day": [1] * 24})


@pytest.mark.slow
def test_the_command():
    result = relume_json("reconfigure", "baran33", "--v-min", 0.94)
    assert result["open"] == ["7", "9", "14", "28", "32"]
    assert (round(result["losses_kw"], 2), result["solve_s"] > 0) == (139.98, True)
    assert (
        "Did you mean 'multistart'?" in relume("reconfigure", "baran33", "--method", "multi").stderr
    )


# Moving bus c to S2 saves (2² + 1² - 1² - 1²) MW² × 1 Ω / (10 kV)² = 30 kW.
LOPSIDED = grid("S1-a r_ohm=1; a-c r_ohm=1; S2-c open r_ohm=1; S2-d; c-e", a=1000, c=1000, e=0)


def economising(*faults, operation_kwh=5, **settings):
    rules = {"reconfigure": {"operation_kwh": operation_kwh}} | settings.pop("rules", {})
    return play(scenario(LOPSIDED, *faults, rules=rules, duration="3h", **settings))


@pytest.mark.parametrize(("operation_kwh", "moves"), [(80, ["close S2-c", "open a-c"]), (110, [])])
def test_it_switches_only_where_six_hours_pay_for_it(operation_kwh, moves):
    scores, events = economising(operation_kwh=operation_kwh)
    assert (switching(events), scores.maifi, scores.saifi) == (moves, 0, 0)


def test_a_fault_takes_precedence_and_the_repair_leads_back_to_the_cheaper_state():
    scores, events = economising(fault("1h", "30min", branch="S2-c"))
    assert switching(events)[2:] == ["close a-c", "close S2-c", "open a-c"]
    assert (scores.final_open, scores.saifi, scores.safety_violations) == (("a-c",), 0, 0)


def test_it_waits_while_there_is_a_fault():
    _, events = economising(fault("1min", "2h", branch="S2-d"))
    assert times("switched", events)[-2] > times("repaired", events)[0]
    assert switching(events)[-2:] == ["close S2-c", "open a-c"]


def test_a_switch_that_sticks_midway_leaves_no_loop():
    scores, events = economising(stuck_switches=[{"branch": "a-c"}])
    assert switching(events)[:2] == ["close S2-c", "open S2-c"]
    assert (scores.safety_violations, scores.saifi, scores.maifi) == (0, 0, 0)


def test_an_advisory_controller_only_proposes():
    _, events = economising(rules={"mode": "advisory"})
    assert ("awaits approval: close S2-c" in said(events), switching(events)) == (True, [])


@pytest.mark.slow
def test_a_quiet_day_saves_more_than_its_switching_costs_and_does_not_hunt():
    day = load_scenario("quiet-day")
    (scores, events), (idle, _) = play(day), play(day, "none")
    assert idle.losses_kwh - scores.losses_kwh > 5 * scores.switch_operations > 0
    pauses_s = np.diff(times("switched", events))
    assert not ((pauses_s > 60) & (pauses_s < 7000)).any()
    assert (scores.energy_not_supplied_kwh, scores.minutes_outside_limits) == (0, 0)
