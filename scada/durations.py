"""Lengths of time as people write them: `90s`, `20min`, `1h 30min`, `1,5 h`, `01:30:00`."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field

from ..grid.files.text import with_plain_spaces

MINUTE_S = 60.0
HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
YEAR_S = 365 * DAY_S
LONGEST_MOMENTARY_S = 5 * MINUTE_S
"""By IEEE 1366, any longer interruption is sustained."""

_UNITS_S = {
    name: seconds
    for names, seconds in {
        "ms": 0.001,
        "s sec secs second seconds": 1.0,
        "m min mins minute minutes": MINUTE_S,
        "h hr hrs hour hours": HOUR_S,
        "d day days": DAY_S,
        "w week weeks": 7 * DAY_S,
        "y year years": YEAR_S,
    }.items()
    for name in names.split()
}
_TERM = re.compile(r"\s*(\d+(?:\.\d+)?)\s*([a-z]+)")


def parse_duration(value: object) -> float:
    """Seconds in `value`. A bare number is refused, as its unit would be a guess."""
    if value in (0, "0"):
        return 0.0
    text = with_plain_spaces(str(value)).strip().lower()[:100]
    text = re.sub(r"^(\d+):([0-5]\d):([0-5]\d)$", r"\1h \2min \3s", text)
    text = re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1h \2min", text)
    text = re.sub(r"(?<=\d),(?=\d\d?\b|\d\d?[a-z])", ".", text)
    text = re.sub(r"^pt|^p(\d+d)t?|,? and |, ", r"\1 ", text)
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text).strip() or any(unit not in _UNITS_S for _, unit in terms):
        raise ValueError(
            f'{value!r} is not a duration. Give it with a unit: "90s", "20min", "1h 30min", "2d".'
        )
    return sum(float(amount) * _UNITS_S[unit] for amount, unit in terms)


def format_duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    terms = ((hours, "h"), (minutes, "min"), (0 if hours else rest_s, "s"))
    return " ".join(f"{amount} {unit}" for amount, unit in terms if amount) or "0 s"


Duration = Annotated[float, BeforeValidator(parse_duration), Field(le=1000 * YEAR_S)]
