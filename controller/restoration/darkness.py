"""Why load stays dark."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...grid.arrays import Mask
from ...grid.topology import Tree
from ...grid.words import listed
from .islands.darkness import why_no_island
from .islands.judging import islanding_of
from .pickups import dark_areas, least_pickups
from .plans import Outcome
from .problem import Problem
from .risks import in_estimates, too_risky

Cause = Literal[
    "fault", "no tie", "ampacity", "voltage", "protection", "operations", "strategy", "energy"
]


@dataclass(frozen=True)
class Dark:
    """Buses that a plan leaves without supply, and the reason."""

    buses: tuple[str, ...]
    load_kw: float
    limited_by: Cause
    why: str


def explain_darkness(problem: Problem, outcome: Outcome) -> list[Dark]:
    circuit, live = problem.circuit, outcome.flow.live
    wanting = ~live & (problem.worth_kw > 0)
    for islands in (problem.situation.islanded, problem.situation.reserved):
        wanting &= True if islands is None else ~islands
    of_grid = problem.beside_islands_of(outcome)
    reachable = problem.tree(outcome.closed | of_grid.movable).reached

    def dark(buses: Mask, cause: Cause, why: str) -> Dark:
        if (islanding := islanding_of(problem)) and cause != "fault" and buses.any():
            why = " ".join([why, *why_no_island(islanding, outcome, buses)])
        return Dark(
            tuple(circuit.name_buses(buses)), float(problem.demand_kw[buses].sum()), cause, why
        )

    cut_off = wanting & ~problem.faulted & ~reachable
    groups = [
        dark(wanting & problem.faulted, "fault", "No usable switch parts it from the fault."),
        dark(cut_off, "no tie", _why_no_tie(of_grid, outcome, cut_off)),
    ]
    for area in dark_areas(of_grid, outcome):
        groups.append(dark(wanting & area, *_obstacle(of_grid, outcome, area)))
    return [group for group in groups if group.buses]


def _why_no_tie(problem: Problem, outcome: Outcome, cut_off: Mask) -> str:
    circuit, live = problem.circuit, outcome.flow.live
    waiting = problem.situation.stuck & circuit.touching(live) & ~circuit.touching(problem.faulted)
    waiting &= circuit.operable & ~(outcome.closed | problem.isolating | circuit.locked)
    if cut_off.any() and waiting.any():
        beyond = Tree(circuit, outcome.closed | problem.movable, np.flatnonzero(cut_off)).reached
        if ties := circuit.name_branches(waiting & circuit.touching(beyond)):
            return f"It could be reached through {listed(ties)}, which cannot be closed now."
    return "No usable tie leads to it."


def _obstacle(problem: Problem, outcome: Outcome, area: Mask) -> tuple[Cause, str]:
    """What stops the least that could be picked up: the nearest loaded block behind a switch."""
    circuit = problem.circuit
    verdicts: list[tuple[Cause, str]] = []
    for tie, nearest, trial in least_pickups(problem, outcome, area):
        bus, name = circuit.bus_ids[nearest], circuit.branch_ids[tie]
        attempt, not_used = f"bus {bus} through {name}", f"Tie {name} not used: with bus {bus},"
        if violation := problem.limits.violation(trial.flow):
            overloaded = (trial.flow.i_a > problem.limits.i_max_a).any()
            estimate = in_estimates(problem, trial)
            why = f"{not_used} {estimate}." if estimate else f"With {attempt}, {violation}."
            verdicts.append(("ampacity" if overloaded else "voltage", why))
        elif lack := problem.unprotected(trial.closed, trial.flow):
            verdicts.append(("protection", f"With {attempt}, {lack}."))
        elif risk := too_risky(problem, trial):
            verdicts.append((risk.cause, f"{not_used} {risk.why}."))
        elif trial.safe and problem.situation.estimate:
            return "strategy", f"The next look may add {attempt}."
        elif trial.safe:
            return "strategy", f"The strategy missed that it could supply {attempt}."
        else:
            verdicts.insert(0, ("operations", f"To supply {attempt}, {trial.objection}."))
    return verdicts[0]
