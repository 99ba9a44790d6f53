"""The arguments of `relume run`, `relume sim` and `relume controller`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from .choices import DEFAULT, DEFAULT_CHANNEL, Mode
from .shared import (
    BROKER_HELP,
    CHANNEL_HELP,
    AnyBroker,
    AsJson,
    BrokerUrl,
    Channel,
    ScenarioArgument,
    Seed,
    Settings,
    StrategyOption,
)

Speed = Annotated[
    float | None,
    typer.Option(
        metavar="FACTOR",
        help="Follow the real clock, at this many simulated seconds a second. By default it "
        "runs as fast as it can, in lockstep with the controller.",
    ),
]
ModeOption = Annotated[
    Mode | None,
    typer.Option(
        metavar="MODE",
        help="Whether the controller switches (automatic), proposes orders for approval "
        "(advisory), or only watches (off). By default, as the scenario says.",
    ),
]
DispatchOption = Annotated[
    str | None,
    typer.Option(
        metavar="RULE",
        help="What crews do first: default (the most load for the time spent), first-come, or "
        "your own FILE.py:CLASS.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Write the run's record to this folder, for 'relume report' and 'relume replay'.",
    ),
]


@dataclass(frozen=True)
class RunArguments:
    """Simulate a scenario with a controller, and score it.

    It prints each event as it happens, and then the energy not supplied, the reliability indices
    and the safety violations.
    """

    scenario: ScenarioArgument
    strategy: StrategyOption = DEFAULT
    dispatch: DispatchOption = None
    mode: ModeOption = None
    seed: Seed = None
    settings: Settings = None
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help=f"{BROKER_HELP} The controller is then a second process. By default both stay in "
            "this one.",
        ),
    ] = None
    channel: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"{CHANNEL_HELP} By default, one of the run's own."),
    ] = None
    speed: Speed = None
    out: Out = None
    as_json: AsJson = False


@dataclass(frozen=True)
class SimArguments:
    """Run the simulator alone, for a controller on the same broker.

    That may be 'relume controller', or a program of your own.
    """

    scenario: ScenarioArgument
    broker: AnyBroker
    channel: Channel = DEFAULT_CHANNEL
    seed: Seed = None
    speed: Speed = None
    out: Out = None
    truth: Annotated[
        bool,
        typer.Option(
            help="Whether to publish the record's events as they happen, on the channel's topic "
            "truth."
        ),
    ] = False
    take_over: Annotated[
        bool,
        typer.Option("--take-over", help="Stop the simulator that has the channel, if any."),
    ] = False
    as_json: AsJson = False


@dataclass(frozen=True)
class ControllerArguments:
    """Run the controller alone, for a simulator on the same broker.

    It gets the network from the simulator, and exits when the run ends.
    """

    broker: BrokerUrl
    channel: Channel = DEFAULT_CHANNEL
    strategy: StrategyOption = DEFAULT
    dispatch: DispatchOption = None
    mode: ModeOption = None
    take_over: Annotated[
        bool,
        typer.Option("--take-over", help="Replace the controller that has the channel, if any."),
    ] = False
    as_json: AsJson = False
