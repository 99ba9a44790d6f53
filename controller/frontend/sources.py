"""The latest that each forming source has said."""

import logging
from math import inf

import numpy as np

from ...grid.arrays import Phasors
from ...grid.circuit import Circuit
from ...grid.forming import FormingSource
from ...scada.durations import HOUR_S
from ...scada.protocol.islands import SourceStatus

log = logging.getLogger(__name__)


def lasts_s(source: FormingSource, status: SourceStatus) -> float:
    """At its present output."""
    left_kwh = source.deliverable_kwh(inf if status.stored_kwh is None else status.stored_kwh)
    drain_kw = source.drain_kw(status.output_kw)
    return HOUR_S * left_kwh / drain_kw if drain_kw > 0 else inf


class SourcePicture:
    """Sources go by their rows in the network's table. One that has not spoken has no status."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self.statuses: dict[int, SourceStatus] = {}
        self.forming: frozenset[int] = frozenset()
        """Those that say that they hold an island."""
        self.started_s: dict[int, float] = {}
        """When each was last told to start."""
        self.faulted_s: dict[int, float] = {}
        """When each last tripped for a fault."""
        self._unsure_until_s: dict[int, float] = {}
        self._given_up_s: dict[int, float] = {}

    def hear(self, status: SourceStatus) -> bool:
        """True if its state is news."""
        if (index := self._circuit.forming_index.get(status.source)) is None:
            log.warning("Ignored an unknown forming source: %r", status)
            return False
        if (last := self.statuses.get(index)) and last.seq >= status.seq:
            return False
        self.statuses[index] = status
        self.forming = frozenset(
            at for at, each in self.statuses.items() if each.state == "forming"
        )
        if status.tripped == "fault":
            self.faulted_s[index] = status.since_s
        if status.answers_s == self.started_s.get(index):
            self._unsure_until_s.pop(index, None)
        return not last or (last.state, last.since_s) != (status.state, status.since_s)

    def charging_kva(self) -> Phasors | None:
        """By bus: what batteries say that they take from the grid. None if none does."""
        charging_kva = None
        for index, status in self.statuses.items():
            if status.state == "standby" and status.output_kw < 0:
                if charging_kva is None:
                    charging_kva = np.zeros(self._circuit.bus_count, complex)
                charging_kva[self._circuit.forming_bus[index]] -= status.output_kw
        return charging_kva

    def note_start(self, index: int, t_s: float, expires_s: float) -> None:
        self.started_s[index], self._unsure_until_s[index] = t_s, expires_s

    def give_up_on(self, index: int, t_s: float) -> None:
        self._given_up_s[index] = t_s

    def obeys(self, index: int) -> bool:
        """False from a command without an answer, until it has spoken some time later."""
        heard_s = self.statuses[index].t_s if index in self.statuses else -inf
        return heard_s > self._given_up_s.get(index, -inf)

    def may_run(self, index: int) -> bool:
        """It is starting or forming; or a command to start may have reached it unbeknown."""
        if (status := self.statuses.get(index)) is None:
            return False
        return status.state != "standby" or status.t_s <= self._unsure_until_s.get(index, -inf)
