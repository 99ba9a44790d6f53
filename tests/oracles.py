"""Independent answers: pandapower's power flow, and random networks to ask it about."""

import itertools

import numpy as np
import pandapower as pp

from relume.grid import Branch, Bus, Network, power_flows


def to_pandapower(network, closed):
    net = pp.create_empty_network()
    index = {bus.id: row for row, bus in enumerate(network.buses)}
    buses = list(pp.create_buses(net, len(index), [bus.kv for bus in network.buses]))
    loads = np.array([(bus.p_kw, bus.q_kvar) for bus in network.buses]) / 1000
    pp.create_loads(net, buses, loads[:, 0], loads[:, 1])
    for row, bus in enumerate(network.buses):
        if bus.kind == "source":
            pp.create_ext_grid(net, row, bus.v_pu)
        if bus.capacitor_kvar:
            pp.create_shunt(net, row, -bus.capacitor_kvar / 1000)
    lines = []
    for branch, is_closed in zip(network.branches, closed, strict=True):
        ends = index[branch.from_bus], index[branch.to_bus]
        if is_closed and (branch.r_ohm or branch.x_ohm):
            lines.append((*ends, branch.r_ohm, branch.x_ohm, branch.id))
        elif is_closed:
            pp.create_switch(net, *ends, "b")
    start, end, r_ohm, x_ohm, names = map(list, zip(*lines, strict=True))
    pp.create_lines_from_parameters(net, start, end, 1.0, r_ohm, x_ohm, 0.0, 1.0, name=names)
    return net


def pandapower_flow(network, closed):
    net = to_pandapower(network, closed)
    pp.runpp(net, numba=False, tolerance_mva=1e-9, init="flat")
    return net


def random_network(
    seed, loads=10, ties=4, ideal=0.0, fixed=0.0, capacitors=0.0, rated=0.0, transformers=0.0
):
    """The last five arguments are the shares of branches or buses that are so."""
    rng = np.random.default_rng(seed)
    sources = int(rng.integers(1, 4))
    buses = [Bus(id=f"S{n}", kind="source", kv=10) for n in range(sources)]
    buses += [
        Bus(
            id=f"b{n}",
            kind="load",
            kv=10,
            p_kw=(p_kw := int(rng.integers(50, 500)) * (rng.random() > 0.15)),
            q_kvar=p_kw * rng.uniform(0.2, 0.6),
            capacitor_kvar=200 * (rng.random() < capacitors),
        )
        for n in range(loads)
    ]
    pairs = [(max(0, bus - rng.integers(1, 5)), bus) for bus in range(sources, len(buses))]
    pairs += [sources + rng.choice(loads, 2, replace=False) for _ in range(ties)]
    branches, tapping = [], np.random.default_rng([seed, 1])
    for row, pair in enumerate(pairs):
        start, end = rng.permutation(pair)
        r_ohm, x_ohm = rng.uniform(0.2, 2.0, 2) * (min(pair) < sources or rng.random() >= ideal)
        tapped = {"ratio": tapping.uniform(0.97, 1.03), "b_us": 200, "g_us": 20}
        branches.append(
            Branch(
                id=f"l{row}",
                from_bus=buses[start].id,
                to_bus=buses[end].id,
                r_ohm=r_ohm,
                x_ohm=x_ohm,
                ampacity_a=rng.uniform(40, 160) if rng.random() < rated else None,
                switch=row >= loads or rng.random() >= fixed,
                closed=row < loads,
                **tapped if r_ohm and tapping.random() < transformers else {},
            )
        )
    return Network(name=f"random{seed}", buses=buses, branches=branches)


def best_by_enumeration(network, faulted, v_min_pu, max_operations):
    """Weighted kW, cost and losses of the best plan for faults on switched branches."""
    circuit = network.circuit
    isolated = np.isin(circuit.branch_ids, faulted)
    start, free = circuit.normally_closed & ~isolated, np.flatnonzero(circuit.switch & ~isolated)
    moved = np.zeros((2 ** len(free), len(start)), bool)
    moved[:, free] = list(itertools.product([False, True], repeat=len(free)))
    moved = moved[moved.sum(axis=1) <= (len(free) if max_operations is None else max_operations)]
    flows, before = (
        power_flows(network, start ^ moved),
        power_flows(network, [circuit.normally_closed, start]),
    )

    live = flows.v_pu != 0
    # An old undervoltage may deepen by a hair. These cases have no other old violations.
    old_pu = np.where(before.v_pu > 0, before.v_pu, 9).min(axis=0)
    v_least_pu = np.where(old_pu < v_min_pu, old_pu - 0.002, v_min_pu - 1e-7)
    i_most_a = np.maximum(circuit.ampacity_a, before.i_a.max(axis=0) * (1 + 1e-6))
    safe = flows.radial & flows.converged & (flows.i_a <= i_most_a).all(axis=1)
    safe &= ((flows.v_pu >= v_least_pu) | ~live).all(axis=1)
    safe &= (flows.v_pu <= np.maximum(1.05, before.v_pu.max(axis=0) + 1e-7)).all(axis=1)
    safe &= live[:, (before.v_pu[1] > 0) & (circuit.load_kva != 0)].all(axis=1)
    weighted_kw = live @ (circuit.load_kva.real * circuit.priority)
    ranks = zip(
        -weighted_kw.round(4), (moved @ circuit.switch_cost).round(6), flows.losses_kw, strict=True
    )
    negated_kw, cost, losses_kw = min(itertools.compress(ranks, safe))
    return -negated_kw, cost, losses_kw
