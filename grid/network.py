"""The network as users describe it: buses, branches and what is known of their switches."""

import re
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .circuit import Circuit
from .errors import InputError, spelt_as, unknown
from .forming import FormingSource
from .model import Keyword, Model, Name, added
from .settings import CurvePoint, Setting

MAX_BUSES = 500_000
MAX_FORMING_SOURCES = 1000
_SECONDS = re.compile(r"[0-9]{1,5}(\.[0-9]+)?")


def _as_phases(value: object) -> str:
    letters = "".join(filter(str.isalnum, str(value).lower()))
    if not (letters and set(letters) <= set("abc") and len(set(letters)) == len(letters)):
        raise ValueError(f"{value!r} names no phases. Write them as in a, bc or abc.")
    return letters


def _as_position(value: object) -> object:
    return {"open": False, "closed": True}.get(str(value).lower(), value)


def _as_seconds(value: object) -> str:
    if re.fullmatch(r"[1-9][0-9]*,[0-9]+", text := str(value).strip()):
        ways = f"{text.replace(',', '.')} or {text.replace(',', ';')}"
        raise ValueError(f"{value!r} may be one time or two. Write {ways}.")
    terms = [each.strip() for each in str(value).replace(",", ".").split(";") if each.strip()]
    if len(terms) > 10 or not all(_SECONDS.fullmatch(each) and float(each) for each in terms):
        raise ValueError(f"{value!r} is no list of up to ten times. Write it as in 0.5;15;30.")
    return ";".join(terms)


Seconds = Annotated[str, BeforeValidator(_as_seconds)]
Power = Annotated[float, Field(ge=-1e9, le=1e9)]
Amount = Annotated[float, Field(ge=-1e12, le=1e12)]
Ratio = Annotated[float, Field(ge=0.1, le=10)]
Phase = Annotated[Literal["a", "b", "c"], Keyword]
Phases = Annotated[str, BeforeValidator(_as_phases)]
Connection = Annotated[Literal["wye", "delta"], Keyword]


class Bus(Model):
    """A node of the network, with its load and generation: one row of `buses.csv`.

    It is immutable. Give its fields as keywords; a wrong one raises `pydantic.ValidationError`.
    """

    id: Name
    """Its name, which no other bus has."""
    kind: Annotated[Literal["source", "load"], Keyword]
    """`source` for a substation busbar that holds its voltage; `load` for any other bus."""
    kv: float = Field(ge=0.01, le=2000)
    """Nominal line-to-line voltage, in kV."""
    p_kw: Power = 0.0
    """Rated active load of all three phases, in kW."""
    q_kvar: Power = 0.0
    """Rated reactive load of all three phases, in kvar. Inductive load is positive."""
    capacitor_kvar: Power = 0.0
    """Output of a fixed capacitor at nominal voltage, in kvar."""
    shunt_kw: Power = 0.0
    """What a fixed resistance takes at nominal voltage, in kW."""
    generator_kw: float = Field(default=0.0, ge=0, le=1e9)
    """Peak output of a generator (DER) behind the meter, in kW. It stops when the bus goes dark."""
    generator_kvar: Power = 0.0
    """The generator's reactive output at its peak, in kvar."""
    generator: Annotated[Literal["solar", "steady"], Keyword] = "solar"
    """Whether the generator follows the sun in a run, or gives its peak all the time."""
    generator_fault_pu: float = added(1.2, ge=0, le=20)
    """Its current into a fault, over its rated current: 1.2 for an inverter, 5 for a machine."""
    v_pu: float = Field(default=1.0, ge=0.5, le=1.5)
    """The voltage that a source holds, per unit."""
    angle_deg: float = added(0.0, ge=-360, le=360)
    """By how much a source's voltage leads, in degrees."""
    sc_mva: float | None = added(None, gt=0, le=1e12)
    """A source's three-phase short-circuit power, in MVA. It counts only for fault currents."""
    sc_x_r: float | None = added(None, gt=0, le=1e9)
    """X/R of the impedance behind a source."""
    sc_x0_x1: float | None = added(None, gt=0, le=1e6)
    """Its zero-sequence reactance, over that of the positive sequence."""
    sc_r0_x0: float | None = added(None, ge=0, le=1e6)
    """R/X of its zero sequence. If not given, as in the positive sequence."""
    grounded: bool = added(True)
    """Whether a source's neutral is grounded, and not isolated or on a coil."""
    consumer_class: Annotated[Name, Keyword] = "residential"
    """Its load curve: `residential`, `commercial`, `industrial`, `constant` or a scenario's."""
    customers: int | None = Field(default=None, ge=0, le=10**9)
    """How many it serves. If not given: one for each 3 kW, and at least one where there is load."""
    priority: float = Field(default=1.0, gt=0, le=1e6)
    """Weight of this load when plans are ranked."""
    voltmeter: bool = added(False)
    """Whether its voltage is measured. A source's always is."""
    x: Amount | None = None
    """Its horizontal place in drawings, in any unit."""
    y: Amount | None = None
    """Its vertical place in drawings, in the unit of `x`."""
    p_a_kw: Power = 0.0
    """Active load from phase a to neutral, in kW, for a load that is given by phase."""
    q_a_kvar: Power = 0.0
    """Reactive load from phase a to neutral, in kvar."""
    p_b_kw: Power = 0.0
    """Active load from phase b to neutral, in kW."""
    q_b_kvar: Power = 0.0
    """Reactive load from phase b to neutral, in kvar."""
    p_c_kw: Power = 0.0
    """Active load from phase c to neutral, in kW."""
    q_c_kvar: Power = 0.0
    """Reactive load from phase c to neutral, in kvar."""

    @property
    def by_phase_kva(self) -> tuple[complex, complex, complex]:
        """The loads given for phases a, b and c, each as kW + j kvar."""
        return (
            complex(self.p_a_kw, self.q_a_kvar),
            complex(self.p_b_kw, self.q_b_kvar),
            complex(self.p_c_kw, self.q_c_kvar),
        )

    @property
    def load_kva(self) -> complex:
        """The whole rated load as kW + j kvar: `p_kw` and `q_kvar`, or else the phases' sum."""
        return complex(self.p_kw, self.q_kvar) or sum(self.by_phase_kva)


