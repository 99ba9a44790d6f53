"""What crews and their dispatcher say to each other, and what the dispatcher knows beforehand."""

from typing import Literal

from pydantic import Field

from ...grid.model import Name
from .base import Message, Seconds, Word

MOST_CREWS = 500
"""More than so many are a pool that never runs short, and are not dispatched."""

Task = Literal["switch", "patrol", "repair"]
Duty = Literal["free", "travelling", "waiting", "working", "resting"]
UNDER_WAY = "travelling", "waiting"
"""The duties of a crew that has a ticket, but has not begun, and so can be sent elsewhere."""


class Member(Message):
    """One crew of the roster."""

    name: Name
    """What it is called."""
    depot: Name
    """The id of the bus at which its shifts begin."""
    shift_from_s: float = Field(default=0.0, ge=0, lt=86_400)
    """When its first shift begins, in simulated seconds. There is one each day, and one before."""
    shift_s: float = Field(default=86_400.0, gt=0, le=86_400)
    """For how many seconds of each day it takes on work."""


class Roster(Message):
    """The crews, and what the dispatcher expects of them."""

    members: tuple[Member, ...] = Field(min_length=1, max_length=MOST_CREWS)
    """The crews."""
    travel_s: Seconds
    """The seconds that any trip takes, unless there is a speed."""
    speed_kmh: float | None = Field(default=None, gt=0)
    """If given, trips take as long as their distance does."""
    repair_s: Seconds
    """The mean seconds that a repair takes, for damage that nobody has seen."""
    assessment_error: float = Field(default=0.0, ge=0, le=1)
    """Relative standard deviation of the time that a crew gives for a repair."""


class Ticket(Message):
    """A piece of work that needs a crew. It is open until the crew is done with it."""

    type: Literal["ticket"] = "ticket"
    id: Word
    """What an assignment calls it."""
    task: Task
    """What is to be done."""
    opened_s: Seconds
    """When it was first called for. A repair has the time of the patrol that found it."""
    bus: Name
    """The id of the bus that the crew goes to."""
    buses: tuple[Name, ...] = ()
    """The ids of the buses to patrol, or of the one to repair."""
    branches: tuple[Name, ...] = ()
    """The ids of the branches to patrol, to repair, or to stand at."""
    work_s: Seconds
    """The seconds that it is expected to take, once the crew is there."""
    sighted: bool = False
    """For a patrol: whether the public has seen damage there, on a line that is dead."""
    share: float = Field(default=1.0, gt=0, le=1)
    """For one leg of a long patrol: its share of the places in which the fault is sought."""
    closed: bool = False
    """Whether it is over."""


class CrewStatus(Message):
    """Where a crew is, and what it does."""

    type: Literal["crew"] = "crew"
    t_s: Seconds
    """Since when, in simulated seconds."""
    name: Name
    """Its name in the roster."""
    duty: Duty
    """Only one that is `free`, `travelling` or `waiting` for less wind takes an assignment."""
    bus: Name
    """The id of the bus at which it is, or from which it has set out."""
    ticket: Word | None = None
    """The one that it travels to, waits at or works on."""
    until_s: Seconds | None = None
    """When it expects to arrive, to begin its work or its shift, or to be done."""


class Assign(Message):
    """Sends a crew to a ticket. Another that is on its way there turns back."""

    type: Literal["assign"] = "assign"
    crew: Name
    """Its name. If it cannot go, or the ticket is gone or in hand, it repeats its status."""
    ticket: Word
    """The ticket's `id`."""


class Etr(Message):
    """An estimated time of restoration, as customers are told it."""

    type: Literal["etr"] = "etr"
    buses: tuple[Name, ...]
    """The ids of the dark buses."""
    at_s: Seconds
    """The simulated second by which they should have supply."""
