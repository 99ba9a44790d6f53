"""The exact strategy: mixed-integer programming on HiGHS, with every answer checked by AC flow.

Load, switching cost and losses are optimised in turn. The model admits every safe plan, so its
optimum is a bound; an answer that the AC flow faults is cut off, and the model is solved again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from ...grid.arrays import Mask, Reals
from ...grid.model import Model
from ...grid.topology import label_islands
from ..plans import Outcome, Plan, Proof
from ..problem import Problem

if TYPE_CHECKING:
    from .programme import Sum

_CLOSE_ENOUGH = 1e-3


class Exact(Model):
    time_limit_s: float = Field(default=60.0, gt=0)
    losses: bool = True
    """Whether to go on to the least losses, once load and cost are settled, if it can."""

    def plans(self, problem: Problem) -> Iterator[Plan]:
        yield _Search(problem, self.time_limit_s).run(self.losses)


class _Search:
    def __init__(self, problem: Problem, time_limit_s: float) -> None:
        self._problem, self._time_limit_s = problem, time_limit_s
        self._start = self._best = problem.assess(problem.start)

    def run(self, losses: bool) -> Plan:
        from .branch_flow import BranchFlow

        problem, start_kw = self._problem, self._start.weighted_kw
        reachable = problem.tree(problem.start | problem.movable).reached
        at_stake_kw = float(problem.worth_kw[reachable & ~problem.start_flow.live].sum())
        if at_stake_kw == 0:
            return self._plan(Proof(start_kw, 0.0, losses=True))
        self._model = model = BranchFlow(problem)
        programme = model.programme

        def gain_kw(outcome: Outcome) -> float:
            return outcome.weighted_kw - start_kw

        # Most faults can be restored whole, and the cost steers that search far better.
        least_gain = model.negated_gain_kw.at_most(programme, _CLOSE_ENOUGH / 10 - at_stake_kw)
        most_gain_kw = at_stake_kw
        least_cost = self._minimise(model.cost, lambda each: each.cost, at_stake_kw)
        if least_cost == np.inf:
            programme.set_most(least_gain, np.inf)
            bound = self._minimise(model.negated_gain_kw, lambda each: -gain_kw(each), 0)
            most_gain_kw = min(-bound, at_stake_kw)
            if gain_kw(self._best) < most_gain_kw - _CLOSE_ENOUGH:
                return self._plan(Proof(start_kw + most_gain_kw, 0.0, losses=False))
            most_gain_kw = gain_kw(self._best)
            programme.set_most(least_gain, _CLOSE_ENOUGH / 10 - most_gain_kw)
            least_cost = self._minimise(model.cost, lambda each: each.cost, most_gain_kw)

        proof = Proof(start_kw + most_gain_kw, max(least_cost, 0.0), losses=False)
        if losses and problem.circuit.plain and proof.settles(self._best):
            model.cost.at_most(programme, self._best.cost + 1e-6)
            bound = self._minimise(model.losses_kw, model.losses_in_scope_kw, most_gain_kw)
            proof = proof._replace(
                losses=model.losses_in_scope_kw(self._best) <= bound + _CLOSE_ENOUGH
            )
        return self._plan(proof)

    def _minimise(
        self, objective: "Sum", value_of: Callable[[Outcome], float], gain_kw: float
    ) -> float:
        """A lower bound over the safe plans that gain `gain_kw`. The best one found is kept."""
        programme, bound = self._model.programme, -np.inf
        row = objective.at_most(programme, np.inf)
        while True:
            enough = self._best.weighted_kw >= self._start.weighted_kw + gain_kw - _CLOSE_ENOUGH
            known = value_of(self._best) if enough else np.inf
            left_s = self._time_limit_s - programme.spent_s
            if bound >= known - _CLOSE_ENOUGH or left_s <= 0 or self._problem.time_is_up.is_set():
                programme.set_most(row, np.inf)
                return min(bound, known)
            # Asking for better than is known prunes as an incumbent would.
            programme.set_most(row, known - _CLOSE_ENOUGH)
            result = programme.minimise(objective, left_s)
            bound = max(bound, result.bound)
            for solution in result.solutions:
                self._examine(solution, value_of, result.bound)

    def _examine(self, solution: Reals, value_of: Callable[[Outcome], float], bound: float) -> None:
        outcome = self._problem.assess(self._model.switching(solution))
        self._best = max(self._best, outcome, key=lambda each: each.rank)
        if not outcome.safe or value_of(outcome) > bound + _CLOSE_ENOUGH:
            self._model.tighten(solution)
            self._model.rule_out(solution, self._culprits(outcome))

    def _culprits(self, outcome: Outcome) -> Mask:
        """One feeder that is beyond its limits, or else every bus."""
        problem, circuit = self._problem, self._problem.circuit
        breached = problem.limits.breached(outcome.flow) & ~circuit.is_source
        if not (outcome.flow.radial and breached.any()):
            return np.ones(circuit.bus_count, bool)
        feeders = label_islands(circuit, outcome.closed & ~circuit.head)
        return feeders == feeders[breached.argmax()]

    def _plan(self, proof: Proof) -> Plan:
        plan = self._problem.plan(self._best.closed, notes=[proof.describe(self._best)])
        return replace(plan, proof=proof)
