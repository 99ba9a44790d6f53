"""What it takes to pass a drill."""

from typing import Literal

from pydantic import Field

from ...grid.model import Model
from ...scada.durations import MINUTE_S, Duration


class Criteria(Model):
    """`[assessment]`: the conditions for passing a drill. An unsafe act fails it in any case."""

    pass_mark: int = Field(default=60, ge=0, le=100)
    """The least score that passes."""
    allowance_s: Duration = Field(default=5 * MINUTE_S, alias="allowance")
    """How many seconds slower than the automatic controller people may be, at no cost."""
    locate_within_s: Duration | None = Field(default=None, alias="locate_within")
    """If given, the most seconds from each fault until it is located."""
    isolate_within_s: Duration | None = Field(default=None, alias="isolate_within")
    """If given, the most seconds from each fault until it is isolated."""
    restore_within_s: Duration | None = Field(default=None, alias="restore_within")
    """If given, the most seconds from each fault until all who can be supplied are."""
    most_hints: int | None = Field(default=None, ge=0)
    """If given, how many of the controller's proposals may be looked at."""
    approved_sheets: bool | Literal["instructor"] = False
    """Whether each operation needs an approved sheet, and whether the instructor approves."""
