"""What a page may ask for. The two roles have nothing in common but selecting."""

from typing import Annotated, Literal

from pydantic import Field

from ..grid.model import Model, Name
from ..scada.protocol.messages import Action


class Select(Model):
    """Picks a bus or a branch on one page; with no `id`, picks nothing."""

    do: Literal["select"]
    kind: Literal["bus", "branch"]
    id: Name | None


class Begin(Model):
    """Ends the briefing, and starts the drill."""

    do: Literal["begin"]


class Switch(Model):
    """Now, or as a step of the switching order."""

    do: Literal["operate", "add_step"]
    action: Action
    id: Name


class AtPlace(Model):
    """An operator sends a crew to a place, or hangs or removes a tag there."""

    do: Literal["patrol", "send_crew", "hang_tag", "remove_tag"]
    kind: Literal["bus", "branch"] = "branch"
    id: Name


class Numbered(Model):
    """`id` is that of an alarm, a step or a proposal, so that a stale click does nothing."""

    do: Literal["acknowledge", "next_step", "remove_step", "approve", "reject", "edit"]
    id: Name


class Inject(Model):
    """The instructor starts a trouble at a place, for some `minutes`."""

    do: Literal["fault", "stick", "cut_link"]
    kind: Literal["bus", "branch"] = "branch"
    id: Name
    minutes: float = Field(default=60, gt=0, le=1e6)


class Hints(Model):
    """The instructor turns the controller's advice on or off."""

    do: Literal["hints"]
    on: bool


class Pace(Model):
    """The instructor stops the clock, starts it again, or ends the drill."""

    do: Literal["pause", "resume", "finish"]


class Speed(Model):
    """The instructor sets the simulated seconds for each real one."""

    do: Literal["speed"]
    speed: float = Field(gt=0, le=10_000)


class Rewind(Model):
    """The instructor starts a new try from the simulated second `t_s`."""

    do: Literal["rewind"]
    t_s: float = Field(ge=0)


DeskAction = Switch | AtPlace | Numbered
OperatorAction = Annotated[Select | Begin | DeskAction, Field(discriminator="do")]
InstructorAction = Annotated[
    Select | Begin | Inject | Hints | Pace | Speed | Rewind, Field(discriminator="do")
]
