"""Real Mosquitto, with each stand-in in a process of its own."""

import json
import signal
import threading
import time
from contextlib import closing, suppress

import psutil
import pytest

from relume.grid import InputError
from relume.scada.protocol.topics import Topics
from relume.scada.transport.address import Address
from relume.scada.transport.links import serve
from relume.scada.transport.mqtt import Connection
from relume.sim import Paced
from relume.study.running.child import controller_session
from relume.study.running.playing import Play
from relume.study.running.record import Header
from relume.study.running.runs import field_link
from support import (
    TWO_FEEDERS,
    fault,
    grid,
    only,
    relume,
    scenario,
    slow,
    switching,
    wait_until,
)

KINDS = {
    "tasmota": {},
    "shelly": {},
    "shelly_gen1": {},
    "esphome": {"channel": "relay"},
    "relume": {},
    "generic": {
        "topic": "bench1/state",
        "path": "relay.on",
        "command_topic": "bench1/set",
        "commands": {"on": 1, "off": 0},
        "query_topic": "bench1/get",
        "availability_topic": "bench1/status",
    },
}
EACH_KIND = ["tasmota", *slow(*sorted(KINDS.keys() - {"tasmota"}))]
THREE_FEEDERS = f"{TWO_FEEDERS}; S3-f; c-f open switch_cost=2"


def binding(kind, **keys):
    return {"kind": kind, "topic": "bench1", "timeout": "0.6s"} | KINDS[kind] | keys


class StandIn:
    def __init__(self, start, kind, url, *options):
        self.process = start("stand-in", kind, "bench1", "--broker", url, *options)
        assert "is online" in self.process.stdout.readline()

    def type(self, line):
        print(line, file=self.process.stdin, flush=True)
        wait_until(lambda: " W." in self.process.stdout.readline())


class Stop(BaseException):
    pass


@pytest.fixture
def run_on_bench(mosquitto):
    """Runs a scenario and a controller in threads, until the test ends. Returns its events."""
    stop, threads = threading.Event(), []

    def run_on_bench(setting, strategy="default"):
        address, events = Address.parse(mosquitto.url), []

        def record(event):
            events.append(event)
            if stop.is_set() and event.event == "sample":
                raise Stop

        def simulate():
            with closing(field_link(setting, address, Topics(), "r")) as link, suppress(Stop):
                Play(
                    setting, Header.of(setting, "r", None), link, Paced(40), None, record
                ).to_the_end()

        arguments = controller_session(strategy), address, Topics(), stop
        threads.extend(
            [threading.Thread(target=simulate), threading.Thread(target=serve, args=arguments)]
        )
        for thread in threads:
            thread.start()
        return events

    yield run_on_bench
    stop.set()
    for thread in threads:
        thread.join()


def quick(network, *faults, **settings):
    return scenario(
        network,
        *faults,
        loads={"step": "5s"},
        scada={"switch_time": "1s", "period": "5s"},
        **settings,
    )


def problems(events):
    return [event.problem for event in only("device", events)]


