"""Restoration strategies, and how a name finds one."""

from collections.abc import Callable, Iterable
from typing import Protocol

from ...grid.errors import InputError, unknown
from ..plans import Plan
from ..problem import Problem
from .heuristic import Heuristic

NONE = "none"
DEFAULT = "heuristic"


class Strategy(Protocol):
    def plans(self, problem: Problem) -> Iterable[Plan]:
        """Offer plans. The best of those that pass the plan check is carried out."""
        ...


BUILT_IN: dict[str, Callable[[], Strategy]] = {"heuristic": Heuristic}


def load_strategy(name: str) -> Strategy | None:
    """None for `none`, which leaves everything to protection and repair."""
    if name == NONE:
        return None
    if name not in BUILT_IN:
        raise InputError(f"--strategy: {unknown('strategy', name, [*BUILT_IN, NONE])}")
    return BUILT_IN[name]()
