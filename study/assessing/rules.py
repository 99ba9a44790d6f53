"""The rules of the control room, and what breaking each one costs."""

from math import ceil
from typing import Literal, NamedTuple

from ...scada.durations import MINUTE_S
from ...sim.events import Switched, ViolationKind

INSTRUCTORS_NOTE = "instructors_note"
"""The topic of the instructor's remarks in a drill's record."""
SOON_S = 5 * MINUTE_S
HINT_PENALTY = 15
_SPELL_S = 10 * MINUTE_S

Breach = (
    ViolationKind
    | Literal["onto_fault", "overload", "collapse", "beyond_limits", "left_dark", "cut_off"]
    | Literal["tag_overridden", "unapproved", "kept_waiting", "wasted"]
)


class Rule(NamedTuple):
    """What is expected of an operator."""

    text: str
    penalty: int
    is_for_safety: bool = False
    """If so, breaking it is an unsafe act, which fails the drill."""


def _for_safety(text: str) -> Rule:
    return Rule(text, 50, is_for_safety=True)


RULES: dict[Breach, Rule] = {
    "energised_tag": _for_safety("Never energise a place where a crew works or holds a permit."),
    "permit_on_live": _for_safety("Isolate a place before issuing a permit for it."),
    "permit_without_tags": _for_safety("Tag every point of isolation before issuing a permit."),
    "broke_load": _for_safety("Never break load with a no-load switch."),
    "standing_loop": _for_safety("Open a loop within five minutes."),
    "out_of_step": _for_safety("Never join two live systems without synchronising."),
    "onto_fault": _for_safety("Isolate a fault before closing towards it."),
    "overload": Rule("Pick up no more load than the feeder can carry.", 10),
    "collapse": Rule("Ask no more of an island's source than it can give.", 10),
    "beyond_limits": Rule("Keep currents and voltages within their limits.", 10),
    "left_dark": Rule("Restore customers as soon as their normal supply is clear.", 10),
    "tag_overridden": Rule("A tag is taken off by whoever hung it.", 10),
    "cut_off": Rule("Interrupt nobody who can be kept supplied.", 5),
    "unapproved": Rule("Switch only by a sheet that a second person has approved.", 5),
    "kept_waiting": Rule("Issue or release a permit within half an hour.", 5),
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
    lasted_s: float = 0.0
    """If given, the penalty is for each ten minutes of this that were begun."""

    @property
    def rule(self) -> Rule:
        return RULES[self.kind]

    @property
    def penalty(self) -> int:
        return self.rule.penalty * max(ceil(self.lasted_s / _SPELL_S), 1)


def of_move(
    move: Switched, kind: Breach, outcome: str, instead: str, lasted_s: float = 0.0
) -> Finding:
    text = f"{'Opening' if move.action == 'open' else 'Closing'} {move.branch} {outcome}"
    return Finding(move.t_s, kind, move.by or "a crew", text, instead, lasted_s)
