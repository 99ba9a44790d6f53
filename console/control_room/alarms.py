"""What the control room is alerted to."""

from dataclasses import dataclass
from itertools import count
from typing import Literal, get_args

from ...grid.faults import Site

Priority = Literal["danger", "trip", "warning", "notice"]
"""The gravest first: somebody's life, lost supply, something amiss, and news."""

_KEPT = 200


@dataclass
class Alarm:
    """One line of the alarm list."""

    id: str
    t_s: float
    priority: Priority
    text: str
    site: Site | None
    acknowledged_by: str | None = None


class Alarms:
    """The alarm list. When it is full, the line at its foot drops out."""

    def __init__(self) -> None:
        self._all: list[Alarm] = []
        self._ids = count(1)
        self._standing: set[tuple[str, Site]] = set()

    def listed(self) -> list[Alarm]:
        """Those that wait, the gravest first; then the others. Among equals, the newest first."""
        ranks = get_args(Priority)
        newest_first = self._all[::-1]
        return sorted(
            newest_first,
            key=lambda each: len(ranks) if each.acknowledged_by else ranks.index(each.priority),
        )

    def sound(self, t_s: float, priority: Priority, text: str, site: Site | None) -> None:
        if len(self._all) == _KEPT:
            self._all.remove(self.listed()[-1])
        self._all.append(Alarm(str(next(self._ids)), t_s, priority, text, site))

    def follow(self, t_s: float, conditions: set[tuple[str, Site]]) -> None:
        """A condition warns as it begins, and not again while it lasts."""
        for text, site in sorted(conditions - self._standing):
            self.sound(t_s, "warning", text, site)
        self._standing = conditions

    def waiting(self, alarm_id: str = "all") -> list[Alarm]:
        return [
            each for each in self._all if alarm_id in (each.id, "all") and not each.acknowledged_by
        ]
