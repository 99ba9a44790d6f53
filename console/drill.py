"""A drill under way: its pace, its rewinds and its debrief. Any thread may use it."""

import threading
import time
from dataclasses import replace
from pathlib import Path

from ..controller.strategies import Strategy
from ..grid.errors import InputError
from ..sim.scenario.loading import Scenario
from ..study.pages.debrief import debrief
from ..study.pages.drawing import drawing
from .actions import Begin, DeskAction, Hints, Inject, Pace, Rewind, Speed
from .attempt import Attempt

_TICK_S = 0.02
# After a stall the drill slows down and does not leap, as the trainees could not follow.
_LONGEST_STEP_S = 0.25


class Drill:
    """The tries at one scenario, and the clock that drives the present one."""

    def __init__(
        self, scenario: Scenario, strategy: Strategy | None, speed: float, out: Path | None = None
    ) -> None:
        if scenario.script.devices:
            raise InputError(
                f"{scenario.name}: a drill cannot rewind real devices. Use relume run."
            )
        # The trainees take the place of a simulated operator.
        self.scenario = replace(
            scenario, script=scenario.script.model_copy(update={"operator": None})
        )
        self._strategy, self._out = strategy, out
        self.drawing = drawing(scenario.network)
        self.lock = threading.RLock()
        self.speed, self.paused, self.begun = speed, True, False
        self.tries = self._actions = 0
        self._debrief: str | None = None
        self.attempt = self._new_attempt()

    @property
    def version(self) -> tuple[int, ...]:
        """It changes whenever there may be more than the clock to show."""
        return self._actions, self.attempt.frames, len(self.attempt.events)

    def keep_time(self, stop: threading.Event) -> None:
        ticked_s = time.monotonic()
        while not stop.wait(_TICK_S):
            with self.lock:
                elapsed_s, ticked_s = time.monotonic() - ticked_s, time.monotonic()
                if not (self.paused or self.attempt.ended):
                    self.attempt.advance(
                        self.attempt.t_s + self.speed * min(elapsed_s, _LONGEST_STEP_S)
                    )
                    if self.attempt.t_s >= round(self.scenario.script.duration_s, 3):
                        self._finish()
        with self.lock:
            self.attempt.end(finished=False)

    def act(
        self, who: str, action: Begin | Pace | Speed | Rewind | DeskAction | Inject | Hints
    ) -> None:
        with self.lock:
            match action:
                case Rewind():
                    self._rewind(action.t_s)
                case Speed():
                    self.speed = action.speed
                case _ if self.attempt.ended:
                    raise InputError("The drill is over.")
                case Begin():
                    self.paused, self.begun = self.paused and self.begun, True
                case Pace(do="finish"):
                    self._finish()
                case Pace():
                    self.paused, self.begun = action.do == "pause", True
                case _:
                    self.attempt.apply(who, action)
            self._actions += 1

    def debrief(self) -> str | None:
        """None until the drill is over, as it tells the truth."""
        with self.lock:
            if self.attempt.ended and self._debrief is None:
                self._debrief = debrief(self.attempt.header, self.attempt.events)
            return self._debrief

    def _finish(self) -> None:
        self.attempt.end(finished=True)
        self.begun, self._actions = True, self._actions + 1
        if folder := self._folder():
            (folder / "debrief.html").write_text(self.debrief() or "", encoding="utf-8")

    def _rewind(self, t_s: float) -> None:
        earlier, t_s = self.attempt, min(t_s, self.attempt.t_s)
        earlier.end(finished=False)
        attempt = self._new_attempt()
        for entry in earlier.journal:
            if entry.t_s <= t_s:
                attempt.advance(entry.t_s)
                attempt.apply(entry.who, entry.action)
        attempt.advance(t_s)
        if attempt.hints != earlier.hints:
            attempt.apply("instructor", Hints(do="hints", on=earlier.hints))
        self.attempt, self.paused, self._debrief = attempt, True, None

    def _new_attempt(self) -> Attempt:
        self.tries += 1
        return Attempt(self.scenario, self._strategy, self._folder())

    def _folder(self) -> Path | None:
        return self._out and self._out / f"try-{self.tries}"
