"""What a strategy proposes, and the switching order that it becomes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from operator import itemgetter
from typing import NamedTuple, TypeVar

from ...grid.arrays import Mask
from ...grid.flow.solving import Flow
from ...grid.words import buses_named
from ...scada.protocol.islands import SourceAction
from ...scada.protocol.messages import Action

_CLOSE_ENOUGH = 2e-3
S = TypeVar("S", bound="Step")


class Proof(NamedTuple):
    """What no safe plan can beat, as an exact search has shown."""

    most_weighted_kw: float
    """No plan supplies more load than this, in kW weighted by priority."""
    least_cost: float
    """No plan that supplies that much has a lower switching cost."""
    losses: bool
    """Whether the plan's losses are the least at that load and cost."""

    def settles(self, outcome: "Outcome") -> bool:
        """Whether `outcome` is the best in load and in switching cost."""
        return self._most_load(outcome) and outcome.cost <= self.least_cost + _CLOSE_ENOUGH

    def describe(self, outcome: "Outcome") -> str:
        """A sentence that says how much is proved of `outcome`."""
        if self.settles(outcome):
            what = "load, switching cost and losses" if self.losses else "load and switching cost"
            return f"Proved best in {what}."
        if self._most_load(outcome):
            return f"Proved best in load only; the switching cost is at least {self.least_cost:g}."
        return (
            f"Proved nothing in the time allowed. The plan supplies {outcome.weighted_kw:,.1f} "
            f"weighted kW, and the bound is {self.most_weighted_kw:,.1f}."
        )

    def _most_load(self, outcome: "Outcome") -> bool:
        return outcome.weighted_kw >= self.most_weighted_kw - _CLOSE_ENOUGH


@dataclass(frozen=True)
class Plan:
    """What a strategy proposes: the switches to move once the faults are isolated.

    It gives only the end state. Relume finds a safe order for the moves.

    Raises:
        TypeError: `open`, `close`, `islands` or `notes` holds something other than text.
    """

    open: Collection[str] = ()
    """The ids of the branches to open."""
    close: Collection[str] = ()
    """The ids of the branches to close."""
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why, by branch. A switch without one gets a description of what it does."""
    notes: Sequence[str] = ()
    """Anything else that the operator should know."""
    proof: Proof | None = None
    """What the search has proved about the best plan possible, if anything."""
    islands: Collection[str] = ()
    """The ids of the forming sources that are to hold an island: all that is joined to each."""

    def __post_init__(self) -> None:
        """A strategy's slip should fail in its own code, and not later in the controller's."""
        for name in ("open", "close", "notes", "islands"):
            given = getattr(self, name)
            items = (given,) if isinstance(given, str) else tuple(given)
            if not all(isinstance(item, str) for item in items):
                raise TypeError(f"a plan's {name} must hold text, such as branch ids")
            object.__setattr__(self, name, items)
        reasons = {branch: str(reason) for branch, reason in self.reasons.items()}
        object.__setattr__(self, "reasons", reasons)


@dataclass(frozen=True)
class Island:
    """Buses that one forming source supplies, while the grid cannot."""

    source: str
    """The id of the forming source."""
    bus: str
    """The id of its bus."""
    buses: tuple[str, ...]
    """The ids of all that it supplies."""
    supplied_kw: float
    """Their load, in kW."""
    needed_min: float
    """The minutes until the grid is expected back."""
    lasts_min: float = 0.0
    """The minutes until the source is down to its reserve. Infinite if it never is."""
    weighted_kw: float = 0.0
    """`supplied_kw` by priority, times the share of `needed_min` that it lasts."""
    output_kw: float = 0.0
    """The most that the source gives, with losses and any margin, in kW."""
    v_min_pu: float = 0.0
    """The lowest voltage, per unit."""
    running: bool = False
    """Whether its source runs already, and need not be started."""
    objection: str | None = None
    """Why it would not hold, or may not be formed; None if all is well."""

    def __str__(self) -> str:
        lasts = "as long as it is needed" if self.lasts_min == inf else f"{self.lasts_min:,.0f} min"
        return (
            f"Island of {self.source}: {self.supplied_kw:,.0f} kW at "
            f"{buses_named(self.buses)}. It lasts {lasts}, and the grid is expected back in "
            f"{self.needed_min:,.0f} min."
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """The grid as one state of the switches leaves it, at the load that is planned for."""

    closed: Mask
    """By branch: whether it is closed."""
    flow: Flow
    """The AC power flow in that state."""
    objection: str | None
    """Why a plan may not end here; None if it may."""
    supplied_kw: float
    """All the load that has supply, in kW, whether or not it ever lost it."""
    weighted_kw: float
    """The same with each load multiplied by its bus's `priority`."""
    operations: int
    """How many switches were moved, beyond isolating and re-closing."""
    cost: float
    """The sum of the `switch_cost` of those switches."""
    islands: tuple[Island, ...] = ()
    """The islands. Their buses are live in `flow`, and count in the load that is supplied."""

    @property
    def safe(self) -> bool:
        """Whether a plan may end here: radial, within limits, protected, no healthy load lost."""
        return self.objection is None

    @property
    def rank(self) -> tuple[bool, float, float, float]:
        """Greater is better: safe, then most load, then least switching, then least losses."""
        losses_kw = self.flow.losses_kw if self.flow.converged else float("inf")
        return self.safe, round(self.weighted_kw, 4), -round(self.cost, 6), -losses_kw

    @property
    def merit(self) -> tuple[float, ...]:
        """As `rank`, with the least load in islands before cost, and fewest starts after it."""
        safe, weighted_kw, cost, losses_kw = self.rank
        island_kw = round(sum(each.supplied_kw for each in self.islands), 4)
        starts = sum(not each.running for each in self.islands)
        return safe, weighted_kw, -island_kw, cost, -starts, losses_kw


