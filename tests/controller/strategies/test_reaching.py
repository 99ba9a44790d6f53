"""The search `default` where the reach of protection binds."""

import numpy as np
import pytest
from bench_plan_check import with_relays

from oracles import random_network
from relays import multiples, relay, transfer, with_settings
from relume.controller import Default, pose, restore
from relume.controller.strategies.default.feeders import Scratch, descend
from relume.controller.strategies.default.reaching import mark_unreached
from relume.controller.strategies.edges import Edges
from relume.grid import load_network
from support import changed, grid


def test_only_transformers_change_a_fault_current_on_its_way_up():
    assert not pose(transfer()).coverage.relaying.transforms.any()
    network = with_settings(grid("S-a; a-b connection=delta"), relay("S-a", 100))
    assert pose(network).coverage.relaying.transforms.tolist() == [False, True]


@pytest.mark.parametrize("seed", range(10))
def test_the_buses_beyond_reach_are_those_by_sequence_impedances(seed):
    rng, network = np.random.default_rng(seed), random_network(seed, loads=12, ties=0)
    circuit = network.circuit
    if circuit.parallel_groups:
        return
    guarded = circuit.name_branches(circuit.head | (rng.random(circuit.branch_count) < 0.3))
    network = changed(network, branches={name: {"protection": "breaker"} for name in guarded})
    devices = (relay(name, *rng.uniform(300, 900, 2)) for name in guarded)
    network = with_settings(network, *devices)
    expected = multiples(network, circuit.name_branches(circuit.normally_closed))
    need = 1.001 * np.median(list(expected.values()))

    edges, beyond = Edges(pose(network)), set()
    relaying = edges.relaying._replace(need=np.full((circuit.bus_count, 3), need))
    scratch = Scratch.of(edges.physics(), edges.closed)
    places, walk = scratch.reach.places.view(np.recarray), scratch.walk
    for head in np.flatnonzero(circuit.head & circuit.normally_closed):
        size = descend(edges.physics(), edges.closed, head, walk)
        mark_unreached(relaying, walk, size, scratch.reach._replace(places=places))
        beyond |= {circuit.bus_ids[bus] for bus in walk.bus[1:size][places.beyond[1:size]]}
    assert beyond == {bus for bus, multiple in expected.items() if multiple < need}


@pytest.mark.slow
def test_a_search_that_stalls_says_so_and_a_larger_budget_takes_it_further():
    problem = pose(with_relays(load_network("tpc84")), ["65"])
    notes = [restore(problem, Default(evaluations=n)).notes[0] for n in (100_000, 1_000_000)]
    assert all(note.endswith("more would seldom gain.") for note in notes)
    few, many = (int(note.split()[1].replace(",", "")) for note in notes)
    assert 10_000 < few < 100_000 < many
