"""When to relieve a threat, and the branches that have had an overload."""

from math import inf

from ....scada.durations import MINUTE_S
from .threats import Threat

_CONFIRMED_S = 45.0
_AFTER_RELIEF_S = MINUTE_S
_AFTER_NO_RELIEF_S = 10 * MINUTE_S


class OverloadWatch:
    """Says when to try for relief: not for an overload that may pass, nor again at once."""

    def __init__(self) -> None:
        self.strict: set[int] = set()
        """Branches that have been overloaded, and so get no allowance as old violations."""
        self._since_s, self._not_before_s = inf, -inf

    def is_resting(self, t_s: float) -> bool:
        return t_s < self._not_before_s

    def calls_for_relief(self, threat: Threat, t_s: float, at_once: bool) -> bool:
        self._since_s = min(self._since_s, t_s) if threat else inf
        return t_s - self._since_s >= (0 if at_once else _CONFIRMED_S)

    def note_relief(self, threat: Threat, t_s: float, found: bool) -> None:
        if found:
            self.strict.update(threat.branches)
        self._since_s = inf
        self._not_before_s = t_s + (_AFTER_RELIEF_S if found else _AFTER_NO_RELIEF_S)

    def note_change(self) -> None:
        """With other faults, a relief may be found where there was none."""
        self._not_before_s = -inf
