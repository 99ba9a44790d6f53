"""The rules of the control room, and what breaking each one costs."""

from typing import Literal, NamedTuple

from ...scada.durations import MINUTE_S
from ...sim.events import Switched, ViolationKind

INSTRUCTORS_NOTE = "instructors_note"
"""The topic of the instructor's remarks in a drill's record."""
SOON_S = 5 * MINUTE_S
HINT_PENALTY, _UNSAFE_PENALTY = 15, 50

Breach = (
    ViolationKind
    | Literal[
        "onto_fault", "overload", "left_dark", "cut_off", "tag_overridden", "unapproved", "wasted"
    ]
)


class Rule(NamedTuple):
    """What is expected of an operator."""

    text: str
    penalty: int

    @property
    def is_for_safety(self) -> bool:
        """If so, breaking it is an unsafe act, which fails the drill."""
        return self.penalty == _UNSAFE_PENALTY


RULES: dict[Breach, Rule] = {
    "energised_tag": Rule(
        "Never energise a place where a crew works or holds a permit.", _UNSAFE_PENALTY
    ),
    "permit_on_live": Rule("Isolate a place before issuing a permit for it.", _UNSAFE_PENALTY),
    "permit_without_tags": Rule(
        "Tag every point of isolation before issuing a permit.", _UNSAFE_PENALTY
    ),
    "broke_load": Rule("Never break load with a no-load switch.", _UNSAFE_PENALTY),
    "standing_loop": Rule("Open a loop within five minutes.", _UNSAFE_PENALTY),
    "onto_fault": Rule("Isolate a fault before closing towards it.", _UNSAFE_PENALTY),
    "overload": Rule("Pick up no more load than the feeder can carry.", 10),
    "left_dark": Rule("Restore customers as soon as their normal supply is clear.", 10),
    "tag_overridden": Rule("A tag is taken off by whoever hung it.", 10),
    "cut_off": Rule("Interrupt nobody who can be kept supplied.", 5),
    "unapproved": Rule("Switch only by a sheet that a second person has approved.", 5),
    "wasted": Rule("Make no operation in vain.", 2),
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


def of_move(move: Switched, kind: Breach, outcome: str, instead: str) -> Finding:
    text = f"{'Opening' if move.action == 'open' else 'Closing'} {move.branch} {outcome}"
    return Finding(move.t_s, kind, move.by or "a crew", text, instead)
