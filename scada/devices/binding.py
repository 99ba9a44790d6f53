"""A scenario's `[[devices]]`: which part of the grid an outside device stands for."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...grid.model import Keyword, Model, Name
from ..durations import Duration

Role = Literal["switch", "meter", "indicator", "load", "output"]
Kind = Literal["tasmota", "shelly", "esphome", "generic", "relume"]
Quantity = Literal["current_a", "closed", "fault", "voltage_pu", "load_kw", "live"]

ON_OR_OFF = ("switch", "indicator", "closed", "fault", "live")
_OF_A_BUS = ("load", "voltage_pu", "load_kw", "live")


def _plain_topic(topic: str) -> str:
    if not topic.isprintable() or set(topic) & set("+#") or topic.startswith(("$", "relume/")):
        raise ValueError(f"{topic!r} holds + or #, or begins with $ or relume/. Name one topic.")
    return topic


def _no_toggle(payload: str) -> str:
    if "toggle" in payload.lower():
        raise ValueError("a toggle that is repeated undoes itself. Give the on and off payloads.")
    return payload


Topic = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_plain_topic)]
Payload = Annotated[
    str, Field(max_length=2000, coerce_numbers_to_str=True), AfterValidator(_no_toggle)
]


class OnOff(Model):
    """The two payloads by which a generic device means on and off."""

    on: Payload = "ON"
    """For a closed switch, a set indicator, or a device that is online."""
    off: Payload = "OFF"
    """For the opposite."""


class Binding(Model):
    """A real MQTT device in the place of a simulated one: one of a scenario's `[[devices]]`.

    The keys from `command_topic` on are for the kind `generic` alone.
    """

    branch: Name | None = None
    """The id of the branch that it is bound to, unless it is bound to a bus."""
    bus: Name | None = None
    """The id of the bus that it is bound to, unless it is bound to a branch."""
    kind: Annotated[Kind, Keyword]
    """The firmware's preset of topics and payloads, or `generic` to give them here."""
    topic: Topic
    """A preset's base topic. For `generic`, that of its state, or of an output's value."""
    role: Annotated[Role, Keyword] = "switch"
    """What it stands for. By default `output` with a quantity, `load` at a bus, or `switch`."""
    quantity: Quantity | None = None
    """What an output sends."""
    channel: str | None = Field(default=None, pattern=r"^[\w-]{1,64}$", coerce_numbers_to_str=True)
    """Which relay, input or sensor of the device."""
    invert: bool = False
    """Whether on and off are swapped."""
    scale: float = Field(default=1.0, gt=0, le=1e9)
    """A factor on a number that it reports, or is sent."""
    timeout_s: Duration = Field(default=3.0, alias="timeout", ge=0.05, le=10)
    """How long to wait for its answer, in real seconds."""
    silent_after_s: Duration = Field(default=150.0, alias="silent_after", gt=0)
    """The real seconds after which a reading that cannot be asked for goes bad."""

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
        if self.kind in ("tasmota", "shelly") and not (self.channel or "0").isdecimal():
            raise ValueError(f"the channel of a {self.kind} is a number.")
        if self.kind == "esphome" and self.channel is None:
            raise ValueError('give the ESPHome component\'s name, as in channel = "relay".')
        if self.kind == "shelly" and self.role == "output" and not self.is_on_or_off:
            raise ValueError("a Shelly shows only on or off. Use the generic kind for a number.")
        return self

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
        return self.topic if self.channel is None else f"{self.topic}:{self.channel}"
