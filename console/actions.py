"""What a page may ask for, by role."""

from typing import Annotated, Literal

from pydantic import Field

from ..grid.model import Model, Name
from ..scada.protocol.islands import SourceAction
from ..scada.protocol.messages import Action

INSTRUCTOR = "instructor"
"""The name under which the instructor acts, and which no trainee may take."""

StepAction = Literal["open", "close", "hang_tag", "remove_tag", "start", "stop"]
Text = Annotated[str, Field(max_length=500)]


class Select(Model):
    """Picks a bus or a branch on one page; with no `id`, picks nothing."""

    do: Literal["select"]
    kind: Literal["bus", "branch"]
    id: Name | None


class Study(Model):
    """Shows on one page the grid as it would be after a step; with no `id`, as it is."""

    do: Literal["study"]
    id: Name | None = None


class Begin(Model):
    """Ends the briefing, and starts the drill."""

    do: Literal["begin"]


class Switch(Model):
    """Operates a switch now."""

    do: Literal["operate"]
    action: Action
    id: Name


class RunSource(Model):
    """Starts or stops a forming source now."""

    do: Literal["run_source"]
    action: SourceAction
    id: Name


class SelectGroup(Model):
    """Puts a device in one of its setting groups now."""

    do: Literal["select_group"]
    id: Name
    group: int = Field(ge=1)


class AddStep(Model):
    """Writes a step at the end of the open sheet."""

    do: Literal["add_step"]
    action: StepAction
    id: Name
    reason: Text = ""


class AtPlace(Model):
    """Sends a crew to a place, or hangs or removes a tag there.

    Somebody else's tag comes off only with a `reason`.
    """

    do: Literal["patrol", "send_crew", "hang_tag", "remove_tag"]
    kind: Literal["bus", "branch"] = "branch"
    id: Name
    reason: Text = ""


class Numbered(Model):
    """`id` is that of an alarm, a proposal or a permit, so that a stale click does nothing."""

    do: Literal["acknowledge", "reveal", "approve", "reject", "edit", "issue", "release"]
    id: Name


class OnStep(Model):
    """`id` is that of a step of the open sheet."""

    do: Literal["next_step", "remove_step", "move_up", "move_down"]
    id: Name


class OnSheet(Model):
    """Turns to the sheet `id`, or to a new one, which may undo what that one has done."""

    do: Literal["open_sheet", "reverse_sheet", "new_sheet"]
    id: Name | None = None


class ApproveSheet(Model):
    """`id` is the sheet's edition, so that nobody approves steps that they have not seen."""

    do: Literal["approve_sheet"]
    id: Name


class Watch(Model):
    """Turns one of the instructor's pages to a copy, whose number is `id`."""

    do: Literal["watch"]
    id: int = Field(ge=1)
    alone: bool = False
    """Whether what the instructor does goes to this copy only."""


class Inject(Model):
    """The instructor starts a trouble at a place, for some `minutes`."""

    do: Literal["fault", "stick", "cut_link"]
    kind: Literal["bus", "branch"] = "branch"
    id: Name
    minutes: float = Field(default=60, gt=0, le=1e6)


class Tell(Model):
    """The instructor sends a message, or calls as a customer at the bus `id`."""

    do: Literal["message", "call"]
    text: Text = ""
    id: Name | None = None


class TakeNote(Model):
    """The instructor writes a remark for the debrief."""

    do: Literal["note"]
    text: Annotated[Text, Field(min_length=1)]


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


_AtOnce = Switch | RunSource | SelectGroup
DeskAction = _AtOnce | AddStep | AtPlace | Numbered | OnStep | OnSheet | ApproveSheet
Staging = Inject | Tell | Hints
"""What changes the task itself, and so befalls the yardsticks too."""
Played = DeskAction | Staging | TakeNote
"""What becomes part of a try."""
Directing = Begin | Pace | Speed | Rewind

OperatorAction = Annotated[Select | Study | Begin | DeskAction, Field(discriminator="do")]
InstructorAction = Annotated[
    Select | Study | Watch | Directing | Staging | TakeNote | ApproveSheet,
    Field(discriminator="do"),
]
