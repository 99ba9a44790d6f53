"""Independent clients see a fault and restore supply: opendnp3, mbpoll and Mosquitto's own."""

import csv
import json
import random
import re
import socket
import subprocess
import time
from contextlib import closing, suppress

import pytest

from relume.study import open_record
from support import (
    TWO_FEEDERS,
    free_port,
    grid,
    only,
    relume,
    system_program,
    wait_until,
    write_network,
)

pytestmark = pytest.mark.slow

ORDER = [("a-b", "open"), ("b-c", "open"), ("S1-a", "close"), ("d-e", "close")]


class Bench:
    """A paced run with a fault at bus b, and a gateway in the controller's place."""

    def __init__(self, folder, broker, start, *options):
        self._folder, self.broker = folder, broker
        write_network(grid(TWO_FEEDERS), folder / "grid")
        (folder / "s.toml").write_text(
            'network = "grid"\nduration = "9h"\nstart = "2026-01-12 12:00"\n'
            "loads = { size_error = 0, noise = 0, habit = 0 }\n"
            'scada = { current_noise = 0, switch_time = "1s" }\n'
            '[[branches]]\nids = ["c-d"]\nremote = false\n'
            '[[faults]]\nat = "1min"\nbus = "b"\nrepair = "9h"'
        )
        url = "--broker", broker.url
        self.gateway = start("gateway", *url, *options, "--csv", folder / "points.csv")
        assert "Listening" in self.gateway.stderr.readline()
        self.sim = start("sim", folder / "s.toml", *url, "--speed", 10, "--out", folder, "--json")
        while "Joined" not in (line := self.gateway.stderr.readline()):
            assert line
        with (folder / "points.csv").open(encoding="utf-8-sig") as file:
            self.points = {(row["id"], row["quantity"]): row for row in csv.DictReader(file)}

    def number(self, name, quantity, column):
        return int(self.points[name, quantity][column])

    def assert_scored(self, by):
        self.sim.terminate()
        assert "Traceback" not in self.gateway.communicate(timeout=30)[1]
        assert (self.gateway.returncode, self.sim.wait(30)) == (0, 130)
        record = open_record(self._folder)
        moves = [(each.branch, each.action, each.by) for each in only("switched", record.events())]
        assert moves == [(*step, f"controller {by}") for step in ORDER]
        scores = record.scores()
        assert (scores.safety_violations, scores.switch_operations) == (0, 4)
        assert only("sample", record.events())[-1].unserved_kw == 100


def pester(port, *frames):
    """Noise, and frames that stop halfway, each on a connection that then drops."""
    chance = random.Random(0)
    for data in [*frames, *(chance.randbytes(40) for _ in range(5))]:
        for sent in (data, data[: len(data) // 2]):
            with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)) as wire:
                wire.sendall(sent)
                time.sleep(0.02)


class Master:
    def __init__(self, port):
        self._dnp3 = dnp3 = pytest.importorskip("opendnp3")
        self.values, self.events = {}, []
        master = self

        class Handler(dnp3.ISOEHandler):
            def BeginFragment(self, info): ...  # noqa: N802

            def EndFragment(self, info): ...  # noqa: N802

            def Process(self, info, values):  # noqa: N802
                for each in values:
                    key, reading = (type(each.value).__name__, each.index), each.value
                    master.values[key] = reading.value, reading.flags.value & 0x1F
                    if info.isEventVariation:
                        master.events.append((*key, reading.value, reading.time.value))

        self._manager, self._handler = dnp3.DNP3Manager(1), Handler()
        self._application = type("Application", (dnp3.IMasterApplication,), {})()
        where = [dnp3.IPEndpoint("127.0.0.1", port)]
        channel = self._manager.AddTCPClient(
            "test", dnp3.LogLevels(0), dnp3.ChannelRetry.Default(), where, "127.0.0.1", None
        )
        config = dnp3.MasterStackConfig()
        config.link.LocalAddr, config.link.RemoteAddr = 100, 1
        self._master = channel.AddMaster("test", self._handler, self._application, config)
        self._master.AddClassScan(
            dnp3.ClassField.AllEventClasses(), dnp3.TimeDuration.Milliseconds(100), self._handler
        )
        self._master.Enable()

    def select_and_operate(self, index, action):
        dnp3, statuses = self._dnp3, []
        code = dnp3.TripCloseCode.CLOSE if action == "close" else dnp3.TripCloseCode.TRIP
        block = dnp3.ControlRelayOutputBlock(dnp3.OperationType.PULSE_ON, code)
        self._master.SelectAndOperate(
            block,
            index,
            lambda result: statuses.extend(each.status.name for each in result.to_list()),
        )
        return wait_until(lambda: statuses, 20)[0]

    def close(self):
        self._manager.Shutdown()


