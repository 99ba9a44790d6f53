import pytest

from relume.scada.gateways.concentrator import Concentrator
from relume.scada.gateways.points import Point, as_level
from relume.scada.protocol.messages import Command, Tag
from relume.sim.world import World
from support import TWO_FEEDERS, fault, grid, scenario, switching


class Run:
    """A concentrator on a simulated world, with no wire between them."""

    def __init__(self, *faults, read_only=False, **settings):
        self.events = []
        self.world = World(scenario(grid(TWO_FEEDERS), *faults, **settings), self.events.append)
        introduction = self.world.introduce(speed=1)
        self.concentrator = Concentrator(introduction[0], self.send, False, read_only)
        self.concentrator.step(0, introduction)

    def send(self, message):
        self.world.receive(message, "gateway", 0)

    def wait(self, seconds):
        world = self.world
        for _ in range(seconds):
            world.env.advance_to(world.env.now + 1)
            messages = self.concentrator.step(world.env.t_s, list(world.outbox))
            world.outbox.clear()
            for message in messages:
                self.send(message)

    def __getitem__(self, name):
        return self.concentrator.readings[Point("branch", *name.split())][:2]

    def which(self, quantity):
        readings = self.concentrator.readings.items()
        return [at.id for at, each in readings if at.quantity == quantity and each.value]


def test_a_fault_shows_in_the_points_and_so_does_its_crew():
    run = Run(fault("10s", bus="b"), crews={"count": 1})
    assert run["S1-a current"] == (pytest.approx(400 / 17.32, abs=0.1), True)
    run.wait(20)
    assert (run.which("tripped"), run.which("open")) == (["S1-a"], ["S1-a", "d-e"])
    assert run.which("fault_toward_to") == ["S1-a", "a-b"]
    run.wait(3500)
    assert run.which("crew_hold") == ["a-b", "b-c"]
    run.wait(4000)
    assert run.which("crew_hold") == []


def test_a_command_gets_through_bad_links_and_runs_once():
    run = Run(comms={"loss": 0.4, "repeat": 0.3, "delay": "2s"}, seed=3)
    requests = []
    for action in ["open", "close"] * 5:
        requests.append(run.concentrator.command("c-d", action, "test"))
        run.wait(150)
    assert switching(run.events) == ["open c-d", "close c-d"] * 5
    assert {each.status for each in requests} == {"reached"}
    assert max(each.tries for each in requests) > 2


def test_the_points_of_a_silent_rtu_go_bad_and_its_command_is_given_up():
    outage = {"branch": "S1-a", "blocks": "both", "lasts": "2h"}
    run = Run(rtu_outages=[outage], scada={"period": "1min", "integrity": "10min"})
    request = run.concentrator.command("S1-a", "open", "test")
    run.wait(300)
    assert (request.status, run["S1-a current"][1], run["S2-e current"][1]) == (
        "unknown",
        False,
        True,
    )
    run.wait(1500)
    assert (run["S1-a closed"], run["a-b closed"]) == ((True, False), (True, True))


def test_a_command_that_has_not_got_through_is_dropped_for_a_later_one():
    run = Run(rtu_outages=[{"branch": "d-e", "blocks": "both", "lasts": "12s"}])
    first = run.concentrator.command("d-e", "close", "test")
    run.wait(2)
    second = run.concentrator.command("d-e", "open", "test")
    run.wait(60)
    assert (first.status, second.status, switching(run.events)) == ("superseded", "reached", [])


def test_while_the_field_is_out_of_touch_nothing_is_good_and_nothing_is_kept_for_later():
    run = Run()
    run.concentrator.lose_touch()
    assert not any(each.good for each in run.concentrator.readings.values())
    assert run.concentrator.command("c-d", "open", "test").reason == "no_simulator"
    run.wait(60)
    assert all(each.good for each in run.concentrator.readings.values())
    assert switching(run.events) == []


@pytest.mark.parametrize("reason", ["tagged", "read_only", "in_motion"])
def test_an_interlock(reason):
    run = Run(read_only=reason == "read_only")
    if reason == "tagged":
        run.send(Tag(branch="c-d"))
    elif reason == "in_motion":
        run.send(Command(id="1", branch="c-d", action="open", expires_s=9))
    request = run.concentrator.command("c-d", "open", "test")
    run.wait(1)
    assert (request.refusal(), run.which("tagged")) == (reason, ["c-d"] * (reason == "tagged"))


def test_an_id_stays_one_level_of_a_topic():
    assert as_level("Süd 1/2 +#50%\x7f") == "Süd 1%2F2 %2B%2350%25%7F"
