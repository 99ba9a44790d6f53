"""The state machine that decides when to act. `states` has its diagram.

An order is followed only while the grid is as the order expects. On any surprise it is dropped and
a new one is made from the state as it is, so no case needs a recovery path of its own.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from ...grid.arrays import Reals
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
from .states import Agenda, State
from .switching import Switching

_CAUTION_LASTS_S = 45 * MINUTE_S


class Dispatcher:
    """Each `State` has a method of its name, which does its work and returns the next state."""

    def __init__(
        self,
        birth: Birth,
        strategy: Strategy,
        picture: Picture,
        observer: Observer,
        voice: Voice,
        truth: GroundTruth | None,
    ) -> None:
        self._birth, self._strategy, self._truth = birth, strategy, truth
        self._picture, self._observer, self._voice = picture, observer, voice
        rules = birth.rules
        self.search = FaultSearch(picture, voice, truth)
        self.switching = Switching(picture, voice, careful=rules.plan_check)
        self._issuer = OrderIssuer(picture, voice, self.switching, rules.mode == "advisory")
        self._agenda, self._overloads = Agenda(), OverloadWatch()
        self._home = Home(picture.circuit)
        economy = rules.reconfigure
        self._reconfigurer = economy and LossReconfigurer(birth, economy, observer.loads)
        self._located: frozenset[Site] = frozenset()
        self.rests_until_s = 0.0
        """Until then a round would do nothing, unless there is news or a new estimate."""
        self._work: dict[State, Callable[[], State]] = {
            State.NORMAL: self._normal,
            State.WAIT: self._wait,
            State.LOCATE: self._locate,
            State.ISOLATE: self._isolate,
            State.PLAN: self._plan,
            State.SWITCH: self._switch,
            State.CONFIRM: self._confirm,
            State.HOLD: self._hold,
            State.LOOK_AGAIN: self._look_again,
            State.RELIEVE: self._relieve,
            State.RETURN: self._return,
        }

    @property
    def wake_at_s(self) -> float:
        soonest_s = self.switching.wake_at_s or self.search.wake_at_s or self._agenda.plan_at_s
        if soonest_s is None:
            soonest_s = self._reconfigurer.review_at_s if self._reconfigurer else inf
        return soonest_s if soonest_s > self._voice.t_s else self._voice.t_s + 1

    def rejoin(self) -> None:
        """After a birth: whatever was heard before may be out of date."""
        self._voice.send(TakeCharge())
        self.search.rejoin()
        self._agenda.faults_changed_s = self._voice.t_s

    def hear_attendance(self) -> None:
        if self._picture.attendance.branches and not self.switching.busy:
            self._issuer.note_crew_arrived()
            self._agenda.plan_afresh(self._voice.t_s)

    def step(self) -> list[State]:
        """One round, and the states that it went through.

        News may overturn anything, so each round starts from the top. It ends when a state comes
        up a second time, as then there is nothing to do but wait.
        """
        state, visited = State.CONFIRM, []
        while state not in visited:
            visited.append(state)
            state = self._work[state]()
        at_rest = state in (State.HOLD, State.NORMAL)
        self.rests_until_s = self.wake_at_s if at_rest else self._voice.t_s
        return visited

    def _wait(self) -> State:
        return State.WAIT if self.search.awaiting_field() else State.LOCATE

    def _locate(self) -> State:
        self._located = self.search.locate()
        moved = (self._picture.closed != self.switching.expected).any()
        closing = self.switching.recent_closing
        if moved and closing is not None and self._located <= self._agenda.faults:
            self._located |= {*self.search.explain_trip(closing, self.switching.expected)}
        return State.ISOLATE if moved or self._located != self._agenda.faults else self._next_task()

    def _isolate(self) -> State:
        """The switching for it is the `prelude` of every `Problem` that has these faults."""
        agenda, faults, t_s = self._agenda, self._located, self._voice.t_s
        trips = {at: each.tripped for at, each in self._picture.unusual.items() if each.tripped}
        if agenda.faults and not faults:
            self._overloads.strict.clear()
        for breaker in (at for at, cause in trips.items() if cause == "overload"):
            self._overloads.strict.add(breaker)
            if self.switching.expected[breaker]:
                self._observer.note_overload_trip(breaker, t_s)
        if self.switching.drop():
            self._voice.say("trouble", "The grid has changed, so the rest of the order is dropped.")
        self.switching.expected = self._picture.closed.copy()
        if faults == agenda.faults:
            agenda.note_switching_by_others(t_s, tripped=bool(trips))
        else:
            self.search.follow_up(faults - agenda.faults)
            agenda.take_faults(faults, t_s)
        return self._next_task()

    def _plan(self) -> State:
        self._take_stock()
        return self._order(homeward=False, reviewing=False)

    def _switch(self) -> State:
        if self.switching.proceed():
            return State.CONFIRM
        self._agenda.plan_afresh(self._voice.t_s)
        return State.WAIT

    def _confirm(self) -> State:
        new_faults = bool(self._picture.found - self._agenda.faults)
        return State.CONFIRM if self.switching.awaiting_switch(withdraw=new_faults) else State.WAIT

    def _hold(self) -> State:
        return State.HOLD

    def _look_again(self) -> State:
        self._take_stock()
        return self._order(homeward=False, reviewing=True)

    def _relieve(self) -> State:
        t_s, overloaded = self._voice.t_s, self._observer.overloaded
        strict = {*self._overloads.strict, *overloaded}
        decision = self._policy(replace(self._situation(ahead_h=0), strict=strict)).relief()
        self._overloads.note_relief(overloaded, t_s, found=bool(decision.steps))
        if decision.steps:
            self._agenda.plan_later(t_s)
            self._issuer.issue(decision)
        return State.SWITCH if self.switching.busy else self._agenda.due(t_s)

    def _return(self) -> State:
        self._take_stock()
        if self._agenda.faults or (self._picture.closed != self._home.closed).any():
            return self._order(homeward=True, reviewing=self._agenda.reviewing)
        self.switching.drop()
        self._overloads.strict.clear()
        self._agenda.close()
        return State.NORMAL

    def _normal(self) -> State:
        t_s, reconfigurer = self._voice.t_s, self._reconfigurer
        if reconfigurer and t_s >= reconfigurer.review_at_s:
            situation = self._situation(reconfigurer.ahead_h)
            situation = replace(situation, stuck=situation.stuck | self.switching.unattended())
            if self._issuer.issue(reconfigurer.review(situation, t_s)):
                self._home.begin_move()
                return self._switch_or_hold()
        return State.NORMAL

    def _next_task(self) -> State:
        """An order that stands comes first, then an overload, and then the agenda."""
        if self.switching.busy:
            return State.SWITCH
        if self._overloads.calls_for_relief(self._observer.overloaded, self._voice.t_s):
            return State.RELIEVE
        return self._agenda.due(self._voice.t_s)

    def _take_stock(self) -> None:
        """Before each plan: report on the last order, and ask after silent switches."""
        if self.switching.just_finished and self._observer.state:
            self._voice.say("estimate", self._observer.state.describe())
        if silent := self.switching.silent():
            self._voice.send(Poll(branches=tuple(silent)))
        self._home.end_move(self._picture.closed, faulted=bool(self._agenda.faults))

    def _order(self, homeward: bool, reviewing: bool) -> State:
        agenda, situation = self._agenda, self._situation(self._birth.rules.expected_outage_h)
        if self._dark_for_caution_alone():
            situation = replace(situation, cold=1.0, strict=())
        elif (unseen := self._observer.unseen_cold(self._voice.t_s)) is not None:
            situation = _put_down_to_cold(situation, unseen)
        situation = replace(situation, second_look=reviewing)
        strategy = None if agenda.strategy_failed else self._strategy
        decision = self._policy(situation).next_order(strategy, homeward, reviewing)
        if decision.failure:
            self._voice.say(STRATEGY_FAILURE, decision.failure)
            agenda.strategy_failed = True
        if not decision.steps:
            agenda.note_nothing_to_do()
        if self._issuer.issue(decision):
            agenda.reviewing = decision.restores
        return self._switch_or_hold()

    def _switch_or_hold(self) -> State:
        if self.switching.busy:
            self._agenda.plan_when_switched(self._voice.t_s)
            return State.SWITCH
        self._agenda.plan_later(self._voice.t_s)
        return State.HOLD

    def _dark_for_caution_alone(self) -> bool:
        """Caution must not keep customers dark for ever when nothing is broken."""
        agenda, picture = self._agenda, self._picture
        if agenda.faults or self._voice.t_s - agenda.faults_changed_s <= _CAUTION_LASTS_S:
            return False
        return bool((~picture.live() & (picture.circuit.customers > 0)).any())

    def _policy(self, situation: Situation) -> Policy:
        rules, seed = self._birth.rules, int(self._voice.t_s)
        return Policy(situation, self.switching.unattended(), rules, seed)

    def _situation(self, ahead_h: float) -> Situation:
        picture, circuit, t_s = self._picture, self._picture.circuit, self._voice.t_s
        tripped = np.zeros(circuit.branch_count, bool)
        tripped[[at for at, status in picture.unusual.items() if status.tripped]] = True
        doubtful = circuit.touching(self.search.calls.doubtful(t_s) & picture.live())
        situation = Situation(
            self._birth.network,
            faults=tuple(sorted(self._agenda.faults)),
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


def _put_down_to_cold(situation: Situation, factor: Reals) -> Situation:
    """The same load to carry; but a violation that `factor` causes does not pass for an old one."""
    loads, present = situation.loads, situation.present
    return replace(
        situation,
        loads=loads.times(1 / factor),
        present=present and present.times(1 / factor),
        cold=situation.cold * factor,
    )
