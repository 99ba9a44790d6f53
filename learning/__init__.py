"""Restoration as a Gymnasium environment, and trained policies as entries in a comparison.

It needs the extra `learning`. Importing it registers `Restoration-v0`.
"""

from ..grid.errors import missing_extra

try:
    import gymnasium
except ModuleNotFoundError:
    raise missing_extra("learning", "learning") from None

from .environment import RestorationEnv
from .policies import Policy
from .rewards import Prices

gymnasium.register("Restoration-v0", "relume.learning:RestorationEnv")

__all__ = ["Policy", "Prices", "RestorationEnv"]
