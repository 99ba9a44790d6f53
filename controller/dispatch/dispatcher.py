"""The state machine that decides when to act. `states` has its diagram.

An order is followed only while the grid is as the order expects. On any surprise it is dropped and
a new one is made from the state as it is, so no case needs a recovery path of its own.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from ...grid.faults import Site
from ...scada.protocol.messages import STRATEGY_FAILURE, Birth, Poll, TakeCharge
from ..estimation.observer import Observer
from ..frontend.picture import Picture
from ..frontend.voice import Voice
from ..planner.regrouping import normal_groups
from ..restoration.problem import Problem
from ..restoration.situation import GroundTruth
from ..strategies import Strategy
from .decider import Decider
from .deciding.outlook import Outlook
from .deciding.overloads import OverloadWatch
from .deciding.policy import Decision
from .deciding.threats import NO_THREAT, Threat
from .fault_search import FaultSearch
from .home import Home
from .islands.keeper import IslandKeeper
from .issuing import OrderIssuer
from .loss_reduction import LossReconfigurer
from .states import Agenda, State
from .switching import Switching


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
        self._outlook = Outlook(birth, picture, observer, truth)
        self._picture, self._observer, self._voice = picture, observer, voice
        costs = birth.rules.switch_costs or "fuzzy"
        self._rules = rules = birth.rules.model_copy(update={"switch_costs": costs})
        self._threat = NO_THREAT
        self.search = FaultSearch(picture, voice, truth, observer.openings)
        self.switching = Switching(picture, voice, careful=rules.plan_check)
        self._issuer = OrderIssuer(picture, voice, self.switching, rules.mode == "advisory")
        self._agenda, self._overloads = Agenda(), OverloadWatch()
        self._home = Home(picture.circuit)
        self.islands = IslandKeeper(birth, rules, picture, observer)
        self._proposing_islands = False
        kept = self._agenda, self.search, self.switching, self._overloads, self._home, self.islands
        self._decider = Decider(strategy, rules, picture, self._outlook, *kept)
        economy = rules.reconfigure
        self._reconfigurer = economy and LossReconfigurer(birth, economy, observer.loads)
        self._located: frozenset[Site] = frozenset()
        self.unpatrolled: list[Site] = []
        """Places that the crew desk wants kept dark, like any suspect."""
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
            State.ISLAND: self._island,
            State.RETURN: self._return,
        }

    @property
    def wake_at_s(self) -> float:
        soonest_s = self.switching.wake_at_s or self.search.wake_at_s or self._agenda.plan_at_s
        if soonest_s is None:
            soonest_s = self._reconfigurer.review_at_s if self._reconfigurer else inf
        if self._tends_islands() and not (self.switching.wake_at_s or self.search.wake_at_s):
            soonest_s = min(soonest_s, self.islands.watch.due_s)
        soonest_s = min(soonest_s, self.switching.groups.wake_at_s)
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
        self._outlook.count_emergency_time(self._voice.t_s)
        self.switching.groups.follow()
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
        closing, moved = self.switching.recent_closing, False
        for index, status in self.islands.watch.trips(self._voice.t_s):
            moved = True
            if status.tripped == "fault":
                self.search.explain_island_trip(index, closing, self.switching.last_step_s)
        self._located = self.search.locate().union(self.unpatrolled)
        moved |= (self._picture.closed != self.switching.expected).any()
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
            if not faults <= agenda.faults | self._picture.found:
                self.islands.note_new_faults()
            agenda.take_faults(faults, t_s)
            self._overloads.note_change()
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
        t_s, threat = self._voice.t_s, self._threat
        decision = self._decider.for_relief(t_s, threat)
        self._overloads.note_relief(threat, t_s, found=bool(decision.steps))
        if decision.steps:
            self._agenda.plan_later(t_s)
            self._issue(decision)
        return State.SWITCH if self.switching.busy else self._agenda.due(t_s)

    def _island(self) -> State:
        decision = self._decider.for_islands(t_s := self._voice.t_s)
        self._note_failure(decision)
        for note in () if decision.steps or decision.sources else decision.notes:
            self._voice.say("plan", note)
        self._issuer.issue(decision)
        self._proposing_islands = self.switching.proposing
        if not self.switching.busy:
            return State.HOLD
        self.islands.watch.look_soon(t_s + 1)
        return State.SWITCH

    def _return(self) -> State:
        self._take_stock()
        if self._agenda.faults or (self._picture.closed != self._home.closed).any():
            return self._order(homeward=True, reviewing=self._agenda.reviewing)
        self.switching.drop()
        if not self._put_groups_back():
            return self._switch_or_hold()
        self._overloads.strict.clear()
        self._agenda.close()
        return State.NORMAL

    def _put_groups_back(self) -> bool:
        """False while the normal ones would not do, as under cold load.

        An adviser puts back only those that it has selected itself.
        """
        if not self._picture.groups:
            return True
        situation = self._decider.situation(self._voice.t_s, self._rules.hold_h)
        problem, selector = Problem(situation, self._rules), self.switching.groups
        index, automatic = problem.circuit.branch_index, self._rules.mode == "automatic"
        back = {
            name: group
            for name, group in normal_groups(problem).items()
            if automatic or index[name] in selector.selected
        }
        if problem.with_groups(back).unprotected(problem.start, problem.start_flow):
            return False
        for name, group in back.items():
            self._voice.say("step", f"Put {name} back in setting group {group}.")
            selector.select(index[name], group)
        selector.selected.clear()
        return True

    def _normal(self) -> State:
        t_s, reconfigurer = self._voice.t_s, self._reconfigurer
        if reconfigurer and t_s >= reconfigurer.review_at_s:
            situation = self._decider.situation(t_s, reconfigurer.ahead_h, emergency=False)
            situation = replace(situation, stuck=situation.stuck | self.switching.unattended())
            if self._issuer.issue(reconfigurer.review(situation, t_s)):
                self._home.begin_move()
                return self._switch_or_hold()
        return State.NORMAL

    def _next_task(self) -> State:
        """An order that stands comes first, then a threat to the limits, and then the agenda."""
        if self.switching.busy:
            return State.SWITCH
        t_s, picture = self._voice.t_s, self._picture
        due = self._agenda.due(t_s)
        if due == State.HOLD and self._tends_islands() and t_s >= self.islands.watch.due_s:
            return State.ISLAND
        # Isolating and re-closing cannot wait.
        if self._overloads.is_resting(t_s) or t_s == self._agenda.faults_changed_s:
            return due
        if away := due != State.NORMAL and bool((picture.closed != self._home.closed).any()):
            self._threat = self._outlook.threat(t_s)
        else:
            self._threat = Threat(tuple(self._observer.overloaded))
        return State.RELIEVE if self._overloads.calls_for_relief(self._threat, t_s, away) else due

    def _take_stock(self) -> None:
        """Before each plan: report on the last order, and ask after silent switches."""
        if self.switching.just_finished and self._observer.state:
            self._voice.say("estimate", self._observer.state.describe())
        if silent := self.switching.silent():
            self._voice.send(Poll(branches=tuple(silent)))
        self._home.end_move(self._picture.closed, faulted=bool(self._agenda.faults))

    def _order(self, homeward: bool, reviewing: bool) -> State:
        agenda, t_s = self._agenda, self._voice.t_s
        decision = self._decider.for_the_grid(t_s, homeward, reviewing)
        self._note_failure(decision)
        if not decision.steps:
            agenda.note_nothing_to_do()
            if agenda.faults_changed_s == t_s:
                self._issuer.tell(decision.notes)
        if self._issue(decision):
            agenda.reviewing = decision.restores
        self.islands.watch.look_soon(t_s)
        if (state := self._switch_or_hold()) == State.HOLD and self._tends_islands():
            return State.ISLAND if t_s >= self.islands.watch.due_s else state
        return state

    def _issue(self, decision: Decision) -> bool:
        """The grid's. If it has no steps, it leaves a proposal for islands standing."""
        if self._proposing_islands and not decision.steps:
            return False
        self._proposing_islands = False
        return self._issuer.issue(decision)

    def _tends_islands(self) -> bool:
        """Not while all is well, nor while a proposal for the grid awaits its verdict."""
        awaiting = self.switching.proposing and not self._proposing_islands
        return self._agenda.plan_at_s is not None and not awaiting and self.islands.watch.matters

    def _note_failure(self, decision: Decision) -> None:
        if decision.failure:
            self._voice.say(STRATEGY_FAILURE, decision.failure)
            self._agenda.strategy_failed = True

    def _switch_or_hold(self) -> State:
        if self.switching.busy:
            self._agenda.plan_when_switched(self._voice.t_s)
            return State.SWITCH
        self._agenda.plan_later(self._voice.t_s)
        return State.HOLD
