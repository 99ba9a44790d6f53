"""A run's events and scores in words."""

from datetime import datetime, timedelta
from typing import NamedTuple

from ...grid.network import Network
from ...grid.words import buses_named, counted, listed
from ...scada.protocol.messages import CONTROLLER, STRATEGY_FAILURE
from ...sim import events
from .scores import Scores

_CREW_VERBS = {
    "travels": "sets out for",
    "patrols": "patrols",
    "finds": "finds the fault at",
    "finds_nothing": "finds nothing at",
    "tags": "tags and starts to repair",
    "stands_by": "stands by at",
    "waits": "waits to begin at",
    "rests": "is off shift at",
}
_VIOLATIONS = {
    "standing_loop": "{} have stood as a loop for five minutes",
    "energised_tag": "{} energises a crew at work",
    "broke_load": "{} is a no-load switch, and breaks load",
    "permit_on_live": "a permit is issued for a place that is live",
    "permit_without_tags": "a permit is issued with no tag on {}",
    "out_of_step": "{} joins two live systems that are not synchronised",
}
_SOURCE_TRIPS = {
    "step": "The island of {source} collapses under {detail}.",
    "overload": "The island of {source} collapses under {detail}.",
    "empty": "The island of {source} collapses: its store is empty.",
    "fault": "{source} trips for a fault in its island.",
    "out_of_step": "{source} trips, as it is out of step with another source.",
}
_PERMIT_STAGES = {
    "requested": "A crew asks for permit {job}, to work at {kind} {id}.",
    "issued": "Permit {job} is issued, by {by}.",
    "finished": "The work under permit {job} is finished.",
    "released": "Permit {job} is released, by {by}.",
}


class Entry(NamedTuple):
    """One line of the timeline."""

    when: datetime
    who: str
    tone: str
    """One of bad, good, plain and quiet."""
    text: str


def narrate(event: events.Event, network: Network, start: datetime) -> Entry | None:
    """None for events that are not worth a line."""
    if isinstance(event, events.Promised):
        by = start + timedelta(seconds=event.at_s)
        day = f" on {by:%A}" * (by.date() != (start + timedelta(seconds=event.t_s)).date())
        text = f"Supply is expected by {by:%H:%M}{day} at {buses_named(event.buses)}."
        return Entry(start + timedelta(seconds=event.t_s), CONTROLLER, "quiet", text)
    if told := _tell(event, network):
        who = event.by if isinstance(event, events.Said) else "field"
        return Entry(start + timedelta(seconds=event.t_s), who, *told)
    return None


def score_facts(scores: Scores) -> dict[str, str]:
    uncleared_min = scores.uncleared_fault_min
    return {
        "Energy not supplied": f"{scores.energy_not_supplied_kwh:,.1f} kWh",
        "SAIDI": f"{scores.saidi_min:,.2f} min",
        "SAIFI": f"{scores.saifi:.4f}",
        "CAIDI": f"{scores.caidi_min:,.1f} min",
        "MAIFI": f"{scores.maifi:.4f}",
        **(_of_promises(scores) if scores.etr_told_share else {}),
        **(_of_islands(scores) if scores.islands_formed else {}),
        "Switch operations": str(scores.switch_operations),
        "Losses": f"{scores.losses_kwh:,.1f} kWh",
        "Outside limits": f"{scores.minutes_outside_limits:,.1f} min",
        "Beyond emergency ratings": f"{scores.minutes_beyond_emergency:,.1f} min",
        "Safety violations": str(scores.safety_violations),
        **({"Faults left live": f"{uncleared_min:,.1f} min"} if uncleared_min else {}),
        "Closures onto a fault": str(scores.closures_onto_fault),
        "Overload trips": str(scores.overload_trips),
        "Strategy failures": str(scores.strategy_failures),
        "Customers out at the end": f"{scores.customers_out_at_end:,}",
        "Open at the end": listed(scores.final_open),
        "Digest": scores.digest[:16],
    }


def _of_promises(scores: Scores) -> dict[str, str]:
    late = f"{scores.etr_late_share:.0%} later than told"
    return {"Restoration times": f"off by {scores.etr_error_min:,.0f} min; {late}"}


def _of_islands(scores: Scores) -> dict[str, str]:
    return {
        "Served from islands": f"{scores.island_energy_kwh:,.1f} kWh",
        "Island collapses": f"{scores.island_collapses} of {scores.islands_formed}",
    }


