"""A run's scores, folded from its events. The indices follow IEEE 1366."""

import hashlib
from copy import copy
from dataclasses import dataclass, replace
from typing import get_args

from ...grid.network import Network
from ...scada.durations import HOUR_S, LONGEST_MOMENTARY_S, MINUTE_S
from ...scada.protocol.islands import Collapse
from ...scada.protocol.messages import STRATEGY_FAILURE
from ...sim.events import (
    Ended,
    Estimated,
    Event,
    Promised,
    Reclosed,
    Said,
    Sample,
    SourceChanged,
    SupplyLost,
    SupplyRestored,
    Switched,
    Tripped,
    Uncleared,
    Violation,
    Yardstick,
)
from .outages import Outage, Outages


@dataclass(frozen=True)
class Scores:
    """How a run went, by the simulator's truth.

    The reliability indices follow IEEE 1366, but are for the run and not for a year. An
    interruption of more than five minutes is sustained, and any other is momentary. One that
    outlasts the run counts until the run's end.
    """

    energy_not_supplied_kwh: float
    """What dark loads would have drawn, in kWh."""
    saidi_min: float
    """SAIDI: the minutes of sustained interruption per customer."""
    saifi: float
    """SAIFI: the sustained interruptions per customer."""
    caidi_min: float
    """CAIDI: the mean minutes of a sustained interruption; 0 if there was none."""
    maifi: float
    """MAIFI: the momentary interruptions per customer."""
    switch_operations: int
    """The moves that were commanded; not trips, nor a crew's re-closing after its repair."""
    minutes_outside_limits: float
    """The time with any voltage or current beyond its limit."""
    safety_violations: int
    """Tags energised, loads broken by a no-load switch, loops left standing, unsafe permits, and
    live systems joined out of step."""
    closures_onto_fault: int
    """The switchings that energised a fault. A recloser's own shots do not count."""
    overload_trips: int
    """The times that protection tripped for too much load."""
    strategy_failures: int
    """The times that the strategy raised, overran or offered an unsafe plan.

    This one is the controller's own word.
    """
    losses_kwh: float
    """The energy lost in the network, in kWh."""
    customers_out_at_end: int
    """How many customers were without supply when the run ended."""
    final_open: tuple[str, ...]
    """The ids of the branches that were then open."""
    simulated_s: float
    """How long the run lasted, in simulated seconds."""
    digest: str
    """SHA-256 of the simulated events. Two runs with the same digest went the same way."""
    minutes_beyond_emergency: float = 0.0
    """The part of `minutes_outside_limits` that no emergency rating allows.

    That is with a current over its emergency rating, or over its ampacity for too long, or with a
    voltage beyond its limit.
    """
    uncleared_fault_min: float = 0.0
    """The minutes for which faults stayed live with no device about to clear them, summed."""
    etr_told_share: float = 0.0
    """The share of sustained customer interruptions that got an estimated time of restoration."""
    etr_error_min: float = 0.0
    """The mean minutes, early or late, between the first time that they were told and the truth."""
    etr_late_share: float = 0.0
    """The share of them that were restored later than that."""
    island_energy_kwh: float = 0.0
    """What loads drew while forming sources supplied them, without cold load, in kWh."""
    islands_formed: int = 0
    """The times that a forming source took up an island."""
    island_collapses: int = 0
    """The times that a step of load, an overload or an empty store was too much for one."""


def is_simulated(event: Event) -> bool:
    """As opposed to what someone said or thought of it."""
    return not isinstance(event, (Said, Estimated, Promised, Yardstick))


def is_sustained(length_s: float) -> bool:
    return round(length_s, 3) > LONGEST_MOMENTARY_S


