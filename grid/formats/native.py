"""The tool that a file was written for, as a second opinion on any state of the switches."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from ..arrays import Mask, Reals


class Solution(NamedTuple):
    """By bus and by branch of Relume's network. Dark parts are 0, and those that it lacks NaN."""

    v_pu: Reals
    """Of the lowest phase."""
    v_high_pu: Reals
    i_a: Reals
    """Of the heaviest phase, at the heavier end, referred to `from`."""
    losses_kw: float


class NativeTool(Protocol):
    """OpenDSS or pandapower, with the user's file loaded."""

    @property
    def name(self) -> str: ...

    def solve(
        self,
        closed: Mask,
        load_scale: float = 1.0,
        generators: bool = False,
        islands: Collection[int] = (),
    ) -> Solution | None:
        """The user's own file, with its switches at `closed`. None if the tool finds no answer.

        A stiff source stands in for each forming source whose row is in `islands`.
        """
        ...
