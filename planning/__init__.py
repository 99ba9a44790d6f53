"""Offline design: expansion plans, the siting of generators and ties, and reliability.

`load_system` reads the demand and the routes, and `expand` chooses among them.
`analyse_reliability` gives a year's indices. It runs no simulation.
"""

from .expansion import Expansion, Stage, expand
from .reliability.analysis import analyse_reliability
from .reliability.basis import Basis
from .system import Standards, System, load_system
from .ties import Tie, suggest_ties

__all__ = [
    "Basis",
    "Expansion",
    "Stage",
    "Standards",
    "System",
    "Tie",
    "analyse_reliability",
    "expand",
    "load_system",
    "suggest_ties",
]
