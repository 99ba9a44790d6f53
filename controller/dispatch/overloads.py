"""Overloads that last, and the branches that have had one."""

from collections.abc import Collection
from math import inf

from ...scada.durations import MINUTE_S

_CONFIRMED_S = 45.0
_AFTER_RELIEF_S = 3 * _CONFIRMED_S
_AFTER_NO_RELIEF_S = 10 * MINUTE_S


class OverloadWatch:
    """Times the overloads that the estimate shows, so that a passing one moves no switch."""

    def __init__(self) -> None:
        self.strict: set[int] = set()
        """Branches that have been overloaded, and so get no allowance as old violations."""
        self._relieve_at_s = inf

    def calls_for_relief(self, overloaded: Collection[int], t_s: float) -> bool:
        if not overloaded:
            self._relieve_at_s = inf
        elif t_s < self._relieve_at_s:
            self._relieve_at_s = min(self._relieve_at_s, t_s + _CONFIRMED_S)
        return t_s >= self._relieve_at_s

    def note_relief(self, overloaded: Collection[int], t_s: float, found: bool) -> None:
        if found:
            self.strict.update(overloaded)
        self._relieve_at_s = t_s + (_AFTER_RELIEF_S if found else _AFTER_NO_RELIEF_S)
