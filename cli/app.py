"""The commands put together, and what happens when one of them fails."""

import io
import logging
import signal
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from ..grid.errors import InputError
from ..study.running.child import ControllerDiedError
from .commands import (
    approve,
    check,
    comparing,
    convert,
    devices,
    drill,
    expand,
    flow,
    reconfigure,
    restore,
    running,
    stand_in,
)
from .printing.help_pages import Command, Group
from .printing.output import LogToTerminal, complain

BAD_INPUT = 2

app = typer.Typer(cls=Group, add_completion=False, pretty_exceptions_enable=False)
# By topic: each command, and the arguments of its examples.
_COMMANDS: dict[str, dict[Callable[..., None], list[str]]] = {
    "Restoration": {
        running.run: ["demo", "storm --strategy heuristic --seed 7 --out runs/seven"],
        restore.restore: ["pereira40 --fault F3-25", "baran33 --all --csv sweep.csv"],
        comparing.compare: ["storm --strategies none,heuristic,default --runs 20"],
        comparing.report: ["runs/seven"],
    },
    "Drills": {
        drill.drill: ["drill-1 --out drills/today"],
        drill.replay: ["runs/seven"],
    },
    "On an MQTT broker": {
        running.sim: ["demo --broker embedded:1883 --speed 60"],
        running.controller: ["--broker mqtt://127.0.0.1:1883"],
        approve.approve: ["--broker mqtt://127.0.0.1:1883"],
        devices.devices: ["bench --broker mqtt://127.0.0.1:1883"],
        stand_in.stand_in: ["tasmota bench1 --broker embedded:1883"],
    },
    "Your network": {
        check.check: ["baran33", "--strategy mine.py:Mine"],
        flow.flow: ["baran33 --open 7 --close 33"],
        convert.convert: ["baran33 my-feeder"],
    },
    "Between faults": {
        reconfigure.reconfigure: ["baran33 --max-operations 4"],
        comparing.meters: ["demo --top 5"],
        expand.expand: ["belin23 --method dynamic --ties 2"],
    },
}
for topic, commands in _COMMANDS.items():
    for command, examples in commands.items():
        name = command.__name__.replace("_", "-")
        epilog = "\n".join(f"relume {name} {example}" for example in examples)
        app.command(name, cls=Command, epilog=epilog, rich_help_panel=topic)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"relume {version('relume')}")
        raise typer.Exit


@app.callback(epilog="relume run demo\nrelume restore --help")
def relume(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Simulate faults on a distribution grid, and restore supply."""


def run() -> None:
    logging.basicConfig(handlers=[LogToTerminal()], format="%(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Being told to stop should leave things as tidy as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="relume")
    except (InputError, ControllerDiedError) as error:
        complain(str(error))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else 1)