class Branch(Model):
    """A line, transformer or switch between two buses: one row of `branches.csv`.

    It is immutable. Give its fields as keywords; a wrong one raises `pydantic.ValidationError`. A
    branch between buses of different `kv` is a transformer.
    """

    id: Name
    """Its name, which no other branch has."""
    from_bus: Name = Field(alias="from")
    """The id of the bus at one end. Files call it `from`. Power may flow either way."""
    to_bus: Name = Field(alias="to")
    """The id of the bus at the other end. Files call it `to`."""
    r_ohm: float = Field(ge=0, le=1e9)
    """Series resistance of one phase, in ohms, as seen from the `to` bus."""
    x_ohm: float = Field(ge=-1e9, le=1e9)
    """Series reactance of one phase, in ohms, as seen from the `to` bus."""
    r0_ohm: float | None = added(None, ge=0, le=1e9)
    """Zero-sequence resistance, in ohms at the `to` bus. It counts only for fault currents."""
    x0_ohm: float | None = added(None, ge=-1e9, le=1e9)
    """Zero-sequence reactance, likewise."""
    b_us: Amount = 0.0
    """Shunt susceptance in microsiemens, as seen from the `to` bus; half of it at each end."""
    g_us: Amount = 0.0
    """Shunt conductance in microsiemens, as seen from the `to` bus; half of it at each end."""
    ampacity_a: float | None = Field(default=None, gt=0)
    """The current limit at the `from` bus, in amperes. If not given, there is none."""
    emergency_a: float | None = added(None, gt=0)
    """What it may carry for the rules' `emergency_h` in a run, in amperes at the `from` bus."""
    switch: bool
    """Whether the branch can be disconnected, which happens at both ends."""
    closed: Annotated[bool, BeforeValidator(_as_position)]
    """Its normal position. A switch that is normally open is a tie."""
    ratio: Ratio = 1.0
    """A transformer's tap: the per-unit voltage at `to` over that at `from`, without load."""
    shift_deg: float = Field(default=0.0, ge=-360, le=360)
    """By how much `to` lags `from`, in degrees."""
    connection: Connection = "wye"
    """`delta` if either winding is, so that no zero sequence passes."""
    ungrounded: Annotated[Literal["none", "from", "to", "both"], Keyword] = added("none")
    """With `delta`: the ends whose winding has no path to ground."""
    upstream: bool = added(False)
    """Whether it stands for the grid behind a source, whose losses are not the network's."""
    phases: Phases = "abc"
    """The phases that it carries, as in `a`, `bc` or `abc`."""
    protection: Annotated[Literal["none", "breaker", "recloser", "fuse"], Keyword] = "none"
    """The device that clears faults beyond it. A branch at a source has at least a breaker."""
    dead_times_s: Seconds = added("")
    """A recloser's waits before its shots, parted by semicolons. If not given, the scenario's."""
    fast_shots: int = added(1, ge=0, le=10)
    """How many of a recloser's trips are by its `fast` settings, if it has any."""
    sectionaliser_counts: int | None = added(None, ge=1, le=10)
    """If given, its switch opens by itself once fault current through it was cut so many times."""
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
    """How often it fails at random. If not given, the scenario's rate."""
    repair_h: float | None = added(None, gt=0, le=1e5)
    """The mean hours that its repair takes. If not given, the scenario's."""
    length_km: float | None = added(None, ge=0, le=1e4)
    """Its length. If not given, it is taken from the coordinates, or else from its impedance."""
    underground: bool = added(False)
    """Whether it is a cable, which no wind harms."""
    members: str = added("", max_length=2000, pattern=r"^[^\x00-\x1f]*$")
    """The further names of a bank's units, parted by semicolons. They are switched as one."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.emergency_a and not (self.ampacity_a and self.ampacity_a <= self.emergency_a):
            raise ValueError("emergency_a needs an ampacity_a that is no higher.")
        if (self.r0_ohm is None) != (self.x0_ohm is None):
            raise ValueError("give both r0_ohm and x0_ohm, or neither.")
        if self.sectionaliser_counts and (not self.switch or self.protection != "none"):
            raise ValueError("a sectionaliser needs a switch, and no other protection.")
        return self

    @property
    def dead_times(self) -> tuple[float, ...]:
        """The seconds in `dead_times_s`."""
        return tuple(float(each) for each in self.dead_times_s.split(";") if each)

    @property
    def other_names(self) -> list[str]:
        """The names in `members`."""
        return [name for each in self.members.split(";") if (name := each.strip())]


class Coupling(Model):
    """One entry of a branch's phase matrices. Its mirror image need not be given."""

    branch: Name
    """The id of the branch."""
    row: Phase
    """The phase of the entry's row."""
    col: Phase
    """The phase of the entry's column."""
    r_ohm: float = Field(ge=-1e9, le=1e9)
    """Self or mutual resistance of the whole branch, in ohms."""
    x_ohm: float = Field(ge=-1e9, le=1e9)
    """Self or mutual reactance of the whole branch, in ohms."""
    b_us: Amount = 0.0
    """Self or mutual shunt susceptance of the whole branch, in microsiemens."""


