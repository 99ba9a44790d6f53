"""Relays on a bad network. Time is made up here, except in the last test."""

import random
import threading
import time
from collections import deque
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from paho.mqtt.client import topic_matches_sub

from relume.scada.devices.stand_ins import STAND_INS
from relume.scada.protocol.messages import Ack, Command, Status
from relume.scada.protocol.scans import spelled_out
from relume.scada.protocol.topics import Topics
from relume.scada.transport.address import Address
from relume.scada.transport.mqtt import CONNECTED, LOST, Connection, Delivery
from relume.sim import Paced
from relume.sim.scenario.troubles import ScriptedFault
from relume.sim.world import World
from relume.study.running.playing import Play
from relume.study.running.record import Header
from relume.study.running.runs import field_link
from support import TWO_FEEDERS, fault, grid, only, scenario, slow, switching

TIMEOUT_S, STEP_S = 3.0, 0.05
ASKED = ["tasmota", "shelly", "shelly_gen1", "relume"]
BREAKER = "S1-a"


def bound(kind, **keys):
    named = {"channel": "relay"} if kind == "esphome" else {}
    return {"kind": kind, "topic": "r", "branch": BREAKER, "timeout": "3s"} | named | keys


class Watch:
    """How long a relay has differed from what SCADA says of it with good quality."""

    def __init__(self):
        self.status, self._since_s, self.longest_s = None, None, 0
        self.acks = []

    def hear(self, messages):
        for each in spelled_out(messages):
            if isinstance(each, Status) and each.branch == BREAKER:
                self.status = each
            elif isinstance(each, Ack):
                self.acks.append(each.status)

    def look(self, relay_is_on, now_s):
        status, contrary = self.status, "open" if relay_is_on else "closed"
        if status and (status.quality, status.position) == ("good", contrary):
            self._since_s = self._since_s or now_s
            self.longest_s = max(self.longest_s, now_s - self._since_s)
        else:
            self._since_s = None


class Lab:
    """A simulator, a broker that keeps nothing, and one relay."""

    def __init__(self, kind, on=True, **keys):
        self.now_s, self.events, self.watch = 1.0, [], Watch()
        self.relay = STAND_INS[kind]("r", on)
        self.deaf = self.mute = self.broker_down = self.relay_down = False
        self.delay_s, self._under_way = 0, (deque(), deque())
        self._clock = patch(
            "relume.scada.devices.rack.time", SimpleNamespace(monotonic=lambda: self.now_s)
        )
        self._clock.start()
        setting = scenario(grid(TWO_FEEDERS), devices=[bound(kind, **keys)])
        self.world = World(setting, self.events.append, self._to_relay)
        self.world.bench.start()
        self._from_relay([self.relay.presence(True), *self.relay.announce()])
        self.wait(1)

    def close(self):
        self._clock.stop()

    def _to_relay(self, topic, payload):
        if not self.broker_down and topic_matches_sub(self.relay.subscription, topic):
            self._under_way[0].append((self.now_s + self.delay_s, Delivery(topic, payload)))

    def _from_relay(self, messages):
        for each in messages:
            if not (self.mute or self.broker_down):
                self._under_way[1].append(
                    (self.now_s + self.delay_s, each._replace(retained=False))
                )

    def receive(self, _timeout_s=None):
        self.now_s += STEP_S
        down, up = self._under_way
        while down and down[0][0] <= self.now_s:
            topic, payload, _ = down.popleft()[1]
            if not (self.deaf or self.relay_down):
                self._from_relay(self.relay.answer(topic, payload.decode()))
        return up.popleft()[1] if up and up[0][0] <= self.now_s else None

    def wait(self, seconds):
        world, up = self.world, self._under_way[1]
        for _ in range(round(seconds / STEP_S)):
            if heard := self.receive():
                world.bench.hear(heard)
            while up and up[0][0] <= self.now_s:
                world.bench.hear(up.popleft()[1])
            world.bench.tick(1)
            world.env.advance_to(world.env.now + STEP_S)
            self.watch.hear(world.outbox)
            world.outbox.clear()
            self.watch.look(self.relay.on, self.now_s)

    def trip(self):
        self.world.inject(ScriptedFault(at="0s", bus="b", temporary=True))

    def command(self, action):
        order = Command(id=f"{self.now_s:.2f}", branch=BREAKER, action=action, expires_s=1e6)
        self.world.receive(order, "test", 0)

    def press(self):
        if not self.relay_down:
            self.relay.on = not self.relay.on
            self._from_relay(self.relay.announce())

    def stop_relay(self, on):
        """Its power fails, or only its network."""
        self.relay_down, self.relay.on = True, self.relay.on and on
        self._from_relay([self.relay.presence(False)])

    def start_relay(self):
        self.relay_down = False
        self._from_relay([self.relay.presence(True), *self.relay.announce()])

    def stop_broker(self):
        self.broker_down, self._under_way = True, (deque(), deque())
        self.world.bench.hear(LOST)

    def start_broker(self):
        self.broker_down = False
        self.world.bench.hear(CONNECTED)
        if not self.relay_down:
            self.start_relay()

    @property
    def problems(self):
        return [each.problem for each in only("device", self.events)]

    @property
    def shown(self):
        return self.watch.status.position, self.watch.status.quality


