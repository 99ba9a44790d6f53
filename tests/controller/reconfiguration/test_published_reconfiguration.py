"""The figures are those of each method's source, or were recomputed from its description."""

import numpy as np
import pytest

from oracles import random_network
from relume.controller import pose, reconfigure
from relume.controller.reconfiguration.methods import multistart
from relume.controller.reconfiguration.methods.bit_strings import Binary, RandomKeys
from relume.controller.reconfiguration.methods.continuous_switches import (
    Relaxation,
    optimal_positions,
)
from relume.controller.reconfiguration.methods.enumeration import all_states, count_states
from relume.controller.reconfiguration.methods.opf import Opening
from relume.controller.reconfiguration.methods.spanning import heaviest_trees, search_trees
from relume.controller.reconfiguration.task import Period, Task
from relume.grid import load_network
from relume.grid.solvers.summation import sum_powers
from relume.grid.solvers.sweep import DIVERGED, solve_many
from relume.scada import Rules
from support import DATA, changed, grid

NO_LIMITS = Rules(v_min_pu=0)


def named(name):
    network = load_network(DATA / name if name.startswith("civanlar") else name.split(" ")[0])
    heavy = {bus: {"p_kw": 420, "q_kvar": 200} for bus in ("10", "14") if "heavy" in name}
    return changed(network, heavy, {"33": {"r_ohm": 1}}) if "gomes" in name else network


def task_of(network, rules=NO_LIMITS):
    problem = pose(network, rules=rules)
    return Task(problem, [Period(1, problem.load_kva, 0 * problem.load_kva)], strict=True)


def with_open(task, names):
    return ~np.isin(task.circuit.branch_ids, names.split())


def prim(task):
    return heaviest_trees(task, multistart.meshed_weights_kva(task)[None])[0]


def test_the_weights_of_the_meshed_flow_and_their_tree():
    task = task_of(named("civanlar14"))
    published = "11050.4 5893.3 2805.0 1256.5 11177.6 7325.0 632.3 2285.2 4819.2 7605.1 2514.5 "
    published += "3905.1 2947.9 2852.7 1977.2 796.4"
    weights_kva = list(map(float, published.split()))
    assert multistart.meshed_weights_kva(task) == pytest.approx(weights_kva, abs=0.1)
    assert (prim(task) == with_open(task, "7 8 16")).all()


def test_a_walk_slides_an_open_point():
    task = task_of(named("civanlar14"))
    state = with_open(task, "7 14 16")
    assert task.objective(state) == pytest.approx(483.87, abs=0.01)
    assert task.objective(with_open(task, "7 6 16")) == pytest.approx(705.03, abs=0.01)
    assert (multistart.walk(task, state)[0] == with_open(task, "7 8 16")).all()


@pytest.mark.parametrize(
    ("name", "prim_kw", "walk", "steepest"),
    [
        ("civanlar14", 466.127, (466.127, 7), (466.127, 7)),
        ("baran33", 140.706, (139.551, 25), (139.551, 31)),
        ("tpc84", 471.726, (469.878, 89), (469.878, 157)),
        ("mantovani136", 292.926, (280.378, 149), (280.193, 505)),
        ("bernal417", 662.535, (583.775, 723), (587.083, 4013)),
    ],
)
def test_both_local_searches_and_their_counts_of_flows(name, prim_kw, walk, steepest):
    task = task_of(named(name))
    assert task.objective(start := prim(task)) == pytest.approx(prim_kw, rel=2e-5)
    for search, expected in ((multistart.walk, walk), (multistart.steepest, steepest)):
        task.flows = 0
        assert (round(search(task, start)[1], 3), task.flows) == expected


def test_restarts_do_not_free_multistart_on_zhang118():
    result = reconfigure(named("zhang118"), "multistart:stall=none")
    assert result.losses_kw == pytest.approx(878.212, abs=1e-3)


