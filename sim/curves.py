"""Classes of load: the curve that they truly follow, and the coarser pattern known of them."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Self

import numpy as np
from pydantic import Field

from ..grid.arrays import Reals
from ..grid.errors import InputError
from ..grid.model import Model
from ..grid.tables import Table
from ..scada.patterns import WORKING_DAYS, Level, LoadPattern
from ..scenarios import LOADS
from .dates import parse_moment, shows_day_first

POINTS_PER_H = 4
_BANDS = 5
_MOST_SAMPLES = 600_000
_CLOCK = re.compile(r"(\d\d?)(?:[:h]([0-5]\d)(?::[0-5]\d(?:\.\d+)?)?)?\s?(?:([ap])\.?m\.?)?")
# One customer's curve says nothing of how its neighbours differ from it.
_LEAST_RELATIVE_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class LoadClass:
    week: Reals
    """The fraction of rated load at each quarter-hour from Monday 00:00."""
    pattern: LoadPattern

    @classmethod
    def of(cls, hours: Reals, weekday: Reals, weekend: Reals, levels: Sequence[Level]) -> Self:
        """From two days sampled at `hours`. Each hour of the pattern gets the nearest level."""
        quarters = np.arange(24 * POINTS_PER_H) / POINTS_PER_H
        work, rest = (np.interp(quarters, hours, day, period=24) for day in (weekday, weekend))

        def hourly(day: Reals) -> tuple[Level, ...]:
            centres = np.array([level.m for level in levels])
            return tuple(levels[abs(centres - load).argmin()] for load in day[::POINTS_PER_H])

        week = np.concatenate([work] * WORKING_DAYS + [rest] * (7 - WORKING_DAYS))
        return cls(week, LoadPattern(weekday=hourly(work), weekend=hourly(rest)))


@cache
def built_in_classes() -> dict[str, LoadClass]:
    tables = tomllib.loads((LOADS / "classes.toml").read_text(encoding="utf-8"))
    return {
        name: LoadClass.of(
            np.arange(24.0),
            np.array(table["weekday"]),
            np.array(table["weekend"]),
            [Level(m=m, alpha=alpha) for m, alpha in table["levels"]],
        )
        for name, table in tables.items()
    }


class _Sample(Model):
    time: str
    date: str = ""
    p_kw: float = Field(ge=0, le=1e9)
    weekend_p_kw: float | None = Field(default=None, ge=0, le=1e9)


def _when(sample: _Sample, day_first: bool | None) -> tuple[date | None, float]:
    """The day, if the sample names one, and the hour."""
    day, clock = parse_moment(sample.date, day_first).date() if sample.date else None, sample.time
    if match := _CLOCK.fullmatch(clock.lower()):
        hour = int(match[1]) % 12 + 12 * (match[3] == "p") if match[3] else int(match[1])
        if hour <= 24:
            return day, (hour + int(match[2] or 0) / 60) % 24
    if len(clock) < len("1/1/26 0:00"):
        raise ValueError(f"{clock!r} is not a time of day. Write it as 17:45.")
    moment = parse_moment(clock, day_first)
    return moment.date(), moment.hour + moment.minute / 60


def _mean_days(table: Table[_Sample]) -> tuple[list[float], list[float], list[float]]:
    """The hours, and the mean load at each on weekdays and at weekends."""
    day_first = shows_day_first([row.date or row.time for row in table.rows])
    by_hour: dict[float, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for number, row in enumerate(table.rows):
        try:
            day, hour = _when(row, day_first)
        except ValueError as error:
            raise table.error(number, "time", str(error)) from None
        if day is None and hour in by_hour and not row.time.startswith("24"):
            raise table.error(number, "time", "this time appears twice. Add a date to each row.")
        by_hour[hour][day is not None and day.weekday() >= WORKING_DAYS].append(row.p_kw)
        by_hour[hour][1].extend([] if row.weekend_p_kw is None else [row.weekend_p_kw])
    weekday = [fmean(work or rest) for work, rest in by_hour.values()]
    return list(by_hour), weekday, [fmean(rest or work) for work, rest in by_hour.values()]


def read_class(path: Path, notes: list[str]) -> LoadClass:
    """A class from one measured day, or from many. The mean days' peak is the rated load."""
    hours, weekday, weekend = _mean_days(Table(path, _Sample, notes, _MOST_SAMPLES, names=()))
    if not any(weekday + weekend):
        raise InputError(f"{path}: the curve has no load. Add rows of time and p_kw.")
    days = np.array([weekday, weekend]) / max(weekday + weekend)
    levels = [
        Level(m=band.m, alpha=max(band.alpha, _LEAST_RELATIVE_SPREAD * band.m))
        for band in bands(days.ravel())
    ]
    return LoadClass.of(np.array(hours), days[0], days[1], levels)


def bands(samples: Reals) -> list[Level]:
    """Up to five levels, found by fuzzy c-means: the mean and standard deviation of each."""
    from skfuzzy.cluster import cmeans

    distinct = np.unique(samples)
    band = np.searchsorted(distinct, samples)
    if len(distinct) > _BANDS:
        # Cutting at the widest gaps gives c-means a start that needs no seed.
        edges = np.sort(distinct[1:][np.argsort(np.diff(distinct))[1 - _BANDS :]])
        start = np.eye(_BANDS)[np.digitize(samples, edges)].T
        band = cmeans(samples[np.newaxis], _BANDS, 2, 1e-6, 200, init=start)[1].argmax(axis=0)
    groups = [samples[band == each] for each in np.unique(band)]
    levels = [Level(m=float(group.mean()), alpha=float(group.std())) for group in groups]
    return sorted(levels, key=lambda level: level.m)
