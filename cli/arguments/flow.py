"""The arguments of `relume flow`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from .shared import AsJson, LoadScale, NetworkArgument


@dataclass(frozen=True)
class FlowArguments:
    """Solve the AC power flow, radial or with loops.

    It prints the losses, the lowest voltage and the busiest branch; --json has every voltage and
    current. The exit status is 1 if it does not converge.
    """

    network: NetworkArgument
    open: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Open these branches first.")
    ] = None
    close: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Close these branches first.")
    ] = None
    load_scale: LoadScale = 1.0
    as_json: AsJson = False
