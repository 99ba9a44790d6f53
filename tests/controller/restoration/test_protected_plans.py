"""Plans keep faults within reach, and load under the pickups."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from oracles import pandapower_flow, random_network
from relays import multiples, relay, transfer, with_settings
from relume.controller import Default, Exact, Plan, Problem, pose, reconfigure, restore
from relume.controller.restoration.check import UnsafePlanError, check
from relume.controller.restoration.darkness import explain_darkness
from relume.controller.restoration.plans import Step
from relume.controller.strategies.default.horizon import unreachable
from relume.controller.strategies.edges import Edges
from relume.grid import InputError, power_flow, power_flows
from relume.scada import Rules
from support import changed, grid, relume, relume_json, slow, steps

FAULT, TIE = ["Sw-w1"], "e2-w3"
JUST_W3 = ["open Sw-w1", "open w2-w3", "close e2-w3"]
TWO_GROUPS = relay("Se-e1", 560, 420), relay("Se-e1", 300, 250, group=2)


def whole_transfer(network, **rules):
    return pose(network, FAULT, rules=Rules(**rules)).what_if(close=[TIE]).objection


@pytest.mark.parametrize("strategy", ["default", "heuristic", *slow("ga", "exact")])
def test_no_strategy_outruns_the_relay(strategy):
    order = restore(pose(transfer(), FAULT), strategy)
    assert order.failure is None
    assert order.outcome.supplied_kw <= 2850
    assert steps(order) == JUST_W3 or strategy == "heuristic"


def test_the_whole_transfer_is_refused_at_its_end_and_at_its_step():
    why = "line-line fault at bus w1 .* breaker Se-e1 would see 49[23] A, 0.88 times .* 560 A"
    problem = pose(transfer(), FAULT)
    with pytest.raises(UnsafePlanError, match=f"step 2 .*{why}"):
        check(problem, [Step("close", TIE, "")])

    class Bold:
        def plans(self, problem):
            yield Plan(close=[TIE])

    order = restore(problem, Bold())
    assert steps(order) == ["open Sw-w1"]
    assert "beyond reach" in order.failure


def test_darkness_is_put_down_to_protection():
    problem = pose(transfer(), FAULT)
    (dark,) = explain_darkness(problem, restore(problem).outcome)
    assert (dark.buses, dark.limited_by) == (("w1", "w2"), "protection")
    assert "would see 671 A, 1.20 times its phase pickup of 560 A" in dark.why


def test_the_margin_and_the_fault_resistance_are_settings():
    order = restore(pose(transfer(), FAULT, rules=Rules(reach_margin=1.15)))
    assert order.outcome.supplied_kw == 2950
    # 3 · 7,199.6 V / |2 · (9.63 + j8.22) + 14.11 + j24.4 + 30| = 286.5 A.
    network = transfer(relay("Se-e1", 250, 250))
    assert whole_transfer(network) is None
    assert "ground fault at bus w1" in (why := whole_transfer(network, fault_resistance_ohm=10))
    assert "286 A" in why or "287 A" in why


def test_a_device_further_up_counts_only_if_it_has_settings():
    recloser = {"e1-e2": {"protection": "recloser"}}
    blunt = relay("e1-e2", 560, 420)
    assert whole_transfer(transfer(blunt, relay("Se-e1", 300, 250), branches=recloser)) is None
    assert "recloser e1-e2 would see" in whole_transfer(transfer(blunt, branches=recloser))


def test_a_zone_whose_device_has_no_settings_is_said_to_be_unchecked():
    order = restore(pose(transfer(branches={"e1-e2": {"protection": "recloser"}}), FAULT))
    assert order.outcome.supplied_kw == 3100
    assert "Reach is not checked at buses e2, w3, w2, w1" in " ".join(order.notes)


@pytest.mark.parametrize(("direction", "sees"), [("toward_from", True), ("toward_to", False)])
def test_a_directional_element_sees_nothing_backwards(direction, sees):
    devices = relay("Se-e1", 560, 420), relay("w2-w3", 200, 100, direction=direction)
    network = transfer(*devices, branches={"w2-w3": {"protection": "recloser"}})
    assert restore(pose(network, FAULT)).outcome.supplied_kw == (3100 if sees else 2850)


def test_ground_faults_are_not_judged_without_a_path_to_ground():
    network = transfer(relay("Se-e1", 320), buses={"Se": {"grounded": False}})
    order = restore(pose(network, FAULT))
    assert order.outcome.supplied_kw == 3100
    assert "Ground faults are not checked" in " ".join(order.notes)
    assert "line-ground" in whole_transfer(transfer(relay("Se-e1", 320)))


def test_infeed_takes_reach_away():
    """A machine at e1 gives 231 A. It lifts 492.5 A by 6.7 %, which leaves 294 A to the relay."""
    device, machine = relay("Se-e1", 300, 250), {"generator_kw": 1000, "generator_fault_pu": 5}
    assert whole_transfer(transfer(device)) is None
    assert "would see 29" in whole_transfer(transfer(device, buses={"e1": machine}))


def test_load_stays_under_the_pickup():
    """The relay carries about 140 A with w3, 145 A with w2 too, and over 150 A with all."""
    problem = pose(transfer(relay("Se-e1", 150 * 1.25, 100)), FAULT)
    outcome = problem.what_if(close=[TIE])
    load_a = 1000 * pandapower_flow(problem.network, outcome.closed).res_line.i_ka.max()
    assert f"load of {load_a:.0f} A, over the 150 A" in outcome.objection
    assert restore(problem).outcome.supplied_kw == 2950


def test_cold_load_and_hidden_load_count():
    """1.8 times the restored load makes 176.5 A."""
    problem = pose(transfer(relay("Se-e1", 170 * 1.25, 100)), FAULT)
    assert problem.what_if(close=[TIE]).safe
    cold = np.where(problem.start_flow.live, 1, 1.8)
    made_kva = 2000.0 * (np.array(problem.circuit.bus_ids) == "e1") + 0j
    situation = replace(problem.situation, cold=cold, generation_kva=made_kva)
    assert "load of 17" in Problem(situation, Rules()).what_if(close=[TIE]).objection


def test_a_fuse_carries_more_than_its_rating_and_melts_at_twice_that():
    fuse = {"e1-e2": {"protection": "fuse"}}

    def objection(rating_a):
        return whole_transfer(transfer(relay("e1-e2", rating_a), branches=fuse))

    assert objection(30) is None
    assert "over the 30 A that is allowed on its rating of 20 A" in objection(20)
    assert "melting current of 280 A" in objection(140)


def test_an_old_lack_may_stay_but_not_grow():
    """At e2 the relay sees 1,047.6 A, which is 1.31 times 800 A."""
    order = restore(pose(transfer(relay("Se-e1", 800, 420)), FAULT))
    assert (steps(order), order.failure) == (["open Sw-w1"], None)
    assert "A lack of protection stays: a line-line fault at bus e2" in order.notes[-1]
    # From the west, e2 would be further out than it was.
    outcome = pose(transfer(relay("Se-e1", 730, 420)), ["e1-e2"]).what_if(close=[TIE])
    assert "as it lacked before" in outcome.objection


def test_parallel_lines_share_the_fault():
    """Two lines of 10 + j10 ohms draw 662 A between two phases, and one draws 342 A."""
    line = "r_ohm=10 x_ohm=10"
    network = grid(f"S-a r_ohm=0 x_ohm=0; a-b {line}; a-b' {line}")
    problem = pose(with_settings(network, relay("S-a", 300, 100)))
    assert problem.what_if().safe
    assert "would see 34" in problem.what_if(open=["a-b"]).objection


def test_reconfiguring_keeps_reach():
    """The least losses are with w3 fed from the east, where it draws 1.44 times 600 A."""
    loads = {"e1": {"p_kw": 100}, "w2": {"p_kw": 1500}, "w3": {"p_kw": 800}}
    assert reconfigure(transfer(buses=loads)).open == ("w2-w3",)
    assert reconfigure(transfer(relay("Se-e1", 600, 420), buses=loads)).open == (TIE,)


def test_lost_grading_is_a_warning():
    """Fed backwards, the recloser that was set to be quick stands above the slower one."""
    reclosers = {name: {"protection": "recloser"} for name in ("w1-w2", "w2-w3")}
    devices = [
        relay(name, 100, 100, curve="definite", dial=time_s)
        for name, time_s in (("w1-w2", 0.5), ("w2-w3", 0.1))
    ]
    network = transfer(relay("Se-e1", 560, 420), *devices, branches=reclosers)
    order = restore(pose(network, FAULT))
    assert order.outcome.supplied_kw == 3100
    (note,) = (each for each in order.notes if each.startswith("Coordination is lost"))
    assert note.endswith("recloser w1-w2 takes 0.50 s, and recloser w2-w3 above it 0.10 s.")
    assert not any("Coordination" in each for each in restore(pose(network, [TIE])).notes)


@pytest.mark.parametrize("strategy", ["default", "heuristic", *slow("ga", "exact")])
def test_a_plan_changes_a_group_to_get_reach(strategy):
    order = restore(pose(transfer(*TWO_GROUPS), FAULT), strategy)
    assert (steps(order), order.failure) == (["open Sw-w1", "close e2-w3"], None)
    assert [(g.branch, g.group, g.was, g.before_step) for g in order.groups] == [("Se-e1", 2, 1, 2)]


def test_a_plan_changes_a_group_to_carry_the_load_and_only_if_that_helps():
    network = transfer(relay("Se-e1", 170, 100), relay("Se-e1", 300, 250, group=3))
    order = restore(pose(network, FAULT))
    assert (order.outcome.supplied_kw, order.groups[0].group) == (3100, 3)
    assert restore(pose(network, ["w2-w3"], load_scale=0.5)).groups == ()
    too_low = transfer(relay("Se-e1", 560, 420), relay("Se-e1", 150, 100, group=2))
    assert restore(pose(too_low, FAULT)).groups == ()
    with pytest.raises(InputError, match="no setting group 2"):
        pose(network).with_groups({"Se-e1": 2})


def random_case(seed):
    """Each head has a relay, and some lines a recloser. The normal state just keeps its margins."""
    rng = np.random.default_rng(seed)
    network = random_network(seed, loads=7, ties=3, fixed=0.15)
    circuit = network.circuit
    guarded = circuit.name_branches(circuit.head | (rng.random(circuit.branch_count) < 0.15))
    network = changed(network, branches={name: {"protection": "breaker"} for name in guarded})
    network = changed(network, branches={name: {"switch": True} for name in guarded})
    normal = set(circuit.name_branches(circuit.normally_closed))
    unit = with_settings(network, *(relay(name, 1, 0.8) for name in guarded))
    most_a = min(multiples(unit, normal).values()) / 1.5
    pickups_a = most_a * rng.uniform(0.6, 0.99, len(guarded))
    devices = (relay(name, a, 0.8 * a) for name, a in zip(guarded, pickups_a, strict=True))
    switches = circuit.name_branches(circuit.switch & circuit.normally_closed)
    return with_settings(network, *devices), str(rng.choice(switches))


def best_protected(network, fault, margin=1.5):
    """The load and the operations, by trying every state."""
    circuit = network.circuit
    isolated = np.array(circuit.branch_ids) == fault
    start, free = circuit.normally_closed & ~isolated, np.flatnonzero(circuit.switch & ~isolated)
    moved = np.zeros((2 ** len(free), len(start)), bool)
    moved[:, free] = list(itertools.product([False, True], repeat=len(free)))
    flows, most_a = power_flows(network, start ^ moved), np.full(len(start), np.inf)
    for each in network.protection_settings[::2]:
        most_a[circuit.branch_index[each.branch]] = each.pickup_a / 1.25
    live = flows.v_pu != 0
    safe = flows.radial & flows.converged & (flows.i_a <= most_a).all(axis=1)
    safe &= live[:, live[0] & (circuit.load_kva != 0)].all(axis=1)
    safe &= ((flows.v_pu >= 0.5) | ~live).all(axis=1)
    return max(
        (live[row] @ circuit.load_kva.real, -moved[row].sum())
        for row in np.flatnonzero(safe)
        if min(
            multiples(network, circuit.name_branches(start ^ moved[row])).values(), default=margin
        )
        >= margin
    )


@pytest.mark.slow
@pytest.mark.parametrize("strategy", [Default(), Exact(warm=False)], ids=["default", "exact"])
def test_equal_to_enumeration(strategy):
    tried = bound = 0
    for network, fault in map(random_case, range(300)):
        problem, normal = pose(network, [fault], rules=Rules(v_min_pu=0.5)), pose(network)
        # The oracle knows neither parallel lines nor old lacks.
        if network.circuit.parallel_groups or normal.protection_notes(normal.what_if()):
            continue
        order, best = restore(problem, strategy), best_protected(network, fault)
        assert (order.outcome.supplied_kw, -order.outcome.operations) == best, network.name
        assert order.failure is None
        tried, bound = tried + 1, bound + (best != best_protected(network, fault, margin=0))
    assert tried > 30
    assert bound > 5


def test_the_search_knows_what_no_way_can_reach():
    problem = pose(transfer(), FAULT)
    lost = unreachable(Edges(problem), ~problem.start_flow.live)
    assert problem.circuit.name_buses(lost) == ["w1", "w2"]


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["default", "ga"])
def test_reach_on_three_phases(strategy):
    network = transfer(buses={"w3": {"p_kw": 0, "q_kvar": 0, "p_a_kw": 150, "p_b_kw": 100}})
    order = restore(pose(network, FAULT), strategy)
    assert network.circuit.phases is not None
    assert (steps(order), order.failure) == (JUST_W3, None)


@pytest.mark.slow
def test_the_commands_tell_of_groups_and_of_lacks(tmp_path):
    (path := tmp_path / "grid.json").write_text(
        transfer(*TWO_GROUPS).model_dump_json(by_alias=True)
    )
    told = relume_json("restore", path, "--fault", *FAULT)
    assert [(each["branch"], each["group"]) for each in told["groups"]] == [("Se-e1", 2)]
    assert "Faults are bolted." in told["assumed"]
    printed = relume("restore", path, "--fault", *FAULT).stdout
    assert "Before step 2, put Se-e1 in setting group 2." in printed
    path.write_text(transfer(relay("Se-e1", 800, 420)).model_dump_json(by_alias=True))
    assert "fault at bus e2 is beyond reach" in relume_json("check", path)["protection"][0]


@pytest.mark.parametrize(("direction", "sees"), [("toward_to", True), ("toward_from", False)])
def test_a_directional_element_carries_what_a_parallel_sends_its_way(direction, sees):
    """Alone, w3 takes 12 A. The east is the heavier feeder, so a parallel draws more."""
    devices = relay("Se-e1", 560, 420), relay("w2-w3", 17, direction=direction)
    network = transfer(*devices, branches={"w2-w3": {"protection": "recloser"}})
    flow, closed = power_flow(network, close=["e2-w3"]), np.ones(6, bool)
    assert flow.currents_a["w2-w3"] > 17 / 1.25
    assert pose(network).coverage.overloaded(closed, flow).any() == sees
