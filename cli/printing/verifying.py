"""Printing the native tool's answers beside Relume's."""

from dataclasses import asdict
from math import isnan
from typing import TYPE_CHECKING, NamedTuple

from ...controller.restoration.plans import Order
from .output import print_table, say

if TYPE_CHECKING:
    from ...study.verifying import SecondOpinion


class Verification(NamedTuple):
    """What another tool says of each step of an order."""

    tool: str
    steps: list["SecondOpinion"]

    @property
    def passed(self) -> bool:
        return not any(step.objection for step in self.steps)

    def as_json(self) -> dict[str, object]:
        steps = [asdict(step) for step in self.steps]
        return {"tool": self.tool, "passed": self.passed, "steps": steps}


def print_verification(order: Order, verification: Verification) -> None:
    tool, opinions = verification
    say("")
    print_table(
        [">#", "Step", ">Lowest pu", f">In {tool}", ">Loading", f">In {tool}"],
        [
            (
                str(number),
                f"{step.action} {step.branch}",
                *(_shown(each.v_min_pu, ".4f") for each in (step, theirs)),
                *(_shown(each.max_loading, ".1%") for each in (step, theirs)),
            )
            for number, (step, theirs) in enumerate(zip(order.steps, opinions, strict=True), 1)
        ],
    )
    say("")
    for number, opinion in enumerate(opinions, start=1):
        if opinion.objection:
            say(f"Step {number} fails in {tool}: {opinion.objection}.", "bold red")
    if verification.passed:
        say(f"In {tool}, with generators off, no step brings a new violation.", "bold")


def _shown(value: float, style: str) -> str:
    return format(value, style) if value and not isnan(value) else ""
