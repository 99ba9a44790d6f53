"""Issuing a decision: as much of it as can be done now, and a crew for the rest."""

from collections.abc import Sequence

from ...grid.words import listed
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Dispatch
from ..frontend.picture import Picture
from ..frontend.voice import Voice
from ..restoration.plans import CheckedStep
from ..restoration.problem import LOOP_OPENING
from ..restoration.protection import Unchecked
from .deciding.policy import LEFT_DARK, Decision
from .switching import Switching

_OWN_LOOP_S = 3 * MINUTE_S


class OrderIssuer:
    """When `advisory`, it issues proposals, which become orders once they are approved."""

    def __init__(
        self, picture: Picture, voice: Voice, switching: Switching, advisory: bool
    ) -> None:
        self._picture, self._voice, self._switching = picture, voice, switching
        self._advisory = advisory
        self._crew_wanted_at: tuple[str, ...] = ()
        self._told_gaps: set[tuple[str, str]] = set()
        self._told_dark: set[str] = set()

    def issue(self, decision: Decision) -> bool:
        """True if an order is started or proposed."""
        switching = self._switching
        unattended = set(self._picture.circuit.name_branches(switching.unattended()))
        attended = set(self._picture.attendance.branches)
        now, crew_at = _until_crew_is_needed(decision.steps, unattended, attended)
        by_hand = any(step.branch in attended for step in now)
        # Remote steps that only prepare for a crew wait for it, or they would be undone again.
        if crew_at and not (by_hand or any(step.picked_up_kw for step in now)):
            self._send_crew(crew_at)
            return False
        # A loop that its own order has left standing does not wait for approval.
        loop_steps = [step for step in now if step.reason.startswith(LOOP_OPENING)]
        ask_first = self._advisory
        if ask_first and loop_steps and self._voice.t_s - switching.last_step_s < _OWN_LOOP_S:
            now, ask_first = now[: now.index(loop_steps[-1]) + 1], False
        last = len(now) + (len(now) == len(decision.steps))
        sources = [each for each in decision.sources if each.before_step <= last]
        if not (now or sources):
            switching.drop()
            return False
        notes = self._news(decision.notes)
        if started := switching.start(now, notes, ask_first, decision.groups, sources):
            self._note_said(decision.notes)
        return started

    def tell(self, notes: Sequence[str]) -> None:
        """Those of a decision that has no steps."""
        for note in self._news(notes):
            self._voice.say("plan", note)
        self._note_said(notes)

    def _news(self, notes: Sequence[str]) -> list[str]:
        """Without unchecked buses that were ever told of, and dark ones that were last time."""
        told, new = self._told_gaps, (each for each in notes if each not in self._told_dark)
        return [each for each in new if not (isinstance(each, Unchecked) and each.gaps <= told)]

    def _note_said(self, notes: Sequence[str]) -> None:
        self._told_gaps.update(*(each.gaps for each in notes if isinstance(each, Unchecked)))
        self._told_dark = {each for each in notes if each.startswith(LEFT_DARK)}

    def note_crew_arrived(self) -> None:
        self._crew_wanted_at = ()

    def _send_crew(self, branches: tuple[str, ...]) -> None:
        """A crew that is on its way is not sent elsewhere."""
        if not self._crew_wanted_at:
            self._crew_wanted_at = branches
            self._voice.say("plan", f"Going on needs a crew at {listed(branches)}.")
        self._voice.send(Dispatch(task="switch", branches=self._crew_wanted_at))


def _until_crew_is_needed(
    steps: tuple[CheckedStep, ...], unattended: set[str], attended: set[str]
) -> tuple[list[CheckedStep], tuple[str, ...]]:
    """The steps up to the last rest before one of `unattended`, and where a crew must then be.

    That is at each switch that needs it until load is picked up, or else until the next rest.
    """
    rests = [row + 1 for row, step in enumerate(steps) if step.at_rest or step is steps[-1]]
    first = next((row for row, step in enumerate(steps) if step.branch in unattended), None)
    if first is None:
        return list(steps), ()
    begin = max((row for row in rests if row <= first), default=0)
    ends = [row for row in rests if row > first]
    gainful = (end for end in ends if sum(step.picked_up_kw for step in steps[begin:end]) > 0)
    later = steps[begin : next(gainful, ends[0])]
    return list(steps[:begin]), tuple(
        step.branch for step in later if step.branch in unattended | attended
    )
