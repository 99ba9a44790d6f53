"""Dates as people write them."""

import re
from contextlib import suppress
from datetime import date, datetime

from ..grid.text import with_plain_spaces


def parse_moment(value: object, day_first: bool | None = None) -> datetime:
    """The local time. Unless `day_first` is known, 01/02/2026 is refused as ambiguous."""
    text = value.isoformat() if isinstance(value, date) else str(value)
    text = with_plain_spaces(text).strip()[:100]
    with suppress(ValueError):
        return datetime.fromisoformat(text).replace(tzinfo=None)
    if re.match(r"\d{4}\D", text):
        day_first = False
    elif re.match(r"\d+\.\d+\.", text):
        day_first = True
    readings = {_read(text, each) for each in ([False, True] if day_first is None else [day_first])}
    if len(readings) > 1 or (moment := readings.pop()) is None:
        what = "could be two dates" if len(readings) > 1 else "is not a date and time"
        raise ValueError(f'{value!r} {what}. Put the year first: "2026-01-12 17:00".')
    return moment


def shows_day_first(texts: list[str]) -> bool | None:
    """What a column of dates says of its own order, if any number in it is over 12."""
    for text in texts:
        if (match := re.match(r"(\d\d?)[/-](\d\d?)[/-]", text)) and max(
            map(int, match.groups())
        ) > 12:
            return int(match[1]) > 12
    return None


def _read(text: str, day_first: bool) -> datetime | None:
    from dateutil.parser import parse

    with suppress(ValueError, ArithmeticError):
        # Whatever the text leaves out comes from the default, and so differs between the two.
        one, other = (
            parse(text, dayfirst=day_first, ignoretz=True, default=datetime(2000 + n, n, n))
            for n in (1, 3)
        )
        return one if one == other else None
    return None
