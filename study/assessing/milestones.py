"""How long each fault took to locate, to isolate and to restore around."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from ...grid.arrays import Mask
from ...grid.circuit import Circuit
from ...grid.faults import Site, isolate
from ...grid.topology import Tree
from ...sim import events
from ...sim.field.protection.hazards import LONGEST_CLEARING_S
from ..running.true_state import TrueState
from .reach import by_remote_control, restorable

STAGES = ("locate", "isolate", "restore")


@dataclass
class Milestones:
    """Of one permanent fault that cut somebody off, from the moment at which it did."""

    site: Site
    struck_s: float
    lost: Mask
    """The buses that it left dark."""
    took_s: dict[str, float | None]
    """By stage: the seconds from the fault, or None if it was not reached.

    A stage is left out where protection alone had done all that remote switches can.
    """
    stood_s: float = inf
    """The seconds until it was repaired."""

    def spent_s(self, stage: str) -> float:
        """A fault that has been repaired need not be located or isolated any more."""
        took_s = self.took_s.get(stage, 0.0)
        return took_s if took_s is not None else inf if stage == "restore" else self.stood_s


def milestones(circuit: Circuit, story: Sequence[events.Event]) -> list[Milestones]:
    state, faults = TrueState(circuit), []
    struck: Site | None = None
    struck_s = 0.0
    for event in story:
        changed = state.follow(event)
        if isinstance(event, events.Faulted) and not event.temporary:
            struck, struck_s = state.site_of(event), event.t_s
        elif isinstance(event, events.Switched) and state.revealed:
            struck, struck_s = min(state.revealed), event.t_s
        elif isinstance(event, events.Repaired):
            for fault in (each for each in faults if each.site == state.site_of(event)):
                fault.stood_s = min(fault.stood_s, event.t_s - fault.struck_s)
        elif isinstance(event, events.Tripped) and event.current_a and event.cause == "fault":
            # A device with settings takes its time.
            struck_s = event.t_s if event.t_s - struck_s <= LONGEST_CLEARING_S else struck_s
        elif isinstance(event, events.SupplyLost) and changed and struck and event.t_s == struck_s:
            faults.append(
                _as_struck(state, Milestones(struck, event.t_s, state.buses_of(event), {}))
            )
            struck = None
        elif changed or isinstance(event, events.CrewMoved):
            for fault in faults:
                for stage in fault.took_s:
                    if fault.took_s[stage] is None and _reaches(stage, fault, state, event):
                        fault.took_s[stage] = event.t_s - fault.struck_s
    return faults


def _as_struck(state: TrueState, fault: Milestones) -> Milestones:
    if not _is_isolated(fault, state):
        fault.took_s |= {"locate": None, "isolate": None}
    if not _is_restored(fault, state):
        fault.took_s["restore"] = None
    return fault


def _reaches(stage: str, fault: Milestones, state: TrueState, event: events.Event) -> bool:
    if stage == "restore":
        return isinstance(event, events.SupplyRestored) and _is_restored(fault, state)
    if fault.site not in state.faults:
        return False
    return _is_isolated(fault, state) or (stage == "locate" and _points_at(fault, state, event))


def _points_at(fault: Milestones, state: TrueState, event: events.Event) -> bool:
    """Whether a crew finds it, or the control room opens a switch beside it."""
    circuit = state.circuit
    if isinstance(event, events.CrewMoved):
        return event.activity == "finds" and fault.site.name(circuit) in event.places
    if isinstance(event, events.Switched) and event.action == "open":
        nearest = isolate(circuit, circuit.normally_closed, [fault.site], state.stuck)
        return bool(nearest.boundary[circuit.branch_index[event.branch]])
    return False


def _is_isolated(fault: Milestones, state: TrueState) -> bool:
    joined = Tree(state.circuit, state.closed, fault.site.buses(state.circuit, state.closed))
    return not np.any(joined.reached & ~by_remote_control(state, [fault.site]).dead)


def _is_restored(fault: Milestones, state: TrueState) -> bool:
    return not state.customers(fault.lost & state.dark & restorable(state))
