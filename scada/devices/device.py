"""One outside device: what it last said, and what is wrong with it. Its times are real seconds."""

import json
import string
from collections.abc import Callable
from math import inf, isfinite

from ..transport.mqtt import CONNECTED, Delivery
from .binding import Binding
from .presets import Cell, Template, dialect_of

MAX_PAYLOAD_BYTES = 64_000
Publish = Callable[[str, bytes], None]

_ABSENT = object()
_ON_THE_WAY = "intermediate"
_FORGIVEN_AFTER_S = 30.0


class Device:
    """Asks and commands a real device in its dialect, and reads its answers."""

    def __init__(self, binding: Binding, publish: Publish, now_s: float) -> None:
        self.binding, self.dialect, self._publish = binding, dialect_of(binding), publish
        self.value: float | bool | None = None
        """Its last good reading, scaled or inverted."""
        self.last_said: Delivery | None = None
        self.refused = False
        """Whether it has refused since the last command."""
        self._offline, self._nonsense = False, None
        self._heard_at_s = self._asked_at_s = -inf
        self._awaited_since_s: float | None = now_s if self._is_read else None
        self._commands = 0

    @property
    def _is_read(self) -> bool:
        return self.binding.role != "output"

    def problem(self, now_s: float) -> str | None:
        if self._offline:
            return "it is offline"
        if self._nonsense:
            return self._nonsense
        waited_s = 0 if self._awaited_since_s is None else now_s - self._awaited_since_s
        volunteers = self._is_read and not (self.dialect.query or self.binding.is_on_or_off)
        if waited_s > self.binding.timeout_s:
            return (
                "it does not answer"
                if self.dialect.query or self.value is not None
                else "it has said nothing"
            )
        if (
            volunteers
            and self.value is not None
            and now_s - self._heard_at_s > self.binding.silent_after_s
        ):
            return "it has fallen silent"
        return None

    def settled(self, now_s: float) -> bool:
        """Whether it has either answered, or been waited for long enough."""
        return not self._is_read or self.value is not None or self.problem(now_s) is not None

    def tick(self, now_s: float) -> None:
        if now_s - self._asked_at_s >= self.binding.timeout_s:
            self._ask(now_s)
        # One that cannot be asked would stay in disgrace for ever, after one lost command.
        since_s = self._awaited_since_s
        if (
            not self.dialect.query
            and self.value is not None
            and since_s
            and now_s - since_s > _FORGIVEN_AFTER_S
        ):
            self._awaited_since_s = None

    def command(self, value: float | bool, now_s: float, expires_s: float = 0) -> None:
        """Always to a stated value, never retained, and followed by a question."""
        words, binding = self.dialect.commands, self.binding
        if binding.is_on_or_off:
            text = words.on if bool(value) != binding.invert else words.off
        else:
            text = f"{value * binding.scale:.6g}"
        self._commands, self.refused = self._commands + 1, False
        if self.dialect.command:
            self._send(
                self.dialect.command,
                value=text,
                id=f"{now_s:.0f}-{self._commands}",
                expires_s=expires_s,
            )
        self._ask(now_s)
        if self._is_read:
            self._awaited_since_s = self._awaited_since_s or now_s

    def hear(self, delivery: Delivery, now_s: float) -> bool:
        """True if it, or the broker, has just come back."""
        dialect = self.dialect
        if delivery is CONNECTED:
            self._ask(now_s)
            return True
        if not delivery.topic:
            return False
        self.last_said = delivery._replace(payload=delivery.payload[:200])
        if dialect.availability and delivery.topic == dialect.availability[0]:
            self._offline = _same(
                delivery.payload[:200].decode(errors="replace"), dialect.availability[1].off
            )
            if not self._offline:
                self._ask(now_s)
            return not self._offline
        # What the broker has retained may be old, so it counts only if the device cannot be asked.
        if self._is_read and not (delivery.retained and dialect.query):
            try:
                self._read(delivery, now_s)
            except (ValueError, RecursionError, OverflowError):
                said = delivery.payload[:60].decode(errors="replace")
                self._nonsense = f"it says {said!r}, which cannot be used"
        return False

    def _read(self, delivery: Delivery, now_s: float) -> None:
        dialect = self.dialect
        if len(delivery.payload) > MAX_PAYLOAD_BYTES:
            raise ValueError
        if dialect.refusal and (said := _pick(dialect.refusal[0], delivery)) is not _ABSENT:
            self.refused |= not dialect.refusal[1] or said in dialect.refusal[1]
        if dialect.quality and _pick(dialect.quality, delivery) not in (_ABSENT, "good"):
            raise ValueError
        found = [
            each for cell in dialect.readings if (each := _pick(cell, delivery)) is not _ABSENT
        ]
        # A preset's topics carry other news too.
        if not found and self.binding.kind == "generic":
            raise ValueError
        if found and found[0] != _ON_THE_WAY:
            self.value = self._meaning(
                found[0] if isinstance(found[0], str) else json.dumps(found[0])
            )
            self._nonsense, self._awaited_since_s, self._heard_at_s = None, None, now_s

    def _meaning(self, text: str) -> float | bool:
        binding, states = self.binding, self.dialect.states
        if binding.is_on_or_off:
            if not (_same(text, states.on) or _same(text, states.off)):
                raise ValueError
            return _same(text, states.on) != binding.invert
        number = float(text) * self.dialect.unit * binding.scale
        if not (isfinite(number) and abs(number) < 1e9):
            raise ValueError
        return abs(number) if binding.role == "meter" else number

    def _ask(self, now_s: float) -> None:
        self._asked_at_s = now_s
        if self.dialect.query and self._is_read:
            self._send(self.dialect.query)
            self._awaited_since_s = self._awaited_since_s or now_s

    def _send(self, template: Template, **values: object) -> None:
        self._publish(
            template.topic, string.Template(template.payload).safe_substitute(values).encode()
        )


def _same(text: str, word: str) -> bool:
    return text.strip().lower() == word.lower()


def _pick(cell: Cell, delivery: Delivery) -> object:
    if delivery.topic != cell.topic:
        return _ABSENT
    found = json.loads(delivery.payload) if cell.path else delivery.payload.decode()
    for key in cell.path:
        if isinstance(found, list) and key.isdecimal() and int(key) < len(found):
            found = found[int(key)]
        elif isinstance(found, dict) and key in found:
            found = found[key]
        else:
            return _ABSENT
    return found