def test_the_rounds_of_the_worked_opf_example():
    published = [
        {"26": 426.47, "17": 428.24, "21": 443.82, "24": 456.25, "19": 456.97, "15": 472.43},
        {"17": 430.03, "21": 449.12, "19": 455.86, "24": 462.29, "15": 471.98, "12": 612.29},
        {"19": 466.13, "15": 483.87, "12": 639.55, "18": 705.03, "16": 1180.74, "11": 1270.57},
    ]
    task = task_of(named("civanlar16"))
    for settings in ({"use_cost": 0.001}, {"use_cost": 0.1}, {"shortlist": "currents"}):
        rounds = list(Opening(**settings).rounds(task))
        assert [task.circuit.branch_ids[each.opened] for each in rounds] == ["26", "17", "19"]
        assert sum(len(each.trials_kw) for each in rounds) == 18
    for each, expected in zip(Opening(shortlist="all").rounds(task), published, strict=True):
        tried = {name: each.trials_kw[task.circuit.branch_index[name]] for name in expected}
        assert tried == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("name", "shortlist", "losses_kw", "trials"),
    [
        ("baran33", "opf", 139.55, 50),
        ("baran33 gomes", "opf", 136.67, 50),
        ("baran33 gomes heavy", "opf", 199.57, 50),
        ("baran33 gomes", "currents", 136.67, 50),
        ("tpc84", "currents", 471.97, 309),
        ("mantovani136", "currents", 295.97, 793),
        ("baran33", "all", 139.55, 126),
        ("tpc84", "all", 471.44, 646),
    ],
)
def test_sequential_opening(name, shortlist, losses_kw, trials):
    task = task_of(named(name))
    rounds = list(Opening(shortlist=shortlist).rounds(task))
    assert min(rounds[-1].trials_kw.values()) == pytest.approx(losses_kw, abs=0.01)
    assert sum(len(each.trials_kw) for each in rounds) == trials


def test_the_opf_on_two_paths_to_one_load():
    """Losses are 0.01 MW / (x₁ + x₂/4). At a use cost of 0.04 the least is at x₁ = ½, x₂ = 0."""
    network = grid("S1-a r_ohm=100 x_ohm=0; S2-a open r_ohm=400 x_ohm=0", kv=100, a=1000)
    positions = optimal_positions(task_of(network), np.ones(2, bool), np.arange(2), 0.04)
    assert positions == pytest.approx([0.5, 0], abs=0.025)


def test_the_opf_gradient_against_differences_with_limits_binding():
    network = random_network(1, capacitors=0.3, rated=1, transformers=0.3)
    relaxed = Relaxation(task := task_of(network, Rules(v_min_pu=0.99)), task.start | task.free)
    x = np.random.default_rng(0).uniform(0.5, 1, len(task.start))
    nudges = 1e-6 * np.eye(len(x))
    slopes = [(relaxed.cost_mw(x + by)[0] - relaxed.cost_mw(x - by)[0]) / 2e-6 for by in nudges]
    assert relaxed.cost_mw(x)[1] == pytest.approx(slopes, rel=1e-3, abs=1e-5)


def flows_by(solver, network, scale=1):
    circuit = network.circuit
    case = circuit.normally_closed[None].copy(), scale * circuit.load_kva[None]
    return solver(circuit.wiring, *case, circuit.sources.copy(), circuit.source_pu.copy())


def test_power_summation_gives_the_published_branch():
    network = named("tpc84")
    _, v_pu, i_a, _ = flows_by(sum_powers, network)
    assert 11.4 * v_pu[0, network.bus_index("47")] == pytest.approx(11.2040, abs=1e-4)
    assert i_a[0, network.branch_index("47")] == pytest.approx(169.30, abs=0.01)
    assert flows_by(sum_powers, network, scale=10)[0] == [DIVERGED]


@pytest.mark.parametrize("seed", range(5))
def test_power_summation_agrees_with_the_sweep(seed):
    network = random_network(seed, ideal=0.2, capacitors=0.3)
    for ours, theirs in zip(*(flows_by(f, network) for f in (solve_many, sum_powers)), strict=True):
        assert theirs == pytest.approx(ours, rel=1e-6, abs=1e-4)


def test_a_bit_string_is_charged_for_loops_and_for_buses_cut_off():
    task = task_of(named("civanlar16"))
    strings = [with_open(task, each) for each in ("15 21 26", "", "15 21 26 18", "15 21 20")]
    assert search_trees(task, np.array(strings))[1].tolist() == [0, 3, 3, 2]


def test_the_published_sizes():
    sizes = [[kind().sizes(buses) for buses in (16, 33, 94)] for kind in (Binary, RandomKeys)]
    assert sizes == [[(40, 50), (50, 80), (90, 190)], [(20, 20), (40, 40), (120, 120)]]


@pytest.mark.parametrize(
    ("name", "method", "least_kw", "most_kw"),
    [
        ("civanlar16", "binary", 466.12, 466.13),
        ("civanlar16", "random-keys", 466.12, 466.13),
        ("tpc84", "random-keys:population=120:generations=120", 469.87, 472.0),
        ("tpc84", "binary", 500, 532.0),
        ("baran33", "fuzzy-ga", 139.55, 139.56),
    ],
)
def test_the_genetic_algorithms_do_as_published(name, method, least_kw, most_kw):
    assert least_kw < reconfigure(named(name), method).losses_kw < most_kw


def test_baran33_has_50751_trees():
    task = task_of(named("baran33"))
    states = {state.tobytes() for batch in all_states(task) for state in batch}
    assert count_states(task) == len(states) == 50_751
