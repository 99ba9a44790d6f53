"""What a forming source and the control room say to each other."""

from typing import Literal

from pydantic import Field

from ...grid.model import Name
from .base import Message, Seconds

SourceAction = Literal["start", "stop"]
SourceState = Literal["standby", "starting", "forming"]
Collapse = Literal["step", "overload", "empty"]
"""What was too much for a source."""
SourceTrip = Collapse | Literal["fault", "out_of_step"]
SourceRefusal = Literal["expired", "overtaken", "live_bus", "empty"]


class SourceStatus(Message):
    """A forming source. It comes with each scan, at each change, and in answer to a command."""

    type: Literal["source"] = "source"
    t_s: Seconds
    """When it was read, in simulated seconds."""
    seq: int
    """Of two of one source, that with the higher number is the newer."""
    source: Name
    """Its id."""
    state: SourceState
    """Only while it is `forming` does it hold an island."""
    since_s: Seconds
    """When it came to that state."""
    tripped: SourceTrip | None = None
    """Why it has stopped by itself, until it is started again or the grid is back."""
    stored_kwh: float | None = Field(default=None, ge=0, le=1e12)
    """What it holds, with its reserve. Null for an engine whose fuel is not counted."""
    output_kw: float = Field(default=0.0, ge=-1e12, le=1e12)
    """What it gives; negative as it charges."""
    loading: float = Field(default=0.0, ge=0, le=1e12)
    """The larger of its shares of its kW rating and, on its heaviest phase, of its kVA rating."""
    answers_s: Seconds | None = None
    """The `decided_s` of the last command that has reached it."""
    refused: SourceRefusal | None = None
    """Why it has not obeyed that command, if it has not."""


class SourceCommand(Message):
    """Starts or stops a forming source. It is safe to repeat; a `source` answers."""

    type: Literal["source_command"] = "source_command"
    source: Name
    """Its id."""
    action: SourceAction
    """Which of the two."""
    decided_s: Seconds
    """When it was first given. It is ignored if a later command has arrived before it."""
    expires_s: Seconds
    """If it arrives after this simulated second, it is refused as `expired`."""
    by: Name | None = None
    """Who gave it, where several people share one client."""


class ProposedSourceStep(Message):
    """The starting or stopping of a source, in the course of a proposal."""

    action: SourceAction
    """Which of the two."""
    source: Name
    """Its id."""
    before_step: int = Field(ge=1)
    """The step, counted from 1, that waits for it. One past the last, if it comes at the end."""
    reason: str = Field(max_length=2000)
    """Why, in a sentence for the operator."""
