"""The tables of a scenario that make the field fight back."""

from math import inf
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...grid.faults import Site
from ...grid.model import Keyword, Model, Name, added
from ...grid.network import Network
from ...scada.durations import HOUR_S, MINUTE_S, Duration
from ...scada.protocol.recovery import ColdLoad

Share = Annotated[float, Field(ge=0, le=1)]
FaultType = Literal["line_ground", "line_line", "three_phase"]
PHASE_COUNTS: dict[FaultType, int] = {"line_ground": 1, "line_line": 2, "three_phase": 3}


def _as_faulted_phases(value: object) -> str:
    letters = "".join(sorted(str(value).lower()))
    if letters not in ("a", "b", "c", "ab", "bc", "ac", "abc"):
        raise ValueError(f"{value!r} names no phases. Write them as in a, bc or abc.")
    return "ca" if letters == "ac" else letters


class Located(Model):
    """Something at either one branch or one bus."""

    branch: Name | None = None
    """The id of the branch, unless a bus is given."""
    bus: Name | None = None
    """The id of the bus, unless a branch is given."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.branch is None) == (self.bus is None):
            raise ValueError("give either a branch or a bus.")
        return self

    def site(self, network: Network) -> Site:
        """That place in `network`."""
        if self.bus is not None:
            return Site("bus", network.bus_index(self.bus))
        return Site("branch", network.branch_index(self.branch or ""))


class Spell(Model):
    """A stretch of time: by default, the whole run."""

    at_s: Duration = Field(default=0.0, alias="at")
    """When it begins, in seconds from the start of the run."""
    lasts_s: Duration | None = Field(default=None, alias="lasts")
    """For how many seconds. If not given, until the end."""

    @property
    def until_s(self) -> float:
        """When it ends, in seconds from the start of the run; infinite if it does not."""
        return inf if self.lasts_s is None else self.at_s + self.lasts_s

    def holds_at(self, t_s: float) -> bool:
        """Whether it is under way at the second `t_s`."""
        return self.at_s <= t_s < self.until_s


class ScriptedFault(Located):
    """One of `[[faults]]`: a fault at a given time and place."""

    at_s: Duration = Field(alias="at")
    """When it strikes, in seconds from the start of the run."""
    repair_s: Duration = Field(default=3 * HOUR_S, alias="repair", gt=0)
    """The seconds that its repair takes."""
    temporary: bool = False
    """Whether it is gone as soon as it is dead."""
    type: Annotated[FaultType, Keyword] | None = added(None)
    """If not given, it follows from `phases`, or is drawn."""
    phases: Annotated[str, BeforeValidator(_as_faulted_phases)] | None = added(None)
    """One to ground, two to each other, or all three. If not given, they are drawn."""
    resistance_ohm: float | None = added(None, ge=0, le=1e6)
    """Between the two phases, or else from each to ground. If not given, it is drawn."""

    @model_validator(mode="after")
    def _phases_fit_the_type(self) -> Self:
        if self.type and self.phases and len(self.phases) != (count := PHASE_COUNTS[self.type]):
            raise ValueError(f"a {self.type} fault takes {count} of the phases, not {self.phases}.")
        return self


class FaultTypes(Model):
    """`[fault_types]`: how faults are drawn, on a network with protection settings.

    The three types share in proportion, among those that the place has the phases for.
    """

    line_ground: Share = 0.8
    """The share of faults from one phase to ground."""
    line_line: Share = 0.15
    """The share of faults between two phases."""
    three_phase: Share = 0.05
    """The share of faults of all three phases."""
    resistance_ohm: float = Field(default=0.0, ge=0, le=1e6)
    """The mean of a ground fault's exponential resistance. Other faults are bolted."""
    high_resistance: Share = 0.0
    """The share of ground faults that have `high_resistance_ohm` instead."""
    high_resistance_ohm: float = Field(default=200.0, ge=0, le=1e6)
    """The resistance of those, as of a wire that lies on the ground."""

    @model_validator(mode="after")
    def _some_type(self) -> Self:
        if not (self.line_ground or self.line_line or self.three_phase):
            raise ValueError("give one of the three types a share above 0.")
        return self


