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
from .printing.output import LogToTerminal, complain

BAD_INPUT = 2

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Restoration": [running.run, restore.restore, comparing.compare, comparing.report],
    "Drills": [drill.drill, drill.replay],
    "On a broker": [
        running.sim,
        running.controller,
        approve.approve,
        devices.devices,
        stand_in.stand_in,
    ],
    "Your network": [check.check, flow.flow, convert.convert],
    "Between faults": [reconfigure.reconfigure, comparing.meters, expand.expand],
}
for panel, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"relume {version('relume')}")
        raise typer.Exit


@app.callback()
def relume(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate faults on a distribution grid, and restore supply. Start with: relume run demo"""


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