@pytest.mark.parametrize("kind", EACH_KIND)
def test_a_restoration_a_button_a_drop_out_and_a_reconnection(kind, mosquitto, start, run_on_bench):
    device = StandIn(start, kind, mosquitto.url)
    devices = [binding(kind, branch="d-e")]
    with closing(Connection(Address.parse(mosquitto.url), ["#"])) as spy:
        events = run_on_bench(quick(grid(TWO_FEEDERS), fault("5s", bus="b"), devices=devices))
        wait_until(lambda: "close d-e" in switching(events))
        assert "switched on" in device.process.stdout.readline()
        assert not any(
            b"toggle" in each.payload.lower() for each in iter(lambda: spy.receive(0), None)
        )
    with closing(Connection(Address.parse(mosquitto.url), ["#"])) as spy:
        time.sleep(0.2)
        retained = [each.topic for each in iter(lambda: spy.receive(0), None) if each.retained]
        assert all(topic.endswith(("/LWT", "/online", "/status", "/state")) for topic in retained)

    device.type("press")
    pressed = wait_until(
        lambda: [each for each in only("switched", events) if each.by != "controller"]
    )
    assert (pressed[0].action, pressed[0].by.startswith("device bench1")) == ("open", True)
    wait_until(lambda: switching(events).count("close d-e") == 2)

    device.process.kill()
    wait_until(lambda: problems(events) == ["it is offline"])
    StandIn(start, kind, mosquitto.url)
    # It comes back with its relay off, which the grid follows and the controller mends.
    wait_until(lambda: switching(events).count("close d-e") == 3)
    assert problems(events)[-1] is None


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("trouble", ["refuse", "drop out midway"])
def test_it_plans_around_a_device_that_fails(kind, trouble, mosquitto, start, run_on_bench):
    device = StandIn(start, kind, mosquitto.url)
    devices = [binding(kind, branch="d-e", timeout="0.6s" if trouble == "refuse" else "10s")]
    events = run_on_bench(quick(grid(THREE_FEEDERS), fault("30s", bus="b"), devices=devices))
    wait_until(lambda: len(only("sample", events)) > 1)
    device.type("refuse" if trouble == "refuse" else "silent")
    if trouble != "refuse":
        wait_until(lambda: any(each.text.startswith("Close d-e") for each in only("said", events)))
        device.process.kill()
    wait_until(lambda: "close c-f" in switching(events))
    assert "close d-e" not in switching(events)
    assert trouble == "refuse" or problems(events) == ["it is offline"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mood", "problem"), [("silent", "does not answer"), ("nonsense", "cannot be used")]
)
def test_a_bad_device_is_not_even_tried(mood, problem, mosquitto, start, run_on_bench):
    StandIn(start, "tasmota", mosquitto.url).type(mood)
    devices = [binding("tasmota", branch="d-e")]
    events = run_on_bench(quick(grid(THREE_FEEDERS), fault("5s", bus="b"), devices=devices))
    wait_until(lambda: "close c-f" in switching(events))
    assert problem in problems(events)[0]
    assert not any("d-e" in each.text for each in only("said", events))


@pytest.mark.slow
def test_a_trip_is_passed_on_and_the_re_closing_goes_through_the_device(
    mosquitto, start, run_on_bench
):
    device = StandIn(start, "shelly", mosquitto.url, "--on")
    devices = [binding("shelly", branch="S1-a")]
    events = run_on_bench(quick(grid(TWO_FEEDERS), fault("5s", bus="b"), devices=devices))
    assert [device.process.stdout.readline().split()[-1] for _ in range(2)] == ["off.", "on."]
    wait_until(lambda: "close d-e" in switching(events))
    assert {event.by for event in only("switched", events)} == {"controller"}


def test_a_meter_a_load_an_indicator_and_outputs(mosquitto, start, run_on_bench):
    device = StandIn(start, "tasmota", mosquitto.url)
    devices = [
        binding("tasmota", bus="a", scale=200),
        binding("tasmota", branch="b-c", role="meter", scale=10),
        binding("tasmota", branch="c-d", role="indicator"),
        {
            "kind": "generic",
            "topic": "dial",
            "bus": "a",
            "quantity": "load_kw",
            "payload": '{"kw": $value}',
        },
    ]
    with closing(Connection(Address.parse(mosquitto.url), ["dial", "relume/main/field"])) as spy:
        events = run_on_bench(quick(grid(TWO_FEEDERS), devices=devices), "none")

        def hears(**wanted):
            delivery = spy.receive(1)
            content = json.loads(delivery.payload) if delivery and delivery.topic else {}
            return any(
                wanted.items() <= each.items() for each in content.get("messages", [content])
            )

        wait_until(lambda: hears(branch="b-c", current_a=50, quality="good"))
        wait_until(lambda: only("sample", events)[-1].demand_kw == 400 + 230)
        device.type("watts 2000")
        wait_until(lambda: hears(kw=400))
        device.type("press")
        wait_until(lambda: hears(branch="c-d", indicator="toward_to"))
        device.process.kill()
        wait_until(lambda: hears(branch="b-c", quality="invalid"))
        wait_until(lambda: only("sample", events)[-1].demand_kw == 500)


