"""In a run, the controller keeps the feeders protected, and selects groups to do so."""

import pytest

from relays import relay, transfer
from relume.controller.frontend.picture import Picture
from support import assert_ends_well, fault, play, said, scenario, times

pytestmark = pytest.mark.slow

TWO_GROUPS = relay("Se-e1", 560, 420), relay("Se-e1", 300, 250, group=2)


def moves(events):
    return [
        f"{each.action if each.event == 'switched' else each.group} {each.branch}"
        for each in events
        if each.event in ("switched", "regrouped")
    ]


def played(network, **settings):
    scores, events = play(scenario(network, fault(branch="Sw-w1"), duration="3h", **settings))
    assert_ends_well(network, scores)
    return events


def test_without_a_second_group_the_far_end_stays_dark():
    events = played(transfer())
    assert moves(events).index("open w2-w3") < moves(events).index("close e2-w3")
    assert "beyond reach: breaker Se-e1 would see 671 A" in said(events)


@pytest.mark.parametrize("loss", [0, 0.2])
def test_a_group_is_selected_before_its_step_and_put_back_after_the_repair(loss):
    done = moves(played(transfer(*TWO_GROUPS), comms={"loss": loss}))
    ours = [each for each in done if each.split()[1] in ("Se-e1", "e2-w3")]
    assert ours == ["2 Se-e1", "close e2-w3", "open e2-w3", "1 Se-e1"]


def test_a_group_that_bars_the_way_home_is_put_back_first():
    """In its second group the recloser looks backwards, and the west relay does not reach w3."""
    devices = (
        relay("Se-e1", 560, 420),
        relay("w2-w3", 200, 100, direction="toward_to"),
        relay("w2-w3", 200, 100, direction="toward_from", group=2),
    )
    network = transfer(*devices, branches={"w2-w3": {"protection": "recloser"}})
    done = moves(played(network, rules={"reach_margin": 1.54}))
    assert [each for each in done if each[0].isdigit()] == ["2 w2-w3", "1 w2-w3"]
    assert done.index("1 w2-w3") < done.index("open e2-w3")


def test_nothing_is_closed_on_a_group_that_is_not_confirmed(monkeypatch):
    monkeypatch.setattr(Picture, "hear_group", lambda *_: None)
    events = played(transfer(*TWO_GROUPS))
    done = moves(events)
    assert "Se-e1 does not confirm its setting group" in said(events)
    assert done.index("1 Se-e1") < done.index("open w2-w3") < done.index("close e2-w3")


def test_an_adviser_selects_a_group_only_once_it_is_approved():
    events = played(transfer(*TWO_GROUPS), rules={"mode": "advisory"}, operator={})
    assert times("regrouped", events)[0] >= 13 * 60
    assert [each for each in moves(events) if each[0].isdigit()] == ["2 Se-e1", "1 Se-e1"]


def test_unchecked_buses_are_told_of_once():
    """Behind the recloser, e2 is unchecked all along, and the transfer adds the west."""
    network = transfer(branches={"e1-e2": {"protection": "recloser"}})
    assert said(played(network)).count("Reach is not checked") == 1
