"""The operating rules that every plan must keep, known to the field and the control room alike."""

from math import isclose, sqrt
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ...grid.model import Model, added

Mode = Literal["automatic", "advisory", "off"]


class Economy(Model):
    """When to switch for lower losses."""

    operation_kwh: float = Field(default=5.0, ge=0, le=1e9)
    """The losses, in kWh, that one operation must save, times its `switch_cost`."""
    ahead_h: int = Field(default=6, ge=1, le=168)
    """The hours within which it must save them."""
    hold_h: float = Field(default=2.0, ge=0, le=1e4)
    """For how many hours a new state is kept before it is changed for losses again."""


class Rules(Model):
    """The limits and operating rules that every plan must keep: a scenario's `[rules]`.

    It is immutable. Give its fields as keywords; a wrong one raises `pydantic.ValidationError`.
    """

    mode: Mode = "automatic"
    """Whether the controller switches, proposes and waits for approval, or only watches."""
    v_min_pu: float = Field(default=0.9, ge=0, le=1.5)
    """The lowest voltage allowed, per unit."""
    v_max_pu: float = Field(default=1.05, gt=0, le=2)
    """The highest voltage allowed, per unit."""
    brief_parallel: bool = True
    """Whether a live transfer may close a loop and then open it, so that nobody loses supply."""
    parallel_angle_deg: float = added(10.0, ge=0, le=180)
    """No switch is closed between live ends whose voltages are more degrees apart than this."""
    max_operations: int | None = Field(default=None, ge=0)
    """The most operations that one plan may make, beyond isolating and re-closing."""
    expected_outage_h: float = Field(default=3.0, ge=0, le=168)
    """How many hours an outage is expected to last. Plans rank by the energy saved in that time."""
    hold_h: float = added(0.25, ge=0, le=168)
    """A plan must hold for the heaviest load of this many hours. By then it is revised.

    A scenario that gives only `expected_outage_h` has its plans hold for that long.
    """
    margin: float = Field(default=1.75, ge=0, le=10)
    """Plans take each estimated load at its centre plus this many spreads."""
    risk: float | None = added(None, ge=0.01, le=1)
    """The possibility that a violation may have. It sets `margin`, as √(1 / risk − 1)."""
    switch_costs: Literal["count", "fuzzy"] | None = added(None)
    """What ranks plans of equal load if the network has no costs. By default, fuzzy in a run."""
    emergency_loading: float = added(1.0, ge=1, le=10)
    """The emergency rating of a branch without an `emergency_a`, as a multiple of its ampacity."""
    emergency_h: float = added(2.0, ge=0, le=24)
    """For how many hours a day a branch may carry more than its ampacity, up to that rating."""
    reach_margin: float = added(1.5, ge=1, le=10)
    """Where settings are known, each fault must draw this many times the pickup of some device."""
    pickup_margin: float = added(1.25, ge=1, le=10)
    """A device's phase pickup must be this many times its load, cold load and hidden load."""
    fault_resistance_ohm: float = added(0.0, ge=0, le=1e4)
    """The resistance, in ohms, of the faults that must be within reach."""
    grading_margin_s: float = added(0.3, ge=0, le=10)
    """A plan warns if it leaves fewer seconds than this between a relay and the device below it."""
    islands: bool = added(True)
    """Whether plans may start the network's forming sources."""
    plan_check: bool = True
    """If false, a strategy's plan is carried out as it stands. This is for demonstrations."""
    reconfigure: Economy | None = None
    """If given, the controller also switches for lower losses while there is no fault."""

    @model_validator(mode="before")
    @classmethod
    def _margin_from_risk(cls, given: Any) -> Any:
        risk = given.get("risk") if isinstance(given, dict) else None
        if isinstance(risk, int | float) and 0.01 <= risk <= 1:
            return {"margin": sqrt(1 / risk - 1)} | given
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.v_min_pu >= self.v_max_pu:
            raise ValueError(f"v_min_pu must be under v_max_pu, which is {self.v_max_pu:g}.")
        if self.risk and not isclose(self.risk, 1 / (1 + self.margin**2), rel_tol=0.01):
            raise ValueError("risk and margin say the same thing in two ways. Give only one.")
        if self.reconfigure and not self.brief_parallel:
            raise ValueError("reconfigure never interrupts load, so it needs brief_parallel.")
        return self
