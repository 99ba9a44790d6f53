"""Offline design: expansion plans, and the siting of generators and ties."""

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
