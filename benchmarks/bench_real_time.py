"""Over Mosquitto: the answer to a command, a large network, and ten minutes under load.

Give a number for other than ten minutes.
"""

import json
import multiprocessing
import queue
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import paho.mqtt.client as mqtt
import psutil

from harness.common import print_table, synthetic_network
from relume.grid import load_network
from relume.scada.protocol.topics import Topics
from relume.scada.transport.address import Address
from relume.sim import Paced, Scenario, make_scenario
from relume.study import run
from relume.study.running.playing import Play
from relume.study.running.record import Header
from relume.study.running.runs import field_link

ROUND_TRIPS = 3000
LARGE_BUSES = 10_000
POINTS_A_SECOND, SCANS_A_SECOND = 1000, 10
TOPICS, PROCESSES = Topics("bench"), multiprocessing.get_context("spawn")


@contextmanager
def mosquitto(limit_bytes: int = 1_000_000) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "mosquitto.conf")
        lines = "allow_anonymous true", "set_tcp_nodelay true", f"max_packet_size {limit_bytes}"
        config.write_text("\n".join([f"listener {port} 127.0.0.1", *lines]))
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        with subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL) as broker:
            time.sleep(0.5)
            try:
                yield port
            finally:
                broker.kill()


def bare_client(port: int, topics: list[str], on_payload: Callable[[bytes], object]) -> mqtt.Client:
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: on_payload(message.payload)
    client.connect("127.0.0.1", port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe([(topic, 0) for topic in topics])
    return client


def echo(port: int) -> None:
    client = bare_client(port, ["ping"], lambda payload: client.publish("pong", payload))
    client.loop_forever()


def sleep_loop(seconds: float, results: multiprocessing.Queue) -> None:
    began_s, late_s = time.monotonic(), []
    for tick in range(1, int(seconds * SCANS_A_SECOND)):
        due_s = began_s + tick / SCANS_A_SECOND
        time.sleep(max(due_s - time.monotonic(), 0))
        late_s.append(time.monotonic() - due_s)
    results.put(float(np.percentile(late_s, 99)))


def simulate(scenario: Scenario, port: int, results: multiprocessing.Queue) -> None:
    clock = Paced(1)
    with closing(field_link(scenario, Address("127.0.0.1", port), TOPICS, "r")) as link:
        Play(scenario, Header.of(scenario, "r", None), link, clock).to_the_end()
    results.put(clock.lag.p99_s)


class Client:
    """Plain paho, for the echo and the simulator alike."""

    def __init__(self, port: int) -> None:
        self.inbox: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        self.paho = bare_client(
            port,
            ["pong", TOPICS.field],
            lambda payload: self.inbox.put((time.monotonic(), payload)),
        )
        self.paho.loop_start()
        while self.inbox.empty():
            self.paho.publish(TOPICS.control("controller"), frame({"type": "hello"}))
            time.sleep(0.5)
        self.paho.publish(TOPICS.control("controller"), frame(run="r", answers=1))

    def round_trip_s(self, topic: str, payload: str, mark: bytes) -> float:
        time.sleep(0.003)
        sent_at_s = time.monotonic()
        self.paho.publish(topic, payload)
        while mark not in (heard := self.inbox.get(timeout=10))[1]:
            pass
        return heard[0] - sent_at_s


def frame(*messages: dict, **keys: object) -> str:
    return json.dumps({"session": "s", "messages": messages} | keys)


def answering(port: int) -> None:
    """Each command really moves a tie, in time for the next."""
    scenario = make_scenario(load_network("pereira40"), scada={"switch_time": "1ms"})
    processes = [
        PROCESSES.Process(target=simulate, args=(scenario, port, None)),
        PROCESSES.Process(target=echo, args=(port,)),
    ]
    for process in processes:
        process.start()
    client, theirs_s, ours_s = Client(port), [], []
    time.sleep(2)
    for number in range(ROUND_TRIPS):
        command = {"type": "command", "id": f"c{number}", "branch": "28-31", "expires_s": 1e6}
        payload = frame(command | {"action": ("open", "close")[number % 2]}, run="r")
        theirs_s.append(client.round_trip_s("ping", payload, payload.encode()))
        mark = f'"command":"c{number}"'.encode()
        ours_s.append(client.round_trip_s(TOPICS.control("controller"), payload, mark))
        time.sleep(0.005)
    client.paho.disconnect()
    for process in processes:
        process.kill()
    rows = (
        (share, *(1e3 * np.percentile(each, share) for each in (ours_s, theirs_s)))
        for share in (50, 99)
    )
    print_table(
        "Milliseconds from a command to its acknowledgement",
        ["Percentile", "Relume", "Bare echo", "Ratio"],
        (
            [share, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]
            for share, ours, theirs in rows
        ),
    )


def large_network(port: int) -> None:
    """Two hours in lockstep, with a fault and its repair. The peer is the same run in memory."""
    network = synthetic_network(LARGE_BUSES)
    fault = {"at": "10min", "bus": "7.5", "repair": "1h"}
    scenario = make_scenario(network, duration="2h", faults=[fault])
    sizes: list[int] = []
    spy = bare_client(port, [TOPICS.field], lambda payload: sizes.append(len(payload)))
    spy.loop_start()
    run(scenario)
    seconds, digests = [], set()
    for options in ({}, {"broker": f"mqtt://127.0.0.1:{port}", "channel": TOPICS.channel}):
        began_s = time.perf_counter()
        scores = run(scenario, **options)
        seconds.append(time.perf_counter() - began_s)
        digests.add(scores.digest)
    spy.disconnect()
    figures = {
        "The network as JSON, MB": f"{len(network.model_dump_json()) / 1e6:.1f}",
        "Largest packet, MB": f"{max(sizes) / 1e6:.2f}",
        "Switch operations, and customers out at the end": (
            f"{scores.switch_operations}, {scores.customers_out_at_end}"
        ),
        "The same digest as in memory": len(digests) == 1,
        "Seconds through the broker, and in memory": f"{seconds[1]:.1f}, {seconds[0]:.1f}",
        "Ratio": f"{seconds[1] / seconds[0]:.1f}",
    }
    print_table(f"{LARGE_BUSES:,} buses, with a packet limit of 1 MB", ["", ""], figures.items())


def endurance(port: int, minutes: float) -> None:
    network = synthetic_network(200)
    meters = network.circuit.branch_ids[: POINTS_A_SECOND // SCANS_A_SECOND]
    scenario = make_scenario(
        network,
        duration=f"{minutes}min",
        branches=[{"ids": "all", "meter": False}, {"ids": meters, "meter": True}],
        scada={"period": f"{1 / SCANS_A_SECOND}s"},
    )
    ours, theirs = PROCESSES.Queue(), PROCESSES.Queue()
    (sim := PROCESSES.Process(target=simulate, args=(scenario, port, ours))).start()
    client = Client(port)
    PROCESSES.Process(target=sleep_loop, args=(60 * minutes, theirs)).start()

    seqs, offsets_s, megabytes, points = [], [], [], 0
    while b'"death"' not in (heard := client.inbox.get(timeout=30))[1]:
        content = json.loads(heard[1])
        if b'"birth"' not in heard[1]:
            seqs.append(content["seq"])
            offsets_s.append(heard[0] - content["t_s"])
            points += sum(each["type"] == "current" for each in content["messages"])
            if len(seqs) % 100 == 0:
                megabytes.append(psutil.Process(sim.pid).memory_info().rss / 1e6)
    first_s, *_, last_s = map(np.median, np.array_split(offsets_s, 10))
    ours_s, theirs_s = ours.get(), theirs.get()
    figures = {
        "Readings heard, of those due": f"{points:,} of {60 * minutes * POINTS_A_SECOND:,.0f}",
        "Gaps in the frames' numbers": np.count_nonzero(np.diff(seqs) != 1),
        "Drift, first tenth to last, ms": f"{1e3 * (last_s - first_s):.2f}",
        "Memory, first and last, MB": f"{megabytes[0]:.1f}, {megabytes[-1]:.1f}",
        "Lateness at the 99th percentile, ms": f"{1e3 * ours_s:.2f}",
        "That of a bare sleep loop, ms": f"{1e3 * theirs_s:.2f}",
        "Ratio": f"{ours_s / theirs_s:.1f}",
    }
    print_table(f"{minutes:g} minutes at 1,000 points a second", ["", ""], figures.items())


if __name__ == "__main__":
    with mosquitto() as port:
        answering(port)
    with mosquitto() as port:
        large_network(port)
    with mosquitto() as port:
        endurance(port, float(sys.argv[1]) if sys.argv[1:] else 10)
