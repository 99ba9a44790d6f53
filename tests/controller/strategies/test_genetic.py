"""Expected values are from Pereira (2000), chapter 4, or worked by hand."""

import numpy as np
import pytest

from relume.controller import Genetic, pose, restore
from relume.controller.strategies.edges import Edges
from relume.controller.strategies.genetic import breeding, evolution
from relume.grid import load_network
from relume.scada import Rules
from support import grid


def fitness(objectives, **settings):
    return breeding.fitness_of(np.array(objectives, float), Genetic(**settings)._rates(), 1)


def test_the_three_fitness_functions():
    assert fitness([139.25, 140, 143], fitness=1) == pytest.approx([2, 1, 0.5])
    assert np.isfinite(fitness([139, 140], fitness=1)).all()
    by_angle = fitness(range(10), fitness=2, angle_step_deg=10)
    assert by_angle[[0, 1, 9]] == pytest.approx([2.5869, 2.4106, 1], abs=1e-4)
    by_power = fitness(range(10), fitness=3, power_step=0.5)
    assert by_power[[0, 1, 9]] == pytest.approx([4, 3.8284, 1], abs=1e-4)


def test_selection_rounds_and_tops_up_with_the_best():
    assert breeding.select(np.array([1.4, 1.3, 0.9, 0.4])).tolist() == [0, 1, 2, 0]


def test_the_published_objective():
    load_kva, v_pu = np.array([0, 1, 1, 1, 1], complex), np.array([0, 0, 0.9, 1, 1.1])
    assert evolution.published_objective(load_kva, v_pu, 100) == pytest.approx(
        100 * (2 + 0.523 + 0.523)
    )


@pytest.mark.parametrize(
    ("genes", "filtered"), [("1111", "1101"), ("1000", "1101"), ("1110", "1110")]
)
def test_the_impedance_filter_opens_the_longest_and_closes_the_shortest(genes, filtered):
    problem = pose(grid("S-a fixed; a-b r_ohm=1; b-c r_ohm=3; a-c r_ohm=2 open"))
    string = np.array([gene == "1" for gene in genes])
    breeding.repair(Genetic(filter="impedance")._genome(problem, Edges(problem)), string, False)
    assert "".join(str(int(gene)) for gene in string) == filtered


@pytest.mark.parametrize(
    "settings", [{}, {"fitness": 1}, {"fitness": 2, "cuts": 3}, {"filter": "impedance"}]
)
def test_it_finds_the_known_least_losses(settings):
    """139.551 kW is baran33's optimum; the objective's voltage penalty favours the runner-up."""
    problem = pose(load_network("baran33"))
    best = Genetic(objective="published", islands=2, **settings).evolve(problem).closed[0]
    assert round(problem.flow(best).losses_kw, 3) in (139.551, 139.978)


@pytest.mark.parametrize(
    ("settings", "stopped_by", "generations"),
    [
        ({"generations": 7}, "generations", 7),
        ({"evaluations": 20 + 3 * 16 + 15}, "evaluations", 3),
        ({"stall": 9}, "stall", 9),
        ({"target": 1e9}, "target", 0),
    ],
)
def test_stop_rules(settings, stopped_by, generations):
    result = Genetic(**settings).evolve(pose(grid("S-a; a-b")))
    assert (result.stopped_by, result.generations) == (stopped_by, generations)


@pytest.mark.parametrize("branch", ["1", "11", "30", "47"])
def test_even_unbred_the_hybrid_is_no_worse_than_the_heuristic(branch):
    problem = pose(load_network("tpc84"), [branch], rules=Rules(v_min_pu=0.92))
    hybrid, heuristic = (restore(problem, each) for each in ("ga:generations=0", "heuristic"))
    assert hybrid.failure is None
    assert hybrid.outcome.rank[:3] >= heuristic.outcome.rank[:3]


def test_it_stops_when_time_is_up():
    problem = pose(load_network("baran33"))
    problem.time_is_up.set()
    assert Genetic().evolve(problem).stopped_by == "time"


def test_a_seed_and_a_budget_fix_the_result_of_parallel_islands():
    def objectives(seed):
        problem = pose(load_network("tpc84"), ["12"], seed=seed)
        return Genetic(islands=3, evaluations=3000, migrate_every=5).evolve(problem).objectives

    assert objectives(1) == objectives(1) != objectives(2)


def test_the_best_string_goes_round_the_ring():
    problem = pose(load_network("tpc84"))
    settings = {"objective": "published", "islands": 3, "generations": 3}
    alone, ring = (Genetic(migrate_every=every, **settings).evolve(problem) for every in (9, 1))
    assert len(ring.closed) < len(alone.closed)
