"""The arguments of `relume reconfigure`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from .choices import DEFAULT, RECONFIGURE_METHODS
from .shared import (
    AsJson,
    ExportFile,
    LoadScale,
    MaxOperations,
    NetworkArgument,
    Parallel,
    SearchSeed,
    VMax,
    VMin,
)


@dataclass(frozen=True)
class ReconfigureArguments:
    """Find the radial state with the least losses.

    It prints a safe switching order that leads there from the normal state.
    """

    network: NetworkArgument
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"How to search: {', '.join(RECONFIGURE_METHODS)}. Its options follow the name, "
            "as in exact:time_limit_s=300.",
        ),
    ] = DEFAULT
    day: Annotated[
        bool,
        typer.Option(
            "--day", help="Minimise the losses over a weekday's load curves, and not at rated load."
        ),
    ] = False
    classes: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="As --day, but with this scenario's load curves."),
    ] = None
    v_min: VMin = 0.9
    v_max: VMax = 1.05
    max_operations: MaxOperations = None
    parallel: Parallel = True
    load_scale: LoadScale = 1.0
    seed: SearchSeed = 0
    export_to: ExportFile = None
    as_json: AsJson = False
