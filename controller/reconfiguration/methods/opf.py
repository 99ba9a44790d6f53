"""Opening one switch at a time, guided by an optimal power flow (Gomes and others, 2006)."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from ....grid.arrays import Indices, Mask
from ....grid.model import Model
from ..task import Found, Task
from .spanning import heaviest_trees


class Round(NamedTuple):
    """The choice of one switch to open."""

    trials_kw: dict[int, float]
    """The losses with each shortlisted switch open."""
    opened: int


class Opening(Model):
    """The method `opf`: from all switches closed, it opens one for each loop."""

    shortlist: Literal["opf", "currents", "all"] = "opf"
    use_cost: float = Field(default=0.01, gt=0, le=100)
    """The cost of a closed switch in the OPF, as MW of losses."""

    def search(self, task: Task) -> Found:
        state = task.start | task.free
        state[[each.opened for each in self.rounds(task)]] = False
        return Found(state)

    def rounds(self, task: Task) -> Iterator[Round]:
        state, loops = task.start | task.free, len(task.ties(task.start))
        wanted = np.inf if self.shortlist == "all" else 2 * loops
        for _ in range(loops):
            trials: dict[int, tuple[float, float]] = {}
            ranked = self._least_used_first(task, state, _on_loops(task, state))
            for switch in ranked.tolist():
                trials[switch] = _trial(task, state, switch)
                # If every trial breaks a limit, the list grows.
                if len(trials) >= wanted and min(trials.values())[0] == 0:
                    break
            state[opened := min(trials, key=trials.__getitem__)] = False
            yield Round({switch: losses_kw for switch, (_, losses_kw) in trials.items()}, opened)

    def _least_used_first(self, task: Task, state: Mask, candidates: Indices) -> Indices:
        if self.shortlist == "all":
            return candidates
        if self.shortlist == "opf":
            from .continuous_switches import optimal_positions

            use = optimal_positions(task, state, candidates, self.use_cost)
        else:
            # For a fixed current, R·I²/x + c·x is least where x is in proportion to I·√R.
            i_pu = task.flow(state).i_a / task.circuit.base_a
            use = (i_pu * np.sqrt(task.z_pu.real))[candidates]
        return candidates[np.argsort(use, kind="stable")]


def _on_loops(task: Task, state: Mask) -> Indices:
    spanning = heaviest_trees(task, np.where(state, 1.0, np.nan)[None])[0]
    tree, links = task.tree(spanning), np.flatnonzero(state & ~spanning).tolist()
    return np.unique(links + [each for link in links for each in task.switches_on_loop(tree, link)])


def _trial(task: Task, state: Mask, switch: int) -> tuple[float, float]:
    """The breach of limits, and the mean losses."""
    state, limits = state.copy(), task.problem.limits
    state[switch] = False
    flows = [task.flow(state, period) for period in task.periods]
    if not all(flow.converged for flow in flows):
        return np.inf, np.inf
    return sum(map(limits.excess, flows)), float(task.shares @ [each.losses_kw for each in flows])
