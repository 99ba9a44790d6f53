"""Islands in plans for a known fault."""

import pandapower as pp
import pytest
from gfm import in_opendss
from islands import battery, chain_file, lateral, with_sources

from relume.controller import Plan, pose, restore, with_islands
from relume.controller.restoration.darkness import explain_darkness
from relume.grid import Network, Setting, load_network, save_network
from relume.scada import Rules
from support import grid, relume, relume_json


def moves(order):
    return [f"{each.action} {each.target}" for each in order.sequence]


@pytest.mark.parametrize(
    ("hours", "more", "buses", "published_min"),
    [
        (3, "", ("b2", "b3"), 200),
        (5, "", ("b2",), 363),
        (3, "edit storage.battery %idlingkw=1", ("b2", "b3"), 197),
    ],
)
def test_the_worked_island_lasts_as_in_opendss(tmp_path, hours, more, buses, published_min):
    network = load_network(path := chain_file(tmp_path, more))
    (island,) = restore(pose(network, ["l1"], rules=Rules(expected_outage_h=hours))).outcome.islands
    theirs_min = in_opendss(path, ["l1", "l2", *["l3"] * (len(buses) == 1)]).lasts_min
    assert (island.buses, theirs_min) == (buses, published_min)
    assert theirs_min - 1 < island.lasts_min <= theirs_min


def test_restore_gives_the_islands_and_says_why_they_are_no_larger(tmp_path):
    answer = relume_json("restore", chain_file(tmp_path), "--fault", "l1")
    (island,) = answer["islands"]
    assert (island["source"], island["supplied_kw"]) == ("battery", 400)
    assert island["lasts_min"] == pytest.approx(199.5, abs=0.2)
    assert [each["action"] for each in answer["steps"]] == ["open", "open", "open", "close"]
    assert [(each["action"], each["before_step"]) for each in answer["sources"]] == [("start", 4)]
    assert "751 kW, over its 500 kW" in answer["dark"][0]["why"]
    assert (
        relume_json("restore", chain_file(tmp_path), "--fault", "l1", "--no-islands")["islands"]
        == []
    )
    assert "0 to 168" in relume("restore", "baran33", "--fault", "1", "--outage", "nan").stderr


@pytest.mark.parametrize("form", ["dss", "tables"])
@pytest.mark.parametrize("lost", ["line", "source"])
def test_a_second_tool_solves_the_islands_too(tmp_path, form, lost):
    path, faulted = chain_file(tmp_path), ["--fault", "l1" if lost == "line" else "vsource.source"]
    if form == "tables":
        network = with_sources(grid("S-a; a-b; b-c r_ohm=9"), battery("b", kw=350))
        save_network(network, path := tmp_path / "tables")
        faulted = ["--fault", "S-a"] if lost == "line" else ["--fault-bus", "S"]
    answer = relume_json("restore", path, *faulted, "--verify")
    verified, (island,) = answer["verified"], answer["islands"]
    assert (verified["passed"], len(verified["sources"]), len(verified["steps"])) == (
        True,
        1,
        len(answer["steps"]),
    )
    assert island["v_min_pu"] < 0.999
    assert verified["steps"][-1]["v_min_pu"] == pytest.approx(island["v_min_pu"], abs=5e-4)


def test_loads_are_picked_up_in_as_few_steps_as_the_source_takes():
    order = restore(pose(lateral(battery("a", kw=410, kwh=2000)), ["S-a"]))
    assert moves(order) == ["open S-a", "open b-c", "start Ba", "close b-c"]
    assert [each.picked_up_kw for each in order.sequence] == [0, 0, 200, 200]


@pytest.mark.parametrize(("most", "operations", "kw"), [(0, 0, 0), (1, 1, 200), (2, 2, 400)])
def test_the_moves_for_a_step_count_as_operations(most, operations, kw):
    network, rules = lateral(battery("a", kw=410, kwh=2000)), Rules(max_operations=most)
    order = restore(pose(network, ["S-a"], rules=rules))
    assert (len(order.steps) - 1, order.outcome.operations) == (operations, operations)
    assert order.outcome.supplied_kw == kw


def test_the_sweep_does_not_call_an_island_that_runs_out_restored(tmp_path):
    save_network(lateral(battery("d", kwh=200)), tmp_path / "grid")
    for hours, dark_kw, limited_by in (1, 0, ""), (4, 100, "energy"):
        *_, row = relume_json("restore", tmp_path / "grid", "--all", "--outage", hours)["faults"]
        assert (row["dark_kw"], row["limited_by"], row["island_kw"]) == (dark_kw, limited_by, 100)
    assert row["why"] == "Bd carries it for 120 min of the 240 until the repair."


def test_pandapower_holds_an_island_at_the_voltage_of_its_droop(tmp_path):
    # 100 of 400 kW takes a quarter of the droop: 1.07 - 0.2 / 4.
    network = with_sources(grid("S-c; c-d"), battery("d", v_pu=1.07, p_droop=0.2))
    save_network(network, path := tmp_path / "grid")
    options = "--fault", "c-d", "--verify", "--export", tmp_path / "end.json"
    assert relume_json("restore", path, *options)["verified"]["passed"]
    pp.runpp(net := pp.from_json(str(tmp_path / "end.json")), numba=False)
    assert net.res_bus.vm_pu[net.bus.name == "d"].item() == pytest.approx(1.02)


