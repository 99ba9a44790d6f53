"""What islands must carry: from the estimates, and from what their own sources measure."""

from math import exp, inf

import numpy as np

from ....grid.arrays import Mask, Phasors, Reals
from ....grid.flow.islands import output_kva
from ....grid.flow.solving import solve_islands
from ....grid.topology import island
from ....scada.durations import HOUR_S, MINUTE_S
from ....scada.protocol.messages import Birth
from ....scada.protocol.patterns import hour_of_week
from ....scada.protocol.recovery import generation_kva
from ...estimation.observer import Observer
from ...frontend.picture import Picture
from ...restoration.islands.outlook import IslandOutlook, Store

_SWITCHING_S = 2 * MINUTE_S
_LOOKS = 7
# What a measured island may gain before the next reading shows it.
_WANDERING = 1.08
# From a repair until the grid has taken over, if a crew must come to switch.
_GOING_BACK_H = 0.5
_SLACK = 0.12
_WARY_S = 15 * MINUTE_S


class Foresight:
    """A dark bus is planned for with its whole margin, and one in an island as it is measured.

    So what has just been picked up is not shed again.
    """

    def __init__(self, birth: Birth, picture: Picture, observer: Observer) -> None:
        self._birth, self._picture, self._observer = birth, picture, observer
        self._circuit = picture.circuit
        self.promised_s: Reals | None = None
        """By bus: when the crew desk expects its supply back; NaN where it has not said."""
        self._promised: set[int] = set()
        """The sources whose buses have been given a time in their present outage."""

    def outlook(self, t_s: float, left_h: float, bold: bool = False) -> IslandOutlook:
        """`left_h` stands for the time until a repair of which the crew desk has not spoken.

        If `bold`, steps have half the margin.
        """
        rules, loads, model = self._birth.rules, self._observer.loads, self._birth.cold_load
        cold = self._cold_at_pickup(t_s)
        step_kva = loads.heaviest(t_s, 0, 0, cold).at(rules.margin / (1 + bold)) * cold
        ahead = loads.heaviest(t_s, rules.hold_h, rules.hold_h, cold)
        peak_scale, mean_scale = (
            1 + rules.margin * ahead.spread,
            1 + rules.margin / 2 * ahead.spread,
        )
        peak_scale = np.maximum(peak_scale, _WANDERING**2)
        now_kva = loads.centre_kva(t_s)
        for index in self._picture.islands():
            buses, least, most = self._measured(index, t_s, now_kva * cold)
            peak_scale[buses] = _WANDERING * np.clip(peak_scale[buses] / _WANDERING, least, most)
            mean_scale[buses] = np.clip(1.0, least, most)
        decays_h = model.decays_s / HOUR_S if model else 0.0
        return IslandOutlook(
            tuple(
                self._store(at, t_s, left_h, mean_scale) for at in range(len(self._circuit.forming))
            ),
            step_kw=step_kva.real,
            peak_kva=ahead.centre_kva * cold * peak_scale,
            cold_kwh=np.maximum(now_kva.real, 0) * mean_scale * (cold - 1) * decays_h,
            barred=self._picture.under_permit(),
            slack=_SLACK,
        )

    def _store(self, index: int, t_s: float, left_h: float, scale: Reals) -> Store:
        sources, bus = self._picture.sources, self._circuit.forming_bus[index]
        status, generators = sources.statuses.get(index), self._observer.generators
        source, needed_h = self._circuit.forming[index], self._needed_h(index, t_s, left_h)
        looks_s = np.linspace(t_s, t_s + needed_h * HOUR_S, _LOOKS).tolist()
        mean_kw = scale * np.mean(
            [self._observer.loads.centre_kva(each).real for each in looks_s], 0
        )
        if generators:
            trusted_kw = generators.firm_kva(t_s, needed_h).real
            trusted_kw[bus] *= not source.is_generator
            mean_kw -= trusted_kw
        stored_kwh = (
            0.0 if status is None else inf if status.stored_kwh is None else status.stored_kwh
        )
        running = sources.may_run(index)
        settled = not running or index in sources.forming
        wary = t_s - sources.faulted_s.get(index, -inf) < _WARY_S + source.start_time_s
        return Store(stored_kwh, needed_h, mean_kw, running, sources.obeys(index), settled, wary)

    def _needed_h(self, index: int, t_s: float, left_h: float) -> float:
        """A promise is withdrawn once the repair is done, and only switching is left."""
        bus = self._circuit.forming_bus[index]
        promised_s = np.nan if self.promised_s is None else self.promised_s.item(bus)
        if not np.isnan(promised_s):
            self._promised.add(index)
            return max((promised_s - t_s) / HOUR_S, 0) + _GOING_BACK_H
        if left_h and index not in self._promised:
            return max(left_h, _GOING_BACK_H)
        return _GOING_BACK_H

    def note_strain(self, t_s: float) -> None:
        """What is shed now is measured no more, so the estimate must keep what was learnt of it."""
        loads = self._observer.loads
        load_kva = loads.centre_kva(t_s, self._observer.cold(t_s))
        for index in self._picture.islands():
            buses, least, _ = self._measured(index, t_s, load_kva)
            loads.enlarge(buses, least)

    def note_new_faults(self) -> None:
        self._promised.clear()

    def _cold_at_pickup(self, t_s: float) -> Reals:
        """Dark loads go on cooling while switches move and a source starts."""
        circuit, live = self._circuit, self._picture.live()
        cold = self._observer.cold(t_s) * np.ones(circuit.bus_count)
        if (model := self._birth.cold_load) is None:
            return cold
        idle = (
            each
            for each, bus in zip(circuit.forming, circuit.forming_bus, strict=True)
            if not live[bus]
        )
        wait_s = _SWITCHING_S + max((each.start_time_s for each in idle), default=0.0)
        coldest = 1 + model.gain
        return np.where(live, cold, coldest - (coldest - cold) * exp(-wait_s / model.builds_s))

    def _measured(self, index: int, t_s: float, load_kva: Phasors) -> tuple[Mask, float, float]:
        """An island's buses, and the least and the most that its load is of the estimate.

        The two differ by what its generators may be hiding.
        """
        circuit, picture = self._circuit, self._picture
        buses = island(circuit, picture.closed, circuit.forming_bus.item(index))
        flow = solve_islands(circuit, picture.closed, load_kva, 0 * circuit.source_pu, [index])
        status, bus = picture.sources.statuses[index], circuit.forming_bus.item(index)
        if not (estimate_kw := output_kva(flow, bus, load_kva[bus]).sum().real) > 0:
            return buses, 1.0, 1.0
        hidden_kw = generation_kva(circuit, hour_of_week(self._birth.start, t_s)).real
        hidden_kw[bus] *= not circuit.forming[index].is_generator
        shares = (
            np.array([status.output_kw, status.output_kw + hidden_kw[buses].sum()]) / estimate_kw
        )
        return buses, *np.maximum(shares, 0).tolist()
