"""The commands put together, and what happens when one of them fails."""

import io
import re
import signal
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from .arguments import (
    approve,
    check,
    comparing,
    compiling,
    convert,
    devices,
    drill,
    flow,
    gateway,
    planning,
    reconfigure,
    restore,
    running,
    short_circuit,
    stand_in,
)
from .arguments.shared import ArgumentError
from .printing.help_pages import Command, Group

BAD_INPUT = 2

# By topic: each command, and the arguments of its examples.
_COMMANDS: dict[str, dict[type, list[str]]] = {
    "Restoration": {
        running.RunArguments: ["demo", "storm --strategy heuristic --seed 7 --out runs/seven"],
        restore.RestoreArguments: ["pereira40 --fault F3-25", "baran33 --all --csv sweep.csv"],
        comparing.CompareArguments: ["storm --strategies none,heuristic,default --runs 20"],
        comparing.ReportArguments: ["runs/seven"],
    },
    "Drills": {
        drill.DrillArguments: [
            "drill-1 --out drills/today",
            "pereira305 --difficulty medium --class Ana,Ben,Cleo",
        ],
        drill.ReplayArguments: ["runs/seven"],
    },
    "On an MQTT broker": {
        running.SimArguments: ["demo --broker embedded:1883 --speed 60"],
        running.ControllerArguments: ["--broker mqtt://127.0.0.1:1883"],
        approve.ApproveArguments: ["--broker mqtt://127.0.0.1:1883"],
        gateway.GatewayArguments: ["--broker mqtt://127.0.0.1:1883 --dnp3 20000 --points"],
        gateway.PointsArguments: ["demo --csv points.csv"],
        devices.DevicesArguments: ["bench --broker mqtt://127.0.0.1:1883"],
        stand_in.StandInArguments: ["tasmota bench1 --broker embedded:1883"],
    },
    "Your network": {
        check.CheckArguments: [
            "baran33",
            "--strategy mine.py:Mine",
            "--controller ./mine --broker mqtt://127.0.0.1:1883",
        ],
        flow.FlowArguments: ["baran33 --open 7 --close 33"],
        short_circuit.ShortCircuitArguments: ["baran33 --open 7 --close 33 --resistance 10"],
        convert.ConvertArguments: ["baran33 my-feeder"],
    },
    "Between faults": {
        reconfigure.ReconfigureArguments: ["baran33 --max-operations 4"],
        comparing.MetersArguments: ["demo --top 5"],
        planning.ExpandArguments: ["belin23 --method dynamic --ties 2"],
        planning.ReliabilityArguments: ["baran33 --temporary 3", "pereira11 --years 20"],
    },
    "This install": {compiling.CompileArguments: [""]},
}


def _name_of(declaration: type) -> str:
    """`stand-in` for `StandInArguments`."""
    return "-".join(re.findall("[A-Z][a-z]*", declaration.__name__)[:-1]).lower()


def _carry_out(arguments: object, **_: object) -> None:
    """Only now, with the arguments found good, is anything heavy imported."""
    from ..grid.errors import InputError
    from ..grid.interrupts import safely_interruptible
    from .printing.output import log_to_terminal

    log_to_terminal()
    module = type(arguments).__module__.replace(".arguments.", ".commands.")
    command = getattr(import_module(module), _name_of(type(arguments)).replace("-", "_"))
    try:
        with safely_interruptible():
            command(arguments)
    except InputError as error:
        _refuse(error)
    except Exception as error:
        if _hides_an_interrupt(error):
            raise KeyboardInterrupt from None
        raise


def _hides_an_interrupt(error: BaseException) -> bool:
    """Compiled code that is interrupted raises an error of its own: Pydantic's just quotes it."""
    cause = error.__cause__ or error.__context__
    return "KeyboardInterrupt" in repr(error) or bool(cause and _hides_an_interrupt(cause))


def _refuse(error: Exception) -> NoReturn:
    from .printing.output import complain

    complain(str(error))
    sys.exit(BAD_INPUT)


app = typer.Typer(
    cls=Group,
    result_callback=_carry_out,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for topic, commands in _COMMANDS.items():
    for declaration, examples in commands.items():
        name = _name_of(declaration)
        epilog = "\n".join(f"relume {name} {example}".strip() for example in examples)
        app.command(name, cls=Command, epilog=epilog, rich_help_panel=topic)(declaration)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Being told to stop should leave things as tidy as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="relume")
    except ArgumentError as error:
        _refuse(error)
