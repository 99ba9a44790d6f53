"""The dispatcher's one door to islands."""

from dataclasses import replace

from ....grid.arrays import Mask
from ....grid.topology import Tree
from ....scada.protocol.messages import Birth
from ....scada.protocol.rules import Rules
from ...estimation.observer import Observer
from ...frontend.picture import Picture
from ...restoration.islands.darkness import IDLE
from ...restoration.problem import Problem
from ...restoration.situation import Situation
from ...strategies import Strategy
from ..deciding.policy import Decision
from .deciding import tended
from .foresight import Foresight
from .watch import IslandWatch


class IslandKeeper:
    """It poses the problems that know of islands. Those of the grid know only where they lie."""

    def __init__(self, birth: Birth, rules: Rules, picture: Picture, observer: Observer) -> None:
        self._rules, self._picture, self._circuit = rules, picture, picture.circuit
        self._told_idle: set[str] = set()
        self.watch, self.foresight = (
            IslandWatch(picture, observer),
            Foresight(birth, picture, observer),
        )

    def for_the_grid(self, situation: Situation, left_to_islands: Mask | None) -> Situation:
        """The grid keeps off a source that cannot be stopped: off its island, until the repair."""
        sources, circuit = self._picture.sources, self._circuit
        if not (running := list(filter(sources.may_run, sources.statuses))):
            return replace(situation, reserved=left_to_islands)
        off_grid, reserved = ~self._picture.on_grid(), left_to_islands
        islanded = self._joined(running, situation.closed) & off_grid
        parting = circuit.remote & circuit.load_break & ~situation.stuck
        if deaf := [each for each in running if not sources.obeys(each)]:
            closed = situation.closed & (bool(situation.faults) | ~parting)
            reserved = self._joined(deaf, closed) & off_grid | (
                False if reserved is None else reserved
            )
        return replace(situation, islanded=islanded, reserved=reserved)

    def problem(
        self, situation: Situation, unmovable: Mask, t_s: float, left_h: float, bold: bool = False
    ) -> Problem:
        outlook = self.foresight.outlook(t_s, left_h, bold)
        held = self._joined(list(outlook.running), situation.closed)
        no_load = situation.closed & ~self._circuit.load_break & self._circuit.touching(held)
        stuck = situation.stuck | unmovable | no_load
        return Problem(replace(situation, islands=outlook, stuck=stuck), self._rules, int(t_s))

    def decide(
        self,
        situation: Situation,
        unattended: Mask,
        strategy: Strategy | None,
        t_s: float,
        left_h: float,
    ) -> Decision:
        """With the grid as it is. A crew is called only if nothing can be done without one."""
        self.watch.note_look(t_s)
        of_grid = ~situation.closed & self._circuit.touching(self._picture.on_grid())
        situation = replace(situation, second_look=True)
        problem = self.problem(situation, of_grid | unattended, t_s, left_h)
        decision = tended(problem, strategy)
        if (
            decision.steps
            or decision.sources
            or decision.failure
            or not (problem.islanding and problem.islanding.idle)
        ):
            return decision
        # A start that fails cuts nobody off, so it is worth a greater risk.
        bold = tended(self.problem(situation, of_grid | unattended, t_s, left_h, True), strategy)
        if bold.failure or any(each.action == "start" for each in bold.sources):
            return bold
        if not unattended.any():
            return decision
        # Isolating is the grid's business, and has called its own crew if it needs one.
        isolating = unattended & self._circuit.touching(problem.faulted)
        by_hand = tended(self.problem(situation, of_grid | isolating, t_s, left_h), strategy)
        starts = any(each.action == "start" for each in by_hand.sources)
        return by_hand if starts or by_hand.failure else decision

    def news_in(self, decision: Decision) -> list[str]:
        """Why sources stay idle. Its figures drift, so it is said once of each in an outage."""
        idle = {each.partition(". ")[0]: each for each in decision.notes if each.startswith(IDLE)}
        news = [note for subject, note in idle.items() if subject not in self._told_idle]
        self._told_idle = set(idle) if decision.sources else self._told_idle | set(idle)
        return news

    def forget(self) -> None:
        """The faults have changed, and with them the reasons."""
        self._told_idle.clear()

    def _joined(self, sources: list[int], closed: Mask) -> Mask:
        return Tree(self._circuit, closed, self._circuit.forming_bus[sources].tolist()).reached
