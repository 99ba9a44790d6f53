"""Fault records and setting groups on the wire."""

from statistics import mean, stdev

import pytest

from protected import definite, feeder, short, trips
from relume.scada.protocol.messages import FaultRecord, Group, Poll, SetGroup, Status
from relume.scada.protocol.scans import spelled_out
from relume.sim.world import World
from support import only, scenario

NETWORK = feeder("S-a; a-b", definite("S-a", 1500, 1), definite("S-a", 100, 2, group=2))


def played(*faults, asks=(), until_s=700, network=NETWORK, **settings):
    events = []
    world = World(scenario(network, *faults, **settings), events.append)
    for delay_s, request in asks:
        world.receive(request, "tester", delay_s)
    world.env.advance_to(until_s)
    return world, events


def heard(kind, messages):
    return [each for each in spelled_out(messages) if isinstance(each, kind)]


def test_a_record_has_the_time_of_the_flags_and_no_load():
    world, _ = played(short("a", "ac"), scada={"fault_current_noise": 0})
    (record,) = heard(FaultRecord, world.outbox)
    assert (record.branch, record.phases, record.current_a) == ("S-a", "ca", 1732.1)
    assert record.t_s == heard(Status, world.outbox)[-1].flagged_s == 601
    assert heard(FaultRecord, world.introduce(None)) == [record]


def test_its_error_is_five_per_cent_and_follows_the_seed():
    def current_a(seed):
        return heard(FaultRecord, played(short("a"), seed=seed)[0].outbox)[0].current_a

    currents_a = list(map(current_a, range(60)))
    assert mean(currents_a) == pytest.approx(2000, rel=0.02)
    assert stdev(currents_a) == pytest.approx(100, rel=0.3)
    assert current_a(7) == currents_a[7]


def test_a_poll_fetches_a_record_that_was_lost():
    outage, poll = {"branch": "S-a", "lasts": "650s"}, Poll(branches=("S-a",))
    for asks, count in (([], 0), ([(660, poll)], 1)):
        world, _ = played(short("a"), asks=asks, rtu_outages=[outage])
        assert len(heard(FaultRecord, world.outbox)) == count


def test_a_fuse_sends_none():
    network = feeder("S-a; a-b protection=fuse", definite("a-b", 100, 1))
    world, events = played(short("b"), network=network)
    assert (trips(events), heard(FaultRecord, world.outbox)) == ([("a-b", 1)], [])


def test_another_group_sees_the_fault():
    asks = [(at_s, SetGroup(branch="S-a", group=2)) for at_s in (610, 611)]
    world, events = played(short("b"), asks=asks)
    assert trips(events) == [("S-a", 12)]
    assert [(each.t_s, each.group, each.by) for each in only("regrouped", events)] == [
        (610, 2, "tester")
    ]
    assert [each.group for each in heard(Group, world.outbox)] == [2, 2]
    assert [each.group for each in heard(Group, world.introduce(None))] == [2]


@pytest.mark.parametrize(
    ("branch", "group", "outages", "answers"),
    [
        ("S-a", 3, [], [1]),
        ("a-b", 2, [], []),
        ("x", 2, [], []),
        ("S-a", 2, [{"branch": "S-a"}], []),
    ],
)
def test_a_group_that_cannot_be_set(branch, group, outages, answers):
    world, events = played(asks=[(1, SetGroup(branch=branch, group=group))], rtu_outages=outages)
    assert [each.group for each in heard(Group, world.outbox)] == answers
    assert not only("regrouped", events)
