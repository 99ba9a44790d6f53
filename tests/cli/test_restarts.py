"""Killing a part of the system midway through a switching order, over Mosquitto."""

import json
import signal
from contextlib import closing, suppress

import pytest
from paho.mqtt import publish

from relume.grid import InputError
from relume.scada.transport.address import Address
from relume.scada.transport.mqtt import Connection
from relume.study import open_record
from support import TWO_FEEDERS, grid, only, switching, wait_until, write_network

ORDER = ["open a-b", "open b-c", "close S1-a", "close d-e"]


@pytest.fixture
def run_sim(tmp_path, mosquitto, start):
    """Starts a simulator whose fault outlasts the run. Returns it, and a reader of its events."""

    def run_sim(*options, duration="7min"):
        write_network(grid(TWO_FEEDERS), tmp_path / "grid")
        (tmp_path / "run.toml").write_text(
            f'network = "grid"\nduration = "{duration}"\n[[faults]]\nat = "20s"\nbus = "b"\n'
        )
        arguments = "--broker", mosquitto.url, "--out", tmp_path / "out", "--json", *options
        return start("sim", tmp_path / "run.toml", *arguments), events

    def events():
        with suppress(InputError):
            return list(open_record(tmp_path / "out").events())
        return []

    return run_sim


def ended(sim, events):
    scores = json.loads(sim.communicate(timeout=120)[0])
    assert (scores["safety_violations"], scores["closures_onto_fault"]) == (0, 0)
    assert scores["final_open"] == ["a-b", "b-c"]
    return switching(events())


@pytest.mark.parametrize("victim", ["controller", "broker"])
@pytest.mark.slow
def test_a_restart_midway(victim, mosquitto, start, run_sim):
    controller = start("controller", "--broker", mosquitto.url)
    assert "Listening" in controller.stderr.readline()
    sim, events = run_sim("--speed", 25)
    wait_until(lambda: switching(events()))
    if victim == "controller":
        controller.kill()
    else:
        mosquitto.kill()
    assert len(switching(events())) < len(ORDER)
    if victim == "controller":
        start("controller", "--broker", mosquitto.url)
    else:
        mosquitto.start()
    assert ended(sim, events) == ORDER


@pytest.mark.slow
def test_retained_expired_and_repeated_commands(mosquitto, run_sim):
    def send(*messages, retain=False, **keys):
        frame = json.dumps({"session": "s", "messages": messages} | keys)
        topic = "relume/main/control/controller"
        publish.single(topic, frame, 1, retain, "127.0.0.1", mosquitto.port)

    def command(name, action, branch, expires_s=1e6):
        keys = {"id": name, "action": action, "branch": branch, "expires_s": expires_s}
        return {"type": "command"} | keys

    with closing(Connection(Address.parse(mosquitto.url), ["relume/main/field"])) as field:
        sim, events = run_sim("--speed", 25, duration="1h")
        assert "Waiting for" in sim.stderr.readline()
        send({"type": "hello"})
        field.receive(1)
        run = json.loads(field.receive(90).payload)["run"]
    send(run=run, answers=1)
    wait_until(lambda: only("tripped", events()))
    for done, (name, action) in enumerate([("1", "open"), ("2", "close")], start=1):
        send(command(name, action, "c-d"), run=run)
        wait_until(lambda done=done: len(switching(events())) == done)
    send(command("1", "open", "c-d"), command("3", "open", "a-b", expires_s=1), run=run)
    wait_until(lambda: only("refused", events()))

    # A broker hands over what it has retained to a client that comes back. To leave a message
    # there unseen, the simulator is held while the broker is restarted.
    sim.send_signal(signal.SIGSTOP)
    mosquitto.kill()
    mosquitto.start()
    send(command("4", "open", "b-c"), run=run, retain=True)
    sim.send_signal(signal.SIGCONT)
    wait_until(lambda: "it was retained" in sim.stderr.readline())
    send(command("5", "open", "S2-e"), run=run)
    wait_until(lambda: len(switching(events())) >= 3)
    assert switching(events()) == ["open c-d", "close c-d", "open S2-e"]
    assert [event.reason for event in only("refused", events())] == ["expired"]


@pytest.mark.slow
def test_an_operator_approves_from_another_process(mosquitto, start, run_sim):
    operator = start("approve", "--broker", mosquitto.url, "--yes")
    controller = start("controller", "--broker", mosquitto.url, "--mode", "advisory")
    assert "Listening" in controller.stderr.readline()
    sim, events = run_sim("--speed", 60)
    assert ended(sim, events) == ORDER
    assert "close d-e" in operator.communicate(timeout=30)[0]
    assert [event.by for event in only("said", events()) if event.topic == "verdict"] == [
        "operator"
    ]
