"""The dispatcher goes through the manual's steps "After a fault", in their order."""

from itertools import groupby

import pytest

from relume.controller.dispatch.dispatcher import Dispatcher
from relume.controller.dispatch.states import Agenda, State
from relume.grid.faults import Site
from support import TWO_FEEDERS, fault, grid, play, scenario

# Every round passes through these.
ROUTINE = {State.CONFIRM, State.WAIT, State.LOCATE}


@pytest.fixture
def rounds(monkeypatch):
    seen, step = [], Dispatcher.step
    monkeypatch.setattr(Dispatcher, "step", lambda self: seen.append(step(self)))
    return seen


def story(rounds):
    states = (state for visited in rounds for state in visited if state not in ROUTINE)
    return " ".join(state.name for state, _ in groupby(states))


def test_a_fault_from_its_trip_to_its_repair(rounds):
    play(scenario(grid(TWO_FEEDERS), fault("10min", "15min", bus="b"), duration="40min"))
    assert story(rounds) == (
        "RETURN NORMAL "
        "ISOLATE PLAN SWITCH LOOK_AGAIN HOLD LOOK_AGAIN HOLD "
        "ISOLATE RETURN SWITCH RETURN NORMAL"
    )


def test_nothing_is_located_while_a_recloser_is_shooting(rounds):
    network = grid(TWO_FEEDERS.replace("S1-a", "S1-a protection=recloser"))
    play(scenario(network, fault(bus="b", temporary=True), duration="20min"))
    assert [State.CONFIRM, State.WAIT] in rounds
    assert story(rounds) == "RETURN NORMAL"


def test_a_proposal_is_held_until_it_is_approved(rounds):
    settings = {"rules": {"mode": "advisory"}, "operator": {"approves_after": "2min"}}
    play(scenario(grid(TWO_FEEDERS), fault(bus="b"), duration="15min", **settings))
    assert story(rounds).startswith("RETURN NORMAL ISOLATE PLAN HOLD SWITCH")


def test_only_a_repair_opens_the_way_home():
    first, second, third = (Site("bus", row) for row in range(3))
    agenda = Agenda()
    agenda.close()
    due = []
    for faults in ({first, second}, {first, third}, {first}):
        agenda.take_faults(frozenset(faults), t_s=60)
        due.append(agenda.due(60))
    assert due == [State.PLAN, State.PLAN, State.RETURN]
