"""The rules of MQTT 3.1.1, by their numbers. Mosquitto takes each test too, as a check on it."""

import queue
import socket
import time
from contextlib import closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt import client as paho

from relume.scada import embedded_broker
from support import slow


@pytest.fixture(params=["embedded", *slow("mosquitto")])
def port(request):
    if request.param == "mosquitto":
        yield request.getfixturevalue("mosquitto").port
    else:
        with embedded_broker() as address:
            yield address.port


class Client:
    """paho, pumped by the test itself, so that nothing happens behind its back."""

    def __init__(self, port, name="", clean=True, will=None, keepalive_s=60, **options):
        self.paho = paho.Client(
            paho.CallbackAPIVersion.VERSION2, name, clean_session=clean, **options
        )
        self._heard, self._replies = [], queue.SimpleQueue()
        self.paho.on_message = lambda _, __, each: self._heard.append(each)
        for callback in ("on_connect", "on_subscribe", "on_unsubscribe"):
            setattr(self.paho, callback, lambda _, __, *reply: self._replies.put(reply))
        if will:
            self.paho.will_set(*will)
        self.paho.connect("127.0.0.1", port, keepalive_s)
        self.resumed = self._reply()[0].session_present

    def _reply(self):
        while self._replies.empty():
            assert self.paho.loop(0.01) == paho.MQTT_ERR_SUCCESS
        return self._replies.get()

    def subscribe(self, *filters, qos=0):
        self.paho.subscribe([(each, qos) for each in filters])
        self._reply()
        return self

    def unsubscribe(self, topic_filter):
        self.paho.unsubscribe(topic_filter)
        self._reply()

    def publish(self, *messages):
        for sent in [self.paho.publish(*each) for each in messages]:
            while not sent.is_published():
                self.paho.loop(0.01)
        self.unsubscribe("round trip")

    def heard(self, *fields):
        """All that the broker has for it. QoS 2 takes two round trips."""
        for _ in range(3):
            self.unsubscribe("round trip")
        heard, self._heard = self._heard, []
        values = [[getattr(each, field) for field in fields or ["topic"]] for each in heard]
        return [tuple(each) if len(each) > 1 else each[0] for each in values]

    def vanish(self):
        self.paho.socket().close()
        time.sleep(0.2)


@pytest.fixture
def connect(port):
    clients = []

    def connect(*arguments, **options):
        clients.append(Client(port, *arguments, **options))
        return clients[-1]

    yield connect
    for client in clients:
        client.paho.disconnect()


def test_a_retained_message_goes_only_to_a_new_subscription_that_matches(connect):
    """3.3.1-6, 3.3.1-8, 3.3.1-9, 3.8.4-3"""
    early = connect().subscribe("cmnd/one/#")
    connect().publish(("cmnd/one/POWER", "ON", 0, True))
    other, idle, late = connect().subscribe("cmnd/two/#"), connect(), connect()
    assert early.heard("retain") == [False]
    assert late.subscribe("cmnd/+/POWER").heard("payload", "retain") == [(b"ON", True)]
    assert late.subscribe("cmnd/+/POWER").heard("payload", "retain") == [(b"ON", True)]
    assert early.heard() == other.heard() == idle.heard() == []


def test_a_retained_message_is_replaced_by_a_retained_one_and_removed_by_an_empty_one(connect):
    """3.3.1-5, 3.3.1-10 to 3.3.1-12"""
    watcher = connect().subscribe("b")
    kept = [("a", "1", 0, True), ("a", "2", 0, True), ("a", "3", 0, False)]
    connect().publish(*kept, ("b", "4", 0, True), ("b", "", 0, True))
    assert connect().subscribe("a", "b").heard("payload") == [b"2"]
    assert watcher.heard("payload") == [b"4", b""]


TOPICS = ["a", "a/", "/a", "a/b", "a/b/c", "A", "$x/b"]
MATCHES = {
    "#": ["a", "a/", "/a", "a/b", "a/b/c", "A"],
    "a/#": ["a", "a/", "a/b", "a/b/c"],
    "+": ["a", "A"],
    "a/+": ["a/", "a/b"],
    "+/+": ["a/", "/a", "a/b"],
    "+/b/#": ["a/b", "a/b/c"],
    "$x/#": ["$x/b"],
}


def test_wildcards(connect):
    """4.7"""
    clients = {each: connect().subscribe(each) for each in MATCHES}
    connect().publish(*((topic, "x", 0, True) for topic in TOPICS))
    for topic_filter, topics in MATCHES.items():
        assert clients[topic_filter].heard() == topics
        assert sorted(connect().subscribe(topic_filter).heard()) == sorted(topics)


@pytest.mark.parametrize("qos", [0, 1, 2])
def test_a_burst_arrives_whole_once_and_in_order_though_its_sender_leaves_at_once(connect, qos):
    """4.3, 4.6.0-6"""
    reader, writer, heard = connect().subscribe("x", qos=qos), connect(), []
    if qos:
        writer.publish(*(("x", number, qos) for number in range(500)))
    else:
        for number in range(500):
            writer.paho.publish("x", number)
    writer.paho.disconnect()
    for _ in range(100):
        heard += reader.heard("payload")
    assert list(map(int, heard)) == list(range(500))


