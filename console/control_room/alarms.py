"""What the control room is alerted to."""

from collections import deque
from dataclasses import dataclass
from itertools import count

from ...grid.faults import Site

_KEPT = 200


@dataclass
class Alarm:
    """One line of the alarm list."""

    id: str
    t_s: float
    text: str
    site: Site
    acknowledged_by: str | None = None


class Alarms:
    """The alarm list, which keeps only the latest."""

    def __init__(self) -> None:
        self._all: deque[Alarm] = deque(maxlen=_KEPT)
        self._ids = count(1)
        self._standing: set[tuple[str, Site]] = set()

    def listed(self) -> list[Alarm]:
        """Those that wait for acknowledgement first, and then the newest."""
        return sorted(self._all, key=lambda alarm: alarm.acknowledged_by is not None)

    def sound(self, t_s: float, text: str, site: Site) -> None:
        self._all.appendleft(Alarm(str(next(self._ids)), t_s, text, site))

    def follow(self, t_s: float, conditions: set[tuple[str, Site]]) -> None:
        """A condition sounds as it begins, and not again while it lasts."""
        for text, site in sorted(conditions - self._standing):
            self.sound(t_s, text, site)
        self._standing = conditions

    def acknowledge(self, alarm_id: str, who: str) -> list[Alarm]:
        """One, or `all`. Returns those that were waiting."""
        waiting = [
            each for each in self._all if alarm_id in (each.id, "all") and not each.acknowledged_by
        ]
        for alarm in waiting:
            alarm.acknowledged_by = who
        return waiting
