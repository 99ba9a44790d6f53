"""A scenario's `[[devices]]`: which part of the grid an outside device stands for."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...grid.model import Keyword, Model, Name, added
from ..durations import Duration

Role = Literal["switch", "meter", "indicator", "load", "output"]
Kind = Literal["tasmota", "shelly", "esphome", "generic", "relume", "shelly_gen1", "modbus"]
SafeState = Literal["open", "closed", "off", "on", "keep"]
Quantity = Literal["current_a", "closed", "fault", "voltage_pu", "load_kw", "live"]

ON_OR_OFF = ("switch", "indicator", "closed", "fault", "live")
_WITH_NUMBERED_CHANNELS = ("tasmota", "shelly", "shelly_gen1")
_OF_A_BUS = ("load", "voltage_pu", "load_kw", "live")


def _plain_topic(topic: str) -> str:
    if not topic.isprintable() or set(topic) & set("+#") or topic.startswith(("$", "relume/")):
        raise ValueError(f"{topic!r} holds + or #, or begins with $ or relume/. Name one topic.")
    return topic


def _no_toggle(payload: str) -> str:
    if "toggle" in payload.lower():
        raise ValueError("a toggle that is repeated undoes itself. Give the on and off payloads.")
    return payload


def _word_or_number(state: object) -> object:
    is_number = isinstance(state, int | float) and not isinstance(state, bool) and abs(state) < 1e9
    if is_number or state in (None, *get_args(SafeState)):
        return state
    raise ValueError(f"{state!r} should be a number, or one of: {', '.join(get_args(SafeState))}.")


Topic = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_plain_topic)]
Payload = Annotated[
    str, Field(max_length=2000, coerce_numbers_to_str=True), AfterValidator(_no_toggle)
]
ModbusAddress = Annotated[int, Field(ge=0, le=65535)]


class OnOff(Model):
    """The two payloads by which a generic device means on and off."""

    on: Payload = "ON"
    """For a closed switch, a set indicator, or a device that is online."""
    off: Payload = "OFF"
    """For the opposite."""


class ModbusPoint(Model):
    """Where a value is in a Modbus TCP device. Addresses count from 0.

    It is read from the discrete input or the input register, if one is given, and else from where
    it is written.
    """

    host: str = Field(pattern=r"^[A-Za-z0-9_.:-]{1,253}$")
    """The device's name or IP address."""
    port: int = Field(default=502, ge=1, le=65535)
    """Its TCP port."""
    unit: int = Field(default=1, ge=0, le=255)
    """Its unit identifier."""
    coil: ModbusAddress | None = None
    """The coil that is written."""
    holding_register: ModbusAddress | None = None
    """The register that is written."""
    discrete_input: ModbusAddress | None = None
    """The bit that is read, such as an auxiliary contact."""
    input_register: ModbusAddress | None = None
    """The register that is read."""
    type: Annotated[Literal["uint16", "int16", "uint32", "int32", "float32"], Keyword] = "uint16"
    """What the registers hold."""
    word_order: Annotated[Literal["big", "little"], Keyword] = "big"
    """Whether the high word of two comes first, or last."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        pairs = (self.coil, self.holding_register), (self.discrete_input, self.input_register)
        if any(None not in pair for pair in pairs) or not any(self.places):
            raise ValueError(
                "give a coil or a holding_register, a discrete_input or an input_register, or one "
                "of each pair."
            )
        return self

    @property
    def places(self) -> tuple[tuple[str, int] | None, tuple[str, int] | None]:
        """The table and the address to read, and those to write."""
        tables = ("discrete_input", "input_register", "coil", "holding_register")
        given = [(each, at) for each in tables if (at := getattr(self, each)) is not None]
        written = [each for each in given if each[0] in tables[2:]]
        return next(iter(given), None), next(iter(written), None)


class Binding(Model):
    """A real device in the place of a simulated one: one of a scenario's `[[devices]]`.

    The keys from `command_topic` on are for the kind `generic` alone.
    """

    branch: Name | None = None
    """The id of the branch that it is bound to, unless it is bound to a bus."""
    bus: Name | None = None
    """The id of the bus that it is bound to, unless it is bound to a branch."""
    kind: Annotated[Kind, Keyword]
    """The firmware's preset of topics and payloads, or `generic` to give them here."""
    topic: Topic = added("")
    """A preset's base topic. For `generic`, that of its state, or of an output's value."""
    modbus: ModbusPoint | None = added(None)
    """In place of a topic, for the kind `modbus`."""
    role: Annotated[Role, Keyword] = "switch"
    """What it stands for. By default `output` with a quantity, `load` at a bus, or `switch`."""
    quantity: Quantity | None = None
    """What an output sends."""
    channel: Name | None = None
    """Which relay, input or sensor of the device."""
    invert: bool = False
    """Whether on and off are swapped."""
    scale: float = Field(default=1.0, gt=0, le=1e9)
    """A factor on a number that it reports, or is sent."""
    timeout_s: Duration = Field(default=3.0, alias="timeout", ge=0.05, le=10)
    """How long to wait for its answer, in real seconds."""
    silent_after_s: Duration = Field(default=150.0, alias="silent_after", gt=0)
    """The real seconds after which a reading that cannot be asked for goes bad."""
    safe_state: Annotated[SafeState | float | None, BeforeValidator(_word_or_number), Keyword] = (
        added(None)
    )
    """Where it is put when the run stops. By default a switch is `open`, and an output `off`."""
    at_start: Annotated[Literal["follow", "normal"], Keyword] = added("follow")
    """Whether the grid takes a switch as it finds it, or moves it to its normal position."""

    command_topic: Topic | None = None
    """Where a switch takes its commands."""
    commands: OnOff = OnOff()
    """The payloads that switch it."""
    states: OnOff | None = None
    """The payloads that report its state. If not given, the same as `commands`."""
    path: str = Field(default="", max_length=200)
    """The keys to its value within a JSON payload, as in `relay.on`. Empty for a bare one."""
    payload: Payload = "$value"
    """What an output is sent, with `$value` in the place of the value."""
    query_topic: Topic | None = None
    """Where it can be asked for its state, if anywhere."""
    query_payload: Payload = ""
    """What to send there."""
    availability_topic: Topic | None = None
    """Where it says whether it is online, if anywhere."""
    availability: OnOff = OnOff(on="online", off="offline")
    """The payloads that it sends there."""

    @model_validator(mode="before")
    @classmethod
    def _usual_role(cls, given: Any) -> Any:
        if isinstance(given, dict) and "role" not in given:
            role = "output" if "quantity" in given else "load" if "bus" in given else "switch"
            return given | {"role": role}
        return given

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.role == "output") != (self.quantity is not None):
            raise ValueError("an output, and nothing else, needs a quantity.")
        wanted, unwanted = ("bus", "branch") if self.subject in _OF_A_BUS else ("branch", "bus")
        if getattr(self, wanted) is None or getattr(self, unwanted) is not None:
            raise ValueError(f"{self.subject} belongs to a {wanted}. Give that, and no {unwanted}.")
        fields = list(Binding.model_fields)
        generic = [
            key for key in fields[fields.index("command_topic") :] if key in self.model_fields_set
        ]
        if self.kind != "generic" and generic:
            raise ValueError(
                f"{generic[0]} is for the generic kind. Remove it, or change the kind."
            )
        if (
            self.kind == "generic"
            and self.role == "switch"
            and self.command_topic in (None, self.topic)
        ):
            raise ValueError("a generic switch needs a command_topic, apart from its topic.")
        if any(each and each.on == each.off for each in (self.commands, self.states)):
            raise ValueError("on and off must differ, or it would be a toggle.")
        if self.kind in _WITH_NUMBERED_CHANNELS and not re.fullmatch(
            r"\d{1,3}", self.channel or "0"
        ):
            raise ValueError(f"the channel of a {self.kind} is a number.")
        if self.kind == "esphome" and self.channel is None:
            raise ValueError('give the ESPHome component\'s name, as in channel = "relay".')
        if self.kind.startswith("shelly") and self.role == "output" and not self.is_on_or_off:
            raise ValueError("a Shelly shows only on or off. Use the generic kind for a number.")
        return self

    @model_validator(mode="after")
    def _can_be_reached(self) -> Self:
        wanted, unwanted = ("modbus", "topic") if self.kind == "modbus" else ("topic", "modbus")
        if not getattr(self, wanted):
            raise ValueError(f"the kind {self.kind} needs the key {wanted}. Add it.")
        if getattr(self, unwanted):
            raise ValueError(f"the kind {self.kind} takes no key {unwanted}. Remove it.")
        if self.modbus:
            read, written = self.modbus.places
            if self.is_driven and not written:
                raise ValueError(f"a Modbus {self.role} needs a coil or a holding_register.")
            if not (
                self.is_on_or_off or all(e[0].endswith("register") for e in (read, written) if e)
            ):
                raise ValueError(f"{self.subject} is a number, so it needs a register.")
        return self

    @model_validator(mode="after")
    def _has_a_safe_state(self) -> Self:
        if self.at_start != "follow" and self.role != "switch":
            raise ValueError("at_start is for a switch. Remove it.")
        if self.safe_state is not None and not self.is_driven:
            raise ValueError("safe_state is for a switch or an output. Remove it.")
        words = ["open", "closed"] * (self.role == "switch") + ["on"] * self.is_on_or_off
        words += ["off", "keep"]
        is_number = isinstance(self.safe_state, float) and not self.is_on_or_off
        if not (self.safe_state in (None, *words) or is_number):
            choices = ", ".join(words + ["a number"] * (not self.is_on_or_off))
            raise ValueError(f"the safe_state of this {self.role} is one of: {choices}.")
        return self

    @property
    def is_driven(self) -> bool:
        """Whether Relume sends it commands."""
        return self.role in ("switch", "output")

    @property
    def safe_value(self) -> float | bool | None:
        """Its safe state as the simulation sees it, with None for `keep`."""
        state = self.safe_state
        if state is None:
            state = "open" if self.role == "switch" else "off"
        if not isinstance(state, str):
            return state
        # On and off are the relay's own, whatever they mean for the grid.
        off = self.invert if self.is_on_or_off else 0.0
        return {"open": False, "closed": True, "off": off, "on": not off, "keep": None}[state]

    @property
    def subject(self) -> str:
        """An output's quantity, or else the role."""
        return self.quantity or self.role

    @property
    def is_on_or_off(self) -> bool:
        """Whether its value is a state, and not a number."""
        return self.subject in ON_OR_OFF

    @property
    def name(self) -> str:
        """What messages call it: its topic, and its channel if one is given."""
        if (point := self.modbus) and (place := point.places[1] or point.places[0]):
            return f"{point.host}:{point.port}/{point.unit}/{place[0]}/{place[1]}"
        return self.topic if self.channel is None else f"{self.topic}:{self.channel}"
