"""The network as users describe it: buses, branches and what is known of their switches."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .circuit import Circuit
from .errors import InputError, spelt_as, unknown
from .model import Keyword, Model, Name, added

MAX_BUSES = 500_000


def _as_phases(value: object) -> str:
    letters = "".join(filter(str.isalnum, str(value).lower()))
    if not (letters and set(letters) <= set("abc") and len(set(letters)) == len(letters)):
        raise ValueError(f"{value!r} names no phases. Write them as in a, bc or abc.")
    return letters


def _as_position(value: object) -> object:
    return {"open": False, "closed": True}.get(str(value).lower(), value)


Power = Annotated[float, Field(ge=-1e9, le=1e9)]
Amount = Annotated[float, Field(ge=-1e12, le=1e12)]
Ratio = Annotated[float, Field(ge=0.1, le=10)]
Phase = Annotated[Literal["a", "b", "c"], Keyword]
Phases = Annotated[str, BeforeValidator(_as_phases)]
Connection = Annotated[Literal["wye", "delta"], Keyword]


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
    shunt_kw: Power = 0.0
    """What a fixed resistance takes at nominal voltage."""
    generator_kw: float = Field(default=0.0, ge=0, le=1e9)
    """Peak output of a generator behind the meter."""
    generator_kvar: Power = 0.0
    generator: Annotated[Literal["solar", "steady"], Keyword] = "solar"
    v_pu: float = Field(default=1.0, ge=0.5, le=1.5)
    """The voltage that a source holds."""
    angle_deg: float = added(0.0, ge=-360, le=360)
    """By how much that voltage leads."""
    consumer_class: Annotated[Name, Keyword] = "residential"
    customers: int | None = Field(default=None, ge=0, le=10**9)
    """If not given: one for each 3 kW of load, and at least one where there is load."""
    priority: float = Field(default=1.0, gt=0, le=1e6)
    """Weight of this load when plans are ranked."""
    x: Amount | None = None
    y: Amount | None = None
    p_a_kw: Power = 0.0
    """With the next five: how the load divides among the phases, in wye."""
    q_a_kvar: Power = 0.0
    p_b_kw: Power = 0.0
    q_b_kvar: Power = 0.0
    p_c_kw: Power = 0.0
    q_c_kvar: Power = 0.0

    @property
    def by_phase_kva(self) -> tuple[complex, complex, complex]:
        return (
            complex(self.p_a_kw, self.q_a_kvar),
            complex(self.p_b_kw, self.q_b_kvar),
            complex(self.p_c_kw, self.q_c_kvar),
        )

    @property
    def load_kva(self) -> complex:
        return complex(self.p_kw, self.q_kvar) or sum(self.by_phase_kva)


class Branch(Model):
    id: Name
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    r_ohm: float = Field(ge=0, le=1e9)
    """Like the next three, as seen from the `to` bus."""
    x_ohm: float = Field(ge=-1e9, le=1e9)
    b_us: Amount = 0.0
    """Shunt susceptance in microsiemens, half of it at each end."""
    g_us: Amount = 0.0
    ampacity_a: float | None = Field(default=None, gt=0)
    """At the `from` bus. If not given, there is no limit."""
    switch: bool
    """Whether the branch can be disconnected, which happens at both ends."""
    closed: Annotated[bool, BeforeValidator(_as_position)]
    """Its normal position."""
    ratio: Ratio = 1.0
    """A transformer's tap: the per-unit voltage at `to` over that at `from`, without load."""
    shift_deg: float = Field(default=0.0, ge=-360, le=360)
    """By how much `to` lags `from`."""
    connection: Connection = "wye"
    """`delta` if either winding is, so that no zero sequence passes."""
    ungrounded: Annotated[Literal["none", "from", "to", "both"], Keyword] = added("none")
    """With `delta`: the ends whose winding has no path to ground."""
    upstream: bool = added(False)
    """Whether it stands for the grid behind a source, whose losses are not the network's."""
    phases: Phases = "abc"
    protection: Annotated[Literal["none", "breaker", "recloser", "fuse"], Keyword] = "none"
    """A branch at a source has at least a breaker."""
    remote: bool = True
    """Whether its switch obeys commands. If not, and always for a fuse, it needs a crew."""
    locked: bool = added(False)
    """Whether no plan may move it. Its protection still trips."""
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
    members: str = added("", max_length=2000, pattern=r"^[^\x00-\x1f]*$")
    """The further names of a bank's units, parted by semicolons. They are switched as one."""

    @property
    def other_names(self) -> list[str]:
        return [name for each in self.members.split(";") if (name := each.strip())]


class Coupling(Model):
    """One entry of a branch's phase matrices. Its mirror image need not be given."""

    branch: Name
    row: Phase
    col: Phase
    r_ohm: float = Field(ge=-1e9, le=1e9)
    x_ohm: float = Field(ge=-1e9, le=1e9)
    b_us: Amount = 0.0


