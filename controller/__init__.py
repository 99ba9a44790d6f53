"""The belief: fuzzy estimation, fault location, strategies and switching orders.

`core` takes messages and time, and returns messages. `pose`, `restore` and `reconfigure` plan
without a run. It uses `grid` and `scada`, never imports `sim`, opens no socket and reads no clock.
"""

from .dispatch.crews.rules import DispatchRule, FirstCome, LoadPerHour
from .dispatch.crews.workload import Job, Workload
from .estimation.fuzzy import Fuzzy
from .planner.contract import check_contract
from .planner.orders import restore
from .reconfiguration.offline import Reconfiguration, reconfigure
from .restoration.offline import pose
from .restoration.plans import Island, Order, Outcome, Plan
from .restoration.problem import Problem
from .strategies import Strategy
from .strategies.default.search import Default
from .strategies.exact.search import Exact
from .strategies.genetic.search import Genetic
from .strategies.heuristic import Heuristic
from .strategies.islands.weighing import with_islands

__all__ = [
    "Default",
    "DispatchRule",
    "Exact",
    "FirstCome",
    "Fuzzy",
    "Genetic",
    "Heuristic",
    "Island",
    "Job",
    "LoadPerHour",
    "Order",
    "Outcome",
    "Plan",
    "Problem",
    "Reconfiguration",
    "Strategy",
    "Workload",
    "check_contract",
    "pose",
    "reconfigure",
    "restore",
    "with_islands",
]