class RandomFaults(Spell):
    """What a storm's faults and everyday failures have in common."""

    repair_s: Duration = Field(default=2 * HOUR_S, alias="repair", gt=0)
    """The mean of a repair's log-normal time, in seconds."""
    temporary: Share = 0.0
    """The share of the faults that are gone as soon as they are dead."""


class Failures(RandomFaults):
    """`[failures]`: everyday faults, at each branch's own rate."""

    per_branch_year: float = Field(default=0.1, ge=0, le=1e4)
    """The faults a year of a branch that has no `failures_per_year`."""
    per_km_year: float | None = added(None, ge=0, le=1e3)
    """If given, such a branch has this many for each km of its length instead."""
    scale: float = added(1.0, ge=0, le=1e3)
    """Multiplies every branch's rate, its own too."""

    @model_validator(mode="after")
    def _one_usual_rate(self) -> Self:
        default = Failures.model_fields["per_branch_year"].default
        if self.per_km_year is not None and self.per_branch_year != default:
            raise ValueError("per_km_year takes the place of per_branch_year. Give only one.")
        return self


class Storm(RandomFaults):
    """`[storm]`: many faults in a short time."""

    faults_per_hour: float = Field(default=1.0, ge=0, le=1000)
    """The mean rate, shared among the closed branches by their `failures_per_year`."""


class Reclosers(Model):
    """`[reclosers]`: the shots that every recloser makes before it locks out."""

    dead_times_s: tuple[Annotated[Duration, Field(gt=0)], ...] = Field(
        default=(2.0, 15.0, 30.0), alias="dead_times", max_length=10
    )
    """The seconds that it stays open before each shot."""


class Overload(Model):
    """`[overload]`: the inverse-time curve on which protection trips for too much load."""

    pickup: float = Field(default=1.05, gt=0)
    """The current above which it trips, as a multiple of its own branch's ampacity."""
    time_s: Duration = Field(default=MINUTE_S, alias="time", ge=0.01)
    """The seconds that it takes to trip at twice the pickup."""


class PlannedWork(Located):
    """One of `[[planned_work]]`: a crew of its own asks for a permit to work at a place."""

    at_s: Duration = Field(default=0.0, alias="at")
    """When it asks, in seconds from the start of the run."""
    lasts_s: Duration = Field(default=30 * MINUTE_S, alias="lasts", gt=0)
    """The seconds that the work takes, once it is permitted."""
    text: str = Field(default="Planned work", max_length=2000)
    """What the work is."""


class Calls(Model):
    """`[calls]`: customers' trouble calls."""

    after_s: Duration = Field(default=2 * HOUR_S, alias="after")
    """The mean time that one customer takes to call, in seconds."""


class ColdLoadSettings(ColdLoad):
    """`[cold_load]`: cold load pickup, as it truly is."""

    builds_s: Duration = Field(default=HOUR_S, alias="builds", gt=0)
    """The time constant with which the extra load builds up while dark, in seconds."""
    decays_s: Duration = Field(default=20 * MINUTE_S, alias="decays", gt=0)
    """The time constant with which it decays once supply is back, in seconds."""
    scatter: Share = 0.2
    """Standard deviation of one load's gain over the common gain."""
    error: Share = added(0.0)
    """Standard deviation of the error in the gain and the times that the controller is told."""

    def typical(self) -> ColdLoad:
        """The true constants, without the scatter."""
        return ColdLoad(gain=self.gain, builds_s=self.builds_s, decays_s=self.decays_s)


class Generators(Model):
    """`[generators]`: the distributed energy resources (DER) behind the meters."""

    return_s: Duration = Field(default=10 * MINUTE_S, alias="return_after")
    """The seconds from the return of supply until a generator starts again."""
    cloud: Share = 0.2
    """The mean share of the sun that clouds take."""


