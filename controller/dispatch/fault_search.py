"""Hearing the field out after a trip, locating the fault, and sending patrols to look for it."""

from collections.abc import Iterable

import numpy as np

from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.words import buses_named
from ...scada.protocol.messages import Call, Dispatch
from ..frontend.openings import Openings
from ..frontend.picture import Picture
from ..frontend.polling import Poller
from ..frontend.voice import Voice
from ..location.calls import CallDesk
from ..location.indicators import Diagnosis, FaultLocator
from ..location.trials import FailedTrials
from ..restoration.situation import GroundTruth

_TRIES_TO_SETTLE = 12
_AT_ONCE_S = 60.0


class FaultSearch:
    """With the `truth` to hand, it waits as long as ever, but patrols only the real faults."""

    def __init__(
        self,
        picture: Picture,
        voice: Voice,
        truth: GroundTruth | None,
        openings: Openings | None = None,
    ) -> None:
        self._picture, self._circuit, self._voice = picture, picture.circuit, voice
        self._openings, self._truth = openings, truth
        self._locator, self.calls = FaultLocator(picture), CallDesk(picture)
        self._trials = FailedTrials(picture)
        self._poller = Poller(voice)
        self._diagnoses: list[Diagnosis] = []
        self._rejoined_s: float | None = None

    @property
    def wake_at_s(self) -> float | None:
        return self._poller.wake_at_s

    def rejoin(self) -> None:
        """Every RTU must be heard anew, and the patrols may not have been sent."""
        self._rejoined_s = self._voice.t_s or None
        for suspicion in self._locator.suspicions():
            self._patrol(suspicion.sites + suspicion.rest, suspicion.in_order)

    def hear_call(self, call: Call) -> None:
        if blown := self.calls.hear(call):
            fuse = self._circuit.branch_ids[blown.fuse]
            text = (
                f"A call from bus {call.bus}, where SCADA shows supply: fuse {fuse} may have blown."
            )
            self._voice.say("location", text)
            self._patrol(Site("bus", bus) for bus in np.flatnonzero(blown.buses).tolist())

    def awaiting_field(self) -> bool:
        """True until reclosers have locked out, switches settled, and indicators answered."""
        picture, circuit = self._picture, self._circuit
        questioned = self._openings.unanswered() if self._openings else []
        if not (picture.unusual or questioned) and self._rejoined_s is None:
            self._poller.reset()
            return False
        self._diagnoses = self._locator.diagnoses()
        unheard = np.zeros(circuit.branch_count, bool)
        unheard[questioned] = True
        for diagnosis in self._diagnoses:
            unheard |= diagnosis.unheard
        if self._rejoined_s is not None:
            unheard |= circuit.has_rtu & (picture.heard_s <= self._rejoined_s)
        unheard[unsettled := self._unsettled()] = True
        if self._poller.waiting(circuit.name_branches(unheard)):
            return True
        # A silent indicator is given up on sooner than a switch that is known to be moving.
        if unsettled:
            return self._poller.waiting(circuit.name_branches(unheard))
        self._rejoined_s = None
        if self._openings:
            self._openings.stop_asking()
        return False

    def locate(self) -> frozenset[Site]:
        """Weigh what has been heard, and return every place that must be kept dark."""
        diagnoses, self._diagnoses = self._diagnoses, []
        self._locator.accept(diagnoses)
        if self._truth:
            return self._truth.faults()
        for diagnosis in diagnoses:
            if diagnosis.suspicions:
                self._voice.say("location", diagnosis.reason)
            for suspicion in diagnosis.suspicions:
                self._patrol(suspicion.sites + suspicion.rest, suspicion.in_order)
        return self._locator.faults().union(self._trials.suspects(self._voice.t_s))

    def explain_trip(self, closing: int, expected: Mask) -> list[Site]:
        """The suspects, if `closing` has met a fault that the indicators do not account for."""
        if suspects := [] if self._truth else self._trials.note(closing, expected, self._voice.t_s):
            name = self._circuit.branch_ids[closing]
            text = (
                f"Closing {name} met a fault that no indicator places. All that it fed is suspect."
            )
            self._voice.say("location", text)
            self._patrol(suspects)
        return suspects

    def explain_island_trip(self, index: int, closing: int | None, stepped_s: float) -> None:
        """Its current is too small for any indicator. But a second try, step by step, tells.

        `closing` is the last step's switch, if that was a closing, and `stepped_s` when it began.
        """
        sources, source = self._picture.sources, self._circuit.forming[index]
        tripped_s, started_s = (
            sources.statuses[index].since_s,
            sources.started_s.get(index, -np.inf),
        )
        if not 0 <= tripped_s - stepped_s < _AT_ONCE_S:
            closing = None
        suspects = [] if closing is None else self._trials.note_island(index, closing, tripped_s)
        if not suspects and tripped_s - started_s < source.start_time_s + _AT_ONCE_S:
            suspects = self._trials.note_island(index, None, tripped_s)
        text = f"{source.id} has tripped for a fault, which may have been a passing one."
        if suspects:
            where = buses_named([each.name(self._circuit) for each in suspects])
            text = f"{source.id} has met a fault as it picked up {where}. All of that is suspect."
            self._patrol(suspects)
        self._voice.say("location", text)

    def follow_up(self, new_faults: Iterable[Site]) -> None:
        """Suspicions get their patrols as they arise, but what the truth tells raises none."""
        for site in sorted(new_faults) if self._truth else ():
            self._patrol([site])

    def _unsettled(self) -> list[int]:
        return [
            branch
            for branch, status in self._picture.unusual.items()
            if status.reclosing or status.position == "intermediate"
            if self._voice.t_s - status.t_s < _TRIES_TO_SETTLE * self._voice.retry_s
        ]

    def _patrol(self, sites: Iterable[Site], in_order: bool = False) -> None:
        circuit, names = self._circuit, {"bus": [], "branch": []}
        for site in sites:
            if site.kind == "branch" or not circuit.is_source[site.row]:
                names[site.kind].append(site.name(circuit))
        if any(names.values()):
            buses, branches = tuple(names["bus"]), tuple(names["branch"])
            self._voice.send(
                Dispatch(task="patrol", buses=buses, branches=branches, in_order=in_order)
            )
