"""A stepped run, as a series of decisions."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..grid.errors import InputError
from ..grid.topology import normally_live
from ..scada.durations import MINUTE_S
from ..study.running.panel import Result
from ..study.running.stepping import SteppedRun, panel_of
from .observations import Lookout, Observation
from .switchboard import Switchboard, switches_of

WAIT = 0
Outcome = Result | Literal["waited", "masked"]

_REVIEW_S = 15 * MINUTE_S
_LEAST_STEP_S = 1.0


class Episode:
    """Between its calls, the run stands at a moment that needs a decision, or at its end."""

    def __init__(self, run: SteppedRun) -> None:
        self.run, self._panel = run, panel_of(run)
        self._picture, self._circuit = self._panel.picture, self._panel.picture.circuit
        self._switches = switches_of(self._circuit)
        self._lookout = Lookout(self._panel, run.scenario.script.duration_s)
        run.locate_faults()
        if not self._needs_decision():
            run.advance_until(self._needs_decision)
        self._look()

    def observation(self) -> Observation:
        return self._lookout.observe(self._board, self.run.t_s)

    def take(self, action: int) -> Outcome:
        if not 0 <= action < len(self.mask):
            raise InputError(f"there is no action {action}. Give 0 to {len(self.mask) - 1}.")
        outcome: Outcome = "waited" if action == WAIT else "masked"
        if action != WAIT and self.mask[action]:
            outcome = self._toggle(action)
        elif not self.run.ended:
            self._wait()
        if self._panel.awaiting_field and not self.run.ended:
            self.run.advance_until(lambda: not self._panel.awaiting_field)
        self._look()
        return outcome

    def _look(self) -> None:
        self._board = Switchboard(self._picture, self._panel.suspected | self._picture.found)
        self.mask: NDArray[np.int8] = np.ones(1 + len(self._switches), np.int8)
        self.mask[1:] = not self.run.ended and self._board.allowed()[self._switches]

    def _toggle(self, action: int) -> Outcome:
        run, branch = self.run, self._switches[action - 1]
        name, was_closed = self._circuit.branch_ids[branch], self._picture.closed[branch]
        if not (self._circuit.remote[branch] or name in self._picture.attendance.branches):
            run.send_crew(name)
            self._wait()
            self._look()
            if name not in self._picture.attendance.branches:
                return "no_crew"
            # On arrival the crew tells where the switch really stands.
            if not self.mask[action] or self._picture.closed[branch] != was_closed:
                return "masked"
        began_s = run.t_s
        result = run.operate(name, "open" if was_closed else "close")
        if run.t_s == began_s and not run.ended:
            # A refusal takes no time, and an agent that insists would never reach the end.
            run.advance(_LEAST_STEP_S)
        return result

    def _wait(self) -> None:
        before = self._gist()
        # Loads change without news, and may come to allow what they did not.
        review_s = _REVIEW_S if self._troubled() else None
        self.run.advance_until(lambda: self._gist() != before and self._needs_decision(), review_s)
        if not (self.run.ended or self._needs_decision()):
            self.run.advance_until(self._needs_decision)

    def _gist(self) -> Hashable:
        picture, overloaded = self._picture, self._panel.watcher.observer.overloaded
        supply = picture.closed.tobytes(), picture.live().tobytes()
        faults = self._panel.suspected, frozenset(picture.found)
        return supply, faults, picture.attendance.branches, bool(overloaded)

    def _needs_decision(self) -> bool:
        moved = self._picture.closed.tobytes() != self._circuit.normally_closed.tobytes()
        attended = self._picture.attendance.branches
        return not self._panel.awaiting_field and bool(moved or attended or self._troubled())

    def _troubled(self) -> bool:
        dark = np.count_nonzero(normally_live(self._circuit) > self._picture.live())
        return bool(dark or self._panel.suspected or self._panel.watcher.observer.overloaded)
