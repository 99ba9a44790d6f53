"""The resilience figures, against hand calculation."""

import pytest

from relume.sim.events import Ended, SupplyLost, SupplyRestored
from relume.study import open_record, run
from relume.study.running.resilience import resilience
from support import fault, grid, scenario

CUSTOMERS = {"a": 100, "b": 50, "c": 40, "d": 10}
NETWORK = grid("S-a; S-b; S-c; S-d", **{bus: {"customers": n} for bus, n in CUSTOMERS.items()})


def figures(until_h, *changes):
    """A change is an hour, and `-` or `+` before the buses that lose supply or get it back."""
    kinds = {"-": SupplyLost, "+": SupplyRestored}
    story = [kinds[what[0]](t_s=at_h * 3600, buses=tuple(what[1:])) for at_h, what in changes]
    return resilience(NETWORK, [*story, Ended(t_s=until_h * 3600, reason="finished")])


def test_a_storm_by_hand():
    """Out: 50 from 1 h, 100 from 3 h, 90 from 4 h, 50 from 6 h and none from 9 h."""
    found = figures(10, (1, "-b"), (3, "-cd"), (4, "+d"), (6, "+c"), (9, "+b"))
    assert [t_s / 3600 for t_s, _ in found.curve] == [0, 1, 3, 4, 6, 9]
    assert [share for _, share in found.curve] == pytest.approx([1, 0.75, 0.5, 0.55, 0.75, 1])
    assert (found.first_loss_s, found.lowest_share, found.most_customers_out) == (3600, 0.5, 100)
    assert (found.fall_s, found.fall_per_h, found.down_s) == (2 * 3600, 0.25, 3 * 3600)
    assert (found.back_50_s, found.back_90_s, found.back_100_s) == (5 * 3600, 8 * 3600, 8 * 3600)
    assert found.lost_customer_h == 50 * 8 + 40 * 3 + 10 * 1


def test_customers_are_back_only_if_they_stay_so():
    found = figures(9, (0, "-ad"), (1, "+a"), (2, "-b"), (3, "+b"))
    assert (found.first_loss_s, found.fall_s, found.fall_per_h) == (0, 0, None)
    assert (found.back_50_s, found.back_90_s, found.back_100_s) == (3 * 3600, 3 * 3600, None)
    assert found.lost_customer_h == 100 + 50 + 10 * 9


def test_a_momentary_interruption_is_not_the_lowest_point():
    found = figures(3, (1, "-abcd"), (1.05, "+abc"), (2, "+d"))
    assert (found.lowest_share, found.lost_customer_h) == (0.95, 10)


def test_a_calm_run():
    found = figures(3)
    assert (found.curve, found.first_loss_s, found.lowest_share) == (((0, 1),), None, 1)
    assert (found.down_s, found.back_100_s, found.lost_customer_h) == (0, 0, 0)


def test_of_a_record(tmp_path):
    run(scenario(NETWORK, fault(repair="2h", bus="b"), duration="3h"), "none", out=tmp_path)
    found = open_record(tmp_path).resilience()
    assert found.curve == ((0, 1), (600, 0.75), (7800, 1))
    assert found.lost_customer_h == 100