def _tell(event: events.Event, network: Network) -> tuple[str, str] | None:
    match event:
        case events.Faulted():
            fault = "Temporary fault" if event.temporary else "Fault"
            return "bad", f"{fault} {_where(event)}{_kind_of(event)}."
        case events.Uncleared(over=False):
            return "bad", f"Hazard: the fault {_where(event)} stays live, as nothing clears it."
        case events.Uncleared():
            return "good", f"The fault {_where(event)} is no longer live."
        case events.Repaired():
            return "good", f"{event.kind.capitalize()} {event.id} is repaired."
        case events.Tripped():
            return "bad", _trip(event, network)
        case events.Regrouped():
            return "plain", f"{event.branch} is in setting group {event.group}."
        case events.Reclosed():
            return "quiet", f"Recloser {event.branch} closes."
        case events.Stuck(tripping=True):
            return "bad", f"{event.branch} fails to trip."
        case events.Stuck():
            return "bad", f"Switch {event.branch} sticks."
        case events.DeviceChanged(problem=None):
            return "good", f"Device {event.device} is well again."
        case events.DeviceChanged():
            return "bad", f"Device {event.device}: {event.problem}."
        case events.Switched(by=str(by), onto_fault=False) if by.startswith("device "):
            return "plain", f"{event.branch} {event.action}s at {by}."
        case events.Called():
            return "quiet", f"A customer at bus {event.bus} calls. {event.text}".strip()
        case events.CrewMoved(activity="is_free"):
            return None
        case events.CrewMoved():
            return (
                "plain",
                f"{event.crew or 'A crew'} {_CREW_VERBS[event.activity]} {listed(event.places)}.",
            )
        case events.Switched(onto_fault=True):
            return "bad", f"{event.branch} closes onto a fault."
        case events.Switched(by=None):
            return "plain", f"A crew re-closes {event.branch}."
        case events.Switched():
            by = "" if event.by == CONTROLLER else f", by {event.by}"
            return (
                "quiet",
                f"{event.branch} is {'open' if event.action == 'open' else 'closed'}{by}.",
            )
        case events.Refused():
            why = event.reason.replace("_", " ")
            return "bad", f"Refused to {event.action} {event.branch}: {why}."
        case events.SourceChanged():
            return _source_change(event)
        case events.SourceRefused():
            why = event.reason.replace("_", " ")
            return "bad", f"Refused to {event.action} {event.source}: {why}."
        case events.SupplyLost():
            return "bad", f"Supply lost{_who(event, network)}."
        case events.SupplyRestored():
            return "good", f"Supply back{_who(event, network)}."
        case events.Violation():
            return (
                "bad",
                f"Safety violation: {_VIOLATIONS[event.kind].format(listed(event.branches))}.",
            )
        case events.Permitted():
            return "plain", _PERMIT_STAGES[event.status].format_map(dict(event))
        case events.Said():
            return "bad" if event.topic == STRATEGY_FAILURE else "plain", event.text
        case events.Ended(reason="interrupted"):
            return "bad", "The run is interrupted."
        case _:
            return None


def _source_change(event: events.SourceChanged) -> tuple[str, str]:
    if event.tripped:
        return "bad", _SOURCE_TRIPS[event.tripped].format_map(dict(event))
    if event.state == "forming":
        return "good", f"{event.source} holds an island."
    by = f", by {event.by}" if event.by not in (None, CONTROLLER) else ""
    does = "is starting" if event.state == "starting" else "stands by"
    return "quiet", f"{event.source} {does}{by}{f': {event.detail}' if event.detail else ''}."


def _where(event: events.Faulted | events.Uncleared) -> str:
    return f"{'on' if event.kind == 'branch' else 'at'} {event.kind} {event.id}"


def _kind_of(fault: events.Faulted) -> str:
    if not (phases := fault.phases):
        return ""
    kinds = f"phase {phases} to ground", f"phase {phases[0]} to {phases[-1]}", "all three phases"
    through = f", through {fault.resistance_ohm:g} ohms" if fault.resistance_ohm else ""
    return f": {kinds[len(phases) - 1]}{through}"


def _trip(event: events.Tripped, network: Network) -> str:
    name, branch = event.branch, network.branch_index(event.branch)
    if event.by_crew:
        return f"A crew has {name} opened, to make the line dead."
    if not network.circuit.breaker[branch]:
        return f"Sectionaliser {name} opens."
    what = f"Fuse {name} blows" if network.circuit.fuse[branch] else f"Breaker {name} trips"
    at = "" if event.current_a is None else f" at {event.current_a:,.0f} A"
    return f"{what}{_on(event.phases)}{' on overload' * (event.cause == 'overload')}{at}."


def _who(event: events.SupplyLost | events.SupplyRestored, network: Network) -> str:
    circuit, customers = network.circuit, event.customers
    if customers is None:
        customers = sum(int(circuit.customers[circuit.bus_index[bus]]) for bus in event.buses)
    who = f"{counted(customers, 'customer')} at " if customers else ""
    return f"{_on(event.phases)}: {who}{buses_named(event.buses)}"


def _on(phases: str) -> str:
    return f" on phase{'s' * (len(phases) > 1)} {' and '.join(phases)}" if phases else ""
