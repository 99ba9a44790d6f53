"""Judging a plan's end by the fuzzy state estimate.

A search takes the loads at their pooled spreads, which suit a large sum. A branch that is left with
a few loads, or with part of a metered zone, is less certain than that. Nor does a search see
what generators will export once they are back.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.flow.series import FlowSeries
from ...grid.flow.solving import Flow, solve
from ...grid.topology import Tree
from ..estimation.fuzzy import Fuzzies
from ..estimation.state import estimate_state
from ..old_violations import limits_after
from .plans import Outcome
from .problem import Problem
from .situation import Situation

# So that the same plan fails the next search by more than a rounding.
_OVERSHOOT = 0.05
# A plan answers only for the risks that it adds to.
_MORE_CURRENT, _LOWER_PU = 1.02, 0.001


class Risk(NamedTuple):
    """A violation that is more possible than the rules allow."""

    cause: Literal["ampacity", "voltage"]
    why: str
    revise: Callable[[Situation], Situation]
    """Gives a situation in which a search would see it."""


def too_risky(problem: Problem, outcome: Outcome) -> Risk | None:
    """What is wrong with an `outcome` that is safe at the problem's own loads."""
    if not (outcome.operations and outcome.safe):
        return None
    return _of_load(problem, outcome) or _of_generation(problem, outcome)


def holds_without_generators(problem: Problem, outcome: Outcome) -> bool:
    """As it must if an interruption on the way has stopped them."""
    if (made_kva := problem.situation.generation_kva) is None:
        return True

    def flow(closed: Mask) -> Flow:
        return solve(problem.circuit, closed, problem.load_kva + made_kva, problem.source_pu)

    return problem.limits.tolerating(flow(problem.start)).hold(flow(outcome.closed))


def _of_generation(problem: Problem, outcome: Outcome) -> Risk | None:
    situation, circuit, rules = problem.situation, problem.circuit, problem.rules
    if (made_kva := situation.most_generation_kva) is None:
        return None
    light_kva = situation.exporting(rules.margin).loads.centre_kva
    end = solve(circuit, outcome.closed, light_kva, problem.source_pu, made_kva)
    if problem.limits.hold(end):
        return None
    usual = solve(circuit, circuit.normally_closed, light_kva, None, made_kva)
    start = solve(circuit, problem.start, light_kva, problem.source_pu, made_kva)
    limits = problem.limits.or_else(limits_after(rules, usual)).tolerating(start)
    if not (violation := limits.violation(end)):
        return None
    cause = "ampacity" if (end.i_a > limits.i_max_a).any() else "voltage"
    why = f"once the generators are back, {violation}"
    return Risk(cause, why, lambda each: each.exporting(rules.margin))


def _of_load(problem: Problem, outcome: Outcome) -> Risk | None:
    situation, circuit, margin = problem.situation, problem.circuit, problem.rules.margin
    if not (situation.estimate and margin):
        return None
    loads = situation.estimate.times(situation.cold)
    planned, start = outcome.flow, problem.start_flow
    flows, made_kva = FlowSeries(circuit), situation.generation_kva
    state = estimate_state(flows, outcome.closed, loads, problem.source_pu, 0, made_kva)
    if state is None:
        return None
    high_a = state.i_a.m + margin * state.i_a.alpha
    low_pu = state.v_pu.m - margin * state.v_pu.alpha
    over = (high_a > problem.limits.i_max_a) & (planned.i_a > _MORE_CURRENT * start.i_a)
    under = planned.live & (low_pu < problem.limits.v_min_pu)
    under &= ~start.live | (planned.v_pu < start.v_pu - _LOWER_PU)
    if not (over.any() or under.any()):
        return None

    worst = solve(circuit, outcome.closed, loads.at(margin), problem.source_pu, made_kva)
    of_branch = over * _share_of_the_way(planned.i_a, high_a, worst.i_a)
    of_bus = under * _share_of_the_way(-planned.v_pu, -low_pu, -worst.v_pu)
    share = _handed_down(problem.tree(outcome.closed), of_branch, of_bus)
    wider = situation.loads.spread + share * (loads.spread - situation.loads.spread)

    def revise(wary: Situation) -> Situation:
        spread = np.maximum(wider, wary.loads.spread)
        return replace(situation, loads=situation.loads._replace(spread=spread))

    why = _worded(problem, state.i_a, over * high_a, state.v_pu, under * (1 - low_pu))
    return Risk("ampacity" if over.any() else "voltage", why, revise)


def in_estimates(problem: Problem, outcome: Outcome) -> str | None:
    """The worst overload or undervoltage of `outcome`, as the estimate that decided against it."""
    situation, circuit, planned = problem.situation, problem.circuit, outcome.flow
    margin, limits = problem.rules.margin, problem.limits
    if not (situation.estimate and margin and planned.converged):
        return None
    centre_kva = situation.loads.centre_kva * situation.cold
    centre = solve(circuit, outcome.closed, centre_kva, problem.source_pu, situation.generation_kva)

    i_a = Fuzzies(centre.i_a, abs(planned.i_a - centre.i_a) / margin)
    v_pu = Fuzzies(centre.v_pu, abs(planned.v_pu - centre.v_pu) / margin)
    over_a = planned.i_a * (planned.i_a > limits.i_max_a)
    sag_pu = np.maximum(limits.v_min_pu - planned.v_pu, 0) * planned.live
    return _worded(problem, i_a, over_a, v_pu, sag_pu) if over_a.any() or sag_pu.any() else None


def _worded(problem: Problem, i_a: Fuzzies, over_a: Reals, v_pu: Fuzzies, sag_pu: Reals) -> str:
    """`over_a` and `sag_pu` are 0 where the limit holds, and greatest where it is worst broken."""
    circuit, limits = problem.circuit, problem.limits
    if over_a.any():
        branch = int((over_a / limits.i_max_a).argmax())
        digits = int(limits.i_max_a[branch] < 50)
        current = f"{i_a.at(branch):.{digits}f} A against {limits.i_max_a[branch]:.{digits}f} A"
        return f"branch {circuit.branch_ids[branch]} would carry {current}"
    bus = int(sag_pu.argmax())
    voltage = f"{v_pu.at(bus):.3f} pu against {limits.v_min_pu[bus]:.3f} pu"
    return f"bus {circuit.bus_ids[bus]} would be at {voltage}"


def _handed_down(tree: Tree, of_branch: Reals, of_bus: Reals) -> Reals:
    """By bus: the most, in tenths, that any branch above it or any bus of its feeder asks for."""
    heads, asked = tree.nearest_above(tree.circuit.head), of_branch.copy()
    np.maximum.at(asked, heads[heads >= 0], of_bus[heads >= 0])
    tenths, share = np.ceil(10 * asked), np.zeros(len(of_bus))
    for level in np.unique(tenths[tenths > 0]):
        share[tree.nearest_above(tenths == level) >= 0] = level / 10
    return share


def _share_of_the_way(start: Reals, to: Reals, end: Reals) -> Reals:
    """From the pooled spreads to the whole ones."""
    share = (to - start) / np.maximum(end - start, 1e-9)
    return np.clip(np.nan_to_num(share, nan=1) + _OVERSHOOT, 0, 1)
