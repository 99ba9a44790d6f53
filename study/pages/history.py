"""The state of the grid through a run, rebuilt from its events."""

from collections.abc import Iterable
from typing import Any

from ...grid.faults import Site
from ...grid.network import Network
from ...grid.topology import Tree
from ...sim import events
from .drawing import Badge, marks


class History:
    """A listener. It keeps a frame of the diagram for each instant at which that changed."""

    def __init__(self, network: Network, drawn: bool = True) -> None:
        self._circuit, self._drawn = network.circuit, drawn
        self._closed = self._circuit.normally_closed.copy()
        self._live = Tree(self._circuit, self._closed).reached
        self._normally_live = self._live.copy()
        self._badges: dict[Badge, set[Site]] = {"tripped": set(), "fault": set()}
        self.frames: dict[float, dict[str, Any]] = {}
        self.customers_out: dict[float, int] = {}
        self._keep(0.0)

    def __call__(self, event: events.Event) -> None:
        circuit = self._circuit
        match event:
            case events.Switched() | events.Tripped() | events.Reclosed():
                site = Site("branch", circuit.branch_index[event.branch])
                opened = isinstance(event, events.Tripped) or getattr(event, "action", "") == "open"
                self._closed[site.row] = not opened
                self._show("tripped", site, isinstance(event, events.Tripped))
            case events.SupplyLost() | events.SupplyRestored():
                self._live[self._rows(event.buses)] = isinstance(event, events.SupplyRestored)
            case events.Faulted(temporary=False) | events.Repaired():
                rows = circuit.bus_index if event.kind == "bus" else circuit.branch_index
                self._show(
                    "fault", Site(event.kind, rows[event.id]), isinstance(event, events.Faulted)
                )
            case _:
                return
        self._keep(event.t_s)

    def _rows(self, buses: Iterable[str]) -> list[int]:
        return [self._circuit.bus_index[bus] for bus in buses]

    def _show(self, badge: Badge, site: Site, shown: bool) -> None:
        (self._badges[badge].add if shown else self._badges[badge].discard)(site)

    def _keep(self, t_s: float) -> None:
        self.customers_out[t_s] = int(
            self._circuit.customers[self._normally_live & ~self._live].sum()
        )
        if self._drawn:
            self.frames[t_s] = marks(self._circuit, self._closed, self._live, {**self._badges})
