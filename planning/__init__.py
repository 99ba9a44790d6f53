"""Offline design: expansion plans, and the siting of generators and ties.

`load_system` reads the demand and the routes, and `expand` chooses among them. It uses `grid` and
the controller's planner, and runs no simulation.
"""

from .expansion import Expansion, Stage, expand
from .system import Standards, System, load_system
from .ties import Tie, suggest_ties

__all__ = [
    "Expansion",
    "Stage",
    "Standards",
    "System",
    "Tie",
    "expand",
    "load_system",
    "suggest_ties",
]
