"""The latest that the field has said. It is trusted over anything that the controller expects."""

import logging

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...grid.topology import Tree
from ...scada.protocol.messages import Attendance, Current, Report, Status, Tag, Voltage

log = logging.getLogger(__name__)


class Picture:
    """The positions, indicators, readings and crews' reports, as last heard."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.closed: Mask = circuit.normally_closed.copy()
        """A switch in motion counts as where it was."""
        self.changed_s = 0.0
        """When a switch last moved."""
        self.heard_s: Reals = np.full(circuit.branch_count, -np.inf)
        """The time of each switch's latest status."""
        self.faulty: Mask = np.zeros(circuit.branch_count, bool)
        """The switches that do not know where they are. They count as where they were."""
        self.blind: Mask = self.faulty.copy()
        """The indicators that cannot be relied on."""
        self.tagged: Mask = self.faulty.copy()
        self.statuses: dict[int, Status] = {}
        self.unusual: dict[int, Status] = {}
        """The statuses that show a flag, a trip or a movement."""
        self.currents: dict[int, Current] = {}
        self.source_pu: Reals = circuit.source_pu.copy()
        self.found: set[Site] = set()
        """The faults that crews have found, and not yet repaired."""
        self.attendance = Attendance(branches=(), until_s=0)
        self._source_row = {circuit.bus_ids[bus]: row for row, bus in enumerate(circuit.sources)}
        self._live, self._live_key = circuit.is_source, b""
        self._newest: dict[tuple[str, int], int] = {}

    def live(self) -> Mask:
        """The same array as before, until a switch moves or a source comes or goes."""
        working = self.source_pu > 0
        if (key := self.closed.tobytes() + working.tobytes()) != self._live_key:
            self._live = Tree(self.circuit, self.closed, self.circuit.sources[working]).reached
            self._live_key = key
        return self._live

    def update(self, point: Status | Current | Voltage) -> None:
        if isinstance(point, Voltage):
            row = self._source_row.get(point.bus)
        else:
            row = self.circuit.branch_index.get(point.branch)
        if row is None:
            log.warning("Ignored a %s for an unknown point: %r", point.type, point)
        elif point.seq >= self._newest.get((point.type, row), point.seq):
            self._newest[point.type, row] = point.seq
            self._apply(row, point)

    def hear_tag(self, tag: Tag) -> None:
        if tag.branch in self.circuit.branch_index:
            self.tagged[self.circuit.branch_index[tag.branch]] = tag.hung

    def hear_crew(self, report: Report) -> None:
        rows = self.circuit.bus_index if report.kind == "bus" else self.circuit.branch_index
        if report.id not in rows:
            log.warning("Ignored a report on an unknown place: %r", report)
        elif report.status == "repaired":
            self.found.discard(Site(report.kind, rows[report.id]))
        else:
            self.found.add(Site(report.kind, rows[report.id]))

    def doubt(self, branch: int, since_s: float) -> None:
        """A switch that may have moved unseen counts as closed: no plan then loops or energises."""
        self.closed[branch] = True
        self.changed_s = max(self.changed_s, since_s)

    def _apply(self, row: int, point: Status | Current | Voltage) -> None:
        match point:
            case Current():
                self.currents[row] = point
            case Voltage(quality="good"):
                self.source_pu[row] = point.voltage_pu
            case Status():
                self._apply_status(row, point)
            case _:
                pass

    def _apply_status(self, branch: int, status: Status) -> None:
        self.statuses[branch], self.heard_s[branch] = status, status.t_s
        self.faulty[branch] = status.quality == "invalid" or status.position == "bad"
        self.blind[branch] = status.quality == "questionable"
        settled = status.position in ("open", "closed") and not self.faulty[branch]
        if settled and self.closed[branch] != (status.position == "closed"):
            self.closed[branch] = status.position == "closed"
            self.changed_s = max(self.changed_s, status.t_s)
        if status.indicator != "clear" or status.tripped or status.position == "intermediate":
            self.unusual[branch] = status
        else:
            self.unusual.pop(branch, None)
