"""Small grids written inline, and other help for tests."""

import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from relume.grid import Branch, Bus, Network
from relume.sim import make_scenario
from relume.study import run

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent
RELUME = [sys.executable, "-P", "-m", "relume.cli"]

TWO_FEEDERS = "S1-a; a-b; b-c; c-d; S2-e; d-e open"

EXACT = {
    "loads": {"size_error": 0, "noise": 0, "habit": 0},
    "scada": {"current_noise": 0, "voltage_noise": 0},
}
"""Scenario settings under which every figure can be worked out by hand."""


def grid(branches, kv=10.0, **buses):
    """Branches are `from-to`, then `open`, `fixed` or `column=value`; one to a line or a `;`.

    Buses whose names start with S are sources. The others take 100 kW at a constant rate, unless
    a keyword gives their kW or their columns.
    """
    rows = []
    for line in filter(str.strip, branches.replace(";", "\n").splitlines()):
        name, *words = line.split()
        start, end = name.rstrip("'").split("-")
        row = {"id": name, "from": start, "to": end, "r_ohm": 0.1, "x_ohm": 0.1}
        row |= {"switch": "fixed" not in words, "closed": "open" not in words}
        rows.append(Branch(**row | dict(word.split("=") for word in words if "=" in word)))

    def bus(name):
        given = buses.get(name, {})
        source = name.startswith("S")
        row = {"id": name, "kind": "source" if source else "load", "kv": kv}
        row |= {"p_kw": 0 if source else 100, "consumer_class": "constant"}
        return Bus(**row | (given if isinstance(given, dict) else {"p_kw": given}))

    names = dict.fromkeys(end for row in rows for end in (row.from_bus, row.to_bus))
    return Network(name="inline", buses=[bus(name) for name in names], branches=rows)


def changed(network, buses=None, branches=None):
    """A copy with some columns of some rows, given by id, replaced."""
    data = network.model_dump()
    for table, changes in (("buses", buses), ("branches", branches)):
        for row in data[table]:
            row.update((changes or {}).get(row["id"], {}))
    return Network(**data)


def scenario(network, *faults, exact=True, **settings):
    for table, values in EXACT.items() if exact else ():
        settings[table] = values | settings.get(table, {})
    return make_scenario(network, faults=faults, **settings)


def fault(at="10min", repair="1h", **where):
    return {"at": at, "repair": repair, **where}


def slow(*values):
    """Parameters that are left to `make test-slow`."""
    return [pytest.param(each, marks=pytest.mark.slow) for each in values]


def assert_ends_well(network, scores):
    assert (scores.safety_violations, scores.customers_out_at_end) == (0, 0)
    assert list(scores.final_open) == [each.id for each in network.branches if not each.closed]


def play(scenario, strategy="default", **options):
    """The scores and the events of a run."""
    events = []
    return run(scenario, strategy, on_event=events.append, **options), events


def only(kind, events):
    return [event for event in events if event.event == kind]


def times(kind, events):
    return [event.t_s for event in only(kind, events)]


def said(events):
    return " ".join(event.text for event in only("said", events))


def switching(events):
    return [f"{event.action} {event.branch}" for event in only("switched", events)]


def steps(order):
    return [f"{step.action} {step.branch}" for step in order.steps]


def rows(name):
    with (DATA / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_network(network, folder):
    folder.mkdir(exist_ok=True)
    for table in ("buses", "branches"):
        content = [row.model_dump(by_alias=True) for row in getattr(network, table)]
        with (folder / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(content[0]))
            writer.writeheader()
            writer.writerows(content)
    return folder


def relume(*arguments, cwd=None):
    command = [*RELUME, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, cwd=cwd)
    assert "Traceback" not in done.stderr
    return done


def relume_json(*arguments):
    done = relume(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def system_program(name):
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, timeout_s=90):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.02)
    return result
