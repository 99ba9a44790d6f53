"""The one check that every switching order passes before a command is sent."""

from collections.abc import Iterator, Sequence

from .hazards import Hazard, Move, hazards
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
        move = Move(branch, was_closed, closed, before, flow)
        if proposed and enforced and (hazard := _first_hazard(problem, move)):
            raise UnsafePlanError(f"step {number} ({step.action} {step.branch}): {hazard.why}")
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


def _first_hazard(problem: Problem, move: Move) -> Hazard | None:
    def known(move: Move) -> Iterator[Hazard]:
        if problem.isolating[move.branch]:
            yield Hazard("fault", "it would energise a fault")
        if not problem.movable[move.branch]:
            yield Hazard("barred", "that branch may not be moved")

    return next(
        hazards(move, known, problem.rules, problem.step_limits, problem.step_coverage), None
    )
