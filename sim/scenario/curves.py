"""Classes of load: the curve that they truly follow, and the coarser pattern known of them."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from ...grid.arrays import Reals
from ...scada.protocol.patterns import WORKING_DAYS, Level, LoadPattern
from ...scenarios import LOADS
from .readings import Curve, read_curve
from .series import Series

POINTS_PER_H = 4
_BANDS = 5
# One customer's curve says nothing of how its neighbours differ from it.
_LEAST_RELATIVE_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class LoadClass:
    """How the load of a consumer class varies: in truth, and as the control room expects."""

    week: Reals
    """The fraction of rated load at each quarter-hour from Monday 00:00."""
    pattern: LoadPattern
    """The coarser pattern that the controller is told."""
    series: Series | None = None
    """Its measured days, if its curve has dates."""

    @classmethod
    def of(cls, hours: Reals, weekday: Reals, weekend: Reals, levels: Sequence[Level]) -> Self:
        """From a `weekday` and a `weekend` sampled at `hours`; the pattern is made of `levels`."""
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


def read_class(path: Path, notes: list[str]) -> LoadClass:
    """From a curve file, with its times as they are written."""
    return measured_class(read_curve(path, notes), None)


def measured_class(curve: Curve, utc_offset: timedelta | None) -> LoadClass:
    """A class from one measured day, or from many. The mean days' peak is the rated load."""
    hours, weekday, weekend = curve.mean_days(utc_offset)
    rated_kw = max(weekday + weekend)
    days = np.array([weekday, weekend]) / rated_kw
    levels = [
        Level(m=band.m, alpha=max(band.alpha, _LEAST_RELATIVE_SPREAD * band.m))
        for band in bands(days.ravel())
    ]
    series = Series.of([each.at_offset(utc_offset) for each in curve.readings], rated_kw)
    return replace(LoadClass.of(np.array(hours), days[0], days[1], levels), series=series)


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
