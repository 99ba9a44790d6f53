"""`relume devices`"""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing

import typer

from ...grid.errors import InputError
from ...grid.network import Network
from ...scada.devices.binding import Binding
from ...scada.devices.device import Device
from ...scada.devices.rack import Rack, need_a_broker, topics_of
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.mqtt import Connection
from ..arguments.devices import DevicesArguments
from ..printing.output import print_json, print_table
from ..run_inputs import read_scenario

_LINGER_S = 0.2


def devices(args: DevicesArguments) -> None:
    loaded = read_scenario(args.scenario)
    if not loaded.script.devices:
        raise InputError(f"{args.scenario}: it binds no devices. Add a [[devices]] table.")
    problems = _roll_call(loaded.script.devices, Address.parse(args.broker))
    rows = [_row(device, problem, loaded.network) for device, problem in problems.items()]
    if args.as_json:
        print_json({"devices": rows})
    else:
        columns = ["Device", "Kind", "Stands for", "Value", "Last said", "Problem"]
        print_table(columns, [["" if x is None else str(x) for x in row.values()] for row in rows])
    if any(row["problem"] for row in rows):
        raise typer.Exit(1)


def _roll_call(bindings: Sequence[Binding], address: Address) -> dict[Device, str | None]:
    with ExitStack() as stack:
        publish, receive = (lambda _topic, _payload: None), time.sleep
        if need_a_broker(bindings):
            wire = Connection(address, topics_of(bindings) or [Topics().field])
            publish, receive = stack.enter_context(closing(wire)).publish, wire.receive
        rack = stack.enter_context(closing(Rack(bindings, publish)))
        until_s = rack.now_s() + _LINGER_S
        while rack.now_s() < until_s or not rack.settled:
            rack.attend(receive)
        return {each: each.problem(rack.now_s()) for each in rack.devices}


def _row(device: Device, problem: str | None, network: Network) -> dict[str, object]:
    binding, said, value = device.binding, device.last_said, device.value
    if binding.role == "switch" and value is not None:
        normal = network.branches[network.branch_index(binding.branch or "")].closed
        if value != normal and binding.at_start == "follow" and not problem:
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
