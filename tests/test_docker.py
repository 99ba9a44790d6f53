"""The compose file's commands and configuration, run as plain processes."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import partial
from urllib.parse import quote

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
        for account in [*self.services["broker"]["secrets"], "lab__row__bench3"]:
            (self._folder / "secrets" / account).write_text(f"{account}-s3cret")
        return self.services["broker"]["entrypoint"]

    def _moved(self, text):
        text = re.sub(r"/tmp(?=/)|/mosquitto(?=/config)|/run(?=/secrets)", str(self._folder), text)
        text = re.sub(r"\$\{\w+:-([\w-]+)\}", r"\1", text.replace("SPEED:-60", "SPEED:-3000"))
        text = text.replace("@broker:", "@127.0.0.1:").replace("0.0.0.0", "127.0.0.1")
        text = text.replace("20000", str(free_port())).replace("5020", str(free_port()))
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
        secret = self._folder / "secrets" / (password_of or account).replace("/", "__")
        user = quote(account, safe="")
        return Address.parse(f"mqtt://{user}@127.0.0.1:{self._port}?password_file={secret}")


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
def test_the_gateway(compose, start):
    start(*compose.services["gateway"]["command"])
    start(*compose.services["sim"]["command"])
    wanted = ["relume/main/points/branch/27-28/open"]
    with closing(Connection(compose.address("dashboard"), wanted)) as dashboard:
        wait_until(lambda: (heard := dashboard.receive(1)) and b'"value": 1' in heard.payload)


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


DEEP = "lab/row/bench3"
CLIENTS = {"sim", "controller", "operator", "instructor", "gateway"}
EVERYONE = CLIENTS | {"dashboard", "bench1", DEEP}
ACCESS = {
    # topic: who may write it, and who may read it
    "relume/main/field": ({"sim"}, CLIENTS),
    "relume/main/truth": ({"sim"}, {"sim", "instructor"}),
    "relume/main/claim": ({"sim"}, {"sim", "instructor"}),
    "relume/main/control/controller": ({"controller"}, {"sim", "instructor"}),
    "relume/main/control/operator": ({"operator"}, {"sim", "instructor"}),
    "relume/main/gateway/claim": ({"gateway"}, {"sim", "instructor", "gateway"}),
    "relume/main/control/gateway": ({"gateway"}, {"sim", "instructor"}),
    "relume/main/gateway": ({"gateway"}, {"sim", "instructor", "operator", "dashboard"}),
    "relume/main/points/bus/1/voltage": (
        {"gateway"},
        {"sim", "instructor", "operator", "dashboard"},
    ),
    "relume/main/command/27-28": ({"operator"}, {"sim", "instructor", "gateway"}),
    "relume/main/ack/27-28": ({"gateway"}, {"sim", "instructor", "operator"}),
    "relume/main/control/bench1": (set(), set()),
    "cmnd/bench1/POWER": ({"sim"}, {"sim", "bench1"}),
    "stat/bench1/POWER": ({"bench1"}, {"sim"}),
    "tele/bench1/SENSOR": ({"bench1"}, {"sim"}),
    "bench1/status": ({"bench1"}, {"sim", "bench1"}),
    "cmnd/bench2/POWER": ({"sim"}, {"sim"}),
    "stat/bench2/POWER": (set(), set()),
    "shellies/bench1/relay/0/command": ({"sim", "bench1"}, {"sim", "bench1"}),
    "shellies/bench2/command": ({"sim"}, {"sim"}),
    f"cmnd/{DEEP}/POWER": ({"sim"}, {"sim", DEEP}),
    f"stat/{DEEP}/POWER": ({DEEP}, {"sim"}),
    f"{DEEP}/rpc": ({"sim", DEEP}, {"sim", DEEP}),
    f"{DEEP}/events/rpc": ({"sim", DEEP}, {"sim", DEEP}),
} | {
    f"{base}/{topic}": ({"sim"}, {"sim"})
    for base in ("bench2", "lab/bench2", "site/lab/row/bench2")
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


def test_no_two_services_build_one_tag():
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    tags = [each.get("image", name) for name, each in services.items() if "build" in each]
    assert len(set(tags)) == len(tags) > 1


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
