"""What truly happens in a run. These are the lines of its record."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from ..grid.model import Model, added
from ..scada.protocol.islands import SourceAction, SourceRefusal, SourceState, SourceTrip
from ..scada.protocol.messages import Action, JobStatus, Refusal, Trip

ViolationKind = Literal[
    "standing_loop",
    "energised_tag",
    "broke_load",
    "permit_on_live",
    "permit_without_tags",
    "out_of_step",
]
CrewActivity = Literal[
    "travels", "patrols", "finds", "finds_nothing", "tags", "stands_by", "waits", "is_free", "rests"
]
TAG_OVERRIDDEN = "tag_overridden"
"""The topic under which the record says that somebody took another's tag off."""


class Happening(Model):
    """One event of a run. Its `event` names its kind."""

    t_s: float
    """When, in simulated seconds since the start of the run."""


class Faulted(Happening):
    """A fault strikes."""

    event: Literal["faulted"] = "faulted"
    kind: Literal["bus", "branch"]
    """Whether `id` names a bus or a branch."""
    id: str
    """Its place."""
    temporary: bool = False
    """Whether it is gone as soon as it is dead."""
    phases: str = added("")
    """One to ground, two to each other, or `abc`. Empty if no device has settings."""
    resistance_ohm: float = added(0.0)
    """The fault's own: between the two phases, or else from each to ground."""


class Uncleared(Happening):
    """A fault is live, and no device is about to clear it; or that hazard is over."""

    event: Literal["uncleared"] = "uncleared"
    kind: Literal["bus", "branch"]
    """Whether `id` names a bus or a branch."""
    id: str
    """Its place."""
    over: bool = False
    """Whether it is now dead, or gone."""


class Repaired(Happening):
    """A fault is gone."""

    event: Literal["repaired"] = "repaired"
    kind: Literal["bus", "branch"]
    """Whether `id` names a bus or a branch."""
    id: str
    """Its place."""


class Tripped(Happening):
    """Protection opens a breaker, a recloser or a sectionaliser, or blows a fuse."""

    event: Literal["tripped"] = "tripped"
    branch: str
    """The id of its branch."""
    cause: Trip = "fault"
    """What it acted on."""
    current_a: float | None = added(None)
    """For a device with settings: what the element that timed out saw, in amperes."""
    by_crew: bool = added(False)
    """Whether a crew had it opened, to make a live fault dead."""
    phases: str = added("")
    """For a fuse that still conducts on others: the phases that have blown."""


class Regrouped(Happening):
    """A device is put in another of its setting groups."""

    event: Literal["regrouped"] = "regrouped"
    branch: str
    """The id of its branch."""
    group: int
    """The group's number."""
    by: str
    """The client that asked for it."""


class Reclosed(Happening):
    """One of a recloser's own shots."""

    event: Literal["reclosed"] = "reclosed"
    branch: str
    """The id of its branch."""


class Stuck(Happening):
    """A switch fails to move when it is told to."""

    event: Literal["stuck"] = "stuck"
    branch: str
    """The id of the switch."""
    tripping: bool = added(False)
    """Whether it was its own protection that told it to."""


class DeviceChanged(Happening):
    """A real device on the bench goes wrong, or recovers."""

    event: Literal["device"] = "device"
    device: str
    """Its topic, and its channel if it has one."""
    problem: str | None
    """What is wrong; None when it is well again."""


class Called(Happening):
    """A customer reports an outage."""

    event: Literal["called"] = "called"
    bus: str
    """The id of the customer's bus."""
    text: str = added("")
    """What else the customer says."""


class CrewMoved(Happening):
    """A crew takes the next step of its job."""

    event: Literal["crew"] = "crew"
    activity: CrewActivity
    """What it does, until its next event. But `finds` and `finds_nothing` take no time.

    It `waits` at a fault for a dead line, a permit or less wind; `tags` it and repairs; and `rests`
    between shifts.
    """
    places: tuple[str, ...]
    """The buses or branches concerned."""
    crew: str = added("")
    """Its name, if the scenario has `[crews]`."""


class Permitted(Happening):
    """A permit to work comes to its next stage."""

    event: Literal["permit"] = "permit"
    job: str
    """The id of the job."""
    kind: Literal["bus", "branch"]
    """Whether `id` names a bus or a branch."""
    id: str
    """Its place."""
    status: JobStatus
    """The stage."""
    planned: bool
    """Whether it is planned work, and not a repair."""
    by: str | None = None
    """Who issued or released it."""


class Switched(Happening):
    """A switch or breaker is moved on purpose, and not by protection."""

    event: Literal["switched"] = "switched"
    branch: str
    """The id of its branch."""
    action: Action
    """Which way it moved."""
    by: str | None
    """The client that ordered it, or a device whose button was pressed. None for a crew."""
    onto_fault: bool = False
    """Whether its closing energised a fault."""


class Refused(Happening):
    """The field turns down a command."""

    event: Literal["refused"] = "refused"
    branch: str
    """The branch that the command named."""
    action: Action
    """What it asked for."""
    by: str
    """Who gave it."""
    reason: Refusal
    """Why it was refused."""


class SourceChanged(Happening):
    """A forming source begins to start, holds an island, or stops."""

    event: Literal["source"] = "source"
    source: str
    """Its id."""
    state: SourceState
    """What it now does."""
    tripped: SourceTrip | None = None
    """Why it stops by itself. With `step`, `overload` or `empty`, its island has collapsed."""
    by: str | None = None
    """Who ordered it, if anybody."""
    detail: str = ""
    """What it met, in words."""


