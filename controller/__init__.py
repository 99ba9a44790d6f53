"""The belief: fuzzy estimation, fault location, strategies and switching orders."""

from .fuzzy import Fuzzy
from .offline import pose
from .planner import restoration
from .plans import Order, Outcome, Plan
from .problem import Problem
from .strategies import Strategy
from .strategies.heuristic import Heuristic

__all__ = [
    "Fuzzy",
    "Heuristic",
    "Order",
    "Outcome",
    "Plan",
    "Problem",
    "Strategy",
    "pose",
    "restoration",
]
