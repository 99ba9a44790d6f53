"""The network as users describe it: buses, branches and what is known of their switches."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .circuit import Circuit
from .errors import InputError, unknown
from .model import Model

MAX_BUSES = 500_000


def _as_keyword(value: object) -> object:
    return value.strip().lower().replace(" ", "_") if isinstance(value, str) else value


Keyword = BeforeValidator(_as_keyword)
Name = Annotated[
    str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$", coerce_numbers_to_str=True)
]
Power = Annotated[float, Field(ge=-1e9, le=1e9)]


class Bus(Model):
    id: Name
    kind: Annotated[Literal["source", "load"], Keyword]
    kv: float = Field(ge=0.01, le=2000)
    """Nominal line-to-line voltage."""
    p_kw: Power = 0.0
    """Rated three-phase load."""
    q_kvar: Power = 0.0
    capacitor_kvar: Power = 0.0
    """Output of a fixed capacitor at nominal voltage."""
    generator_kw: float = Field(default=0.0, ge=0, le=1e9)
    """Peak output of a generator behind the meter. It runs only in a simulation."""
    generator: Annotated[Literal["solar", "steady"], Keyword] = "solar"
    v_pu: float = Field(default=1.0, ge=0.5, le=1.5)
    """The voltage that a source holds."""
    consumer_class: Annotated[Name, Keyword] = "residential"
    customers: int | None = Field(default=None, ge=0, le=10**9)
    """If not given: one for each 3 kW of load, and at least one where there is load."""
    priority: float = Field(default=1.0, gt=0, le=1e6)
    """Weight of this load when plans are ranked."""


class Branch(Model):
    id: Name
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    r_ohm: float = Field(ge=0, le=1e9)
    x_ohm: float = Field(ge=-1e9, le=1e9)
    ampacity_a: float | None = Field(default=None, gt=0)
    """If not given, there is no limit."""
    switch: bool
    """Whether the branch can be disconnected, which happens at both ends."""
    closed: bool
    """Its normal position."""
    protection: Annotated[Literal["none", "breaker", "recloser", "fuse"], Keyword] = "none"
    """A branch at a source has at least a breaker."""
    remote: bool = True
    """Whether its switch obeys commands. If not, and always for a fuse, it needs a crew."""
    load_break: bool = True
    """Whether its switch may be opened while it carries current."""
    meter: bool | None = None
    """Whether its current is measured. If not given: only on a branch at a source."""
    indicator: bool = True
    """Whether its remote switch has fault indicators. A breaker always shows what it saw."""
    switch_cost: float = Field(default=1.0, gt=0, le=1e6)
    """Cost of one operation when plans are ranked."""
    failures_per_year: float | None = Field(default=None, ge=0, le=1e4)
    """If not given, the scenario's."""


class Answers(Model):
    """How many operators think one switch very cheap or very expensive, by one factor."""

    branch: Name
    factor: Name
    period: Annotated[Literal["always", "day", "night", "weekend"], Keyword] = "always"
    asked: int = Field(gt=0)
    cheap: int = Field(ge=0)
    expensive: int = Field(ge=0)

    @model_validator(mode="after")
    def _no_more_answers_than_operators(self) -> Self:
        if max(self.cheap, self.expensive) > self.asked:
            raise ValueError(f"more operators said yes than the {self.asked} who were asked.")
        return self


class About(Model):
    """What `network.toml` says of the tables beside it."""

    format: Literal[1] = 1
    name: str = ""
    credit: str = ""
    assumed: tuple[str, ...] = ()


class Network(About):
    """A distribution network in its normal state."""

    buses: tuple[Bus, ...] = Field(max_length=MAX_BUSES)
    branches: tuple[Branch, ...] = Field(max_length=2 * MAX_BUSES)
    questionnaire: tuple[Answers, ...] = ()

    @cached_property
    def circuit(self) -> Circuit:
        """The same network as arrays, with every default filled in."""
        return Circuit(self)

    def bus_index(self, bus: str, place: str = "") -> int:
        return self._index("bus", bus, self.circuit.bus_index, place)

    def branch_index(self, branch: str, place: str = "") -> int:
        return self._index("branch", branch, self.circuit.branch_index, place)

    def _index(self, kind: str, name: str, known: dict[str, int], place: str) -> int:
        if name not in known:
            raise InputError(f"{place or self.name or 'network'}: {unknown(kind, name, known)}")
        return known[name]