class SourceRefused(Happening):
    """A forming source turns down a command."""

    event: Literal["source_refused"] = "source_refused"
    source: str
    """Its id."""
    action: SourceAction
    """What the command asked for."""
    by: str
    """Who gave it."""
    reason: SourceRefusal
    """Why it was refused."""


class Charge(Happening):
    """What a forming source holds, and what it gives until its next such event."""

    event: Literal["charge"] = "charge"
    source: str
    """Its id."""
    stored_kwh: float | None
    """With its reserve, in kWh. None for an engine whose fuel is not counted."""
    output_kw: float
    """In kW; negative as it charges."""


class SupplyLost(Happening):
    """Buses go dark, or some of their phases do."""

    event: Literal["supply_lost"] = "supply_lost"
    buses: tuple[str, ...]
    """Their ids."""
    phases: str = added("")
    """Those that are lost, if the buses keep others."""
    customers: int | None = added(None)
    """How many lose supply, if that is not all of the buses' customers."""


class SupplyRestored(Happening):
    """Dark buses have supply again, or some of their phases do."""

    event: Literal["supply_restored"] = "supply_restored"
    buses: tuple[str, ...]
    """Their ids."""
    phases: str = added("")
    """Those that are back, unless that is all of them."""
    customers: int | None = added(None)
    """How many have supply again, if that is not all of the buses' customers."""


class Sample(Happening):
    """The state of the grid, which holds until the next sample."""

    event: Literal["sample"] = "sample"
    demand_kw: float
    """What all loads want, the dark ones too, in kW."""
    unserved_kw: float
    """What the dark loads want, in kW."""
    within_limits: bool
    """Whether every voltage and current keeps its limit."""
    losses_kw: float | None
    """The losses, in kW. None, like the next two, when the power flow does not converge."""
    v_min_pu: float | None
    """The lowest voltage of a bus with supply, per unit."""
    max_loading: float | None
    """The highest current over ampacity of any branch, so that 1 is full load."""
    within_emergency: bool = added(False)
    """Whether it is outside limits only by currents that emergency ratings still allow."""
    island_kw: float = added(0.0)
    """What the loads in islands want, in kW."""


class Violation(Happening):
    """A breach of safety."""

    event: Literal["violation"] = "violation"
    kind: ViolationKind
    """A loop left for five minutes, a crew's tag energised, load broken by a no-load switch, a
    permit issued for a place that is live or that a switch without a tag could make so, or two live
    systems joined without synchronising."""
    branches: tuple[str, ...]
    """The ids of the loop's branches, of the switches, or of the forming source."""
    by: str | None = added(None)
    """Who issued the permit, if it is about one."""


class Said(Happening):
    """A client's note. It is not part of the simulated world, so the digest leaves it out."""

    event: Literal["said"] = "said"
    by: str
    """The client."""
    topic: str
    """What kind of note it is, in one word."""
    text: str
    """What people read."""


class Estimated(Happening):
    """A client's belief, as centres and spreads. The digest leaves it out."""

    event: Literal["estimated"] = "estimated"
    demand_kw: tuple[float, float]
    """What all loads want, the dark ones too, in kW."""
    v_min_pu: tuple[float, float]
    """The lowest voltage, per unit."""


class Promised(Happening):
    """A client's estimated time of restoration. The digest leaves it out."""

    event: Literal["promised"] = "promised"
    buses: tuple[str, ...]
    """The ids of the dark buses."""
    at_s: float
    """The second of the run by which they are told that they will have supply."""


class Yardstick(Happening):
    """How a drill's events would have gone in other hands. The digest leaves it out."""

    event: Literal["yardstick"] = "yardstick"
    strategy: str
    """Who played them."""
    energy_not_supplied_kwh: float
    """What dark loads would then have wanted, in kWh."""
    saidi_min: float
    """The minutes of sustained interruption per customer."""
    switch_operations: int
    """How many moves were commanded."""
    customers_out: tuple[tuple[float, int], ...]
    """Each second at which the number of customers without supply changed, and that number."""
    unserved_kw: tuple[tuple[float, float], ...] = added(())
    """Each second at which the load without supply changed, and that load."""


class Lag(Model):
    """How late a paced run's events were, in real seconds."""

    mean_s: float
    """The mean delay."""
    p99_s: float
    """The delay that 99 % of the events stayed within."""
    worst_s: float
    """The longest delay."""


class Ended(Happening):
    """The run is over. A record that lacks this event was cut short."""

    event: Literal["ended"] = "ended"
    reason: Literal["finished", "interrupted"]
    """Whether it came to its end, or was stopped."""
    lag: Lag | None = None
    """How late the events were; None in lockstep."""


Event = Annotated[
    Faulted
    | Uncleared
    | Repaired
    | Tripped
    | Regrouped
    | Reclosed
    | Stuck
    | DeviceChanged
    | Called
    | CrewMoved
    | Permitted
    | Switched
    | Refused
    | SourceChanged
    | SourceRefused
    | Charge
    | SupplyLost
    | SupplyRestored
    | Sample
    | Violation
    | Said
    | Estimated
    | Promised
    | Yardstick
    | Ended,
    Field(discriminator="event"),
]
Listener = Callable[[Event], None]
