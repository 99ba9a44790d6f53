"""Asking RTUs until they answer, as silence may only be a lost message."""

from ...scada.protocol.messages import Poll
from .voice import Voice

_MOST_POLLS = 6


class Poller:
    def __init__(self, voice: Voice) -> None:
        self._voice = voice
        self._polls = 0
        self.wake_at_s: float | None = None

    def waiting(self, unheard: list[str]) -> bool:
        """False once all have answered, or have been asked often enough."""
        voice = self._voice
        if unheard and self.wake_at_s is not None and voice.t_s < self.wake_at_s:
            return True
        if unheard and self._polls < _MOST_POLLS:
            voice.send(Poll(branches=tuple(unheard)))
            self._polls, self.wake_at_s = self._polls + 1, voice.t_s + voice.retry_s
            return True
        self.reset()
        return False

    def reset(self) -> None:
        self._polls, self.wake_at_s = 0, None
