"""The belief: fuzzy estimation, fault location, strategies and switching orders."""

from .contract import check_contract
from .estimation.fuzzy import Fuzzy
from .offline import pose
from .planner import restore
from .plans import Order, Outcome, Plan
from .problem import Problem
from .reconfiguration.offline import Reconfiguration, reconfigure
from .strategies import Strategy
from .strategies.default import Default
from .strategies.exact import Exact
from .strategies.genetic import Genetic
from .strategies.heuristic import Heuristic

__all__ = [
    "Default",
    "Exact",
    "Fuzzy",
    "Genetic",
    "Heuristic",
    "Order",
    "Outcome",
    "Plan",
    "Problem",
    "Reconfiguration",
    "Strategy",
    "check_contract",
    "pose",
    "reconfigure",
    "restore",
]
