"""The arguments of `relume check`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from .shared import ArgumentError, AsJson


@dataclass(frozen=True)
class CheckArguments:
    """Describe a network, scenario or record, or test a strategy.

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
    as_json: AsJson = False

    def __post_init__(self) -> None:
        if self.source is not None and self.strategy is not None:
            raise ArgumentError("check takes a source or --strategy, not both.")