class CommsSettings(Model):
    """`[comms]`: the links between the RTUs and the control room."""

    loss: Share = 0.0
    """The share of messages that are lost, each way."""
    delay_s: Duration = Field(default=0.0, alias="delay")
    """The mean, in seconds. Each takes from none to twice this, so they overtake each other."""
    repeat: Share = 0.0
    """The share of messages that arrive twice."""


class IndicatorSettings(Model):
    """`[indicators]`: the errors of fault indicators. A breaker's relay is always right."""

    miss: Share = 0.0
    """The chance, for each indicator and fault, that it misses the fault current."""
    lie: Share = 0.0
    """The chance that it shows fault current that did not pass."""


class Switches(Model):
    """`[switches]`: how far the switches can be relied on."""

    remote: Share = 1.0
    """The share of the network's remote switches that stay remote."""
    stick: Share = 0.0
    """The chance that a remote operation fails."""
    stuck_for_s: Duration = Field(default=2 * HOUR_S, alias="stuck_for")
    """For how many seconds it then stays stuck. A crew can still move it by hand."""


class StuckSwitch(Spell):
    """One of `[[stuck_switches]]`: a remote switch that does not obey for a time."""

    branch: Name
    """The id of the switch."""
    fails_to_trip: bool = added(False)
    """Whether its own protection cannot open it either."""


class RtuOutage(Spell, Located):
    """One of `[[rtu_outages]]`: the RTU of a branch or a source is cut off for a time."""

    blocks: Literal["commands", "measurements", "both"] = "both"
    """What does not get through."""


class MeterFault(Spell):
    """One of `[[meter_faults]]`: a meter reads wrongly for a time."""

    branch: Name
    """The id of the metered branch."""
    frozen: bool = False
    """Whether it keeps repeating one reading."""
    bias: float = Field(default=0.0, ge=-1, le=100)
    """Its relative error: -0.5 reads half the current."""


class DemandChange(Spell):
    """One of `[[demand_changes]]`: more or less load for a time."""

    buses: tuple[Name, ...] = ()
    """The ids of the buses. If none are given, all."""
    scale: float = Field(ge=0, le=100)
    """The factor on their loads."""


class Operator(Model):
    """`[operator]`: a simulated operator, who approves every proposal of an advisory run."""

    approves_after_s: Duration = Field(default=3 * MINUTE_S, alias="approves_after")
    """The seconds that each approval takes."""


class ScriptedCall(Model):
    """One of `[[scripted_calls]]`: a customer calls, whether or not the power is out."""

    at_s: Duration = Field(alias="at")
    """When, in seconds from the start of the run."""
    bus: Name
    """The id of the customer's bus."""
    text: str = Field(default="", max_length=2000)
    """What the customer says."""


class ScriptedMessage(Model):
    """One of `[[messages]]`: somebody says something to the control room."""

    at_s: Duration = Field(alias="at")
    """When, in seconds from the start of the run."""
    by: Name = "Supervisor"
    """Who says it."""
    text: str = Field(min_length=1, max_length=2000)
    """What they say."""
    urgent: bool = False
    """Whether it is an alarm of the highest priority."""
    bus: Name | None = None
    """The id of the bus that it is about, if any."""
    branch: Name | None = None
    """The id of the branch that it is about, if any."""


Injection = ScriptedFault | StuckSwitch | RtuOutage | ScriptedCall | ScriptedMessage
"""What can also be added to a run that is under way."""
TABLE_OF: dict[type[Injection], str] = {
    ScriptedFault: "faults",
    StuckSwitch: "stuck_switches",
    RtuOutage: "rtu_outages",
    ScriptedCall: "scripted_calls",
    ScriptedMessage: "messages",
}
"""Where a scenario lists each kind of them."""