@pytest.mark.parametrize("kind", [*ASKED, "esphome"])
def test_a_trip_that_a_relay_misses_is_an_alarm_until_it_is_made_good(kind):
    with closing(Lab(kind)) as lab:
        lab.relay.refusing = True
        lab.trip()
        lab.wait(TIMEOUT_S)
        assert (lab.relay.on, lab.shown) == (True, ("bad", "invalid"))
        assert lab.problems == ["it is closed, but should be open"]
        lab.relay.refusing = False
        lab.wait(1)
        assert (lab.relay.on, lab.shown, lab.problems[-1]) == (False, ("open", "good"), None)
        assert switching(lab.events) == []


@pytest.mark.parametrize("kind", [*ASKED, "esphome"])
def test_a_relay_that_was_offline_at_a_trip_is_opened_and_not_followed(kind):
    with closing(Lab(kind)) as lab:
        lab.stop_relay(on=True)
        lab.trip()
        lab.wait(60)
        assert lab.problems[-1] == "it is offline, and has not confirmed that it is open"
        lab.start_relay()
        lab.wait(1)
        assert (lab.relay.on, lab.shown, switching(lab.events)) == (False, ("open", "good"), [])


@pytest.mark.parametrize(("stuck", "status"), [(True, "failed"), (False, "reached")])
def test_a_tripped_breaker_has_reached_open_only_if_its_relay_has(stuck, status):
    with closing(Lab("tasmota")) as lab:
        lab.relay.refusing = stuck
        lab.trip()
        lab.wait(1)
        lab.command("open")
        lab.wait(1)
        assert (lab.watch.acks, switching(lab.events)) == (["accepted", status], [])


def test_an_output_that_gives_no_answers_is_not_taken_for_safe_without_a_broker():
    with closing(Lab("relume", quantity="current_a")) as lab:
        lab.stop_broker()
        lab.world.bench.make_safe(lab.receive)
        assert lab.problems == ["it is out of reach", "it has not confirmed its safe state"]


def test_a_command_that_is_lost_is_repeated():
    with closing(Lab("tasmota")) as lab:
        lab.deaf = True
        lab.command("open")
        lab.wait(0.5)
        lab.deaf = False
        lab.wait(1)
        assert [(each.action, each.by) for each in only("switched", lab.events)] == [
            ("open", "test")
        ]


def test_a_lamp_is_kept_as_the_grid_is():
    with closing(Lab("shelly", on=False, quantity="closed")) as lab:
        assert lab.relay.on
        lab.press()
        lab.wait(1)
        assert (lab.relay.on, lab.problems) == (True, [])


@pytest.mark.parametrize(("at_start", "on"), [("follow", False), ("normal", True)])
def test_a_relay_that_is_out_of_position_at_the_start(at_start, on):
    with closing(Lab("tasmota", on=False, at_start=at_start)) as lab:
        assert (lab.relay.on, switching(lab.events)) == (on, [f"open {BREAKER}"] * (not on))


