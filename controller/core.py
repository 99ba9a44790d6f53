"""The controller's core: messages and time go in, and messages come out."""

from collections.abc import Sequence
from math import inf

from ..grid.protection.devices import devices_of
from ..scada.protocol.crews import CrewStatus, Ticket
from ..scada.protocol.islands import SourceStatus
from ..scada.protocol.messages import (
    CONTROLLER,
    Ack,
    Attendance,
    Birth,
    Call,
    ControlMessage,
    FaultRecord,
    FieldMessage,
    Group,
    Job,
    Report,
    Tag,
    Verdict,
)
from ..scada.protocol.rules import Mode
from ..scada.protocol.scans import Heard, Scan
from .dispatch.crews.desk import CrewDesk
from .dispatch.crews.rules import DispatchRule
from .dispatch.dispatcher import Dispatcher
from .estimation.observer import Observer
from .frontend.picture import Picture
from .frontend.voice import Voice
from .location.currents import weigh_current
from .planner.warm_up import warm_up
from .restoration.situation import GroundTruth
from .restoration.switch_costs import expense
from .strategies import Strategy
from .strategies.default.search import Default


class Controller:
    """With no strategy, or in the mode `off`, it only watches. `mode` overrides the birth's.

    Without a `dispatch` rule it leaves the crews to themselves.
    """

    def __init__(
        self,
        birth: Birth,
        strategy: Strategy | None,
        mode: Mode | None = None,
        truth: GroundTruth | None = None,
        dispatch: DispatchRule | None = None,
    ) -> None:
        rules = birth.rules.model_copy(update={"mode": mode or birth.rules.mode})
        birth = birth.model_copy(update={"rules": rules})
        self._network, self.picture = birth.network, Picture(birth.network.circuit)
        self.observer = Observer(birth, self.picture)
        self._voice = Voice(birth.speed)
        self._measured, self._observe_at_s = False, inf
        self._fresh = True
        self._dispatcher = self._crew_desk = None
        if strategy and rules.mode != "off":
            self._dispatcher = Dispatcher(
                birth, strategy, self.picture, self.observer, self._voice, truth
            )
            if dispatch and birth.crews:
                self._crew_desk = CrewDesk(
                    birth.network, birth.crews, dispatch, self.picture, self._voice
                )
            warm_up(strategy, birth.network)
            # It relieves overloads, whatever the strategy.
            warm_up(Default(), birth.network)
            if birth.speed:
                # The first use loads scikit-fuzzy, for which no fault may wait in real time.
                expense(birth.network, "day")

    @property
    def wake_at_s(self) -> float | None:
        desks = filter(None, (self._dispatcher, self._crew_desk))
        soonest_s = min([self._observe_at_s, *(each.wake_at_s for each in desks)])
        return None if soonest_s == inf else soonest_s

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[ControlMessage]:
        self._voice.t_s, kinds = t_s, set(map(type, messages))
        revision, only_points = self.picture.revision, kinds <= {Scan}
        if Birth in kinds:
            self.picture.found.clear()
        for message in messages if only_points else self.picture.points.packed(messages):
            if isinstance(message, Scan):
                self._hear_points(message, live=Birth not in kinds)
            else:
                self._hear(message)
        if self._fresh and t_s > 0:
            self.observer.join_late(t_s)
        self._fresh = False
        self.observer.follow_supply(t_s)
        if self._measured:
            # On slow links one scan's readings trickle in, and one estimate will do for them all.
            self._observe_at_s = min(self._observe_at_s, t_s + 1.2 * self._voice.latency_s)
            self._measured = False
        if observing := t_s >= self._observe_at_s:
            self._observe_at_s = inf
            for remark in self.observer.observe(t_s):
                self._voice.say("estimate", remark)
            self._voice.send(*self.observer.bulletin(t_s))
        news = observing or not only_points or self.picture.revision != revision
        if self._dispatcher and (news or t_s >= self._dispatcher.rests_until_s):
            if self._crew_desk:
                self._dispatcher.unpatrolled = self._crew_desk.suspects()
                self._dispatcher.islands.foresight.promised_s = self._crew_desk.promised_s
            self._dispatcher.step()
        if self._crew_desk:
            self._crew_desk.step()
        return self._voice.flush()

    def _hear_points(self, scan: Scan, live: bool) -> None:
        """A snapshot's values are not `live`: their age says nothing of the links."""
        self._measured |= self.picture.hear_points(scan)
        if live:
            self._voice.note_arrivals(scan.readings["t_s"].tolist())

    def _hear(self, message: FieldMessage) -> None:
        dispatcher = self._dispatcher
        match message:
            case Report():
                self.picture.hear_crew(message)
            case FaultRecord() if message.branch in self.picture.circuit.branch_index:
                weigh_current(self._network, self.picture, message)
            case Group():
                self.picture.hear_group(message, devices_of(self._network))
            case SourceStatus():
                self._measured |= self.picture.sources.hear(message) and message.since_s > 0
            case Job():
                self.picture.hear_job(message)
            case Tag():
                self.picture.hear_tag(message)
            case Attendance():
                self.picture.attendance = message
                if dispatcher:
                    dispatcher.hear_attendance()
            case Birth() if dispatcher:
                dispatcher.rejoin()
                if self._crew_desk:
                    self._crew_desk.rejoin()
            case Ticket() | CrewStatus() if self._crew_desk:
                self._crew_desk.hear(message)
            case Call() if dispatcher:
                dispatcher.search.hear_call(message)
            case Ack(client=client) if dispatcher and client == CONTROLLER:
                dispatcher.switching.hear(message)
            case Verdict() if dispatcher:
                dispatcher.switching.hear(message)
            case _:
                pass
