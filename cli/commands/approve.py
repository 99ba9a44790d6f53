"""`relume approve`"""

import threading
from collections.abc import Sequence

import typer

from ...scada.protocol.messages import Birth, ControlMessage, Proposal, Verdict
from ...scada.protocol.scans import Heard
from ...scada.protocol.session import Session
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.links import serve
from ..arguments.approve import ApproveArguments
from ..printing.output import print_table, say


def approve(args: ApproveArguments) -> None:
    session = Session(lambda birth: _Prompt(birth, args.yes), client="operator")
    serve(session, Address.parse(args.broker), Topics(args.channel), threading.Event())


class _Prompt:
    """A client that shows each new proposal on the terminal, and sends the answer."""

    wake_at_s = None

    def __init__(self, birth: Birth, yes: bool) -> None:
        self._yes = yes
        self._answered: Proposal | None = None
        say(f"Watching {birth.network.name} for proposals.")

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[ControlMessage]:
        proposals = [message for message in messages if isinstance(message, Proposal)]
        if not (proposals and proposals[-1].stands) or proposals[-1] == self._answered:
            return []
        self._answered = proposal = proposals[-1]
        print_table(
            ["Step", "Why"], [(f"{action} {name}", why) for action, name, why in proposal.sequence]
        )
        approved = self._yes or typer.confirm(f"Approve proposal {proposal.id}?")
        return [Verdict(proposal=proposal.id, approved=approved)]
