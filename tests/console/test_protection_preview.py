"""The preview knows the relays' settings, and the groups that are in force."""

import pytest

from drilling import do, drill_of, operate, shown, wait
from relays import relay, transfer
from relume.console.control_room.preview import preview
from relume.grid import InputError
from support import fault, scenario


def after_the_fault(network):
    copy = drill_of(scenario(network, fault(at="1min", branch="Sw-w1"))).copies[0]
    wait(copy, 120)
    return copy


def warnings(copy, *steps):
    *_, last = preview(copy.desk, copy.desk.t_s, map(str.split, steps))
    return " ".join(each.text for each in last.effects if each.tone in ("bad", "warn"))


def test_it_warns_of_a_transfer_that_outruns_the_relay():
    copy = after_the_fault(transfer())
    assert "Not protected: a line-line fault at bus w1" in warnings(copy, "close e2-w3")
    assert "beyond reach" in str(shown(copy, "e2-w3"))
    assert not warnings(copy, "open w2-w3", "close e2-w3")


def test_it_goes_by_the_group_that_the_trainee_selects():
    copy = after_the_fault(transfer(relay("Se-e1", 560, 420), relay("Se-e1", 300, 250, group=2)))
    assert "Select group 2" in str(shown(copy, "Se-e1"))
    do(copy, "select_group", id="Se-e1", group="2")
    assert not warnings(copy, "close e2-w3")
    operate(copy, "close e2-w3")
    assert "Not protected" in str(shown(copy, "Se-e1"))
    with pytest.raises(InputError, match="no setting group 3"):
        do(copy, "select_group", id="Se-e1", group=3)


def test_it_warns_of_lost_coordination():
    reclosers = {name: {"protection": "recloser"} for name in ("w1-w2", "w2-w3")}
    devices = [
        relay(name, 100, 100, curve="definite", dial=time_s)
        for name, time_s in (("w1-w2", 0.5), ("w2-w3", 0.1))
    ]
    copy = after_the_fault(transfer(relay("Se-e1", 560, 420), *devices, branches=reclosers))
    assert warnings(copy, "close e2-w3").startswith("Coordination is lost")
