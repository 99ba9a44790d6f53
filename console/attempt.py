"""One try at a drill. It runs in lockstep, so its journal can bring any moment back."""

from collections.abc import Sequence
from itertools import starmap
from pathlib import Path
from typing import NamedTuple

from ..controller.core import Controller
from ..controller.strategies import Strategy
from ..grid.errors import InputError
from ..scada.durations import MINUTE_S
from ..scada.protocol.messages import Birth, ControlMessage, Dispatch, Note
from ..scada.protocol.scans import Heard
from ..scada.protocol.session import Session
from ..scada.transport.links import MemoryLink
from ..sim.clocks import Lockstep
from ..sim.events import Event, Said, Yardstick
from ..sim.scenario.loading import Scenario
from ..sim.scenario.troubles import Injection, RtuOutage, ScriptedFault, StuckSwitch
from ..study.pages.history import History
from ..study.running.playing import Play
from ..study.running.record import Header, new_run_id
from ..study.running.runs import run
from .actions import DeskAction, Hints, Inject, Numbered
from .control_room.desk import CLIENT, Desk

_YARDSTICKS = {"Doing nothing": "none", "Automatic controller": "default"}


class JournalEntry(NamedTuple):
    """What one person did and when, so that a rewind can do it again."""

    t_s: float
    who: str
    action: DeskAction | Inject | Hints


class _Adviser:
    """The controller in advisory mode. Without hints it sends no crews, and explains nothing."""

    def __init__(self, birth: Birth, strategy: Strategy | None, attempt: "Attempt") -> None:
        self._controller, self._attempt = Controller(birth, strategy, "advisory"), attempt

    @property
    def wake_at_s(self) -> float | None:
        return self._controller.wake_at_s

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[ControlMessage]:
        answers = self._controller.step(t_s, messages)
        return [
            each for each in answers if self._attempt.hints or not isinstance(each, Dispatch | Note)
        ]


class Attempt:
    """One try: its simulator, its desk, and the journal of what people did."""

    desk: Desk

    def __init__(self, scenario: Scenario, strategy: Strategy | None, out: Path | None) -> None:
        self.scenario, self.header = scenario, Header.of(scenario, new_run_id(), CLIENT)
        self.hints = scenario.script.rules.mode != "off"
        self.journal: list[JournalEntry] = []
        self.events: list[Event] = []
        self.troubles: list[Injection] = []
        adviser = Session(lambda birth: _Adviser(birth, strategy, self))
        link = MemoryLink(Session(self._open_desk, CLIENT), adviser)
        self._play = Play(scenario, self.header, link, Lockstep(), out, self.events.append)
        self.world = self._play.simulation.world
        self.advance(0)

    @property
    def t_s(self) -> float:
        return self._play.simulation.t_s

    @property
    def frames(self) -> int:
        return self._play.simulation.frames

    @property
    def ended(self) -> bool:
        return self._play.ended

    def advance(self, until_s: float) -> None:
        self._play.simulation.advance(until_s)

    def apply(self, who: str, action: DeskAction | Inject | Hints) -> None:
        if isinstance(action, Hints):
            self.hints = action.on
            self._say(f"Turns hints {'on' if action.on else 'off'}.")
        elif isinstance(action, Inject):
            self._inject(action)
        elif (
            isinstance(action, Numbered)
            and action.do in ("approve", "edit", "reject")
            and not self.hints
        ):
            raise InputError("The instructor has turned hints off.")
        else:
            self.desk.act(self.t_s, who, action)
        self.journal.append(JournalEntry(self.t_s, who, action))
        self._play.simulation.exchange()

    def end(self, finished: bool) -> None:
        """A finished try is set beside doing nothing and the automatic controller."""
        if finished:
            self._play.end("finished", starmap(self._yardstick, _YARDSTICKS.items()))
        else:
            self._play.end("interrupted")

    def _yardstick(self, name: str, strategy: str) -> Yardstick:
        scenario = self.scenario.with_troubles(self.troubles).with_mode("automatic")
        history = History(scenario.network, drawn=False)
        scores = run(scenario.lasting(self.t_s), strategy, on_event=history)
        return Yardstick(
            t_s=self.t_s,
            strategy=name,
            energy_not_supplied_kwh=scores.energy_not_supplied_kwh,
            saidi_min=scores.saidi_min,
            switch_operations=scores.switch_operations,
            customers_out=tuple(history.customers_out.items()),
        )

    def _inject(self, action: Inject) -> None:
        length = f"{action.minutes * MINUTE_S:.3f}s"
        keys = {"at": f"{self.t_s:.3f}s", action.kind: action.id}
        if action.do == "fault":
            trouble = ScriptedFault.model_validate(keys | {"repair": length})
        elif action.kind == "bus":
            raise InputError("Choose a switch for that.")
        else:
            kind = StuckSwitch if action.do == "stick" else RtuOutage
            trouble = kind.model_validate(keys | {"lasts": length})
        self.world.inject(trouble)
        self.troubles.append(trouble)
        verb = {"fault": "Injects a fault at", "stick": "Sticks", "cut_link": "Cuts the link to"}
        self._say(f"{verb[action.do]} {action.kind} {action.id}, for {action.minutes:g} min.")

    def _say(self, text: str) -> None:
        self._play.record(Said(t_s=self.t_s, by="instructor", topic="drill", text=text))

    def _open_desk(self, birth: Birth) -> Desk:
        self.desk = Desk(birth)
        return self.desk
