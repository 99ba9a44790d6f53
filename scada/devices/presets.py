"""How each kind of device talks, as data.

The makers' pages: tasmota.github.io/docs (MQTT, Commands, Buttons and Switches, JSON Status
Responses); shelly-api-docs.shelly.cloud (gen1: MQTT; gen2: RPC protocol, notifications, MQTT); and
ESPHome's `mqtt` component.
"""

import json
import re
from typing import NamedTuple

from .binding import Binding, OnOff

_KW_PER_W = 1e-3
_TRUE_FALSE = OnOff(on="true", off="false")
_ONE_ZERO = OnOff(on="1", off="0")
_TASMOTA_GROUPS = ("tasmotas", "sonoffs")


class Cell(NamedTuple):
    """A place in a device's messages. An empty path is the whole payload."""

    topic: str
    path: tuple[str, ...] = ()


class Template(NamedTuple):
    """`$value`, `$id` and `$expires_s` are filled in."""

    topic: str
    payload: str


class Dialect(NamedTuple):
    """The topics and payloads by which one device is read, asked and commanded."""

    readings: tuple[Cell, ...] = ()
    states: OnOff = OnOff()
    unit: float = 1.0
    command: Template | None = None
    commands: OnOff = OnOff()
    query: Template | None = None
    refusals: tuple[Cell, ...] = ()
    """Where it says that it has not done as it was asked."""
    refusal_words: tuple[str, ...] = ()
    """By which values it says so; with none, by any."""
    quality: Cell | None = None
    availability: tuple[str, OnOff] | None = None
    also_off: tuple[str, ...] = ()
    """Other words for off."""
    no_state: tuple[str, ...] = ()
    """Words that it puts where its state goes, and that leave the state untold."""
    fallback: "Dialect | None" = None
    """How to read and ask a device that has never given one of the `readings`."""

    @property
    def topics(self) -> list[str]:
        topics = [cell.topic for cell in (*self.readings, *self.refusals)]
        topics += self.availability[:1] if self.availability else ()
        return topics + (self.fallback.topics if self.fallback else [])


def dialect_of(binding: Binding) -> Dialect:
    presets = {
        "tasmota": _tasmota,
        "shelly": _shelly,
        "shelly_gen1": _shelly_gen1,
        "esphome": _esphome,
        "generic": _generic,
        "relume": _relume,
        "modbus": _modbus,
    }
    return presets[binding.kind](binding)


def too_wide(binding: Binding) -> tuple[str, str] | None:
    """The key by which a binding would reach more relays than one, and how it would."""
    if binding.kind == "tasmota" and int(binding.channel or 1) == 0:
        return "channel", "Tasmota counts from 1, and its POWER0 switches every relay. Give 1."
    if binding.kind == "tasmota" and binding.topic in _TASMOTA_GROUPS:
        return "topic", "every Tasmota listens to this group topic. Give the device's own."
    return None


def _tasmota(binding: Binding) -> Dialect:
    command, status, telemetry = (
        f"{prefix}/{binding.topic}" for prefix in ("cmnd", "stat", "tele")
    )
    number, will = (
        int(binding.channel or 1),
        (f"{telemetry}/LWT", OnOff(on="Online", off="Offline")),
    )
    # A device with one relay says POWER, and one with several POWER1.
    keys = ("POWER", "POWER1") if number == 1 else (f"POWER{number}",)
    power = f"{command}/POWER{number if binding.channel else ''}"
    relay = Dialect(
        readings=tuple(
            Cell(topic, path)
            for key in keys
            for topic, path in (
                (f"{status}/RESULT", (key,)),
                (f"{telemetry}/STATE", (key,)),
                (f"{status}/{key}", ()),
                # With SetOption4, a reply has its command's topic.
                (f"{status}/{key}", (key,)),
            )
        ),
        command=Template(power, "$value"),
        query=Template(power, ""),
        refusals=(Cell(f"{status}/RESULT", ("Command",)),),
        availability=will,
    )

    def sensed(*path: str) -> tuple[Cell, ...]:
        return Cell(f"{telemetry}/SENSOR", path), Cell(f"{status}/STATUS10", ("StatusSNS", *path))

    sensors = Dialect(query=Template(f"{command}/STATUS", "10"), availability=will)
    if binding.role == "indicator":
        name = f"Switch{number}"
        readings = (*sensed(name), Cell(f"{status}/RESULT", (name, "Action")))
        return sensors._replace(readings=readings, no_state=("toggle", "hold"), fallback=relay)
    if binding.is_on_or_off:
        return relay
    if binding.role == "output":
        return Dialect(command=Template(f"{command}/Var{number}", "$value"), availability=will)
    # A meter with one channel gives a number, and one with several a list.
    path = ("ENERGY", "Current" if binding.role == "meter" else "Power")
    readings = sensed(*path, str(number - 1)) + (sensed(*path) if number == 1 else ())
    return sensors._replace(readings=readings, unit=_unit_of(binding))


