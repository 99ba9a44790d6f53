"""The arguments of `relume check`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from .choices import DEFAULT_CHANNEL
from .shared import ArgumentError, AsJson, Channel


@dataclass(frozen=True)
class CheckArguments:
    """Describe a network, scenario or record, or test a strategy or a controller.

    For a network or a scenario it gives the counts of elements, the power flow, and all that was
    assumed or dropped in reading it. For a record it gives the scores.
    """

    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SOURCE",
            help="A network, a scenario, or a run's record. Leave it out to list the bundled "
            "networks and scenarios.",
        ),
    ] = None
    strategy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Test this strategy instead, such as mine.py:Mine. On a set of faults it must "
            "finish in time, offer only safe plans and repeat itself, or the exit status is "
            "1.",
        ),
    ] = None
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Test the controller that this command starts against the protocol, in the "
            "scenario SOURCE or else in demo. The words broker, host, port and channel, in "
            "braces, are filled in. The exit status is 1 if it breaks a rule.",
        ),
    ] = None
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="The broker for that test, in place of an embedded one. Without --controller, "
            "the controller that comes to the channel is tested.",
        ),
    ] = None
    channel: Channel = DEFAULT_CHANNEL
    as_json: AsJson = False

    def __post_init__(self) -> None:
        if self.source is not None and self.strategy is not None:
            raise ArgumentError("check takes a source or --strategy, not both.")
        if self.strategy is not None and (self.controller is not None or self.broker):
            raise ArgumentError("check tests a strategy or a controller, not both.")
