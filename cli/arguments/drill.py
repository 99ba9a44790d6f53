"""The arguments of `relume drill` and `relume replay`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from .choices import DEFAULT
from .shared import AsJson, ScenarioArgument, Seed, StrategyOption

Port = Annotated[
    int,
    typer.Option(
        metavar="PORT",
        min=0,
        max=65535,
        help="The TCP port to serve on. With 0, a free one is taken.",
    ),
]
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS",
        help="The address to listen on. There is no TLS, so use a network that you trust.",
    ),
]


@dataclass(frozen=True)
class DrillArguments:
    """Run a training drill for operators, in the browser.

    It prints one link for the operators and one for the instructor, and serves until Ctrl-C. The
    strategy gives the hints.
    """

    scenario: ScenarioArgument
    port: Port = 0
    host: Host = "127.0.0.1"
    speed: Annotated[
        float,
        typer.Option(
            metavar="FACTOR",
            help="Simulated seconds for each real second, at the start. The instructor can "
            "change it.",
        ),
    ] = 5
    strategy: StrategyOption = DEFAULT
    seed: Seed = None
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep each try's record and debrief in this folder."),
    ] = None
    as_json: AsJson = False


@dataclass(frozen=True)
class ReplayArguments:
    """Step through a recorded run in the browser.

    It prints a link to the same page as a drill's debrief, and serves until Ctrl-C.
    """

    record: Annotated[
        Path,
        typer.Argument(
            metavar="RECORD", help="A record.jsonl, or the folder that was a run's --out."
        ),
    ]
    port: Port = 0
    host: Host = "127.0.0.1"
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Save the page as this new HTML file, and serve nothing."
        ),
    ] = None
    as_json: AsJson = False
