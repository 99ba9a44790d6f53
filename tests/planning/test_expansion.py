import itertools
import shutil
from functools import cache

import numpy as np
import pytest

from relume.grid import InputError, load_network, power_flow
from relume.planning import Standards, expand, load_system, suggest_ties
from relume.planning.brief import Brief
from relume.planning.constructive import Builder
from relume.planning.expansion import evaluate
from relume.scenarios import bundled_networks
from support import relume, relume_json, rows

PUBLISHED = Standards(source_pu=1.03, v_min_pu=0.97, v_max_pu=1.03)
OPTIMA = {"belin6": 55_409.87, "belin23": 146_228.27, "belin33": 326_854.56, "belin49": 108_962.73}
PLANS = {
    key: list(stages)
    for key, stages in itertools.groupby(
        rows("belin_plans.csv"), lambda x: (x["system"], x["plan"])
    )
}
system_of = cache(load_system)


def built(row):
    return dict(each.split(":") for each in row["built"].split())


def lines(system, conductors):
    return [line for line in system.choices if conductors.get(line.branch.id) == line.conductor]


@pytest.mark.parametrize(("name", "plan"), PLANS)
def test_the_published_plans_are_priced_and_solved_as_recomputed(name, plan):
    system, published = system_of(name), PLANS[name, plan]
    expansion = evaluate(Brief(system, PUBLISHED), [lines(system, built(row)) for row in published])
    for stage, row in zip(expansion.stages, published, strict=True):
        assert stage.cost == pytest.approx(float(row["cost"]), abs=0.01)
        assert stage.generator.bus == row["generator_bus"]
        figures = stage.losses_kw, stage.v_min_pu, stage.generator.p_kw, stage.generator.losses_kw
        keys = "losses_kw", "v_min_pu", "generator_kw", "generator_losses_kw"
        assert figures == pytest.approx([float(row[key]) for key in keys], rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "stage", "standing", "dynamic", "printed"),
    [
        ("belin6", 0, [], False, {"1-2": 0.886}),
        ("belin6", 0, [], True, {"1-2": 6.14}),
        ("belin6", 0, ["1-2"], False, {"2-3": 0.302}),
        ("belin6", 0, ["1-2"], True, {"2-3": 1.437}),
        ("belin6", 1, ["1-2", "2-3"], True, {"2-4": 0.089, "2-5": 0.057, "3-6": 0.144}),
        ("belin23", 0, ["1-10"], False, {"10-14": 0.558}),
    ],
)
def test_the_printed_indicators(name, stage, standing, dynamic, printed):
    system = system_of(name)
    so_far = lines(system, dict.fromkeys(standing, "L3" if name == "belin6" else "L1"))
    scores = Builder(Brief(system, PUBLISHED), so_far, stage, dynamic).indicators()
    ours = {each: scores[system.network.branch_index(each)] for each in printed}
    assert ours == pytest.approx(printed, rel=0.01)


@pytest.mark.parametrize(
    ("name", "conductors", "plan"),
    [("belin6", ("L3",), "i"), ("belin6", (), "ii"), ("belin23", (), "i")],
)
def test_the_heuristic_finds_the_published_plans(name, conductors, plan):
    expansion = expand(system_of(name, conductors), "dynamic", PUBLISHED)
    assert [stage.built for stage in expansion.stages] == list(map(built, PLANS[name, plan]))


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.slow
def test_exact_proves_the_optimum_and_the_heuristics_come_within_a_tenth(name):
    for method in ("exact", "dynamic", "pseudo-dynamic"):
        expansion = expand(system_of(name), method, PUBLISHED)
        most = OPTIMA[name] * (1 if method == "exact" else 1.1)
        assert OPTIMA[name] - 0.01 < expansion.total_cost < most + 0.01
        assert expansion.proved == (method == "exact")
        for stage, demand_kva in zip(expansion.stages, system_of(name).demand_kva, strict=True):
            flow = power_flow(stage.network)
            assert (flow.radial, flow.v_pu.min() >= 0.97) == (True, True)
            assert flow.circuit.load_kva.sum() == pytest.approx(demand_kva.sum())


