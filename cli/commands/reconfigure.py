"""`relume reconfigure`"""

import time
from dataclasses import asdict

import numpy as np

from ...controller.reconfiguration import offline
from ...controller.reconfiguration.methods.loading import load_method, warm_up
from ...grid.words import counted
from ...sim.scenario.curves import POINTS_PER_H, built_in_classes
from ..arguments.reconfigure import ReconfigureArguments
from ..inputs import read_network, rules_of
from ..printing.files import check_writable
from ..printing.orders import print_steps
from ..printing.output import interruptible, print_json, remark, say
from ..run_inputs import read_scenario
from .convert import export


def reconfigure(args: ReconfigureArguments) -> None:
    grid, searcher = read_network(args.network), load_method(args.method)
    rules = rules_of(args.v_min, args.v_max, args.max_operations, args.parallel)
    if args.export_to is not None:
        check_writable(args.export_to)
    if args.classes:
        curves = read_scenario(args.classes).classes
    else:
        curves = built_in_classes() if args.day else {}
    monday = {name: each.week[::POINTS_PER_H][:24].tolist() for name, each in curves.items()}
    warm_up(searcher, grid)
    began_s = time.perf_counter()
    with interruptible():
        result = offline.reconfigure(
            grid, args.method, rules, args.load_scale, monday or None, args.seed
        )
    solve_s = time.perf_counter() - began_s
    if args.export_to is not None:
        export(grid, args.export_to, ~np.isin(grid.circuit.branch_ids, result.open))
    if result.violation:
        remark(f"No state within the limits was found: {result.violation}. No violation has grown.")
    if args.as_json:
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
    for note in result.notes:
        say(note)
    say(f"Found in {1000 * solve_s:,.0f} ms, with {counted(result.power_flows, 'power flow')}.")
    if result.proved:
        say("Proved best.")
    elif result.bound_kw is not None:
        say(f"Not proved best in the time allowed. The bound is {hours * result.bound_kw:,.3f}.")
