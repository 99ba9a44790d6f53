import itertools
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from relume.controller import Plan, Problem, check_contract, pose, restore
from relume.controller.restoration.situation import Situation
from relume.controller.strategies.loading import BUILT_IN, load_strategy
from relume.grid import InputError, load_network
from relume.grid.faults import Site
from relume.scada import Rules
from support import TWO_FEEDERS, grid, play, scenario, slow, steps, wait_until

NETWORK = grid("S1-a; S2-b; a-b open")


@pytest.mark.parametrize(
    "name",
    [
        *(name for name in BUILT_IN if name != "exact"),
        *slow("exact"),
        "none",
        "ga:objective=published:islands=2",
    ],
)
def test_every_strategy_keeps_the_contract(name):
    verdicts = list(check_contract(lambda: load_strategy(name)))
    assert {each.case: each.breach for each in verdicts if each.breach} == {}


def test_the_contract_catches_a_fickle_strategy():
    calls = itertools.count()

    class Fickle:
        def plans(self, problem):
            return BUILT_IN["default"]().plans(problem) if next(calls) % 2 else []

    assert "gave two plans" in next(check_contract(Fickle)).breach


class Scripted:
    time_limit_s = 0.05

    def __init__(self, plans):
        self.plans = plans


def tamper(problem):
    problem.limits.i_max_a[:] = 1e9


@pytest.mark.parametrize(
    ("plans", "failure"),
    [
        (lambda problem: 1 / 0, r"raised ZeroDivisionError at test_strategies.py, line"),
        (lambda problem: sys.exit(3), "raised SystemExit"),
        (lambda problem: ["a-b"], "must give Plan objects, not str"),
        (lambda problem: [Plan(close=[3])], "must hold text"),
        (lambda problem: [Plan(close=["b-a"])], "Did you mean 'a-b'"),
        (lambda problem: [Plan(close=["S1-a"])], "unsafe plan: S1-a may not be moved"),
        (tamper, "read-only"),
    ],
)
def test_a_failing_strategy_is_reported_and_the_fault_still_isolated(plans, failure):
    order = restore(pose(NETWORK, ["S1-a"]), Scripted(plans))
    assert failure in order.failure
    assert steps(order) == ["open S1-a"]


def test_an_endless_strategy_is_stopped_and_its_earlier_plan_used():
    threads = []

    def endless(problem):
        threads.append(threading.current_thread())
        yield Plan(close=["a-b"])
        while True:
            pass

    order = restore(pose(NETWORK, ["S1-a"]), Scripted(endless))
    assert "overran its time limit of 0.05 s" in order.failure
    assert steps(order) == ["open S1-a", "close a-b"]
    wait_until(lambda: not threads[0].is_alive())


def test_a_run_goes_on_and_counts_the_failures():
    faults = [{"at": at, "branch": "S1-a", "repair": "1h"} for at in ("1min", "2h")]
    scores, _ = play(scenario(NETWORK, *faults), Scripted(lambda problem: [Plan(close="S1-a")]))
    assert (scores.strategy_failures, scores.closures_onto_fault) == (2, 0)
    assert (scores.simulated_s, scores.customers_out_at_end) == (4 * 3600, 0)


SOURCE = """
from relume.controller import Plan

class Fixed:
    def __init__(self, tie="none"):
        self.tie = tie

    def plans(self, problem):
        return Plan(close=[self.tie])
"""


def test_loading_from_a_file_with_options(tmp_path):
    (tmp_path / "random.py").write_text(SOURCE)
    order = restore(pose(NETWORK, ["S1-a"]), f"{tmp_path / 'random.py'}:Fixed:tie=a-b")
    assert steps(order)[-1] == "close a-b"


@pytest.mark.parametrize(
    ("source", "suffix", "message"),
    [
        (SOURCE, ":Fixd", "Did you mean 'Fixed'"),
        (SOURCE, "", "name the class too"),
        (SOURCE, ":Plan", "no method plans"),
        (SOURCE, ":Fixed:tye=1", "unexpected keyword argument 'tye'"),
        ("\nimport nonesuch", ":Fixed", "ModuleNotFoundError at mine.py, line 2"),
        ("def (", ":Fixed", r"SyntaxError.*mine.py, line 1"),
    ],
)
def test_a_strategy_that_does_not_load(tmp_path, source, suffix, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        load_strategy(f"{tmp_path / 'mine.py'}{suffix}")


def test_loading_from_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "plugged.py").write_text(SOURCE)
    (about := tmp_path / "plugged-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: plugged\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[relume.strategies]\nfixed = plugged:Fixed\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert load_strategy("fixed:tie=x").tie == "x"


@pytest.mark.parametrize("strategy", ["default", "heuristic", "ga", "exact"])
@pytest.mark.parametrize(
    ("fault", "stuck", "expected"),
    [
        ("S1-a", False, ["open S1-a", "open a-c", "close c-d"]),
        ("S1-a", True, ["open S1-a"]),
        ("S2-d", True, ["open S2-d"]),
    ],
)
def test_a_loop_that_an_order_left_closed(strategy, fault, stuck, expected):
    usual = pose(grid("S1-a; a-b; b-c; a-c open; S2-d; c-d open"), [fault]).situation
    ring = np.isin(usual.network.circuit.branch_ids, ["a-b", "b-c", "a-c"])
    order = restore(
        Problem(replace(usual, closed=usual.closed | ring, stuck=ring & stuck), Rules()), strategy
    )
    assert steps(order) == expected


@pytest.mark.parametrize("faults", [[], ["F3-25"]])
@pytest.mark.parametrize("relieving", [False, True])
def test_the_default_reads_no_memory_that_it_has_not_written(monkeypatch, faults, relieving):
    def junk(*arguments, **keywords):
        array = np.zeros(*arguments, **keywords)
        array.reshape(-1).view(np.uint8)[:] = 0x55
        return array

    posed = pose(load_network("pereira40"), faults)
    problem = Problem(replace(posed.situation, relieving=relieving), posed.rules)
    expected = steps(restore(problem))
    monkeypatch.setattr(np, "empty", junk)
    assert steps(restore(problem)) == expected


def test_it_is_not_blamed_for_a_collapse_that_was_there_before_its_plan():
    # Through 100 ohms at 10 kV no more than 250 kW can pass, and f takes 500.
    network = grid(f"{TWO_FEEDERS}; S3-f r_ohm=100")
    situation = Situation.at_rated_load(network, [Site("bus", network.bus_index("b"))], scale=5)
    order = restore(Problem(situation, Rules()))
    assert order.failure is None
    assert "the voltage collapses before any switching" in order.notes[0]
