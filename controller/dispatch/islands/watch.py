"""When islands are to be looked at, and what their sources' trips tell."""

from collections.abc import Iterator
from math import inf

from ....grid.arrays import Mask
from ....grid.topology import island, normally_live
from ....scada.durations import MINUTE_S
from ....scada.protocol.islands import SourceStatus
from ...estimation.observer import Observer
from ...frontend.picture import Picture
from ...frontend.sources import lasts_s

_REVIEW_S = 5 * MINUTE_S
_UNDER_STRAIN_S = MINUTE_S
_STRAINED_LOADING, _STRAINED_S = 0.92, 12 * MINUTE_S
# What a collapse is taken to show of its loads.
_HEAVIER_BY = 1.25


class IslandWatch:
    """They are due after any news of a source, soon under strain, and else every few minutes."""

    def __init__(self, picture: Picture, observer: Observer) -> None:
        self._picture, self._circuit, self._observer = picture, picture.circuit, observer
        self._looked_s, self._due_s = -inf, 0.0
        self._states: dict[int, tuple[str, float]] = {}
        self._islands: dict[int, tuple[bytes, float]] = {}
        """By source: its buses, and since when it has had those."""

    @property
    def matters(self) -> bool:
        """Whether any source has lost the grid, or may be running."""
        circuit, sources = self._circuit, self._picture.sources
        if not circuit.forming:
            return False
        cut_off = (normally_live(circuit) & ~self._picture.on_grid())[circuit.forming_bus]
        return bool(cut_off.any()) or any(map(sources.may_run, sources.statuses))

    @property
    def due_s(self) -> float:
        if not self.matters:
            return inf
        statuses, due_s = self._picture.sources.statuses, self._due_s
        if any(self._is_strained(index, each) for index, each in statuses.items()):
            due_s = min(due_s, self._looked_s + _UNDER_STRAIN_S)
        # A reading from before a change would pass for that of the island as it is.
        unread_s = [at_s for at, (_, at_s) in self._islands.items() if statuses[at].t_s < at_s]
        return max([due_s, *(each + _REVIEW_S for each in unread_s)])

    def look_soon(self, t_s: float) -> None:
        self._due_s = min(self._due_s, t_s)

    def note_look(self, t_s: float) -> None:
        self._looked_s, self._due_s = t_s, t_s + _REVIEW_S

    def trips(self, t_s: float) -> Iterator[tuple[int, SourceStatus]]:
        """Takes in the news, and yields the sources that have stopped by themselves."""
        picture, before = self._picture, self._islands
        self._islands = {}
        for index in picture.islands():
            buses = self._buses(index).tobytes()
            is_same = index in before and before[index][0] == buses
            self._islands[index] = before[index] if is_same else (buses, picture.changed_s)
        for index, status in picture.sources.statuses.items():
            if self._states.get(index) != (state := (status.state, status.since_s)):
                self._states[index] = state
                self.look_soon(t_s)
                if status.tripped in ("step", "overload"):
                    self._observer.loads.enlarge(self._buses(index) & ~picture.live(), _HEAVIER_BY)
                if status.tripped:
                    yield index, status

    def _buses(self, index: int) -> Mask:
        return island(self._circuit, self._picture.closed, self._circuit.forming_bus.item(index))

    def _is_strained(self, index: int, status: SourceStatus) -> bool:
        if status.state != "forming":
            return False
        runs_out = lasts_s(self._circuit.forming[index], status) < _STRAINED_S
        return runs_out or status.loading > _STRAINED_LOADING
