"""The control room of a stepped run: its station, and the view that the caller gets of it."""

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ...controller.core import Controller
from ...controller.dispatch.execution import Execution, Progress
from ...controller.dispatch.fault_search import FaultSearch
from ...controller.dispatch.islands.commanding import SourceExecution
from ...controller.estimation.fuzzy import Fuzzies, Fuzzy
from ...controller.estimation.state import State
from ...controller.station import Station
from ...grid.faults import Indication, Site
from ...grid.topology import normally_live
from ...scada.protocol.islands import SourceRefusal, SourceStatus
from ...scada.protocol.messages import CONTROLLER, Birth, Call, ControlMessage, Refusal, Trip
from ...scada.protocol.scans import Heard

Result = Literal["done", "tripped", "stuck", "no_answer"] | Refusal
SourceResult = Literal["done", "no_answer"] | SourceRefusal

_CALLS_KEPT = 1000


@dataclass(frozen=True)
class ScadaView:
    """What the control room knows at one moment. It may be late or wrong, and is never the truth.

    Buses and branches are given by their ids.
    """

    t_s: float
    """When it was taken, in simulated seconds."""
    open: tuple[str, ...]
    """The branches that are open, as last heard."""
    tripped: dict[str, Trip]
    """The breakers that protection has opened, and why."""
    indicators: dict[str, Indication]
    """The fault indicators that are set, by branch, and which way each points."""
    currents_a: dict[str, float]
    """The latest good reading of each meter, by branch, in amperes."""
    source_pu: dict[str, float]
    """The latest voltage of each source, per unit."""
    dark_buses: tuple[str, ...]
    """The buses that those positions leave without supply. A blown fuse does not show here."""
    overloaded: tuple[str, ...]
    """The branches that the estimate shows overloaded, and that switching might relieve."""
    faults_found: tuple[tuple[str, str], ...]
    """The faults that crews have found and not yet repaired: `bus` or `branch`, and an id."""
    faults_suspected: tuple[tuple[str, str], ...]
    """Likewise, every place that must be kept dark. Empty until `locate_faults` is called."""
    crew_at: tuple[str, ...]
    """The switches at which a crew stands by."""
    calls: tuple[tuple[float, str], ...]
    """The second and the bus of each of the last 1,000 calls from customers."""
    _state: State | None = field(repr=False, compare=False)
    forming_sources: dict[str, SourceStatus] = field(default_factory=dict)
    """The latest that each has said: its `state`, `stored_kwh`, `output_kw` and more."""

    @property
    def estimated_loads_kva(self) -> dict[str, Fuzzy]:
        """By bus: the estimated load, in kVA; 0 if it is dark. Empty if there is no estimate."""
        return _by_name(self._state.circuit.bus_ids, self._state.load_kva) if self._state else {}

    @property
    def estimated_voltages_pu(self) -> dict[str, Fuzzy]:
        """By bus: the estimated voltage, per unit. Empty if there is no estimate."""
        return _by_name(self._state.circuit.bus_ids, self._state.v_pu) if self._state else {}

    @property
    def estimated_currents_a(self) -> dict[str, Fuzzy]:
        """By branch: the estimated current, in amperes. Empty if there is no estimate."""
        return _by_name(self._state.circuit.branch_ids, self._state.i_a) if self._state else {}


class Panel(Station):
    """It shares the controller's place on the wire, and adds nothing to it until it is told to."""

    def __init__(self, birth: Birth, controller: Controller) -> None:
        super().__init__(birth, controller, CONTROLLER)
        self.results: dict[int, Result] = {}
        self.source_results: dict[int, SourceResult] = {}
        self._calls: deque[tuple[float, str]] = deque(maxlen=_CALLS_KEPT)
        self._calls_heard = 0
        self._search: FaultSearch | None = None
        self.suspected: frozenset[Site] = frozenset()
        self.awaiting_field = False
        """Whether reclosers or indicators have yet to speak, so that `suspected` may be stale."""

    @property
    def wake_at_s(self) -> float | None:
        times_s = super().wake_at_s, self._search and self._search.wake_at_s
        return min(filter(None, times_s), default=None)

    def locate_faults(self) -> None:
        openings = self.watcher.observer.openings
        self._search = self._search or FaultSearch(self.picture, self._voice, None, openings)

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[ControlMessage]:
        said = self.listen(t_s, messages)
        if self._search:
            self.awaiting_field = self._search.awaiting_field()
            if not self.awaiting_field:
                self.suspected = self._search.locate()
        return said + self._voice.flush()

    def gist(self) -> Hashable:
        """It changes with whatever would make an operator look up."""
        picture = self.picture
        alarms = frozenset(
            (at, each.tripped, each.reclosing, each.flagged_s)
            for at, each in picture.unusual.items()
        )
        crews = frozenset(picture.found), picture.attendance.branches
        overloads = tuple(self.watcher.observer.overloaded)
        supply = (
            picture.closed.tobytes(),
            (picture.source_pu > 0).tobytes(),
            picture.sources.forming,
        )
        return supply, alarms, crews, overloads, self.suspected, self._calls_heard

    def view(self, t_s: float) -> ScadaView:
        picture, circuit = self.picture, self._circuit
        ids, unusual = circuit.branch_ids, sorted(picture.unusual.items())
        metered = picture.current_a >= 0
        sources = circuit.name_buses(circuit.is_source)
        return ScadaView(
            t_s=t_s,
            open=tuple(circuit.name_branches(~picture.closed)),
            tripped={ids[at]: each.tripped for at, each in unusual if each.tripped},
            indicators={
                ids[at]: each.indicator for at, each in unusual if each.indicator != "clear"
            },
            currents_a=dict(
                zip(
                    circuit.name_branches(metered), picture.current_a[metered].tolist(), strict=True
                )
            ),
            source_pu=dict(zip(sources, picture.source_pu.tolist(), strict=True)),
            dark_buses=tuple(circuit.name_buses(normally_live(circuit) & ~picture.live())),
            overloaded=tuple(ids[at] for at in self.watcher.observer.overloaded),
            faults_found=self._named(picture.found),
            faults_suspected=self._named(self.suspected),
            crew_at=picture.attendance.branches,
            calls=tuple(self._calls),
            _state=self.watcher.observer.state,
            forming_sources={each.source: each for each in picture.sources.statuses.values()},
        )

    def _named(self, sites: Iterable[Site]) -> tuple[tuple[str, str], ...]:
        return tuple((site.kind, site.name(self._circuit)) for site in sorted(sites))

    def _hear(self, message: Heard) -> None:
        super()._hear(message)
        if type(message) is Call:
            self._calls.append((message.t_s, message.bus))
            self._calls_heard += 1
            if self._search:
                self._search.hear_call(message)

    def _conclude(self, execution: Execution, progress: Progress) -> None:
        stayed = self.picture.closed[execution.branch] == (execution.step.action == "close")
        results: dict[Progress, Result] = {"stuck": "stuck", "unknown": "no_answer"}
        result = results.get(progress, "done" if stayed else "tripped")
        self.results[execution.branch] = execution.refusal or result

    def _conclude_source(self, commanding: SourceExecution, progress: Progress) -> None:
        answered = "no_answer" if progress == "unknown" else "done"
        self.source_results[commanding.index] = commanding.refusal or answered


def _by_name(names: list[str], values: Fuzzies) -> dict[str, Fuzzy]:
    return {name: values.at(row) for row, name in enumerate(names)}
