"""Emergency ratings and their time, as the field and the control room both count it."""

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.circuit import Circuit
from ..durations import HOUR_S
from .rules import Rules

_RECOVERS_IN_S = 24 * HOUR_S


class EmergencyRatings:
    """A branch uses up its time while over its ampacity, and regains all of it in a day's rest."""

    def __init__(self, circuit: Circuit, rules: Rules) -> None:
        self._normal_a, self._allowed_s = circuit.ampacity_a, rules.emergency_h * HOUR_S
        by_rule_a = circuit.ampacity_a * rules.emergency_loading
        self._emergency_a = np.where(np.isnan(circuit.emergency_a), by_rule_a, circuit.emergency_a)
        self.exist = bool(self._allowed_s and (self._emergency_a > self._normal_a).any())
        self._used_s, self._t_s = np.zeros(circuit.branch_count), 0.0
        self._over = np.zeros(circuit.branch_count, bool)

    def advance(self, t_s: float, over: Mask) -> None:
        """Up to `t_s` the branches were as last given. From then on these are `over`."""
        rates = np.where(self._over, 1, -self._allowed_s / _RECOVERS_IN_S)
        self._used_s = np.clip(self._used_s + rates * (t_s - self._t_s), 0, self._allowed_s)
        self._t_s, self._over = t_s, over

    def limits_a(self, for_s: float = 0.0) -> Reals:
        """By branch: the most that it may carry from now on, for that long."""
        return np.where(self._used_s + for_s < self._allowed_s, self._emergency_a, self._normal_a)
