"""What a strategy proposes, and the switching order that it becomes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...grid.arrays import Mask
from ...grid.flow.solving import Flow
from ...scada.protocol.messages import Action

_CLOSE_ENOUGH = 2e-3


class Proof(NamedTuple):
    """What no safe plan can beat."""

    most_weighted_kw: float
    least_cost: float
    """Among the plans that supply that much."""
    losses: bool
    """Whether the plan's losses are the least at that load and cost."""

    def settles(self, outcome: "Outcome") -> bool:
        """Whether `outcome` is the best in load and in switching cost."""
        return self._most_load(outcome) and outcome.cost <= self.least_cost + _CLOSE_ENOUGH

    def describe(self, outcome: "Outcome") -> str:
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
    """The switches to move once the faults are isolated. Relume finds a safe order for them."""

    open: Collection[str] = ()
    close: Collection[str] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why, by branch. A switch without one gets a description of what it does."""
    notes: Sequence[str] = ()
    """Anything else that the operator should know."""
    proof: Proof | None = None

    def __post_init__(self) -> None:
        """A strategy's slip should fail in its own code, and not later in the controller's."""
        for name in ("open", "close", "notes"):
            given = getattr(self, name)
            items = (given,) if isinstance(given, str) else tuple(given)
            if not all(isinstance(item, str) for item in items):
                raise TypeError(f"a plan's {name} must hold text, such as branch ids")
            object.__setattr__(self, name, items)
        reasons = {branch: str(reason) for branch, reason in self.reasons.items()}
        object.__setattr__(self, "reasons", reasons)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The grid as one state of the switches leaves it, at the load that is planned for."""

    closed: Mask
    flow: Flow
    objection: str | None
    """Why a plan may not end here."""
    supplied_kw: float
    weighted_kw: float
    """The supplied load, weighted by priority."""
    operations: int
    """Beyond isolation, like `cost`."""
    cost: float

    @property
    def safe(self) -> bool:
        return self.objection is None

    @property
    def rank(self) -> tuple[bool, float, float, float]:
        """Greater is better: safe, then most load, then least switching, then least losses."""
        losses_kw = self.flow.losses_kw if self.flow.converged else float("inf")
        return self.safe, round(self.weighted_kw, 4), -round(self.cost, 6), -losses_kw


@dataclass(frozen=True)
class Step:
    action: Action
    branch: str
    reason: str


@dataclass(frozen=True)
class CheckedStep(Step):
    """A step, and the state of the grid after it."""

    picked_up_kw: float
    v_min_pu: float
    max_loading: float
    at_rest: bool
    """Whether the order can pause here: no loop stands, and no healthy load is cut off."""


@dataclass(frozen=True)
class Order:
    """Steps that have passed the plan check."""

    steps: tuple[CheckedStep, ...]
    outcome: Outcome
    notes: tuple[str, ...] = ()
    proof: Proof | None = None
    alternatives: tuple[Outcome, ...] = ()
    """Other safe plans that were on offer, the best first."""
    failure: str | None = None
    """How the strategy misbehaved, if it did."""
