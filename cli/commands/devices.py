"""`relume devices`"""

import time
from contextlib import closing

import typer

from ...grid.errors import InputError
from ...grid.network import Network
from ...scada.devices.device import Device
from ...scada.devices.presets import dialect_of
from ...scada.transport.address import Address
from ...scada.transport.mqtt import CONNECTED, Connection
from ...sim.scenario.loading import Scenario
from ..arguments.devices import DevicesArguments
from ..printing.output import print_json, print_table
from ..run_inputs import read_scenario

_LINGER_S = 0.2


def devices(args: DevicesArguments) -> None:
    loaded = read_scenario(args.scenario)
    if not loaded.script.devices:
        raise InputError(f"{args.scenario}: it binds no devices. Add a [[devices]] table.")
    rows = [
        _row(device, loaded.network) for device in _roll_call(loaded, Address.parse(args.broker))
    ]
    if args.as_json:
        print_json({"devices": rows})
    else:
        columns = ["Device", "Kind", "Stands for", "Value", "Last said", "Problem"]
        print_table(columns, [["" if x is None else str(x) for x in row.values()] for row in rows])
    if any(row["problem"] for row in rows):
        raise typer.Exit(1)


def _roll_call(scenario: Scenario, address: Address) -> list[Device]:
    bindings = scenario.script.devices
    topics = [topic for binding in bindings for topic in dialect_of(binding).topics]
    with closing(Connection(address, topics or [bindings[0].topic])) as wire:
        asked = [Device(binding, wire.publish, time.monotonic()) for binding in bindings]
        until_s = time.monotonic() + _LINGER_S
        while (now_s := time.monotonic()) < until_s or not all(
            each.settled(now_s) for each in asked
        ):
            delivery = wire.receive(0.05)
            for device in asked:
                if delivery and (delivery is CONNECTED or delivery.topic in device.dialect.topics):
                    device.hear(delivery, time.monotonic())
    return asked


def _row(device: Device, network: Network) -> dict[str, object]:
    binding, said, value = device.binding, device.last_said, device.value
    problem = device.problem(time.monotonic())
    if binding.role == "switch" and value is not None:
        normal = network.branches[network.branch_index(binding.branch or "")].closed
        if value != normal and not problem:
            problem = "it is not in its normal position, and a run would follow it"
        value = "closed" if value else "open"
    return {
        "device": binding.name,
        "kind": binding.kind,
        "stands_for": f"{binding.subject} {binding.branch or binding.bus}",
        "value": value,
        "last_said": said and f"{said.topic} {said.payload.decode(errors='replace')}",
        "problem": problem,
    }
