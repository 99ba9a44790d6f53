"""`relume restore`"""

import time
from dataclasses import asdict
from typing import Annotated

import typer
from pydantic import ValidationError

from ..controller.offline import pose
from ..controller.planner import restoration
from ..controller.strategies import DEFAULT, load_strategy
from ..controller.warm_up import warm_up
from ..grid.errors import InputError
from ..grid.model import first_mistake
from ..grid.reader import load_network
from ..scada.rules import Rules
from .flow import flow_facts
from .options import AsJson, LoadScale, NetworkArgument, StrategyOption, ids, read_aloud
from .output import print_facts, print_json, print_table, say


def restore(
    network: NetworkArgument,
    more_faults: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    fault: Annotated[list[str] | None, typer.Option(help="Faulted branches: A B, or A,B")] = None,
    fault_bus: Annotated[list[str] | None, typer.Option(help="Faulted buses: A,B")] = None,
    strategy: StrategyOption = DEFAULT,
    v_min: Annotated[float, typer.Option(help="Lowest voltage allowed, in pu.")] = 0.9,
    max_operations: Annotated[int | None, typer.Option(min=0, help="Beyond isolation.")] = None,
    load_scale: LoadScale = 1.0,
    as_json: AsJson = False,
) -> None:
    """Plan the switching order for a known fault."""
    grid = read_aloud(load_network, network)
    branches = ids([*(fault or ()), *(more_faults or ())], grid.circuit.branch_index)
    buses = ids(fault_bus, grid.circuit.bus_index)
    if not (branches or buses):
        raise InputError("no fault is given. Name one with --fault BRANCH or --fault-bus BUS.")
    try:
        rules = Rules(v_min_pu=v_min, max_operations=max_operations)
    except ValidationError as error:
        raise InputError(f"--v-min: {first_mistake(error, Rules)[1]}") from None
    planner = load_strategy(strategy)
    warm_up(planner)
    began_s = time.perf_counter()
    order = restoration(pose(grid, branches, buses, rules, load_scale), planner)
    solve_s = time.perf_counter() - began_s
    if as_json:
        steps = [asdict(step) for step in order.steps]
        print_json({"steps": steps, "supplied_kw": order.outcome.supplied_kw, "solve_s": solve_s})
        return
    for note in order.notes:
        say(note)
    print_table(["Step", "Why"], [(f"{s.action} {s.branch}", s.reason) for s in order.steps])
    print_facts(
        {"Supplied": f"{order.outcome.supplied_kw:,.1f} kW"} | flow_facts(order.outcome.flow)
    )
