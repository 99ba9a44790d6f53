"""What was unsafe or wasted in a run, and a drill's score."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...grid.network import Network
from ...grid.words import counted
from ...scada.durations import MINUTE_S, format_duration
from ...sim import events
from ...sim.events import Event, Switched, Yardstick

PENALTIES = {"violation": 25, "onto fault": 10, "overload": 10, "cut off": 5, "wasted": 2}
_SOON_S = 5 * MINUTE_S
_SAME_KWH = 1.0

_VIOLATIONS = {
    "standing_loop": "left a loop standing for five minutes. Open it straight after a transfer.",
    "energised_tag": "energised a section in which a crew was at work.",
    "broke_load": "broke load with a no-load switch. Open a breaker above it first.",
}


class Finding(NamedTuple):
    """One act or event that costs points in a drill."""

    t_s: float
    kind: str
    """A key of `PENALTIES`."""
    by: str
    text: str


class Grade(NamedTuple):
    """A drill's mark for restoration, out of 100, and the points taken off it."""

    restoration: float
    penalties: int

    @property
    def score(self) -> int:
        return max(round(self.restoration) - self.penalties, 0)


def grade(
    lost_kwh: float, idle: Yardstick, automatic: Yardstick, findings: Iterable[Finding]
) -> Grade:
    """100 for matching the automatic controller, and 0 for doing no better than nothing."""
    idle_kwh, best_kwh = idle.energy_not_supplied_kwh, automatic.energy_not_supplied_kwh
    if idle_kwh - best_kwh > _SAME_KWH:
        share = (idle_kwh - lost_kwh) / (idle_kwh - best_kwh)
    else:
        share = (idle_kwh + _SAME_KWH) / (lost_kwh + _SAME_KWH)
    return Grade(100 * min(max(share, 0), 1), sum(PENALTIES[each.kind] for each in findings))


def review(network: Network, story: Sequence[Event]) -> list[Finding]:
    return sorted([*_unsafe(story), *_wasted(story), *_cut_off(network, story)])


def _doing(move: Switched) -> str:
    return f"{'Opening' if move.action == 'open' else 'Closing'} {move.branch}"


def _unsafe(story: Sequence[Event]) -> Iterator[Finding]:
    moves = [event for event in story if isinstance(event, Switched)]
    for event in story:
        if isinstance(event, Switched) and event.onto_fault:
            text = f"{_doing(event)} fed a fault that was not isolated."
            yield Finding(event.t_s, "onto fault", event.by or "a crew", text)
        elif isinstance(event, events.Violation):
            culprits = [
                move for move in moves if move.t_s <= event.t_s and move.branch in event.branches
            ]
            for move in culprits[-1:]:
                yield Finding(
                    move.t_s,
                    "violation",
                    move.by or "a crew",
                    f"{_doing(move)} {_VIOLATIONS[event.kind]}",
                )
        elif isinstance(event, events.Tripped) and event.cause == "overload":
            recent = [
                m for m in moves if m.action == "close" and 0 <= event.t_s - m.t_s < 6 * _SOON_S
            ]
            for move in recent[-1:]:
                text = f"After closing {move.branch}, {event.branch} tripped on overload."
                yield Finding(event.t_s, "overload", move.by or "a crew", text)


def _wasted(story: Sequence[Event]) -> Iterator[Finding]:
    idle: dict[str, Switched] = {}
    for event in story:
        if isinstance(event, events.Refused) and event.reason in (
            "no_crew",
            "tagged",
            "not_a_switch",
        ):
            why = event.reason.replace("_", " ")
            yield Finding(
                event.t_s,
                "wasted",
                event.by,
                f"The order to {event.action} {event.branch} was refused: {why}.",
            )
        elif isinstance(
            event, events.SupplyRestored | events.Faulted | events.Repaired | events.Stuck
        ):
            idle.clear()
        elif isinstance(event, Switched) and event.by:
            earlier = idle.pop(event.branch, None)
            if earlier and earlier.action != event.action and event.t_s - earlier.t_s < _SOON_S:
                text = f"{_doing(event)} undid a move that had brought nobody back."
                yield Finding(event.t_s, "wasted", event.by, text)
            else:
                idle[event.branch] = event


def _cut_off(network: Network, story: Sequence[Event]) -> Iterator[Finding]:
    circuit = network.circuit
    for row, (move, loss) in enumerate(pairwise(story)):
        if isinstance(move, Switched) and move.by and isinstance(loss, events.SupplyLost):
            returns = (each for each in story[row:] if isinstance(each, events.SupplyRestored))
            back_s = next(
                (each.t_s for each in returns if loss.buses[0] in each.buses), story[-1].t_s
            )
            customers = sum(int(circuit.customers[circuit.bus_index[bus]]) for bus in loss.buses)
            if customers and back_s - move.t_s > _SOON_S:
                who, length = counted(customers, "customer"), format_duration(back_s - move.t_s)
                yield Finding(
                    move.t_s, "cut off", move.by, f"{_doing(move)} cut off {who} for {length}."
                )
