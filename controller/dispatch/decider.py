"""Posing the present situation, and asking what to do in it: for the grid, and for islands."""

from dataclasses import dataclass, replace
from functools import partial

from ...grid.arrays import Mask
from ...grid.topology import normally_live
from ...scada.durations import HOUR_S
from ...scada.protocol.rules import Rules
from ..frontend.picture import Picture
from ..restoration.situation import Situation
from ..strategies import Strategy
from .deciding.outlook import Outlook
from .deciding.overloads import OverloadWatch
from .deciding.policy import Decision, Horizons, Policy
from .deciding.threats import Threat
from .deciding.worth import CREW_TRAVEL_H
from .fault_search import FaultSearch
from .home import Home
from .islands.keeper import IslandKeeper, Moment
from .states import Agenda
from .switching import Switching

_RELIEF_HOLDS_H = 0.25


@dataclass(frozen=True)
class Decider:
    """It reads what the dispatcher keeps, and changes none of that."""

    strategy: Strategy
    rules: Rules
    picture: Picture
    outlook: Outlook
    agenda: Agenda
    search: FaultSearch
    switching: Switching
    overloads: OverloadWatch
    home: Home
    islands: IslandKeeper

    def for_the_grid(self, t_s: float, homeward: bool, reviewing: bool) -> Decision:
        """It keeps off what islands can carry, if that lets it supply others."""
        decision = self._next_order(t_s, homeward, reviewing)
        if not (decision.steps and self.islands.watch.matters):
            return decision
        moment = self._moment(t_s)
        if (reserved := self.islands.better_left_alone(moment, decision)) is not None:
            decision = self._next_order(t_s, homeward, reviewing, reserved)
        return self.islands.made_safe(moment, decision)

    def for_relief(self, t_s: float, threat: Threat) -> Decision:
        situation = self.situation(t_s, min(self.rules.hold_h, _RELIEF_HOLDS_H))
        strict = {*situation.strict, *threat.branches}
        situation = replace(situation, strict=strict, strict_buses=threat.buses)
        if threat.of_export:
            situation = situation.exporting(self.rules.margin)
        decision = self._policy(t_s, situation).relief(threat.name)
        if not (decision.steps and self.islands.watch.matters):
            return decision
        return self.islands.made_safe(self._moment(t_s), decision)

    def for_islands(self, t_s: float) -> Decision:
        return self.islands.decide(self._moment(t_s))

    def situation(
        self, t_s: float, ahead_h: float, emergency: bool = True, reserved: Mask | None = None
    ) -> Situation:
        picture, faults = self.picture, self.agenda.faults
        doubtful = picture.circuit.touching(self.search.calls.doubtful(t_s) & picture.live())
        situation = replace(
            self.outlook.situation(t_s, ahead_h, emergency),
            faults=tuple(sorted(faults)),
            stuck=doubtful | self.switching.immovable(),
            strict=frozenset(self.overloads.strict),
            home=self.home.closed,
            fixed_groups=self.switching.groups.unanswered,
            lately_moved=self.switching.lately_moved() if faults else None,
            reserved=reserved,
        )
        return self.islands.marked(situation) if picture.circuit.forming else situation

    @property
    def _trusted_strategy(self) -> Strategy | None:
        return None if self.agenda.strategy_failed else self.strategy

    def _next_order(
        self, t_s: float, homeward: bool, reviewing: bool, reserved: Mask | None = None
    ) -> Decision:
        agenda, picture = self.agenda, self.picture
        # What a crew switches can be undone only once it has come again.
        by_hand = bool(picture.attendance.branches and agenda.faults)
        ahead_h = self.rules.hold_h + by_hand * CREW_TRAVEL_H
        situation = replace(self.situation(t_s, ahead_h, reserved=reserved), second_look=reviewing)
        asked = self._trusted_strategy, homeward, agenda.faults <= picture.found
        decision = self._policy(t_s, situation).next_order(*asked)
        dark = ~picture.on_grid() & (picture.circuit.customers > 0) & normally_live(picture.circuit)
        if agenda.faults or decision.picked_up_kw > 0 or decision.failure or not dark.any():
            return decision
        for bolder in self.outlook.bolder(situation, t_s - agenda.faults_changed_s):
            other = self._policy(t_s, bolder).next_order(*asked)
            if other.picked_up_kw > 0:
                return other
        return decision

    def _left_h(self, t_s: float) -> float:
        expected_h = self.rules.expected_outage_h
        return max(expected_h - (t_s - self.agenda.faults_changed_s) / HOUR_S, expected_h / 3)

    def _policy(self, t_s: float, situation: Situation) -> Policy:
        left_h, hold_h = self._left_h(t_s), self.rules.hold_h
        ahead = partial(self.situation, t_s, reserved=situation.reserved)
        horizons = Horizons(
            by_hand=partial(ahead, hold_h + 2 * CREW_TRAVEL_H),
            lasting=partial(ahead, max(left_h, hold_h), emergency=False),
            left_h=left_h,
        )
        return Policy(situation, horizons, self.switching.unattended(), self.rules, int(t_s))

    def _moment(self, t_s: float) -> Moment:
        situation, unattended = self.situation(t_s, self.rules.hold_h), self.switching.unattended()
        left_h = self._left_h(t_s) if self.agenda.faults else 0.0
        return Moment(t_s, situation, unattended, self._trusted_strategy, left_h)
