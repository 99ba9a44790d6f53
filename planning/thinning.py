"""A plan for when limits bind: start from the stoutest network, and thin it while it holds."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .brief import Brief, Plan
from .relaxation import largest
from .system import Line

_MOST_TRIALS = 20_000


def thinned(brief: Brief) -> Plan | None:
    """Takes the change that saves the most and passes the AC check, until there is none."""
    lines, trials = stoutest(brief), 0
    if not brief.holds(plan := brief.staged(lines)):
        return None
    while trials < _MOST_TRIALS:
        untried = islice(_changes(brief, lines), _MOST_TRIALS - trials)
        changes = [(brief.staged(each), each) for each in untried]
        trials += len(changes)
        cheaper = [each for each in changes if brief.cost(each[0]) < brief.cost(plan) - 1e-6]
        cheaper.sort(key=lambda each: brief.cost(each[0]))
        if not (change := next((each for each in cheaper if brief.holds(each[0])), None)):
            break
        plan, lines = change
    return plan


def _changes(brief: Brief, lines: list[Line]) -> Iterator[list[Line]]:
    """Another conductor on a route, or another route in place of one on its loop."""
    tree, used = brief.tree(lines), {line.route for line in lines}
    fixed = {line.route for line in brief.existing}
    for new in brief.system.choices:
        if tree.reached[list(brief.ends(new))].all():
            for old in [new.route] if new.route in used else tree.loop(new.route):
                if old not in fixed:
                    yield [new if line.route == old else line for line in lines]


def stoutest(brief: Brief) -> list[Line]:
    """The existing lines, and each other bus by the least resistance on the largest conductors."""
    circuit, lines, routes = brief.circuit, list(brief.existing), largest(brief)
    r_ohm = np.zeros(circuit.branch_count)
    for line in (*lines, *routes.values()):
        r_ohm[line.route] = line.branch.r_ohm
    is_route = np.isin(np.arange(circuit.branch_count), list(routes))
    while (frontier := is_route & circuit.leaving((tree := brief.tree(lines)).reached)).any():
        so_far_ohm = tree.sum_above(r_ohm)
        through_ohm = so_far_ohm[circuit.from_bus] + so_far_ohm[circuit.to_bus] + r_ohm
        lines.append(routes[int(np.where(frontier, through_ohm, np.inf).argmin())])
    return lines
