"""Lapses of procedure, and operations made in vain."""

from collections.abc import Iterator, Sequence

from ...scada.durations import MINUTE_S, format_duration
from ...scada.protocol.messages import UNAPPROVED
from ...sim import events
from ...sim.events import TAG_OVERRIDDEN, Event, Switched
from .rules import SOON_S, Breach, Finding, of_move

_PATIENCE_S = 30 * MINUTE_S
_AWAITED = {
    "requested": ("issued", "Isolate and tag the place as soon as the crew asks, and issue it."),
    "finished": ("released", "Release it as soon as the crew hands it back."),
}
_INSTEAD_OF_A_REFUSAL = {
    "no_crew": "Send a crew to a manual switch, and wait until it stands by.",
    "tagged": "Find out why the tag hangs, and have its owner take it off.",
    "not_a_switch": "Choose a branch that has a switch.",
}
_INSTEAD_OF_A_COLLAPSE = {
    "step": "Open more switches first, and pick the load up in smaller steps.",
    "overload": "Keep the island smaller, and leave room for cold load.",
    "empty": "Shed the lesser loads early, and stop the source before it runs out.",
}
_INSTEAD_OF_WHAT_WAS_SAID: dict[Breach, str] = {
    TAG_OVERRIDDEN: "Ask its owner to take it off.",
    UNAPPROVED: "Write the step on a sheet, and have that approved first.",
}


def lapses_of_procedure(story: Sequence[Event]) -> Iterator[Finding]:
    for event in story:
        if isinstance(event, events.Refused) and event.reason in _INSTEAD_OF_A_REFUSAL:
            why, instead = event.reason.replace("_", " "), _INSTEAD_OF_A_REFUSAL[event.reason]
            text = f"The order to {event.action} {event.branch} was refused: {why}."
            yield Finding(event.t_s, "wasted", event.by, text, instead)
        elif isinstance(event, events.SourceChanged) and event.tripped in _INSTEAD_OF_A_COLLAPSE:
            text = (
                f"The island of {event.source} collapsed: {event.detail or 'its store was empty'}."
            )
            instead = _INSTEAD_OF_A_COLLAPSE[event.tripped]
            yield Finding(event.t_s, "collapse", "the control room", text, instead)
        elif isinstance(event, events.Said) and (topic := event.topic) in _INSTEAD_OF_WHAT_WAS_SAID:
            yield Finding(event.t_s, topic, event.by, event.text, _INSTEAD_OF_WHAT_WAS_SAID[topic])


def undone(story: Sequence[Event]) -> Iterator[Finding]:
    supply = events.SupplyLost | events.SupplyRestored
    news = supply | events.Faulted | events.Repaired | events.Stuck | events.Permitted
    idle: dict[str, Switched] = {}
    for event in story:
        if isinstance(event, news):
            idle.clear()
        elif isinstance(event, Switched) and event.by:
            earlier = idle.pop(event.branch, None)
            if earlier and earlier.action != event.action and event.t_s - earlier.t_s < SOON_S:
                outcome = "undid a move that had brought nobody back."
                yield of_move(event, "wasted", outcome, "Study the steps on a sheet first.")
            else:
                idle[event.branch] = event


def kept_waiting(story: Sequence[Event]) -> Iterator[Finding]:
    stages = [each for each in story if isinstance(each, events.Permitted)]
    for row, stage in enumerate(stages):
        answers_s = (later.t_s for later in stages[row + 1 :] if later.job == stage.job)
        waited_s = next(answers_s, story[-1].t_s) - stage.t_s
        if stage.status in _AWAITED and waited_s > _PATIENCE_S:
            done, instead = _AWAITED[stage.status]
            text = f"Permit {stage.job} waited {format_duration(waited_s)} to be {done}."
            late_s = waited_s - _PATIENCE_S
            yield Finding(stage.t_s, "kept_waiting", "the control room", text, instead, late_s)
