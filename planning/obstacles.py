"""Saying which load cannot be served, and why."""

from collections.abc import Iterator

import numpy as np

from ..grid.arrays import Mask, Reals
from ..grid.solvers.sweep import BASE_KVA
from ..grid.topology import Tree
from ..grid.words import buses_named, listed
from .brief import Brief
from .relaxation import NOTHING_KVA, finite_rating_kva, largest, relax
from .thinning import stoutest


def certain_obstacle(brief: Brief) -> str | None:
    """One that no plan can get round."""
    checks = (_no_route, _too_little_capacity, _too_far)
    return next((text for check in checks for text in check(brief)), None)


def likely_obstacle(brief: Brief) -> str | None:
    """What goes wrong on the stoutest radial network that is easily found."""
    tree = brief.tree(lines := stoutest(brief))
    for stage in brief.stages:
        if breach := brief.check(lines, stage):
            inlet = np.arange(brief.circuit.branch_count) == tree.feeding_branch[breach.bus]
            below = tree.nearest_above(inlet) >= 0 if inlet.any() else tree.reached
            how = f"even on the largest conductors and the shortest paths, {breach.text}"
            return _unserved(brief, stage, below, how)
    return None


def _unserved(brief: Brief, stage: int, buses: Mask, why: str) -> str:
    buses = buses & brief.needed[stage] if (buses & brief.needed[stage]).any() else buses
    where = buses_named(brief.circuit.name_buses(buses))
    return f"in stage {stage + 1}, the load at {where} cannot be served: {why}."


def _no_route(brief: Brief) -> Iterator[str]:
    reached = brief.tree([*brief.existing, *brief.system.choices]).reached
    for stage in brief.stages:
        if (brief.needed[stage] & ~reached).any():
            yield _unserved(brief, stage, ~reached, "no route leads there from a source")


def _too_little_capacity(brief: Brief) -> Iterator[str]:
    circuit, routes = brief.circuit, list(largest(brief).values())
    for stage in brief.stages:
        flow_kva, shed_kva = relax(brief, brief.existing, routes, stage)
        # The relaxed model adds loads by their size, which overstates those of unlike power factor.
        demand_kva = brief.system.demand_kva[stage]
        if shed_kva.sum() < 1 + abs(demand_kva).sum() - abs(demand_kva.sum()):
            continue
        lines, room_kva = brief.existing + routes, -abs(flow_kva)
        room_kva[[line.route for line in lines]] += [finite_rating_kva(brief, x) for x in lines]
        short = np.flatnonzero(shed_kva > NOTHING_KVA).tolist()
        starved = Tree(circuit, room_kva > NOTHING_KVA, short).reached
        full = [f"line {line.branch.id}" for line in lines if circuit.leaving(starved)[line.route]]
        full += [f"source {name}" for name in circuit.name_buses(starved & circuit.is_source)]
        why = f"with {listed(full)} at full rating, {shed_kva.sum():,.0f} kVA is still lacking"
        yield _unserved(brief, stage, starved, why)


def _too_far(brief: Brief) -> Iterator[str]:
    """A load that pulls its voltage too low all on its own, whatever the path."""
    r_pu, x_pu = (_least_impedances_pu(brief, part) for part in ("r_ohm", "x_ohm"))
    least_pu = brief.standards.v_min_pu
    for stage in filter(brief.only_sinks, brief.stages):
        demand_pu = brief.system.demand_kva[stage] / BASE_KVA
        drop = 2 * (r_pu * demand_pu.real + x_pu * demand_pu.imag)
        v_pu = np.sqrt(np.maximum(brief.source_pu.max() ** 2 - drop, 0))
        if v_pu.min() < least_pu:
            why = f"alone on the best path, its voltage is {v_pu.min():.4f} pu, under {least_pu:g}"
            yield _unserved(brief, stage, v_pu == v_pu.min(), why)


def _least_impedances_pu(brief: Brief, part: str) -> Reals:
    """By bus, from any source; 0 where no route leads."""
    import networkx

    circuit, graph = brief.circuit, networkx.MultiGraph()
    graph.add_nodes_from(range(circuit.bus_count))
    for line in (*brief.existing, *brief.system.choices):
        weight = max(getattr(line.branch, part), 0) / circuit.base_ohm[line.route]
        graph.add_edge(*brief.ends(line), weight=weight)
    lengths = networkx.multi_source_dijkstra_path_length(graph, set(circuit.sources.tolist()))
    return np.array([lengths.get(bus, 0.0) for bus in range(circuit.bus_count)])
