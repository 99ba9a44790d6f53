"""Arguments that several commands share."""

import json
from collections.abc import Collection, Iterable
from math import isfinite
from pathlib import Path
from typing import Annotated

import typer


class ArgumentError(ValueError):
    """A mistake that shows in the arguments alone. It is reported as an `InputError` is."""


def _checked_scale(scale: float) -> float:
    if not (isfinite(scale) and scale >= 0):
        raise ArgumentError(f"--load-scale is {scale:g}. Give a number from 0 up.")
    return scale


def _checked_settings(options: list[str] | None) -> list[str] | None:
    settings_of(options)
    return options


NetworkArgument = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="A bundled name such as baran33, a folder of CSV tables, or a file: a workbook "
        "(.xlsx), pandapower (.json), MATPOWER (.m) or OpenDSS (.dss).",
    ),
]
ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario's TOML file, or a bundled name such as demo. 'relume check' lists those.",
    ),
]
BrokerUrl = Annotated[
    str,
    typer.Option(
        metavar="URL", help="The MQTT broker: mqtt://HOST:PORT, or mqtts://USER@HOST?ca=FILE."
    ),
]
BROKER_HELP = (
    "The MQTT broker: mqtt://HOST:PORT, mqtts://USER@HOST?ca=FILE, or embedded[:[HOST:]PORT] to "
    "start one."
)
AnyBroker = Annotated[str, typer.Option(metavar="URL", help=BROKER_HELP)]
CHANNEL_HELP = "The name in the topics relume/NAME/..., which keeps runs on one broker apart."
Channel = Annotated[str, typer.Option(metavar="NAME", help=CHANNEL_HELP)]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print the result as one JSON object, and nothing else.")
]
StrategyOption = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="How restoration is planned: default, heuristic, ga, exact, none, or your own "
        "FILE.py:Class. Its options follow the name, as in ga:islands=2.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=0, help="The seed of all random events, in place of the scenario's."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        callback=_checked_settings,
        help="Replace one of the scenario's settings, as in comms.loss=0.2. It may be repeated.",
    ),
]
OpenBranches = Annotated[
    list[str] | None, typer.Option(metavar="A,B", help="Open these branches first.")
]
CloseBranches = Annotated[
    list[str] | None, typer.Option(metavar="A,B", help="Close these branches first.")
]
LoadScale = Annotated[
    float,
    typer.Option(metavar="FACTOR", callback=_checked_scale, help="Multiply every load by this."),
]
VMin = Annotated[float, typer.Option(metavar="PU", help="The lowest voltage allowed, per unit.")]
VMax = Annotated[float, typer.Option(metavar="PU", help="The highest voltage allowed, per unit.")]
MaxOperations = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=0,
        help="The most switch operations allowed, beyond those that isolate a fault. By "
        "default there is no limit.",
    ),
]
Parallel = Annotated[
    bool,
    typer.Option(
        help="Whether load may be moved by closing a loop and then opening it, so that its "
        "supply is not broken."
    ),
]
SearchSeed = Annotated[
    int, typer.Option(metavar="N", min=0, help="The seed of a search that uses random numbers.")
]
ExportFile = Annotated[
    Path | None,
    typer.Option(
        "--export",
        metavar="FILE",
        help="Write the network's end state to this new file, as pandapower JSON.",
    ),
]


def settings_of(options: Iterable[str] | None) -> dict[str, object]:
    pairs = [option.partition("=") for option in options or ()]
    for key, equals, _ in pairs:
        if not equals:
            raise ArgumentError(f"--set {key}: give a value too, as in loads.scale=1.2.")
    return {key.strip(): setting_value(value) for key, _, value in pairs}


def setting_value(text: str) -> object:
    """JSON if it can be, and else text, such as 20min."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text.strip()


def ids(values: Iterable[str] | None, known: Collection[str]) -> list[str]:
    """Ids from a repeated or comma-separated option. An id may itself hold a comma."""
    parts = (
        part for value in values or () for part in ([value] if value in known else value.split(","))
    )
    return [part.strip() for part in parts if part.strip()]
