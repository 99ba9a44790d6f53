"""Newcomers on a channel, and brokers with a limit on size."""

import json
import sys

import pytest

from relume.grid import InputError
from relume.study import open_record, run
from support import ROOT, relume, wait_until

pytestmark = pytest.mark.slow


def wait_for(process, text):
    while text not in (line := process.stderr.readline()):
        assert line, f"it ended without saying {text!r}"


@pytest.mark.parametrize("pace", [(), ("--speed", 1)], ids=["lockstep", "paced"])
def test_a_second_controller_is_refused_unless_it_takes_over(mosquitto, start, pace, tmp_path):
    (tmp_path / "long.toml").write_text('network = "pereira40"\nduration = "300d"')
    broker = "--broker", mosquitto.url
    first = start("controller", *broker)
    sim = start("sim", tmp_path / "long.toml", *broker, *pace, "--json")
    wait_for(first, "Joined run")

    second = relume("controller", *broker)
    assert (second.returncode, first.poll()) == (2, None)
    assert "another controller is at work on channel main" in second.stderr
    wait_for(sim, "Refused a second controller")

    third = start("controller", *broker, "--take-over")
    assert "another controller has taken over" in first.communicate(timeout=60)[1]
    sim.terminate()
    assert "The run has ended" in third.communicate(timeout=60)[0]


def test_a_controller_that_thinks_for_long_keeps_its_place(mosquitto, start, tmp_path):
    (tmp_path / "slow.py").write_text(
        "import pathlib, time\n"
        "class Slow:\n"
        "    time_limit_s = 60\n"
        "    def plans(self, problem):\n"
        "        pathlib.Path(__file__).with_suffix('.thinks').touch()\n"
        "        time.sleep(60)\n"
        "        yield from ()\n"
    )
    (tmp_path / "s.toml").write_text(
        'network = "pereira40"\n[[faults]]\nat = "1min"\nbranch = "F3-25"'
    )
    broker = "--broker", mosquitto.url
    start("controller", *broker, "--strategy", f"{tmp_path}/slow.py:Slow")
    start("sim", tmp_path / "s.toml", *broker, "--json")
    wait_until((tmp_path / "slow.thinks").exists)
    assert "another controller is at work" in relume("controller", *broker).stderr


def test_a_second_simulator_is_refused_unless_it_takes_over(mosquitto, start, tmp_path):
    arguments = "sim", "demo", "--broker", mosquitto.url, "--json", "--out"
    first = start(*arguments, tmp_path / "first")
    wait_for(first, "Waiting for")

    second = relume(*arguments, tmp_path / "second")
    assert "another simulator is running on channel main" in second.stderr
    assert (second.returncode, first.poll(), (tmp_path / "second").exists()) == (2, None, False)
    with pytest.raises(InputError, match="another simulator is running"):
        run("demo", broker=mosquitto.url, channel="main")

    third = start(*arguments, tmp_path / "third", "--take-over")
    assert "another simulator has taken over" in first.communicate(timeout=60)[1]
    assert list(open_record(tmp_path / "first").events())[-1].reason == "interrupted"
    assert relume("controller", "--broker", mosquitto.url).returncode == 0
    assert json.loads(third.communicate(timeout=60)[0])["digest"] == run("demo").digest


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("max_packet_size", "The broker refuses a message of"),
        ("message_size_limit", "does not hear a message of"),
    ],
)
def test_a_run_gets_through_a_broker_with_a_low_limit(run_mosquitto, caplog, limit, words):
    broker = run_mosquitto(f"allow_anonymous true\n{limit} 4000")
    assert run("demo", broker=broker.url).digest == run("demo").digest
    assert words in caplog.text


def test_a_limit_that_no_run_could_keep_is_named(run_mosquitto):
    broker = run_mosquitto("allow_anonymous true\nmax_packet_size 300")
    done = relume("run", "demo", "--broker", broker.url)
    assert (done.returncode, "Raise its limit" in done.stderr) == (2, True)


def test_a_client_that_takes_no_parts_is_named(run_mosquitto, start):
    broker = run_mosquitto("allow_anonymous true\nmax_packet_size 4000")
    start(ROOT / "docs/outside_controller.py", "127.0.0.1", broker.port, program=[sys.executable])
    sim = start("sim", "demo", "--broker", broker.url, "--json")
    wait_for(sim, "Client 'controller' takes no frame in parts")
