"""Seeing one step through: command the switch, and wait until it is known where it stands."""

from math import inf
from typing import Literal

from ...scada.protocol.messages import Ack, Command, ControlMessage, Poll, Refusal
from ..frontend.picture import Picture
from ..restoration.plans import Step

Progress = Literal["waiting", "done", "void", "stuck", "unknown"]
"""`void`: it did not move, through no fault of the switch. `unknown`: it may have."""

_TRIES_BEFORE_EXPIRY = 6
_TRIES_IN_ALL = 14
_TRIES_WHILE_MOVING = 60


class Execution:
    """A step gets one command. It is repeated under the same id, so it can never run twice."""

    def __init__(
        self,
        step: Step,
        picture: Picture,
        t_s: float,
        retry_s: float,
        careful: bool,
        by: str | None = None,
    ) -> None:
        circuit = picture.circuit
        self.step, self.began_s = step, t_s
        self.branch = branch = circuit.branch_index[step.branch]
        self._picture, self._retry_s = picture, retry_s
        self._command = Command(
            # A restarted controller will not come upon this id again.
            id=f"{t_s:.3f}-{step.action}-{branch}",
            branch=step.branch,
            action=step.action,
            expires_s=t_s + _TRIES_BEFORE_EXPIRY * retry_s,
            decided_s=t_s if careful else None,
            only_if_dead=careful and step.action == "open" and not circuit.load_break[branch],
            by=by,
        )
        self._ack: Ack | None = None
        self._tries = 0
        self._withdrawn = False
        self.wake_at_s = t_s

    def hear(self, ack: Ack) -> None:
        if ack.command == self._command.id and (not self._ack or self._ack.status == "accepted"):
            self._time_the_move(ack)
            self._ack = ack

    def _time_the_move(self, ack: Ack) -> None:
        """There is no use in asking again before any switch could have arrived."""
        picture = self._picture
        if ack.status == "accepted" and picture.quickest_move_s < inf:
            due_s = ack.t_s + picture.quickest_move_s + self._retry_s / 2
            self.wake_at_s = max(self.wake_at_s, due_s)
        elif ack.status == "reached" and self._ack and ack.t_s > self._ack.t_s:
            picture.quickest_move_s = min(picture.quickest_move_s, ack.t_s - self._ack.t_s)

    @property
    def refusal(self) -> Refusal | None:
        return self._ack.reason if self._ack else None

    def withdraw(self) -> None:
        """Stop repeating the command. A copy may be on its way, so the outcome is still awaited."""
        self._withdrawn = True

    def progress(self, t_s: float) -> Progress:
        status, ack = self._picture.unusual.get(self.branch), self._ack
        heard_s = self._picture.heard_s[self.branch]
        moving = status is not None and status.position == "intermediate"
        if ack and ack.status == "refused":
            return "stuck" if ack.reason in ("unknown_branch", "not_a_switch") else "void"
        if heard_s > -inf and not moving:
            if self._picture.closed[self.branch] == (self.step.action == "close"):
                return "done"
            if ack and ack.status != "accepted" and heard_s >= ack.t_s:
                # A breaker that closes onto a fault is open again by the time it reports.
                return "done" if ack.status == "reached" else "stuck"
            if heard_s > self._command.expires_s:
                tripped_again = status is not None and (status.flagged_s or 0) > self.began_s
                return "void" if self._withdrawn or tripped_again else "stuck"
        most = _TRIES_WHILE_MOVING if moving else _TRIES_IN_ALL
        return "unknown" if self._tries >= most and t_s >= self.wake_at_s else "waiting"

    def prod(self, t_s: float) -> list[ControlMessage]:
        """What to send now, if anything."""
        if t_s < self.wake_at_s:
            return []
        self._tries += 1
        self.wake_at_s = t_s + self._retry_s
        repeat = not self._withdrawn and (self._ack is not None or t_s < self._command.expires_s)
        poll = [Poll(branches=(self.step.branch,))] if self._tries > 1 else []
        return [self._command, *poll] if repeat else [*poll]
