"""Real brokers and separate processes."""

import json
import signal
import socket
from contextlib import closing

import psutil
import pytest
from paho.mqtt import publish

from relume.scada.transport.address import Address
from relume.scada.transport.mqtt import Connection
from relume.study import open_record, run
from support import relume, relume_json, wait_until


def test_one_digest_on_every_transport(mosquitto):
    digest = run("demo").digest
    assert relume_json("run", "demo", "--broker", "embedded")["digest"] == digest
    assert run("demo", broker=mosquitto.url).digest == digest
    assert run("demo", seed=2).digest != digest


@pytest.mark.slow
def test_one_digest_with_an_island_too(mosquitto):
    assert run("hospital", broker=mosquitto.url).digest == run("hospital").digest


@pytest.mark.slow
def test_the_two_halves_shrug_off_malformed_messages(mosquitto, start):
    def send(topic, payload, retain=False):
        publish.single(f"relume/main/{topic}", payload, 1, retain, "127.0.0.1", mosquitto.port)

    sim = start("sim", "demo", "--broker", mosquitto.url, "--json")
    assert "Waiting for" in sim.stderr.readline()
    for payload in (b"\xff\x00", "{", "[]", '{"session": "x", "messages": [{"type": "explode"}]}'):
        send("control/controller", payload)
    send("field", "left over", retain=True)
    with closing(Connection(Address.parse(mosquitto.url), ["relume/main/control/+"])) as spy:
        controller = start("controller", "--broker", mosquitto.url)
        wait_until(lambda: (heard := spy.receive(1)) and heard.topic)
    send("field", '{"run": 3}')

    output, sim_log = sim.communicate(timeout=120)
    controller_log = controller.communicate(timeout=30)[1]
    assert (sim.returncode, controller.returncode) == (0, 0)
    assert json.loads(output)["digest"] == run("demo").digest
    assert sim_log.count("it is malformed") == 4
    assert "it was retained" in controller_log
    assert "it is malformed: run" in controller_log


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_a_run_leaves_a_record_and_no_child(tmp_path, start, how):
    process = start("run", "demo", "--broker", "embedded", "--speed", 600, "--out", tmp_path)
    record = tmp_path / "record.jsonl"
    wait_until(lambda: record.exists() and "supply_lost" in record.read_text())
    (child,) = psutil.Process(process.pid).children()
    process.send_signal(how)
    log = process.communicate(timeout=30)[1]

    assert "Traceback" not in log
    wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, 10)
    assert open_record(tmp_path).scores().simulated_s >= 1200
    if how != signal.SIGKILL:
        assert list(open_record(tmp_path).events())[-1].reason == "interrupted"


def test_an_unreachable_broker(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"mqtt://127.0.0.1:{reserved.getsockname()[1]}"
        done = relume("run", "demo", "--broker", url, "--out", tmp_path / "run")
    assert done.returncode == 2
    assert f"cannot reach the broker at {url}" in done.stderr
    assert not (tmp_path / "run").exists()