class Scorer:
    """Takes events as they come, in memory that does not grow with the run."""

    def __init__(self, network: Network) -> None:
        circuit = network.circuit
        self._branch_ids = circuit.branch_ids
        self._served = max(int(circuit.customers.sum()), 1)
        self._open = set(circuit.name_branches(~circuit.normally_closed))
        self._digest = hashlib.sha256()
        self._t_s = 0.0
        self._sample: Sample | None = None
        self._outages = Outages(network)
        self._past = _Interruptions()
        self._unserved_kws = self._lost_kws = self._outside_s = self._beyond_s = 0.0
        self._operations = self._onto_fault = self._violations = self._failures = 0
        self._overload_trips = self._hazards = 0
        self._hazard_s = self._island_kws = 0.0
        self._islands = self._collapses = 0

    def __call__(self, event: Event) -> None:
        if not is_simulated(event):
            self._failures += isinstance(event, Said) and event.topic == STRATEGY_FAILURE
            if isinstance(event, Promised):
                self._outages.promise(event)
            return
        self._advance_to(event.t_s)
        if not isinstance(event, Ended):
            # Keys that a later format adds are at their default in old runs, and so not hashed.
            line = event.event + event.model_dump_json(exclude_defaults=True)
            self._digest.update(line.encode())
        match event:
            case Sample():
                self._sample = event
            case SupplyLost() | SupplyRestored():
                for over in self._outages.follow(event):
                    self._past.add(over, event.t_s, is_over=True)
            case Switched():
                (self._open.add if event.action == "open" else self._open.discard)(event.branch)
                self._operations += event.by is not None
                self._onto_fault += event.onto_fault
            case Tripped():
                self._open.update([] if event.phases else [event.branch])
                self._overload_trips += event.cause == "overload"
            case Uncleared():
                self._hazards += -1 if event.over else 1
            case Reclosed():
                self._open.discard(event.branch)
            case SourceChanged():
                self._islands += event.state == "forming"
                self._collapses += event.tripped in get_args(Collapse)
            case Violation():
                self._violations += 1

    def scores(self, now_s: float = 0.0) -> Scores:
        """Until `now_s` or the last event. An interruption counts with its length until then."""
        if now_s > self._t_s:
            # On a copy, so that to ask does not move the last digits of the final scores.
            (later := copy(self))._advance_to(now_s)
            return later.scores()
        every, served = replace(self._past), self._served
        for outage in self._outages.standing():
            every.add(outage, self._t_s, is_over=False)
        return Scores(
            energy_not_supplied_kwh=self._unserved_kws / HOUR_S,
            saidi_min=every.customer_min / served,
            saifi=every.sustained / served,
            caidi_min=every.customer_min / max(every.sustained, 1),
            maifi=every.momentary / served,
            switch_operations=self._operations,
            minutes_outside_limits=self._outside_s / MINUTE_S,
            safety_violations=self._violations,
            closures_onto_fault=self._onto_fault,
            overload_trips=self._overload_trips,
            strategy_failures=self._failures,
            losses_kwh=self._lost_kws / HOUR_S,
            customers_out_at_end=self._outages.customers_out,
            final_open=tuple(branch for branch in self._branch_ids if branch in self._open),
            simulated_s=self._t_s,
            digest=self._digest.hexdigest(),
            minutes_beyond_emergency=self._beyond_s / MINUTE_S,
            uncleared_fault_min=self._hazard_s / MINUTE_S,
            etr_told_share=every.told / max(every.sustained, 1),
            etr_error_min=every.error_customer_min / max(every.judged, 1),
            etr_late_share=every.late / max(every.judged, 1),
            island_energy_kwh=self._island_kws / HOUR_S,
            islands_formed=self._islands,
            island_collapses=self._collapses,
        )

    def _advance_to(self, t_s: float) -> None:
        elapsed_s, self._t_s = t_s - self._t_s, t_s
        self._hazard_s += self._hazards * elapsed_s
        if sample := self._sample:
            self._unserved_kws += sample.unserved_kw * elapsed_s
            self._island_kws += sample.island_kw * elapsed_s
            self._lost_kws += (sample.losses_kw or 0) * elapsed_s
            self._outside_s += 0 if sample.within_limits else elapsed_s
            self._beyond_s += 0 if sample.within_limits or sample.within_emergency else elapsed_s


@dataclass
class _Interruptions:
    """Counted in customers."""

    momentary: int = 0
    sustained: int = 0
    customer_min: float = 0.0
    told: int = 0
    judged: int = 0
    late: int = 0
    error_customer_min: float = 0.0

    def add(self, outage: Outage, until_s: float, is_over: bool) -> None:
        customers, length_s = outage.customers, until_s - outage.since_s
        if not is_sustained(length_s):
            self.momentary += customers
            return
        self.sustained += customers
        self.customer_min += customers * length_s / MINUTE_S
        if outage.promised_s is not None:
            self.told += customers
            # While an outage lasts, its promise can be judged only if it is broken.
            if (late_s := until_s - outage.promised_s) > 0 or is_over:
                self.judged += customers
                self.late += customers * (late_s > 0)
                self.error_customer_min += customers * abs(late_s) / MINUTE_S
