"""What one message of a device says, in the device's dialect."""

import json
from math import isfinite

from ..transport.mqtt import Delivery
from .binding import Binding
from .presets import Cell, Dialect

MAX_PAYLOAD_BYTES = 64_000
_NOT_JSON = object()


class Utterance:
    """Raises `ValueError`, as it is made or read, if it cannot be used."""

    def __init__(self, delivery: Delivery) -> None:
        if len(delivery.payload) > MAX_PAYLOAD_BYTES:
            raise ValueError
        self._topic, self._text = delivery.topic, delivery.payload.decode()
        try:
            self._content = json.loads(self._text)
        except (ValueError, RecursionError):
            self._content = _NOT_JSON

    def refusal(self, dialect: Dialect) -> str | None:
        said, words = self._first(*dialect.refusals), dialect.refusal_words
        return said if said in words or not words else None

    def value(self, dialect: Dialect, binding: Binding) -> float | bool | None:
        """Scaled or inverted. None if this message does not tell it."""
        if dialect.quality and self._first(dialect.quality) not in (None, "good"):
            raise ValueError
        if (said := self._first(*dialect.readings)) is None:
            return None
        if not binding.is_on_or_off:
            scale = 1 / binding.scale if binding.role == "output" else binding.scale
            number = float(said) * dialect.unit * scale
            if not (isfinite(number) and abs(number) < 1e9):
                raise ValueError
            return abs(number) if binding.role == "meter" else number
        if same(said, dialect.states.on):
            return not binding.invert
        if same(said, dialect.states.off, *dialect.also_off):
            return binding.invert
        if same(said, *dialect.no_state):
            return None
        raise ValueError

    def _first(self, *cells: Cell) -> str | None:
        """Where a topic has bare values too, only these may be other than JSON."""
        paths = [cell.path for cell in cells if cell.topic == self._topic]
        keyed = [path for path in paths if path]
        if () in paths and not (keyed and isinstance(self._content, dict)):
            return self._text
        if keyed and self._content is _NOT_JSON:
            raise ValueError
        return next((each for each in map(self._at, keyed) if each is not None), None)

    def _at(self, path: tuple[str, ...]) -> str | None:
        found = self._content
        for key in path:
            if isinstance(found, list) and key.isdecimal() and int(key) < len(found):
                found = found[int(key)]
            elif isinstance(found, dict) and key in found:
                found = found[key]
            else:
                return None
        return found if isinstance(found, str) else json.dumps(found)


def same(text: str, *words: str) -> bool:
    return text.strip().lower() in map(str.lower, words)
