"""What a strategy proposes, and the switching order that it becomes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ..grid.arrays import Mask
from ..grid.flow import Flow
from ..scada.messages import Action


@dataclass(frozen=True)
class Plan:
    """The switches to move once the faults are isolated. Relume finds a safe order for them."""

    open: Collection[str] = ()
    close: Collection[str] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why, by branch. A switch without one gets a description of what it does."""
    notes: Sequence[str] = ()
    """Anything else that the operator should know."""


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


@dataclass(frozen=True)
class Order:
    """Steps that have passed the plan check."""

    steps: tuple[CheckedStep, ...]
    outcome: Outcome
    notes: tuple[str, ...] = ()
