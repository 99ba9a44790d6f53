"""Why load stays dark."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..grid.arrays import Mask
from ..grid.topology import Tree, label_islands
from .plans import Outcome
from .problem import Problem

Cause = Literal["fault", "no tie", "ampacity", "voltage", "operations", "strategy"]


@dataclass(frozen=True)
class Dark:
    buses: tuple[str, ...]
    load_kw: float
    limited_by: Cause
    why: str


def explain_darkness(problem: Problem, outcome: Outcome) -> list[Dark]:
    circuit, live = problem.circuit, outcome.flow.live
    wanting = ~live & (problem.worth_kw > 0)
    reachable = problem.tree(outcome.closed | problem.movable).reached

    def dark(buses: Mask, cause: Cause, why: str) -> Dark:
        return Dark(
            tuple(circuit.name_buses(buses)), float(problem.demand_kw[buses].sum()), cause, why
        )

    groups = [
        dark(wanting & problem.faulted, "fault", "No usable switch parts it from the fault."),
        dark(wanting & ~problem.faulted & ~reachable, "no tie", "No usable tie leads to it."),
    ]
    areas = label_islands(circuit, (outcome.closed | problem.movable) & ~circuit.touching(live))
    for number in np.unique(areas[wanting & reachable]):
        area = areas == number
        groups.append(dark(wanting & area, *_obstacle(problem, outcome, area)))
    return [group for group in groups if group.buses]


def _obstacle(problem: Problem, outcome: Outcome, area: Mask) -> tuple[Cause, str]:
    """What stops the least that could be picked up: the nearest loaded block behind a switch."""
    circuit = problem.circuit
    inner = (outcome.closed | problem.movable) & circuit.touching(area) & ~circuit.leaving(area)
    verdicts: list[tuple[Cause, str]] = []
    for tie in np.flatnonzero(problem.movable & circuit.leaving(area)).tolist():
        tree = Tree(circuit, inner, [end for end in circuit.ends(tie) if area[end]])
        nearest = next(bus for bus in tree.buses.tolist() if problem.worth_kw[bus] > 0)
        closed = outcome.closed & ~(inner & problem.movable)
        closed[[tie, *tree.path(nearest)]] = True
        trial = problem.assess(problem.without_dark_moves(closed))
        attempt = f"bus {circuit.bus_ids[nearest]} through {circuit.branch_ids[tie]}"
        if violation := problem.limits.violation(trial.flow):
            overloaded = (trial.flow.i_a > problem.limits.i_max_a).any()
            verdicts.append(
                ("ampacity" if overloaded else "voltage", f"With {attempt}, {violation}.")
            )
        elif trial.safe:
            return "strategy", f"The strategy missed that it could supply {attempt}."
        else:
            verdicts.insert(0, ("operations", f"To supply {attempt}, {trial.objection}."))
    return verdicts[0]
