"""The restoration GA on its other job, where switching is free."""

from copy import copy

import numpy as np

from ...strategies.genetic.search import Genetic
from ..task import Found, Task
from .spanning import heaviest_trees


class FuzzyGenetic(Genetic):
    """It breeds at one load. The task then judges its last generation."""

    def search(self, task: Task) -> Found:
        edges = copy(task.edges)
        edges.cost = edges.cost_to_open = np.zeros_like(edges.cost)
        result = self.evolve(task.problem, edges)
        task.flows += result.evaluations
        # The filter may leave a bus without load dark.
        states = heaviest_trees(task, np.array(result.closed, float))
        return Found(states[task.judge(states).objective.argmin()])
