"""What a control room believes about a class of customers: a fuzzy load level for each hour."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from ...grid.model import Model
from ..durations import HOUR_S

WEEK_H = 168
WORKING_DAYS = 5


class Level(Model):
    """A fuzzy fraction of rated load."""

    m: float = Field(ge=0)
    """The centre."""
    alpha: float = Field(ge=0)
    """The spread: membership is one half at this distance from the centre."""


Day = Annotated[tuple[Level, ...], Field(min_length=24, max_length=24)]


class LoadPattern(Model):
    """What the control room expects of a consumer class: a level at 00:00, 01:00 and so on."""

    weekday: Day
    """The 24 levels of Monday to Friday."""
    weekend: Day
    """The 24 levels of Saturday and Sunday."""

    def week(self) -> tuple[Level, ...]:
        """The 168 levels of a week, from Monday 00:00."""
        return self.weekday * WORKING_DAYS + self.weekend * (7 - WORKING_DAYS)


def hour_of_week(start: datetime, t_s: float) -> float:
    """Hours since Monday began, `t_s` after `start`."""
    start_h = 24 * start.weekday() + start.hour + (60 * start.minute + start.second) / HOUR_S
    return (start_h + t_s / HOUR_S) % WEEK_H
