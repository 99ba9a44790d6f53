"""Customers who were cut off or left dark, and feeders that were given too much."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...grid.circuit import Circuit
from ...grid.topology import Tree
from ...grid.words import buses_named, counted
from ...scada.durations import MINUTE_S, format_duration
from ...sim import events
from ...sim.events import Event, Switched
from ..running.true_state import TrueState
from .reach import on_a_clear_path, out_for_planned_work
from .rules import SOON_S, Finding, of_move

_TRIP_FOLLOWS_WITHIN_S = 30 * MINUTE_S
_TIME_TO_RECLOSE_S = 10 * MINUTE_S


def overloads(story: Sequence[Event]) -> Iterator[Finding]:
    closing: Switched | None = None
    for event in story:
        if isinstance(event, Switched) and event.action == "close":
            closing = event
        if not (isinstance(event, events.Tripped) and event.cause == "overload"):
            continue
        if closing and event.t_s - closing.t_s < _TRIP_FOLLOWS_WITHIN_S:
            outcome = f"overloaded {event.branch}, which tripped."
            instead = "Split the dark area, and share it between feeders."
            yield of_move(closing, "overload", outcome, instead)._replace(t_s=event.t_s)


def cut_off(circuit: Circuit, story: Sequence[Event]) -> Iterator[Finding]:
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
        if needless.any() and back_s - move.t_s > SOON_S:
            who = counted(state.customers(needless), "customer")
            outcome = f"cut off {who} for {format_duration(back_s - move.t_s)}."
            yield of_move(move, "cut_off", outcome, "Feed them from another side first.")


def left_dark(circuit: Circuit, story: Sequence[Event], crew_travel_s: float) -> Iterator[Finding]:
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