class Load(Model):
    """How a part of a bus's load, capacitor or generator is connected, and follows the voltage.

    The totals are the bus's. Rows of one kind share them in proportion to their own figures.
    """

    bus: Name
    kind: Annotated[Literal["load", "capacitor", "generator"], Keyword] = "load"
    phases: Phases = "abc"
    connection: Connection = "wye"
    p_kw: Power = 0.0
    q_kvar: Power = 0.0
    p_exponent: float = Field(default=0.0, ge=-10, le=10)
    """0 is constant power, 1 constant current, and 2 constant impedance."""
    q_exponent: float = Field(default=0.0, ge=-10, le=10)
    rated_pu: Ratio = 1.0
    """The voltage at which it takes its rated power."""
    v_low_pu: float = Field(default=0.0, ge=0, le=1)
    """Under this share of its rated voltage, or over the next, it turns into an impedance."""
    v_high_pu: float = Field(default=10.0, ge=1, le=100)
    rated_beyond: bool = added(False)
    """Whether that impedance takes the rated power at the bound, whatever the exponents."""
    customers: int | None = added(None, ge=0, le=10**9)
    """Its part of the bus's. It matters only where the bus must be split by phase."""

    @model_validator(mode="after")
    def _delta_has_two_ends(self) -> Self:
        if self.connection == "delta" and len(self.phases) < 2:
            raise ValueError("a delta needs two phases or three. Name both, as in ab.")
        return self


TOTALS = {
    "load": ("p_kw", "q_kvar"),
    "capacitor": ("shunt_kw", "capacitor_kvar"),
    "generator": ("generator_kw", "generator_kvar"),
}
"""By kind of `Load`: the columns of its bus that it shares."""


class Regulator(Model):
    """A tap changer at the `to` end of a branch. It watches the first of its phases."""

    branch: Name
    phases: Phases = "abc"
    tap: Ratio = 1.0
    """Its ratio in the normal state."""
    v_pu: float | None = Field(default=None, ge=0.5, le=1.5)
    """What it holds. If not given, the tap is fixed."""
    band_pu: float = Field(default=0.0167, ge=0, le=1)
    r_ohm: Amount = 0.0
    """With `x_ohm`: the line to the point whose voltage it holds."""
    x_ohm: Amount = 0.0
    step: float = Field(default=0.00625, ge=1e-5, le=1)
    tap_min: Ratio = 0.9
    tap_max: Ratio = 1.1
    common: Phase | None = added(None)
    """In open delta: the phase that its winding returns to."""
    watches: Annotated[Literal["to", "from"], Keyword] = added("to")
    """The end whose voltage it holds."""
    reverse: Annotated[Literal["neutral", "forward", "regulate", "cogen"], Keyword] = added(
        "neutral"
    )
    """Fed backwards, it goes to neutral, carries on as if it were not, or takes up the `reverse_`
    settings: for its other end (`regulate`), or for the same end (`cogen`)."""
    reverse_kw: Power | None = added(None)
    """If given, it reverses when more than this flows backwards, wherever it is fed from."""
    reverse_v_pu: float | None = added(None, ge=0.5, le=1.5)
    """Like the next: if not given, the forward setting."""
    reverse_band_pu: float | None = added(None, ge=0, le=1)
    reverse_r_ohm: Amount = added(0.0)
    reverse_x_ohm: Amount = added(0.0)

    @model_validator(mode="after")
    def _common_is_another_phase(self) -> Self:
        if self.common and self.common in self.phases:
            raise ValueError(f"its winding cannot return to its own phase, {self.common}.")
        return self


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
    approximated: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that the source file says, and that is not honoured in full."""
        return (*self.approximated, *self.dropped)


class Network(About):
    """A distribution network in its normal state."""

    buses: tuple[Bus, ...] = Field(max_length=MAX_BUSES)
    branches: tuple[Branch, ...] = Field(max_length=2 * MAX_BUSES)
    impedance_matrices: tuple[Coupling, ...] = ()
    loads: tuple[Load, ...] = ()
    regulators: tuple[Regulator, ...] = ()
    questionnaire: tuple[Answers, ...] = ()

    @cached_property
    def circuit(self) -> Circuit:
        """The same network as arrays, with every default filled in."""
        return Circuit(self)

    def bus_index(self, bus: str, place: str = "") -> int:
        return self._index("bus", bus, self.circuit.bus_index, place)

    def branch_index(self, branch: str, place: str = "") -> int:
        """A bank is found by the name of any of its units."""
        if branch not in self.circuit.branch_index:
            banks = (each.id for each in self.branches if branch in each.other_names)
            branch = next(banks, branch)
        return self._index("branch", branch, self.circuit.branch_index, place)

    def _index(self, kind: str, name: str, known: dict[str, int], place: str) -> int:
        if (name := spelt_as(name, known)) not in known:
            raise InputError(f"{place or self.name or 'network'}: {unknown(kind, name, known)}")
        return known[name]


TABLES: dict[str, type[Model]] = {
    "buses": Bus,
    "branches": Branch,
    "impedance_matrices": Coupling,
    "loads": Load,
    "regulators": Regulator,
    "questionnaire": Answers,
}
