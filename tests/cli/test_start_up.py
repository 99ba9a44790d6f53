"""A command loads no more than it needs."""

import json
import subprocess
import sys
from importlib import import_module
from typing import get_args

import pytest
import typer

from relume.cli.app import app
from relume.cli.arguments import choices
from relume.controller.reconfiguration.methods.loading import METHODS
from relume.controller.strategies.loading import DEFAULT
from relume.planning import expansion
from relume.scada.devices.stand_ins import STAND_INS
from relume.scada.protocol.rules import Mode
from relume.scada.protocol.topics import DEFAULT_CHANNEL

COMMANDS = typer.main.get_command(app).commands
HEAVY = {"numpy", "numba", "scipy", "simpy", "relume.grid"}
CALL_EACH = """
import json, sys
from relume.cli import main

statuses = []
for line in sys.argv[1:]:
    sys.argv = ["relume", *line.split()]
    try:
        main()
    except SystemExit as stop:
        statuses.append(stop.code)
print(json.dumps([statuses, list(sys.modules)]))
"""


def after(*lines):
    """The statuses of these commands in one new process, and the modules that it then holds."""
    done = subprocess.run(
        [sys.executable, "-P", "-c", CALL_EACH, *lines], capture_output=True, check=True
    )
    statuses, modules = json.loads(done.stdout.splitlines()[-1])
    return set(statuses), set(modules)


def test_help_loads_nothing_heavy():
    statuses, modules = after("--help", "--version", *(f"{name} --help" for name in COMMANDS))
    assert (statuses, modules & {*HEAVY, "pydantic", "rich"}) == ({0}, set())


def test_a_mistake_in_the_arguments_loads_nothing_heavy():
    statuses, modules = after(
        "",
        "restor",
        "restore",
        "restore baran33",
        "restore baran33 --fault 16 --all",
        "restore baran33 --fault 16 --csv all.csv",
        "restore baran33 --falt 16",
        "flow baran33 --load-scale -1",
        "run demo --seed x",
        "run demo --mode manual",
        "run demo --set duration",
        "compare demo --sweep loads.scale",
        "check demo --strategy ga",
        "convert baran33 grid.dss",
    )
    # Not pydantic, with which Typer itself converts values.
    assert (statuses, modules & HEAVY) == ({2}, set())


def test_a_plan_loads_no_simulator():
    statuses, modules = after("restore baran33 --fault 16")
    assert (statuses, modules & {"relume.sim", "simpy"}) == ({0}, set())


@pytest.mark.parametrize("name", COMMANDS)
def test_each_declared_command_has_its_work(name):
    declaration = COMMANDS[name].callback.__wrapped__
    module = import_module(f"relume.cli.commands.{declaration.__module__.rpartition('.')[2]}")
    assert getattr(module, name.replace("-", "_")).__annotations__["args"] is declaration


def test_the_choices_are_the_librarys():
    assert (DEFAULT, DEFAULT_CHANNEL) == (choices.DEFAULT, choices.DEFAULT_CHANNEL)
    assert get_args(choices.Mode) == get_args(Mode)
    assert set(get_args(choices.DeviceKind)) == set(STAND_INS)
    assert tuple(METHODS) == choices.RECONFIGURE_METHODS
    assert expansion.METHODS == choices.EXPAND_METHODS
