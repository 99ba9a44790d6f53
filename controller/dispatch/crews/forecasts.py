"""Estimated times of restoration."""

from collections.abc import Sequence
from math import inf

import numpy as np

from ....grid.arrays import Mask, Reals
from ....grid.circuit import Circuit
from ....scada.durations import MINUTE_S
from ....scada.protocol.crews import Etr, Roster
from .board import Survey
from .workload import Job, schedule_of

_DRAWS, _PERCENTILE = 60, 80
_UNSEEN_SCATTER = 0.5
_SWITCHING_S = 2 * MINUTE_S
# By then remote switching has brought back all that it can.
_FIRST_AFTER_S = 5 * MINUTE_S
_REVIEW_S = 30 * MINUTE_S
_NEWS_S, _NEWS_SHARE = 20 * MINUTE_S, 0.2
_ROUNDED_TO_S = 5 * MINUTE_S


class Forecaster:
    """Tells customers a time once they have been dark for five minutes, and again if it moves."""

    def __init__(self, circuit: Circuit, roster: Roster) -> None:
        self._circuit, self._roster = circuit, roster
        self._dark_since_s = np.full(circuit.bus_count, inf)
        self.promised_s = np.full(circuit.bus_count, np.nan)
        self._made_s = -inf
        self.due_s = inf

    def follow(self, t_s: float, waiting: Mask) -> None:
        """`waiting` are the buses that wait for a repair."""
        waiting = waiting & (self._circuit.customers > 0)
        self._dark_since_s = np.where(waiting, np.minimum(self._dark_since_s, t_s), inf)
        self.promised_s[~waiting] = np.nan
        first_s = self._dark_since_s[np.isnan(self.promised_s)].min(initial=inf) + _FIRST_AFTER_S
        self.due_s = min(first_s, self._made_s + _REVIEW_S) if waiting.any() else inf
        self.due_s = max(self.due_s, self._dark_since_s.min() + _FIRST_AFTER_S)

    def forecast(self, t_s: float, survey: Survey, order: Sequence[Job]) -> list[Etr]:
        awaited, told_s = survey.damage.awaited, self.promised_s
        by_job_s = t_s + self._back_s(t_s, survey, order) + self._switching_s(survey)
        back_s = (np.ceil(by_job_s / _ROUNDED_TO_S) * _ROUNDED_TO_S)[awaited]
        holds = abs(back_s - told_s) <= np.maximum(_NEWS_S, _NEWS_SHARE * (back_s - t_s))
        news = (
            (self._dark_since_s + _FIRST_AFTER_S <= t_s)
            & (awaited >= 0)
            & ~(holds & (told_s > t_s))
        )
        told_s[news], self._made_s = back_s[news], t_s
        self.follow(t_s, awaited >= 0)
        return [
            Etr(buses=tuple(self._circuit.name_buses(news & (back_s == at_s))), at_s=at_s)
            for at_s in np.unique(back_s[news]).tolist()
        ]

    def _back_s(self, t_s: float, survey: Survey, order: Sequence[Job]) -> Reals:
        """The latest of mean times is too early, so the work is drawn many times."""
        chance, unseen_s = np.random.default_rng(int(t_s)), survey.unseen_s
        repairs = np.array([each.ticket.task == "repair" for each in survey.entries])
        unsure_s = np.where(repairs, survey.work_s, unseen_s)
        scatter = np.where(repairs, self._roster.assessment_error, _UNSEEN_SCATTER)
        factors = chance.lognormal(-(scatter**2) / 2, scatter, (_DRAWS, len(scatter)))
        drawn_s = survey.work_s + unsure_s * (factors - 1)
        backs_s = [schedule_of(survey.workload, order, work_s).back_s for work_s in drawn_s]
        return np.percentile(backs_s, _PERCENTILE, axis=0)

    def _switching_s(self, survey: Survey) -> Reals:
        """What has no remote control waits for a crew once more."""
        by_hand = ~self._circuit.remote[[each.gate for each in survey.entries]]
        return _SWITCHING_S + by_hand * self._roster.travel_s
