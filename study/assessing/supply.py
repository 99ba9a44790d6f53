"""Customers who were cut off or left dark, and feeders that were given too much."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...grid.circuit import Circuit
from ...grid.topology import Tree
from ...grid.words import buses_named, counted
from ...scada.durations import MINUTE_S, format_duration
from ...scada.protocol.messages import CREW_REQUESTED
from ...sim import events
from ...sim.events import Event, Switched
from ..running.true_state import TrueState
from .reach import on_a_clear_path, out_for_planned_work
from .rules import SOON_S, Finding, of_move

_TRIP_FOLLOWS_WITHIN_S = 30 * MINUTE_S
_TIME_TO_RECLOSE_S = 10 * MINUTE_S
# What an estimate cannot resolve is not held against anybody.
_OVER, _UNDER_PU = 1.05, 0.005
_SHARE = "Split the dark area, share it between feeders, and leave dark what they cannot carry."


def overload_trips(circuit: Circuit, story: Sequence[Event]) -> Iterator[Finding]:
    """Each is laid to the last closing through which that breaker feeds anything."""
    state, closings = TrueState(circuit), []
    for event in story:
        if isinstance(event, events.Tripped) and event.cause == "overload":
            breaker = np.arange(circuit.branch_count) == circuit.branch_index[event.branch]
            beyond = circuit.touching(Tree(circuit, state.closed).nearest_above(breaker) >= 0)
            culprits = [
                each
                for each in closings
                if (beyond & state.closed)[circuit.branch_index[each.branch]]
                and event.t_s - each.t_s < _TRIP_FOLLOWS_WITHIN_S
            ]
            for closing in culprits[-1:]:
                outcome = f"overloaded {event.branch}, which tripped."
                yield of_move(closing, "overload", outcome, _SHARE)._replace(t_s=event.t_s)
        elif isinstance(event, Switched) and event.action == "close":
            closings.append(event)
        state.follow(event)


def beyond_limits(circuit: Circuit, run: Sequence[Event], v_min_pu: float) -> Iterator[Finding]:
    """While a tie is closed, and beyond the worst that the normal state has shown."""
    state, most_loading = TrueState(circuit), 1.0
    ties: dict[str, Switched] = {}
    spell: list[events.Sample] = []
    culprit: Switched | None = None
    for event in run:
        state.follow(event)
        if isinstance(event, Switched):
            ties.pop(event.branch, None)
            if (
                event.action == "close"
                and not circuit.normally_closed[circuit.branch_index[event.branch]]
            ):
                ties[event.branch] = event
        if not isinstance(event, events.Sample):
            continue
        loading, lowest_pu = event.max_loading or 0, event.v_min_pu or 0
        if not ties and event.v_min_pu is not None:
            most_loading, v_min_pu = (
                max(most_loading, loading),
                min(v_min_pu, lowest_pu or v_min_pu),
            )
        over = loading > _OVER * most_loading and not event.within_emergency
        if ties and not event.within_limits and (over or lowest_pu < v_min_pu - _UNDER_PU):
            culprit = culprit or list(ties.values())[-1]
            spell.append(event)
        elif culprit:
            yield from _strain(culprit, spell, event.t_s, most_loading)
            culprit, spell = None, []
    if culprit:
        yield from _strain(culprit, spell, run[-1].t_s, most_loading, stands=True)


def _strain(
    tie: Switched, spell: list[events.Sample], until_s: float, usual: float, stands: bool = False
) -> Iterator[Finding]:
    if (lasted_s := until_s - spell[0].t_s) > SOON_S or stands:
        loading = max(each.max_loading or 0 for each in spell)
        lowest_pu = min(each.v_min_pu or 0 for each in spell)
        worst = f"{loading:.0%} of a rating" if loading > _OVER * usual else f"{lowest_pu:.3f} pu"
        outcome = f"left the grid beyond its limits for {format_duration(lasted_s)}, at {worst}."
        yield of_move(tie, "beyond_limits", outcome, _SHARE, lasted_s)


def cut_off(circuit: Circuit, story: Sequence[Event]) -> Iterator[Finding]:
    state = TrueState(circuit)
    for row, (move, loss) in enumerate(pairwise(story)):
        state.follow(move)
        if not (isinstance(move, Switched) and move.by and isinstance(loss, events.SupplyLost)):
            continue
        needless = state.buses_of(loss) & ~out_for_planned_work(state) & (circuit.customers > 0)
        waiting, back_s, by_undoing = needless.copy(), story[-1].t_s, False
        for cause, later in pairwise(story[row:]):
            if isinstance(later, events.SupplyRestored) and waiting.any():
                waiting &= ~state.buses_of(later)
                if not waiting.any():
                    back_s = later.t_s
                    by_undoing = isinstance(cause, Switched) and cause.branch == move.branch
        # A brief break is the price of a transfer, unless nothing else was switched.
        others = (
            each for each in story[row + 1 :] if isinstance(each, Switched) and each.t_s < back_s
        )
        if needless.any() and (back_s - move.t_s > SOON_S or (by_undoing and not any(others))):
            who = counted(state.customers(needless), "customer")
            outcome = f"cut off {who} for {format_duration(back_s - move.t_s)}."
            instead = "Leave it closed, or feed them from another side first."
            yield of_move(move, "cut_off", outcome, instead, back_s - move.t_s)


def left_dark(circuit: Circuit, story: Sequence[Event], crew_travel_s: float) -> Iterator[Finding]:
    """One finding for those whose way became clear together. A crew's delay is excused."""
    state, normal = TrueState(circuit), Tree(circuit, circuit.normally_closed)
    clear_s, due_s = np.full((2, circuit.bus_count), np.inf)
    overdue: dict[float, dict[int, float]] = {}
    awaits_a_crew = False
    for event in story:
        asks = isinstance(event, events.Said) and event.topic == CREW_REQUESTED
        arrives = isinstance(event, events.CrewMoved) and event.activity == "stands_by"
        if not (state.follow(event) or asks or arrives or event is story[-1]):
            continue
        awaits_a_crew = asks or (awaits_a_crew and not arrives)
        for bus in np.flatnonzero(due_s < event.t_s).tolist():
            overdue.setdefault(clear_s[bus], {})[bus] = event.t_s
        waiting = state.dark & on_a_clear_path(state) & (circuit.customers > 0)
        by_hand = normal.nearest_above(~state.closed & (state.stuck | ~circuit.remote)) >= 0
        waiting &= ~(by_hand & awaits_a_crew)
        clear_s = np.where(waiting, np.minimum(clear_s, event.t_s), np.inf)
        due_s = clear_s + _TIME_TO_RECLOSE_S + by_hand * crew_travel_s
    for since_s, until_s in overdue.items():
        who = counted(int(circuit.customers[list(until_s)].sum()), "customer")
        where = buses_named([circuit.bus_ids[bus] for bus in until_s])
        length = format_duration(max(until_s.values()) - since_s)
        text = f"{who} at {where} stayed dark for {length}, with no fault in their normal supply."
        instead = "Open the switches around any fault beyond them, and close their normal supply."
        yield Finding(float(since_s), "left_dark", "the control room", text, instead)
