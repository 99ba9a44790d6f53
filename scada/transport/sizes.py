"""Getting large frames through a broker whose limit is not known."""

import logging
import time

from ...grid.errors import InputError
from ..protocol.coding import in_parts
from ..protocol.messages import ControlFrame
from ..protocol.scans import Frame

log = logging.getLogger(__name__)

# Under the defaults of the common brokers, of which 1 MB is the lowest.
_USUAL_LIMIT_BYTES = 900_000
_LEAST_LIMIT_BYTES = 600
_SMALL_BYTES = 2_000
_HANGS_UP_WITHIN_S = 2.0
_UNHEARD_AFTER_S, _UNHEARD_AFTER_HELLOS = 5.0, 10


class SizeWatch:
    """MQTT 3.1.1 has no word for "too large". A broker hangs up, and it does so every time."""

    def __init__(self) -> None:
        self.refused_bytes: int | None = None
        self._passed_bytes = self._on_trial_bytes = self._hang_ups = 0
        self._sent_at_s = 0.0

    def note_sent(self, size_bytes: int) -> None:
        if size_bytes > max(self._passed_bytes, self._on_trial_bytes):
            self._on_trial_bytes, self._sent_at_s = size_bytes, time.monotonic()

    def note_connected(self) -> None:
        if self._on_trial_bytes and time.monotonic() - self._sent_at_s > _HANGS_UP_WITHIN_S:
            self._passed_bytes, self._on_trial_bytes, self._hang_ups = self._on_trial_bytes, 0, 0

    def note_hang_up(self) -> bool:
        """True if it shows that a message was too large."""
        size_bytes, self._on_trial_bytes = self._on_trial_bytes, 0
        self._hang_ups = self._hang_ups + 1 if size_bytes else 0
        if refused := self._hang_ups > 1:
            self.refused_bytes, self._hang_ups = size_bytes, 0
        return refused


class Packer:
    """Sends a large frame in parts, unless a client needs it whole and the broker allows that."""

    def __init__(self) -> None:
        self._limit_bytes = _USUAL_LIMIT_BYTES
        self._need_it_whole: set[str] = set()
        self._told: set[str] = set()
        self._unanswered: tuple[int, float] | None = None
        """The size of a payload that nobody has answered since, and when it was sent."""
        self._hellos = 0

    def payloads(self, frame: Frame, whole: bytes, refused_bytes: int | None) -> list[bytes]:
        payloads = [whole]
        if refused_bytes:
            self._limit_bytes = min(self._limit_bytes, refused_bytes // 2)
        if self._limit_bytes < _LEAST_LIMIT_BYTES:
            raise InputError(
                f"the broker refuses messages of {refused_bytes:,} bytes, and a run needs larger "
                "ones. Raise its limit; in Mosquitto, that is max_packet_size."
            )
        size_bytes = len(whole)
        if size_bytes > self._limit_bytes and not self._goes_whole(size_bytes, refused_bytes):
            payloads = in_parts(frame, whole, self._limit_bytes)
        if self._unanswered is None and len(payloads[0]) > _SMALL_BYTES:
            self._unanswered, self._hellos = (len(payloads[0]), time.monotonic()), 0
        return payloads

    def hear(self, frame: ControlFrame) -> None:
        if frame.answers is not None:
            self._unanswered = None
        if hello := frame.hello:
            (self._need_it_whole.discard if hello.parts else self._need_it_whole.add)(frame.client)
            self._hellos += 1
            if self._unanswered and self._hellos >= _UNHEARD_AFTER_HELLOS:
                self._suspect_a_silent_limit(frame.client, *self._unanswered)

    def _goes_whole(self, size_bytes: int, refused_bytes: int | None) -> bool:
        if refused_bytes is None or size_bytes < refused_bytes:
            return bool(self._need_it_whole)
        for client in sorted(self._need_it_whole - self._told):
            log.warning(
                "Client %r takes no frame in parts, and the broker takes none of %s bytes whole. "
                "It cannot follow the run until the broker's limit is raised.",
                client,
                f"{size_bytes:,}",
            )
        self._told |= self._need_it_whole
        return False

    def _suspect_a_silent_limit(self, client: str, size_bytes: int, sent_at_s: float) -> None:
        if time.monotonic() - sent_at_s > _UNHEARD_AFTER_S:
            self._unanswered = None
            self._limit_bytes = min(self._limit_bytes, max(size_bytes // 4, _SMALL_BYTES))
            log.warning(
                "Client %r does not hear a message of %s bytes. The broker may drop it for its "
                "size (in Mosquitto, message_size_limit), or by its access rules.",
                client,
                f"{size_bytes:,}",
            )
