"""Dates and times as people and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

from ...grid.files.text import with_plain_spaces

_SERIAL = re.compile(r"\d{5}([.,]\d*)?")
_DAY_ZERO = datetime(1899, 12, 30)
_ZONE = re.compile(
    r"""
    (?: (?<![\d:+-]) \d\d?[:h]\d\d (?::\d\d(?:[.,]\d+)?)?+  # after 17:00,
      | \d \s? [ap]\.?m\.?                                  # after 5 PM,
      | ^                                                   # or by itself
    )
    (?P<zone>
        \s? (?: z\b | utc\b | gmt\b | (?=[+-]\d) )
        (?: \s? (?P<sign>[+-]) (?P<hours>\d\d?) (?::?(?P<minutes>\d\d))? \b )?
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_ZONE_NAME = re.compile(r"(?:^|:\d\d(?: ?[AP]M)? ?)(?![AP]M|UTC|GMT)([A-Z]{3,5})\b")


def parse_moment(value: object, day_first: bool | None = None) -> datetime:
    """The time as written. Unless `day_first` is known, 01/02/2026 is refused as ambiguous."""
    text = _text_of(value)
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


def utc_offset(value: object) -> timedelta | None:
    """By how much a time says that it is ahead of UTC."""
    text = _text_of(value)
    with suppress(ValueError):
        return datetime.fromisoformat(text).utcoffset()
    # Not by dateutil, which takes UTC+3 for three hours behind.
    if not (zone := _ZONE.search(text)):
        return None
    ahead = timedelta(hours=int(zone["hours"] or 0), minutes=int(zone["minutes"] or 0))
    return -ahead if zone["sign"] == "-" else ahead


def without_offset(clock: str) -> str:
    text = _text_of(clock)
    zone = _ZONE.search(text)
    return text[: zone.start("zone")] + text[zone.end("zone") :] if zone else text


def zone_name(text: str) -> str | None:
    """Such as CST. These give no offset, as several stand for more than one."""
    return match[1] if (match := _ZONE_NAME.search(_text_of(text))) else None


def from_serial(text: str) -> datetime | None:
    """A spreadsheet's count of days, such as 46188.75, to the minute."""
    if not _SERIAL.fullmatch(text):
        return None
    return _DAY_ZERO + timedelta(minutes=round(float(text.replace(",", ".")) * 24 * 60))


def shows_day_first(texts: list[str]) -> bool | None:
    """What a column of dates says of its own order, if any number in it is over 12."""
    for text in texts:
        if (match := re.match(r"(\d\d?)[/-](\d\d?)[/-]", text)) and max(
            map(int, match.groups())
        ) > 12:
            return int(match[1]) > 12
    return None


def _text_of(value: object) -> str:
    text = value.isoformat() if isinstance(value, date) else str(value)
    return with_plain_spaces(text).replace("−", "-").strip()[:100]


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
