import threading

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from harness import cases
from oracles import best_by_enumeration, pandapower_flow, random_network
from relume.controller import Default, Exact, Genetic, pose, restore
from relume.grid import load_network, power_flow
from relume.scada import Rules
from support import DATA, changed, grid, slow, steps


def random_case(seed):
    """Its limits lie just beyond the normal state, so that both kinds bind."""
    rng = np.random.default_rng(seed)
    network = random_network(seed, loads=9, ties=4, ideal=0.1, fixed=0.2)
    normal, weighted = power_flow(network), rng.random() < 0.5
    buses = {
        bus.id: {"priority": rng.choice([1, 1, 5]) if weighted else 1} for bus in network.buses
    }
    branches = {
        name: {
            "ampacity_a": i_a + rng.uniform(5, 120),
            "switch_cost": rng.choice([1, 2.5]) if weighted else 1,
        }
        for name, i_a in normal.currents_a.items()
    }
    candidates = [each.id for each in network.branches if each.switch and each.closed]
    faults = rng.permutation(candidates)[: rng.integers(1, 3)].tolist()
    v_min_pu = normal.v_min_pu - rng.uniform(-0.005, 0.015)
    return changed(network, buses, branches), faults, v_min_pu, rng.choice([None, None, 2, 3])


@pytest.mark.parametrize(
    "strategy", [Default(), *slow(Exact(warm=False))], ids=["default", "exact"]
)
@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_equal_to_enumeration(strategy, seed):
    network, faults, v_min_pu, most = random_case(seed)
    assume(faults and power_flow(network).converged)
    # The enumeration judges end states, and would close two open parallel lines at one instant.
    assume(
        all(
            sum(~network.circuit.normally_closed[each]) < 2
            for each in network.circuit.parallel_groups
        )
    )
    rules = Rules(v_min_pu=v_min_pu, max_operations=most)
    order = restore(pose(network, faults, rules=rules), strategy)
    found = order.outcome.weighted_kw, order.outcome.cost, order.outcome.flow.losses_kw
    assert found == pytest.approx(best_by_enumeration(network, faults, v_min_pu, most), abs=2e-3)
    assert order.failure is None


@pytest.mark.slow
def test_both_kinds_of_limit_bind_in_those_cases():
    voltage = current = 0
    for network, faults, v_min_pu, most in map(random_case, range(30)):
        unrated = changed(
            network, branches={each.id: {"ampacity_a": None} for each in network.branches}
        )
        best = best_by_enumeration(network, faults, v_min_pu, most)
        voltage += best != best_by_enumeration(network, faults, 0, most)
        current += best != best_by_enumeration(unrated, faults, v_min_pu, most)
    assert min(voltage, current) >= 3


@pytest.mark.parametrize("strategy", ["default", "exact:warm=false", "ga"])
def test_a_small_priority_load_goes_before_a_large_ordinary_one(strategy):
    network = grid("S1-a; a-b; a-c; S2-a open ampacity_a=12", a=0, b=200, c={"priority": 3})
    assert steps(restore(pose(network, ["S1-a"]), strategy))[1:] == ["open a-b", "close S2-a"]


@pytest.mark.parametrize("strategy", ["default", "exact:warm=false"])
def test_a_second_line_is_closed_beside_a_full_one(strategy):
    network = grid("S1-a; S2-b fixed ampacity_a=8; S2-b' open ampacity_a=8; a-b open")
    assert steps(restore(pose(network, ["S1-a"]), strategy))[1:] == ["close S2-b'", "close a-b"]


# Pereira (2000), tables 5.64 to 5.69, solved to convergence: kW, operations in all, and losses.
PUBLISHED = [
    (DATA / "pereira32", ["23"], 3295, 3, 161.194),
    (DATA / "pereira32", ["4"], 3655, 7, 162.291),
    ("pereira40", ["25"], 25854, 3, 233.033),
    ("pereira40", ["17"], 26404, 5, 253.478),
    ("pereira40", ["17", "25"], 24904, 6, 269.715),
    ("pereira305", ["82", "201"], 35801.687, 6, 784.411),
]