def test_the_lower_of_the_two_levels_holds_and_unsubscribing_ends_delivery(connect):
    """3.8.4-6, 3.10.4-2"""
    reader, writer = connect().subscribe("x", qos=1), connect()
    writer.publish(*(("x", "", qos) for qos in (0, 1, 2)))
    assert reader.heard("qos") == [0, 1, 1]
    reader.unsubscribe("x")
    writer.publish(("x", ""))
    assert reader.heard() == []


def test_a_session_that_is_not_clean_keeps_its_subscriptions_and_its_messages(connect):
    """3.1.2-4 to 3.1.2-6, 3.2.2-2, 4.4.0-1"""
    first = connect("relay", clean=False).subscribe("x", qos=1)
    connect().publish(("x", "unacknowledged", 1))
    first.vanish()
    connect().publish(("x", "missed", 1))
    second = connect("relay", clean=False)
    assert (first.resumed, second.resumed) == (False, True)
    assert second.heard("payload", "dup") == [(b"unacknowledged", True), (b"missed", False)]
    third = connect("relay")
    connect().publish(("x", "lost", 1))
    assert (third.resumed, third.heard()) == (False, [])


@pytest.mark.parametrize("way", ["vanishes", "breaks a rule", "is replaced", "says goodbye"])
def test_a_will_is_published_unless_the_client_says_goodbye(connect, way):
    """3.1.2-8, 3.1.2-10, 3.1.2-17, 3.1.4-2"""
    watcher, relay = connect().subscribe("lwt"), connect("relay", will=("lwt", "gone", 0, True))
    {
        "vanishes": relay.vanish,
        "breaks a rule": lambda: relay.paho.socket().send(b"\x30\x03\x00\x01#"),
        "is replaced": lambda: connect("relay"),
        "says goodbye": relay.paho.disconnect,
    }[way]()
    time.sleep(0.2)
    wills = [] if way == "says goodbye" else [b"gone"]
    assert watcher.heard("payload") == connect().subscribe("lwt").heard("payload") == wills


@pytest.mark.slow
def test_a_client_that_falls_silent_is_dropped(connect):
    """3.1.2-24. Mosquitto looks only every few seconds."""
    watcher, began_s = connect().subscribe("lwt"), time.monotonic()
    connect(will=("lwt", "gone"), keepalive_s=1)
    while not watcher.heard():
        assert time.monotonic() - began_s < 15
        time.sleep(0.05)
    assert time.monotonic() - began_s > 1


def test_the_older_version_that_some_relays_speak(connect):
    relay = connect("relay", protocol=paho.MQTTv31).subscribe("x")
    connect().publish(("x", bytes(300_000)))
    assert relay.heard("payload") == [bytes(300_000)]


CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x3c\x00\x00"
CONNACK = b"\x20\x02\x00\x00"


def replies_until_closed(port, sent):
    with closing(socket.create_connection(("127.0.0.1", port), timeout=5)) as wire:
        wire.sendall(sent)
        replies = b""
        with suppress(ConnectionResetError):
            while more := wire.recv(100):
                replies += more
        return replies


@pytest.mark.parametrize(
    ("sent", "replies"),
    [
        (b"\xc0\x00", b""),  # 3.1.0-1: CONNECT comes first,
        (CONNECT + CONNECT, CONNACK),  # 3.1.0-2: and once.
        (CONNECT.replace(b"T\x04", b"T\x09"), b"\x20\x02\x00\x01"),  # 3.1.2-2
        (CONNECT.replace(b"\x04\x02", b"\x04\x00"), b"\x20\x02\x00\x02"),  # 3.1.3-8
        (CONNECT + b"\x36\x05\x00\x01x\x00\x01", CONNACK),  # 3.3.1-4
        (CONNECT + b"\x80\x06\x00\x01\x00\x01x\x00", CONNACK),  # 3.8.1-1
        (CONNECT + b"\x30\x03\x00\x01\xff", CONNACK),  # 1.5.3-1
    ],
)
def test_a_broken_rule_ends_the_connection(port, sent, replies):
    assert replies_until_closed(port, sent) == replies


def test_any_bytes_leave_the_other_clients_served(caplog):
    with embedded_broker() as address:
        bystander = Client(address.port).subscribe("for/the/bystander")

        @given(st.sampled_from([b"", CONNECT]), st.binary(max_size=40))
        def send(greeting, noise):
            with closing(socket.create_connection(("127.0.0.1", address.port))) as wire:
                wire.sendall(greeting + noise)

        send()
        bystander.publish(("for/the/bystander", "x"))
        assert bystander.heard("payload") == [b"x"]
        bystander.paho.disconnect()
    assert caplog.text == ""
