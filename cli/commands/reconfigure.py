"""`relume reconfigure`"""

import time
from dataclasses import asdict
from typing import Annotated

import numpy as np
import typer

from ...controller.reconfiguration import offline
from ...controller.reconfiguration.methods.loading import METHODS, load_method, warm_up
from ...controller.strategies.loading import DEFAULT
from ...grid.words import counted
from ...sim.scenario.curves import POINTS_PER_H, built_in_classes
from ..inputs import read_network, read_scenario, rules_of
from ..options import (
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
from ..printing.files import check_writable
from ..printing.orders import print_steps
from ..printing.output import interruptible, print_json, remark, say, slow_start
from .convert import export


def reconfigure(
    network: NetworkArgument,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"How to search: {', '.join(METHODS)}. Its options follow the name, as in "
            "exact:time_limit_s=300.",
        ),
    ] = DEFAULT,
    day: Annotated[
        bool,
        typer.Option(
            "--day", help="Minimise the losses over a weekday's load curves, and not at rated load."
        ),
    ] = False,
    classes: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="As --day, but with this scenario's load curves."),
    ] = None,
    v_min: VMin = 0.9,
    v_max: VMax = 1.05,
    max_operations: MaxOperations = None,
    parallel: Parallel = True,
    load_scale: LoadScale = 1.0,
    seed: SearchSeed = 0,
    export_to: ExportFile = None,
    as_json: AsJson = False,
) -> None:
    """Find the radial state with the least losses.

    It prints a safe switching order that leads there from the normal state.
    """
    grid, searcher = read_network(network), load_method(method)
    rules = rules_of(v_min, v_max, max_operations, parallel)
    if export_to is not None:
        check_writable(export_to)
    curves = read_scenario(classes).classes if classes else built_in_classes() if day else {}
    monday = {name: each.week[::POINTS_PER_H][:24].tolist() for name, each in curves.items()}
    with slow_start():
        warm_up(searcher, grid)
    began_s = time.perf_counter()
    with interruptible():
        result = offline.reconfigure(grid, method, rules, load_scale, monday or None, seed)
    solve_s = time.perf_counter() - began_s
    if export_to is not None:
        export(grid, export_to, ~np.isin(grid.circuit.branch_ids, result.open))
    if result.violation:
        remark(f"No state within the limits was found: {result.violation}. No violation has grown.")
    if as_json:
        print_json(asdict(result) | {"proved": result.proved, "solve_s": solve_s})
    else:
        _print(result, solve_s, over_a_day=bool(monday))


def _print(result: offline.Reconfiguration, solve_s: float, over_a_day: bool) -> None:
    hours, unit = (24, "kWh a day") if over_a_day else (1, "kW")
    print_steps(result.steps)
    say(
        f"Losses go from {hours * result.losses_before_kw:,.3f} to {hours * result.losses_kw:,.3f} "
        f"{unit} with {counted(len(result.steps), 'operation')}. The lowest voltage is "
        f"{result.v_min_pu:.4f} pu.",
        "bold",
    )
    say(f"Open: {', '.join(result.open) or 'none'}")
    say(f"Found in {1000 * solve_s:,.0f} ms, with {counted(result.power_flows, 'power flow')}.")
    if result.proved:
        say("Proved best.")
    elif result.bound_kw is not None:
        say(f"Not proved best in the time allowed. The bound is {hours * result.bound_kw:,.3f}.")
