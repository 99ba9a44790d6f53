"""What truly happens in a run. These are the lines of its record."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from ..grid.model import Model
from ..scada.protocol.messages import Action, Refusal, Trip

ViolationKind = Literal["standing_loop", "energised_tag", "broke_load"]
CrewActivity = Literal["travels", "patrols", "finds", "finds_nothing", "tags", "stands_by"]


class Happening(Model):
    t_s: float


class Faulted(Happening):
    event: Literal["faulted"] = "faulted"
    kind: Literal["bus", "branch"]
    id: str
    temporary: bool = False


class Repaired(Happening):
    event: Literal["repaired"] = "repaired"
    kind: Literal["bus", "branch"]
    id: str


class Tripped(Happening):
    event: Literal["tripped"] = "tripped"
    branch: str
    cause: Trip = "fault"


class Reclosed(Happening):
    """One of a recloser's own shots."""

    event: Literal["reclosed"] = "reclosed"
    branch: str


class Stuck(Happening):
    event: Literal["stuck"] = "stuck"
    branch: str


class DeviceChanged(Happening):
    event: Literal["device"] = "device"
    device: str
    problem: str | None
    """None when it is well again."""


class Called(Happening):
    event: Literal["called"] = "called"
    bus: str


class CrewMoved(Happening):
    event: Literal["crew"] = "crew"
    activity: CrewActivity
    places: tuple[str, ...]


class Switched(Happening):
    event: Literal["switched"] = "switched"
    branch: str
    action: Action
    by: str | None
    """The client that ordered it, or a device whose button was pressed. None for a crew."""
    onto_fault: bool = False


class Refused(Happening):
    event: Literal["refused"] = "refused"
    branch: str
    action: Action
    by: str
    reason: Refusal


class SupplyLost(Happening):
    event: Literal["supply_lost"] = "supply_lost"
    buses: tuple[str, ...]


class SupplyRestored(Happening):
    event: Literal["supply_restored"] = "supply_restored"
    buses: tuple[str, ...]


class Sample(Happening):
    """The state of the grid, which holds until the next sample."""

    event: Literal["sample"] = "sample"
    demand_kw: float
    unserved_kw: float
    within_limits: bool
    losses_kw: float | None
    """None, like the next two, when the power flow does not converge."""
    v_min_pu: float | None
    max_loading: float | None


class Violation(Happening):
    event: Literal["violation"] = "violation"
    kind: ViolationKind
    branches: tuple[str, ...]


class Said(Happening):
    """A client's note. It is not part of the simulated world, so the digest leaves it out."""

    event: Literal["said"] = "said"
    by: str
    topic: str
    text: str


class Estimated(Happening):
    """A client's belief, as centres and spreads. The digest leaves it out."""

    event: Literal["estimated"] = "estimated"
    demand_kw: tuple[float, float]
    v_min_pu: tuple[float, float]


class Yardstick(Happening):
    """How a drill's events would have gone in other hands. The digest leaves it out."""

    event: Literal["yardstick"] = "yardstick"
    strategy: str
    energy_not_supplied_kwh: float
    saidi_min: float
    switch_operations: int
    customers_out: tuple[tuple[float, int], ...]
    """Each time that the number changed, and the number."""


class Lag(Model):
    """How late a paced run's events were, in real seconds."""

    mean_s: float
    p99_s: float
    worst_s: float


class Ended(Happening):
    event: Literal["ended"] = "ended"
    reason: Literal["finished", "interrupted"]
    lag: Lag | None = None


Event = Annotated[
    Faulted
    | Repaired
    | Tripped
    | Reclosed
    | Stuck
    | DeviceChanged
    | Called
    | CrewMoved
    | Switched
    | Refused
    | SupplyLost
    | SupplyRestored
    | Sample
    | Violation
    | Said
    | Estimated
    | Yardstick
    | Ended,
    Field(discriminator="event"),
]
Listener = Callable[[Event], None]