def folder_of(tmp_path, buses, routes, conductors="thin,100,2,1,10\nthick,200,0.3,0.3,25"):
    tables = {
        "buses": f"id,kind,kv,p_kw_t1,p_kw_t2,capacity_kva_t2\n{buses}",
        "branches": f"id,from,to,existing,length_km,r_ohm,closed\n{routes}",
        "conductors": f"id,ampacity_a,r_ohm_per_km,x_ohm_per_km,cost_per_km\n{conductors}",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text.replace("; ", "\n"))
    return tmp_path


def least_cost_by_enumeration(system, v_min_pu):
    """Each bus picks a line; a line is built in the first stage that needs it."""
    circuit, brief, least = system.network.circuit, Brief(system, Standards()), np.inf
    inlets = [[x for x in system.choices if bus in circuit.ends(x.route)] for bus in range(1, 5)]
    for chosen in itertools.product(*inlets):
        tree = brief.tree(chosen)
        if not tree.reached.all():
            continue
        early = tree.feeding_branch[tree.sum_below(system.demand_kva[0].real) > 0]
        cost = sum(line.cost * (1 if line.route in early else 0.9091) for line in chosen)
        if cost < least:
            flow = power_flow(brief.network(chosen, 1))
            sent_kva = (
                np.sqrt(3)
                * flow.i_a
                * 10
                * np.maximum(*flow.v_pu[[flow.circuit.from_bus, flow.circuit.to_bus]])
            )
            if flow.v_min_pu >= v_min_pu and (sent_kva <= 10 * flow.circuit.ampacity_a).all():
                least = cost
    return least


@pytest.mark.parametrize("seed", range(6))
def test_exact_equals_enumeration_with_ratings_and_voltage_binding(tmp_path, seed):
    rng = np.random.default_rng(seed)
    buses = "0,source,10,,,; " + "; ".join(
        f"{bus},load,10,{(kw := rng.integers(300, 700)) * (bus % 2)},{kw}," for bus in range(1, 5)
    )
    pairs = ["01", "02", "12", "13", "24", "34", "14"]
    routes = "; ".join(f"{a}{b},{a},{b},0,{rng.uniform(1, 3):.2f},," for a, b in pairs)
    system = load_system(folder_of(tmp_path, buses, routes))
    least = least_cost_by_enumeration(system, 0.97)
    assert least > least_cost_by_enumeration(system, 0)
    assert expand(system, "exact", Standards(v_min_pu=0.97)).total_cost == pytest.approx(least)


@pytest.mark.parametrize("method", ["exact", "dynamic", "pseudo-dynamic"])
def test_existing_lines_are_free_and_one_that_would_close_a_loop_stays_a_tie(tmp_path, method):
    buses = "S,source,10,,,; a,load,10,50,50,; b,load,10,50,50,; c,load,10,0,50,; d,load,10,0,50,"
    routes = (
        "Sa,S,a,1,,1,1; Sb,S,b,1,,1,0; ab,a,b,1,,1,1; cd,c,d,1,,1,1; bc,b,c,0,2,,; Sd,S,d,0,3,,"
    )
    first, second = expand(load_system(folder_of(tmp_path, buses, routes)), method).stages
    assert (first.built, second.built, second.cost) == ({}, {"bc": "thin"}, 20 * 0.9091)
    assert [(x.id, x.closed) for x in first.network.branches] == [("Sa", 1), ("Sb", 0), ("ab", 1)]


