"""A curve file: what a meter read, and when."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from pydantic import Field

from ...grid.errors import InputError
from ...grid.files.numerals import value_of
from ...grid.files.tables import Table
from ...grid.model import Model
from ...scada.protocol.patterns import WORKING_DAYS
from .dates import from_serial, parse_moment, shows_day_first, utc_offset, without_offset, zone_name

_MOST_SAMPLES = 600_000
_CLOCK = re.compile(r"(\d\d?)(?:[:h]([0-5]\d)(?::[0-5]\d(?:\.\d+)?)?)?\s?(?:([ap])\.?m\.?)?")
_DAY_MIN = 24 * 60
# Summer time makes two. With many, 00:00-00:15 is an interval and no offset.
_MOST_OFFSETS = 4
# A spreadsheet puts a time without a date on its own first day.
_DATELESS_UNTIL = date(1904, 1, 2)
_NOT_CLOCK_UNITS = ("s", "sec", "seconds", "min", "minutes")


class _Sample(Model):
    """One row of the file, with its time still as text."""

    time: str
    date: str = ""
    p_kw: float = Field(ge=0, le=1e9)
    weekend_p_kw: float | None = Field(default=None, ge=0, le=1e9)


class Reading(NamedTuple):
    """One row of a measured load curve."""

    day: int | None
    """As `date.toordinal` counts, so 1 is a Monday. None if the row has no date."""
    minute: int
    """Of that day. Its end is 1,440."""
    offset: timedelta | None
    """From UTC, if the row gives one."""
    p_kw: float
    """The load, in kW."""
    weekend_p_kw: float | None
    """The load at that time of a weekend day, if the row gives it."""

    def at_offset(self, offset: timedelta | None) -> "Reading":
        """The same reading on a clock with that `offset` from UTC."""
        if offset is None or self.offset is None:
            return self
        ahead_min = (offset - self.offset) // timedelta(minutes=1)
        days, minute = divmod(self.minute + ahead_min, _DAY_MIN)
        day = None if self.day is None else self.day + days
        return self._replace(day=day, minute=minute, offset=offset)


@dataclass(frozen=True, eq=False)
class Curve:
    """A measured load curve, as its file gives it."""

    readings: list[Reading]
    """Its rows."""

    @property
    def has_offsets(self) -> bool:
        """Whether its times say how far they are from UTC."""
        return self.readings[0].offset is not None

    def mean_days(self, offset: timedelta | None) -> tuple[list[float], list[float], list[float]]:
        """The hours at that UTC `offset`, and the mean kW at each on weekdays and at weekends."""
        by_hour: dict[float, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
        for reading in self.readings:
            day, minute, _, p_kw, weekend_p_kw = reading.at_offset(offset)
            loads = by_hour[(minute // 60 + minute % 60 / 60) % 24]
            loads[day is not None and (day - 1) % 7 >= WORKING_DAYS].append(p_kw)
            loads[1].extend([] if weekend_p_kw is None else [weekend_p_kw])
        weekday = [fmean(work or rest) for work, rest in by_hour.values()]
        return list(by_hour), weekday, [fmean(rest or work) for work, rest in by_hour.values()]


def read_curve(path: Path, notes: list[str]) -> Curve:
    table = Table(path, _Sample, notes, _MOST_SAMPLES, names=())
    if not any(row.p_kw or row.weekend_p_kw for row in table.rows):
        raise InputError(f"{path}: the curve has no load. Add rows of time and p_kw.")
    unit, first = table.units.get("time", "").strip("[]() "), table.rows[0]
    if unit.lower() in _NOT_CLOCK_UNITS:
        raise table.error(None, "", f"its times are in {unit}. Write them as 17:45.")
    day_first = shows_day_first([row.date or row.time for row in table.rows])
    fractions, offsets = _day_fractions(table), _offsets(table, utc_offset(unit))
    readings: list[Reading] = []
    seen: set[tuple[int, timedelta | None]] = set()
    for number, (row, offset) in enumerate(zip(table.rows, offsets, strict=True)):
        try:
            day, minute = _when(row, day_first, fractions[number] if fractions else None)
        except ValueError as error:
            raise table.error(number, "time", str(error)) from None
        if day is None and (minute, offset) in seen:
            raise table.error(number, "time", "this time appears twice. Add a date to each row.")
        seen.add((minute, offset))
        ordinal = day.toordinal() if day else None
        readings.append(Reading(ordinal, minute, offset, row.p_kw, row.weekend_p_kw))

    if fractions:
        notes.append(f"{path.name}: its times were read as fractions of a day, so 0.75 is 18:00.")
    if moment := from_serial(serial := first.date or first.time):
        notes.append(f"{path.name}: {serial} was read as a spreadsheet's date, {moment:%A %F %R}.")
    if offsets[0] is None and (zone := zone_name(first.time) or zone_name(unit)):
        notes.append(f"{path.name}: the time zone {zone} is not used. Write it as in 17:45+01:00.")
    return Curve(readings)


def _day_fractions(table: Table[_Sample]) -> list[float]:
    """The times, if they are all numbers up to 1, and not merely the hours 0 and 1."""
    fractions = []
    for row in table.rows:
        number = value_of(row.time.replace(",", "."), ".")
        if number is None or not 0 <= number <= 1:
            return []
        fractions.append(number)
    return fractions if set(fractions) - {0, 1} else []


def _offsets(table: Table[_Sample], of_column: timedelta | None) -> list[timedelta | None]:
    offsets: list[timedelta | None] = []
    for row in table.rows:
        given = utc_offset(row.time), utc_offset(row.date) if row.date else None, of_column
        offsets.append(next((each for each in given if each is not None), None))
    if len(set(offsets)) > _MOST_OFFSETS:
        return [of_column] * len(offsets)
    for number, offset in enumerate(offsets):
        if (offset is None) != (offsets[0] is None):
            cause = "only some of the times have a UTC offset. Give each one, or none."
            raise table.error(number, "time", cause)
    return offsets


def _when(
    sample: _Sample, day_first: bool | None, fraction: float | None
) -> tuple[date | None, int]:
    """The day, if the sample names one, and the minute."""
    day, clock = _moment(sample.date, day_first).date() if sample.date else None, sample.time
    if fraction is not None:
        return day, round(fraction * _DAY_MIN)
    if match := _CLOCK.fullmatch(without_offset(clock).lower()):
        hour = int(match[1]) % 12 + 12 * (match[3] == "p") if match[3] else int(match[1])
        if hour <= 24:
            return day, 60 * hour + int(match[2] or 0)
    if len(clock) < len("1/1/26 0:00") and not from_serial(clock):
        raise ValueError(f"{clock!r} is not a time of day. Write it as 17:45.")
    moment = _moment(clock, day_first)
    return (
        moment.date() if moment.date() > _DATELESS_UNTIL else day,
        60 * moment.hour + moment.minute,
    )


def _moment(text: str, day_first: bool | None) -> datetime:
    return from_serial(text) or parse_moment(text, day_first)