def test_a_source_whose_own_block_is_too_large_a_step_stays_idle():
    problem = pose(lateral(battery("d", kw=180)), ["S-a"])
    order = restore(problem)
    assert not order.outcome.islands
    assert (
        "a step of 100 kW, over its 90 kW, at bus d"
        in explain_darkness(problem, order.outcome)[0].why
    )


def test_the_foremost_load_is_carried_alone_even_if_not_until_the_repair():
    network = lateral(battery("b", kwh=200), b=0, c={"p_kw": 100, "priority": 5})
    (island,) = restore(pose(network, ["S-a"])).outcome.islands
    assert (island.buses, island.lasts_min) == (("b", "c"), pytest.approx(120, abs=0.01))


def test_a_tie_is_preferred_where_it_can_carry_all():
    order = restore(pose(lateral(battery("b"), ties="S2-d open"), ["S-a"]))
    assert moves(order) == ["open S-a", "close S2-d"]


@pytest.mark.parametrize("strategy", ["default", "exact"])
def test_the_tie_is_kept_for_what_no_battery_can_carry(strategy):
    """It has room for one branch of the fork. By itself it would take the worthier, with b."""
    lines = "S-a; a-b; a-c; S2-a open ampacity_a=7"
    network = with_sources(
        grid(lines, a=0, b={"p_kw": 100, "priority": 3}), battery("b", kw=210, kwh=310)
    )
    outcome = restore(pose(network, ["S-a"]), strategy).outcome
    assert (outcome.supplied_kw, [each.buses for each in outcome.islands]) == (200, [("b",)])


class Asking:
    def __init__(self, plan):
        self.plans = lambda problem: [plan(problem)]


def test_a_strategy_may_ask_for_islands_or_know_nothing_of_them():
    problem = pose(lateral(battery("d")), ["S-a"])
    assert problem.forming_sources == ["Bd"]
    own = restore(problem, Asking(lambda _: Plan(open=["b-c"], islands=["Bd"])))
    assert (moves(own), own.failure) == (["open S-a", "open b-c", "start Bd"], None)
    assert (
        restore(problem, Asking(lambda each: with_islands(each, Plan()))).outcome.supplied_kw == 300
    )
    for unaware in ("heuristic", "ga", Asking(lambda _: Plan())):
        order = restore(problem, unaware)
        assert (moves(order), order.failure) == (["open S-a"], None)


@pytest.mark.parametrize(
    ("plan", "why"),
    [
        (Plan(islands=["Bd"]), "would last 150 min of the 180"),
        (Plan(close=["S2-a"], islands=["Bd"]), "joined to the grid"),
        (Plan(open=["a-b"], islands=["Bd", "Bb"]), "joins two forming sources"),
        (Plan(islands=["Bx"]), "forming source 'Bx'"),
    ],
)
def test_an_unsafe_island_is_refused(plan, why):
    network = lateral(battery("b", kw=500), battery("d", kw=500), ties="S2-a open")
    order = restore(pose(network, ["S-a"]), Asking(lambda _: plan))
    assert why in order.failure
    assert not order.sources


def test_no_island_reaches_a_fault():
    problem = pose(lateral(battery("c"), battery("d")), bus_faults=["c"])
    assert [each.buses for each in restore(problem).outcome.islands] == [("d",)]
    assert "must stay dead" in problem.what_if(islands=["Bc"]).objection


def protected(**columns):
    network = lateral(battery("d", kwh=2000, **columns)).model_dump()
    network["branches"][3]["protection"] = "recloser"
    settings = [Setting(branch=name, pickup_a=100) for name in ("S-a", "c-d")]
    return Network(**network | {"protection_settings": settings})


def test_an_inverters_fault_current_is_too_small_for_the_recloser():
    """1.2 times 400 kVA at 10 kV is 27.7 A."""
    assert (
        "feeds a fault with 28 A, too little for c-d"
        in restore(pose(protected(), ["S-a"])).notes[0]
    )


@pytest.mark.parametrize(("ohm", "holds"), [(130, True), (150, False)])
def test_its_own_protection_must_see_each_fault(ohm, holds):
    """1.5 times 27.7 A is 41.6 A, which 5,774 V drive through 139 ohms."""
    problem = pose(protected(), ["S-a"], rules=Rules(fault_resistance_ohm=ohm))
    objection = problem.what_if(open=["b-c"], islands=["Bd"]).objection
    assert (
        objection is None
        if holds
        else "it would take 38 A from Bd, where 42 A is needed" in objection
    )


def test_an_island_needs_a_ground():
    problem = pose(protected(grounded=False), ["S-a"])
    assert "gives no ground" in problem.what_if(open=["b-c"], islands=["Bd"]).objection
    assert not restore(problem).outcome.islands
