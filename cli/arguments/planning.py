"""The arguments of `relume expand` and `relume reliability`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .choices import EXPAND_METHODS
from .shared import ArgumentError, AsJson, MaxOperations, Seed, StrategyOption, VMax, VMin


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


def _number(name: str, text: str) -> Any:
    return typer.Option(name, metavar="NUMBER", help=text)


def _duration(name: str, text: str) -> Any:
    return typer.Option(name, metavar="DURATION", help=text)


@dataclass(frozen=True)
class ReliabilityArguments:
    """Work out a year's SAIFI, SAIDI, CAIDI, MAIFI and unsupplied energy.

    It goes by analysis, or with --years by simulation, and ranks where one more remote switch,
    recloser or tie would save most. A scenario's settings take the place of the defaults.
    """

    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK",
            help="A network: a bundled name such as baran33, a folder of tables, or a file. Or a "
            "scenario, with its own failures, crews and storm.",
        ),
    ]
    years: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=100_000, help="Simulate this many years with the controller."
        ),
    ] = None
    per_km_year: Annotated[
        float | None,
        _number("--rate", "Faults per km and year, of a line that has no rate. By default 0.1."),
    ] = None
    repair: Annotated[
        str | None, _duration("--repair", "The repair of a branch that gives none. By default 4h.")
    ] = None
    temporary: Annotated[
        float | None,
        _number("--temporary", "Temporary faults for each permanent one. By default none."),
    ] = None
    manual: Annotated[
        str | None,
        _duration("--manual-switching", "Until manual switches restore supply. By default 1h."),
    ] = None
    remote: Annotated[
        str | None,
        _duration("--remote-switching", "Until remote ones do, in the analysis. By default 1min."),
    ] = None
    load_scale: Annotated[
        float | None,
        _number("--load-scale", "The load that ties must carry, over the rated. By default 1."),
    ] = None
    load_factor: Annotated[
        float | None,
        _number("--load-factor", "The mean load over that, for the energy. By default 1."),
    ] = None
    v_min: Annotated[
        float | None, _number("--v-min", "The lowest voltage allowed, per unit. By default 0.9.")
    ] = None
    v_max: Annotated[
        float | None, _number("--v-max", "The highest voltage allowed, per unit. By default 1.05.")
    ] = None
    max_operations: MaxOperations = None
    top: Annotated[
        int, typer.Option(metavar="N", min=0, help="How many places to rank for each device.")
    ] = 3
    tie_km: Annotated[float, _number("--tie-km", "The longest new tie to consider, in km.")] = 2.0
    strategy: StrategyOption = "default"
    seed: Seed = None
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=1024,
            help="How many processes play the years. By default, one for each core.",
        ),
    ] = None
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every load point to this new CSV or .xlsx file."),
    ] = None
    as_json: AsJson = False

    def __post_init__(self) -> None:
        if self.temporary is not None and not 0 <= self.temporary <= 100:
            raise ArgumentError(f"--temporary is {self.temporary:g}. Give a number from 0 to 100.")
        if not 0 <= self.tie_km <= 1e4:
            raise ArgumentError(f"--tie-km is {self.tie_km:g}. Give a number from 0 to 10,000.")
        if self.years is None and self.strategy != "default":
            raise ArgumentError("the analysis plans with the default strategy. Add --years.")