class Load(Model):
    """How a part of a bus's load, capacitor or generator is connected, and follows the voltage.

    The totals are the bus's. Rows of one kind share them in proportion to their own figures.
    """

    bus: Name
    """The id of the bus."""
    kind: Annotated[Literal["load", "capacitor", "generator"], Keyword] = "load"
    """Which of the bus's totals this is a part of."""
    phases: Phases = "abc"
    """The phases that it is connected to, as in `a`, `bc` or `abc`."""
    connection: Connection = "wye"
    """`wye` from each phase to neutral, or `delta` between phases."""
    p_kw: Power = 0.0
    """Its rated active power, in kW, which sets its share of the bus's."""
    q_kvar: Power = 0.0
    """Its rated reactive power, in kvar, which sets its share of the bus's."""
    p_exponent: float = Field(default=0.0, ge=-10, le=10)
    """How active power follows voltage: 0 is constant power, 1 current, and 2 impedance."""
    q_exponent: float = Field(default=0.0, ge=-10, le=10)
    """How reactive power follows voltage, in the same way."""
    rated_pu: Ratio = 1.0
    """The voltage at which it takes its rated power, per unit."""
    v_low_pu: float = Field(default=0.0, ge=0, le=1)
    """Under this share of its rated voltage, it turns into an impedance."""
    v_high_pu: float = Field(default=10.0, ge=1, le=100)
    """Over this share of its rated voltage, it turns into an impedance."""
    rated_beyond: bool = added(False)
    """Whether that impedance takes the rated power at the bound, whatever the exponents."""
    customers: int | None = added(None, ge=0, le=10**9)
    """Its part of the bus's. It matters where the bus is split by phase, or loses one."""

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
    """The id of the branch."""
    phases: Phases = "abc"
    """The phases whose taps move together."""
    tap: Ratio = 1.0
    """Its ratio in the normal state."""
    v_pu: float | None = Field(default=None, ge=0.5, le=1.5)
    """The voltage that it holds, per unit. If not given, the tap is fixed."""
    band_pu: float = Field(default=0.0167, ge=0, le=1)
    """The whole width of the band about `v_pu` within which it does not move, per unit."""
    r_ohm: Amount = 0.0
    """Line drop compensation: the resistance to the point whose voltage it holds, in ohms."""
    x_ohm: Amount = 0.0
    """Line drop compensation: the reactance to that point, in ohms."""
    step: float = Field(default=0.00625, ge=1e-5, le=1)
    """By how much one tap changes the ratio."""
    tap_min: Ratio = 0.9
    """Its lowest ratio."""
    tap_max: Ratio = 1.1
    """Its highest ratio."""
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
    """`v_pu` in reverse. If not given, the forward setting."""
    reverse_band_pu: float | None = added(None, ge=0, le=1)
    """`band_pu` in reverse. If not given, the forward setting."""
    reverse_r_ohm: Amount = added(0.0)
    """`r_ohm` in reverse."""
    reverse_x_ohm: Amount = added(0.0)
    """`x_ohm` in reverse."""

    @model_validator(mode="after")
    def _common_is_another_phase(self) -> Self:
        if self.common and self.common in self.phases:
            raise ValueError(f"its winding cannot return to its own phase, {self.common}.")
        return self


