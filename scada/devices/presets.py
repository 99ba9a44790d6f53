"""How each kind of device talks, as data.

The makers' pages: tasmota.github.io/docs/MQTT and /Commands; shelly-api-docs.shelly.cloud/gen2
(RPC protocol, notifications, MQTT, Switch); esphome.io/components/mqtt.
"""

import json
import re
from typing import NamedTuple

from .binding import Binding, OnOff

_KW_PER_W = 1e-3
_TRUE_FALSE = OnOff(on="true", off="false")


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
    refusal: tuple[Cell, tuple[str, ...]] | None = None
    """Where one shows, and by which values; with none, by any."""
    quality: Cell | None = None
    availability: tuple[str, OnOff] | None = None

    @property
    def topics(self) -> list[str]:
        cells = [*self.readings, *self.refusal[:1]] if self.refusal else self.readings
        return [cell.topic for cell in cells] + list(
            self.availability[:1] if self.availability else ()
        )


def dialect_of(binding: Binding) -> Dialect:
    presets = {
        "tasmota": _tasmota,
        "shelly": _shelly,
        "esphome": _esphome,
        "generic": _generic,
        "relume": _relume,
    }
    return presets[binding.kind](binding)


def _tasmota(binding: Binding) -> Dialect:
    command, status, telemetry = (
        f"{prefix}/{binding.topic}" for prefix in ("cmnd", "stat", "tele")
    )
    channel, will = binding.channel or "", (f"{telemetry}/LWT", OnOff(on="Online", off="Offline"))
    if binding.is_on_or_off:
        # A device with one relay says POWER, and one with several POWER1.
        keys = ("POWER", "POWER1") if channel in ("", "1") else (f"POWER{channel}",)
        cells = [
            Cell(topic, (key,))
            for key in keys
            for topic in (f"{status}/RESULT", f"{telemetry}/STATE")
        ]
        return Dialect(
            readings=(*cells, *(Cell(f"{status}/{key}") for key in keys)),
            command=Template(f"{command}/POWER{channel}", "$value"),
            query=Template(f"{command}/POWER{channel}", ""),
            refusal=(Cell(f"{status}/RESULT", ("Command",)), ()),
            availability=will,
        )
    if binding.role == "output":
        return Dialect(
            command=Template(f"{command}/Var{channel or 1}", "$value"), availability=will
        )
    path = ("ENERGY", "Current" if binding.role == "meter" else "Power")
    path += (str(int(channel) - 1),) if channel else ()
    return Dialect(
        readings=(
            Cell(f"{telemetry}/SENSOR", path),
            Cell(f"{status}/STATUS10", ("StatusSNS", *path)),
        ),
        unit=_KW_PER_W if binding.role == "load" else 1,
        query=Template(f"{command}/STATUS", "10"),
        availability=will,
    )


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
        unit=_KW_PER_W if binding.role == "load" else 1,
        command=call("Switch.Set", on="?"),
        commands=_TRUE_FALSE,
        query=call(f"{component.capitalize()}.GetStatus"),
        refusal=(Cell(f"{source}/rpc", ("error",)), ()),
        availability=(f"{topic}/online", _TRUE_FALSE),
    )


def _esphome(binding: Binding) -> Dialect:
    """It cannot be asked, but has the broker retain its state."""
    kinds = {"indicator": "binary_sensor", "meter": "sensor", "load": "sensor", "output": "number"}
    switches = binding.is_on_or_off and binding.role != "indicator"
    base = f"{binding.topic}/{'switch' if switches else kinds[binding.role]}/{binding.channel}"
    return Dialect(
        readings=(Cell(f"{base}/state"),),
        unit=_KW_PER_W if binding.role == "load" else 1,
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
        refusal=(Cell(field, ("status",)), ("refused", "failed")),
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
