from dataclasses import replace
from math import sqrt

import numpy as np

from relume.controller import Heuristic, Problem, pose, restore
from relume.controller.estimation.loads import FuzzyLoads
from relume.grid import load_network
from relume.scada import Rules
from support import changed, grid, rows, steps


def published_case(network, fault, op_column, op_threshold):
    """The thesis's estimates of current, taken as true amperes, as the thesis takes them."""
    centre_kva, spread = np.zeros((2, len(network.buses)))
    for row in rows(f"{network.name}_currents.csv"):
        bus, m_a = network.bus_index(row["bus"]), float(row["m_sv_a"])
        centre_kva[bus] = sqrt(3) * network.buses[bus].kv * m_a
        spread[bus] = float(row["alpha_sv_a"]) / m_a
    situation = replace(pose(network, [fault]).situation, loads=FuzzyLoads(centre_kva + 0j, spread))
    op = {row["id"]: float(row[op_column] or 1) for row in rows(f"{network.name}_op.csv")}
    return restore(
        Problem(situation, Rules(margin=1)), Heuristic(op_threshold=op_threshold, op_index=op)
    )


def test_11_bus_case_sheds_the_far_load():
    printed_a = {"AL1-1.1": 48, "AL2-2.1": 48, "AL3-3.1": 82, "AL4-4.1": 29}
    branches = {head: {"ampacity_a": limit} for head, limit in printed_a.items()}
    # The thesis sheds load 1.3 without saying how; here that takes a switch.
    network = changed(load_network("pereira11"), branches=branches | {"1.2-1.3": {"switch": True}})
    order = published_case(network, "1.1-1.2", "op_index", 0.01)
    assert steps(order) == ["open 1.1-1.2", "open 1.2-1.3", "close 1.2-2.2"]
    assert "AL2-2.1 carries" in order.notes[0]


def test_40_bus_case_with_one_tie():
    order = published_case(load_network("pereira40"), "2-5", "op_index_peak", 0.15)
    assert steps(order) == ["open 2-5", "close 4-5"]


def test_40_bus_case_undoes_its_transfer_and_splits():
    order = published_case(load_network("pereira40"), "F3-25", "op_index_peak", 0.15)
    assert steps(order) == ["open F3-25", "open 25-28", "close 27-28"]
    assert order.outcome.flow.voltages_pu["25"] == 0


# Each load draws 5.8 A, so the second feeder has room for two.
CROWDED = "S1-a; S2-b ampacity_a=13; b-c; S3-d; a-b open; c-d open"


def test_a_feeder_is_relieved_to_make_room():
    order = restore(pose(grid(CROWDED), ["S1-a"]), Heuristic())
    assert steps(order) == ["open S1-a", "close c-d", "open b-c", "close a-b"]


def test_no_relief_through_a_tie_over_the_threshold():
    heuristic = Heuristic(op_threshold=0.1, op_index={"c-d": 0.2})
    assert steps(restore(pose(grid(CROWDED), ["S1-a"]), heuristic)) == ["open S1-a"]


def test_voltage_is_checked_too():
    network = grid("S1-a; a-b; S2-c; c-a open r_ohm=60", b=100)
    assert steps(restore(pose(network, ["S1-a"]), Heuristic()))[1:] == ["open a-b", "close c-a"]
