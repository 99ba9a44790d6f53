"""Messages in the shapes that the makers' pages give, and what a device makes of them."""

import pytest

from relume.scada.devices.binding import Binding
from relume.scada.devices.device import Device
from relume.scada.transport.mqtt import Delivery

METER, LOAD, INDICATOR = (
    {"role": "meter"},
    {"branch": None, "bus": "a", "role": "load"},
    {"role": "indicator"},
)
ONE_CHANNEL = "tele/T/SENSOR", '{"ENERGY": {"Power": 300, "Current": 1.32}}'
TWO_CHANNELS = (
    "stat/T/STATUS10",
    '{"StatusSNS": {"ENERGY": {"Power": [300, 480], "Current": [1.32, 2.1]}}}',
)
INPUTS = "tele/T/SENSOR", '{"Switch1": "OFF", "Switch2": "ON"}'
RELAY_ON = "stat/T/RESULT", '{"POWER": "ON"}'


def hearing(kind, keys, *messages):
    sent = []
    binding = Binding(**{"kind": kind, "topic": "T", "branch": "a-b"} | keys)
    device = Device(binding, lambda *message: sent.append(message), 0)
    for topic, payload in messages:
        assert topic in device.dialect.topics
        device.hear(Delivery(topic, payload.encode()), 4)
    return device, sent


@pytest.mark.parametrize(
    ("kind", "keys", "messages", "value"),
    [
        ("tasmota", METER, [ONE_CHANNEL], 1.32),
        ("tasmota", METER | {"channel": 1}, [ONE_CHANNEL], 1.32),
        ("tasmota", METER, [TWO_CHANNELS], 1.32),
        ("tasmota", METER | {"channel": 2}, [TWO_CHANNELS], 2.1),
        ("tasmota", LOAD | {"channel": 2}, [TWO_CHANNELS], 0.48),
        ("tasmota", INDICATOR | {"channel": 2}, [INPUTS], True),
        ("tasmota", INDICATOR, [INPUTS, RELAY_ON], False),
        ("tasmota", INDICATOR, [RELAY_ON], True),
        ("tasmota", INDICATOR, [("stat/T/RESULT", '{"Switch1": {"Action": "ON"}}')], True),
        (
            "tasmota",
            INDICATOR,
            [INPUTS, ("stat/T/RESULT", '{"Switch1": {"Action": "TOGGLE"}}')],
            False,
        ),
        ("tasmota", {}, [("stat/T/POWER", '{"POWER": "ON"}')], True),
        ("tasmota", {"channel": 2}, [("tele/T/STATE", '{"POWER1": "ON", "POWER2": "OFF"}')], False),
        ("shelly", {}, [("T/relume-switch0/rpc", '{"id": 1, "result": {"output": true}}')], True),
        (
            "shelly",
            INDICATOR,
            [("T/events/rpc", '{"params": {"input:0": {"state": false}}}')],
            False,
        ),
        ("shelly_gen1", {"channel": 1}, [("shellies/T/relay/1", "on")], True),
        ("shelly_gen1", {"topic": "shellies/T"}, [("shellies/T/relay/0", "overpower")], False),
        ("shelly_gen1", INDICATOR, [("shellies/T/input/0", "1")], True),
        ("shelly_gen1", LOAD, [("shellies/T/relay/0/power", "1500.00")], 1.5),
        ("shelly_gen1", METER | {"channel": 2}, [("shellies/T/emeter/2/current", "0.41")], 0.41),
        ("esphome", {"channel": "Tie Relay 2"}, [("T/switch/tie_relay_2/state", "ON")], True),
        ("esphome", METER | {"channel": "L1 (A)"}, [("T/sensor/l1__a_/state", "2.5")], 2.5),
    ],
)
def test_a_reading(kind, keys, messages, value):
    device, _ = hearing(kind, keys, *messages)
    assert (device.value, device.problem(4)) == (pytest.approx(value), None)


@pytest.mark.parametrize(
    ("kind", "keys", "message", "problem"),
    [
        (
            "shelly",
            {"channel": 3},
            ("T/relume-switch3/rpc", '{"error": {"code": -105, "message": "value 3 not found!"}}'),
            "it replies 'value 3 not found!'",
        ),
        ("shelly", INDICATOR, ("T/status/input:0", '{"state": null}'), "which cannot be used"),
        (
            "tasmota",
            {"channel": 3},
            ("stat/T/RESULT", '{"Command": "Unknown"}'),
            "replies 'Unknown'",
        ),
        ("tasmota", METER | {"channel": 3}, TWO_CHANNELS, "Check its channel"),
        ("tasmota", METER | {"channel": 2}, ONE_CHANNEL, "Check its channel"),
        ("esphome", METER | {"channel": "i"}, ("T/sensor/i/state", "nan"), "which cannot be used"),
    ],
)
def test_a_device_that_has_no_value_to_give_says_why(kind, keys, message, problem):
    assert problem in hearing(kind, keys, message)[0].problem(4)


@pytest.mark.parametrize(
    ("kind", "keys", "command"),
    [
        ("tasmota", {"channel": "02"}, ("cmnd/T/POWER2", b"ON")),
        ("shelly_gen1", {"invert": True}, ("shellies/T/relay/0/command", b"off")),
        ("esphome", {"channel": "Tie Relay"}, ("T/switch/tie_relay/command", b"ON")),
    ],
)
def test_a_closing(kind, keys, command):
    device, sent = hearing(kind, keys)
    device.want(True, 0)
    assert sent[0] == command
