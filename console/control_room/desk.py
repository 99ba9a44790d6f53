"""The operators' desk: one more client of the wire, which all trainees share."""

from collections import deque
from collections.abc import Sequence
from itertools import count
from math import inf

import numpy as np

from ...controller.core import Controller
from ...controller.dispatch.execution import Execution, Progress
from ...controller.frontend.polling import Poller
from ...controller.restoration.plans import Step
from ...controller.station import Station
from ...grid.arrays import Mask
from ...grid.errors import InputError
from ...grid.faults import Site
from ...grid.topology import Tree
from ...scada.durations import MINUTE_S
from ...scada.protocol import messages as wire
from ...scada.protocol.scans import Heard
from ..actions import AtPlace, DeskAction, Numbered, Switch
from .alarms import Alarms

CLIENT = "operator"
MOST_STEPS = 40
_ROLL_CALL_S, _ASK_AGAIN_S, _STALE_S = 5 * MINUTE_S, 10.0, 55.0
_KEPT = 50


class Desk(Station):
    """A station for people: with alarms, logs, an order to build, and proposals to judge."""

    def __init__(self, birth: wire.Birth) -> None:
        super().__init__(birth, Controller(birth, strategy=None), CLIENT)
        self.alarms = Alarms()
        self.calls: deque[wire.Call] = deque(maxlen=_KEPT)
        self.crew_log: deque[tuple[float, str]] = deque(maxlen=_KEPT)
        self.proposal: wire.Proposal | None = None
        self.order: dict[str, Step] = {}
        self._step_ids = count(1)
        self._poller = Poller(self._voice, most_polls=inf, every_s=_ASK_AGAIN_S)
        self._roll_call_s = 0.0
        self.take_charge()

    @property
    def wake_at_s(self) -> float:
        poll_at_s = self._poller.wake_at_s or self._roll_call_s + _ROLL_CALL_S
        return min(poll_at_s, super().wake_at_s or inf)

    def stale(self) -> Mask:
        """The switches that have left a poll unanswered for a while, or do not know their state."""
        overdue = self.t_s - self._roll_call_s > _STALE_S
        missed_s = self._roll_call_s - (0 if overdue else _ROLL_CALL_S)
        return self.picture.faulty | (self._circuit.has_rtu & (self.picture.heard_s < missed_s))

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[wire.ControlMessage]:
        self.listen(t_s, messages)
        self._poll()
        self.alarms.follow(t_s, self._conditions())
        return self._voice.flush()

    def act(self, t_s: float, who: str, action: DeskAction) -> None:
        """What it asks of the field goes out with the next answer."""
        self._voice.t_s, network = t_s, self.birth.network
        match action:
            case Switch():
                step = Step(action.action, self._circuit.branch_ids[self.switch(action.id)], "")
                if action.do == "operate":
                    self.operate(t_s, step, who)
                else:
                    self._add_step(step)
            case AtPlace(do="patrol"):
                row = (
                    network.bus_index(action.id)
                    if action.kind == "bus"
                    else network.branch_index(action.id)
                )
                self._patrol(who, Site(action.kind, row))
            case AtPlace(do="send_crew"):
                self._send_crew(who, self.switch(action.id))
            case AtPlace():
                hung, name = (
                    action.do == "hang_tag",
                    self._circuit.branch_ids[self.switch(action.id)],
                )
                self._tell(
                    f"{who} {'hangs a tag on' if hung else 'takes the tag off'} {name}.",
                    wire.Tag(branch=name, hung=hung),
                )
            case Numbered(do="acknowledge"):
                for alarm in self.alarms.acknowledge(action.id, who):
                    self._tell(f"{who} acknowledges: {alarm.text}")
            case Numbered(do="remove_step"):
                self.order.pop(action.id, None)
            case Numbered(do="next_step"):
                if action.id == next(iter(self.order), None) and not self.executions:
                    self.operate(t_s, self.order.pop(action.id), who)
            case Numbered():
                self._judge(who, action)

    def _add_step(self, step: Step) -> None:
        if len(self.order) == MOST_STEPS:
            raise InputError(f"An order holds at most {MOST_STEPS} steps.")
        self.order[str(next(self._step_ids))] = step

    def _patrol(self, who: str, site: Site) -> None:
        text = f"{who} sends a patrol to {site.label(self._circuit)}."
        self._tell(text)
        self.patrol(site)
        self.crew_log.appendleft((self.t_s, text))

    def _send_crew(self, who: str, branch: int) -> None:
        """It covers the order's other manual switches too."""
        circuit = self._circuit
        manual = (
            step.branch
            for step in self.order.values()
            if not circuit.remote[circuit.branch_index[step.branch]]
        )
        names = tuple(dict.fromkeys([circuit.branch_ids[branch], *manual]))
        text = f"{who} sends a crew to switch {', '.join(names)}."
        self._tell(text)
        self.send_crew(names)
        self.crew_log.appendleft((self.t_s, text))

    def _judge(self, who: str, action: Numbered) -> None:
        if (proposal := self.proposal) is None or proposal.id != action.id:
            raise InputError("That proposal has been withdrawn.")
        if action.do == "edit":
            for step in proposal.steps[: MOST_STEPS - len(self.order)]:
                self._add_step(Step(step.action, step.branch, step.reason))
        self.proposal = None
        verdict = wire.Verdict(proposal=proposal.id, approved=action.do == "approve")
        self._tell(f"{who} {action.do}s the proposal.", verdict)

    def _tell(self, text: str, *messages: wire.ControlMessage) -> None:
        self._voice.say("operator", text)
        self._voice.send(*messages)

    def _hear(self, message: Heard) -> None:
        super()._hear(message)
        match message:
            case wire.Call():
                self.calls.appendleft(message)
            case wire.Proposal():
                self.proposal = message if message.steps else None
            case wire.Attendance() if message.branches:
                text = f"A crew stands by at {', '.join(message.branches)}."
                if not self.crew_log or self.crew_log[0][1] != text:
                    self.crew_log.appendleft((self.t_s, text))
                    self.alarms.sound(
                        self.t_s, text, Site("branch", self.switch(message.branches[0]))
                    )
            case wire.Report():
                site = Site.named(self._circuit, message.kind, message.id)
                text = f"A crew has {message.status} the fault at {site.label(self._circuit)}."
                self.crew_log.appendleft((self.t_s, text))
                if message.status != "tagged":
                    self.alarms.sound(self.t_s, text, site)
            case _:
                pass

    def _conclude(self, execution: Execution, progress: Progress) -> None:
        if progress != "done":
            step = execution.step
            why = execution.refusal or {"unknown": "no answer"}.get(progress, "it does not move")
            text = f"Failed to {step.action} {step.branch}: {why.replace('_', ' ')}."
            self.alarms.sound(self.t_s, text, Site("branch", execution.branch))

    def _poll(self) -> None:
        """Silence looks like health, so every RTU is asked now and then."""
        if self.t_s >= self._roll_call_s + _ROLL_CALL_S:
            self._roll_call_s = self.t_s
            self._poller.reset()
        unheard = self._circuit.has_rtu & (self.picture.heard_s < self._roll_call_s)
        self._poller.waiting(self._circuit.name_branches(unheard))

    def _conditions(self) -> set[tuple[str, Site]]:
        picture = self.picture
        about = {
            "{} has tripped.": [
                at for at, each in picture.unusual.items() if each.tripped and not each.reclosing
            ],
            "{} does not answer.": np.flatnonzero(self.stale()).tolist(),
            "{} is overloaded.": self.watcher.observer.overloaded,
            "{} closes a loop.": Tree(self._circuit, picture.closed).links,
        }
        ids = self._circuit.branch_ids
        return {
            (text.format(ids[at]), Site("branch", at))
            for text, rows in about.items()
            for at in rows
        }
