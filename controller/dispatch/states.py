"""The dispatcher's states, and the agenda that says which of them is due."""

from enum import Enum, auto

from ...grid.faults import Site
from ...scada.durations import MINUTE_S

_REVIEW_S = 10 * MINUTE_S


class State(Enum):
    """The numbers are those of the steps in the manual's "After a fault".

    ```text
    CONFIRM → WAIT → LOCATE ─────────────┬→ SWITCH       an order stands
       ↑               └→ ISOLATE ───────┼→ RELIEVE      an overload has lasted
       │               on a surprise     ├→ PLAN         something has happened
       │                                 ├→ LOOK_AGAIN   nothing has, since the last plan
       │                                 ├→ RETURN       a fault is repaired, or none stands
       │                                 ├→ ISLAND       the grid can do no more for a source's bus
       │                                 ├→ HOLD         no plan is due
       └─ SWITCH ← on an order ──────────┴→ NORMAL       no fault, and all switches at home
    ```
    """

    NORMAL = auto()
    """All is well. Switches move only for lower losses, if the rules ask for that."""
    WAIT = auto()
    """1. For reclosers to lock out, and for silent indicators to answer."""
    LOCATE = auto()
    """2. Weigh the indicators, and send patrols."""
    ISOLATE = auto()
    """3. Take in which places must be dark. Each order from now on begins by cutting them off."""
    PLAN = auto()
    """4. Ask the strategy for a way to supply the rest."""
    SWITCH = auto()
    """5. Call the roll of the order's switches, and command the next."""
    CONFIRM = auto()
    """5. Follow that command until it is known what came of it."""
    HOLD = auto()
    """Between plans: for the next review, a crew, a repair or an approval."""
    LOOK_AGAIN = auto()
    """6. Plan again for the same faults, and take only what is worth its trouble."""
    RELIEVE = auto()
    """6. Move load off an overloaded branch, or shed some."""
    ISLAND = auto()
    """6. Form, grow, shrink or end the islands of forming sources."""
    RETURN = auto()
    """7. Go back towards normal, and plan for whatever that leaves dark."""


class Agenda:
    """The faults in hand, and when the next plan is due. Each method is an event that moves it."""

    def __init__(self) -> None:
        self.faults: frozenset[Site] = frozenset()
        self.faults_changed_s = 0.0
        # A controller may start at any moment, so its first task is to see if the way home is open.
        self.plan_at_s: float | None = 0.0
        """None while all is well."""
        self._way_home_open = True
        self.reviewing = False
        """Whether nothing has happened since the last plan, but what it ordered."""
        self.strategy_failed = False
        """It would fail again, and perhaps slowly, so it is not asked until the faults change."""

    def due(self, t_s: float) -> State:
        if self.plan_at_s is None:
            return State.NORMAL
        if t_s < self.plan_at_s:
            return State.HOLD
        if self._way_home_open or not self.faults:
            return State.RETURN
        return State.LOOK_AGAIN if self.reviewing else State.PLAN

    def take_faults(self, faults: frozenset[Site], t_s: float) -> None:
        # A crew's find narrows a suspicion, but only a repair opens the way home.
        self._way_home_open |= faults < self.faults
        self.faults, self.faults_changed_s, self.strategy_failed = faults, t_s, False
        self.plan_afresh(t_s)

    def note_switching_by_others(self, t_s: float, tripped: bool) -> None:
        """While all is well and nothing has tripped, that is their business."""
        self.reviewing = False
        if tripped or self.plan_at_s is not None:
            self.plan_at_s = t_s

    def plan_afresh(self, t_s: float) -> None:
        self.plan_at_s, self.reviewing = t_s, False

    def plan_when_switched(self, t_s: float) -> None:
        """No plan is made while an order stands, so this one comes at its end."""
        self.plan_at_s = t_s

    def plan_later(self, t_s: float) -> None:
        self.plan_at_s = t_s + (_REVIEW_S if self.faults else _REVIEW_S / 2)

    def note_nothing_to_do(self) -> None:
        self._way_home_open = False

    def close(self) -> None:
        self.plan_at_s, self._way_home_open = None, False
