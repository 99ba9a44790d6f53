"""Deciding when to act: locate, plan, switch, send crews, and go back to normal.

An order is followed only while the grid is as the order expects. On any surprise it is dropped and
a new one is made from the state as it is, so no case needs a recovery path of its own.
"""

from dataclasses import replace
from math import inf

import numpy as np

from ...grid.faults import Site
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import STRATEGY_FAILURE, Birth, Poll, TakeCharge
from ..estimation.observer import Observer
from ..frontend.picture import Picture
from ..frontend.voice import Voice
from ..restoration.situation import GroundTruth, Situation
from ..restoration.switch_costs import period_at
from ..strategies import Strategy
from .fault_search import FaultSearch
from .home import Home
from .issuing import OrderIssuer
from .loss_reduction import LossReconfigurer
from .overloads import OverloadWatch
from .policy import Policy
from .switching import Switching

_REVIEW_S = 10 * MINUTE_S
_CAUTION_LASTS_S = 45 * MINUTE_S


class Dispatcher:
    def __init__(
        self,
        birth: Birth,
        strategy: Strategy,
        picture: Picture,
        observer: Observer,
        voice: Voice,
        truth: GroundTruth | None,
    ) -> None:
        self._birth, self._rules, self._strategy = birth, birth.rules, strategy
        self._picture, self._observer, self._voice = picture, observer, voice
        self._circuit, self._truth = picture.circuit, truth
        self.search = FaultSearch(picture, voice, truth)
        self.switching = Switching(picture, voice, careful=birth.rules.plan_check)

        self._faults: frozenset[Site] = frozenset()
        self._plan_at_s = 0.0
        self._homeward = True
        self._strategy_failed = False
        self._reviewing = False
        """Whether nothing has happened since the last plan, but what it ordered."""
        self._overloads = OverloadWatch()
        self._faultless_since_s = 0.0
        self._issuer = OrderIssuer(picture, voice, self.switching, birth.rules.mode == "advisory")
        economy = birth.rules.reconfigure
        self._reconfigurer = economy and LossReconfigurer(birth, economy, observer.loads)
        self._home = Home(self._circuit)

    @property
    def wake_at_s(self) -> float:
        soonest_s = self.switching.wake_at_s or self.search.wake_at_s or self._plan_at_s
        if soonest_s == inf and self._reconfigurer:
            soonest_s = self._reconfigurer.review_at_s
        return soonest_s if soonest_s > self._voice.t_s else self._voice.t_s + 1

    def rejoin(self) -> None:
        """After a birth: whatever was heard before may be out of date."""
        self._voice.send(TakeCharge())
        self.search.rejoin()

    def hear_attendance(self) -> None:
        if self._picture.attendance.branches and not self.switching.busy:
            self._issuer.note_crew_arrived()
            self._plan_at_s = self._voice.t_s
            self._reviewing = False

    def step(self) -> None:
        switching, t_s = self.switching, self._voice.t_s
        new_faults = bool(self._picture.found - self._faults)
        if switching.awaiting_switch(withdraw=new_faults) or self.search.awaiting_field():
            return
        self._notice_surprises()
        if not switching.busy:
            self._watch_overloads()
        if not switching.busy and t_s >= self._plan_at_s:
            self._plan()
        if self._plan_at_s == inf and not switching.busy:
            self._reduce_losses()
        if switching.busy and not switching.proceed():
            self._plan_at_s, self._reviewing = t_s, False

    def _notice_surprises(self) -> None:
        picture, switching, t_s = self._picture, self.switching, self._voice.t_s
        faults = self.search.locate()
        moved = picture.closed != switching.expected
        if faults == self._faults and not moved.any():
            return
        self._reviewing = False
        if self._faults and not faults:
            self._overloads.strict.clear()
        self._overloads.strict |= {
            at for at, status in picture.unusual.items() if status.tripped == "overload"
        }
        if switching.drop():
            self._voice.say("trouble", "The grid has changed, so the rest of the order is dropped.")
        tripped = any(status.tripped for status in picture.unusual.values())
        # Switching by others, while all is well, is their business.
        if faults != self._faults or tripped or self._plan_at_s < inf:
            self._plan_at_s = t_s
        if faults != self._faults:
            # A crew's find narrows a suspicion, but only a repair opens the way home.
            self._homeward |= bool(self._faults - faults) and not faults - self._faults
            self.search.follow_up(faults - self._faults)
            self._strategy_failed = False
            self._faultless_since_s = t_s
        self._faults, switching.expected = faults, picture.closed.copy()

    def _watch_overloads(self) -> None:
        t_s, overloaded = self._voice.t_s, self._observer.overloaded
        if self._overloads.calls_for_relief(overloaded, t_s):
            strict = {*self._overloads.strict, *overloaded}
            decision = self._policy(replace(self._situation(ahead_h=0), strict=strict)).relief()
            self._overloads.note_relief(overloaded, t_s, found=bool(decision.steps))
            if decision.steps:
                self._plan_at_s = t_s + _REVIEW_S
                self._issuer.issue(decision)

    def _plan(self) -> None:
        picture, t_s = self._picture, self._voice.t_s
        self._plan_at_s = t_s + _REVIEW_S
        if self.switching.just_finished and self._observer.state:
            self._voice.say("estimate", self._observer.state.describe())
        if silent := self.switching.silent():
            self._voice.send(Poll(branches=tuple(silent)))
        self._home.end_move(picture.closed, faulted=bool(self._faults))
        if not self._faults and (picture.closed == self._home.closed).all():
            self.switching.drop()
            self._overloads.strict.clear()
            self._plan_at_s, self._homeward = inf, False
            return
        situation = self._situation(self._rules.expected_outage_h)
        dark = ~picture.live() & (self._circuit.customers > 0)
        if not self._faults and dark.any() and t_s - self._faultless_since_s > _CAUTION_LASTS_S:
            # Caution must not keep customers dark for ever when nothing is broken.
            situation = replace(situation, cold=1.0, strict=())
        strategy = None if self._strategy_failed else self._strategy
        homeward = self._homeward or not self._faults
        decision = self._policy(situation).next_order(strategy, homeward, self._reviewing)
        if decision.failure:
            # It would fail again, and perhaps slowly, so it is not asked until the faults change.
            self._voice.say(STRATEGY_FAILURE, decision.failure)
            self._strategy_failed = True
        self._homeward &= bool(decision.steps)
        if self._issuer.issue(decision):
            self._plan_at_s = t_s + (0 if self.switching.busy else _REVIEW_S)
            self._reviewing = decision.restores

    def _reduce_losses(self) -> None:
        t_s, reconfigurer = self._voice.t_s, self._reconfigurer
        if not (reconfigurer and t_s >= reconfigurer.review_at_s):
            return
        situation = self._situation(reconfigurer.ahead_h)
        situation = replace(situation, stuck=situation.stuck | self.switching.unattended())
        if self._issuer.issue(reconfigurer.review(situation, t_s)):
            self._home.begin_move()
            self._plan_at_s = t_s + (0 if self.switching.busy else _REVIEW_S)

    def _policy(self, situation: Situation) -> Policy:
        return Policy(situation, self.switching.unattended(), self._rules, int(self._voice.t_s))

    def _situation(self, ahead_h: float) -> Situation:
        picture, t_s = self._picture, self._voice.t_s
        tripped = np.zeros(self._circuit.branch_count, bool)
        tripped[[at for at, status in picture.unusual.items() if status.tripped]] = True
        doubtful = self._circuit.touching(self.search.calls.doubtful(t_s) & picture.live())
        situation = Situation(
            self._birth.network,
            faults=tuple(sorted(self._faults)),
            closed=picture.closed.copy(),
            tripped=tripped,
            stuck=doubtful | self.switching.immovable(),
            loads=self._observer.loads.heaviest(t_s, ahead_h),
            source_pu=picture.source_pu.copy(),
            period=period_at(self._birth.start, t_s),
            cold=self._observer.cold(t_s),
            strict=frozenset(self._overloads.strict),
            home=self._home.closed,
            present=self._observer.loads.now(t_s),
        )
        return self._truth.corrected(situation, ahead_h) if self._truth else situation
