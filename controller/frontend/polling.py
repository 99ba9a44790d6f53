"""Asking RTUs until they answer, as silence may only be a lost message."""

from ...scada.protocol.messages import Poll
from .voice import Voice


class Poller:
    """Polls up to `most_polls` times, `every_s` or else as often as the links allow."""

    def __init__(self, voice: Voice, most_polls: float = 6, every_s: float | None = None) -> None:
        self._voice, self._most_polls, self._every_s = voice, most_polls, every_s
        self._polls = 0
        self.wake_at_s: float | None = None

    def waiting(self, unheard: list[str]) -> bool:
        """False once all have answered, or have been asked often enough."""
        voice = self._voice
        if unheard and self.wake_at_s is not None and voice.t_s < self.wake_at_s:
            return True
        if unheard and self._polls < self._most_polls:
            voice.send(Poll(branches=tuple(unheard)))
            self._polls += 1
            self.wake_at_s = voice.t_s + (self._every_s or voice.retry_s)
            return True
        self.reset()
        return False

    def reset(self) -> None:
        self._polls, self.wake_at_s = 0, None
