"""The tables of a scenario that make the field fight back."""

from math import inf
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...grid.faults import Site
from ...grid.model import Model, Name
from ...grid.network import Network
from ...scada.durations import HOUR_S, MINUTE_S, Duration
from ...scada.protocol.recovery import ColdLoad

Share = Annotated[float, Field(ge=0, le=1)]


class Located(Model):
    branch: Name | None = None
    bus: Name | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.branch is None) == (self.bus is None):
            raise ValueError("give either a branch or a bus.")
        return self

    def site(self, network: Network) -> Site:
        if self.bus is not None:
            return Site("bus", network.bus_index(self.bus))
        return Site("branch", network.branch_index(self.branch or ""))


class Spell(Model):
    """A stretch of time: by default, the whole run."""

    at_s: Duration = Field(default=0.0, alias="at")
    lasts_s: Duration | None = Field(default=None, alias="lasts")

    @property
    def until_s(self) -> float:
        return inf if self.lasts_s is None else self.at_s + self.lasts_s

    def holds_at(self, t_s: float) -> bool:
        return self.at_s <= t_s < self.until_s


class ScriptedFault(Located):
    at_s: Duration = Field(alias="at")
    repair_s: Duration = Field(default=3 * HOUR_S, alias="repair", gt=0)
    temporary: bool = False


class RandomFaults(Spell):
    repair_s: Duration = Field(default=2 * HOUR_S, alias="repair", gt=0)
    """The mean."""
    temporary: Share = 0.0


class Failures(RandomFaults):
    per_branch_year: float = Field(default=0.1, ge=0, le=1e4)


class Storm(RandomFaults):
    faults_per_hour: float = Field(default=1.0, ge=0, le=1000)


class Reclosers(Model):
    dead_times_s: tuple[Annotated[Duration, Field(gt=0)], ...] = Field(
        default=(2.0, 15.0, 30.0), alias="dead_times", max_length=10
    )
    """One for each shot."""


class Overload(Model):
    pickup: float = Field(default=1.05, gt=0)
    """As a multiple of the ampacity of the breaker's own branch."""
    time_s: Duration = Field(default=MINUTE_S, alias="time", ge=0.01)
    """To trip at twice the pickup."""


class CrewSettings(Model):
    count: int = Field(default=2, ge=1, le=10**6)
    travel_s: Duration = Field(default=20 * MINUTE_S, alias="travel")
    patrol_s: Duration = Field(default=3 * MINUTE_S, alias="patrol")
    """For each bus or branch of the area."""


class Calls(Model):
    after_s: Duration = Field(default=2 * HOUR_S, alias="after")
    """The mean time that one customer takes to call."""


class ColdLoadSettings(ColdLoad):
    builds_s: Duration = Field(default=HOUR_S, alias="builds", gt=0)
    decays_s: Duration = Field(default=20 * MINUTE_S, alias="decays", gt=0)
    scatter: Share = 0.2
    """Standard deviation of one load's gain over the common gain."""

    def typical(self) -> ColdLoad:
        return ColdLoad(gain=self.gain, builds_s=self.builds_s, decays_s=self.decays_s)


class Generators(Model):
    return_s: Duration = Field(default=10 * MINUTE_S, alias="return_after")
    cloud: Share = 0.2
    """The mean share of the sun that clouds take."""


class CommsSettings(Model):
    loss: Share = 0.0
    delay_s: Duration = Field(default=0.0, alias="delay")
    """The mean. Each message takes from none to twice this, so they overtake each other."""
    repeat: Share = 0.0


class IndicatorSettings(Model):
    miss: Share = 0.0
    lie: Share = 0.0


class Switches(Model):
    remote: Share = 1.0
    """The share of the network's remote switches that stay remote."""
    stick: Share = 0.0
    """The chance that a remote operation fails."""
    stuck_for_s: Duration = Field(default=2 * HOUR_S, alias="stuck_for")


class StuckSwitch(Spell):
    branch: Name


class RtuOutage(Spell, Located):
    blocks: Literal["commands", "measurements", "both"] = "both"


class MeterFault(Spell):
    branch: Name
    frozen: bool = False
    bias: float = Field(default=0.0, ge=-1, le=100)
    """-0.5 reads half the current."""


class DemandChange(Spell):
    buses: tuple[Name, ...] = ()
    """If none are given, all."""
    scale: float = Field(ge=0, le=100)


class Operator(Model):
    approves_after_s: Duration = Field(default=3 * MINUTE_S, alias="approves_after")


Injection = ScriptedFault | StuckSwitch | RtuOutage
"""What can also be added to a run that is under way."""
