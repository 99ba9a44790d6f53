"""Deciding what to do next: locate, plan, switch, and go back to normal.

An order is followed only while the grid is as the order expects. On any surprise it is dropped and
a new one is made from the state as it is, so no case needs a recovery path of its own.
"""

from collections import deque

import numpy as np

from ..grid.arrays import Mask
from ..grid.words import buses_named, counted
from ..scada.durations import MINUTE_S
from ..scada.messages import STRATEGY_FAILURE, Ack, Birth, ControlMessage, Note, Poll
from .darkness import explain_darkness
from .execution import Execution
from .location import Suspicion, locate
from .observer import Observer
from .picture import Picture
from .planner import homecoming, restore
from .plans import Order, Step
from .problem import Problem
from .situation import Situation
from .strategies import Strategy
from .switch_costs import period_at

_RETRY_S = 5.0
_REAL_ROUND_TRIP_S = 0.5
_MOST_POLLS = 4
_REVIEW_S = 15 * MINUTE_S


class Dispatcher:
    def __init__(
        self, birth: Birth, strategy: Strategy, picture: Picture, observer: Observer
    ) -> None:
        self._birth, self._strategy = birth, strategy
        self._picture, self._observer, self._circuit = picture, observer, picture.circuit
        self._retry_s = max(_RETRY_S, _REAL_ROUND_TRIP_S * (birth.speed or 0))
        self._t_s = 0.0
        self._outbox: list[ControlMessage] = []

        self._evidence: list[Suspicion] = []
        self._suspicions: list[Suspicion] = []
        self._polls = 0
        self._stuck: Mask = np.zeros(self._circuit.branch_count, bool)
        self._order: deque[Step] = deque()
        self._expected: Mask = self._circuit.normally_closed.copy()
        self._execution: Execution | None = None
        self._homeward = True
        self._plan_at_s: float | None = 0.0
        self._poll_at_s: float | None = None

    @property
    def wake_at_s(self) -> float | None:
        return self._execution.wake_at_s if self._execution else self._poll_at_s or self._plan_at_s

    def hear(self, ack: Ack) -> None:
        if self._execution:
            self._execution.hear(ack)

    def step(self, t_s: float, news: bool) -> list[ControlMessage]:
        """`news` says that a switch has reported since the last step."""
        self._t_s, self._outbox = t_s, []
        if news:
            self._evidence = locate(self._picture)
        if not self._awaiting_switch() and not self._awaiting_indicators():
            self._notice_surprises()
            if not self._order and self._plan_at_s is not None and t_s >= self._plan_at_s:
                self._plan()
            if self._order:
                self._begin(self._order.popleft())
        return self._outbox

    def _begin(self, step: Step) -> None:
        self._execution = Execution(step, self._picture, self._t_s, self._retry_s)
        self._expected[self._execution.branch] = step.action == "close"
        self._say("step", f"{step.action.capitalize()} {step.branch}. {step.reason}")
        self._outbox += self._execution.prod(self._t_s)

    def _awaiting_switch(self) -> bool:
        if (execution := self._execution) is None:
            return False
        progress = execution.progress(self._t_s)
        if progress == "waiting":
            self._outbox += execution.prod(self._t_s)
            return True
        self._execution = None
        if progress == "failed":
            self._stuck[execution.branch] = True
            self._say(
                "trouble", f"Switch {execution.step.branch} does not obey; planning around it."
            )
        elif not self._order and self._observer.state:
            self._say("estimate", self._observer.state.describe())
        return False

    def _awaiting_indicators(self) -> bool:
        """Silence from an indicator may be a lost message, so ask before relying on it."""
        fresh = [each for each in self._evidence if each not in self._suspicions]
        unheard = [branch for each in fresh for branch in each.unheard]
        if unheard and self._poll_at_s is not None and self._t_s < self._poll_at_s:
            return True
        if unheard and self._polls < _MOST_POLLS:
            names = tuple(self._circuit.branch_ids[branch] for branch in unheard)
            self._outbox.append(Poll(branches=names))
            self._polls, self._poll_at_s = self._polls + 1, self._t_s + self._retry_s
            return True
        self._polls, self._poll_at_s = 0, None
        return False

    def _notice_surprises(self) -> None:
        faults_changed = self._evidence != self._suspicions
        if not faults_changed and (self._picture.closed == self._expected).all():
            return
        for suspicion in self._evidence:
            if suspicion not in self._suspicions:
                self._say("location", suspicion.reason)
        self._homeward |= any(each not in self._evidence for each in self._suspicions)
        if self._order:
            self._say("trouble", "The grid has changed, so the rest of the order is dropped.")
        # Switching by others, while all is well, is their business.
        if faults_changed or self._plan_at_s is not None:
            self._plan_at_s = self._t_s
        self._order.clear()
        self._suspicions, self._expected = self._evidence, self._picture.closed.copy()

    def _plan(self) -> None:
        situation, rules = self._situation(), self._birth.rules
        self._plan_at_s = self._t_s + _REVIEW_S
        if self._homeward or not situation.faults:
            problem = Problem(situation, rules.model_copy(update={"max_operations": None}))
            order = homecoming(problem)
            if len(order.steps) > len(problem.prelude):
                self._say(
                    "plan", f"Returning towards normal in {counted(len(order.steps), 'step')}."
                )
                self._order.extend(order.steps)
                self._plan_at_s = self._t_s
                return
            self._homeward = False
        if not situation.faults and (situation.closed == self._circuit.normally_closed).all():
            self._plan_at_s = None
            return
        problem = Problem(situation, rules)
        order = restore(problem, self._strategy)
        if order.failure:
            # It would fail again, and perhaps slowly, so it is not asked until something changes.
            self._say(STRATEGY_FAILURE, order.failure)
            self._plan_at_s = None
        if order.steps:
            self._announce(problem, order)
            self._order.extend(order.steps)

    def _situation(self) -> Situation:
        picture, birth = self._picture, self._birth
        return Situation(
            birth.network,
            faults=tuple(site for each in self._suspicions for site in each.sites),
            closed=picture.closed.copy(),
            tripped=picture.tripped.copy(),
            stuck=self._stuck.copy(),
            loads=self._observer.loads.heaviest(self._t_s, birth.rules.expected_outage_h),
            source_pu=picture.source_pu.copy(),
            period=period_at(birth.start, self._t_s),
        )

    def _announce(self, problem: Problem, order: Order) -> None:
        for note in order.notes:
            self._say("plan", note)
        picked_up_kw = sum(step.picked_up_kw for step in order.steps)
        self._say(
            "plan", f"Plan: {counted(len(order.steps), 'step')}, picking up {picked_up_kw:,.0f} kW."
        )
        for dark in explain_darkness(problem, order.outcome):
            self._say("plan", f"Left dark: {buses_named(dark.buses)}. {dark.why}")

    def _say(self, topic: str, text: str) -> None:
        self._outbox.append(Note(topic=topic, text=text[:2000]))
