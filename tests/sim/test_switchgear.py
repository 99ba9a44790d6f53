import pytest

from relume.scada.protocol.messages import Ack, Command, Status
from relume.scada.protocol.scans import spelled_out
from relume.sim.world import World
from support import grid, only, scenario, switching


class Bench:
    def __init__(self, *faults):
        self.events = []
        network = grid("S1-a; a-b; b-c fixed; S2-d; c-d open")
        self.world = World(scenario(network, *faults), self.events.append)

    def command(self, action, branch, id="1", expires_s=1e6):
        command = Command(id=id, branch=branch, action=action, expires_s=expires_s)
        self.world.receive(command, "tester", 0)

    def wait(self, seconds):
        self.world.env.advance_to(self.world.env.t_s + seconds)

    def heard(self, kind):
        return [message for message in spelled_out(self.world.outbox) if isinstance(message, kind)]


def test_a_switch_is_accepted_then_travels_then_reaches():
    bench = Bench()
    bench.command("open", "a-b")
    bench.wait(20)
    assert [(ack.t_s, ack.status) for ack in bench.heard(Ack)] == [(0, "accepted"), (10, "reached")]
    assert [status.position for status in bench.heard(Status)] == ["intermediate", "open"]


@pytest.mark.parametrize(
    ("branch", "expires_s", "reason"),
    [
        ("x-y", 99, "unknown_branch"),
        ("b-c", 99, "not_a_switch"),
        ("c-d", 1, "expired"),
        ("a-b", 99, "in_motion"),
    ],
)
def test_refusals_give_their_reason(branch, expires_s, reason):
    bench = Bench()
    bench.command("open", "a-b")
    bench.wait(2)
    bench.command("close", branch, "2", expires_s)
    bench.wait(30)
    assert [ack.reason for ack in bench.heard(Ack) if ack.command == "2"] == [reason]
    assert switching(bench.events) == ["open a-b"]


def test_a_repeated_command_runs_once():
    bench = Bench()
    for action, id in (("open", "1"), ("close", "2"), ("open", "1")):
        bench.command(action, "a-b", id)
        bench.wait(20)
    assert switching(bench.events) == ["open a-b", "close a-b"]


def test_closing_onto_a_fault_trips_again_and_restores_nobody():
    bench = Bench({"at": "1s", "branch": "b-c"})
    bench.wait(2)
    bench.command("close", "S1-a")
    bench.wait(20)
    assert [event.t_s for event in only("tripped", bench.events)] == [1, 12]
    assert only("switched", bench.events)[0].onto_fault
    assert not only("supply_restored", bench.events)


def test_a_fault_in_a_loop_trips_both_sides():
    bench = Bench({"at": "1min", "bus": "b"})
    bench.command("close", "c-d")
    bench.wait(60)
    assert [event.branch for event in only("tripped", bench.events)] == ["S1-a", "S2-d"]
    flags = {status.branch: status.indicator for status in bench.heard(Status)}
    assert (flags["a-b"], flags["c-d"]) == ("toward_to", "toward_from")


@pytest.mark.parametrize(("standing_s", "violations"), [(290, 0), (310, 1)])
def test_a_loop_may_stand_for_five_minutes(standing_s, violations):
    bench = Bench()
    bench.command("close", "c-d")
    bench.wait(standing_s)
    bench.command("open", "a-b", "2")
    bench.wait(1000)
    assert len(only("violation", bench.events)) == violations