@pytest.mark.slow
@pytest.mark.parametrize(
    "way", ["SIGINT", "SIGTERM", "SIGHUP", "no reader", "no controller", "end"]
)
def test_every_way_out_leaves_the_relay_safe(way, mosquitto, start, tmp_path):
    device = StandIn(start, "tasmota", mosquitto.url)
    (tmp_path / "s.toml").write_text(
        f'network = "pereira40"\nduration = "{"3min" if way == "end" else "9h"}"\n'
        '[[devices]]\nbranch = "27-28"\nkind = "tasmota"\ntopic = "bench1"\n'
        '[[faults]]\nat = "5s"\nbranch = "F3-25"\nrepair = "9h"\n'
    )
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    run = start("run", tmp_path / "s.toml", "--broker", mosquitto.url, "--speed", 40)
    assert "switched on" in device.process.stdout.readline()
    if way == "no reader":
        run.stdout.close()
    elif way == "no controller":
        psutil.Process(run.pid).children()[0].kill()
    elif way != "end":
        run.send_signal(getattr(signal, way))
    run.wait(60)
    assert "Traceback" not in run.stderr.read()
    print("obey", file=device.process.stdin, flush=True)
    assert "switched off" in device.process.stdout.readline()


@pytest.mark.slow
def test_nothing_cuts_short_the_way_to_the_safe_state(mosquitto, start):
    device = StandIn(start, "tasmota", mosquitto.url)
    run = start("run", "bench", "--broker", mosquitto.url, "--speed", 40)
    assert "switched on" in device.process.stdout.readline()
    device.type("silent")
    run.send_signal(signal.SIGINT)
    time.sleep(0.5)
    psutil.Process(run.pid).children()[0].kill()
    run.send_signal(signal.SIGINT)
    time.sleep(0.5)
    device.type("obey")
    assert "safe state" not in run.communicate(timeout=30)[1]
    print("obey", file=device.process.stdin, flush=True)
    assert "switched off" in device.process.stdout.readline()


@pytest.mark.slow
def test_the_tutorial(mosquitto, start):
    broker = "--broker", mosquitto.url
    done = relume("devices", "bench", *broker)
    assert (done.returncode, "it does not answer" in done.stdout) == (1, True)
    StandIn(start, "tasmota", mosquitto.url)
    (row,) = json.loads(relume("devices", "bench", *broker, "--json").stdout)["devices"]
    assert (row["value"], row["problem"], "stat/bench1/" in row["last_said"]) == (
        "open",
        None,
        True,
    )
    done = relume("run", "bench", *broker)
    assert (done.returncode, "paced clock. Add --speed 1." in done.stderr) == (2, True)
    done = relume("run", "bench", *broker, "--speed", 100)
    assert "27-28 is closed" in done.stdout
    assert "27-28 is open" in done.stdout
    assert "Lateness" in done.stdout


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"branch": "e-d"}, r"devices\[2\].branch: there is no switch 'e-d'. Did you mean 'd-e'"),
        ({"branch": "a-b", "topic": "bench2"}, "this switch is bound twice"),
        ({"branch": "d-e", "topic": "bench1"}, "this switch is bound twice"),
        ({"branch": "d-e", "topic": "bench1", "channel": 1}, "this switch is bound twice"),
        ({"branch": "d-e", "topic": "bench1", "quantity": "closed"}, "this output is bound twice"),
        ({"branch": "d-e", "channel": 0}, r"channel: .* POWER0 switches every relay"),
        ({"branch": "d-e", "channel": "00"}, "POWER0 switches every relay"),
        ({"branch": "d-e", "topic": "tasmotas"}, "every Tasmota listens to this group topic"),
        ({"branch": "d-e", "safe_state": 3}, "one of: open, closed, on, off, keep"),
        ({"bus": "a", "safe_state": "off"}, "safe_state is for a switch or an output"),
        ({"branch": "d-e", "kind": "modbus"}, "needs the key modbus"),
        ({"branch": "d-e", "safe_state": "opn"}, r"safe_state: 'opn' should be a number, or"),
        ({"branch": "d-e", "topic": "bench/#"}, "Name one topic"),
        ({"bus": "a", "role": "meter"}, "meter belongs to a branch"),
        ({"branch": "d-e", "path": "x"}, "path is for the generic kind"),
        ({"branch": "d-e", "kind": "generic", "commands": {"on": "TOGGLE"}}, "a toggle"),
    ],
)
def test_mistakes_in_a_binding(keys, message):
    devices = [binding("tasmota", branch="a-b"), {"kind": "tasmota", "topic": "other"} | keys]
    with pytest.raises(InputError, match=message):
        scenario(grid(TWO_FEEDERS), devices=devices)
