"""A scenario's `[crews]`."""

from pydantic import Field

from ...grid.model import Model, added
from ...scada.durations import MINUTE_S, Duration


class CrewSettings(Model):
    """`[crews]`: the field crews, who find faults, repair them and move manual switches."""

    count: int = Field(default=2, ge=1, le=10**6)
    """How many crews there are."""
    travel_s: Duration = Field(default=20 * MINUTE_S, alias="travel")
    """The seconds that a crew takes to get to any place."""
    patrol_s: Duration = Field(default=3 * MINUTE_S, alias="patrol")
    """The seconds that a patrol takes for each bus or branch of the area."""
    permits: bool = added(False)
    """Whether each repair waits for a permit, where people staff the control room."""
