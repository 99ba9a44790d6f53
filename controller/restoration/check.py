"""The one check that every switching order passes before a command is sent."""

from collections.abc import Sequence

from ...grid.arrays import Mask
from ...grid.flow.solving import Flow
from ...grid.topology import Tree
from ...scada.protocol.rules import Rules
from .plans import CheckedStep, Order, Step
from .problem import Problem


class UnsafePlanError(Exception):
    """The message says which step is at fault, and why."""


def check(problem: Problem, steps: Sequence[Step]) -> Order:
    """Play the problem's prelude and then `steps`, with a power flow after each."""
    closed = problem.situation.closed.copy()
    # Protection holds a fault dark until it is isolated, so no load is served through it.
    shielded = problem.isolating
    flow = problem.flow(closed & ~shielded)
    at_first = flow.live
    enforced = problem.rules.plan_check
    checked: list[CheckedStep] = []
    for number, step in enumerate([*problem.prelude, *steps], start=1):
        branch = problem.network.branch_index(step.branch)
        proposed = number > len(problem.prelude)
        before, was_closed = flow, closed[branch]
        closed[branch] = step.action == "close"
        if not shielded[branch]:
            flow = problem.flow(closed & ~shielded)
        if (
            proposed
            and enforced
            and (why := _danger(problem, branch, was_closed, closed, before, flow))
        ):
            raise UnsafePlanError(f"step {number} ({step.action} {step.branch}): {why}")
        picked_up_kw = problem.supplied_kw(flow) - problem.supplied_kw(before)
        at_rest = flow.radial and bool(flow.live[problem.protected & at_first].all())
        figures = (picked_up_kw, flow.v_min_pu, float(flow.loading.max()), at_rest)
        reason = step.reason
        if others := problem.network.branches[branch].other_names:
            reason += f" With it, on the other phases: {', '.join(others)}."
        checked.append(CheckedStep(step.action, step.branch, reason, *figures))

    outcome = problem.assess(closed)
    if steps and enforced and outcome.objection:
        raise UnsafePlanError(outcome.objection)
    return Order(tuple(checked), outcome)


def out_of_phase(before: Flow, branch: int, rules: Rules) -> str | None:
    """Why `branch` may not be closed between its live ends, if it may not."""
    if (angle_deg := before.angle_across_deg(branch)) > rules.parallel_angle_deg:
        return f"its two ends are {angle_deg:.0f} degrees apart"
    return None


def _danger(
    problem: Problem, branch: int, was_closed: bool, closed: Mask, before: Flow, after: Flow
) -> str | None:
    circuit = problem.circuit
    if problem.isolating[branch]:
        return "it would energise a fault"
    if not problem.movable[branch]:
        return "that branch may not be moved"
    if was_closed == closed[branch]:
        return "it is in that position already"
    if closed[branch]:
        start = circuit.ends(branch)[0]
        if not before.radial:
            return "a loop is still standing"
        if not after.radial and not problem.rules.brief_parallel:
            return "it closes a loop, and parallels are not allowed"
        if why := out_of_phase(before, branch, problem.rules):
            return why
        if not after.live[start] and Tree(circuit, closed, [start]).links:
            return "it closes a loop in a dark area"
    elif before.i_a[branch] and not circuit.load_break[branch]:
        return "it is a no-load switch, and carries current"
    return problem.step_limits.violation(after)
