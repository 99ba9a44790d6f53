"""The arguments of `relume short-circuit`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from .shared import AsJson, CloseBranches, NetworkArgument, OpenBranches


@dataclass(frozen=True)
class ShortCircuitArguments:
    """Work out three-phase, line-line and line-ground fault currents.

    Each bus is at 1.0 pu before its fault, and has no load. It says what it had to assume.
    """

    network: NetworkArgument
    open: OpenBranches = None
    close: CloseBranches = None
    resistance: Annotated[
        float, typer.Option(metavar="OHMS", help="The fault's own resistance. 0 is a bolted fault.")
    ] = 0.0
    infeed: Annotated[
        bool, typer.Option("--infeed", help="Add the current that generators give to a fault.")
    ] = False
    as_json: AsJson = False
