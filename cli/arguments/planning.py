"""The arguments of `relume expand`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from .choices import EXPAND_METHODS
from .shared import AsJson, VMax, VMin


@dataclass(frozen=True)
class ExpandArguments:
    """Plan which lines to build as demand grows, at the least cost.

    For each stage it also says where one generator would save the most losses.
    """

    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK",
            help="A folder of tables with the demand of each stage and the routes that may be "
            "built, or a bundled name such as belin23.",
        ),
    ]
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"How to search: {', '.join(EXPAND_METHODS)}. The first is a mixed-integer "
            "model, and the others are heuristics.",
        ),
    ] = "exact"
    discount: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The factor on each stage's cost. By default 1,0.9091,0.8264 and so on.",
        ),
    ] = None
    source_pu: Annotated[
        float | None,
        typer.Option(
            metavar="PU",
            help="The voltage of every source, per unit, in place of that in the tables.",
        ),
    ] = None
    v_min: VMin = 0.9
    v_max: VMax = 1.05
    rating: Annotated[
        Literal["vi", "three-phase"],
        typer.Option(
            metavar="KIND",
            help="The power that a line may carry: vi for V × I, or three-phase for √3 times that.",
        ),
    ] = "vi"
    conductors: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Use only these conductors of the catalogue."),
    ] = None
    ties: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=0,
            help="Also suggest up to this many tie lines, which let load be restored after a "
            "fault.",
        ),
    ] = 0
    time_limit: Annotated[
        str,
        typer.Option(
            metavar="DURATION",
            help="The real time after which the method exact gives its best plan so far.",
        ),
    ] = "2min"
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write each stage's network and drawing to this new folder."
        ),
    ] = None
    as_json: AsJson = False
