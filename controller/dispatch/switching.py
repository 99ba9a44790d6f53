"""Carrying out an order: approval, a roll call of its switches, then one step at a time."""

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from ...grid.arrays import Mask
from ...grid.words import listed
from ...scada.durations import MINUTE_S
from ...scada.protocol.islands import ProposedSourceStep
from ...scada.protocol.messages import Ack, Proposal, ProposedStep, Verdict
from ..frontend.picture import Picture
from ..frontend.polling import Poller
from ..frontend.voice import Voice
from ..restoration.plans import GroupChange, SourceStep, Step, interleaved
from .execution import Execution
from .groups import GroupSelector
from .islands.commanding import SourceExecution

_DISTRUST_S = 30 * MINUTE_S
_SETTLING_S = 30 * MINUTE_S
_TRIP_HEARD_S = 5 * MINUTE_S
_CREW_STAYS_AT_LEAST_S = 2 * MINUTE_S

_Content = tuple[tuple[ProposedStep, ...], tuple[ProposedSourceStep, ...]]


def _content(proposal: Proposal | None) -> _Content | None:
    return proposal and (proposal.steps, proposal.sources)


class Switching:
    """The order in progress, and the switches that have proved stuck or silent."""

    def __init__(self, picture: Picture, voice: Voice, careful: bool) -> None:
        self._picture, self._circuit, self._voice = picture, picture.circuit, voice
        self._careful = careful
        self._steps: deque[Step | SourceStep] = deque()
        self._execution: Execution | None = None
        self._commanding: SourceExecution | None = None
        self.groups = GroupSelector(picture, voice)
        self._changes: list[tuple[Step, GroupChange]] = []
        """Each with the step that waits for it."""
        self._selecting: GroupChange | None = None
        self._roll_call, self._roll_call_since_s = Poller(voice), None
        self._proposal: Proposal | None = None
        self._rejected: _Content | None = None
        self._stuck_until_s = np.full(self._circuit.branch_count, -np.inf)
        self._seized_until_s = self._stuck_until_s.copy()
        self._moved_s = self._stuck_until_s.copy()
        self._failures = np.zeros(self._circuit.branch_count, int)
        self._silent_since_s: dict[int, float] = {}
        self.just_finished = False
        self.last_step_s = -np.inf
        self._last_closing: int | None = None
        self.expected: Mask = self._circuit.normally_closed.copy()
        """Where the switches should be, after the steps that have been begun."""

    @property
    def busy(self) -> bool:
        return bool(self._steps) and self._proposal is None

    @property
    def wake_at_s(self) -> float | None:
        return (self._execution or self._commanding or self._roll_call).wake_at_s

    @property
    def proposing(self) -> bool:
        return self._proposal is not None

    @property
    def recent_closing(self) -> int | None:
        """The switch that the last step closed, while a trip could still be its doing."""
        return self._last_closing if self._voice.t_s - self.last_step_s < _TRIP_HEARD_S else None

    def silent(self) -> list[str]:
        """The switches that have not answered since they were given up on."""
        heard_s = self._picture.heard_s
        self._silent_since_s = {
            at: t_s for at, t_s in self._silent_since_s.items() if heard_s[at] < t_s
        }
        return [self._circuit.branch_ids[branch] for branch in self._silent_since_s]

    def unattended(self) -> Mask:
        """The switches that need a crew, and have none."""
        needy = ~self._circuit.remote | (self._stuck_until_s > self._voice.t_s)
        needy[[self._circuit.branch_index[name] for name in self.silent()]] = True
        return self._circuit.operable & needy & ~self._attended()

    def lately_moved(self) -> Mask:
        return self._voice.t_s - self._moved_s < _SETTLING_S

    def immovable(self) -> Mask:
        """The switches that no crew could move either."""
        return (
            self._picture.faulty | self._picture.tagged | (self._seized_until_s > self._voice.t_s)
        )

    def start(
        self,
        steps: Sequence[Step],
        notes: Sequence[str],
        ask_first: bool,
        groups: Sequence[GroupChange] = (),
        sources: Sequence[SourceStep] = (),
    ) -> bool:
        """False if it has been proposed, or rejected, already."""
        changes = [(steps[g.before_step - 1], g) for g in groups if g.before_step <= len(steps)]
        proposed = tuple(
            ProposedStep(
                action=s.action,
                branch=s.branch,
                reason=s.reason + "".join(f" First {g}." for step, g in changes if step is s),
            )
            for s in steps
        )
        of_sources = tuple(ProposedSourceStep.model_validate(asdict(each)) for each in sources)
        if ask_first and (proposed, of_sources) in (self._rejected, _content(self._proposal)):
            return False
        self.drop()
        for note in notes:
            self._voice.say("plan", note)
        self._steps.extend(interleaved(steps, sources))
        self._changes, self._selecting = changes, None
        if ask_first:
            self._proposal = Proposal(
                id=f"{self._voice.t_s:.0f}", steps=proposed, sources=of_sources
            )
            self._voice.send(self._proposal)
            moves = listed([f"{step.action} {step.target}" for step in self._steps], most=20)
            self._voice.say("proposal", f"Proposal {self._proposal.id} awaits approval: {moves}.")
        return True

    def drop(self) -> bool:
        """True if there was anything to drop."""
        dropped = bool(self._steps)
        self._steps.clear()
        self._roll_call.reset()
        self._roll_call_since_s = None
        if self._proposal:
            self._voice.send(Proposal(id=self._proposal.id, steps=()))
            self._proposal = None
        return dropped

    def hear(self, message: Ack | Verdict) -> None:
        if isinstance(message, Ack):
            if self._execution:
                self._execution.hear(message)
        elif self._proposal and message.proposal == self._proposal.id:
            self._rejected = None if message.approved else _content(self._proposal)
            steps = list(self._steps) if message.approved else []
            self.drop()
            self._steps.extend(steps)

    def awaiting_switch(self, withdraw: bool) -> bool:
        """Follows the step under way. True until it is known what came of it."""
        self.just_finished = False
        if self._commanding:
            return self._awaiting_source(self._commanding)
        if (execution := self._execution) is None:
            return False
        if withdraw:
            execution.withdraw()
        t_s = self._voice.t_s
        progress = execution.progress(t_s)
        if progress == "waiting":
            self._voice.send(*execution.prod(t_s))
            return True
        self._execution, self._picture.commanded_s = None, np.inf
        if progress == "unknown":
            self._picture.doubt(execution.branch, execution.began_s)
            self._give_up_on([execution.branch])
        elif progress == "stuck":
            self._last_closing = None
            by_hand = execution.step.branch in self._picture.attendance.branches
            until_s = self._seized_until_s if by_hand else self._stuck_until_s
            # Each try at a stuck switch wastes the steps that lead up to it.
            self._failures[execution.branch] += 1
            until_s[execution.branch] = t_s + _DISTRUST_S * min(self._failures[execution.branch], 3)
            self._voice.say(
                "trouble", f"{execution.step.branch} does not move; planning around it."
            )
        elif execution.refusal == "under_load":
            self._note_load_on(execution.branch)
        elif progress == "done":
            self._failures[execution.branch] = 0
        self.just_finished = progress == "done" and not self._steps
        if progress != "done":
            self.drop()
        return False

    def proceed(self) -> bool:
        """Begin the next step, once all switches of the order have answered. False if not all."""
        voice, circuit = self._voice, self._circuit
        if self._roll_call_since_s is None:
            self._roll_call_since_s = voice.t_s
        switches = [step.branch for step in self._steps if isinstance(step, Step)]
        asked = np.isin(circuit.branch_ids, switches) & ~self._attended()
        # One that has spoken within the last few tries need not be asked again.
        unheard = asked & (self._picture.heard_s < self._roll_call_since_s - 2 * voice.retry_s)
        if self._roll_call.waiting(circuit.name_branches(unheard & circuit.has_rtu)):
            return True
        if (unheard & circuit.has_rtu).any():
            self._give_up_on(np.flatnonzero(unheard & circuit.has_rtu).tolist())
            self.drop()
            return False
        if not self._groups_are_set():
            return bool(self._steps)
        step, self.last_step_s = self._steps.popleft(), voice.t_s
        voice.say("step", f"{step.action.capitalize()} {step.target}. {step.reason}")
        if isinstance(step, SourceStep):
            self._last_closing = None
            self._commanding = SourceExecution(step, self._picture, voice.t_s, voice.retry_s)
            voice.send(*self._commanding.prod(voice.t_s))
            return True
        self._execution = Execution(step, self._picture, voice.t_s, voice.retry_s, self._careful)
        self.expected[self._execution.branch] = step.action == "close"
        self._picture.commanded_s = self._moved_s[self._execution.branch] = voice.t_s
        self._last_closing = self._execution.branch if step.action == "close" else None
        voice.send(*self._execution.prod(voice.t_s))
        return True

    def _awaiting_source(self, commanding: SourceExecution) -> bool:
        if (progress := commanding.progress(self._voice.t_s)) == "waiting":
            self._voice.send(*commanding.prod(self._voice.t_s))
            return True
        self._commanding = None
        if progress == "unknown":
            self._voice.say(
                "trouble", f"No answer from {commanding.step.source}; planning around that."
            )
        if progress != "done":
            self.drop()
        return False

    def _groups_are_set(self) -> bool:
        """Those that the next step needs. If a device does not confirm, the order is dropped."""
        while self._changes and self._changes[0][0] is self._steps[0]:
            change = self._changes[0][1]
            branch = self._circuit.branch_index[change.branch]
            if self._selecting is not change:
                self._selecting = change
                text = f"Put {change.branch} in setting group {change.group}. {change.reason}"
                self._voice.say("step", text)
                self.groups.select(branch, change.group)
            if branch in self.groups.unanswered:
                # It may have obeyed unheard.
                self.groups.select(branch, change.was)
                text = f"{change.branch} does not confirm its setting group; planning around that."
                self._voice.say("trouble", text)
                self.drop()
            if self.groups.awaits(branch):
                return False
            del self._changes[0]
        return True

    def _attended(self) -> Mask:
        attendance, attended = self._picture.attendance, np.zeros(self._circuit.branch_count, bool)
        if attendance.until_s - self._voice.t_s >= _CREW_STAYS_AT_LEAST_S:
            index = self._circuit.branch_index
            attended[[index[name] for name in attendance.branches if name in index]] = True
        return attended

    def _note_load_on(self, branch: int) -> None:
        """Once may be news that was late. After that, the same plan would only meet the same."""
        self._failures[branch] += 1
        if self._failures[branch] > 1:
            self._seized_until_s[branch] = self._voice.t_s + _DISTRUST_S
            name = self._circuit.branch_ids[branch]
            self._voice.say("trouble", f"{name} cannot break its load; planning around it.")

    def _give_up_on(self, branches: list[int]) -> None:
        self._silent_since_s |= dict.fromkeys(branches, self._voice.t_s)
        names = listed([self._circuit.branch_ids[branch] for branch in branches])
        self._voice.say("trouble", f"No answer from {names}; planning around that.")
