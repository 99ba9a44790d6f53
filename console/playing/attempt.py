"""One try at a drill: a simulator, the trainees' desk, and the instructor's hand in both."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from ...controller.core import Controller
from ...controller.strategies import Strategy
from ...scada.protocol.messages import Birth, ControlMessage, Dispatch, Note
from ...scada.protocol.scans import Heard
from ...scada.protocol.session import Session
from ...scada.transport.links import MemoryLink
from ...sim.clocks import Lockstep
from ...sim.events import Event, Said
from ...sim.scenario.loading import Scenario
from ...sim.scenario.troubles import Injection
from ...sim.simulation import Ending
from ...study.assessing.rules import INSTRUCTORS_NOTE
from ...study.running.playing import Play
from ...study.running.record import Header, new_run_id
from ..actions import INSTRUCTOR, DeskAction, Hints, Inject, Played, TakeNote, Tell
from ..control_room.desk import CLIENT, Desk
from .injections import described, trouble_of


class _Adviser:
    """The controller in advisory mode. Without hints it sends no crews, and explains nothing."""

    def __init__(self, birth: Birth, strategy: Strategy | None, hints: Callable[[], bool]) -> None:
        self._controller, self._hints = Controller(birth, strategy, "advisory"), hints

    @property
    def wake_at_s(self) -> float | None:
        return self._controller.wake_at_s

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[ControlMessage]:
        answers = self._controller.step(t_s, messages)
        return [each for each in answers if self._hints() or not isinstance(each, Dispatch | Note)]


class Attempt(ABC):
    """Hold the `field_lock` to look at the simulator's world."""

    play: Play
    field_lock: AbstractContextManager[object] = nullcontext()

    def __init__(self, scenario: Scenario, strategy: Strategy | None, trainee: str) -> None:
        self.scenario = scenario
        header = Header.of(scenario, new_run_id(), CLIENT)
        self.header = header.model_copy(update={"trainee": trainee})
        self.events: list[Event] = []
        self.troubles: list[Injection] = []
        self.hints = scenario.script.rules.mode != "off"
        self._adviser = Session(lambda birth: _Adviser(birth, strategy, lambda: self.hints))

    @property
    @abstractmethod
    def desk(self) -> Desk: ...

    @property
    def t_s(self) -> float:
        return self.play.simulation.t_s

    @property
    def has_run_out(self) -> bool:
        return self.t_s >= self.play.simulation.end_s

    @abstractmethod
    def advance(self, until_s: float) -> None: ...

    def apply(self, who: str, action: Played) -> None:
        match action:
            case TakeNote():
                self._say(action.text, INSTRUCTORS_NOTE)
            case Hints():
                self.hints = self.desk.hints = action.on
                self._say(f"Turns hints {'on' if action.on else 'off'}.")
            case Inject() | Tell():
                with self.field_lock:
                    self.play.simulation.world.inject(trouble := trouble_of(action, self.t_s))
                    self.troubles.append(trouble)
                    self._say(described(action))
            case _:
                self._act_at_the_desk(who, action)

    def end(self, reason: Ending) -> None:
        self.play.end(reason)

    @abstractmethod
    def _act_at_the_desk(self, who: str, action: DeskAction) -> None: ...

    def _open_desk(self, birth: Birth) -> Desk:
        return Desk(birth, self.hints, self.scenario.script.assessment.approved_sheets)

    def _say(self, text: str, topic: str = "drill") -> None:
        with self.field_lock:
            self.play.record(Said(t_s=self.t_s, by=INSTRUCTOR, topic=topic, text=text))


class LockstepAttempt(Attempt):
    """All in memory, so that the same actions at the same times bring any moment back."""

    def __init__(self, scenario: Scenario, strategy: Strategy | None, trainee: str = "") -> None:
        super().__init__(scenario, strategy, trainee)
        link = MemoryLink(Session(self._open_desk, CLIENT), self._adviser)
        self.play = Play(scenario, self.header, link, Lockstep(), on_event=self.events.append)
        self.advance(0)

    @property
    def desk(self) -> Desk:
        return self._desk

    def advance(self, until_s: float) -> None:
        self.play.simulation.advance(round(until_s, 3))

    def apply(self, who: str, action: Played) -> None:
        super().apply(who, action)
        if not isinstance(action, TakeNote):
            self.play.simulation.exchange()

    def _act_at_the_desk(self, who: str, action: DeskAction) -> None:
        self._desk.act(self.t_s, who, action)

    def _open_desk(self, birth: Birth) -> Desk:
        self._desk = super()._open_desk(birth)
        return self._desk