@pytest.mark.parametrize(("name", "buses", "supplied_kw", "operations", "losses_kw"), PUBLISHED)
def test_published_cases_are_met_or_beaten(name, buses, supplied_kw, operations, losses_kw):
    problem = pose(load_network(name), bus_faults=buses)
    order = restore(problem)
    assert order.outcome.supplied_kw == pytest.approx(supplied_kw, abs=1e-3)
    assert (len(order.steps), order.outcome.flow.losses_kw) <= (operations, losses_kw + 1e-3)


@pytest.mark.parametrize(("name", "buses", "supplied_kw", "operations", "losses_kw"), PUBLISHED)
def test_the_published_ga_meets_the_published_losses(
    name, buses, supplied_kw, operations, losses_kw
):
    problem = pose(load_network(name), bus_faults=buses)
    # The published rate of mutation would flip eleven genes a string on the largest network.
    genetic = Genetic(
        objective="published",
        mutation=0.003 if name == "pereira305" else 0.03,
        stall=None,
        islands=4,
    )
    best = problem.assess(genetic.evolve(problem).closed[0])
    assert best.supplied_kw == pytest.approx(supplied_kw, abs=1e-3)
    if buses == ["4"]:
        # The objective trades a little loss for voltage, and so prefers this to the printed plan.
        printed = problem.what_if(open=["26-27", "17-32"], close=["31-32", "24-28", "6-7"]).flow
        assert objective(problem, best.flow) < objective(problem, printed)
    else:
        assert best.flow.losses_kw <= losses_kw + 1e-3


def objective(problem, flow):
    penalty = np.maximum(10 - 10.53 * flow.v_pu[flow.live], 0).sum()
    return flow.losses_kw * (1 + problem.faulted.sum() + penalty)


def test_exact_says_what_it_has_proved():
    problem = pose(load_network("baran33"), ["2"])
    hurried = restore(problem, Exact(time_limit_s=0.001))
    assert hurried.notes[0].startswith("Proved nothing")
    assert hurried.proof.most_weighted_kw >= restore(problem).outcome.weighted_kw
    easy = restore(pose(load_network("baran33"), ["10"]), "exact")
    assert easy.notes == ("Proved best in load, switching cost and losses.",)


def stressed_problem(*faults):
    return cases.problem(cases.stressed("mantovani136"), list(faults))


def test_exact_out_of_time_is_no_worse_than_default():
    problem = stressed_problem("105", "39")
    order = restore(problem, Exact(time_limit_s=1.5))
    assert (order.failure, order.proof.settles(order.outcome)) == (None, False)
    assert order.outcome.rank >= restore(problem).outcome.rank


def test_a_search_under_way_ends_when_time_is_up():
    """The solver's own limit does not count the time that `default` took before it."""
    problem = stressed_problem("105", "39")
    threading.Timer(0.5, problem.time_is_up.set).start()
    [plan] = Exact(time_limit_s=1e6, warm=False).plans(problem)
    assert plan.notes[0].startswith("Proved nothing")


@pytest.mark.parametrize("faults", [["100"], ["85", "104"], ["110", "103"]])
def test_default_finds_a_chain_of_transfers_that_restores_all(faults):
    problem = stressed_problem(*faults)
    net = pandapower_flow(problem.network, restore(problem).outcome.closed)
    assert net.res_bus.vm_pu.notna().all()
    assert (net.res_bus.vm_pu.min() >= 0.93, net.res_line.i_ka.max() <= 0.165) == (True, True)


def test_default_is_not_misled_by_states_whose_voltage_collapses():
    """One of zhang118's three feeders is lost, and any one tie that takes it all collapses."""
    network = cases.stressed("zhang118")
    closed = restore(cases.problem(network, ["63"])).outcome.closed
    lighter = {
        bus.id: {"p_kw": 0.7 * bus.p_kw, "q_kvar": 0.7 * bus.q_kvar} for bus in network.buses
    }
    assert (pandapower_flow(changed(network, lighter), closed).res_bus.vm_pu >= 0.9).all()
