"""The diagram and the customers out, through a run."""

from typing import Any

from ...grid.network import Network
from ...sim.events import Event
from ..running.true_state import TrueState
from .drawing import Badges, marks, of_forming_sources, on_branches


class History:
    """A listener. It keeps a frame of the diagram for each instant at which that changed."""

    def __init__(self, network: Network, drawn: bool = True) -> None:
        self._state, self._drawn = TrueState(network.circuit), drawn
        self.frames: dict[float, dict[str, Any]] = {}
        self.customers_out: dict[float, int] = {}
        self._keep(0.0)

    def __call__(self, event: Event) -> None:
        if self._state.follow(event):
            self._keep(event.t_s)

    def _keep(self, t_s: float) -> None:
        state = self._state
        self.customers_out[t_s] = state.customers(state.dark)
        if self._drawn:
            self.frames[t_s] = frame(state)


def frame(state: TrueState) -> dict[str, Any]:
    badges: Badges = {
        "tripped": on_branches(state.tripped),
        "fault": state.faults,
        "work": map(state.site_of, state.jobs.values()),
        **of_forming_sources(state.circuit, state.forming),
    }
    return marks(state.circuit, state.closed, state.live, badges)
