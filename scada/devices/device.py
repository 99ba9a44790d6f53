"""One outside device: what is wanted of it, what it last said, and what is wrong with it.

Its times are real seconds.
"""

import secrets
import string
from collections.abc import Callable
from math import inf, isclose

from ..transport.mqtt import CONNECTED, LOST, Delivery
from .binding import Binding
from .presets import Template, dialect_of
from .reading import Utterance, same

Publish = Callable[[str, bytes], None]

# As shares of its timeout. One lost answer does no harm, and the last third is left for delays.
_ASKED_EVERY = 1 / 4
_TRUSTED_FOR = 2 / 3
_FORGIVEN_AFTER_S = 30.0


class Device:
    """Asks a real device in its dialect, and commands it until it reports what is wanted."""

    def __init__(self, binding: Binding, publish: Publish, now_s: float) -> None:
        self.binding, self.dialect, self._publish = binding, dialect_of(binding), publish
        self.value: float | bool | None = None
        """Its last good reading, scaled or inverted."""
        self.wanted: float | bool | None = None
        self.refusal: str | None = None
        """Its own words, if it has refused since the last command."""
        self.last_said: Delivery | None = None
        self._fallback = self.dialect.fallback
        self._offline = self._was_away = False
        self._nonsense = self._complaint = None
        self._heard_at_s = self._asked_at_s = -inf
        self._patient_until_s = now_s + binding.timeout_s
        self._at_odds_since_s: float | None = None
        self._unanswered_until_s = -inf
        self._name, self._commands, self._expires_s = secrets.token_hex(4), 0, 0.0

    @property
    def agrees(self) -> bool:
        """Whether it has reported what is wanted of it, if it can report at all."""
        return self._at_odds_since_s is None

    def problem(self, now_s: float) -> str | None:
        trouble = self._trouble(now_s)
        if not self.is_overdue(now_s):
            return trouble
        wanted = self._in_words(self.wanted)
        if trouble:
            return f"{trouble}, and has not confirmed that it is {wanted}"
        return f"it is {self._in_words(self.value)}, but should be {wanted}"

    def is_overdue(self, now_s: float) -> bool:
        """Whether it should have agreed by now."""
        if self._at_odds_since_s is None or now_s <= self._patient_until_s:
            return False
        return now_s - self._at_odds_since_s > _TRUSTED_FOR * self.binding.timeout_s

    def settled(self, now_s: float) -> bool:
        """Whether it has either answered, or been waited for long enough."""
        answered = self.agrees and (self.value is not None or not self.dialect.readings)
        return answered or self.problem(now_s) is not None

    def want(self, value: float | bool, now_s: float) -> None:
        """It is commanded again and again, until it agrees or is released."""
        self.wanted, self.refusal = value, None
        self._commands += 1
        # One that cannot be asked may keep quiet: when there is nothing to change, or always.
        is_there = not self.dialect.query and (self.value == value or not self.dialect.readings)
        self._at_odds_since_s = None if is_there and not self._trouble(now_s) else now_s
        self._command(now_s)

    def order(self, closed: bool, now_s: float, expires_s: float) -> None:
        """As `want`, but with its whole timeout to move, as SCADA shows it on its way."""
        self._expires_s, self._patient_until_s = expires_s, now_s + self.binding.timeout_s
        self.want(closed, now_s)

    def release(self, now_s: float) -> None:
        """Want nothing of it any more."""
        if not (self.agrees or self.dialect.query or self.refusal):
            # If it were gone, its broker would have said so by the end of this time.
            self._unanswered_until_s = now_s + _FORGIVEN_AFTER_S
        self.wanted, self._at_odds_since_s, self._patient_until_s = None, None, -inf

    def tick(self, now_s: float) -> None:
        if now_s - self._asked_at_s >= _ASKED_EVERY * self.binding.timeout_s:
            (self._ask if self.agrees else self._command)(now_s)

    def hear(self, delivery: Delivery, now_s: float) -> None:
        will = self.dialect.availability
        if delivery is LOST:
            self._was_away = True
        elif delivery is CONNECTED:
            self._greet(now_s)
        elif will and delivery.topic == will[0]:
            self.last_said = delivery._replace(payload=delivery.payload[:200])
            self._offline = same(self.last_said.payload.decode(errors="replace"), will[1].off)
            if self._offline:
                self._was_away = True
            else:
                self._greet(now_s)
        else:
            self.last_said = delivery._replace(payload=delivery.payload[:200])
            # What the broker has retained may be old, so it counts only for want of better.
            if self.dialect.readings and not (
                delivery.retained and (self.dialect.query or self._offline)
            ):
                self._read(delivery, now_s)

    def _trouble(self, now_s: float) -> str | None:
        binding, can_be_asked = self.binding, self.dialect.query is not None
        if self._offline:
            return "it is offline"
        if not self.dialect.readings:
            return "it is out of reach" if self._was_away else None
        if self._nonsense:
            return self._nonsense
        if self._was_away and self.value is not None:
            return "it has not reported since it was out of reach"
        if now_s <= self._patient_until_s:
            return None
        silent_for_s = now_s - self._heard_at_s
        if can_be_asked and silent_for_s > _TRUSTED_FOR * binding.timeout_s:
            return self._complaint or "it does not answer"
        if self.value is None:
            return "it has said nothing"
        if not (can_be_asked or binding.is_on_or_off) and silent_for_s > binding.silent_after_s:
            return "it has fallen silent"
        return "it does not answer" if now_s < self._unanswered_until_s else None

    def _read(self, delivery: Delivery, now_s: float) -> None:
        try:
            value = self._value_in(Utterance(delivery))
        except (ValueError, RecursionError):
            said = delivery.payload[:60].decode(errors="replace")
            self._nonsense = f"it says {said!r}, which cannot be used"
            return
        if value is None:
            return
        self.value, self._heard_at_s, self._unanswered_until_s = value, now_s, -inf
        self._nonsense = self._complaint = None
        self._offline = self._was_away = False
        if self.wanted is None or isclose(value, self.wanted, rel_tol=1e-5):
            self._at_odds_since_s = None
        elif self.agrees:
            self._at_odds_since_s, self._commands = now_s, self._commands + 1

    def _value_in(self, said: Utterance) -> float | bool | None:
        if refusal := said.refusal(self.dialect):
            self.refusal, self._complaint = refusal, f"it replies {refusal[:100]!r}"
            return None
        if (value := said.value(self.dialect, self.binding)) is not None:
            self._fallback = None
            return value
        if self._fallback:
            return said.value(self._fallback, self.binding)
        if self.binding.kind == "generic":
            raise ValueError
        # A preset's topics carry other news too.
        self._complaint = (
            self._complaint or "it answers, but not with this value. Check its channel"
        )
        return None

    def _greet(self, now_s: float) -> None:
        """It may have missed a command while it, or the broker, was away."""
        if not self.dialect.readings and not self._offline:
            self._was_away, self._at_odds_since_s = False, None
        knows = self.wanted is None or (self.agrees and self.dialect.readings)
        (self._ask if knows else self._command)(now_s)

    def _command(self, now_s: float) -> None:
        """Always to a stated value, never retained, and followed by a question."""
        words, binding = self.dialect.commands, self.binding
        if binding.is_on_or_off:
            text = words.on if bool(self.wanted) != binding.invert else words.off
        else:
            text = f"{(self.wanted or 0) * binding.scale:.6g}"
        # A device runs each id once, so a later attempt needs another.
        attempt = int((now_s - (self._at_odds_since_s or now_s)) / binding.timeout_s)
        name = f"{self._name}-{self._commands}-{attempt}"
        self._send(self.dialect.command, value=text, id=name, expires_s=self._expires_s)
        self._ask(now_s)

    def _ask(self, now_s: float) -> None:
        self._asked_at_s = now_s
        if self.dialect.readings:
            self._send(self.dialect.query)
            self._send(self._fallback and self._fallback.query)

    def _send(self, template: Template | None, **values: object) -> None:
        if template:
            payload = string.Template(template.payload).safe_substitute(values)
            self._publish(template.topic, payload.encode())

    def _in_words(self, value: float | bool | None) -> str:
        if not self.binding.is_on_or_off:
            return f"at {value or 0:g}"
        if self.binding.role == "switch":
            return "closed" if value else "open"
        return "on" if bool(value) != self.binding.invert else "off"
