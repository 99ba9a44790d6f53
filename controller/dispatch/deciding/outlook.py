"""The situation as a plan must take it: the loads ahead, and what the branches may carry."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....grid.arrays import Reals
from ....scada.durations import HOUR_S, MINUTE_S
from ....scada.protocol.messages import Birth
from ....scada.protocol.ratings import EmergencyRatings
from ...estimation.bands import FuzzyLoads
from ...estimation.observer import Observer
from ...frontend.picture import Picture
from ...restoration.situation import GroundTruth, Situation
from ...restoration.switch_costs import period_at
from .threats import NO_THREAT, Threat, threat_in

# To hear of a threat, and to switch.
_REACTION_S = 5 * MINUTE_S
_NEAR_RATING, _NEAR_PU = 0.85, 0.02
# An estimate may be too low, so emergency time is counted from a little under the rating.
_MAYBE_OVER = 0.95
_STILL_COLD = 1.05
_CAUTION_LASTS_S = 20 * MINUTE_S


class Outlook:
    """With the `truth` to hand, it has the true loads in place of the estimate."""

    def __init__(
        self, birth: Birth, picture: Picture, observer: Observer, truth: GroundTruth | None
    ) -> None:
        self._birth, self._picture, self._circuit = birth, picture, picture.circuit
        self._observer, self._truth = observer, truth
        self._ratings = EmergencyRatings(self._circuit, birth.rules)
        self._counting = False
        pickup_a = self._circuit.ampacity_a * max(birth.overload_pickup or np.inf, 1)
        self._untripped_a = np.where(self._circuit.breaker, pickup_a, np.inf)

    def count_emergency_time(self, t_s: float) -> None:
        """What a new controller finds over its rating is taken to have been so from the start."""
        if self._ratings.exist and (state := self._observer.state):
            over = state.centre.loading > _MAYBE_OVER
            if not self._counting:
                self._ratings.advance(0, over)
            self._ratings.advance(t_s, over)
            self._counting = True

    def situation(self, t_s: float, ahead_h: float, emergency: bool = True) -> Situation:
        """Without faults, and with every switch movable."""
        picture, circuit = self._picture, self._circuit
        tripped = np.zeros(circuit.branch_count, bool)
        tripped[[at for at, status in picture.unusual.items() if status.tripped]] = True
        # Towards the end of that time, the watch for threats takes over from the margin.
        reaction_h, cold = _REACTION_S / HOUR_S, self._observer.cold(t_s)
        unmetered_h = max(ahead_h - 2 * reaction_h, min(ahead_h, reaction_h))
        estimate = self._observer.loads.heaviest(t_s, ahead_h, unmetered_h, cold)
        if (charging_kva := picture.sources.charging_kva()) is not None:
            estimate = estimate._replace(centre_kva=estimate.centre_kva + charging_kva / cold)
        situation = Situation(
            self._birth.network,
            faults=(),
            closed=picture.closed.copy(),
            tripped=tripped,
            stuck=np.zeros(circuit.branch_count, bool),
            loads=estimate.pooled(picture.live()),
            source_pu=picture.source_pu.copy(),
            period=period_at(self._birth.start, t_s),
            cold=cold,
            groups=dict(picture.groups),
            estimate=estimate,
            ampacity_a=self._ratings_a(ahead_h * HOUR_S) if emergency else None,
        )
        if generators := self._observer.generators:
            # A transfer that opens first stops them, and a net load would hide their phases.
            firm = self._birth.rules.brief_parallel and circuit.phases is None
            situation = replace(
                situation,
                generation_kva=generators.firm_kva(t_s, ahead_h) if firm else None,
                most_generation_kva=generators.most_kva(t_s, ahead_h),
            )
        if self._truth:
            return self._truth.corrected(situation, ahead_h)
        unseen = self._observer.unseen_cold(t_s)
        return situation if unseen is None else _put_down_to_cold(situation, unseen)

    def bolder(self, situation: Situation, dark_for_s: float) -> Iterator[Situation]:
        """For when nothing is broken, as caution must not then keep customers dark.

        First the margin goes. Then cold load is let be, once there is no use in waiting for it.
        """
        loads = FuzzyLoads(situation.loads.centre_kva, 0 * situation.loads.spread)
        situation = replace(situation, loads=loads, estimate=None, second_look=True)
        yield situation
        cooling = (situation.cold > _STILL_COLD) & self._picture.live() & (loads.centre_kva != 0)
        if dark_for_s >= _CAUTION_LASTS_S or not cooling.any():
            yield replace(situation, cold=1.0, strict=())

    def threat(self, t_s: float) -> Threat:
        """What may be broken before there is time to react. Far from any limit, nothing is."""
        rules, state = self._birth.rules, self._observer.state
        if state is None or not (
            state.centre.loading.max() > _NEAR_RATING
            or self._birth.network.protection_settings
            or state.centre.v_min_pu < rules.v_min_pu + _NEAR_PU
            or (self._observer.generators and state.centre.v_high_pu.max() > rules.v_max_pu)
        ):
            return NO_THREAT
        ahead = self.situation(t_s, _REACTION_S / HOUR_S)
        return threat_in(ahead, rules, self._observer.generation_kva(t_s))

    def _ratings_a(self, for_s: float) -> Reals | None:
        if not self._ratings.exist:
            return None
        return np.minimum(self._ratings.limits_a(for_s + _REACTION_S), self._untripped_a)


def _put_down_to_cold(situation: Situation, factor: Reals) -> Situation:
    """The same load to carry; but a violation that `factor` causes does not pass for an old one."""
    loads, estimate = situation.loads, situation.estimate
    return replace(
        situation,
        loads=loads.times(1 / factor),
        estimate=estimate and estimate.times(1 / factor),
        cold=situation.cold * factor,
    )
