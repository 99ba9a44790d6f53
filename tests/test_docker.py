"""The compose file's commands and configuration, run as plain processes."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import partial

import pytest
import yaml

from relume.grid import InputError
from relume.scada.transport.address import Address
from relume.scada.transport.mqtt import Connection
from support import ROOT, free_port, system_program, wait_until

DOCKER = ROOT / "docker"


class Compose:
    """Moves the containers' paths into one folder, and their broker to loopback."""

    def __init__(self, folder, run_mosquitto):
        self._folder = folder
        self.broker = run_mosquitto(command=self._lay_out)

    def _lay_out(self, port):
        self._port = port
        self.services = yaml.safe_load(self._moved((DOCKER / "compose.yaml").read_text()))[
            "services"
        ]
        for name in ("config", "secrets"):
            (self._folder / name).mkdir()
        for file in (DOCKER / "mosquitto").iterdir():
            text = self._moved(file.read_text())
            (self._folder / "config" / file.name).write_text(
                text + "user root\n" * (file.suffix == ".conf")
            )
        for account in self.services["broker"]["secrets"]:
            (self._folder / "secrets" / account).write_text(f"{account}-s3cret")
        return self.services["broker"]["entrypoint"]

    def _moved(self, text):
        text = re.sub(r"/tmp(?=/)|/mosquitto(?=/config)|/run(?=/secrets)", str(self._folder), text)
        text = re.sub(r"\$\{\w+:-([\w-]+)\}", r"\1", text.replace("SPEED:-60", "SPEED:-3000"))
        text = text.replace("@broker:", "@127.0.0.1:").replace("0.0.0.0", "127.0.0.1")
        text = text.replace("8700", str(free_port())).replace("python -c", f"{sys.executable} -c")
        return text.replace("1883", str(self._port)).replace("$$", "$")

    def healthy(self, service):
        return (
            subprocess.run(
                self.services[service]["healthcheck"]["test"][1], shell=True, capture_output=True
            ).returncode
            == 0
        )

    def address(self, account, password_of=None):
        secret = self._folder / "secrets" / (password_of or account)
        return Address.parse(f"mqtt://{account}@127.0.0.1:{self._port}?password_file={secret}")


@pytest.fixture
def compose(tmp_path, run_mosquitto):
    system_program("mosquitto_sub")
    return Compose(tmp_path, run_mosquitto)


@pytest.mark.slow
def test_the_services_restore_supply_and_report_their_health(compose, start):
    def up(name):
        service = compose.services[name]
        return start(*service["command"], env=os.environ | service["environment"])

    assert (compose.healthy("broker"), compose.healthy("controller")) == (True, False)
    controller = up("controller")
    wait_until(lambda: compose.healthy("controller"))
    with closing(Connection(compose.address("instructor"), ["relume/main/truth"])) as truth:
        output, log = up("sim").communicate(timeout=120)
        events = [
            json.loads(each.payload)
            for each in iter(lambda: truth.receive(0.2), None)
            if each.topic
        ]
    assert re.search("Customers out at the end +0", output)
    assert "s3cret" not in output + log + "".join(controller.communicate(timeout=30))
    assert "controller" in {event["by"] for event in events if event["event"] == "switched"}
    compose.broker.kill()
    assert not compose.healthy("broker")


@pytest.mark.slow
def test_the_console(compose, start):
    assert not compose.healthy("console")
    console = start(*compose.services["console"]["command"])
    assert console.stdout.readline().startswith("Operator:   http://127.0.0.1:")
    assert compose.healthy("console")


def test_a_wrong_password_and_none(compose):
    for address in (
        compose.address("sim", password_of="bench1"),
        Address.parse(compose.broker.url),
    ):
        with pytest.raises(InputError, match=r"it says not authorized\. Check the user"):
            Connection(address, ["x"])


EVERYONE = {"sim", "controller", "operator", "instructor", "bench1"}
ACCESS = {
    # topic: who may write it, and who may read it
    "relume/main/field": ({"sim"}, EVERYONE - {"bench1"}),
    "relume/main/truth": ({"sim"}, {"sim", "instructor"}),
    "relume/main/claim": ({"sim"}, {"sim", "instructor"}),
    "relume/main/control/controller": ({"controller"}, {"sim", "instructor"}),
    "relume/main/control/operator": ({"operator"}, {"sim", "instructor"}),
    "relume/main/control/bench1": (set(), set()),
    "cmnd/bench1/POWER": ({"sim"}, {"sim", "bench1"}),
    "stat/bench1/POWER": ({"bench1"}, {"sim"}),
    "tele/bench1/SENSOR": ({"bench1"}, {"sim"}),
    "bench1/status": ({"bench1"}, {"sim", "bench1"}),
    "cmnd/bench2/POWER": ({"sim"}, {"sim"}),
    "stat/bench2/POWER": (set(), set()),
} | {
    f"bench2/{topic}": ({"sim"}, {"sim"})
    for topic in ("rpc", "switch/relay/command", "number/dial/command", "control", "set", "get")
}


def test_each_access_rule(compose):
    with ExitStack() as stack:
        wires = {
            account: stack.enter_context(closing(Connection(compose.address(account), ["#"])))
            for account in EVERYONE
        }
        for account, wire in wires.items():
            for topic in ACCESS:
                wire.publish(topic, account.encode())
        heard = {
            (delivery.topic, delivery.payload.decode(), account)
            for account, wire in wires.items()
            for delivery in iter(partial(wire.receive, 0.3), None)
            if delivery.topic
        }
    assert heard == {
        (topic, writer, reader)
        for topic, (writers, readers) in ACCESS.items()
        for writer in writers
        for reader in readers
    }


def test_the_outside_controller(mosquitto, start, tmp_path):
    (tmp_path / "s.toml").write_text(
        'network = "pereira40"\nduration = "5min"\n[[faults]]\nat = "1min"\nbranch = "F3-25"'
    )
    sim = start("sim", tmp_path / "s.toml", "--broker", mosquitto.url, "--json")
    script = start(
        ROOT / "docs/outside_controller.py", "127.0.0.1", mosquitto.port, program=[sys.executable]
    )
    scores = json.loads(sim.communicate(timeout=90)[0])
    assert (scores["switch_operations"], scores["customers_out_at_end"]) == (1, 0)
    assert script.wait(10) == 0
