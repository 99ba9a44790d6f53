"""The arguments of `relume approve`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from .choices import DEFAULT_CHANNEL
from .shared import BrokerUrl, Channel


@dataclass(frozen=True)
class ApproveArguments:
    """Approve or reject the orders that a controller proposes.

    This makes you the operator of a run in the advisory mode, on the same broker and channel.
    """

    broker: BrokerUrl
    channel: Channel = DEFAULT_CHANNEL
    yes: Annotated[bool, typer.Option("--yes", help="Approve every proposal, without asking.")] = (
        False
    )
