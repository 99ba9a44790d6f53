"""What the controller has to say in the present step, and when that is."""

from ...scada.protocol.messages import ControlMessage, Note

_RETRY_S = 5.0
_REAL_ROUND_TRIP_S = 0.2
_LATENCY_MEMORY = 0.99


class Voice:
    """The controller's outbox, and its measure of how long messages take."""

    def __init__(self, speed: float | None) -> None:
        self.t_s = 0.0
        self._least_retry_s = max(_RETRY_S, _REAL_ROUND_TRIP_S * (speed or 0))
        self.latency_s = 0.0
        """About the longest that a message has lately taken."""
        self._outbox: list[ControlMessage] = []

    @property
    def retry_s(self) -> float:
        """Long enough for a question to get there and the answer back."""
        return max(self._least_retry_s, 2 * self.latency_s)

    def note_arrivals(self, sent_at_s: list[float]) -> None:
        for t_s in sent_at_s:
            if t_s < self.t_s:
                self.latency_s = max(self.t_s - t_s, self.latency_s * _LATENCY_MEMORY)

    def send(self, *messages: ControlMessage) -> None:
        self._outbox += messages

    def is_about_to_send(self, kind: type[ControlMessage]) -> bool:
        return any(isinstance(each, kind) for each in self._outbox)

    def say(self, topic: str, text: str) -> None:
        self.send(Note(topic=topic, text=text[:2000]))

    def flush(self) -> list[ControlMessage]:
        messages, self._outbox = self._outbox, []
        return messages
