"""Estimates in words."""

from functools import cached_property

import numpy as np

from ...grid.arrays import Indices, Reals
from .fuzzy import Fuzzy


class Vocabulary:
    """Words over a range of values, each with a trapezoid of membership."""

    def __init__(self, trapezoids: dict[str, tuple[float, float, float, float]]) -> None:
        self._trapezoids = trapezoids
        corners = np.array(list(trapezoids.values()))
        self._values: Reals = np.linspace(corners.min(), corners.max(), 2001)

    def word(self, estimate: Fuzzy) -> str:
        """The word that fits the estimate's centre best."""
        point = min(int(self._values.searchsorted(estimate.m)), len(self._values) - 1)
        return list(self._trapezoids)[self._best_fit[point]]

    @cached_property
    def _best_fit(self) -> Indices:
        from skfuzzy import trapmf

        return np.argmax([trapmf(self._values, each) for each in self._trapezoids.values()], axis=0)


VOLTAGE = Vocabulary(
    {
        "very low": (0.0, 0.0, 0.89, 0.91),
        "low": (0.89, 0.91, 0.94, 0.96),
        "good": (0.94, 0.96, 1.04, 1.06),
        "high": (1.04, 1.06, 2.0, 2.0),
    }
)
"""Of a voltage in per unit."""

LOADING = Vocabulary(
    {
        "lightly loaded": (0.0, 0.0, 0.3, 0.5),
        "moderately loaded": (0.3, 0.5, 0.7, 0.8),
        "heavily loaded": (0.7, 0.8, 0.95, 1.05),
        "overloaded": (0.95, 1.05, 2.0, 2.0),
    }
)
"""Of a current over its ampacity."""