@pytest.mark.parametrize(
    ("keys", "was_on", "on"),
    [
        ({}, True, False),
        ({"invert": True}, False, True),
        ({"invert": True, "safe_state": "off"}, True, False),
        ({"safe_state": "closed"}, False, True),
        ({"safe_state": "keep"}, True, True),
        ({"quantity": "closed"}, True, False),
    ],
)
def test_a_safe_state(keys, was_on, on):
    with closing(Lab("tasmota", was_on, **keys)) as lab:
        lab.world.bench.make_safe(lab.receive)
        assert (lab.relay.on, lab.problems) == (on, [])


def test_a_relay_that_cannot_be_made_safe_is_named(caplog):
    with closing(Lab("tasmota")) as lab:
        lab.deaf = True
        lab.world.bench.make_safe(lab.receive)
        assert lab.problems == ["it has not confirmed its safe state"]
        assert "r has not confirmed its safe state" in caplog.text


def mishaps(lab, chance):
    return [
        *[lab.trip, lab.press] * 2,
        lambda: lab.command(chance.choice(["open", "close"])),
        lambda: setattr(lab, "deaf", not lab.deaf),
        lambda: setattr(lab, "mute", not lab.mute),
        lambda: setattr(lab, "delay_s", chance.uniform(0, TIMEOUT_S / 4)),
        lambda: lab.start_relay() if lab.relay_down else lab.stop_relay(chance.random() < 0.5),
        lambda: lab.start_broker() if lab.broker_down else lab.stop_broker(),
    ]


@pytest.mark.parametrize("kind", [ASKED[0], *slow(*ASKED[1:])])
@pytest.mark.parametrize("seed", [0, *slow(*range(1, 5))])
def test_no_good_report_is_wrong_for_longer_than_the_timeout(kind, seed):
    chance = random.Random(f"{kind} {seed}")
    with closing(Lab(kind)) as lab:
        for _ in range(100):
            for mishap in chance.choices(mishaps(lab, chance), k=5):
                mishap()
                lab.wait(chance.expovariate(4))
            lab.wait(TIMEOUT_S + 1)
            lab.deaf, lab.mute, lab.relay_down, lab.delay_s = False, False, False, 0
            lab.start_broker()
            lab.wait(TIMEOUT_S)
            assert lab.shown == ("closed" if lab.relay.on else "open", "good")
        assert 1 < lab.watch.longest_s <= TIMEOUT_S


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_same_on_a_real_broker_in_real_time(mosquitto, seed):
    chance, kind, address = random.Random(seed), ASKED[seed], Address.parse(mosquitto.url)
    relay, watch, events = STAND_INS[kind]("r", True), Watch(), []
    trips = [fault(f"{at_s}s", bus="b", temporary=True) for at_s in range(3, 40, 6)]
    setting = scenario(grid(TWO_FEEDERS), *trips, duration="40s", devices=[bound(kind)])

    def connect_relay():
        return Connection(address, [relay.subscription], relay.presence(False))

    with closing(field_link(setting, address, Topics(), "r")) as link:
        link.send = lambda frame: watch.hear(frame.messages)
        play = Play(setting, Header.of(setting, "r", None), link, Paced(1), None, events.append)
        simulator, wire = threading.Thread(target=play.to_the_end), connect_relay()
        with patch("relume.sim.clocks._PATIENCE_S", 0):
            simulator.start()
            mood, until_s = "well", time.monotonic() + 2
            while not play.ended:
                watch.look(relay.on, time.monotonic())
                heard, said = wire.receive(0.02), []
                if heard is CONNECTED:
                    said = [relay.presence(True), *relay.announce()]
                elif heard and heard.topic and not (mood == "drops" and chance.random() < 0.8):
                    time.sleep(0.2 * (mood == "delays"))
                    said = relay.answer(heard.topic, heard.payload.decode())
                for message in said:
                    wire.publish(*message)
                if time.monotonic() > until_s:
                    if mood == "broker is down":
                        mosquitto.start()
                    mood = chance.choice(["well", "drops", "delays", "restarts", "broker is down"])
                    until_s, relay.on = (
                        time.monotonic() + chance.uniform(1, 5),
                        chance.random() < 0.7,
                    )
                    if mood == "broker is down":
                        mosquitto.kill()
                    elif mood == "restarts":
                        wire.close()
                        wire = connect_relay()
        simulator.join()
        wire.close()
    assert 0 < watch.longest_s <= TIMEOUT_S
    assert only("tripped", events)
    assert only("device", events)
