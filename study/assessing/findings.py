"""What was unsafe or wasted in a run, and what would have been right."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...grid.circuit import Circuit
from ...grid.faults import Site, isolate
from ...grid.topology import Tree
from ...grid.words import buses_named, counted, listed
from ...scada.durations import MINUTE_S, format_duration
from ...scada.protocol.messages import UNAPPROVED
from ...sim import events
from ...sim.events import TAG_OVERRIDDEN, Event, Switched
from ..running.true_state import TrueState
from .reach import on_a_clear_path, out_for_planned_work
from .rules import RULES, Breach, Rule

_SOON_S = 5 * MINUTE_S
_TRIP_FOLLOWS_WITHIN_S = 30 * MINUTE_S
_TIME_TO_RECLOSE_S = 10 * MINUTE_S
_INSTEAD_OF_A_REFUSAL = {
    "no_crew": "Send a crew to a manual switch, and wait until it stands by.",
    "tagged": "Find out why the tag hangs, and have its owner take it off.",
    "not_a_switch": "Choose a branch that has a switch.",
}
_INSTEAD_OF_WHAT_WAS_SAID: dict[Breach, str] = {
    TAG_OVERRIDDEN: "Ask its owner to take it off.",
    UNAPPROVED: "Write the step on a sheet, and have that approved first.",
}


class Finding(NamedTuple):
    """One act or omission that breaks a rule."""

    t_s: float
    kind: Breach
    by: str
    text: str
    instead: str
    """What would have been right."""

    @property
    def rule(self) -> Rule:
        return RULES[self.kind]


def review(circuit: Circuit, story: Sequence[Event], crew_travel_s: float) -> list[Finding]:
    return sorted(
        [
            *_closings_onto_trouble(circuit, story),
            *_other_violations(story),
            *_overloads(story),
            *_lapses_of_procedure(story),
            *_undone(story),
            *_cut_off(circuit, story),
            *_left_dark(circuit, story, crew_travel_s),
        ]
    )


def _of_move(move: Switched, kind: Breach, outcome: str, instead: str) -> Finding:
    text = f"{'Opening' if move.action == 'open' else 'Closing'} {move.branch} {outcome}"
    return Finding(move.t_s, kind, move.by or "a crew", text, instead)


def _closings_onto_trouble(circuit: Circuit, story: Sequence[Event]) -> Iterator[Finding]:
    state, endangers = TrueState(circuit), False
    for event in story:
        state.follow(event)
        if isinstance(event, events.Violation):
            # It is recorded just before the move that causes it.
            endangers = event.kind == "energised_tag"
        elif isinstance(event, Switched) and (endangers or event.onto_fault):
            live = Tree(circuit, state.closed).reached
            work = [state.site_of(job) for job in state.jobs.values() if job.status != "requested"]
            fed = [
                at
                for at in sorted({*state.faults, *work})
                if live[at.buses(circuit, state.closed)].any()
            ]
            where, instead = (
                listed([at.label(circuit) for at in fed]),
                _keep_dead(state, event, fed),
            )
            if endangers:
                yield _of_move(event, "energised_tag", f"energised the crew at {where}.", instead)
            else:
                yield _of_move(event, "onto_fault", f"fed the fault at {where}.", instead)
            endangers = False


def _keep_dead(state: TrueState, closing: Switched, sites: list[Site]) -> str:
    circuit = state.circuit
    points = circuit.name_branches(
        isolate(circuit, state.closed, sites, state.stuck).boundary & state.closed
    )
    if closing.branch in points or not points:
        return f"Leave {closing.branch} open until the crew has finished there."
    return f"First open {listed(points)}, to isolate that place."


def _other_violations(story: Sequence[Event]) -> Iterator[Finding]:
    moves = [event for event in story if isinstance(event, Switched)]
    for event in (each for each in story if isinstance(each, events.Violation)):
        t_s, kind, by, named = event.t_s, event.kind, event.by or "", listed(event.branches)
        culprits = [move for move in moves if move.t_s <= t_s and move.branch in event.branches]
        if kind == "permit_on_live":
            text = "A permit was issued for a place that was live."
            yield Finding(t_s, kind, by, text, "Open and tag each point of isolation first.")
        elif kind == "permit_without_tags":
            text = f"A permit was issued with no tag on {named}."
            yield Finding(t_s, kind, by, text, f"Hang a tag on {named} first.")
        elif kind == "broke_load" and culprits:
            instead = "Open a breaker or a load-break switch above it first."
            yield _of_move(culprits[-1], kind, "broke load with a no-load switch.", instead)
        elif kind == "standing_loop" and culprits:
            instead = f"Straight after the transfer, open one of {named}."
            yield _of_move(culprits[-1], kind, "left a loop standing for five minutes.", instead)


def _overloads(story: Sequence[Event]) -> Iterator[Finding]:
    closing: Switched | None = None
    for event in story:
        if isinstance(event, Switched) and event.action == "close":
            closing = event
        if not (isinstance(event, events.Tripped) and event.cause == "overload"):
            continue
        if closing and event.t_s - closing.t_s < _TRIP_FOLLOWS_WITHIN_S:
            outcome = f"overloaded {event.branch}, which tripped."
            instead = "Split the dark area, and share it between feeders."
            yield _of_move(closing, "overload", outcome, instead)._replace(t_s=event.t_s)


def _lapses_of_procedure(story: Sequence[Event]) -> Iterator[Finding]:
    for event in story:
        if isinstance(event, events.Refused) and event.reason in _INSTEAD_OF_A_REFUSAL:
            why, instead = event.reason.replace("_", " "), _INSTEAD_OF_A_REFUSAL[event.reason]
            text = f"The order to {event.action} {event.branch} was refused: {why}."
            yield Finding(event.t_s, "wasted", event.by, text, instead)
        elif isinstance(event, events.Said) and (topic := event.topic) in _INSTEAD_OF_WHAT_WAS_SAID:
            yield Finding(event.t_s, topic, event.by, event.text, _INSTEAD_OF_WHAT_WAS_SAID[topic])


def _undone(story: Sequence[Event]) -> Iterator[Finding]:
    news = (
        events.SupplyRestored | events.Faulted | events.Repaired | events.Stuck | events.Permitted
    )
    idle: dict[str, Switched] = {}
    for event in story:
        if isinstance(event, news):
            idle.clear()
        elif isinstance(event, Switched) and event.by:
            earlier = idle.pop(event.branch, None)
            if earlier and earlier.action != event.action and event.t_s - earlier.t_s < _SOON_S:
                outcome = "undid a move that had brought nobody back."
                yield _of_move(event, "wasted", outcome, "Study the steps on a sheet first.")
            else:
                idle[event.branch] = event


def _cut_off(circuit: Circuit, story: Sequence[Event]) -> Iterator[Finding]:
    state = TrueState(circuit)
    for row, (move, loss) in enumerate(pairwise(story)):
        state.follow(move)
        if not (isinstance(move, Switched) and move.by and isinstance(loss, events.SupplyLost)):
            continue
        needless = state.buses_of(loss) & ~out_for_planned_work(state) & (circuit.customers > 0)
        waiting, back_s = needless.copy(), story[-1].t_s
        for later in story[row:]:
            if isinstance(later, events.SupplyRestored) and waiting.any():
                waiting &= ~state.buses_of(later)
                back_s = back_s if waiting.any() else later.t_s
        if needless.any() and back_s - move.t_s > _SOON_S:
            who = counted(state.customers(needless), "customer")
            outcome = f"cut off {who} for {format_duration(back_s - move.t_s)}."
            yield _of_move(move, "cut_off", outcome, "Feed them from another side first.")


def _left_dark(circuit: Circuit, story: Sequence[Event], crew_travel_s: float) -> Iterator[Finding]:
    """One finding for those whose way became clear at the same time."""
    state, normal = TrueState(circuit), Tree(circuit, circuit.normally_closed)
    clear_s, due_s = np.full((2, circuit.bus_count), np.inf)
    overdue: dict[float, dict[int, float]] = {}
    for event in story:
        if not state.follow(event) and event is not story[-1]:
            continue
        for bus in np.flatnonzero(due_s < event.t_s).tolist():
            overdue.setdefault(clear_s[bus], {})[bus] = event.t_s
        waiting = state.dark & on_a_clear_path(state) & (circuit.customers > 0)
        by_hand = normal.nearest_above(~state.closed & (state.stuck | ~circuit.remote)) >= 0
        clear_s = np.where(waiting, np.minimum(clear_s, event.t_s), np.inf)
        due_s = clear_s + _TIME_TO_RECLOSE_S + by_hand * crew_travel_s
    for since_s, until_s in overdue.items():
        who = counted(int(circuit.customers[list(until_s)].sum()), "customer")
        where = buses_named([circuit.bus_ids[bus] for bus in until_s])
        length = format_duration(max(until_s.values()) - since_s)
        text = f"{who} at {where} stayed dark for {length}, with no fault in their normal supply."
        instead = "Open the switches around any fault beyond them, and close their normal supply."
        yield Finding(float(since_s), "left_dark", "the control room", text, instead)
