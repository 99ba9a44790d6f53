"""Keeping watch on SCADA: polling the silent, and sounding trips and what else is amiss."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ...controller.core import Controller
from ...controller.frontend.polling import Poller
from ...controller.frontend.sources import lasts_s
from ...controller.frontend.voice import Voice
from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.topology import Tree
from ...scada.durations import MINUTE_S
from .alarms import Alarms

_ROLL_CALL_S, _ASK_AGAIN_S, _STALE_S = 5 * MINUTE_S, 10.0, 55.0
_NEAR_ITS_RATING, _RUNNING_OUT_S = 0.9, 30 * MINUTE_S
WHY_TRIPPED = {
    "step": "the step of load was too large",
    "overload": "it was overloaded",
    "empty": "it is empty",
    "fault": "there is a fault in its island",
    "out_of_step": "it met another source out of step",
}


class Watch:
    """Give it a `look` after each frame."""

    def __init__(self, watcher: Controller, voice: Voice, alarms: Alarms) -> None:
        self._observer, self._picture = watcher.observer, watcher.picture
        self._circuit, self._voice, self._alarms = watcher.picture.circuit, voice, alarms
        self._poller = Poller(voice, most_polls=inf, every_s=_ASK_AGAIN_S)
        self._roll_call_s = 0.0
        self._tripped_s: dict[int, float] = {}
        self._stopped_s: dict[int, float] = {}

    @property
    def wake_at_s(self) -> float:
        return self._poller.wake_at_s or self._roll_call_s + _ROLL_CALL_S

    def stale(self) -> Mask:
        """The switches that have left a poll unanswered for a while, or do not know their state."""
        overdue = self._voice.t_s - self._roll_call_s > _STALE_S
        missed_s = self._roll_call_s - (0 if overdue else _ROLL_CALL_S)
        return self._picture.faulty | (self._circuit.has_rtu & (self._picture.heard_s < missed_s))

    def look(self) -> None:
        self._poll()
        self._sound_trips()
        self._sound_source_trips()
        self._alarms.follow(self._voice.t_s, {*self._conditions(), *self._strains()})

    def _poll(self) -> None:
        """Silence looks like health, so every RTU is asked now and then."""
        if self._voice.t_s >= self._roll_call_s + _ROLL_CALL_S:
            self._roll_call_s = self._voice.t_s
            self._poller.reset()
        unheard = self._circuit.has_rtu & (self._picture.heard_s < self._roll_call_s)
        self._poller.waiting(self._circuit.name_branches(unheard))

    def _sound_trips(self) -> None:
        """A breaker that is closed onto a fault is never seen closed. Only its flag is new."""
        earlier, self._tripped_s = self._tripped_s, {}
        for branch, status in sorted(self._picture.unusual.items()):
            if not status.tripped or status.reclosing:
                continue
            self._tripped_s[branch] = max(status.flagged_s or 0, earlier.get(branch, 0))
            if self._tripped_s[branch] > earlier.get(branch, -1):
                verb = "has blown" if self._circuit.fuse[branch] else "has tripped"
                how = " again" * (branch in earlier) + " on overload" * (
                    status.tripped == "overload"
                )
                text = f"{status.branch} {verb}{how}."
                self._alarms.sound(self._voice.t_s, "trip", text, Site("branch", branch))

    def _sound_source_trips(self) -> None:
        for index, status in self._picture.sources.statuses.items():
            if status.tripped and self._stopped_s.get(index) != status.since_s:
                self._stopped_s[index] = status.since_s
                text = f"{status.source} has stopped: {WHY_TRIPPED[status.tripped]}."
                site = Site("bus", self._circuit.forming_bus.item(index))
                self._alarms.sound(self._voice.t_s, "trip", text, site)

    def _strains(self) -> Iterator[tuple[str, Site]]:
        for index in self._picture.sources.forming:
            status, site = (
                self._picture.sources.statuses[index],
                Site("bus", self._circuit.forming_bus.item(index)),
            )
            if status.loading > _NEAR_ITS_RATING:
                yield f"{status.source} is near its rating.", site
            if lasts_s(self._circuit.forming[index], status) < _RUNNING_OUT_S:
                yield f"{status.source} has less than half an hour left.", site

    def _conditions(self) -> set[tuple[str, Site]]:
        about = {
            "{} does not answer.": np.flatnonzero(self.stale()).tolist(),
            "{} is overloaded.": self._observer.overloaded,
            "{} closes a loop.": Tree(self._circuit, self._picture.closed).links,
        }
        ids = self._circuit.branch_ids
        return {
            (text.format(ids[at]), Site("branch", at))
            for text, rows in about.items()
            for at in rows
        }
