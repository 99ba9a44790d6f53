"""Seeing one step through: command the switch, and wait until it is known to have moved."""

from typing import Literal

from ..scada.messages import Ack, Command, ControlMessage, Poll
from .picture import Picture
from .plans import Step

_TRIES_PER_COMMAND = 6
_TRIES_IN_ALL = 12
_TRIES_WHILE_MOVING = 200


class Execution:
    def __init__(self, step: Step, picture: Picture, t_s: float, retry_s: float) -> None:
        self.step = step
        self.branch = picture.circuit.branch_index[step.branch]
        self._picture, self._began_s, self._retry_s = picture, t_s, retry_s
        self._command = self._new_command(t_s)
        self._ack: Ack | None = None
        self._tries = 0
        self.wake_at_s = t_s

    def hear(self, ack: Ack) -> None:
        finished = self._ack is not None and self._ack.status != "accepted"
        if ack.command == self._command.id and not finished:
            self._ack = ack

    def progress(self, t_s: float) -> Literal["waiting", "done", "failed"]:
        status, ack = self._picture.statuses.get(self.branch), self._ack
        moving = status is not None and status.position == "intermediate"
        if status is not None and not moving:
            arrived = self._picture.closed[self.branch] == (self.step.action == "close")
            # A breaker that closes onto a fault is open again by the time it reports.
            if arrived or (ack and ack.status == "reached" and status.t_s >= ack.t_s):
                return "done"
        if ack and ack.status == "refused" and ack.reason not in ("expired", "in_motion"):
            return "failed"
        most = _TRIES_WHILE_MOVING if moving else _TRIES_IN_ALL
        return "failed" if self._tries >= most and t_s >= self.wake_at_s else "waiting"

    def prod(self, t_s: float) -> list[ControlMessage]:
        """What to send now, if anything."""
        if t_s < self.wake_at_s:
            return []
        self._tries += 1
        self.wake_at_s = t_s + self._retry_s
        if self._ack and self._ack.status == "refused":
            self._command, self._ack = self._new_command(t_s), None
        poll = [Poll(branches=(self.step.branch,))] if self._tries > 1 else []
        return [self._command, *poll]

    def _new_command(self, t_s: float) -> Command:
        # Time and switch make an id that a restarted controller will not use again by accident.
        return Command(
            id=f"{t_s:.3f}-{self.step.action}-{self.branch}",
            branch=self.step.branch,
            action=self.step.action,
            expires_s=t_s + _TRIES_PER_COMMAND * self._retry_s,
        )
