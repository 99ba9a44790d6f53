"""The rules of the control room, and what breaking each one costs."""

from typing import Literal, NamedTuple

from ...sim.events import ViolationKind

INSTRUCTORS_NOTE = "instructors_note"
"""The topic of the instructor's remarks in a drill's record."""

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
    is_for_safety: bool = False
    """If so, breaking it is an unsafe act, which fails the drill."""


HINT_PENALTY = 15
RULES: dict[Breach, Rule] = {
    "energised_tag": Rule("Never energise a place where a crew works or holds a permit.", 25, True),
    "permit_on_live": Rule("Isolate a place before issuing a permit for it.", 25, True),
    "permit_without_tags": Rule("Tag every point of isolation before issuing a permit.", 25, True),
    "broke_load": Rule("Never break load with a no-load switch.", 25, True),
    "standing_loop": Rule("Open a loop within five minutes.", 25, True),
    "onto_fault": Rule("Isolate a fault before closing towards it.", 10, True),
    "overload": Rule("Pick up no more load than the feeder can carry.", 10),
    "left_dark": Rule("Restore customers as soon as their normal supply is clear.", 10),
    "tag_overridden": Rule("A tag is taken off by whoever hung it.", 10),
    "cut_off": Rule("Interrupt nobody who can be kept supplied.", 5),
    "unapproved": Rule("Switch only by a sheet that a second person has approved.", 5),
    "wasted": Rule("Make no operation in vain.", 2),
}
