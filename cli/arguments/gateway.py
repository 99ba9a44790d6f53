"""The arguments of `relume gateway` and `relume points`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from .choices import DEFAULT_CHANNEL
from .shared import ArgumentError, AsJson, BrokerUrl, Channel, ScenarioArgument

PointListFile = Annotated[
    Path | None,
    typer.Option(
        "--csv", metavar="FILE", help="Write the point list, with every address, to this new file."
    ),
]


@dataclass(frozen=True)
class GatewayArguments:
    """Serve a run by DNP3, Modbus TCP, or one MQTT topic a point.

    It joins a simulator on the broker as one more SCADA client, and exits when the run ends.
    Commands that come through it meet the same interlocks as any other, and are scored.
    """

    broker: BrokerUrl
    channel: Channel = DEFAULT_CHANNEL
    dnp3: Annotated[
        int | None,
        typer.Option(metavar="PORT", min=1, max=65535, help="Be a DNP3 outstation on this port."),
    ] = None
    modbus: Annotated[
        int | None,
        typer.Option(metavar="PORT", min=1, max=65535, help="Be a Modbus TCP server on this port."),
    ] = None
    points: Annotated[
        bool,
        typer.Option(
            "--points",
            help="Publish each point under relume/CHANNEL/points/, and take open or close on "
            "relume/CHANNEL/command/SWITCH.",
        ),
    ] = False
    csv: PointListFile = None
    dnp3_address: Annotated[
        int, typer.Option(metavar="N", min=0, max=65519, help="The outstation's link address.")
    ] = 1
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="The interface for DNP3 and Modbus. They have no passwords, so whoever reaches "
            "it may switch.",
        ),
    ] = "127.0.0.1"
    read_only: Annotated[bool, typer.Option("--read-only", help="Refuse every command.")] = False
    as_controller: Annotated[
        bool,
        typer.Option(
            "--as-controller",
            help="Take the controller's place, so that the run starts at once, and crews leave "
            "the re-closing of breakers to your master.",
        ),
    ] = False
    take_over: Annotated[
        bool,
        typer.Option("--take-over", help="With --as-controller: replace one that is at work."),
    ] = False

    def __post_init__(self) -> None:
        if not (self.dnp3 or self.modbus or self.points):
            raise ArgumentError("gateway has nothing to serve. Add --dnp3, --modbus or --points.")
        if self.take_over and not self.as_controller:
            raise ArgumentError("--take-over is for the controller's place. Add --as-controller.")
        if self.read_only and self.as_controller:
            raise ArgumentError("a controller has to switch. Leave out --read-only.")


@dataclass(frozen=True)
class PointsArguments:
    """List the points that 'relume gateway' serves for a scenario.

    Set up a master or a dashboard from it before the run.
    """

    scenario: ScenarioArgument
    channel: Channel = DEFAULT_CHANNEL
    csv: PointListFile = None
    as_json: AsJson = False
