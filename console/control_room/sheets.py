"""Switching sheets: steps that are written, approved by a second person, and ticked off."""

from dataclasses import dataclass, field
from itertools import count
from typing import Literal

from ...grid.circuit import Circuit
from ...grid.errors import InputError
from ...grid.faults import Site
from ..actions import StepAction

MOST_STEPS = 40
MOST_SHEETS = 200
StepState = Literal["pending", "under way", "done", "failed", "skipped"]
_WORDS = {"hang_tag": "tag", "remove_tag": "untag"}
_OPPOSITE: dict[StepAction, StepAction] = {
    "open": "close",
    "close": "open",
    "hang_tag": "remove_tag",
    "remove_tag": "hang_tag",
    "start": "stop",
    "stop": "start",
}


def site_of(circuit: Circuit, action: StepAction, name: str) -> Site:
    """Where a step is taken: at its switch, or at the bus of its source."""
    if action in ("start", "stop"):
        return Site("bus", circuit.forming_bus.item(circuit.forming_index[name]))
    return Site("branch", circuit.branch_index[name])


@dataclass(eq=False)
class SheetStep:
    """One line of a sheet."""

    id: str
    action: StepAction
    branch: str
    """Or the forming source that it starts or stops."""
    reason: str
    author: str
    state: StepState = "pending"
    t_s: float | None = None
    """When it came to that state."""
    by: str = ""
    """Who carried it out, or gave it up."""
    failure: str = ""

    def __str__(self) -> str:
        return f"{_WORDS.get(self.action, self.action)} {self.branch}"

    def site(self, circuit: Circuit) -> Site:
        return site_of(circuit, self.action, self.branch)

    def come_to(self, state: StepState, t_s: float, by: str = "") -> None:
        self.state, self.t_s, self.by = state, t_s, by or self.by


@dataclass(eq=False)
class Sheet:
    """Steps that are taken in order. One that fails stays next, until it is done or skipped."""

    id: str
    by_controller: bool = False
    """Whether it is a proposal, which the controller carries out."""
    steps: list[SheetStep] = field(default_factory=list)
    editors: set[str] = field(default_factory=set)
    revision: int = 0
    approved_by: str | None = None
    approved_s: float = 0.0

    @property
    def edition(self) -> str:
        return f"{self.id}.{self.revision}"

    @property
    def remaining(self) -> list[SheetStep]:
        return [step for step in self.steps if step.state not in ("done", "skipped")]

    @property
    def awaits_approval(self) -> bool:
        return bool(self.remaining) and self.approved_by is None

    def step(self, step_id: str) -> SheetStep | None:
        return next((each for each in self.remaining if each.id == step_id), None)

    def remove(self, step: SheetStep, who: str, t_s: float) -> None:
        """One that has been tried stays on the sheet."""
        if step.state == "pending":
            self.steps.remove(step)
        else:
            step.come_to("skipped", t_s, who)
        self.revise(who)

    def move(self, step: SheetStep, places: int, who: str) -> None:
        here = self.steps.index(step)
        if 0 <= (there := here + places) < len(self.steps):
            if {step.state, self.steps[there].state} != {"pending"}:
                raise InputError("A step that has been begun keeps its place.")
            self.steps.insert(there, self.steps.pop(here))
            self.revise(who)

    def revise(self, who: str) -> None:
        self.editors.add(who.casefold())
        self.revision, self.approved_by = self.revision + 1, None

    def approve(self, who: str, t_s: float) -> None:
        if who.casefold() in self.editors:
            raise InputError("You have written on this sheet. A second person must approve it.")
        self.approved_by, self.approved_s = who, t_s


class Sheets:
    """All the sheets of a desk. Everybody at it has the same one open."""

    def __init__(self) -> None:
        self.all: dict[str, Sheet] = {}
        self._step_ids = count(1)
        self.open = self._add()

    def find(self, sheet_id: str | None) -> Sheet:
        if sheet_id not in self.all:
            raise InputError(f"There is no sheet {sheet_id}.")
        return self.all[sheet_id]

    def turn_to_blank(self) -> Sheet:
        last = self.all[str(len(self.all))]
        self.open = self._add() if last.steps or last.editors else last
        return self.open

    def write(self, action: StepAction, branch: str, reason: str, author: str) -> None:
        """On the open sheet, or on a new one if that is over, or is the controller's."""
        if self.open.by_controller or (self.open.steps and not self.open.remaining):
            self.turn_to_blank()
        if len(self.open.steps) == MOST_STEPS:
            raise InputError(f"A sheet holds at most {MOST_STEPS} steps.")
        self.open.steps.append(self.new_step(action, branch, reason, author))
        self.open.revise(author)

    def new_step(self, action: StepAction, branch: str, reason: str, author: str) -> SheetStep:
        return SheetStep(str(next(self._step_ids)), action, branch, reason, author)

    def reverse(self, sheet: Sheet, author: str) -> None:
        """A new sheet that undoes the steps that are done, the last first."""
        if not (done := [step for step in sheet.steps if step.state == "done"]):
            raise InputError("Nothing on that sheet has been done.")
        self.turn_to_blank().steps = [
            self.new_step(_OPPOSITE[step.action], step.branch, f"Undoes sheet {sheet.id}", author)
            for step in reversed(done)
        ]
        self.open.revise(author)

    def _add(self) -> Sheet:
        if len(self.all) == MOST_SHEETS:
            raise InputError(f"A desk holds at most {MOST_SHEETS} sheets.")
        sheet = Sheet(str(len(self.all) + 1))
        return self.all.setdefault(sheet.id, sheet)
