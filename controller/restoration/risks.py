"""Judging a plan's end by the fuzzy state estimate.

A search takes the loads at their pooled spreads, which suit a large sum. A branch that is left with
a few loads, or with part of a metered zone, is less certain than that.
"""

from typing import Literal, NamedTuple

import numpy as np

from ...grid.arrays import Reals
from ...grid.flow.series import FlowSeries
from ...grid.flow.solving import solve
from ..estimation.bands import FuzzyLoads
from ..estimation.fuzzy import Fuzzies
from ..estimation.state import estimate_state
from .plans import Outcome
from .problem import Problem

# So that the same plan fails the next search by more than a rounding.
_OVERSHOOT = 0.05


class Risk(NamedTuple):
    """A violation that is more possible than the rules allow."""

    cause: Literal["ampacity", "voltage"]
    why: str
    loads: FuzzyLoads
    """With spreads so much wider that a search would see it."""


def too_risky(problem: Problem, outcome: Outcome) -> Risk | None:
    """None unless `outcome` is safe at the pooled spreads, and only there."""
    situation, circuit, margin = problem.situation, problem.circuit, problem.rules.margin
    if not (situation.estimate and margin and outcome.operations and outcome.safe):
        return None
    loads, planned, start = (
        situation.estimate.times(situation.cold),
        outcome.flow,
        problem.start_flow,
    )
    state = estimate_state(FlowSeries(circuit), outcome.closed, loads, problem.source_pu, 0)
    if state is None:
        return None
    high_a, low_pu = (
        state.i_a.m + margin * state.i_a.alpha,
        state.v_pu.m - margin * state.v_pu.alpha,
    )
    over = (high_a > problem.limits.i_max_a) & (planned.i_a > 1.02 * start.i_a)
    under = planned.live & (low_pu < problem.limits.v_min_pu)
    under &= ~start.live | (planned.v_pu < start.v_pu - 0.001)
    if not (over.any() or under.any()):
        return None

    worst = solve(circuit, outcome.closed, loads.at(margin), problem.source_pu)
    of_branch = over * _share_of_the_way(planned.i_a, high_a, worst.i_a)
    of_bus = under * _share_of_the_way(-planned.v_pu, -low_pu, -worst.v_pu)
    tree = problem.tree(outcome.closed)
    # Any load on its feeder lowers a voltage.
    heads = tree.nearest_above(circuit.head)
    np.maximum.at(of_branch, heads[heads >= 0], of_bus[heads >= 0])
    share = np.zeros(circuit.bus_count)
    for level in np.unique(np.ceil(10 * of_branch[of_branch > 0]) / 10):
        share[tree.nearest_above(of_branch > level - 0.1) >= 0] = level
    pooled = situation.loads
    wider = pooled._replace(spread=pooled.spread + share * (loads.spread - pooled.spread))
    why = _worded(problem, state.i_a, over * high_a, state.v_pu, under * (1 - low_pu))
    return Risk("ampacity" if over.any() else "voltage", why, wider)


def in_estimates(problem: Problem, outcome: Outcome) -> str | None:
    """The worst overload or undervoltage of `outcome`, as the estimate that decided against it."""
    situation, circuit, planned = problem.situation, problem.circuit, outcome.flow
    margin, limits = problem.rules.margin, problem.limits
    if not (situation.estimate and margin and planned.converged):
        return None
    centre_kva = situation.loads.centre_kva * situation.cold
    centre = solve(circuit, outcome.closed, centre_kva, problem.source_pu)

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


def _share_of_the_way(start: Reals, to: Reals, end: Reals) -> Reals:
    share = (to - start) / np.maximum(end - start, 1e-9)
    return np.clip(np.nan_to_num(share, nan=1) + _OVERSHOOT, 0, 1)