def _shelly(binding: Binding) -> Dialect:
    topic, channel = binding.topic, int(binding.channel or 0)
    component = "input" if binding.role == "indicator" else "switch"
    key = {"indicator": "state", "meter": "current", "load": "apower"}.get(binding.role, "output")
    # Replies go to the topic that a request names as its source.
    source = f"{topic}/relume-{component}{channel}"

    def call(method: str, **more: str) -> Template:
        request = {"id": 1, "src": source, "method": method, "params": {"id": channel} | more}
        return Template(
            f"{topic}/rpc", json.dumps(request).replace("$", "$$").replace('"?"', "$value")
        )

    return Dialect(
        readings=(
            Cell(f"{source}/rpc", ("result", key)),
            Cell(f"{topic}/events/rpc", ("params", f"{component}:{channel}", key)),
            Cell(f"{topic}/status/{component}:{channel}", (key,)),
        ),
        states=_TRUE_FALSE,
        unit=_unit_of(binding),
        command=call("Switch.Set", on="?"),
        commands=_TRUE_FALSE,
        query=call(f"{component.capitalize()}.GetStatus"),
        refusals=tuple(Cell(f"{source}/rpc", ("error", key)) for key in ("message", "code")),
        availability=(f"{topic}/online", _TRUE_FALSE),
    )


def _shelly_gen1(binding: Binding) -> Dialect:
    base = binding.topic if "/" in binding.topic else f"shellies/{binding.topic}"
    channel = int(binding.channel or 0)
    relay, meter = f"{base}/relay/{channel}", f"{base}/emeter/{channel}"
    topics = {
        "indicator": [f"{base}/input/{channel}"],
        "meter": [f"{meter}/current"],
        "load": [f"{relay}/power", f"{meter}/power"],
    }
    words = OnOff(on="on", off="off")
    return Dialect(
        readings=tuple(map(Cell, topics.get(binding.role, [relay]))),
        states=_ONE_ZERO if binding.role == "indicator" else words,
        also_off=("overpower",),
        unit=_unit_of(binding),
        command=Template(f"{relay}/command", "$value"),
        commands=words,
        query=Template(f"{base}/command", "update"),
        availability=(f"{base}/online", _TRUE_FALSE),
    )


def _esphome(binding: Binding) -> Dialect:
    """It cannot be asked, but has the broker retain its state."""
    kinds = {"indicator": "binary_sensor", "meter": "sensor", "load": "sensor", "output": "number"}
    switches = binding.is_on_or_off and binding.role != "indicator"
    # The firmware makes the topic from the name, byte by byte.
    name = re.sub(rb"[^a-z0-9_-]", b"_", (binding.channel or "").encode().lower()).decode()
    base = f"{binding.topic}/{'switch' if switches else kinds[binding.role]}/{name}"
    return Dialect(
        readings=(Cell(f"{base}/state"),) if switches or binding.role != "output" else (),
        unit=_unit_of(binding),
        command=Template(f"{base}/command", "$value"),
        availability=(f"{binding.topic}/status", OnOff(on="online", off="offline")),
    )


def _relume(binding: Binding) -> Dialect:
    """One message of the wire protocol a payload."""
    field, control = f"{binding.topic}/field", f"{binding.topic}/control"
    place = json.dumps(binding.branch or binding.bus).replace("$", "$$")
    keys = {"switch": "position", "meter": "current_a", "load": "load_kw", "indicator": "indicator"}
    order = (
        f'"command", "id": "$id", "branch": {place}, "action": "$value", "expires_s": $expires_s'
    )
    is_output = binding.role == "output"
    value = f'"value", "id": {place}, "{binding.quantity}": $value'
    states = (
        OnOff(on="closed", off="open")
        if binding.role == "switch"
        else OnOff(on="toward_to", off="clear")
    )
    return Dialect(
        readings=() if is_output else (Cell(field, (keys[binding.role],)),),
        states=states,
        command=Template(control, f'{{"type": {value if is_output else order}}}'),
        commands=_TRUE_FALSE if is_output else OnOff(on="close", off="open"),
        query=None
        if is_output
        else Template(control, f'{{"type": "poll", "branches": [{place}]}}'),
        refusals=(Cell(field, ("status",)),),
        refusal_words=("refused", "failed"),
        no_state=("intermediate",),
        quality=Cell(field, ("quality",)),
        availability=(f"{binding.topic}/status", OnOff(on="online", off="offline")),
    )


def _generic(binding: Binding) -> Dialect:
    is_output, path = binding.role == "output", binding.path.removeprefix("$.")
    target = binding.topic if is_output else binding.command_topic
    asked, will = binding.query_topic, binding.availability_topic
    return Dialect(
        readings=()
        if is_output
        else (Cell(binding.topic, tuple(filter(None, re.split(r"[.\[\]]", path)))),),
        states=binding.states or binding.commands,
        command=Template(target, binding.payload) if target else None,
        commands=binding.commands,
        query=Template(asked, binding.query_payload) if asked else None,
        availability=(will, binding.availability) if will else None,
    )


def _modbus(binding: Binding) -> Dialect:
    """Its topics never reach a broker. A `ModbusLine` acts on them."""
    return Dialect(
        readings=(Cell(f"{binding.name}/{binding.role}/value"),),
        states=_ONE_ZERO,
        unit=_unit_of(binding),
        command=Template("write", "$value"),
        commands=_ONE_ZERO,
        query=Template("read", ""),
        refusals=(Cell(f"{binding.name}/{binding.role}/error"),),
    )


def _unit_of(binding: Binding) -> float:
    return _KW_PER_W if binding.role == "load" else 1
