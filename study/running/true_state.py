"""The true state of the grid at each moment of a run, rebuilt from its events."""

from collections.abc import Iterable

import numpy as np

from ...grid.arrays import Mask
from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...grid.topology import Tree, normally_live
from ...sim import events


class TrueState:
    """Give it each event in turn."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.closed: Mask = circuit.normally_closed.copy()
        self.live: Mask = normally_live(circuit).copy()
        """The buses with supply on any phase."""
        self.stuck: Mask = np.zeros(circuit.branch_count, bool)
        """The switches that failed to move when they were last told to."""
        self.tripped: set[int] = set()
        self.faults: set[Site] = set()
        """The permanent ones."""
        self.hidden: set[Site] = set()
        """Those of them that struck a dead line, and of which nobody can know yet."""
        self.revealed: set[Site] = set()
        """Those that the last move of a switch brought to light."""
        self.passed_faults: set[Site] = set()
        """The places of temporary faults, until supply is back there."""
        self.groups: dict[int, int] = {}
        """The setting group of each device that has been told one."""
        self.forming: set[int] = set()
        """The forming sources that hold an island."""
        self.jobs: dict[str, events.Permitted] = {}
        """The latest stage of each permit that has not been released."""

    @property
    def dark(self) -> Mask:
        """The buses that have lost supply."""
        return normally_live(self.circuit) & ~self.live

    def customers(self, buses: Mask) -> int:
        return int(self.circuit.customers[buses].sum())

    def site_of(self, event: events.Faulted | events.Repaired | events.Permitted) -> Site:
        return Site.named(self.circuit, event.kind, event.id)

    def buses_of(self, event: events.SupplyLost | events.SupplyRestored) -> Mask:
        buses = np.zeros(self.circuit.bus_count, bool)
        buses[[self.circuit.bus_index[bus] for bus in event.buses]] = True
        return buses

    def fed(self, sites: Iterable[Site]) -> list[Site]:
        """Those that closed switches join to a source, as they are before protection acts."""
        if not (sites := sorted(sites)):
            return []
        live = Tree(self.circuit, self.closed, self._roots()).reached
        return [site for site in sites if live[site.buses(self.circuit, self.closed)].any()]

    def follow(self, event: events.Event) -> bool:
        """Whether it is of a kind that changes the state."""
        match event:
            case events.Tripped() | events.SupplyLost() if event.phases:
                return False
            case events.Switched() | events.Tripped() | events.Reclosed():
                self._move(event)
            case events.Regrouped():
                self.groups[self.circuit.branch_index[event.branch]] = event.group
                return False
            case events.SourceChanged():
                index = self.circuit.forming_index[event.source]
                (self.forming.add if event.state == "forming" else self.forming.discard)(index)
            case events.Stuck():
                self.stuck[self.circuit.branch_index[event.branch]] = True
            case events.SupplyLost():
                self.live &= ~self.buses_of(event)
            case events.SupplyRestored():
                self.live |= self.buses_of(event)
                self.passed_faults = set(filter(self._is_dark, self.passed_faults))
            case events.Faulted():
                is_new = self.site_of(event) not in self.faults
                (self.passed_faults if event.temporary else self.faults).add(
                    site := self.site_of(event)
                )
                if is_new and not event.temporary and self._is_dark(site):
                    self.hidden.add(site)
            case events.CrewMoved(activity="finds"):
                self.hidden = {
                    at for at in self.hidden if at.name(self.circuit) not in event.places
                }
                return False
            case events.Repaired():
                self.faults.discard(self.site_of(event))
                self.passed_faults.discard(self.site_of(event))
                self.hidden &= self.faults
            case events.Permitted(status="released"):
                del self.jobs[event.job]
            case events.Permitted():
                self.jobs[event.job] = event
            case _:
                return False
        return True

    def _roots(self) -> list[int]:
        return [*self.circuit.sources, *self.circuit.forming_bus[sorted(self.forming)]]

    def _move(self, event: events.Switched | events.Tripped | events.Reclosed) -> None:
        branch, trips = self.circuit.branch_index[event.branch], isinstance(event, events.Tripped)
        self.closed[branch] = not trips and getattr(event, "action", "close") == "close"
        self.stuck[branch] = False
        (self.tripped.add if trips else self.tripped.discard)(branch)
        if not trips:
            self.revealed = set(self.fed(self.hidden))
            self.hidden -= self.revealed

    def _is_dark(self, site: Site) -> bool:
        return not self.live[site.buses(self.circuit, self.closed)].any()