@pytest.mark.parametrize("method", ["exact", "dynamic"])
@pytest.mark.parametrize(
    ("source_kva", "b_kw", "routes", "message"),
    [
        ("", 50, "Sa,S,a,0,1,,", "stage 2, the load at bus b cannot be served: no route"),
        ("", 2500, "Sa,S,a,0,1,,; Sb,S,b,0,1,,", "bus b cannot .* line Sb at full rating, 500 kVA"),
        (80, 50, "Sa,S,a,0,1,,; Sb,S,b,0,1,,", "stage 2.* source S at full rating, 20 kVA"),
        (
            "",
            1500,
            "Sa,S,a,0,1,,; Sb,S,b,0,30,,",
            "bus b cannot .* voltage is 0.8544 pu, under 0.9",
        ),
        (
            "",
            2500,
            "Sa,S,a,0,1,,; Sb,S,b,0,1,,; ab,a,b,0,1,,",
            "no plan.* bus b .* line Sb carries",
        ),
    ],
)
def test_an_infeasible_case_names_the_load_and_the_cause(
    tmp_path, method, source_kva, b_kw, routes, message
):
    buses = f"S,source,10,,,{source_kva}; a,load,10,50,50,; b,load,10,0,{b_kw},"
    with pytest.raises(InputError, match=message):
        expand(load_system(folder_of(tmp_path, buses, routes)), method)


def test_the_three_phase_rating_allows_a_thinner_conductor(tmp_path):
    system = load_system(
        folder_of(tmp_path, "S,source,10,,,; a,load,10,1500,1500,", "Sa,S,a,0,1,,")
    )
    plans = (expand(system, standards=Standards(rating=each)) for each in ("vi", "three-phase"))
    assert [plan.stages[0].built["Sa"] for plan in plans] == ["thick", "thin"]


def test_ties_are_ranked_by_restorable_load_for_their_cost(tmp_path):
    """On S-a-b-c, faults darken 60, 50 and 30 kW. A tie at b saves the first two, one at c all."""
    buses = "S,source,10,,,; a,load,10,10,10,; b,load,10,20,20,; c,load,10,30,30,"
    routes = "Sa,S,a,1,,1,; ab,a,b,1,,1,; bc,b,c,1,,1,; Sb,S,b,0,1,,; Sc,S,c,0,2,,; ac,a,c,0,9,,"
    system = load_system(folder_of(tmp_path, buses, routes))
    ties = suggest_ties(system, expand(system).stages[-1].network, 5)
    assert [(x.branch, x.cost, x.restorable_kw) for x in ties] == [("Sb", 10, 110), ("Sc", 20, 30)]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "branches",
            "2-3,2,3",
            "2-3,2,33",
            "branches.csv, line 3, column to: there is no bus '33'",
        ),
        ("branches", "existing", "built", "the column 'existing' is missing"),
        ("buses", "p_kw_t2", "later", "the column p_kw_t2 is missing"),
        ("conductors", "L2,", "L1,", "'L1' is used twice"),
        ("conductors", "L3,", "Total,", "its last row is a total"),
        ("conductors", "13000", "-5", "line 3, column cost_per_km"),
    ],
)
def test_bad_tables(tmp_path, file, old, new, message):
    path = shutil.copytree(bundled_networks()["belin6"], tmp_path / "x") / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_system(path.parent)


@pytest.mark.slow
def test_the_command_writes_stages_that_run(tmp_path):
    result = relume_json("expand", "belin6", "--discount", "1,0.5,0.25", "--out", tmp_path)
    assert result["stages"][0]["built"] == ["1-2", "2-3"]
    assert result["total_cost"] == pytest.approx(12_715.04 + 42_694.83 / 0.9091 / 2, abs=0.01)
    assert len(load_network(tmp_path / "stage1").buses) == 3
    assert relume_json("run", tmp_path / "stage2.toml")["saifi"] == 1
    assert "not an empty folder" in relume("expand", "belin6", "--out", tmp_path).stderr


def test_a_dead_end_of_the_heuristic_still_gives_a_plan():
    expansion = expand(system_of("belin23"), "dynamic", Standards(source_pu=1.03, v_min_pu=1.0255))
    assert expansion.dead_end
    assert all(power_flow(stage.network).v_pu.min() >= 1.0255 for stage in expansion.stages)
    assert OPTIMA["belin23"] < expansion.total_cost < 1.5 * OPTIMA["belin23"]
