"""The arguments of `relume restore`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from .choices import DEFAULT
from .shared import (
    ArgumentError,
    AsJson,
    ExportFile,
    LoadScale,
    MaxOperations,
    NetworkArgument,
    Parallel,
    SearchSeed,
    StrategyOption,
    VMax,
    VMin,
    ids,
)


@dataclass(frozen=True)
class RestoreArguments:
    """Plan the switching order that restores supply after a fault.

    The order isolates the fault and picks up what load it can, and each step is checked by AC power
    flow. Give --fault or --fault-bus, or else --all.
    """

    network: NetworkArgument
    more_faults: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="BRANCH")] = None
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="The faulted branches, parted by commas or spaces."),
    ] = None
    fault_bus: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="The faulted buses. A fault at a source's bus loses that source."
        ),
    ] = None
    every_fault: Annotated[
        bool,
        typer.Option(
            "--all",
            help="Fault each branch in turn, and list the faults that leave load without supply.",
        ),
    ] = False
    csv: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="With --all: write the table of every fault to this new file."
        ),
    ] = None
    export_to: ExportFile = None
    verify: Annotated[
        bool,
        typer.Option(
            "--verify",
            help="Solve each step in OpenDSS or pandapower too. The exit status is 1 if a step "
            "fails there.",
        ),
    ] = False
    strategy: StrategyOption = DEFAULT
    v_min: VMin = 0.9
    v_max: VMax = 1.05
    max_operations: MaxOperations = None
    parallel: Parallel = True
    load_scale: LoadScale = 1.0
    seed: SearchSeed = 0
    as_json: AsJson = False
    fuzzy_costs: Annotated[
        bool,
        typer.Option(
            "--fuzzy-costs",
            help="Rank plans of equal load by fuzzy switch costs, if the network gives no costs.",
        ),
    ] = False
    islands: Annotated[
        bool, typer.Option(help="Whether a plan may start the network's forming sources.")
    ] = True
    outage_h: Annotated[
        float,
        typer.Option(
            "--outage", metavar="HOURS", help="The hours until the repair, which islands must last."
        ),
    ] = 3.0

    def __post_init__(self) -> None:
        if bool(ids([*self.faulted_branches, *(self.fault_bus or ())], ())) == self.every_fault:
            raise ArgumentError("give either --fault BRANCH (or --fault-bus BUS), or --all.")
        if not 0 <= self.outage_h <= 168:
            raise ArgumentError("--outage: give the hours as a number from 0 to 168.")
        if self.csv is not None and not self.every_fault:
            raise ArgumentError("--csv writes the table of --all. Add --all, or use --json.")
        if self.export_to is not None and self.every_fault:
            raise ArgumentError("--export writes the end state of one plan. Leave out --all.")
        if self.verify and self.every_fault:
            raise ArgumentError("--verify checks the steps of one plan. Leave out --all.")

    @property
    def faulted_branches(self) -> list[str]:
        return [*(self.fault or ()), *(self.more_faults or ())]