@dataclass(frozen=True)
class Step:
    """One operation of a switching order."""

    action: Action
    """`open` or `close`."""
    branch: str
    """The id of the branch."""
    reason: str
    """Why, in a sentence for the operator."""

    @property
    def target(self) -> str:
        """The id of what is operated."""
        return self.branch


@dataclass(frozen=True)
class CheckedStep(Step):
    """A step, and the state of the grid after it."""

    picked_up_kw: float
    """The load that the step gave supply to, in kW; negative if it cut load off."""
    v_min_pu: float
    """The lowest voltage of a bus with supply, per unit."""
    max_loading: float
    """The highest current over ampacity of any branch, so that 1 is full load."""
    at_rest: bool
    """Whether the order can pause here: no loop stands, and no healthy load is cut off."""


@dataclass(frozen=True)
class GroupChange:
    """A device is put in another setting group, in the course of a switching order."""

    branch: str
    """The id of its branch."""
    group: int
    """The number of the group to select."""
    was: int
    """The number of the group that it was in."""
    before_step: int
    """The step, counted from 1, that must wait until the device has confirmed the group."""
    reason: str
    """Why, in a sentence for the operator."""

    def __str__(self) -> str:
        return f"put {self.branch} in setting group {self.group}"


@dataclass(frozen=True)
class SourceStep:
    """A forming source is started or stopped, in the course of a switching order."""

    action: SourceAction
    """`start` or `stop`."""
    source: str
    """Its id."""
    reason: str
    """Why, in a sentence for the operator."""
    before_step: int = 1
    """The step, counted from 1, that waits for it. One past the last, if it comes at the end."""
    picked_up_kw: float = 0.0
    """The load that it gives supply to, in kW; negative if it cuts load off."""
    v_min_pu: float = 0.0
    """The lowest voltage of a bus with supply afterwards, per unit."""
    max_loading: float = 0.0
    """The highest current over ampacity of any branch afterwards."""

    @property
    def target(self) -> str:
        """The id of what is operated."""
        return self.source


def interleaved(steps: Sequence[S], sources: Sequence[SourceStep]) -> list[S | SourceStep]:
    """In the order in which they are carried out."""
    numbered: list[tuple[int, S | SourceStep]] = [(each.before_step, each) for each in sources]
    return [each for _, each in sorted([*numbered, *enumerate(steps, 1)], key=itemgetter(0))]


@dataclass(frozen=True)
class Order:
    """A switching order: steps that have passed the plan check, and where they lead."""

    steps: tuple[CheckedStep, ...]
    """The operations in sequence, those that isolate the faults first."""
    outcome: Outcome
    """The grid after the last step."""
    notes: tuple[str, ...] = ()
    """What the operator should know besides."""
    proof: Proof | None = None
    """What the strategy proved about the best plan possible, if anything."""
    alternatives: tuple[Outcome, ...] = ()
    """Up to four other safe plans that were on offer, the best first."""
    failure: str | None = None
    """How the strategy misbehaved: it raised, overran, or offered an unsafe plan. Else None."""
    groups: tuple[GroupChange, ...] = ()
    """The setting groups to select on the way. The steps are safe only with them."""
    sources: tuple[SourceStep, ...] = ()
    """The forming sources to start or stop on the way. The steps are safe only with them."""

    @property
    def sequence(self) -> list[CheckedStep | SourceStep]:
        """The `steps` and the `sources` together, in the order in which they are carried out."""
        return interleaved(self.steps, self.sources)
