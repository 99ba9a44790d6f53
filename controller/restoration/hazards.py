"""What is wrong with one switching step. The plan check and the drill's preview both ask here."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from ...grid.arrays import Mask
from ...grid.flow.limits import Limits
from ...grid.flow.solving import Flow
from ...grid.protection.coverage import Coverage
from ...grid.topology import Tree
from ...scada.protocol.rules import Rules


class Move(NamedTuple):
    """One switch operation, and the grid on either side of it."""

    branch: int
    was_closed: bool
    closed: Mask
    """All positions afterwards."""
    before: Flow
    after: Flow


class Hazard(NamedTuple):
    """A reason not to make a move."""

    kind: Literal[
        "fault", "barred", "needless", "loop", "phase", "load_break", "limits", "protection"
    ]
    why: str
    """A clause, such as "it closes a loop in a dark area"."""


Knowledge = Callable[[Move], Iterator[Hazard]]
"""The faults and barred switches that whoever asks knows of. A trainee may know of fewer."""


def hazards(
    move: Move, known: Knowledge, rules: Rules, limits: Limits, coverage: Coverage | None = None
) -> Iterator[Hazard]:
    """The gravest first. Each is worked out only when it is asked for."""
    branch, was_closed, closed, before, after = move
    circuit = before.circuit
    yield from known(move)
    if was_closed == closed[branch]:
        yield Hazard("needless", "it is in that position already")
    elif closed[branch]:
        yield from _of_closing(move, rules)
    elif before.i_a[branch] and not circuit.load_break[branch]:
        yield Hazard("load_break", "it is a no-load switch, and carries current")
    if violation := limits.violation(after):
        yield Hazard("limits", violation)
    if coverage and (lack := coverage.lack(closed, after)):
        yield Hazard("protection", lack.why)


def out_of_phase(before: Flow, branch: int, rules: Rules) -> str | None:
    """Why `branch` may not be closed between its live ends, if it may not."""
    if (angle_deg := before.angle_across_deg(branch)) > rules.parallel_angle_deg:
        return f"its two ends are {angle_deg:.0f} degrees apart"
    return None


def _of_closing(move: Move, rules: Rules) -> Iterator[Hazard]:
    branch, _, closed, before, after = move
    if not before.radial:
        yield Hazard("loop", "a loop is still standing")
    elif not after.radial and not rules.brief_parallel:
        yield Hazard("loop", "it closes a loop, and parallels are not allowed")
    if why := out_of_phase(before, branch, rules):
        yield Hazard("phase", why)
    start = before.circuit.ends(branch)[0]
    if not after.live[start] and Tree(before.circuit, closed, [start]).links:
        yield Hazard("loop", "it closes a loop in a dark area")
