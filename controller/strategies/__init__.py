"""Restoration strategies."""

from collections.abc import Iterable
from typing import Protocol

from ..restoration.plans import Plan
from ..restoration.problem import Problem


class Strategy(Protocol):
    """It may also have a `time_limit_s`, which is 10 otherwise."""

    def plans(self, problem: Problem) -> Iterable[Plan]:
        """Offer plans. The best of those that pass the plan check is carried out."""
        ...
