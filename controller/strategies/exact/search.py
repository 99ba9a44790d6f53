"""The exact strategy: mixed-integer programming on HiGHS, with every answer checked by AC flow.

Load, switching cost and losses are optimised in turn. The model admits every safe plan, so its
optimum is a bound; an answer that the AC flow faults is cut off, and the model is solved again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from ....grid.arrays import Mask, Reals
from ....grid.model import Model
from ....grid.topology import label_islands
from ...restoration.plans import Outcome, Plan, Proof
from ...restoration.problem import Problem
from ..default.search import Default
from ..edges import Edges
from ..islands.weighing import ties_and_islands

if TYPE_CHECKING:
    from ...programme import Sum

_CLOSE_ENOUGH = 1e-3


class Exact(Model):
    """The strategy `exact`: the best plan by mixed-integer programming, with a proof or a bound.

    Use it to learn how good a plan is. It slows quickly beyond a hundred switches.
    """

    time_limit_s: float = Field(default=60.0, gt=0)
    """Seconds for the whole search. It then gives the best plan that it holds, and its bound."""
    losses: bool = True
    """Whether to go on to the least losses, once load and cost are settled, if it can."""
    warm: bool = True
    """Whether to start from `default`'s plan, and so never end with a worse one."""

    def plans(self, problem: Problem) -> Iterator[Plan]:
        """Search for the best plan.

        Args:
            problem: The grid with its faults isolated.

        Yields:
            The plans that it starts from, and last the best one, which carries the `proof`.
        """
        # With islands, ties are sought many times, and each search may take half of what is left.
        left_s, share = self.time_limit_s, 0.5 if problem.forming_sources else 1.0

        def ties(problem: Problem, again: bool) -> Iterator[Plan]:
            nonlocal left_s
            search = _Search(problem, share * left_s)
            for plan in Default().plans(problem) if self.warm else ():
                search.keep_if_best(problem.what_if(plan.open, plan.close))
                yield replace(plan, notes=())
            yield search.run(self.losses and not again)
            left_s -= search.spent_s

        return ties_and_islands(problem, ties)


class _Search:
    """The programme for one problem, and the best plan that is known."""

    def __init__(self, problem: Problem, time_limit_s: float) -> None:
        self._problem, self._time_limit_s = problem, time_limit_s
        self._start = self._best = problem.assess(problem.start)

    @property
    def spent_s(self) -> float:
        return self._model.programme.spent_s if hasattr(self, "_model") else 0.0

    def keep_if_best(self, outcome: Outcome) -> None:
        self._best = max(self._best, outcome, key=lambda each: each.rank)

    def run(self, losses: bool) -> Plan:
        from .arcs import Arcs
        from .branch_flow import BranchFlow

        problem, start_kw = self._problem, self._start.weighted_kw
        reachable = problem.tree(problem.start | problem.movable).reached
        at_stake_kw = float(problem.worth_kw[reachable & ~problem.start_flow.live].sum())
        if at_stake_kw == 0:
            return self._plan(Proof(start_kw, 0.0, losses=True))
        self._model = model = Arcs(problem, Edges(problem), scope := _scope(problem, reachable))
        flows = None if problem.circuit.phases else BranchFlow(model, problem.load_kva)
        self._flows = flows
        if flows is None:
            model.forbid_dark_loops()
        programme = model.programme

        def losses_kw(outcome: Outcome) -> float:
            return outcome.flow.series_losses_kw(problem.circuit.touching(scope))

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
        if losses and flows and problem.circuit.plain and proof.settles(self._best):
            model.cost.at_most(programme, self._best.cost + 1e-6)
            bound = self._minimise(flows.losses_kw, losses_kw, most_gain_kw)
            proof = proof._replace(losses=losses_kw(self._best) <= bound + _CLOSE_ENOUGH)
        return self._plan(proof)

    def _minimise(
        self, objective: "Sum", value_of: Callable[[Outcome], float], gain_kw: float
    ) -> float:
        """A lower bound over the safe plans that gain `gain_kw`. The best one found is kept."""
        programme = self._model.programme

        def known() -> float:
            enough = self._best.weighted_kw >= self._start.weighted_kw + gain_kw - _CLOSE_ENOUGH
            return value_of(self._best) if enough else np.inf

        def left_s() -> float:
            stopped = self._problem.time_is_up.is_set()
            return 0 if stopped else self._time_limit_s - programme.spent_s

        return programme.descend(objective, known, partial(self._examine, value_of), left_s)

    def _examine(self, value_of: Callable[[Outcome], float], solution: Reals, bound: float) -> None:
        outcome = self._problem.assess(self._model.switching(solution))
        self.keep_if_best(outcome)
        if not outcome.safe and self._rule_out_the_unreached(solution, outcome):
            return
        if not outcome.safe or value_of(outcome) > bound + _CLOSE_ENOUGH:
            if self._flows:
                self._flows.tighten(solution)
            self._model.rule_out(solution, self._culprits(outcome))

    def _rule_out_the_unreached(self, solution: Reals, outcome: Outcome) -> bool:
        """But for infeed, a bus's reach depends only on its way to the source. So that is cut."""
        coverage, flow = self._problem.coverage, outcome.flow
        if not (coverage and flow.radial) or coverage.relaying.has_infeed:
            return False
        unreached = set(coverage.unreached(outcome.closed, flow).tolist())
        circuit, tree = self._problem.circuit, self._problem.tree(outcome.closed)
        for bus in sorted(unreached):
            way = [bus]
            for branch in tree.path(bus):
                way.append(circuit.far_end(branch, way[-1]))
            if unreached.isdisjoint(way[1:]):
                self._model.rule_out_feeding(solution, way[:-1])
        return bool(unreached)

    def _culprits(self, outcome: Outcome) -> Mask:
        """One feeder that is beyond its limits, or else every bus."""
        problem, circuit = self._problem, self._problem.circuit
        breached = problem.breached(outcome.closed, outcome.flow)
        if not (outcome.flow.radial and breached.any()):
            return np.ones(circuit.bus_count, bool)
        feeders = label_islands(circuit, outcome.closed & ~circuit.head)
        return feeders == feeders[breached.argmax()]

    def _plan(self, proof: Proof) -> Plan:
        plan = self._problem.plan(self._best.closed, notes=[proof.describe(self._best)])
        return replace(plan, proof=proof)


def _scope(problem: Problem, reachable: Mask) -> Mask:
    """Only feeders that some chain of switches joins to a dark bus can matter."""
    circuit, source = problem.circuit, np.zeros_like(reachable)
    source[circuit.sources] = problem.source_pu > 0
    regions = label_islands(circuit, (problem.start | problem.movable) & ~circuit.touching(source))
    return np.isin(regions, regions[reachable & ~problem.start_flow.live])
