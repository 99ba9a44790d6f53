"""`default` and `exact` against every state of the switches and of the sources.

The lines lose next to nothing, so the enumeration needs no power flow, and none of Relume's code.
"""

from itertools import compress, product
from math import sqrt

import networkx as nx
import numpy as np
import pytest
from islands import battery, with_sources

from relume.controller import pose, restore
from support import grid, slow

HOURS, KV = 3, 10


def seeded_case(seed):
    """A faulted feeder of six buses, one or two weak ties to another, and one or two batteries."""
    chance, names = np.random.default_rng(seed), list("abcdef")
    lines = [("S-a", "")]
    for row, bus in enumerate(names[1:], 1):
        lines.append((f"{chance.choice(names[:row])}-{bus}", "fixed" * (chance.random() < 0.15)))
    room_a = (100 + chance.integers(5, 30) * 10 + 5) / (sqrt(3) * KV)
    lines.append(("S2-z", f"ampacity_a={room_a}"))
    lines += [(f"z-{bus}", "open") for bus in chance.choice(names, chance.integers(0, 3), False)]
    if chance.random() < 0.4 and not any(name == "e-f" for name, _ in lines):
        lines.append(("e-f", "open"))
    loads = {
        bus: {"p_kw": 10 * int(chance.integers(0, 13)), "priority": chance.choice([1, 1, 1, 4, 10])}
        for bus in names
    }
    network = grid(
        ";".join(f"{name} r_ohm=1e-6 x_ohm=0 {more}" for name, more in lines), KV, **loads
    )
    sources = [
        battery(
            bus, kw=20 * int(chance.integers(6, 20)) + 2, kwh=30 * int(chance.integers(4, 30)) + 1
        )
        for bus in chance.choice(names, chance.integers(1, 3), False)
    ]
    return with_sources(network, *sources)


def enumerated(network):
    """The most weighted load, the least load in islands for that, and the fewest net moves."""
    buses = {bus.id: bus for bus in network.buses}
    lines = [each for each in network.branches if each.id != "S-a"]
    switches, best = [each for each in lines if each.switch], (0, 0, 0)

    def kw(names):
        return sum(buses[name].p_kw for name in names)

    def worth(names):
        return sum(buses[name].p_kw * buses[name].priority for name in names)

    def graph_of(closed):
        graph = nx.Graph((each.from_bus, each.to_bus, {"line": each}) for each in closed)
        graph.add_nodes_from(buses)
        return graph

    fixed = [each for each in lines if not each.switch]
    blocks = list(nx.connected_components(graph_of(fixed)))

    def island_worth(graph, source):
        part = nx.node_connected_component(graph, source.bus)
        steps_kw = [kw(block) for block in blocks if block <= part]
        if not (kw(part) and nx.is_tree(graph.subgraph(part))) or "z" in part:
            return None
        if kw(part) > source.kw or max(steps_kw) > source.kw / 2:
            return None
        if (lasts_h := source.kwh / kw(part)) >= HOURS:
            return worth(part)
        top = max(buses[name].priority for name in part if buses[name].p_kw)
        for one, other, line in graph.subgraph(part).edges(data="line"):
            rest = nx.node_connected_component(
                nx.restricted_view(graph, [], [(one, other)]), source.bus
            )
            if line.switch and any(buses[at].p_kw and buses[at].priority == top for at in rest):
                return None
        return worth(part) * lasts_h / HOURS if lasts_h >= 1 / 3 else None

    for positions in product([False, True], repeat=len(switches)):
        graph = graph_of([*fixed, *compress(switches, positions)])
        fed = nx.node_connected_component(graph, "S2")
        room_kw = network.branches[network.branch_index("S2-z")].ampacity_a * sqrt(3) * KV
        if "z" not in fed or kw(fed) > room_kw or not nx.is_tree(graph.subgraph(fed)):
            continue
        operations = sum(
            each.closed != closed for each, closed in zip(switches, positions, strict=True)
        )
        holding = [
            (each, value)
            for each in network.forming_sources
            if (value := island_worth(graph, each))
        ]
        for used in product([False, True], repeat=len(holding)):
            parts = [
                nx.node_connected_component(graph, each.bus) for each, _ in compress(holding, used)
            ]
            if len(set().union(*parts)) == sum(map(len, parts)):
                total = worth(fed) + sum(value for _, value in compress(holding, used))
                best = max(best, (round(total, 2), -sum(map(kw, parts)), -operations))
    return best[0], -best[1], -best[2]


@pytest.mark.parametrize("strategy", ["default", *slow("exact")])
@pytest.mark.parametrize("seeds", [range(25), *slow(range(25, 150))], ids=str)
def test_the_plan_is_the_best_of_all(seeds, strategy):
    both = 0
    for seed in seeds:
        order = restore(pose(network := seeded_case(seed), ["S-a"]), strategy)
        outcome = order.outcome
        in_islands_kw = sum(each.supplied_kw for each in outcome.islands)
        moved = outcome.closed != pose(network, ["S-a"]).start
        found = outcome.weighted_kw, in_islands_kw, moved.sum()
        assert (seed, order.failure) == (seed, None)
        assert (seed, *found) == pytest.approx((seed, *enumerated(network)), abs=0.02)
        both += 0 < in_islands_kw < outcome.supplied_kw - 100
    assert both >= len(seeds) / 10
