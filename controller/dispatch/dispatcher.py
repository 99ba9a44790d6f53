"""Deciding when to act: locate, plan, switch, send crews, and go back to normal.

An order is followed only while the grid is as the order expects. On any surprise it is dropped and
a new one is made from the state as it is, so no case needs a recovery path of its own.
"""

from dataclasses import replace
from math import inf

import numpy as np

from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.topology import Tree
from ...grid.words import listed
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import STRATEGY_FAILURE, Birth, Dispatch, Poll, TakeCharge
from ..estimation.observer import Observer
from ..frontend.picture import Picture
from ..frontend.voice import Voice
from ..restoration.plans import CheckedStep
from ..restoration.problem import LOOP_OPENING
from ..restoration.situation import GroundTruth, Situation
from ..restoration.switch_costs import period_at
from ..strategies import Strategy
from .fault_search import FaultSearch
from .loss_reduction import LossReconfigurer
from .policy import Decision, Policy
from .switching import Switching

_REVIEW_S = 10 * MINUTE_S
_OVERLOAD_CONFIRMED_S = 45.0
_OWN_LOOP_S = 3 * MINUTE_S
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
        self._strict: set[int] = set()
        """Branches that have been overloaded, and so get no allowance."""
        self._relieve_at_s = inf
        self._faultless_since_s = 0.0
        self._crew_wanted_at: tuple[str, ...] = ()
        economy = birth.rules.reconfigure
        self._reconfigurer = economy and LossReconfigurer(birth, economy, observer.loads)
        self._home = self._circuit.normally_closed
        """The state to rest in: the normal one, or the last that was taken up for its losses."""
        self._moving_home = False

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
            self._crew_wanted_at, self._plan_at_s = (), self._voice.t_s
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
            self._strict.clear()
        self._strict |= {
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
        if not overloaded:
            self._relieve_at_s = inf
        elif t_s < self._relieve_at_s:
            self._relieve_at_s = min(self._relieve_at_s, t_s + _OVERLOAD_CONFIRMED_S)
        else:
            situation = replace(self._situation(ahead_h=0), strict={*self._strict, *overloaded})
            decision = self._policy(situation).relief()
            if decision.steps:
                self._strict.update(overloaded)
                self._plan_at_s = t_s + _REVIEW_S
                self._carry_out(decision)
            self._relieve_at_s = t_s + (3 * _OVERLOAD_CONFIRMED_S if decision.steps else _REVIEW_S)

    def _plan(self) -> None:
        picture, t_s = self._picture, self._voice.t_s
        self._plan_at_s = t_s + _REVIEW_S
        if self.switching.just_finished and self._observer.state:
            self._voice.say("estimate", self._observer.state.describe())
        if silent := self.switching.silent():
            self._voice.send(Poll(branches=tuple(silent)))
        if self._moving_home and not self._faults and self._is_whole(picture.closed):
            self._home = picture.closed.copy()
        self._moving_home = False
        if not self._faults and (picture.closed == self._home).all():
            self.switching.drop()
            self._strict.clear()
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
        if self._carry_out(decision):
            self._plan_at_s = t_s + (0 if self.switching.busy else _REVIEW_S)
            self._reviewing = decision.restores

    def _reduce_losses(self) -> None:
        t_s, reconfigurer = self._voice.t_s, self._reconfigurer
        if not (reconfigurer and t_s >= reconfigurer.review_at_s):
            return
        situation = self._situation(reconfigurer.ahead_h)
        situation = replace(situation, stuck=situation.stuck | self.switching.unattended())
        if self._carry_out(reconfigurer.review(situation, t_s)):
            self._moving_home = True
            self._plan_at_s = t_s + (0 if self.switching.busy else _REVIEW_S)

    def _is_whole(self, closed: Mask) -> bool:
        tree, at_home = Tree(self._circuit, closed), Tree(self._circuit, self._home)
        return not tree.links and bool((tree.reached == at_home.reached).all())

    def _carry_out(self, decision: Decision) -> bool:
        """Start what can be done now, or else send a crew. True if an order is started."""
        unattended = set(self._circuit.name_branches(self.switching.unattended()))
        attended = set(self._picture.attendance.branches)
        now, crew_at = _until_crew_is_needed(decision.steps, unattended, attended)
        by_hand = any(step.branch in attended for step in now)
        # Remote steps that only prepare for a crew wait for it, or they would be undone again.
        if crew_at and not (by_hand or any(step.picked_up_kw for step in now)):
            if not self._crew_wanted_at:
                self._crew_wanted_at = crew_at
                self._voice.say("plan", f"Going on needs a crew at {listed(crew_at)}.")
            self._voice.send(Dispatch(task="switch", branches=self._crew_wanted_at))
            return False
        # A loop that its own order has left standing does not wait for approval.
        loop_steps = [step for step in now if step.reason.startswith(LOOP_OPENING)]
        advisory = self._rules.mode == "advisory"
        if advisory and loop_steps and self._voice.t_s - self.switching.last_step_s < _OWN_LOOP_S:
            now, advisory = now[: now.index(loop_steps[-1]) + 1], False
        if not now:
            self.switching.drop()
            return False
        return self.switching.start(now, decision.notes, ask_first=advisory)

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
            strict=frozenset(self._strict),
            home=self._home,
            present=self._observer.loads.now(t_s),
        )
        return self._truth.corrected(situation, ahead_h) if self._truth else situation


def _until_crew_is_needed(
    steps: tuple[CheckedStep, ...], unattended: set[str], attended: set[str]
) -> tuple[list[CheckedStep], tuple[str, ...]]:
    """The steps up to the last rest before one of `unattended`, and where a crew must then be."""
    now: list[CheckedStep] = []
    move: list[CheckedStep] = []
    for step in steps:
        move.append(step)
        if step.at_rest or step is steps[-1]:
            if any(each.branch in unattended for each in move):
                return now, tuple(
                    each.branch for each in move if each.branch in unattended | attended
                )
            now, move = now + move, []
    return now, ()
