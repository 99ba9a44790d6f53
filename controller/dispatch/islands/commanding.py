"""Seeing the start or the stop of a forming source through."""

from typing import Literal

from ....scada.protocol.islands import SourceCommand, SourceRefusal
from ...frontend.picture import Picture
from ...restoration.plans import SourceStep

_TRIES_BEFORE_EXPIRY = 6
_TRIES_IN_ALL = 14


class SourceExecution:
    """A start is done once the source says that it is starting, as an engine takes minutes."""

    def __init__(
        self, step: SourceStep, picture: Picture, t_s: float, retry_s: float, by: str | None = None
    ) -> None:
        self.step, self._sources, self._retry_s = step, picture.sources, retry_s
        self.index = picture.circuit.forming_index[step.source]
        # A late stop does no harm.
        lasts_s = retry_s * (_TRIES_BEFORE_EXPIRY if step.action == "start" else _TRIES_IN_ALL)
        self._command = SourceCommand(
            source=step.source, action=step.action, decided_s=t_s, expires_s=t_s + lasts_s, by=by
        )
        if step.action == "start":
            self._sources.note_start(self.index, t_s, self._command.expires_s)
        self._tries, self.wake_at_s = 0, t_s
        self.refusal: SourceRefusal | None = None

    def progress(self, t_s: float) -> Literal["waiting", "done", "void", "unknown"]:
        status = self._sources.statuses.get(self.index)
        if status and status.answers_s is not None and status.answers_s >= self._command.decided_s:
            ours = status.answers_s == self._command.decided_s
            self.refusal = status.refused if ours else "overtaken"
            return "void" if self.refusal else "done"
        if self._tries < _TRIES_IN_ALL or t_s < self.wake_at_s:
            return "waiting"
        self._sources.give_up_on(self.index, t_s)
        return "unknown"

    def prod(self, t_s: float) -> list[SourceCommand]:
        """What to send now, if anything. Once it has expired, it still draws an answer."""
        if t_s < self.wake_at_s:
            return []
        self._tries, self.wake_at_s = self._tries + 1, t_s + self._retry_s
        return [self._command]
