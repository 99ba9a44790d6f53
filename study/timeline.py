"""A run's events in words."""

from datetime import datetime, timedelta
from typing import NamedTuple

from ..grid.network import Network
from ..grid.words import buses_named, counted, listed
from ..scada.messages import STRATEGY_FAILURE
from ..sim import events


class Entry(NamedTuple):
    when: datetime
    who: str
    tone: str
    """One of bad, good, plain and quiet."""
    text: str


def narrate(event: events.Event, network: Network, start: datetime) -> Entry | None:
    """None for events that are not worth a line."""
    if told := _tell(event, network):
        who = event.by if isinstance(event, events.Said) else "field"
        return Entry(start + timedelta(seconds=event.t_s), who, *told)
    return None


def _tell(event: events.Event, network: Network) -> tuple[str, str] | None:
    match event:
        case events.Faulted():
            return (
                "bad",
                f"Fault {'on' if event.kind == 'branch' else 'at'} {event.kind} {event.id}.",
            )
        case events.Repaired():
            return "good", f"{event.kind.capitalize()} {event.id} is repaired."
        case events.Tripped():
            return "bad", f"Breaker {event.branch} trips."
        case events.Switched(onto_fault=True):
            return "bad", f"{event.branch} closes onto a fault."
        case events.Switched(by=None):
            return "plain", f"The crew re-closes breaker {event.branch}."
        case events.Switched():
            return "quiet", f"{event.branch} is {'open' if event.action == 'open' else 'closed'}."
        case events.Refused():
            why = event.reason.replace("_", " ")
            return "bad", f"Refused to {event.action} {event.branch}: {why}."
        case events.SupplyLost():
            return "bad", f"Supply lost: {_who(event.buses, network)}."
        case events.SupplyRestored():
            return "good", f"Supply back: {_who(event.buses, network)}."
        case events.Violation():
            kind = event.kind.replace("_", " ")
            return "bad", f"Safety violation, {kind}: {listed(event.branches)}."
        case events.Said():
            return "bad" if event.topic == STRATEGY_FAILURE else "plain", event.text
        case events.Ended(reason="interrupted"):
            return "bad", "The run is interrupted."
        case _:
            return None


def _who(buses: tuple[str, ...], network: Network) -> str:
    circuit = network.circuit
    customers = sum(int(circuit.customers[circuit.bus_index[bus]]) for bus in buses)
    return f"{counted(customers, 'customer')} at {buses_named(buses)}"
