"""Printing the native tool's answers beside Relume's."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import count
from math import isnan
from typing import TYPE_CHECKING, NamedTuple

from ...controller.restoration.plans import Order, SourceStep, Step
from .output import print_table, say

if TYPE_CHECKING:
    from ...study.verifying import SecondOpinion


class Verification(NamedTuple):
    """What another tool says of each operation in an order's `sequence`."""

    tool: str
    steps: list["SecondOpinion"]

    @property
    def passed(self) -> bool:
        return not any(step.objection for step in self.steps)

    def as_json(self, order: Order) -> dict[str, object]:
        """Its `steps` and `sources` run beside the order's."""
        tables: dict[str, list[object]] = {"steps": [], "sources": []}
        for step, opinion in zip(order.sequence, self.steps, strict=True):
            tables["sources" if isinstance(step, SourceStep) else "steps"].append(asdict(opinion))
        return {"tool": self.tool, "passed": self.passed, **tables}


def step_numbers(steps: Sequence[Step | SourceStep]) -> list[str]:
    """Only the switches' steps have one."""
    numbers = count(1)
    return [str(next(numbers)) if isinstance(each, Step) else "" for each in steps]


def print_verification(order: Order, verification: Verification) -> None:
    tool, opinions = verification
    rows = list(zip(step_numbers(order.sequence), order.sequence, opinions, strict=True))
    say("")
    print_table(
        [">#", "Step", ">Lowest pu", f">In {tool}", ">Loading", f">In {tool}"],
        [
            (
                number,
                f"{step.action} {step.target}",
                *(_shown(each.v_min_pu, ".4f") for each in (step, theirs)),
                *(_shown(each.max_loading, ".1%") for each in (step, theirs)),
            )
            for number, step, theirs in rows
        ],
    )
    say("")
    for number, step, opinion in rows:
        if opinion.objection:
            what = f"Step {number}" if number else f"The {step.action} of {step.target}"
            say(f"{what} fails in {tool}: {opinion.objection}.", "bold red")
    if verification.passed:
        say(f"In {tool}, with generators off, no step brings a new violation.", "bold")
    if order.sources:
        say("A stiff source stood in for each forming one, so its ratings were not checked there.")


def _shown(value: float, style: str) -> str:
    return format(value, style) if value and not isnan(value) else ""
