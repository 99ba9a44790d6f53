"""The arguments of `relume stand-in`."""

from dataclasses import dataclass
from typing import Annotated, get_args

import typer

from .choices import DeviceKind
from .shared import AnyBroker


@dataclass(frozen=True)
class StandInArguments:
    """Imitate a relay with a power meter, in place of a real device.

    While it runs, type 'press' to push its button, 'watts N' to set its load, or obey, refuse,
    silent or nonsense to choose how it answers.
    """

    kind: Annotated[
        DeviceKind,
        typer.Argument(
            metavar="KIND", help=f"The firmware to imitate: {', '.join(get_args(DeviceKind))}."
        ),
    ]
    topic: Annotated[
        str, typer.Argument(metavar="TOPIC", help="The device's base topic, such as bench1.")
    ]
    broker: AnyBroker
    on: Annotated[bool, typer.Option("--on", help="Start with the relay on.")] = False
