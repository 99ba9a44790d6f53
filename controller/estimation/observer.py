"""Keeping the estimates current."""

from collections.abc import Iterator
from functools import partial
from math import exp, inf, isfinite

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.flow.series import FlowSeries
from ...grid.flow.solving import Flow, solve
from ...grid.topology import dead_ends
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Birth, Estimate
from ...scada.protocol.recovery import SupplyHistory
from ..frontend.openings import Openings
from ..frontend.picture import Picture
from ..old_violations import limits_after
from .drops import DropWatch
from .generators import Generators, curtailed
from .loads import WITHIN_PU, LoadEstimator, Passing
from .meters import MeterWatch
from .state import State, estimate_state

_SOURCE_SPREAD = 0.001
_WORRYING = {"very low", "high", "overloaded"}
_CLEAR_OVERLOAD = 1.05
_SHOTS_LAST_S = 5 * MINUTE_S
_QUIET_S = 30 * MINUTE_S
_BULLETIN_EVERY_S = 5 * MINUTE_S


class Observer:
    """The estimates of loads and of the grid's state, renewed as the picture changes."""

    def __init__(self, birth: Birth, picture: Picture) -> None:
        self._birth, self._picture, self._circuit = birth, picture, picture.circuit
        self.loads = LoadEstimator(birth.network, birth.patterns, birth.start)
        self.state: State | None = None
        self._gross_flows = FlowSeries(self._circuit, WITHIN_PU)
        self._meters = MeterWatch(picture)
        self.openings = Openings(birth.network, picture)
        self._drops = DropWatch(picture, self.openings)
        self._history = SupplyHistory(picture.live(), birth.cold_load)
        self.generators: Generators | None = None
        if self._circuit.generator_kva.any():
            self.generators = Generators(self._circuit, birth.start, self._history)
        self._warned_at_s = self._bulletin_s = -_QUIET_S
        self._closed, self._learnt_s = picture.closed.copy(), -inf
        self._joined_s: float | None = None
        self._overloaded_at_first: Mask | None = None
        self.overloaded: list[int] = []

    def join_late(self, t_s: float) -> None:
        """Make up, on the safe side, for the readings and the outages that it has not seen."""
        picture, self._joined_s = self._picture, t_s
        flags_s = (each.flagged_s for each in picture.unusual.values())
        dark_since_s = min((each for each in flags_s if each is not None), default=0.0)
        self._history.advance(min(dark_since_s, t_s), picture.live())
        self.loads.guess(picture.current_a, *self._predicted(t_s, self._passing(t_s)))

    def follow_supply(self, t_s: float) -> None:
        picture, history = self._picture, self._history
        if (live := picture.live()) is history.live:
            return
        lost, opened = history.live & ~live, np.flatnonzero(self._closed & ~picture.closed).tolist()
        history.advance(t_s, live)
        self._closed = picture.closed.copy()
        if (opened_s := min(map(self._tripped_s, opened), default=inf)) < self._learnt_s:
            self._look_back(t_s, lost, t_s - opened_s)

    def note_overload_trip(self, breaker: int, t_s: float) -> None:
        """Whatever the meters have said, the loads behind it are too much for it."""
        picture, closed = self._picture, self._picture.closed.copy()
        closed[breaker] = True
        load_kva = self.loads.centre_kva(t_s, self.cold(t_s))
        flow = solve(self._circuit, closed, load_kva, picture.source_pu)
        least_loading = max(_CLEAR_OVERLOAD, self._birth.overload_pickup or 0)
        least_a = least_loading * self._circuit.ampacity_a[breaker]
        if flow.converged and flow.i_a[breaker] > 0 and isfinite(least_a):
            self.loads.enlarge(flow.live & ~picture.live(), least_a / flow.i_a[breaker])

    def cold(self, t_s: float) -> Reals | float:
        """By bus: its load over its usual load."""
        self._history.advance(t_s)
        model = self._birth.cold_load
        return 1 + model.gain * self._history.chill if model else 1.0

    def unseen_cold(self, t_s: float) -> Reals | None:
        """By bus: the most by which an outage before a late join may still swell its estimate."""
        if self._joined_s is None or (model := self._birth.cold_load) is None:
            return None
        return 1 + model.gain * exp((self._joined_s - t_s) / model.decays_s) * self._picture.live()

    def observe(self, t_s: float) -> Iterator[str]:
        """Yields whatever is worth saying."""
        picture = self._picture
        closed, root_pu = picture.closed, picture.root_pu()
        passing = self._passing(t_s)
        flows, made_kva = self.loads.flows, passing.generation_kva
        predicted, gross = self._predicted(t_s, passing)
        if predicted.radial and not self._may_have_moved(t_s):
            yield from self._learn(t_s, passing, predicted, gross)
        loads = self.loads.now(t_s).times(passing.cold)
        if self.generators and made_kva is not None and root_pu is not picture.source_pu:
            made_kva = curtailed(picture, loads.centre_kva, made_kva)
        self.state = estimate_state(flows, closed, loads, root_pu, _SOURCE_SPREAD, made_kva)
        self.overloaded = self._overloads(self.state, t_s) if self.state else []
        if self.state and t_s - self._warned_at_s >= _QUIET_S and _worrying(self.state):
            self._warned_at_s = t_s
            yield self.state.describe()

    def bulletin(self, t_s: float) -> list[Estimate]:
        """Now and then, two figures for the record to set beside the truth."""
        if self.state is None or t_s - self._bulletin_s < _BULLETIN_EVERY_S:
            return []
        self._bulletin_s, loads = t_s, self.loads.now(t_s)
        demand_kw = np.maximum(loads.centre_kva.real, 0)
        lowest = self.state.v_pu.at(self.state.weakest_bus())
        figures = demand_kw.sum(), loads.spread_of_sum(demand_kw), lowest.m, lowest.alpha
        demand, demand_spread, v_min, v_spread = (
            round(float(each), 5) if isfinite(each) else 0.0 for each in figures
        )
        return [Estimate(demand_kw=(demand, demand_spread), v_min_pu=(v_min, v_spread))]

    def _tripped_s(self, branch: int) -> float:
        """When a switch that is now open tripped, as far as is known. Infinite if it did not."""
        if (status := self._picture.unusual.get(branch)) is None:
            return inf
        if not self._circuit.has_rtu[branch]:
            return -inf
        return (status.flagged_s or status.t_s) if status.tripped else inf

    def _look_back(self, t_s: float, lost: Mask, dark_for_s: float) -> None:
        """These buses were dark unbeknown, and their absence may have passed for lighter loads."""
        before_kva = abs(self.loads.centre_kva(t_s)) @ self._history.live
        self.loads.recall_heaviest(lost)
        after_kva = abs(self.loads.centre_kva(t_s)) @ self._history.live
        self._drops.excuse(float(1 - before_kva / after_kva) if after_kva else 0)
        if model := self._birth.cold_load:
            chill = self._history.chill
            chill[lost] = 1 - (1 - chill[lost]) * exp(-dark_for_s / model.builds_s)

    def _may_have_moved(self, t_s: float) -> bool:
        """A reading since a command, or amid shots, may show a move that no status has told of."""
        picture = self._picture
        if picture.commanded_s < inf and picture.metered_s.max() > picture.commanded_s:
            return True
        return any(
            each.reclosing and t_s - each.t_s < _SHOTS_LAST_S and picture.metered_s.max() > each.t_s
            for each in picture.unusual.values()
        )

    def _expected(self, t_s: float, passing: Passing) -> State | None:
        """The state before the latest readings are learnt from."""
        picture, flows = self._picture, FlowSeries(self._circuit, WITHIN_PU)
        loads = self.loads.heaviest(t_s, 0, 0, passing.cold).times(passing.cold)
        made_kva = passing.generation_kva
        return estimate_state(flows, picture.closed, loads, picture.source_pu, 0, made_kva)

    def _learn(self, t_s: float, passing: Passing, predicted: Flow, gross: Flow) -> Iterator[str]:
        closed, source_pu = self._picture.closed, self._picture.source_pu
        blurred = self.generators.blurred(t_s, closed) if self.generators else None
        gross_a = gross.i_a if blurred is None else gross.i_a * ~blurred
        yield from self._meters.weigh(predicted.i_a, gross_a)
        yield from self._drops.weigh(predicted, gross_a, partial(self._expected, t_s, passing))
        readings_a, self._learnt_s = self._meters.readings_a(t_s), t_s
        if doubted := self._drops.doubted():
            readings_a[doubted] = np.nan
        if blurred is not None:
            readings_a[blurred] = np.nan
        # A generator that may be running unbeknown would pass for a lighter load.
        voltages_pu = self._meters.voltages_pu(t_s) if blurred is None and not doubted else None
        self.loads.learn(t_s, closed, source_pu, readings_a, passing, predicted, voltages_pu)

    def _passing(self, t_s: float) -> Passing:
        made_kva = self.generation_kva(t_s)
        if (charging_kva := self._picture.sources.charging_kva()) is not None:
            made_kva = -charging_kva if made_kva is None else made_kva - charging_kva
        return Passing(self.cold(t_s), made_kva)

    def _predicted(self, t_s: float, passing: Passing) -> tuple[Flow, Flow]:
        """The flow of the loads as they are estimated so far: with generators, and without."""
        closed, source_pu = self._picture.closed, self._picture.source_pu
        gross_kva = self.loads.centre_kva(t_s, passing.cold)
        net = self.loads.flows.solve(closed, gross_kva, source_pu, passing.generation_kva)
        if not self.generators:
            return net, net
        return net, self._gross_flows.solve(closed, gross_kva, source_pu)

    def _overloads(self, state: State, t_s: float) -> list[int]:
        """In the normal state the clear ones, and else those that it would not have too.

        Those on dead ends, or there from the first, cannot be helped.
        """
        circuit = self._circuit
        over = state.centre.i_a > circuit.ampacity_a
        if self._overloaded_at_first is None:
            self._overloaded_at_first = over
        if not np.count_nonzero(over):
            return []
        relievable = ~(self._overloaded_at_first | dead_ends(circuit)[1])
        if not (over & relievable).any():
            return []
        if (self._picture.closed == circuit.normally_closed).all():
            m_a, alpha_a = state.i_a
            over = (
                np.where(circuit.meter, m_a / _CLEAR_OVERLOAD, m_a - alpha_a) > circuit.ampacity_a
            )
        else:
            usual = solve(circuit, circuit.normally_closed, self.loads.now(t_s).centre_kva)
            over = state.centre.i_a > limits_after(self._birth.rules, usual).i_max_a
        return np.flatnonzero(over & relievable).tolist()

    def generation_kva(self, t_s: float) -> Phasors | None:
        return self.generators.running_kva(t_s) if self.generators else None


def _worrying(state: State) -> bool:
    bus = state.weakest_bus()
    labels = {state.voltage_label(bus), state.loading_label(state.busiest_branch())}
    return bool(labels & _WORRYING and state.centre.v_pu[bus])
