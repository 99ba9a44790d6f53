"""The dispatcher's one door to islands."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ....grid.arrays import Mask
from ....grid.topology import Tree
from ....scada.durations import MINUTE_S
from ....scada.protocol.messages import Birth
from ....scada.protocol.rules import Rules
from ...estimation.observer import Observer
from ...frontend.picture import Picture
from ...restoration.check import UnsafePlanError
from ...restoration.islands.check import clear_of_islands
from ...restoration.islands.judging import islanding_of
from ...restoration.islands.outlook import IslandOutlook
from ...restoration.problem import Problem
from ...restoration.situation import Situation
from ...strategies import Strategy
from ..deciding.policy import Decision
from .deciding import better_left_to_islands, gain, idle_reasons, relief, trouble_in
from .foresight import Foresight
from .watch import IslandWatch

_STAYS_SHED_S = 15 * MINUTE_S


class Moment(NamedTuple):
    """What a decision starts from."""

    t_s: float
    situation: Situation
    unattended: Mask
    """The switches that need a crew, and have none."""
    strategy: Strategy | None
    left_h: float
    """Until the repair, by the rules alone."""


class IslandKeeper:
    """It poses the problems that know of islands. Those of the grid know only where they lie."""

    def __init__(self, birth: Birth, rules: Rules, picture: Picture, observer: Observer) -> None:
        self._rules, self._picture, self._circuit = rules, picture, picture.circuit
        self.watch = IslandWatch(picture, observer)
        self.foresight = Foresight(birth, picture, observer)
        self._told_idle: set[str] = set()
        self._relieved_s = 0.0
        self._held_then: Mask | None = None
        """The islands before the last relief, which do not grow again for a while."""

    def marked(self, situation: Situation) -> Situation:
        """With the islands that stand. The grid keeps off a source that cannot be stopped."""
        sources, circuit = self._picture.sources, self._circuit
        if not (running := list(filter(sources.may_run, sources.statuses))):
            return situation
        off_grid, reserved = ~self._picture.on_grid(), situation.reserved
        if deaf := [each for each in running if not sources.obeys(each)]:
            # After the last repair, it keeps only what cannot be parted from it.
            parting = circuit.remote & circuit.load_break & ~situation.stuck
            kept = self._joined(deaf, situation.closed & (bool(situation.faults) | ~parting))
            reserved = kept & off_grid if reserved is None else reserved | (kept & off_grid)
        islanded = self._joined(running, situation.closed) & off_grid
        return replace(situation, islanded=islanded, reserved=reserved)

    def better_left_alone(self, moment: Moment, decision: Decision) -> Mask | None:
        """The buses to keep the grid off, if `decision` would serve fewer by taking them."""
        if not (moment.situation.faults and moment.strategy) or decision.failure:
            return None
        problem = self._problem(moment, moment.unattended)
        return better_left_to_islands(problem, moment.strategy, decision)

    def made_safe(self, moment: Moment, decision: Decision) -> Decision:
        """The grid's steps, with the sources stopped that are in their way."""
        if moment.situation.islanded is None or not decision.steps:
            return decision
        islanding = islanding_of(self._problem(moment, moment.unattended))
        assert islanding
        try:
            steps, sources = clear_of_islands(islanding, decision.steps)
        except UnsafePlanError as error:
            note = f"The plan must wait for an island: {error}."
            return Decision(notes=(note,), failure=decision.failure)
        # A step that is put in moves those after it back, and so a group is changed no later.
        return replace(decision, steps=steps, sources=sources)

    def decide(self, moment: Moment) -> Decision:
        """With the grid as it is. An island that would not hold is mended whatever the strategy."""
        self.watch.note_look(moment.t_s)
        closed, outlook = moment.situation.closed, self.foresight.outlook(moment.t_s, moment.left_h)
        frozen = ~closed & self._circuit.touching(self._picture.on_grid())
        if self._held_then is not None and moment.t_s - self._relieved_s < _STAYS_SHED_S:
            frozen |= ~closed & self._circuit.touching(self._held_then)
        problem = self._problem(moment, frozen | moment.unattended, outlook)
        if trouble := trouble_in(problem):
            self.foresight.note_strain(moment.t_s)
            self._relieved_s, self._held_then = moment.t_s, moment.situation.islanded
            return relief(self._problem(moment, ~closed | moment.unattended, outlook), trouble)
        if not (moment.strategy and problem.forming_sources):
            return Decision()
        for posed, must_start in self._attempts(moment, problem, frozen):
            decision = gain(posed, moment.strategy)
            starts = any(each.action == "start" for each in decision.sources)
            if decision.failure or starts or (decision.steps and not must_start):
                return decision
        return Decision(notes=self._untold(idle_reasons(problem)))

    def note_new_faults(self) -> None:
        self._told_idle.clear()
        self.foresight.note_new_faults()

    def _attempts(
        self, moment: Moment, problem: Problem, frozen: Mask
    ) -> Iterator[tuple[Problem, bool]]:
        """Ways to pose it, the plainest first; and whether each is only for starting a source."""
        yield problem, False
        outlook, islanded = problem.situation.islands, moment.situation.islanded
        unmovable = frozen | moment.unattended
        if islanded is not None:
            inner = moment.situation.closed & self._circuit.touching(islanded)
            unmovable = unmovable | inner
            yield self._problem(moment, unmovable, outlook), False
        if not ((islanding := islanding_of(problem)) and islanding.idle):
            return
        # A start that fails cuts nobody off, so it is worth a greater risk.
        bold = self.foresight.outlook(moment.t_s, moment.left_h, bold=True)
        yield self._problem(moment, unmovable, bold), True
        # Isolating is the grid's business, and has called its own crew if it needs one.
        by_hand = moment.unattended & ~frozen & ~self._circuit.touching(problem.faulted)
        if by_hand.any():
            yield self._problem(moment, unmovable & ~by_hand, outlook), True

    def _problem(
        self, moment: Moment, unmovable: Mask, outlook: IslandOutlook | None = None
    ) -> Problem:
        situation, circuit = moment.situation, self._circuit
        outlook = outlook or self.foresight.outlook(moment.t_s, moment.left_h)
        held = self._joined(list(outlook.running), situation.closed)
        no_load = situation.closed & ~circuit.load_break & circuit.touching(held)
        stuck = situation.stuck | unmovable | no_load
        situation = replace(situation, islands=outlook, stuck=stuck, second_look=True)
        return Problem(situation, self._rules, int(moment.t_s))

    def _untold(self, reasons: dict[str, str]) -> tuple[str, ...]:
        """Their figures drift, so each source's is said once."""
        news = tuple(why for source, why in reasons.items() if source not in self._told_idle)
        self._told_idle.update(reasons)
        return news

    def _joined(self, sources: list[int], closed: Mask) -> Mask:
        return Tree(self._circuit, closed, self._circuit.forming_bus[sources].tolist()).reached
