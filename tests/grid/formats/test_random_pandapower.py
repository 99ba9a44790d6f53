"""Random small nets: Relume's flows and plans, held against `runpp` on the net itself."""

from copy import deepcopy
from functools import cache
from itertools import pairwise
from random import Random

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from relume.controller import pose, restore
from relume.grid import load_network, power_flow

NAN = float("nan")
TAPS = [
    {"tap_changer_type": "Ratio"},
    {"tap_changer_type": "Ratio", "tap_step_degree": 40.0},
    {"tap_changer_type": "Ratio", "tap_neutral": NAN},
    {"tap_changer_type": "Symmetrical", "tap_step_degree": 90.0},
    {"tap_changer_type": "Ideal"},
    {"tap_changer_type": None},
    {"tap_changer_type": "Tabular", "tap_dependency_table": True},
]
TABLE_COLUMNS = ["id_characteristic", "step", "voltage_ratio", "angle_deg"]
TABLE_COLUMNS += ["vk_percent", "vkr_percent"]
empty_net = cache(lambda: pp.create_empty_network(add_stdtypes=False))


def random_net(rng):
    """One or two stations, and feeders with ties. Returns the net, and a line to fault."""
    net, switches, lines = deepcopy(empty_net()), [], []
    feeders = [[f"f{n}b{k}" for k in range(rng.randint(2, 3))] for n in range(rng.randint(2, 3))]
    stations, loaded = rng.randint(1, 2), [bus for feeder in feeders for bus in feeder]
    names = [f"{level}{n}" for level in ("hv", "mv") for n in range(stations)] + loaded
    pp.create_buses(net, len(names), [110 if "hv" in each else 20 for each in names], name=names)
    at = names.index

    def switch(bus, element, kind, closed=True, z_ohm=0.0):
        in_ka = rng.choice([NAN, NAN, 0.63, rng.uniform(0.05, 0.3)])
        switches.append((at(bus), element, kind, closed, f"s{len(switches)}", in_ka, z_ohm))

    def line(start, end, positions):
        for bus, closed in zip((start, end), positions, strict=True):
            if closed is not None:
                switch(bus, len(lines), "l", closed)
        lines.append((at(start), at(end), rng.uniform(0.5, 6), rng.uniform(0.12, 0.4)))

    shift_deg = rng.choice([0, 30, 150])
    for n in range(stations):
        pp.create_ext_grid(net, at(f"hv{n}"), rng.uniform(0.99, 1.03), rng.choice([0, 2, -3, 30]))
        tap = {"tap_side": rng.choice(["hv", "lv"]), "tap_pos": rng.randint(-2, 2)}
        tap |= {"tap_neutral": 0, "tap_step_percent": 1.5, "id_characteristic_table": n}
        rating = rng.choice([10, 16, 25]), rng.choice([110, 112]), rng.choice([20, 20.4])
        shift = shift_deg + rng.choice([0, 0, 0, 30])
        pp.create_transformer_from_parameters(
            *(net, at(f"hv{n}"), at(f"mv{n}"), *rating, 0.4, 10, 12, 0.1, shift),
            name=f"T{n}",
            **tap | rng.choice(TAPS),
        )
        for side in rng.sample(["hv", "mv"], rng.randint(0, 2)):
            switch(f"{side}{n}", n, "t")
    net["trafo_characteristic_table"] = pd.DataFrame(
        [(n, k, 1 + k / 80, k / 2, 11 + k, 0.5) for n in range(stations) for k in range(-2, 3)],
        columns=TABLE_COLUMNS,
    )
    for n, feeder in enumerate(feeders):
        line(f"mv{n % stations}", feeder[0], rng.choice([(True, True), (True, True), (True, None)]))
        for k in range(1, len(feeder)):
            positions = rng.choice([True, True, None]), rng.choice([True, None])
            line(rng.choice(feeder[:k]), feeder[k], positions)
    faulted = rng.choice([0, rng.randrange(len(lines))])
    for feeder, other in pairwise(feeders):
        if rng.random() < 0.3:
            switch(feeder[-1], at(rng.choice(other)), "b", False, rng.choice([0, 0.05]))
        else:
            line(feeder[-1], rng.choice(other), (False, rng.choice([False, True, None])))

    starts, ends, km, max_i_ka = map(list, zip(*lines, strict=True))
    line_names = [f"L{n}" for n in range(len(lines))]
    pp.create_lines_from_parameters(net, starts, ends, km, 0.3, 0.3, 150, max_i_ka, name=line_names)
    buses, elements, kinds, closed, ids, in_ka, z_ohm = map(list, zip(*switches, strict=True))
    pp.create_switches(net, buses, elements, kinds, closed, name=ids, in_ka=in_ka, z_ohm=z_ohm)
    p_mw = np.array([rng.uniform(0.3, 1.8) for _ in loaded])
    pp.create_loads(net, list(map(at, loaded)), p_mw, 0.3 * p_mw)
    pp.create_sgen(net, at(rng.choice(loaded)), rng.uniform(0, 3), rng.uniform(-0.3, 0.3))
    return net, line_names[faulted]


def solved(net, network, closed):
    """Voltages and loadings by name, with the switches set by their names alone."""
    net, ids = deepcopy(net), network.circuit.branch_ids
    for name in network.circuit.name_branches(closed != network.circuit.normally_closed):
        moved = net.switch.name == name
        if not moved.any():
            table, kind = (net.line, "l") if name[0] == "L" else (net.trafo, "t")
            index = table.index[table.name == name][0]
            moved = (net.switch.et == kind) & (net.switch.element == index)
            moved &= ~net.switch.name.isin(ids)
            table.loc[index, "in_service"] = bool(moved.any())
        net.switch.loc[moved, "closed"] = closed[ids.index(name)]
    pp.runpp(net, numba=False)
    loadings = [
        net[f"res_{table}"].loading_percent.set_axis(net[table].name) / 100
        for table in ("line", "trafo", "switch")
    ]
    return net.res_bus.vm_pu.set_axis(net.bus.name).fillna(0), pd.concat(loadings).fillna(0)


def assert_same_voltages(flow, v_pu):
    found = {bus: flow.voltages_pu[bus] for bus in v_pu.index}
    assert found == pytest.approx(v_pu.to_dict(), abs=1e-6)


def check(seed):
    net, faulted = random_net(Random(seed))
    network = load_network(net)
    normally_closed = network.circuit.normally_closed
    assert_same_voltages(power_flow(network), solved(net, network, normally_closed)[0])

    problem = pose(network, [faulted])
    outcome = restore(problem).outcome
    net.sgen["in_service"] = False
    v_pu, loading = solved(net, network, outcome.closed)
    assert_same_voltages(outcome.flow, v_pu)
    assert loading[faulted] == 0

    low_pu, high_pu, live = problem.rules.v_min_pu, problem.rules.v_max_pu, v_pu > 0
    under, over, overloaded = live & (v_pu < low_pu), v_pu > high_pu, loading > 1.001
    for before in (normally_closed, problem.start):
        if under.any() or over.any() or overloaded.any():
            old_pu, old_loading = solved(net, network, before)
            under &= ~((old_pu > 0) & (old_pu < low_pu) & (v_pu >= old_pu - 0.007))
            over &= ~((old_pu > high_pu) & (v_pu <= old_pu + 0.007))
            overloaded &= ~((old_loading > 1) & (loading <= 1.05 * old_loading))
    assert v_pu[under | over].to_dict() == loading[overloaded].to_dict() == {}
    return outcome


@pytest.mark.slow
@settings(max_examples=20, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_flows_and_plans_hold_in_pandapower(seed):
    check(seed)
