"""`relume restore`"""

import time
from collections.abc import Callable

import typer

from ...controller.planner.contingencies import single_faults
from ...controller.planner.orders import restore as plan_order
from ...controller.planner.warm_up import warm_up
from ...controller.restoration.offline import pose
from ...controller.restoration.plans import Order
from ...controller.restoration.problem import Problem
from ...controller.strategies.loading import load_strategy
from ...grid.network import Network
from ..arguments.restore import RestoreArguments
from ..arguments.shared import ids
from ..inputs import read_network, rules_of
from ..printing.files import check_writable
from ..printing.orders import print_order
from ..printing.output import muffled, progress
from ..printing.sweeps import Row, print_sweep, write_sweep
from ..printing.verifying import Verification
from .convert import export

NOT_VERIFIED = 1


def restore(args: RestoreArguments) -> None:
    grid = read_network(args.network)
    branches = ids(args.faulted_branches, grid.circuit.branch_index)
    buses = ids(args.fault_bus, grid.circuit.bus_index)
    for path in filter(None, [args.csv, args.export_to]):
        check_writable(path)
    rules = rules_of(args.v_min, args.v_max, args.max_operations, args.parallel)
    rules = rules.model_copy(update={"islands": args.islands, "expected_outage_h": args.outage_h})
    if args.fuzzy_costs:
        rules = rules.model_copy(update={"switch_costs": "fuzzy"})
    verify = _verifier(args, grid) if args.verify else None

    with muffled():
        # Posing it first refuses a wrong id before anything slow is done.
        pose(grid, branches, buses, rules, args.load_scale)
        warm_up(planner := load_strategy(args.strategy), grid)
    began_s = time.perf_counter()
    if args.every_fault:
        rows: list[Row] = []
        with muffled(), progress() as show:
            for case in single_faults(grid, planner, rules, args.load_scale, args.seed):
                rows.append(Row.of(case))
                show(len(rows), len(grid.branches))
        print_sweep(rows, time.perf_counter() - began_s, args.as_json)
        if args.csv is not None:
            write_sweep(rows, args.csv)
    else:
        with muffled():
            problem = pose(grid, branches, buses, rules, args.load_scale, args.seed)
            order = plan_order(problem, planner)
        solve_s = time.perf_counter() - began_s
        if args.export_to is not None:
            end = order.outcome
            held_pu = {each.source: end.flow.v_pu[grid.bus_index(each.bus)] for each in end.islands}
            export(grid, args.export_to, end.closed, held_pu)
        verification = verify(problem, order) if verify else None
        print_order(problem, order, solve_s, args.as_json, verification)
        if verification and not verification.passed:
            raise typer.Exit(NOT_VERIFIED)


def _verifier(args: RestoreArguments, grid: Network) -> Callable[[Problem, Order], Verification]:
    # Importing `study` brings the simulator along, which a plan does not need.
    from ...study.verifying import Verifier, native_tool

    tool = native_tool(args.network, grid)
    return lambda problem, order: Verification(
        tool.name, list(Verifier(tool, problem, args.load_scale).of_steps(order))
    )
