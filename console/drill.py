"""A drill under way: a copy for each trainee, and the clock that drives them all."""

import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from operator import is_not
from pathlib import Path

from ..controller.strategies import Strategy
from ..grid.errors import InputError
from ..grid.words import listed
from ..scada.protocol.topics import Topics
from ..scada.transport.address import Address
from ..sim.scenario.loading import Scenario
from ..study.assessing.assessment import Assessment
from .actions import Directing, Played
from .playing.copies import NOTE_THE_CLOCK_EVERY_S, Copy, Setting
from .playing.wired import WiredCopy
from .playing.yardsticks import Yardsticks
from .results import save_results

log = logging.getLogger(__name__)

_TICK_S = 0.02
# After a stall the drill slows down and does not leap, as the trainees could not follow.
_LONGEST_STEP_S = 0.25


class Drill:
    """Any thread may use it. If `out` holds its tries already, it goes on from there."""

    def __init__(
        self,
        scenario: Scenario,
        strategy: Strategy | None,
        speed: float,
        out: Path | None = None,
        trainees: Sequence[str] = (),
        wire: tuple[Address, Topics] | None = None,
    ) -> None:
        # The trainees take the place of a simulated operator.
        manned = replace(scenario, script=scenario.script.model_copy(update={"operator": None}))
        setting = Setting(manned, strategy, speed, Yardsticks(manned, strategy))
        self.scenario, self.is_class, self.is_wired = manned, bool(trainees), wire is not None
        self._out = out
        self._saved: list[Assessment | None] = [None] * (len(trainees) or 1)
        # It keeps copies in step: what is done to them all happens between two ticks.
        self._lock = threading.Lock()
        self.copies = [
            Copy(setting, out and out / f"copy-{number}", name)
            for number, name in enumerate(trainees, start=1)
        ] or [WiredCopy(setting, out, *wire) if wire else Copy(setting, out)]
        self._fall_in_step()

    @property
    def is_over(self) -> bool:
        return all(copy.ended for copy in self.copies)

    def keep_time(self, stop: threading.Event) -> None:
        ticked_s = time.monotonic()
        try:
            while not stop.wait(_TICK_S):
                elapsed_s, ticked_s = time.monotonic() - ticked_s, time.monotonic()
                self.tick(min(elapsed_s, _LONGEST_STEP_S))
        finally:
            with self._lock:
                for copy in self.copies:
                    copy.close()

    def tick(self, real_s: float) -> None:
        with self._lock:
            try:
                for copy in self.copies:
                    copy.tick(real_s)
                self._keep_results()
            except InputError as error:
                log.error("The drill is paused: %s", error)
                for copy in self.copies:
                    copy.paused = True
                    copy.changed()

    def direct(self, who: str, action: Played | Directing, copies: Sequence[Copy] = ()) -> None:
        """The same to several copies, by default to all. One's refusal does not stop the others."""
        copies, refusals = copies or self.copies, {}
        with self._lock:
            for copy in copies:
                try:
                    copy.act(who, action)
                except InputError as error:
                    refusals[copy.trainee] = error
            self._keep_results()
        for error in refusals.values():
            whose = f"Not done for {listed(refusals)}. " * (len(refusals) < len(copies))
            raise InputError(f"{whose}{error}")

    def _fall_in_step(self) -> None:
        """Copies that ran together may have noted their clocks a moment apart, before a crash."""
        running = [copy for copy in self.copies if copy.was_running]
        latest_s = max((copy.t_s for copy in running), default=0)
        for copy in running:
            if 0 < latest_s - copy.t_s <= 2 * NOTE_THE_CLOCK_EVERY_S * copy.speed:
                copy.catch_up(latest_s)

    def _keep_results(self) -> None:
        assessments = [copy.assessment for copy in self.copies]
        if self._out and any(map(is_not, assessments, self._saved)):
            self._saved = assessments
            save_results(self._out, self.copies)
            for copy in self.copies:
                copy.changed()
