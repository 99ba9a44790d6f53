"""`relume restore`"""

import time
from pathlib import Path
from typing import Annotated

import typer

from ...controller.planner.contingencies import single_faults
from ...controller.planner.orders import restore as plan_order
from ...controller.planner.warm_up import warm_up
from ...controller.restoration.offline import pose
from ...controller.strategies.loading import DEFAULT, load_strategy
from ...grid.errors import InputError
from ...study.verifying import Verifier, native_tool
from ..inputs import read_network, rules_of
from ..options import (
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
from ..printing.files import check_writable
from ..printing.orders import print_order
from ..printing.output import muffled, progress, slow_start
from ..printing.sweeps import Row, print_sweep, write_sweep
from ..printing.verifying import Verification
from .convert import export

NOT_VERIFIED = 1


def restore(
    network: NetworkArgument,
    more_faults: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="BRANCH")] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="The faulted branches, parted by commas or spaces."),
    ] = None,
    fault_bus: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="The faulted buses. A fault at a source's bus loses that source."
        ),
    ] = None,
    every_fault: Annotated[
        bool,
        typer.Option(
            "--all",
            help="Fault each branch in turn, and list the faults that leave load without supply.",
        ),
    ] = False,
    csv: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="With --all: write the table of every fault to this new file."
        ),
    ] = None,
    export_to: ExportFile = None,
    verify: Annotated[
        bool,
        typer.Option(
            "--verify",
            help="Solve each step in OpenDSS or pandapower too. The exit status is 1 if a step "
            "fails there.",
        ),
    ] = False,
    strategy: StrategyOption = DEFAULT,
    v_min: VMin = 0.9,
    v_max: VMax = 1.05,
    max_operations: MaxOperations = None,
    parallel: Parallel = True,
    load_scale: LoadScale = 1.0,
    seed: SearchSeed = 0,
    as_json: AsJson = False,
) -> None:
    """Plan the switching order that restores supply after a fault.

    The order isolates the fault and picks up what load it can, and each step is checked by AC power
    flow. Give --fault or --fault-bus, or else --all.
    """
    grid = read_network(network)
    branches = ids([*(fault or ()), *(more_faults or ())], grid.circuit.branch_index)
    buses = ids(fault_bus, grid.circuit.bus_index)
    if bool(branches or buses) == every_fault:
        raise InputError("give either --fault BRANCH (or --fault-bus BUS), or --all.")
    if csv is not None:
        if not every_fault:
            raise InputError("--csv writes the table of --all. Add --all, or use --json.")
        check_writable(csv)
    if export_to is not None:
        if every_fault:
            raise InputError("--export writes the end state of one plan. Leave out --all.")
        check_writable(export_to)
    if verify and every_fault:
        raise InputError("--verify checks the steps of one plan. Leave out --all.")
    rules = rules_of(v_min, v_max, max_operations, parallel)
    tool = native_tool(network, grid) if verify else None

    with muffled(), slow_start():
        # Posing it first refuses a wrong id before anything slow is done.
        pose(grid, branches, buses, rules, load_scale)
        warm_up(planner := load_strategy(strategy), grid)
    began_s = time.perf_counter()
    if every_fault:
        rows: list[Row] = []
        with muffled(), progress() as show:
            for case in single_faults(grid, planner, rules, load_scale, seed):
                rows.append(Row.of(case))
                show(len(rows), len(grid.branches))
        print_sweep(rows, time.perf_counter() - began_s, as_json)
        if csv is not None:
            write_sweep(rows, csv)
    else:
        with muffled():
            problem = pose(grid, branches, buses, rules, load_scale, seed)
            order = plan_order(problem, planner)
        solve_s = time.perf_counter() - began_s
        if export_to is not None:
            export(grid, export_to, order.outcome.closed)
        verification = None
        if tool:
            opinions = Verifier(tool, problem, load_scale).of_steps(order)
            verification = Verification(tool.name, list(opinions))
        print_order(problem, order, solve_s, as_json, verification)
        if verification and not verification.passed:
            raise typer.Exit(NOT_VERIFIED)
