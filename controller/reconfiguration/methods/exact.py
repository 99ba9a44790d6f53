"""The least losses with a proof: by enumeration, or by mixed-integer programming on HiGHS."""

import numpy as np
from pydantic import Field

from ....grid.arrays import Reals
from ....grid.model import Model
from ..task import BEYOND_LIMITS, Found, Task
from .default import Reheating
from .enumeration import all_states, count_states
from .multistart import Multistart

_RELAXED_ROUNDS = 12
_BUSES_OF_A_SMALL_NETWORK = 300


class ExactLosses(Model):
    """The method `exact`: the least losses with a proof, or else with a bound."""

    time_limit_s: float = Field(default=60.0, gt=0)
    enumerate: int = Field(default=100_000, ge=0)
    """With no more radial states than this, it tries them all. Large ones count for more."""
    warm: bool = True
    """Whether to start from `default`'s answer. Otherwise it starts from one `multistart` walk."""

    def search(self, task: Task) -> Found:
        bulk = max(task.net_kva.size / _BUSES_OF_A_SMALL_NETWORK, 1)
        if count_states(task) <= max(self.enumerate / bulk, 1):
            for states in all_states(task):
                task.judge(states)
            return Found(task.best, _known_kw(task))
        (Reheating() if self.warm else Multistart(starts=1)).search(task)
        bound_kw = self._programme(task) if task.circuit.phases is None else None
        return Found(task.best, bound_kw)

    def _programme(self, task: Task) -> float:
        from ...programme import Sum
        from ...strategies.exact.arcs import Arcs
        from ...strategies.exact.branch_flow import BranchFlow

        arcs = Arcs(task.problem, task.edges, task.live & (task.edges.source_pu == 0))
        programme, flows = arcs.programme, [BranchFlow(arcs, each) for each in task.net_kva]
        terms = [(task.operation_kw, arcs.cost)]
        terms += zip(task.shares, (each.losses_kw for each in flows), strict=True)
        objective = Sum.of(terms)

        def tighten(solution: Reals) -> None:
            for each in flows:
                each.tighten(solution)

        def examine(solution: Reals, _bound: float) -> None:
            task.objective(task.state_of(arcs.switching(solution)))
            tighten(solution)
            arcs.rule_out(solution, task.live)

        def left_s() -> float:
            return self.time_limit_s - programme.spent_s

        bound_kw = 0.0
        for _ in range(_RELAXED_ROUNDS):
            relaxed = programme.minimise(objective, left_s(), relaxed=True)
            bound_kw = max(bound_kw, relaxed.bound)
            for solution in relaxed.solutions:
                tighten(solution)
        proved_kw = programme.descend(objective, lambda: _known_kw(task), examine, left_s)
        return min(max(bound_kw, proved_kw), _known_kw(task))


def _known_kw(task: Task) -> float:
    return float(task.best_objective) if task.best_objective < BEYOND_LIMITS else np.inf
