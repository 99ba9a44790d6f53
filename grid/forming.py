"""Batteries and engine sets that can hold the voltage of an island, as users describe them."""

from collections.abc import Collection
from math import inf, sqrt
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .errors import spelt_as
from .model import Keyword, Model, Name

Share = Annotated[float, Field(ge=0, le=1)]
Kilo = Annotated[float, Field(gt=0, le=1e9)]

_USUAL = {
    "battery": {"efficiency": 0.95, "reserve": 0.2, "step": 0.5, "start_s": 60, "fault_pu": 1.2},
    "engine": {"efficiency": 1.0, "reserve": 0.0, "step": 0.3, "start_s": 300, "fault_pu": 3.0},
}
_RECHARGE_SHARE = 0.2


def _joined(names: object) -> object:
    """A scenario may give a list where a table's cell has semicolons."""
    return ";".join(map(str, names)) if isinstance(names, list | tuple) else names


class FormingSource(Model):
    """A battery or an engine set that can form an island: one row of `forming_sources.csv`.

    It stands by while its bus has another supply. It is immutable. Give its fields as keywords; a
    wrong one raises `pydantic.ValidationError`.
    """

    id: Name
    """Its name, which no other forming source has."""
    bus: Name
    """The id of its bus, which must have all three phases."""
    kind: Annotated[Literal["battery", "engine"], Keyword] = "battery"
    """An engine's stored energy is its fuel, and it takes in no power."""
    kw: Kilo
    """The most active power that it gives or takes, in kW."""
    kva: Kilo | None = None
    """The most apparent power, a third on each phase, in kVA. If not given, `kw`."""
    kwh: Kilo | None = None
    """A battery's capacity, or what an engine makes of a full tank. An engine's may be left out."""
    charge: Share = 1.0
    """The share of `kwh` that it holds at the start, and that it is filled up to again."""
    reserve: Share | None = None
    """The share of `kwh` that is never used. If not given: 0.2, or 0 for an engine."""
    efficiency: float | None = Field(default=None, ge=0.1, le=1)
    """From store to terminals, and again on the way back. If not given: 0.95, or 1."""
    idle_kw: float = Field(default=0.0, ge=0, le=1e9)
    """What it uses itself while it holds an island, in kW."""
    least_kw: float = Field(default=0.0, ge=0, le=1e9)
    """An engine's least load, in kW. It burns fuel for this much even if its island takes less."""
    step: float | None = Field(default=None, gt=0, le=1)
    """The largest step of load that it takes, as a share of `kw`. If not given: 0.5, or 0.3."""
    start_s: float | None = Field(default=None, ge=0, le=3600)
    """The seconds from a command until its bus is live. If not given: 60, or 300."""
    recharge_kw: float | None = Field(default=None, ge=0, le=1e9)
    """How fast it is filled once the grid is back, in kW. If not given, a fifth of `kw`."""
    v_pu: float = Field(default=1.0, ge=0.5, le=1.5)
    """The voltage that it holds without load, per unit."""
    p_droop: float = Field(default=0.0, ge=-0.1, le=0.2)
    """By how much that voltage falls, per unit, as it gives as many kW as its `kva`."""
    q_droop: float = Field(default=0.0, ge=-0.1, le=0.2)
    """Likewise for kvar."""
    fault_pu: float | None = Field(default=None, ge=1, le=20)
    """Its current into a lasting fault, over its rated current. If not given: 1.2, or 3."""
    grounded: bool = True
    """Whether it gives its island a path to ground."""
    is_generator: bool = False
    """Whether its bus's `generator_kw` is this same unit, running beside the grid."""
    synchronises_at: Annotated[str, BeforeValidator(_joined)] = Field(
        default="", max_length=2000, pattern=r"^[^\x00-\x1f]*$"
    )
    """The switches, parted by semicolons, at which it can bring its island in step."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "battery" and self.kwh is None:
            raise ValueError("a battery needs its capacity. Give kwh.")
        if self.kind == "battery" and self.least_kw:
            raise ValueError("only an engine has a least load. Leave out least_kw.")
        if self.rated_kva < self.kw:
            raise ValueError(f"kva is under kw, which is {self.kw:g}. Raise it.")
        if self.kind == "battery" and self.refill_kw > self.kw:
            raise ValueError(f"recharge_kw is over kw, which is {self.kw:g}. Lower it.")
        if max(self.least_kw, self.idle_kw) >= self.kw:
            raise ValueError(f"least_kw and idle_kw must be under kw, which is {self.kw:g}.")
        return self

    @property
    def rated_kva(self) -> float:
        """`kva`, or its default."""
        return self.kva or self.kw

    @property
    def step_kw(self) -> float:
        """The largest step of load that it takes, in kW."""
        return self._or_usual("step") * self.kw

    @property
    def start_time_s(self) -> float:
        """`start_s`, or its default."""
        return self._or_usual("start_s")

    @property
    def one_way_efficiency(self) -> float:
        """`efficiency`, or its default."""
        return self._or_usual("efficiency")

    @property
    def refill_kw(self) -> float:
        """`recharge_kw`, or its default."""
        return _RECHARGE_SHARE * self.kw if self.recharge_kw is None else self.recharge_kw

    @property
    def initial_kwh(self) -> float:
        """What it holds at the start, in kWh. Infinite for an engine without `kwh`."""
        return inf if self.kwh is None else self.charge * self.kwh

    @property
    def reserve_kwh(self) -> float:
        """What it never goes under, in kWh."""
        return self._or_usual("reserve") * (self.kwh or 0.0)

    @property
    def synchronising_switches(self) -> list[str]:
        """The names in `synchronises_at`."""
        return [name for each in self.synchronises_at.split(";") if (name := each.strip())]

    def spelt_as_in(self, buses: Collection[str], branches: Collection[str]) -> Self:
        """The same, with its bus and its switches in the letter case of a network's ids.

        Args:
            buses: The ids of that network's buses.
            branches: Those of its branches.

        Returns:
            A copy. A name that could mean several ids, or none, stays as it is.
        """
        names = {"bus": spelt_as(self.bus, buses)}
        if switches := [spelt_as(name, branches) for name in self.synchronising_switches]:
            names["synchronises_at"] = ";".join(switches)
        return self.model_copy(update=names)

    def deliverable_kwh(self, stored_kwh: float) -> float:
        """What it can still give at its terminals while it holds `stored_kwh`, in kWh."""
        return max(stored_kwh - self.reserve_kwh, 0.0) * self.one_way_efficiency

    def drain_kw(self, output_kw: float) -> float:
        """By how much `deliverable_kwh` falls in an hour of `output_kw`; negative as it charges."""
        if self.kind == "engine":
            return max(output_kw, self.least_kw) + self.idle_kw
        net_kw = output_kw + self.idle_kw
        return net_kw if net_kw > 0 else net_kw * self.one_way_efficiency**2

    def terminal_pu(self, output_kva: complex) -> float:
        """The voltage that it holds while it gives `output_kva`, as kW + j kvar; per unit."""
        sag_kva = self.p_droop * output_kva.real + self.q_droop * output_kva.imag
        return self.v_pu - sag_kva / self.rated_kva

    def fault_a(self, kv: float) -> float:
        """Its current into a lasting fault on a bus of `kv` kilovolts, in amperes."""
        return self._or_usual("fault_pu") * self.rated_kva / (sqrt(3) * kv)

    def _or_usual(self, column: str) -> float:
        given = getattr(self, column)
        return _USUAL[self.kind][column] if given is None else given