class Answers(Model):
    """How many operators think one switch very cheap or very expensive, by one factor."""

    branch: Name
    """The id of the switch."""
    factor: Name
    """What they were asked about, such as its type or its access. Any word will do."""
    period: Annotated[Literal["always", "day", "night", "weekend"], Keyword] = "always"
    """When the answers hold. A row for a period replaces that factor's row for `always`."""
    asked: int = Field(gt=0)
    """How many operators were asked."""
    cheap: int = Field(ge=0)
    """How many called it very cheap to operate."""
    expensive: int = Field(ge=0)
    """How many called it very expensive to operate."""

    @model_validator(mode="after")
    def _no_more_answers_than_operators(self) -> Self:
        if max(self.cheap, self.expensive) > self.asked:
            raise ValueError(f"more operators said yes than the {self.asked} who were asked.")
        return self


class About(Model):
    """What `network.toml` says of the tables beside it."""

    format: Literal[1] = 1
    """The version of the files' format."""
    name: str = ""
    """What messages and reports call the network."""
    credit: str = ""
    """Where its data come from."""
    assumed: tuple[str, ...] = ()
    """What the source does not say, and was filled in: one sentence each."""
    approximated: tuple[str, ...] = ()
    """What the source says, and is modelled more simply: one sentence each."""
    dropped: tuple[str, ...] = ()
    """What the source says, and is left out: one sentence each."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that the source file says, and that is not honoured in full."""
        return (*self.approximated, *self.dropped)


class Network(About):
    """A distribution network in its normal state.

    It is immutable. `load_network` reads one and checks it as a whole. Made directly, it has only
    each value checked, and a wrong one raises `pydantic.ValidationError`.
    """

    buses: tuple[Bus, ...] = Field(max_length=MAX_BUSES)
    """Its nodes. Every array by bus is in this order."""
    branches: tuple[Branch, ...] = Field(max_length=2 * MAX_BUSES)
    """Its lines, transformers and switches. Every array by branch is in this order."""
    impedance_matrices: tuple[Coupling, ...] = ()
    """The phase matrices of those branches that have them."""
    loads: tuple[Load, ...] = ()
    """How loads are connected and follow the voltage, if not in wye at constant power."""
    regulators: tuple[Regulator, ...] = ()
    """Its tap changers."""
    questionnaire: tuple[Answers, ...] = ()
    """What operators think of the switches, for the fuzzy strategies' switch costs."""
    protection_settings: tuple[Setting, ...] = added(())
    """The elements of those relays, reclosers and fuses whose settings are known."""
    protection_curves: tuple[CurvePoint, ...] = added(())
    """The points of the time-current curves that are not standard ones."""
    forming_sources: tuple[FormingSource, ...] = added((), max_length=MAX_FORMING_SOURCES)
    """The batteries and engine sets that can form an island."""

    @cached_property
    def circuit(self) -> Circuit:
        """The same network as arrays, with every default filled in."""
        return Circuit(self)

    def bus_index(self, bus: str, place: str = "") -> int:
        """Find a bus's position in `buses`, and so in every array by bus.

        Args:
            bus: Its id. Letter case does not matter if only one bus can be meant.
            place: What an error's message begins with. By default, the network's name.

        Returns:
            The position, counted from 0.

        Raises:
            InputError: There is no such bus.
        """
        return self._index("bus", bus, self.circuit.bus_index, place)

    def branch_index(self, branch: str, place: str = "") -> int:
        """Find a branch's position in `branches`, and so in every array by branch.

        Args:
            branch: Its id, or for a bank the name of any of its units. Letter case does not matter
                if only one branch can be meant.
            place: What an error's message begins with. By default, the network's name.

        Returns:
            The position, counted from 0.

        Raises:
            InputError: There is no such branch.
        """
        if branch not in self.circuit.branch_index:
            banks = (each.id for each in self.branches if branch in each.other_names)
            branch = next(banks, branch)
        return self._index("branch", branch, self.circuit.branch_index, place)

    def forming_index(self, source: str, place: str = "") -> int:
        """Find a forming source's position in `forming_sources`.

        Args:
            source: Its id. Letter case does not matter if only one source can be meant.
            place: What an error's message begins with. By default, the network's name.

        Returns:
            The position, counted from 0.

        Raises:
            InputError: There is no such source.
        """
        return self._index("forming source", source, self.circuit.forming_index, place)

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
    "protection_settings": Setting,
    "protection_curves": CurvePoint,
    "forming_sources": FormingSource,
}
