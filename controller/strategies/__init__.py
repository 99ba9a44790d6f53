"""Restoration strategies.

Each takes a `Problem` and offers plans, and `loading` finds one by its name. They use
`restoration`, and leave the order of the moves and its check to `planner`.
"""

from collections.abc import Iterable
from typing import Protocol

from ..restoration.plans import Plan
from ..restoration.problem import Problem


class Strategy(Protocol):
    """A way to choose which switches restore supply: any object with a method `plans`.

    It need not inherit from this class. It may have an attribute `time_limit_s`, in real seconds,
    which is 10 otherwise. Two seconds after that it is stopped, and counted as having failed.

    Example:
        >>> from relume.controller import Plan, pose, restore
        >>> from relume.grid import load_network
        >>> class OneTie:
        ...     def plans(self, problem):
        ...         for tie in problem.ties:
        ...             if problem.what_if(close=[tie]).safe:
        ...                 yield Plan(close=[tie])
        >>> order = restore(pose(load_network("baran33"), ["16"]), OneTie())
        >>> [(step.action, step.branch) for step in order.steps]
        [('open', '16'), ('close', '36')]
    """

    def plans(self, problem: Problem) -> Iterable[Plan]:
        """Offer plans. The best of those that pass the plan check is carried out.

        Args:
            problem: The grid after isolation. A search should end once its `time_is_up` is set.

        Returns:
            Any number of plans. Yield each as it is found, so that it counts if time runs out.
        """
        ...
