"""`relume check --controller`, on good controllers and on the manual's with one flaw at a time."""

import json
import shlex
import sys

import pytest

from relume.study import protocol_check as cases
from support import RELUME, ROOT, free_port, relume

pytestmark = pytest.mark.slow

EXAMPLE = (ROOT / "docs/outside_controller.py").read_text()


def breaches(tmp_path, command):
    (tmp_path / "s.toml").write_text(
        'network = "pereira40"\nduration = "20min"\n[[faults]]\nat = "10min"\nbranch = "F3-25"'
    )
    done = relume("check", tmp_path / "s.toml", "--controller", shlex.join(command), "--json")
    findings = json.loads(done.stdout)["cases"]
    found = {each["case"]: each["breach"] for each in findings if each["breach"]}
    assert done.returncode == bool(found)
    assert found or all(each["tried"] for each in findings)
    return found


def breaches_of(tmp_path, program):
    (tmp_path / "mine.py").write_text(program)
    return breaches(tmp_path, [sys.executable, str(tmp_path / "mine.py"), "{host}", "{port}"])


def test_relumes_own_controller_keeps_the_protocol(tmp_path):
    assert breaches(tmp_path, [*RELUME, "controller", "--broker", "{broker}"]) == {}


def test_the_manuals_client_rejoins_after_a_gap_a_silence_and_a_restart(tmp_path):
    assert breaches_of(tmp_path, EXAMPLE) == {}


@pytest.mark.parametrize(
    ("right", "wrong", "case"),
    [
        ("import sys\n", "import sys\nsys.exit(3)\n", cases.JOINS),
        ("    while True:\n", "    say(messages=7)\n    while True:\n", cases.WELL_FORMED),
        (
            'if frame["seq"] > seq:',
            'if frame["seq"] >= seq:\n                frame["t_s"] += time.time()',
            cases.REPEATS,
        ),
        ('frame["run"] == run', "True", cases.KEEPS_TO_ITS_RUN),
        ('frame["seq"] > seq + 1', "False", cases.MINDS_A_GAP),
        ("next_frame(3)", "next_frame(60)", cases.MINDS_SILENCE),
        ("secrets.token_hex(4)", '"mine"', cases.RESTARTS),
        ('"branch": "27-28"', '"branch": "28-27"', cases.COMMANDS),
        (
            "    while frame:\n",
            '    while frame and not frame.get("later") or sys.exit():\n',
            cases.TOLERATES,
        ),
    ],
)
def test_a_flaw_is_found(tmp_path, right, wrong, case):
    assert EXAMPLE.count(right) == 1
    assert list(breaches_of(tmp_path, EXAMPLE.replace(right, wrong))) == [case]


def test_a_controller_behind_a_launcher_is_really_restarted(tmp_path):
    """Its second life is refused its port while the first lives."""
    lock = f"import socket\nheld = socket.create_server(('127.0.0.1', {free_port()}))\n"
    (tmp_path / "mine.py").write_text(lock + EXAMPLE)
    line = f"{sys.executable} {tmp_path}/mine.py {{host}} {{port}}; exit"
    assert breaches(tmp_path, ["sh", "-c", line]) == {}


def test_a_standing_loop_is_unsafe(tmp_path):
    order = (
        '[{"type": "command", "id": "1", "branch": "27-28", "action": "close", "expires_s": 99}]'
    )
    program = EXAMPLE.replace("decide(frame)}", f"{order} * (seq == 1)}}")
    assert list(breaches_of(tmp_path, program)) == [cases.IS_SAFE]
