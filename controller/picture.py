"""The latest that the field has said of each point."""

import logging

import numpy as np

from ..grid.arrays import Mask, Reals
from ..grid.circuit import Circuit
from ..scada.messages import Current, Status, Voltage

log = logging.getLogger(__name__)


class Picture:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.closed: Mask = circuit.normally_closed.copy()
        """A switch in motion counts as where it was."""
        self.tripped: Mask = np.zeros(circuit.branch_count, bool)
        self.heard_s: Reals = np.full(circuit.branch_count, -np.inf)
        """The time of each switch's latest status."""
        self.statuses: dict[int, Status] = {}
        self.flags: dict[int, Status] = {}
        """The statuses whose indicator is set."""
        self.currents_a: Reals = np.full(circuit.branch_count, np.nan)
        self.source_pu: Reals = circuit.source_pu.copy()
        self._source_row = {circuit.bus_ids[bus]: row for row, bus in enumerate(circuit.sources)}
        self._newest: dict[tuple[str, int], int] = {}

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

    def _apply(self, row: int, point: Status | Current | Voltage) -> None:
        good = point.quality == "good"
        match point:
            case Current():
                self.currents_a[row] = point.current_a if good else np.nan
            case Voltage() if good:
                self.source_pu[row] = point.voltage_pu
            case Status() if good:
                self._apply_status(row, point)

    def _apply_status(self, branch: int, status: Status) -> None:
        self.statuses[branch], self.heard_s[branch] = status, status.t_s
        self.tripped[branch] = status.tripped
        if status.position in ("open", "closed"):
            self.closed[branch] = status.position == "closed"
        if status.indicator != "clear":
            self.flags[branch] = status
        elif self.flags:
            self.flags.pop(branch, None)
