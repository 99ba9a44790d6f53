"""The arguments of `relume compare`, `relume meters` and `relume report`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from .shared import ArgumentError, AsJson, ScenarioArgument, Settings


def _checked_sweep(sweep: str | None) -> str | None:
    if sweep is not None and not sweep.partition("=")[2]:
        raise ArgumentError("--sweep: give a setting and its values, as in loads.scale=1,1.2,1.4.")
    return sweep


@dataclass(frozen=True)
class CompareArguments:
    """Compare strategies over many runs of a scenario.

    All meet the same seeded faults, loads and link failures. It prints each one's scores with
    confidence intervals, their differences, and commands that replay the worst runs.
    """

    scenario: ScenarioArgument
    strategies: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help="The strategies to compare, each as --strategy of 'relume run' takes it.",
        ),
    ] = "none,default"
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="How many seeds to play with each strategy. By default 100, or 1 with "
            "--each-fault.",
        ),
    ] = None
    reference: Annotated[
        bool,
        typer.Option(
            "--reference",
            help="Add a yardstick: the exact strategy, told the true loads and faults.",
        ),
    ] = False
    each_fault: Annotated[
        bool,
        typer.Option(
            "--each-fault",
            help="Fault each closed branch in turn, in place of the scenario's scripted faults.",
        ),
    ] = False
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="KEY=A,B",
            callback=_checked_sweep,
            help="Repeat it all for each value of one setting, as in comms.loss=0,0.2,0.4.",
        ),
    ] = None
    settings: Settings = None
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=1024,
            help="How many local processes play the runs. By default, one for each core.",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Play the runs on the Dask cluster with this scheduler, such as tcp://HOST:8786.",
        ),
    ] = None
    timeout: Annotated[
        str,
        typer.Option(
            metavar="DURATION",
            help="The real time after which one run counts as hung, such as 90s.",
        ),
    ] = "10min"
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Keep the results in this folder. Name it again to resume an unfinished "
            "comparison.",
        ),
    ] = None
    as_json: AsJson = False


@dataclass(frozen=True)
class MetersArguments:
    """Rank the places where one more current meter would help most.

    Each place is judged by the error that it leaves in the controller's estimate of the currents.
    """

    scenario: ScenarioArgument
    runs: Annotated[
        int,
        typer.Option(
            metavar="N", min=1, max=1000, help="How many seeds to average over, up to 1000."
        ),
    ] = 10
    top: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many of the best places to list.")
    ] = 10
    as_json: AsJson = False


@dataclass(frozen=True)
class ReportArguments:
    """Write a run or a comparison as one self-contained HTML page."""

    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE",
            help="The folder that was the --out of 'relume run' or 'relume compare'.",
        ),
    ]
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The new file to write. By default, report.html in that folder."
        ),
    ] = None
    as_json: AsJson = False