def test_a_dnp3_master(tmp_path, mosquitto, start):
    port = free_port()
    bench = Bench(tmp_path, mosquitto, start, "--dnp3", port, "--as-controller")

    def index(*point):
        return bench.number(*point, "dnp3_index")

    def shows(name, quantity, reading=(True, 1)):
        return master.values.get(("Binary", index(name, quantity))) == reading

    with closing(Master(port)) as master:
        # 400 kW at 10 kV are 23.1 A.
        head = "Analog", index("S1-a", "current")
        assert wait_until(lambda: master.values.get(head)) == (pytest.approx(2310, abs=3), 1)
        wait_until(lambda: shows("S1-a", "tripped") and master.values[head][0] == 0)
        assert (shows("a-b", "fault_toward_to"), shows("b-c", "fault_toward_to")) == (True, False)
        # 12:01 on 12 January 2026, in milliseconds since 1970.
        assert ("Binary", index("S1-a", "tripped"), True, 1_768_219_260_000) in master.events

        pester(port, bytes.fromhex("0564ff44010064000000") + bytes(300), b"\x05\x64" * 200)
        assert master.select_and_operate(index("c-d", "command"), "open") == "LOCAL"
        assert master.select_and_operate(99, "open") == "NOT_SUPPORTED"

    with closing(Master(port)) as master:
        wait_until(lambda: shows("S1-a", "tripped"))
        for name, action in ORDER:
            assert master.select_and_operate(index(name, "command"), action) == "SUCCESS"
            wait_until(lambda at=name, to=action: shows(at, "closed" if to == "close" else "open"))

        mosquitto.kill()
        wait_until(lambda: shows("d-e", "closed", (True, 4)))
        assert master.select_and_operate(index("d-e", "command"), "open") == "DOWNSTREAM_FAIL"
        mosquitto.start()
        wait_until(lambda: shows("d-e", "closed"))
    bench.assert_scored("dnp3")


def test_mbpoll(tmp_path, mosquitto, start):
    program, port = system_program("mbpoll"), free_port()
    bench = Bench(tmp_path, mosquitto, start, "--modbus", port, "--as-controller")

    def mbpoll(kind, address, *values):
        options = "-p", port, "-1", "-0", "-B", "-o", 5, "-t", kind, "-r", address
        command = [program, *map(str, (*options, "127.0.0.1", *values))]
        done = subprocess.run(command, capture_output=True, text=True)
        found = re.search(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)
        return float(found[1]) if found else done.stderr

    def at(*point):
        return bench.number(*point, "modbus_address")

    assert mbpoll("3:float", at("S2-e", "current")) == pytest.approx(5.77, abs=0.02)
    wait_until(lambda: mbpoll(1, at("S1-a", "tripped")) == 1)
    assert [mbpoll(1, at(name, "fault_toward_to")) for name in ("a-b", "b-c")] == [1, 0]
    assert mbpoll(1, bench.number("S1-a", "tripped", "modbus_good_input")) == 1

    # Writes to the tie with a wrong length, a wrong protocol, and a value that is neither state.
    tie = f"01 05 {at('d-e', 'command'):04x}"
    bad = f"0001 0000 0004 {tie}", f"0001 0007 0006 {tie} ff00", f"0001 0000 0006 {tie} 1234"
    pester(port, *map(bytes.fromhex, bad))
    assert "Illegal data address" in mbpoll(1, 5000)
    assert "Illegal data value" in mbpoll(0, 0, 1, 1)
    assert "Illegal function" in mbpoll(4, 0, 7)
    assert "failure" in mbpoll(0, at("c-d", "command"), 0)
    for name, action in ORDER:
        closed = int(action == "close")
        assert mbpoll(0, at(name, "command"), closed) == ""
        wait_until(lambda n=name, c=closed: mbpoll(1, at(n, "closed" if c else "open")) == 1)
        assert mbpoll(0, at(name, "command")) == closed
    bench.assert_scored("modbus")


def test_a_topic_a_point(tmp_path, mosquitto, start):
    broker = "-h", "127.0.0.1", "-p", str(mosquitto.port), "-t"

    def publish(topic, *options):
        subprocess.run([system_program("mosquitto_pub"), *broker, topic, *options], check=True)

    def read(topic):
        command = [system_program("mosquitto_sub"), *broker, topic, "-C", "1", "-W", "20"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    def point(name, quantity):
        return json.loads(read(bench.points[name, quantity]["topic"]))

    publish("relume/main/command/S2-e", "-r", "-m", "open")
    bench = Bench(tmp_path, mosquitto, start, "--points", "--as-controller")
    wait_until(lambda: point("S2-e", "current")["quality"] == "good")
    current = point("S2-e", "current")
    assert (current["value"], current["unit"]) == (pytest.approx(5.77, abs=0.02), "A")
    wait_until(lambda: point("S1-a", "tripped")["value"])
    assert point("S1-a", "tripped")["time"] == "2026-01-12T12:01:00.000"
    publish("relume/main/command/S2-e", "-m", "toggle")
    for name, action in ORDER:
        publish(bench.points[name, "command"]["topic"], "-m", action)
        wait_until(lambda n=name, a=action: point(n, "closed" if a == "close" else "open")["value"])
    assert read("relume/main/gateway") == "online"
    bench.assert_scored("mqtt")
    assert (read("relume/main/gateway"), point("d-e", "closed")["quality"]) == (
        "offline",
        "invalid",
    )

    assert relume("points", tmp_path / "s.toml", "--csv", tmp_path / "again.csv").returncode == 0
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "points.csv").read_bytes()


def test_a_dashboard_beside_the_controller_sees_the_run_before_it_starts(
    tmp_path, mosquitto, start
):
    bench = Bench(tmp_path, mosquitto, start, "--points", "--read-only")
    controller = start("controller", "--broker", mosquitto.url)
    wait_until(lambda: len(only("switched", open_record(tmp_path).events())) == len(ORDER))
    second = relume("gateway", "--broker", mosquitto.url, "--points")
    assert (second.returncode, "another gateway is running" in second.stderr) == (2, True)
    assert (bench.gateway.poll(), controller.poll()) == (None, None)
    options = "--modbus", free_port(), "--as-controller", "--take-over"
    start("gateway", "--broker", mosquitto.url, *options)
    assert "another controller has taken over" in controller.communicate(timeout=60)[1]


def test_a_port_that_is_taken_is_refused_at_once():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = relume("gateway", "--broker", f"mqtt://127.0.0.1:{free_port()}", "--modbus", port)
    assert (done.returncode, f"cannot listen on 127.0.0.1, port {port}" in done.stderr) == (2, True)
